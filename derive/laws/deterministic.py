"""A fixed time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sympy import (
    Expr,
    Piecewise,
    exp,
)

from derive.laws.base import (
    Law,
    Numeric,
    Sampler,
    ToFloat,
    positive,
)
from derive.runtime.laws.clock_law import ClockLaw
from derive.runtime.laws.differences import Convolutions
from derive.runtime.process import Number


@dataclass(frozen=True)
class Deterministic(Law):
    wording = "the fixed length {time}"

    time: Expr = positive()

    def survival(self, x: Expr) -> Expr:
        return Piecewise((1, x < self.time), (0, True))

    @property
    def support(self) -> tuple[Expr, Expr]:
        return self.time, self.time

    def moment(self, order: int, rate: Expr) -> Expr:
        return self.time**order * exp(-rate * self.time)

    def numeric(self) -> Numeric:
        return NumericDeterministic, [self.time]

    def sampler(self, number: ToFloat) -> Sampler:
        time = number(self.time)
        return Sampler(None, time, 0, np.zeros_like, time, time, time)


@dataclass(frozen=True)
class NumericDeterministic(ClockLaw):
    time: Number

    @property
    def never(self) -> Number:
        return np.real(self.time) == np.inf

    @property
    def breaks(self) -> tuple[Number, ...]:
        return (self.time,)

    @property
    def atom(self) -> Number:
        return self.time

    def curves(self, x: Number) -> tuple[Number, Number]:
        survival = 1.0 * (np.real(x) < np.real(self.time))
        return survival, 0 * survival

    def age_at(self, level: Number) -> Number:
        return np.real(self.time) + np.zeros_like(level)

    def expectations(self, paths: Sequence[Sequence[Number]]) -> list[Number]:
        return list(map(Convolutions(self.time), paths))
