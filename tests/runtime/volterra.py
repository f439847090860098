"""Values in time by stepping the Markov renewal equation on a grid, with Romberg's extrapolation.

A clock is a frozen SciPy distribution or a fixed time. Every kink must lie on the grid.
"""

import numpy as np
from scipy.linalg import expm


def volterra(process, reward, end, steps, cumulative=False):
    """The curve at `linspace(0, end, steps + 1)`."""
    table = [stepped(process, reward, end, steps * k, cumulative)[::k] for k in (1, 2, 4)]
    for factor in (4, 16):
        table = [(factor * b - a) / (factor - 1) for a, b in zip(table, table[1:], strict=False)]
    return table[0]


def stepped(process, reward, end, steps, cumulative):
    n, h = process.size, end / steps
    ages = np.arange(2 * steps + 1) * h / 2  # the grid and its midpoints
    kept = np.zeros((n, n))
    for edge in process.edges:
        if edge.clock is None:
            kept[edge.source, edge.source] -= edge.weight
            kept[edge.source, edge.target] += edge.weight * edge.keeps_age
    moved, half = [np.eye(n)], expm(kept * h / 2)
    for _ in ages[1:]:
        moved.append(moved[-1] @ half)
    moved = np.array(moved)

    def survival(clock, side):
        law = process.laws[clock]
        return ages + side * 1e-11 < law if np.isscalar(law) else law.sf(ages)

    def present(state, side, but=None):
        clocks = {edge.clock for edge in process.edges if edge.source == state} - {None, but}
        alive = np.prod([np.ones(len(ages)), *(survival(c, side) for c in clocks)], 0)
        return moved[:, :, state] * alive[:, None]

    # The last column holds the reward; sides are the limits from the left and from the right.
    flows, atoms = np.zeros((2, 2, len(ages), n, n + 1))
    for k, side in enumerate((-1, 1)):
        for state, value in reward.states.items():
            flows[k, :, :, n] += value * present(state, side)
        for position, edge in enumerate(process.edges):
            into = np.eye(n + 1)[edge.target] * (not edge.keeps_age)
            into[n] = reward.edges.get(position, 0)
            flow = edge.weight * present(edge.source, side, edge.clock)[:, :, None] * into
            law = None if edge.clock is None else process.laws[edge.clock]
            if law is None:
                flows[k] += flow
            elif np.isscalar(law):
                atoms[k] += flow * np.isclose(ages, law)[:, None, None]
            else:
                flows[k] += flow * law.pdf(np.maximum(ages + side * 1e-13, 0))[:, None, None]
    cells, atoms = h * flows[1, 1::2], atoms[0, ::2]
    left, right = flows[:, ::2, :, n]
    if cumulative:
        right = np.cumsum(atoms[:, :, n] + np.vstack([np.zeros(n), cells[:, :, n]]), 0)
        left = right - atoms[:, :, n]
    left[0] = 0
    fixed = np.flatnonzero(atoms.any((1, 2)))
    cells, atoms = cells[:, :, :n].transpose(1, 0, 2).copy() / 2, atoms[:, :, :n]
    implicit = np.linalg.inv(np.eye(n) - cells[:, 0])
    for m in range(1, steps + 1):
        past = right[m - 1 :: -1].copy()
        past[1:] += left[m - 1 : 0 : -1]
        known = cells[:, :m].reshape(n, -1) @ past.ravel()
        jump = right[m] - left[m]
        for k in fixed[fixed <= m]:
            known += atoms[k] @ left[m - k]
            jump += atoms[k] @ (right[m - k] - left[m - k])
        left[m] = implicit @ (left[m] + known)
        right[m] = left[m] + jump
    return right[:, process.initial]
