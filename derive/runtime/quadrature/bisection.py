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
) -> tuple[Number, Number]:
    """The integrals between successive rows of `knots`, and their errors over those allowed.

    Each has the shape (intervals, outputs, points). `allowed` takes the integrals as they stand
    and, for a complex integrand, a rough integral of its absolute value. It gives the error that a
    panel may have. At most `budget` panels are halved.
    """
    probe = integrand(knots[-1:])[:, 0]
    sums = np.zeros((len(knots) - 1, *probe.shape), np.result_type(probe, float))
    errors, whole, tolerance = np.zeros(sums.shape), None, 1.0
    rows = np.flatnonzero((knots[:-1] < knots[1:]).any(1))
    low, high, batch = knots[rows], knots[rows + 1], 1 + 500 // probe.size
    while rows.size:
        parts = (slice(first, first + batch) for first in range(0, len(rows), batch))
        found = (panel_sums(integrand, low[part], high[part]) for part in parts)
        value, doubt, mendable, size = map(np.concatenate, zip(*found, strict=True))
        whole = size.sum(0) if whole is None else whole
        tolerance = allowed(gathered(np.add, sums.copy(), rows, value), whole)
        rough = mendable & (doubt > np.broadcast_to(tolerance, sums.shape)[rows])
        rough = (rough.any(1) & (high > low * (1 + 1e-13))).any(1)
        rough &= rough.cumsum() <= budget
        gathered(np.add, sums, rows[~rough], value[~rough])
        gathered(np.hypot, errors, rows[~rough], doubt[~rough])
        middle, budget = np.sqrt(low[rough]) * np.sqrt(high[rough]), budget - rough.sum()
        low, high = np.concatenate([low[rough], middle]), np.concatenate([middle, high[rough]])
        rows = np.tile(rows[rough], 2)
    return sums, errors / tolerance


def gathered(join: np.ufunc, totals: Number, rows: Number, values: Number) -> Number:
    """The totals, with each value joined to that of its row. NumPy's `at` is slow on long rows."""
    if totals[0].size < 200:
        join.at(totals, rows, values)
    else:
        for row, value in zip(rows, values, strict=True):
            join(totals[row], value, out=totals[row])
    return totals


def panel_sums(
    integrand: Callable[[Number], Number], low: Number, high: Number
) -> tuple[Number, ...]:
    """For each panel: the integral, its error, whether halving could mend that, and its size."""
    (nodes, rule), low, high = chebyshev_rule(), low[:, None], high[:, None]
    width = np.where(high > 1e9 * low, np.log(high) - np.log(low), np.log(high / low))
    root = np.exp(width * nodes[:, None] / 2)  # its square might overflow
    x = np.clip(low * root * root, low * (1 + 1e-15), high * (1 - 1e-15))  # this side of a jump
    values = integrand(x.reshape(-1, x.shape[-1]))
    terms = (values.reshape(len(values), len(x), len(nodes), -1) * x).swapaxes(0, 1)
    value, *last = np.moveaxis(rule @ terms, 2, 0) * width
    doubt = abs(last[0]) + abs(last[1])
    # Where the integrand is steep, the rounding of x leaves an error that no halving would mend.
    mendable = doubt > 1e-15 * abs(terms[:, :, -1] - terms[:, :, 0])
    size = rule[0] @ abs(terms) * width if np.iscomplexobj(terms) else np.zeros(len(x))
    return value, doubt, mendable, size
