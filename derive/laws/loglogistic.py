"""The law of a time whose logarithm is logistic. Its tail is a power of the age."""

from __future__ import annotations

from dataclasses import dataclass

from sympy import (
    Expr,
    Piecewise,
    oo,
    pi,
    sin,
)

from derive.formula.numbers import raised
from derive.laws.base import (
    Law,
    positive,
)


@dataclass(frozen=True)
class Loglogistic(Law):
    wording = "a log-logistic law with shape {shape} and scale {scale}"

    shape: Expr = positive(typical=(5, 8))  # a heavier tail would defeat a simulation
    scale: Expr = positive()

    def survival(self, x: Expr) -> Expr:
        return 1 / (1 + raised(x / self.scale, self.shape))

    def late_hazard(self, x: Expr) -> Expr:
        return self.shape / (x * (1 + (self.scale / x) ** self.shape))

    def moment(self, order: int, rate: Expr) -> Expr | None:
        angle = order * pi / self.shape
        finite = self.scale**order * angle / sin(angle)
        return Piecewise((finite, self.shape > order), (oo, True)) if rate == 0 else None
