"""State probabilities of a large, sparse Markov chain, one tick of a Poisson clock at a time."""

from __future__ import annotations

import numpy as np


def sparse_occupancy(
    rates: np.ndarray, start: int, t: np.ndarray, cumulative: bool
) -> np.ndarray | None:
    """As `occupancy` for one chain, or None where squaring the dense matrix costs less."""
    from scipy.sparse import csr_array, diags_array
    from scipy.special import gammaln, pdtrc, xlogy

    size, leaving = len(rates), rates.sum(1)
    pace = 1.02 * leaving.real.max() or 1.0  # faster than any state, so that the walk can settle
    jumps = csr_array((csr_array(rates).T + diags_array(pace - leaving)) / pace)
    due = pace * t
    first, last = due - 12 * np.sqrt(due), due + 12 * np.sqrt(due) + min(size, 200)
    budget = size**3 / (size + jumps.nnz + 1e4)  # the ticks that the squarings would cost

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
            spent, state = spent + state / pace if cumulative else spent, jumps @ state
        state = np.where(abs(state) < 1e-200, 0, state / state.sum())  # subnormals are slow
        active = np.flatnonzero((first <= ticks[-1]) & (ticks[0] <= last))
        poisson = np.exp(xlogy(ticks, due[active, None]) - due[active, None] - gammaln(ticks + 1))
        result[active] += poisson @ block
        weight[active] += poisson.sum(1)
        ticks = ticks + len(block)
        if all(
            np.allclose(part(state), part(before), 1e-14, 1e-190) for part in (np.real, np.imag)
        ):
            later = pdtrc(ticks[0] - 1, due)
            result += later[:, None] * (spent if cumulative else state)
            if cumulative:
                result += np.outer(due * later - ticks[0] * pdtrc(ticks[0], due), state / pace)
            weight += later
            break
    result /= weight[:, None]
    return result
