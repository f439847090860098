"""The uniform law between two ages."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from sympy import (
    Add,
    Expr,
    Piecewise,
    exp,
    factorial,
)

from derive.laws.base import (
    Demand,
    Law,
    Numeric,
    Sampler,
    ToFloat,
    not_negative,
    real,
)
from derive.laws.base.sampling import scipy_hazard
from derive.runtime.laws.clock_law import ClockLaw
from derive.runtime.laws.differences import Convolutions
from derive.runtime.process import Number


@dataclass(frozen=True)
class Uniform(Law):
    wording = "a uniform law with lower end {low} and upper end {high}"

    low: Expr = not_negative()
    high: Expr = real()

    def demands(self) -> Iterator[Demand]:
        yield from super().demands()
        yield Demand("high", self.high - self.low, ">", f"must be above its low, {self.low}")

    def survival(self, x: Expr) -> Expr:
        falling = (self.high - x) / (self.high - self.low)
        return Piecewise((1, x < self.low), (falling, x < self.high), (0, True))

    def density(self, x: Expr) -> Expr:
        return 1 / (self.high - self.low)

    @property
    def support(self) -> tuple[Expr, Expr]:
        return self.low, self.high

    def moment(self, order: int, rate: Expr) -> Expr:
        powers = range(order + 1)
        if rate == 0:
            return Add(*(self.low**k * self.high ** (order - k) for k in powers)) / (order + 1)

        def beyond(x: Expr) -> Expr:
            return exp(-rate * x) * Add(*((rate * x) ** k / factorial(k) for k in powers))

        scale = factorial(order) / (rate ** (order + 1) * (self.high - self.low))
        return scale * (beyond(self.low) - beyond(self.high))

    def numeric(self) -> Numeric:
        return NumericUniform, [self.low, self.high]

    def sampler(self, number: ToFloat) -> Sampler:
        low, high = number(self.low), number(self.high)
        hazard = scipy_hazard("uniform", low, high - low)
        return Sampler(_draw, low, high - low, hazard, (low + high) / 2, low, high)


def _draw(rng: np.random.Generator, low: np.ndarray, width: np.ndarray) -> np.ndarray:
    return low + rng.random(low.size) * width


@dataclass(frozen=True)
class NumericUniform(ClockLaw):
    low: Number
    high: Number

    @property
    def never(self) -> Number:
        return np.real(self.high) == np.inf

    @property
    def breaks(self) -> tuple[Number, ...]:
        return self.low, self.high

    def curves(self, x: Number) -> tuple[Number, Number]:
        early, late = np.real(x) < np.real(self.low), np.real(x) >= np.real(self.high)
        density = np.where(early | late, 0.0, np.divide(1, self.high - self.low))
        return early + (self.high - x) * density, density

    def age_at(self, level: Number) -> Number:
        return np.real(self.high) - np.real(self.high - self.low) * np.exp(-level)

    def expectations(self, paths: Sequence[Sequence[Number]]) -> list[Number]:
        # Split each path at the state that it is in at the age `low`.
        width = self.high - self.low + 1e-30 * np.real(self.high) + 1e-100
        before, after = Convolutions(self.low), Convolutions(width)
        return [
            sum(before(path[: i + 1]) * after((0, *path[i:])) for i in range(len(path))) / width
            for path in paths
        ]
