"""The gamma law."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np
from sympy import (
    Expr,
    exp,
    gamma,
    uppergamma,
)
from sympy.functions import RisingFactorial

from derive.formula.numbers import raised
from derive.laws.base import (
    Law,
    Numeric,
    Sampler,
    ToFloat,
    pace,
    positive,
)
from derive.laws.base.sampling import scipy_hazard
from derive.runtime.accuracy import above_zero, log_one_plus, with_step
from derive.runtime.laws.clock_law import ClockLaw
from derive.runtime.laws.differences import DividedDifferences
from derive.runtime.process import Number
from derive.runtime.terms import gamma_function


@dataclass(frozen=True)
class Gamma(Law):
    wording = "a gamma law with shape {shape} and rate {rate}"

    shape: Expr = positive(typical=(0.8, 2.5))
    rate: Expr = pace()

    def survival(self, x: Expr) -> Expr:
        return uppergamma(self.shape, self.rate * x) / gamma(self.shape)

    def density(self, x: Expr) -> Expr:
        scale = raised(self.rate, self.shape) / gamma(self.shape)
        return scale * x ** (self.shape - 1) * exp(-self.rate * x)

    def moment(self, order: int, rate: Expr) -> Expr:
        total = self.rate + rate
        transform = raised(self.rate / total, self.shape)
        return RisingFactorial(self.shape, order) / total**order * transform

    def phases(self) -> tuple[Expr, Expr]:
        return self.shape, self.rate

    def numeric(self) -> Numeric:
        return NumericGamma, [self.shape, self.rate]

    def sampler(self, number: ToFloat) -> Sampler:
        shape, scale = number(self.shape), 1 / number(self.rate)
        return Sampler(_draw, shape, scale, scipy_hazard("gamma", shape, 0, scale), shape * scale)


def _draw(rng: np.random.Generator, shape: np.ndarray, scale: np.ndarray) -> np.ndarray:
    return rng.standard_gamma(shape) * scale


@dataclass(frozen=True)
class NumericGamma(ClockLaw):
    shape: Number
    rate: Number
    analytic = True

    @property
    def never(self) -> Number:
        return self.rate == 0

    def curves(self, x: Number) -> tuple[Number, Number]:
        from scipy.special import digamma, gammainc, gammaincc, gammaln

        z, k = above_zero(self.rate * x), np.real(self.shape)
        log_gamma = with_step(gammaln(k), self.shape, digamma(k))
        density = np.exp((self.shape - 1) * np.log(z) - z - log_gamma)
        if np.any(narrow := k > 1000):
            # Those terms would cancel, so Stirling's series takes out their large parts.
            n, gap = self.shape, z - self.shape
            power = (n - 1) * log_one_plus(gap / n) - gap - 1 / (12 * n) + 1 / (360 * n**3)
            bell = np.where(z.real > 1e-3 * k, np.exp(power) / np.sqrt(2 * np.pi * n), 0.0)
            density = np.where(narrow, bell, density)
        survival = with_step(gammaincc(k, z.real), z, -density.real)
        if np.iscomplexobj(self.shape):
            # SciPy has no derivative by the shape: difference the log of the smaller tail.
            def tail(shape: Number) -> Number:
                return np.where(z.real < k, -gammainc(shape, z.real), gammaincc(shape, z.real))

            h = 1e-3 * np.minimum(k, np.sqrt(k))
            near, far = (np.log(tail(k + step) / tail(k - step)) for step in (h, 2 * h))
            survival = with_step(survival, self.shape, tail(k) * (8 * near - far) / (12 * h))
        return survival, self.rate * density

    def late_hazard(self, x: Number) -> Number:
        # This is Legendre's continued fraction for the incomplete gamma function.
        z, rest = self.rate * x, 0.0
        for n in range(30, 0, -1):
            rest = n * (n - self.shape) / (z + 2 * n + 1 - self.shape - rest)
        return (z + 1 - self.shape - rest) / x

    def age_at(self, level: Number) -> Number:
        from scipy.special import gammainccinv

        with np.errstate(divide="ignore"):
            return gammainccinv(np.real(self.shape), np.exp(-level)) / np.real(self.rate)

    def expectations(self, paths: Sequence[Sequence[Number]]) -> list[Number]:
        def series(r: Number, shape: Number, rate: Number) -> Iterator[Number]:
            yield np.exp(-shape * log_one_plus(r / rate))
            step = 1 / (rate + r)
            for m in count():
                yield (shape + m) / (m + 1) * step

        return list(map(DividedDifferences(series, self.shape, self.rate), paths))


def upper_gamma(shape: Number, x: Number) -> Number:
    """The upper incomplete gamma function, for the survival functions of other laws."""
    return NumericGamma(shape, 1.0).survival(x) * gamma_function(shape)
