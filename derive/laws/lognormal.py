"""The law of a time whose logarithm is normal."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sympy import (
    Expr,
    erfc,
    exp,
    log,
    pi,
    sqrt,
)

from derive.laws.base import (
    Law,
    Numeric,
    Sampler,
    ToFloat,
    positive,
    real,
)
from derive.laws.base.sampling import scipy_hazard
from derive.runtime.accuracy import above_zero, mills_ratio, with_step
from derive.runtime.laws.clock_law import ClockLaw
from derive.runtime.process import Number


@dataclass(frozen=True)
class Lognormal(Law):
    wording = "a lognormal law whose logarithm has mean {mu} and standard deviation {sigma}"

    mu: Expr = real(typical=(0.1, 0.6))
    sigma: Expr = positive(typical=(0.3, 0.9))

    def survival(self, x: Expr) -> Expr:
        return erfc((log(x) - self.mu) / (sqrt(2) * self.sigma)) / 2

    def density(self, x: Expr) -> Expr:
        bell = exp(-((log(x) - self.mu) ** 2) / (2 * self.sigma**2))
        return bell / (sqrt(2 * pi) * self.sigma * x)

    def moment(self, order: int, rate: Expr) -> Expr | None:
        return exp(order * self.mu + order**2 * self.sigma**2 / 2) if rate == 0 else None

    def numeric(self) -> Numeric:
        return NumericLognormal, [self.mu, self.sigma]

    def sampler(self, number: ToFloat) -> Sampler:
        mu, sigma = number(self.mu), number(self.sigma)
        hazard = scipy_hazard("lognorm", sigma, 0, math.exp(mu))
        return Sampler(_draw, mu, sigma, hazard, math.exp(mu + sigma**2 / 2))


def _draw(rng: np.random.Generator, mu: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    return np.exp(mu + sigma * rng.standard_normal(mu.size))


@dataclass(frozen=True)
class NumericLognormal(ClockLaw):
    mu: Number
    sigma: Number
    analytic = True

    @property
    def never(self) -> Number:
        return np.real(self.mu) == np.inf

    def curves(self, x: Number) -> tuple[Number, Number]:
        from scipy.special import ndtr

        x = above_zero(x)
        z = (np.log(x) - self.mu) / self.sigma
        bell = np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        return with_step(ndtr(-z.real), z, -bell.real), bell / (self.sigma * x)

    def late_hazard(self, x: Number) -> Number:
        return 1 / (mills_ratio((np.log(x) - self.mu) / self.sigma) * self.sigma * x)

    def age_at(self, level: Number) -> Number:
        from scipy.special import ndtri_exp

        return np.exp(np.real(self.mu) - np.real(self.sigma) * ndtri_exp(-level))

    def expectations(self, paths: Sequence[Sequence[Number]]) -> list[Number]:
        mu, sigma, power = np.real(self.mu), np.real(self.sigma), max(map(len, paths)) - 1
        if np.min(sigma) < 0.005:  # equal steps would have to be too many
            return super().expectations(paths)
        high = mu + sigma * (8.3 + power * sigma)
        return self.smooth_expectations(paths, mu - 3 * sigma, high, 30 + 5 * sigma)
