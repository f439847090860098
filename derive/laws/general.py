"""A law that is left open: formulas have its transform g*(s), and functions take a distribution."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
from sympy import (
    Expr,
    Symbol,
)

from derive.formula import transforms
from derive.laws.base import (
    Law,
    Numeric,
)
from derive.runtime.accuracy import above_zero, with_step
from derive.runtime.laws.clock_law import ClockLaw
from derive.runtime.laws.discrete import discrete_law
from derive.runtime.process import Number
from derive.runtime.quadrature.ages import power_tail
from derive.runtime.quadrature.survey import surveyed_density


@dataclass(frozen=True)
class General(Law):
    wording = "a general law"
    is_general = True

    def survival(self, x: Expr) -> Expr:
        return transforms.survival(self.clock, x)

    def density(self, x: Expr) -> Expr:
        return transforms.density(self.clock, x)

    def moment(self, order: int, rate: Expr) -> Expr:
        return (-1) ** order * transforms.transform(self.clock, rate, order)

    def numeric(self) -> Numeric:
        return supplied_law, [Symbol(self.clock)]


def supplied_law(given: Any) -> ClockLaw:
    """The law of a distribution of `scipy.stats`: classic or new, continuous or discrete."""
    example = "such as scipy.stats.gamma(2.5, scale=2)"
    # A table of measured times has no parameter to freeze.
    if type(given).__name__ in ("rv_histogram", "rv_sample"):
        given = given.freeze()
    if isinstance(given, type) or not (hasattr(given, "dist") or hasattr(given, "iccdf")):
        raise ValueError(f"a general clock takes a frozen distribution, {example}")
    low, _ = given.support()
    if np.ndim(low) or np.isnan(low):
        raise ValueError(f"a distribution needs one valid value for each parameter, {example}")
    if low < 0 and given.cdf(-1e-300) > 1e-15:
        name = given.dist.name if hasattr(given, "dist") else given
        raise ValueError(
            f"the distribution {name} allows negative times: "
            f"give one that starts at 0 or later, {example}"
        )
    # SciPy's newer classes have both `pdf` and `pmf`, and other names for the rest.
    kinds = [kind.__name__ for kind in type(getattr(given, "dist", given)).__mro__]
    if "rv_discrete" in kinds or "DiscreteDistribution" in kinds:
        return discrete_law(given)
    if hasattr(given, "iccdf"):
        given = SimpleNamespace(
            sf=given.ccdf, isf=given.iccdf, cdf=given.cdf, pdf=given.pdf, support=given.support
        )
    return NumericDistribution(given)


@dataclass(frozen=True)
class NumericDistribution(ClockLaw):
    """A frozen continuous distribution of `scipy.stats`."""

    frozen: Any

    @cached_property
    def survey(self) -> tuple[list[float], list[float]]:
        """The ages at which the density jumps, and those that enclose its narrow features."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            low, high = self.frozen.isf(np.array([1 - 1e-9, 1e-9]))
            low, high = max(low, 1e-30 * high) * (1 + 2e-9), high * (1 - 2e-9)
            return surveyed_density(self.frozen.pdf, self.frozen.sf, low, high)

    @property
    def landmarks(self) -> tuple[Number, ...]:
        return tuple(self.survey[1])

    @cached_property
    def poles(self) -> list[tuple[float, float, float]]:
        """Slivers at the ends of the support where the density is unbounded, and its mean there.

        Away from 0, floats are too coarse to follow the density into such an end.
        """
        low, high = self.frozen.support()
        found = []
        for end, side, mass in ((low, 1, self.frozen.cdf), (high, -1, self.frozen.sf)):
            inner = end * (1 + side * 1e-9)
            if 0 < end < np.inf and self.frozen.pdf((end + inner) / 2) > 1.001 * self.frozen.pdf(
                inner
            ):
                found.append((min(end, inner), max(end, inner), mass(inner) / abs(inner - end)))
        return found

    @cached_property
    def breaks(self) -> tuple[Number, ...]:  # type: ignore[override]
        ends = [float(end) for end in self.frozen.support() if 0 < end < np.inf]
        slivers = (age for pole in self.poles for age in pole[:2])
        return tuple(sorted({*ends, *slivers, *self.survey[0]}))

    @cached_property
    def lost_power(self) -> float | None:
        """The a of a tail x^-a that `sf` loses to rounding, as it does where it is 1 - `cdf`."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            far = np.minimum(1e30 * self.frozen.isf(1e-3), 1e100)
            last, _, (power,), (pure,) = power_tail(self.frozen.pdf, far)
            sound = abs(self.frozen.sf(1.001 * far) * power - last) <= 1e-6 * last
        return float(power) if pure and not sound else None

    def tail_by_density(self, age: Number, power: float) -> Number:
        """The survival function as the integral of the density, by Gauss-Laguerre in log(age)."""
        nodes, weights = np.polynomial.laguerre.laggauss(24)
        ages = np.multiply.outer(age, np.exp(nodes / power))
        return np.nan_to_num(self.frozen.pdf(ages) * ages) @ (weights * np.exp(nodes)) / power

    def curves(self, x: Number) -> tuple[Number, Number]:
        age = above_zero(np.real(x))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # SciPy's formulas overflow in the far tails
            survival, density = self.frozen.sf(age), self.frozen.pdf(age)
            if self.lost_power and np.any(far := ~(survival > 1e-3)):
                survival = np.array(survival)
                survival[far] = self.tail_by_density(age[far], self.lost_power)
        density = np.where(np.isfinite(density), density, 0.0)
        for low, high, mean in self.poles:
            density = np.where((low <= age) & (age <= high), mean, density)
        return with_step(np.nan_to_num(survival), x, -density), density

    def late_hazard(self, x: Number) -> Number:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            density, survival = self.frozen.logpdf(np.real(x)), self.frozen.logsf(np.real(x))
        # Many distributions take the logarithm of a value that has already lost its digits.
        sound = (survival > -1e6) & ((np.minimum(density, survival) > -700) | (survival < -750))
        return np.where(sound, np.exp(density - survival), np.nan)

    def age_at(self, level: Number) -> Number:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # Quantiles are not to be trusted in the far tail, so walk out to it.
            age, factor = self.frozen.isf(np.exp(-np.minimum(level, 20.0))), 1.5
            while np.any(short := (level > 20) & (self.survival(age) > np.exp(-level))):
                age, factor = np.where(short, age * factor, age), factor**1.5
        return np.minimum(age, self.frozen.support()[1])
