"""Integrals over the age of a clock, for all points at once.

An integrand takes ages of the shape (nodes, points), where points may be 1, and gives a sequence
of values that broadcast with them. Each integral is held to its own relative accuracy.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from derive.runtime.accuracy import warn_inexact
from derive.runtime.laws.differences import Convolutions
from derive.runtime.process import Number


def path_integrands(x: Number, paths: Iterable[Sequence[Number]], law: Any) -> list[Number]:
    """What integrates to E[C(X; path)]. By parts, a rate of 0 turns density into survival."""
    (survival, density), convolve, values = law.curves(x), Convolutions(x), []
    for path in paths:
        rest = [rate for rate in path if np.ndim(rate) or rate != 0]
        by_parts = 1 < len(path) > len(rest)
        rates = [0] * (len(path) - len(rest) - 1) + rest if by_parts else path
        values.append(convolve(rates) * (survival if by_parts else density))
    return values


def trapezoid_integrals(
    integrand: Callable[[Number], Sequence[Number]], low: Number, high: Number, tail: Number
) -> Number:
    """Integrals of analytic functions, which change shape only where low < log(age) < high.

    They vanish above that range, and within `tail` below it, where the nodes thin out.
    """
    unit = np.atleast_1d(np.minimum((high - low) / 4, tail / 20))
    first = -np.log(tail / unit)
    width = (high - low) / unit - first + 0.1
    end = np.exp(high + 0 * unit)
    beyond = np.array(np.broadcast_arrays(*integrand(end[None])))[:, 0] * end * unit
    batch = max(1, 8192 // beyond.shape[1])

    def sums(places: Number, of: Callable[[Number], Number] = np.asarray) -> Number:
        totals: list[Number] = []
        for start in range(0, len(places), batch):
            u = first + width * places[start : start + batch, None]
            thinning = np.exp(-u)
            x = np.exp(low + unit * (u - thinning))
            weight = x * (1 + thinning)
            parts = [np.einsum("i...,i...", of(value), weight) for value in integrand(x)]
            totals = [a + b for a, b in zip(totals, parts, strict=True)] if totals else parts
        return np.array(np.broadcast_arrays(*totals)) * (unit * width / len(places))

    nodes = 44
    total = sums(np.arange(nodes) / nodes)
    waves = (abs(total.imag) > 1e-20 * abs(total.real)).any()
    # Waves that cancel leave their rounding behind, which no smaller step would mend.
    floor = 1e-13 * sums(np.arange(nodes) / nodes, np.abs) if waves else 0.0
    while nodes < 100_000:
        between = sums((np.arange(nodes) + 0.5) / nodes)
        change, total, nodes = abs(between - total), (total + between) / 2, 2 * nodes
        # Halving the step squares the error, unless the integrand oscillates.
        if not (change > (1e-10 if waves else 1e-8) * abs(total) + floor + 1e-290).any():
            break
    else:
        warn_inexact("an integral over a clock's age does not settle")
    check_tail(beyond, abs(total) + 1e11 * floor)
    return total


def check_tail(beyond: Number, total: Number) -> None:
    if (~(abs(beyond) <= 1e-10 * abs(total) + 1e-270) & ~np.isnan(total)).any():
        warn_inexact("a clock may never fire, its tail is too heavy, or s lies too far left of 0")


def smooth_expectations(law: Any, paths: Sequence[Sequence[Number]]) -> list[Number]:
    """E[C(X; path)] for a law that is analytic at all positive ages."""
    fastest = 1e-300
    for rate in {id(rate): rate for path in paths for rate in path}.values():
        fastest = np.maximum(fastest, abs(rate))
    with np.errstate(all="ignore"):
        low, high, tail = law.span(fastest, max(map(len, paths)) - 1)
        if np.ndim(high) == 0 and np.ptp(low) < 8:
            low = np.min(low)  # the points share their nodes, and so the law's values
        values = trapezoid_integrals(lambda x: path_integrands(x, paths, law), low, high, tail)
    return list(values if np.ndim(fastest + high) else values[:, 0])


def none_fires(laws: Sequence[Any]) -> Number:
    return np.all(np.broadcast_arrays(*(law.never for law in laws)), axis=0)


def age_knots(laws: Sequence[Any], rates: Iterable[Number]) -> Number:
    """Ages of the shape (knots, points), between which the first of the clocks has no surprise."""
    levels = np.array([1e-12, 1e-3, 0.7, 6.0, 35.0, 700.0])[:, None]
    ages = [law.age_at(levels) for law in laws]
    last: Number = 1e150
    for each in ages:
        last = np.minimum(last, each[-1])
    last = np.where(none_fires(laws), 1.0, last)
    knots = [age for each in ages for age in each]
    knots += [np.real(age) for law in laws for age in law.breaks]
    # The points share the knots of the rates, and so the values of a law that they share.
    sizes = np.abs(np.concatenate([np.ravel(rate) for rate in rates]))
    if sizes.any():
        knots += [1 / sizes.max(), 1 / sizes[sizes > 0].min()]
    ordered = np.sort(np.clip(np.broadcast_arrays(*knots), 1e-300, np.maximum(last, 1e-300)), 0)
    first = np.where(ordered > 1e-300, ordered, ordered[-1]).min(axis=0)
    below = np.maximum(first * np.array([0, 1e-40, 1e-12, 1e-4])[:, None], 1e-300)
    return np.sort(np.concatenate([below, ordered]), axis=0)


def chebyshev_rule(n: int) -> tuple[Number, Number]:
    """Clenshaw-Curtis nodes on [0, 1]; the weights, then rows for the last two coefficients."""
    angles = np.pi * np.arange(n + 1) / n
    series = np.cos(np.outer(np.arange(n + 1), angles)) * 2 / n
    series[:, [0, n]] /= 2
    series[[0, n]] /= 2
    weights = 1 / (1 - np.arange(0, n + 1, 2) ** 2.0) @ series[::2]
    return (1 - np.cos(angles)) / 2, np.array([weights, series[-2], series[-1]])


def adaptive_integrals(
    integrand: Callable[[Number], Any], laws: Sequence[Any], rates: Iterable[Number]
) -> Number:
    """Integrals until the first of the clocks must have fired, by bisection in log(age)."""
    knots = age_knots(laws, rates)
    nodes, rule = chebyshev_rule(24)

    def values(x: Number) -> Number:
        found = integrand(x)
        return found if isinstance(found, np.ndarray) else np.array(np.broadcast_arrays(*found))

    def panel(low: Number, high: Number) -> tuple[Number, ...]:
        width = np.log(high) - np.log(low) if (high > 1e9 * low).any() else np.log(high / low)
        x = np.exp(np.log(low) + width * nodes[:, None])
        x = np.clip(x, low * (1 + 1e-15), high * (1 - 1e-15))  # on this side of a jump
        terms = values(x) * (x * width)
        sums = rule @ terms
        noise = 1e-13 * (rule[0] @ abs(terms)) if np.iscomplexobj(terms) else 0.0
        return low, high, sums[:, 0], abs(sums[:, 1]) + abs(sums[:, 2]), noise

    pending = [panel(a, b) for a, b in pairwise(knots) if (a < b).any()]
    pending = pending or [panel(knots[0], knots[0])]
    total: Number = 0.0
    error, budget, floor = 0.0, 4000, 1e-280 + sum(each[4] for each in pending)
    while pending:
        tolerance = 2e-11 * abs(total + sum(each[2] for each in pending)) + floor
        current, pending = pending, []
        for low, high, value, doubt, _ in current:
            if budget and ((doubt > tolerance) & (high > low * (1 + 1e-13))).any():
                middle, budget = np.sqrt(low) * np.sqrt(high), budget - 1
                pending += [panel(low, middle), panel(middle, high)]
            else:
                total, error = total + value, np.hypot(error, doubt)
    if not ((error <= 1e-9 * abs(total) + 50 * floor + 1e-270) | none_fires(laws)).all():
        warn_inexact("an integral over a clock's age does not settle")
    total = np.where(none_fires(laws), np.nan, total)
    far, last = np.moveaxis(values(knots[-1] * np.array([[1e-10], [1.001]])), 1, 0)
    check_tail(last * knots[-1] * 10, total)
    # What falls no faster than 1/age has no integral: the clock's mean is infinite.
    endless = (last.real > 0.99e-10 * abs(far)) & (abs(last.imag) < 1e-20 * last.real)
    total = np.where(endless & (knots[-1] >= 1e150), np.inf, total)
    # A complex step in the age of a jump moves the jump.
    for age in (age for law in laws for age in law.breaks if np.iscomplexobj(age)):
        sides = values(np.maximum(age.real * np.array([[1 - 1e-15], [1 + 1e-15]]), 1e-300)).real
        total = total + 1j * age.imag * (sides[:, 0] * (age.real > 0) - sides[:, 1])
    return total


def adaptive_expectations(law: Any, paths: Sequence[Sequence[Number]]) -> list[Number]:
    """E[C(X; path)] for any law with a density."""
    rates = {id(rate): rate for path in paths for rate in path}.values()
    with np.errstate(all="ignore"):
        *values, mass = adaptive_integrals(
            lambda x: path_integrands(x, [*paths, (0,)], law), [law], rates
        )
        flat = np.size(mass) == 1 and not any(map(np.ndim, [*rates, law.age_at(1.0)]))
    if (abs(mass - 1) > 1e-9).any():
        warn_inexact("a clock's density does not integrate to 1")
    return [value[0] if flat else value for value in values]
