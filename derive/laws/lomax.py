"""The Lomax law, or Pareto's second: its hazard falls, and its tail is a power of the age."""

from __future__ import annotations

from dataclasses import dataclass

from sympy import (
    Expr,
    Piecewise,
    factorial,
    oo,
)
from sympy.functions import FallingFactorial

from derive.formula.numbers import raised
from derive.laws.base import (
    Law,
    positive,
)


@dataclass(frozen=True)
class Lomax(Law):
    wording = "a Lomax law with shape {shape} and scale {scale}"

    shape: Expr = positive(typical=(5, 8))  # a heavier tail would defeat a simulation
    scale: Expr = positive()

    def survival(self, x: Expr) -> Expr:
        return raised(1 + x / self.scale, -self.shape)

    def density(self, x: Expr) -> Expr:
        return self.shape / self.scale * raised(1 + x / self.scale, -self.shape - 1)

    def moment(self, order: int, rate: Expr) -> Expr | None:
        finite = factorial(order) * self.scale**order / FallingFactorial(self.shape - 1, order)
        return Piecewise((finite, self.shape > order), (oo, True)) if rate == 0 else None
