"""Rayleigh's law: a Weibull law of the shape 2, whose transform is known."""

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
from derive.laws.weibull import weibull_sampler
from derive.runtime.accuracy import warn_inexact, with_step
from derive.runtime.laws.clock_law import ClockLaw
from derive.runtime.laws.differences import DividedDifferences
from derive.runtime.process import Number


@dataclass(frozen=True)
class Rayleigh(Law):
    wording = "a Rayleigh law with scale {sigma}"

    sigma: Expr = positive()

    def survival(self, x: Expr) -> Expr:
        return exp(-(x**2) / (2 * self.sigma**2))

    def moment(self, order: int, rate: Expr) -> Expr:
        # By parts, J_n = integral of x^n e^(-rate x) survival(x) obeys a three-term recurrence.
        z = rate * self.sigma
        earlier, latest = S.One, self.sigma * sqrt(pi / 2) * exp(z**2 / 2) * erfc(z / sqrt(2))
        for n in range(order + 1):
            earlier, latest = latest, self.sigma**2 * (max(n, 1) * earlier - rate * latest)
        return latest / self.sigma**2

    def numeric(self) -> Numeric:
        return NumericRayleigh, [self.sigma]

    def sampler(self, number: ToFloat) -> Sampler:
        return weibull_sampler(2, number(self.sigma) * math.sqrt(2))


@dataclass(frozen=True)
class NumericRayleigh(ClockLaw):
    sigma: Number
    analytic = True

    @property
    def never(self) -> Number:
        return np.real(self.sigma) == np.inf

    def curves(self, x: Number) -> tuple[Number, Number]:
        z = x / self.sigma
        survival = np.exp(-z * z / 2)
        return survival, z / self.sigma * survival

    def late_hazard(self, x: Number) -> Number:
        return x / self.sigma**2

    def age_at(self, level: Number) -> Number:
        return np.real(self.sigma) * np.sqrt(2 * level)

    def expectations(self, paths: Sequence[Sequence[Number]]) -> list[Number]:
        order = max(map(len, paths))

        def series(rate: Number, sigma: Number) -> Iterator[Number]:
            ratios = gaussian_ratios(rate * sigma, order)
            yield next(ratios) * next(ratios)
            for m, ratio in enumerate(ratios, 1):
                yield (m + 1) / m * sigma * ratio

        return list(map(DividedDifferences(series, self.sigma), paths))


def gaussian_ratios(z: Number, order: int) -> Iterator[Number]:
    """I_0, I_1/I_0, I_2/I_1, ... for I_m = integral of u^m/m! exp(-u^2/2 - z u) over u > 0.

    They obey m I_m = I_(m-2) - z I_(m-1), which is stable upwards for small z, and downwards
    for large z. The first `order` ratios keep their accuracy.
    """
    from scipy import special

    x = z.real / math.sqrt(2)
    scaled = (
        special.erfc(x) * np.exp(x * x) if abs(x).max() < 3 else special.erfcx(x)
    )  # the same, but quicker
    ratio: Number = math.sqrt(math.pi / 2) * scaled
    steep: Number = False
    if np.iscomplexobj(z):
        whole = math.sqrt(math.pi / 2) * special.erfcx(z / math.sqrt(2))
        far = ratio * ratios_from_above(np.maximum(z.real, 8), 1)[1]
        stepped = with_step(ratio, z, -np.where(z.real > 8, far, 1 - z.real * ratio))
        ratio = np.where(abs(z.imag) < 1e-20 * (1 + abs(z)), stepped, whole)[()]
        steep = (abs(z) > 9 + 2 * math.sqrt(order)) & (abs(z.imag) > 2 * abs(z.real))
        upwards = ~steep & (z.real <= 8 / order**0.75) & (abs(ratio) < 1)
        if (upwards & (abs(z) ** (2 * order) > 4e6 * math.factorial(order))).any():
            warn_inexact("a Rayleigh transform cancels at this complex argument")
    yield ratio
    known: list[Number] = []
    for m in count(1):
        if m <= order:
            large, known = (z.real > 8 / m**0.75) | steep, []
            downwards = large.any()
        ratio = (1 / ratio - z) * (1 / m)
        if downwards:
            if m >= len(known):
                known = ratios_from_above(np.asarray(z)[large], m if m <= order else m + 10)
            ratio = np.asarray(ratio)
            ratio[large] = known[m]
        yield ratio[()]


def ratios_from_above(z: Number, last: int) -> list[Number]:
    """I_m/I_(m-1) for m = 0, ..., last, by their continued fraction."""
    depth = int((math.sqrt(last) + 12 / abs(z).min()) ** 2) + 5
    ratio, ratios = 2 / (z * (1 + np.sqrt(1 + (4 * depth + 6) / z**2))), []
    for m in range(depth, 0, -1):
        ratio = 1 / (z + m * ratio)
        if m <= last + 1:
            ratios.append(ratio)
    return ratios[::-1]
