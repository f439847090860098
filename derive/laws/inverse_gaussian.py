"""The inverse Gaussian law: when a Brownian motion with drift first reaches a level."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np
from sympy import (
    Expr,
    S,
    erfc,
    exp,
    pi,
    sqrt,
)

from derive.laws.base import (
    Law,
    Numeric,
    Sampler,
    ToFloat,
    positive,
)
from derive.laws.base.sampling import scipy_hazard
from derive.runtime.accuracy import above_zero, mills_ratio
from derive.runtime.laws.clock_law import ClockLaw
from derive.runtime.laws.differences import DividedDifferences
from derive.runtime.process import Number


@dataclass(frozen=True)
class InverseGaussian(Law):
    wording = "an inverse Gaussian law with mean {mean} and shape {shape}"

    mean: Expr = positive()
    shape: Expr = positive(typical=(2, 6))

    def survival(self, x: Expr) -> Expr:
        below, above = (sqrt(self.shape / (2 * x)) * (x / self.mean + k) for k in (-1, 1))
        return (erfc(below) - exp(2 * self.shape / self.mean) * erfc(above)) / 2

    def density(self, x: Expr) -> Expr:
        bell = exp(-self.shape * (x - self.mean) ** 2 / (2 * self.mean**2 * x))
        return sqrt(self.shape / (2 * pi * x**3)) * bell

    def moment(self, order: int, rate: Expr) -> Expr:
        # Weighted by e^(-rate x), the law is inverse Gaussian again, with a smaller mean.
        root = sqrt(1 + 2 * self.mean**2 * rate / self.shape)
        mean = self.mean / root
        earlier, latest = S.Zero, S.One
        for n in range(order):
            following = mean**2 * ((2 * n - 1) * latest / self.shape + earlier) if n else mean
            earlier, latest = latest, following
        return latest * exp(self.shape / self.mean * (1 - root))

    def numeric(self) -> Numeric:
        return NumericInverseGaussian, [self.mean, self.shape]

    def sampler(self, number: ToFloat) -> Sampler:
        mean, shape = number(self.mean), number(self.shape)
        return Sampler(_draw, mean, shape, scipy_hazard("invgauss", mean / shape, 0, shape), mean)


def _draw(rng: np.random.Generator, mean: np.ndarray, shape: np.ndarray) -> np.ndarray:
    return rng.wald(mean, shape)


@dataclass(frozen=True)
class NumericInverseGaussian(ClockLaw):
    mean: Number
    shape: Number

    def curves(self, x: Number) -> tuple[Number, Number]:
        from scipy.special import erfcx, ndtr

        x = above_zero(x)
        root = np.sqrt(self.shape) / np.sqrt(x)
        z = root * (x - self.mean) / self.mean
        bell = np.where(abs(z) < 39, np.exp(-z * z / 2), 0.0) / math.sqrt(2 * math.pi)
        # The factor exp(2 shape/mean) would overflow, so it is taken into the scaled erfc.
        reflected = bell.real * math.sqrt(math.pi / 2) * erfcx(np.real(z + 2 * root) / math.sqrt(2))
        survival = np.maximum(ndtr(-z.real) - reflected, 0.0)
        if np.iscomplexobj(z):
            change = bell.real * np.imag(root) - reflected * np.imag(self.shape / self.mean)
            survival = survival + 2j * change
        return survival, bell * root / x

    def late_hazard(self, x: Number) -> Number:
        root = np.sqrt(self.shape) / np.sqrt(x)
        z = root * (x - self.mean) / self.mean
        hazard = root / x / (mills_ratio(z) - mills_ratio(z + 2 * root))
        # Where that difference would cancel, two terms of the series in 1/x are exact enough.
        far = self.shape / (2 * self.mean**2) + 1.5 / x
        return np.where((x.real > 1e5 * np.real(self.mean)) & (z.real > 300), far, hazard)

    def expectations(self, paths: Sequence[Sequence[Number]]) -> list[Number]:
        def series(rate: Number, mean: Number, shape: Number) -> Iterator[Number]:
            root = np.sqrt(1 + 2 * mean**2 * rate / shape)
            yield np.exp(-2 * mean * rate / (1 + root))
            ratio = tilted = mean / root
            for m in count(1):
                yield ratio / m
                ratio = tilted**2 * ((2 * m - 1) / shape + 1 / ratio)

        return list(map(DividedDifferences(series, self.mean, self.shape), paths))
