"""Samplers by inversion: draw a cumulative hazard from the exponential law, and look its age up."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from sympy import Dummy, Expr, lambdify

from derive.formula.numbers import without_cancellation
from derive.formula.variables import t
from derive.laws.base.sampler import Sampler, ToFloat

OfAge = Callable[[np.ndarray], np.ndarray]
CERTAIN = 60.0  # a cumulative hazard that no draw passes


def on_arrays(expr: Expr, number: ToFloat) -> OfAge:
    """An expression in `t` as a function of ages."""
    # SymPy would rearrange an expression around its numbers, so they come in as arguments.
    symbols = [t, *sorted(expr.free_symbols - {t}, key=str)]
    plain = {symbol: Dummy() for symbol in symbols}
    function = lambdify([*plain.values()], without_cancellation(expr).xreplace(plain), "scipy")
    values = [np.float64(number(symbol)) for symbol in symbols[1:]]
    return lambda age: np.broadcast_to(function(age, *values), np.shape(age)).astype(float)


def scipy_hazard(name: str, *arguments: float) -> OfAge:
    """The hazard rate of a distribution of `scipy.stats`, which is slow to import."""

    def hazard(age: np.ndarray) -> np.ndarray:
        import scipy.stats

        family = getattr(scipy.stats, name)
        return np.exp(family.logpdf(age, *arguments) - family.logsf(age, *arguments))

    return hazard


def from_survival(survival: OfAge, density: OfAge) -> Sampler:
    """Bisection finds the age for each of many levels, so a narrow law is followed as well."""
    totals = np.geomspace(1e-13, CERTAIN, 2**14)
    logs, step = np.full(len(totals), -690.0), 890.0
    with np.errstate(all="ignore"):
        for _ in range(58):
            step /= 2
            logs += step * (survival(np.exp(logs + step)) > np.exp(-totals))
    reached = logs < 199
    return from_table(totals[reached], logs[reached], lambda age: density(age) / survival(age))


def from_table(totals: np.ndarray, logs: np.ndarray, hazard: OfAge) -> Sampler:
    """The law whose cumulative hazard has the rising `totals` at the ages exp(`logs`)."""
    if not len(totals):
        return Sampler(None, math.inf, 0, hazard, math.inf, math.inf, may_never_fire=True)
    levels = np.log(totals)

    def draw(rng: np.random.Generator, a: np.ndarray, _: np.ndarray) -> np.ndarray:
        level = np.log(rng.standard_exponential(a.size))
        return np.exp(np.interp(level, levels, logs, right=np.inf))

    scale = math.exp(np.interp(min(0, levels[-1] - 1), levels, logs))
    # Far out, the cumulative hazard of a power tail is a straight line in log(age).
    last = min(totals[-1], CERTAIN)
    stretch = np.ptp(np.interp([last / 2, last], totals, logs))
    tail = round(last / 2 / stretch, 4) if stretch else math.inf
    return Sampler(draw, 0, 0, hazard, scale, may_never_fire=last < CERTAIN, tail=tail)
