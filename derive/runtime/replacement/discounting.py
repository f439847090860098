"""Integrals of costs over time, discounted continuously."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from derive.runtime.accuracy import warn_inexact
from derive.runtime.process import Number
from derive.runtime.quadrature.bisection import bisected_integrals


def present_value(t: Number, force: Number, power: int = 0) -> Number:
    """The integral of u^power exp(-force u) over (0, t). A force of 0 loses no digits."""
    x = np.asarray(force * t)
    small = np.abs(x) < (2 if power else 0.1)
    series: Number = 0.0
    if small.any():
        for j in range(25 if power else 10, -1, -1):
            series = 1 / (power + j + 1) - np.where(small, x, 0) * series / (j + 1)
    head = sum(x**j / math.factorial(j) for j in range(power + 1))
    closed = math.factorial(power) * (1 - np.exp(-x) * head) / np.asarray(force) ** (power + 1)
    return np.where(small, t ** (power + 1) * series, closed)


def power_total(t: Number, power: Number) -> Number:
    """The integral of u^power over (0, t)."""
    return np.where(np.real(power) > -1, t ** (power + 1) / (power + 1), np.inf)


def cumulative_integrals(
    function: Callable[[Number], Number], knots: Number, landmarks: Sequence[Number] = ()
) -> Number:
    """The integrals from the first row of `knots` to each later one. NaN from a pole onwards."""
    if landmarks:
        inside = (np.clip(age, knots[0], knots[-1]) for age in landmarks)
        merged = np.array(np.broadcast_arrays(*knots, *inside))
        places = merged.argsort(0, kind="stable").argsort(0)[1 : len(knots)]
        found = cumulative_integrals(function, np.sort(merged, 0))
        return np.take_along_axis(found, places - 1, 0)

    def integrand(ages: Number) -> Number:
        values = function(ages) + 0 * ages
        return np.where(np.isnan(values) & (ages < 1e-30), 0, values)[None]  # such as 0 * inf

    def allowed(sums: Number, _: Number) -> Number:
        # What happens far below every age of interest need only be small beside those ages.
        early = knots[1:, None] < 1e-6 * np.minimum(knots[-1], 1)
        return np.where(early, 1e-7, 1e-13) * abs(sums).cumsum(0) + 1e-300

    sums, excess = bisected_integrals(integrand, knots, allowed, budget=50_000)
    if (hit := np.isinf(sums)).any():
        # A node may hit a pole. Unlike an overflow, that leaves the next knot's value moderate.
        hit &= (abs(integrand(knots[1:]) * knots[1:]) < 1e200).swapaxes(0, 1)
    totals = np.where(hit | (excess > 1e7), np.nan, sums).cumsum(0)
    if (np.isfinite(totals) & (excess > 1e4)).any():
        warn_inexact("the integral of the running cost does not settle")
    return totals[:, 0]


def integrals_from_zero(
    function: Callable[[Number], Number], ages: Number, landmarks: Sequence[Number] = ()
) -> Number:
    """The integrals from 0 to each of the rising rows of `ages`. They may diverge at 0."""
    depths = np.concatenate([np.geomspace(600, 12, 16), np.arange(11.875, 0, -0.125)])
    knots = np.concatenate([np.maximum(ages[:1] * np.exp(-depths)[:, None], 1e-305), ages])
    totals = cumulative_integrals(function, knots, landmarks)[len(depths) - 1 :]
    rest = np.real(function(knots[:1]) * knots[:1])
    diverges = np.isinf(rest) | (np.abs(rest) > 1e-10 * np.abs(totals[:1]))
    return np.where(diverges & (ages > 1e-200), np.sign(rest) * np.inf, totals)


def far_limit(function: Callable[[Number], Number]) -> Number:
    """The limit of a function of age, from the last two values before any overflow."""
    ages = 10.0 ** np.array([0, 1, 1.5, 2, 2.5, 3, 4, 6, 10, 20, 40, 80, 150])[:, None]
    values = function(ages) + 0 * ages
    last = np.maximum(len(ages) - 1 - np.argmax(~np.isnan(values[::-1]), axis=0), 1)
    near, far = (np.take_along_axis(values, last[None] - k, 0)[0] for k in (1, 0))

    def settled(before: Number, after: Number) -> Number:
        level = np.where(np.abs(after) < 0.6 * np.abs(before), 0.0, after)
        return np.where(np.abs(after) > 1.5 * np.abs(before), np.sign(after) * np.inf, level)

    if not np.iscomplexobj(values):
        return settled(near, far)
    return settled(near.real, far.real) + 1j * np.clip(settled(near.imag, far.imag), -1e300, 1e300)
