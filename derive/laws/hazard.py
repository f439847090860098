"""Any law, by its hazard rate at the age t."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from sympy import (
    Add,
    Expr,
    Integral,
    Lambda,
    Rational,
    S,
    Tuple,
    exp,
    zoo,
)

from derive.formula.numbers import raised
from derive.formula.variables import t
from derive.laws.base import (
    Demand,
    Law,
    Numeric,
    Probe,
    Sampler,
    ToFloat,
    function_of_age,
)
from derive.laws.base.law import TRIED_AGES
from derive.laws.base.sampling import CERTAIN, from_table, on_arrays
from derive.laws.exponential import Exponential
from derive.runtime.accuracy import above_zero, warn_inexact
from derive.runtime.laws.functions_of_age import FunctionsOfAge
from derive.runtime.process import Number
from derive.runtime.quadrature.landmarks import feature_ages, pooled_ages
from derive.runtime.quadrature.rules import chebyshev_rule, gauss_rule

_CELLS = 256  # in the sampler's table, for each factor e of the age; its times are right to 1e-6


@dataclass(frozen=True)
class Hazard(Law):
    wording = "the hazard rate {rate}"

    rate: Expr = function_of_age(typical=(0.8, 2.5))

    def survival(self, x: Expr) -> Expr:
        cumulative = self.cumulative(x)
        if cumulative is None:
            cumulative = Integral(self.rate.xreplace({t: self.inner_age}), (self.inner_age, 0, x))
        return exp(-cumulative)

    def cumulative(self, x: Expr) -> Expr | None:
        """The integral of the rate up to x, where each term is a power of t.

        Other shapes are left to quadrature: their antiderivatives cancel for small ages, or
        break at special values of the parameters.
        """
        total = S.Zero
        for term in Add.make_args(self.rate):
            coefficient, power = term.as_independent(t, as_Add=False)
            exponent = S.Zero
            for factor in power.as_ordered_factors() if power != 1 else ():
                base, degree = factor.as_base_exp()
                scale, rest = base.as_independent(t, as_Add=False)
                if rest != t or degree.has(t):
                    return None
                coefficient, exponent = coefficient * raised(scale, degree), exponent + degree
            total += coefficient * raised(x, exponent + 1) / (exponent + 1)
        return total

    def density(self, x: Expr) -> Expr:
        return self.rate.xreplace({t: x}) * self.survival(x)

    def moment(self, order: int, rate: Expr) -> Expr | None:
        return None if self.rate.has(t) else Exponential(self.rate).moment(order, rate)

    def phases(self) -> tuple[Expr, Expr] | None:
        return None if self.rate.has(t) else (S.One, self.rate)

    @property
    def pace(self) -> Expr | None:
        """The `a` of `a*t^b`, which decides the rate's sign. Other shapes have no such factor."""
        if not self.rate.has(t):
            return self.rate
        factor, shape = self.rate.as_independent(t, as_Add=False)
        return factor if shape.as_base_exp()[0] in (1, t) else None

    def demands(self) -> Iterator[Demand]:
        if self.pace is not None:
            yield Demand("rate", self.pace, ">=", "must not be negative")

    def flaws(self, probe: Probe) -> Iterator[str]:
        # The rate has an integral only if t*rate falls on the way to t = 0.
        near, nearer = (probe(t * self.rate, Rational(1, 10**power)) for power in (25, 40))
        if near and nearer and near.is_positive and (nearer - near * (1 - 1e-9)).is_positive:
            yield (
                f"the hazard of the clock `{self.clock}` grows like 1/t or faster as t falls to 0, "
                "so the clock would fire at once. Use a power of t above -1."
            )
        for age in TRIED_AGES:
            rate = probe(self.rate, age)
            if rate is not None and not rate.is_nonnegative:
                yield (
                    f"the hazard of the clock `{self.clock}` is negative or undefined at t = "
                    f"{float(age):g}. Write a rate that is 0 or more at every age."
                )
                return

    def numeric(self) -> Numeric:
        rate, total = Lambda(t, self.rate), self.cumulative(t)
        if total is None or total.has(zoo):
            return NumericHazard, [rate, Tuple(*self.switches())]
        return NumericHazard, [rate, Tuple(), Lambda(t, total)]

    def sampler(self, number: ToFloat) -> Sampler:
        hazard = on_arrays(self.rate, number)
        # In log(age) a power of the age is smooth, however steep it is at 0.
        logs = np.concatenate(
            [np.arange(-690, -40, 0.25), np.arange(-40, 40, 1 / _CELLS), np.arange(40, 200, 0.25)]
        )
        switches = [on_arrays(switch.expr, number) for switch in self.switches()]
        logs = np.union1d(logs, np.log(pooled_ages(feature_ages(hazard, switches), _CELLS)))
        nodes, weights = np.polynomial.legendre.leggauss(4)
        half = np.diff(logs) / 2
        ages = np.exp((logs[:-1] + half)[:, None] + half[:, None] * nodes)
        with np.errstate(all="ignore"):
            cells = (hazard(ages) * ages) @ weights * half
        cells[(logs[1:] < -40) & np.isnan(cells)] = 0  # 0/0 by underflow
        total = np.cumsum(np.maximum(cells, 0))
        last = int(np.argmin(np.append(total < CERTAIN, False)))
        if (bad := np.flatnonzero(~(cells[: last + 1] > -1e-12))).size:
            raise ValueError(
                f"its hazard is negative or undefined at t = {math.exp(logs[bad[0]]):.3g}"
            )
        total, logs = np.minimum(total[: last + 1], 1e300), logs[1 : last + 2]
        rising = np.diff(total, prepend=0) > 0
        return from_table(total[rising], logs[rising], hazard)


@dataclass(frozen=True)
class NumericHazard(FunctionsOfAge):
    """A rate that depends on the age, with its integral from 0 if that has a closed form."""

    rate: Callable[[Number], Number]
    switches: tuple[Callable[[Number], Number], ...] = ()  # as for `feature_ages`
    cumulative: Callable[[Number], Number] | None = None

    def __post_init__(self) -> None:
        with np.errstate(all="ignore"):
            near, nearer = (np.real(self.rate(x)) * x for x in np.array([1e-40, 1e-60]))
        if np.any((near > 1e-20) & (nearer >= 0.999 * near)):
            raise ValueError("a hazard rate has no finite integral: it must be below 1/t near 0")

    @cached_property
    def landmarks(self) -> tuple[Number, ...]:  # type: ignore[override]
        return feature_ages(self.rate, self.switches)

    @cached_property
    def never(self) -> Number:  # type: ignore[override]
        with np.errstate(all="ignore"):
            ages = np.append(np.geomspace(1e-30, 1e30, 121), pooled_ages(self.landmarks))[:, None]
            silent = ~(abs(self.rate(ages) + 0 * ages) > 0).any(axis=0)
            return silent.reshape(np.shape(self.rate(np.float64(1))))

    @cached_property
    def plateau(self) -> Number:
        """The rate's last value before it overflows, as exp(t)/(1 + exp(t)) does, if level."""
        ages = 2.0 ** np.arange(-100, 500)[:, None]
        rates = self.rate(ages) + 0 * ages
        last_age = ages[np.isfinite(rates).argmin(0) - 1, 0]
        # It must stay level right up to the overflow, which lies before the next of those ages.
        ages = last_age * np.geomspace(0.5, 2, 2001)[:, None]
        rates = self.rate(ages) + 0 * ages
        end, points = np.isfinite(rates).argmin(0), np.arange(rates.shape[1])
        before, last = rates[np.maximum(end - 500, 0), points], rates[end - 1, points]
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

    def hazard_at(self, x: Number) -> Number:
        self.curves(x)  # which refuses a negative rate
        return self.held(x) + 0 * x

    def integral(self, x: Number) -> Number:
        if self.cumulative is not None:
            return self.cumulative(x) + 0 * x
        (ages, totals), (nodes, weights) = self.grid, gauss_rule(12)
        index = np.maximum(np.searchsorted(ages, x.real, side="right") - 1, 0)
        start = ages[index]
        known = totals[index, np.arange(totals.shape[1])] if totals.ndim > 1 else totals[index]
        width = np.where((x.real < ages[0]) | (x.real > ages[-1]), 0.0, x - start)
        rest = sum(w * self.held(start + width * u) for u, w in zip(nodes, weights, strict=True))
        early = (self.rate(x) * x) * (totals[0] / (self.rate(ages[0]) * ages[0]))
        return np.where(x.real < ages[0], np.nan_to_num(early), known + rest * width)

    @cached_property
    def grid(self) -> tuple[Number, Number]:
        """Ages so close that Gauss's rule is exact between them, and the integral up to each."""
        nodes, rule = chebyshev_rule()
        age = np.float64(1e-30)
        # So near 0 the rate is a power of the age.
        near, nearer = self.rate(age), self.rate(age / 2)
        total = np.nan_to_num(age * near / (1 + np.log2(np.divide(near, nearer))))
        ages, totals, factor = [age], [total], 4.0
        stops = np.append(pooled_ages(self.landmarks), np.inf)
        most = 5000 + 4 * len(stops)
        while age < 1e150 and np.any(total.real < 745):
            end = min(age * factor, stops[np.searchsorted(stops, age, side="right")])
            x, factor = age + (end - age) * nodes[:, None], end / age
            rates = self.held(x) + 0 * x
            value, *last = (end - age) * rule @ rates
            # Where the rate is steep, no shorter step would mend the rounding of the ages.
            allowed = 1e-13 * abs(value) + 1e-15 + 1e-15 * age * abs(rates[-1] - rates[0])
            rough = ~(abs(last[0]) + abs(last[1]) - allowed <= 0)
            if np.any(rough & (total.real < 745)) and factor > 1 + 1e-12 and len(ages) < most:
                factor = factor**0.5
                continue
            if np.any(~np.isfinite(value) & (total.real < 30)):
                warn_inexact(f"a hazard rate overflows at the age {age:.3g}")
            total = np.where(total.real < 745, total + value.reshape(np.shape(total)), total)
            age, factor = end, min(factor**1.5, 4.0)
            ages.append(age)
            totals.append(total)
        if len(ages) >= most:
            warn_inexact("a hazard rate is too rough to integrate")
        return np.array(ages), np.array(totals)

    def age_at(self, level: Number) -> Number:
        low, step = -690.0, 1036.0
        with np.errstate(all="ignore"):
            for _ in range(26):
                step /= 2
                low = low + step * (np.real(self.integral(np.exp(low + step))) < level)
        return np.exp(low + step)
