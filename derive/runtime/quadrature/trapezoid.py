"""Integrals of analytic functions of the age, by the trapezoidal rule in log(age).

On such functions the rule converges exponentially. Towards the age 0 the nodes thin out, as in
the double exponential method of Takahasi and Mori. An integrand takes ages of the shape
(nodes, points), where points may be 1, and gives a sequence of values that broadcast with them.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from derive.runtime.accuracy import check_tail, warn_inexact
from derive.runtime.process import Number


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
