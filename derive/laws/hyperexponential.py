"""A mixture of two exponential laws: the first rate with the probability p, else the second."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from sympy import (
    Expr,
    exp,
)

from derive.laws.base import (
    Law,
    Numeric,
    positive,
    probability,
)
from derive.laws.exponential import Exponential
from derive.runtime.accuracy import logistic
from derive.runtime.laws.clock_law import ClockLaw
from derive.runtime.process import Number


@dataclass(frozen=True)
class Hyperexponential(Law):
    wording = "a hyperexponential law with rate {rate1} with probability {p}, and else {rate2}"

    p: Expr = probability()
    rate1: Expr = positive()
    rate2: Expr = positive()
    # 1 - p is formed before any change to p, such as to floats, which could lose it.
    rest: Expr | None = field(default=None, kw_only=True, compare=False)

    @property
    def q(self) -> Expr:
        return 1 - self.p if self.rest is None else self.rest

    def mapped(self, change: Callable[[Expr], Expr]) -> Law:
        changed = {key: change(x) for key, x in self.arguments.items()}
        return replace(self, **changed, rest=change(self.q))

    def survival(self, x: Expr) -> Expr:
        return self.p * exp(-self.rate1 * x) + self.q * exp(-self.rate2 * x)

    def moment(self, order: int, rate: Expr) -> Expr:
        first, second = (Exponential(x).moment(order, rate) for x in (self.rate1, self.rate2))
        return self.p * first + self.q * second

    def numeric(self) -> Numeric:
        return NumericHyperexponential, [self.p, self.q, self.rate1, self.rate2]


@dataclass(frozen=True)
class NumericHyperexponential(ClockLaw):
    p: Number
    q: Number
    rate1: Number
    rate2: Number

    def curves(self, x: Number) -> tuple[Number, Number]:
        first, second = self.p * np.exp(-self.rate1 * x), self.q * np.exp(-self.rate2 * x)
        return first + second, self.rate1 * first + self.rate2 * second

    def late_hazard(self, x: Number) -> Number:
        odds = np.log(np.divide(self.p, self.q)) + (self.rate2 - self.rate1) * x
        return self.rate1 * logistic(odds) + self.rate2 * logistic(-odds)

    def expectations(self, paths: Sequence[Sequence[Number]]) -> list[Number]:
        def under(own: Number, path: Sequence[Number]) -> Number:
            return math.prod((np.divide(1, own + rate) for rate in path), start=own)

        return [self.p * under(self.rate1, x) + self.q * under(self.rate2, x) for x in paths]
