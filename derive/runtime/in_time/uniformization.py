"""State probabilities of a large, sparse Markov chain, by uniformization (Jensen's method).

The chain jumps at the ticks of a Poisson process that is faster than any of its rates. The
probabilities at t are those after n ticks, weighted by the chance of n ticks by t.
"""

from __future__ import annotations

import numpy as np

from derive.runtime.exponential import poisson_chances


def sparse_occupancy(
    rates: np.ndarray, start: int, t: np.ndarray, cumulative: bool
) -> np.ndarray | None:
    """As `occupancy` for one chain, or None where squaring the dense matrix costs less."""
    size, leaving = len(rates), rates.sum(1)
    pace = 1.02 * leaving.real.max() or 1.0  # faster than any state, so that the walk can settle
    targets, sources = np.nonzero((rates != 0).T | np.eye(size, dtype=bool))
    jumps = (rates[sources, targets] + (sources == targets) * (pace - leaving[sources])) / pace
    into = np.searchsorted(targets, np.arange(size))
    due = pace * t
    first, last = due - 12 * np.sqrt(due), due + 12 * np.sqrt(due) + min(size, 200)
    budget = size**3 / (size + len(jumps) + 1e4)  # the ticks that the squarings would cost

    state = np.zeros(size, rates.dtype)
    state[start] = 1
    spent, block = 0 * state, np.empty((128, size), rates.dtype)
    result, weight = np.zeros((len(t), size), rates.dtype), np.zeros(len(t))
    ticks = np.arange(len(block))
    while ticks[0] <= last.max():
        if ticks[0] > budget:
            return None
        before = state
        for row in block:
            row[:] = spent if cumulative else state
            spent = spent + state / pace if cumulative else spent
            state = np.add.reduceat(jumps * state[sources], into)
        state = np.where(abs(state) < 1e-200, 0, state / state.sum())  # subnormals are slow
        active = np.flatnonzero((first <= ticks[-1]) & (ticks[0] <= last))
        means = due[active, None]
        poisson = np.where(means > 0, poisson_chances(ticks, means), ticks == 0)
        result[active] += poisson @ block
        weight[active] += poisson.sum(1)
        ticks = ticks + len(block)
        if all(
            np.allclose(part(state), part(before), 1e-14, 1e-190) for part in (np.real, np.imag)
        ):
            # The walk has settled, so all later ticks count as one.
            later = 1.0 * (ticks[0] < first)
            beyond = later * (due - ticks[0])
            begun = np.flatnonzero((first <= ticks[0]) & (ticks[0] <= last))
            for extra in range(0, int(last[begun].max(initial=0)) - ticks[0] + 1, len(ticks)):
                poisson = poisson_chances(ticks + extra, due[begun, None])
                later[begun] += poisson.sum(1)
                beyond[begun] += poisson @ (ticks - ticks[0] + extra)
            result += later[:, None] * (spent if cumulative else state)
            if cumulative:
                result += np.outer(beyond, state / pace)
            weight += later
            break
    result /= weight[:, None]
    return result
