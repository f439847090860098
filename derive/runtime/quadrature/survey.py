"""Find the jumps and narrow peaks of a density that has no formula to look into.

Nodes may miss a peak or a gap, but the survival function cannot have missed it. So a panel is
halved until the density is smooth on it and integrates to the fall of the survival function.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from derive.runtime.process import Number
from derive.runtime.quadrature.rules import chebyshev_rule


def surveyed_density(
    density: Callable[[Number], Number],
    survival: Callable[[Number], Number],
    first: float,
    last: float,
) -> tuple[list[float], list[float]]:
    """Between two ages: where the density jumps, and the edges of the narrow panels it needs."""
    if not 0 < first < last < np.inf:
        return [], []
    nodes, rule = chebyshev_rule()
    edges = np.geomspace(first, last, 9 + int(np.log2(last / first)))
    low, high, narrow = edges[:-1], edges[1:], [np.zeros((2, 0))]
    while 0 < len(low) < 5000:
        width = high - low
        values = density(low + width * nodes[:, None])
        mean, *tail = rule @ values
        # Where the density is steep, no halving would mend the rounding of the ages.
        allowed = 1e-9 * values.max(0) + (1e-13 + 1e-15 * np.ptp(values, axis=0) * high) / width
        rough = abs(tail[0]) + abs(tail[1]) > allowed
        rough |= abs(mean * width + np.diff(survival(np.array([low, high])), axis=0)[0]) > 1e-9
        rough &= width > 1e-13 * high
        if len(narrow) > 1 or rough.any():
            narrow.append(np.array([low, high])[:, ~rough & (width < 0.05 * high)])
        middle = (low + high)[rough] / 2
        low, high = np.append(low[rough], middle), np.append(middle, high[rough])
    low, high = np.hstack(narrow)
    jumps = jump_ages(density, low, high) if len(low) else np.zeros(0)
    # The panels that only closed in on a jump are not needed.
    beside = np.searchsorted(jumps, 3 * high - 2 * low) > np.searchsorted(jumps, 3 * low - 2 * high)
    return jumps.tolist(), np.union1d(low[~beside], high[~beside]).tolist()


def jump_ages(density: Callable[[Number], Number], low: Number, high: Number) -> np.ndarray:
    """The first float after the jump, in each panel that has one."""
    before, after = density(np.array([low, high]))
    for _ in range(56):
        middle = (low + high) / 2
        value = density(middle)
        later = abs(value - before) < abs(value - after)
        low, before = np.where(later, (middle, value), (low, before))
        high, after = np.where(later, (high, after), (middle, value))
    return np.unique(high[abs(after - before) > 1e-5 * (after + before) + 1e-12 / high])
