"""Adaptive quadrature, for many integrands and points at once.

Each panel is integrated in log(x) by the Clenshaw-Curtis rule, so that all scales are alike. A
panel whose error is too large for any integrand is halved. An integrand takes x of the shape
(nodes, points), where points may be 1, and gives an array of the shape (outputs, nodes, points).
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from derive.runtime.process import Number
from derive.runtime.quadrature.rules import chebyshev_rule


def bisected_integrals(
    integrand: Callable[[Number], Number],
    knots: Number,
    allowed: Callable[[Number, Number], Number],
    budget: int,
) -> tuple[Number, Number, Number]:
    """The integrals between successive rows of `knots`, those of |integrand|, and the errors.

    Each has the shape (intervals, outputs, points). From the first two as they stand, `allowed`
    gives the error that a panel may have. At most `budget` panels are halved.
    """
    probe = integrand(knots[-1:])[:, 0]
    sums = np.zeros((len(knots) - 1, *probe.shape), np.result_type(probe, float))
    sizes, errors = np.zeros((2, *sums.shape))
    rows = np.flatnonzero((knots[:-1] < knots[1:]).any(1))
    low, high, batch = knots[rows], knots[rows + 1], 1 + 1000 // probe.size
    while rows.size:
        parts = (slice(first, first + batch) for first in range(0, len(rows), batch))
        found = [panel_sums(integrand, low[part], high[part]) for part in parts]
        value, size, doubt, noise = map(np.concatenate, zip(*found, strict=True))
        so_far = sums.copy(), sizes.copy()
        np.add.at(so_far[0], rows, value)
        np.add.at(so_far[1], rows, size)
        tolerance = np.broadcast_to(allowed(*so_far), sums.shape)[rows] + noise
        rough = ((doubt > tolerance) & (high > low * (1 + 1e-13))[:, None]).any((1, 2))
        rough &= rough.cumsum() <= budget
        np.add.at(sums, rows[~rough], value[~rough])
        np.add.at(sizes, rows[~rough], size[~rough])
        np.hypot.at(errors, rows[~rough], doubt[~rough])
        middle, budget = np.sqrt(low[rough]) * np.sqrt(high[rough]), budget - rough.sum()
        low, high = np.concatenate([low[rough], middle]), np.concatenate([middle, high[rough]])
        rows = np.tile(rows[rough], 2)
    return sums, sizes, errors


def panel_sums(
    integrand: Callable[[Number], Number], low: Number, high: Number
) -> tuple[Number, ...]:
    """For each panel: the integral, that of |integrand|, the error, and what rounding x causes."""
    (nodes, rule), low, high = chebyshev_rule(), low[:, None], high[:, None]
    width = np.where(high > 1e9 * low, np.log(high) - np.log(low), np.log(high / low))
    root = np.exp(width * nodes[:, None] / 2)  # its square might overflow
    x = np.clip(low * root * root, low * (1 + 1e-15), high * (1 - 1e-15))  # this side of a jump
    values = integrand(x.reshape(-1, x.shape[-1]))
    terms = (values.reshape(len(values), len(x), len(nodes), -1) * x).swapaxes(0, 1)
    value, *last = np.moveaxis(rule @ terms, 2, 0) * width
    noise = 1e-15 * abs(terms[:, :, -1] - terms[:, :, 0])
    return value, rule[0] @ abs(terms) * width, abs(last[0]) + abs(last[1]), noise
