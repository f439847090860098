"""Values in time of a large, sparse Markov chain, by uniformization (Jensen's method).

The chain jumps at the ticks of a Poisson process that is faster than any of its rates. The
probabilities at t are those after n ticks, weighted by the chance of n ticks by t.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from derive.runtime.exponential import poisson_chances
from derive.runtime.process import Number


def sparse_occupancy(
    rates: np.ndarray, start: int, t: np.ndarray, cumulative: bool
) -> np.ndarray | None:
    """As `occupancy` for one chain, or None where squaring the dense matrix costs less."""
    size, leaving = len(rates), rates.sum(1)
    pace = 1.02 * leaving.real.max() or 1.0  # faster than any state, so that the walk can settle
    targets, sources = np.nonzero((rates != 0).T | np.eye(size, dtype=bool))
    jumps = (rates[sources, targets] + (sources == targets) * (pace - leaving[sources])) / pace
    into = np.searchsorted(targets, np.arange(size))
    budget = size**3 / (size + len(jumps) + 1e4)  # the ticks that the squarings would cost
    state = np.eye(1, size, start, rates.dtype)[0]

    def tick(state: np.ndarray) -> np.ndarray:
        return np.add.reduceat(jumps * state[sources], into)

    found = uniformized(tick, state, pace * t, lambda state: state, budget)
    return None if found is None else found[1] / pace if cumulative else found[0]


def uniformized(
    tick: Callable[[np.ndarray], np.ndarray],
    state: np.ndarray,
    due: np.ndarray,
    observe: Callable[[np.ndarray], np.ndarray],
    budget: float,
    loss: Callable[[np.ndarray], Number] = lambda state: 0.0,
) -> tuple[np.ndarray, np.ndarray] | None:
    """What is observed when so many ticks are `due`, and its total; None past the `budget`.

    `loss` is the chance that the next tick ends the process. The `state` is kept at a sum of 1.
    """
    seen = observe(state)
    block = np.empty((64, 2, len(seen)), seen.dtype)
    results, weight = np.zeros((len(due), 2, len(seen)), seen.dtype), np.zeros(len(due))
    ticks, alive, spent, late = np.arange(len(block)), 1.0, 0 * seen, None
    while ticks[0] <= (last := due + 12 * np.sqrt(due) + min(len(state), 200)).max():
        if ticks[0] > budget and late is None:
            return None
        before = state
        for row in block:
            row[0], row[1] = alive * observe(state), spent
            spent, alive = spent + row[0], alive * (1 - loss(state))
            state = tick(state)
            state *= 1 / state.sum()
        state[abs(state) < 1e-200] = 0  # subnormal numbers are slow
        active = np.flatnonzero((due - 12 * np.sqrt(due) <= ticks[-1]) & (ticks[0] <= last))
        means = due[active, None]
        poisson = np.where(means > 0, poisson_chances(ticks, means), ticks == 0)
        results[active] += np.tensordot(poisson, block, 1)
        weight[active] += poisson.sum(1)
        ticks = ticks + len(block)
        is_same = (np.allclose(x(state), x(before), 1e-13, 1e-190) for x in (np.real, np.imag))
        if late is None and all(is_same):
            # The walk has settled. From the first time that needs no earlier tick, it only decays.
            late = np.maximum(due - (enough := (6 + np.sqrt(36 + ticks[0])) ** 2), 0)[:, None]
            due = np.minimum(due, enough)
    values, totals = (results / weight[:, None, None]).swapaxes(0, 1)
    if late is None:
        return values, totals
    x = loss(state) * late
    mean = np.where(abs(x) < 1e-4, 1 - x / 2 + x * x / 6, -np.expm1(-x) / np.where(x == 0, 1, x))
    return values * np.exp(-x), totals + values * late * mean
