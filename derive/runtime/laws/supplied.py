"""Laws that the user supplies: a hazard rate, or a SciPy distribution."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from derive.runtime.accuracy import above_zero, warn_inexact, with_step
from derive.runtime.laws.clock_law import ClockLaw
from derive.runtime.process import Number
from derive.runtime.quadrature.ages import adaptive_expectations, chebyshev_rule


@dataclass(frozen=True)
class Hazard(ClockLaw):
    """A rate that depends on the age, with its integral from 0 if that has a closed form."""

    rate: Callable[[Number], Number]
    cumulative: Callable[[Number], Number] | None = None

    def __post_init__(self) -> None:
        with np.errstate(all="ignore"):
            near, nearer = (np.real(self.rate(x)) * x for x in np.array([1e-40, 1e-60]))
        if np.any((near > 1e-20) & (nearer > 0.999 * near)):
            raise ValueError("a hazard rate has no finite integral: it must be below 1/t near 0")

    @cached_property
    def never(self) -> Number:  # type: ignore[override]
        with np.errstate(all="ignore"):
            ages = np.geomspace(1e-30, 1e30, 121)[:, None]
            silent = ~(abs(self.rate(ages) + 0 * ages) > 0).any(axis=0)
            return silent.reshape(np.shape(self.rate(np.float64(1))))

    def at(self, points: slice, size: int) -> ClockLaw:
        chosen = np.arange(size)[points]
        if len(chosen) == size or np.size(self.rate(np.float64(1))) == 1:
            return self

        def part(function: Callable[[Number], Number]) -> Callable[[Number], Number]:
            def restricted(x: Number) -> Number:
                ages = np.ones((*np.shape(x)[:-1], size), np.result_type(x))
                ages[..., chosen] = x
                return function(ages)[..., chosen]

            return restricted

        return Hazard(part(self.rate), self.cumulative and part(self.cumulative))

    @cached_property
    def plateau(self) -> Number:
        """The rate's last value before it overflows, as exp(t)/(1 + exp(t)) does, if level."""
        ages = 2.0 ** np.arange(-100, 500)[:, None]
        rates = self.rate(ages) + 0 * ages
        end, points = np.isfinite(rates).argmin(0), np.arange(rates.shape[1])
        before, last = rates[end - 2, points], rates[end - 1, points]
        level = np.where(abs(last - before) <= 1e-14 * abs(last), last, np.nan)
        return level.reshape(np.shape(self.rate(np.float64(1))))

    def held(self, x: Number) -> Number:
        """The rate, continued along its plateau."""
        rate = self.rate(x)
        finite = np.isfinite(rate)
        return rate if finite.all() else np.where(finite, rate, self.plateau)

    def curves(self, x: Number) -> tuple[Number, Number]:
        x = above_zero(x)
        total, rate = self.integral(x), self.held(x)
        alive = np.real(total) < 745
        if np.any(alive & (np.real(rate) * x.real < -1e-12)):
            raise ValueError("a hazard rate is negative at some age: it must be at least 0")
        survival = np.where(alive, np.exp(-total), 0.0)
        return survival, np.where(alive & np.isfinite(rate), rate * survival, 0.0)

    def integral(self, x: Number) -> Number:
        if self.cumulative is not None:
            return self.cumulative(x) + 0 * x
        ages, totals, (nodes, weights) = self.grid
        index = np.maximum(np.searchsorted(ages, x.real, side="right") - 1, 0)
        start = ages[index]
        known = totals[index, np.arange(totals.shape[1])] if totals.ndim > 1 else totals[index]
        width = np.where((x.real < ages[0]) | (x.real > ages[-1]), 0.0, x - start)
        rest = sum(w * self.held(start + width * u) for u, w in zip(nodes, weights, strict=True))
        early = (self.rate(x) * x) * (totals[0] / (self.rate(ages[0]) * ages[0]))
        return np.where(x.real < ages[0], np.nan_to_num(early), known + rest * width)

    @cached_property
    def grid(self) -> tuple[Number, Number, tuple[Number, Number]]:
        """Ages so close that Gauss's rule is exact between them, the integral at each, the rule."""
        nodes, rule = chebyshev_rule(24)
        age = np.float64(1e-30)
        # So near 0 the rate is a power of the age.
        near, nearer = self.rate(age), self.rate(age / 2)
        total = np.nan_to_num(age * near / (1 + np.log2(np.divide(near, nearer))))
        ages, totals, factor = [age], [total], 4.0
        while age < 1e150 and np.any(total.real < 745):
            width = age * (factor - 1)
            x = age + width * nodes[:, None]
            value, *last = width * rule @ (self.held(x) + 0 * x)
            rough = ~(abs(last[0]) + abs(last[1]) - 1e-13 * abs(value) <= 1e-15)
            if np.any(rough & (total.real < 745)) and factor > 1 + 1e-12 and len(ages) < 5000:
                factor = factor**0.5
                continue
            if np.any(~np.isfinite(value) & (total.real < 30)):
                warn_inexact(f"a hazard rate overflows at the age {age:.3g}")
            total = np.where(total.real < 745, total + value.reshape(np.shape(total)), total)
            age, factor = age * factor, min(factor**1.5, 4.0)
            ages.append(age)
            totals.append(total)
        if len(ages) >= 5000:
            warn_inexact("a hazard rate is too rough to integrate")
        nodes, weights = np.polynomial.legendre.leggauss(12)
        return np.array(ages), np.array(totals), ((nodes + 1) / 2, weights / 2)

    def age_at(self, level: Number) -> Number:
        low, step = -690.0, 1036.0
        with np.errstate(all="ignore"):
            for _ in range(26):
                step /= 2
                low = low + step * (np.real(self.integral(np.exp(low + step))) < level)
        return np.exp(low + step)

    def expectations(self, paths: Sequence[Sequence[Number]]) -> list[Number]:
        return adaptive_expectations(self, paths)


@dataclass(frozen=True)
class Distribution(ClockLaw):
    """A frozen continuous distribution of `scipy.stats`."""

    frozen: Any

    def __post_init__(self) -> None:
        example = "such as scipy.stats.gamma(2.5, scale=2)"
        if (
            type(self.frozen).__name__ == "rv_histogram"
        ):  # measured times, with no parameter to freeze
            object.__setattr__(self, "frozen", self.frozen.freeze())
        if not hasattr(getattr(self.frozen, "dist", None), "pdf"):
            raise ValueError(f"a general clock takes a frozen continuous distribution, {example}")
        low, _ = self.frozen.support()
        if np.ndim(low) or np.isnan(low):
            raise ValueError(f"a distribution needs one valid value for each parameter, {example}")
        if low < 0 and self.frozen.cdf(0) > 1e-15:
            raise ValueError(
                f"the distribution {self.frozen.dist.name} allows negative times: "
                f"give one that starts at 0 or later, {example}"
            )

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

    @property
    def breaks(self) -> tuple[Number, ...]:
        ends = [float(end) for end in self.frozen.support() if 0 < end < np.inf]
        return tuple(sorted({*ends, *(age for pole in self.poles for age in pole[:2])}))

    def curves(self, x: Number) -> tuple[Number, Number]:
        age = above_zero(np.real(x))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # SciPy's formulas overflow in the far tails
            survival, density = self.frozen.sf(age), self.frozen.pdf(age)
        density = np.where(np.isfinite(density), density, 0.0)
        for low, high, mean in self.poles:
            density = np.where((low <= age) & (age <= high), mean, density)
        return with_step(np.nan_to_num(survival), x, -density), density

    def age_at(self, level: Number) -> Number:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # Quantiles are not to be trusted in the far tail, so walk out to it.
            age, factor = self.frozen.isf(np.exp(-np.minimum(level, 20.0))), 1.5
            while np.any(short := (level > 20) & (self.frozen.sf(age) > np.exp(-level))):
                age, factor = np.where(short, age * factor, age), factor**1.5
        return np.minimum(age, self.frozen.support()[1])

    def expectations(self, paths: Sequence[Sequence[Number]]) -> list[Number]:
        return adaptive_expectations(self, paths)
