"""Gompertz's law, whose hazard grows exponentially with the age: rate * exp(growth * x)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from sympy import (
    Expr,
    S,
    exp,
)

from derive.laws.base import (
    Law,
    Numeric,
    Sampler,
    ToFloat,
    not_negative,
    pace,
)
from derive.runtime.laws.clock_law import ClockLaw
from derive.runtime.process import Number


@dataclass(frozen=True)
class Gompertz(Law):
    wording = "a Gompertz law with initial hazard {rate} and growth rate {growth}"

    rate: Expr = pace()
    growth: Expr = not_negative()

    def survival(self, x: Expr) -> Expr:
        exposure = (exp(self.growth * x) - 1) / self.growth if self.growth != 0 else x
        return exp(-self.rate * exposure)

    def density(self, x: Expr) -> Expr:
        return self.rate * exp(self.growth * x) * self.survival(x)

    def phases(self) -> tuple[Expr, Expr] | None:
        return (S.One, self.rate) if self.growth == 0 else None

    def numeric(self) -> Numeric:
        return NumericGompertz, [self.rate, self.growth]

    def sampler(self, number: ToFloat) -> Sampler:
        rate, growth = number(self.rate), number(self.growth) or 1e-100
        scale = math.log1p(growth / rate) / growth
        return Sampler(_draw, rate, growth, lambda age: rate * np.exp(growth * age), scale)


def _draw(rng: np.random.Generator, rate: np.ndarray, growth: np.ndarray) -> np.ndarray:
    return np.log1p(growth / rate * rng.standard_exponential(rate.size)) / growth


@dataclass(frozen=True)
class NumericGompertz(ClockLaw):
    """The survival function as it is written would be 0/0 at a growth of 0."""

    rate: Number
    growth: Number

    @property
    def never(self) -> Number:
        return self.rate == 0

    def curves(self, x: Number) -> tuple[Number, Number]:
        power = self.growth * x
        power = np.where(power.real < 700, power, 700.0)  # beyond which nothing survives
        ratio = np.where(
            abs(power) < 1e-5, 1 + power / 2 * (1 + power / 3), np.expm1(power) / power
        )
        total = self.rate * x * ratio
        survival = np.where(total.real < 745, np.exp(-total), 0.0)
        return survival, self.rate * survival * np.exp(power)

    def late_hazard(self, x: Number) -> Number:
        power = self.growth * x
        return self.rate * np.exp(np.where(power.real < 300, power, 300.0))

    def age_at(self, level: Number) -> Number:
        growth = np.maximum(np.real(self.growth), 1e-100)
        with np.errstate(divide="ignore"):
            return np.log1p(np.divide(level * growth, np.real(self.rate))) / growth
