"""Lindley's law: one exponential stage, and with the probability 1/(1 + theta) a second."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sympy import (
    Expr,
    exp,
    factorial,
)

from derive.laws.base import (
    Law,
    Numeric,
    Sampler,
    ToFloat,
    pace,
)
from derive.runtime.laws.clock_law import ClockLaw
from derive.runtime.process import Number


@dataclass(frozen=True)
class Lindley(Law):
    wording = "a Lindley law with parameter {theta}"

    theta: Expr = pace()

    def survival(self, x: Expr) -> Expr:
        return (1 + self.theta + self.theta * x) / (1 + self.theta) * exp(-self.theta * x)

    def density(self, x: Expr) -> Expr:
        return self.theta**2 / (1 + self.theta) * (1 + x) * exp(-self.theta * x)

    def moment(self, order: int, rate: Expr) -> Expr:
        total = self.theta + rate
        scale = factorial(order) * self.theta**2 / (1 + self.theta)
        return scale * (total + order + 1) / total ** (order + 2)

    def numeric(self) -> Numeric:
        return NumericLindley, [self.theta]

    def sampler(self, number: ToFloat) -> Sampler:
        theta = number(self.theta)

        def hazard(age: np.ndarray) -> np.ndarray:
            return theta**2 * (1 + age) / (1 + theta + theta * age)

        return Sampler(_draw, theta, 0, hazard, (theta + 2) / (theta * (theta + 1)))


def _draw(rng: np.random.Generator, theta: np.ndarray, _: np.ndarray) -> np.ndarray:
    first, second = rng.standard_exponential((2, theta.size))
    return (first + second * (rng.random(theta.size) * (1 + theta) < 1)) / theta


@dataclass(frozen=True)
class NumericLindley(ClockLaw):
    theta: Number
    analytic = True

    @property
    def never(self) -> Number:
        return self.theta == 0

    def curves(self, x: Number) -> tuple[Number, Number]:
        decay = np.exp(-self.theta * x) / (1 + self.theta)
        return (1 + self.theta * (1 + x)) * decay, self.theta**2 * (1 + x) * decay

    def late_hazard(self, x: Number) -> Number:
        return self.theta / (1 + 1 / (self.theta * (1 + x)))

    def age_at(self, level: Number) -> Number:
        theta = np.real(self.theta)
        with np.errstate(divide="ignore"):
            return (level + np.log1p((level + np.sqrt(2 * level)) / (1 + theta))) / theta

    def expectations(self, paths: Sequence[Sequence[Number]]) -> list[Number]:
        with np.errstate(all="ignore"):
            weight = self.theta**2 / (1 + self.theta)
            stays = [[np.divide(1, self.theta + rate) for rate in path] for path in paths]
            return [weight * math.prod(each) * (1 + sum(each)) for each in stays]
