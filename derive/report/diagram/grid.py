"""Move the states on a grid until straight arrows are short, apart, and seldom cross.

This is simulated annealing, with several runs side by side. Costs are whole numbers and the noise
is seeded, so every machine finds the same places.
"""

from __future__ import annotations

from collections.abc import Collection
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from derive.report.diagram.graph import Graph, Points

CROSSING = 260
GRAZING = 300  # an arrow would have to bend around a state
RUNS = 24
MOVES = 900
HEAT = 420


def arrangements(
    graph: Graph, slots: Points, start: Points, pinned: Collection[int] = (), count: int = 5
) -> list[Points]:
    """The best few ways to put the states into `slots`, from the nearest ones to `start`."""
    costs = _Costs(graph, slots)
    size = len(graph.nodes)
    first = np.zeros(size, dtype=int)
    free = np.ones(len(slots), dtype=bool)
    for state in sorted(range(size), key=lambda state: state not in pinned):
        distance = np.round(((slots - start[state]) ** 2).sum(axis=1), 3)
        first[state] = np.argmin(np.where(free, distance, np.inf))
        free[first[state]] = False
    at = np.tile(first, (RUNS, 1))
    movable = [state for state in range(size) if state not in pinned]
    noise = np.random.RandomState(0)  # unlike a Generator's, its stream never changes
    heat = HEAT * np.minimum(np.arange(RUNS)[:, None] + 1, 8) // 8  # some runs stay near the start
    sweeps = min(10 * len(movable), MOVES // min(len(movable), 15))
    for sweep in range(sweeps, -3, -1):
        for state in movable:
            shake = noise.randint(0, 1024, (RUNS, len(slots)), dtype=np.int64)
            shake = shake * heat * max(sweep, 0) // (1024 * sweeps)
            at[:, state] = np.argmin(costs.of_moving(state, at) + shake, axis=1)
    found: dict[bytes, Points] = {}
    for run in np.argsort(costs.total(at), kind="stable"):
        places = slots[at[run]]
        found.setdefault((places - places.min(axis=0)).tobytes(), places)
    return list(found.values())[:count]


class _Costs:
    """Tables over pairs and triples of slots, which lie about one unit apart."""

    def __init__(self, graph: Graph, slots: Points) -> None:
        dx, dy = np.round(slots.T[:, None, :] - slots.T[:, :, None], 3)  # from a to b
        square = dx * dx + dy * dy
        length = np.sqrt(np.maximum(square, 1e-6))
        askew = np.where(dx * dy == 0, 0, np.where(abs(dx) == abs(dy), 6, 14))
        backwards = 5 * (dx < 0) + 4 * (dy > 0) + 3 * (dy != 0)
        self.link = np.round(24 * length + 5 * square + askew + backwards).astype(np.int32)
        self.taken = np.where(square < 0.6, 10**6, np.round(square / len(graph.nodes))).astype(
            np.int32
        )
        cross = np.round(dx[:, :, None] * dy[:, None, :] - dy[:, :, None] * dx[:, None, :], 6)
        dot = np.round(dx[:, :, None] * dx[:, None, :] + dy[:, :, None] * dy[:, None, :], 6)
        self.side = np.sign(cross).astype(np.int8)  # [a, b, c]: which side of ab has c
        between = (dot > 0) & (dot < square[:, :, None] - 1e-3)
        self.grazes = between & (abs(cross) < 0.4 * length[:, :, None])  # [a, b, c]: ab passes c
        cosine = np.round(dot / (length[:, :, None] * length[:, None, :]), 6)
        angle = np.interp(cosine, [-1, 0, 0.71, 0.9, 0.96, 1], [0, 3, 10, 40, 90, 200])
        self.angle = np.floor(angle + 1e-3).astype(np.int16)  # [a, b, c]: at a, between b and c
        self.passes = self.grazes.transpose(0, 2, 1).copy()  # [a, c, b]
        self.corner = self.angle.transpose(1, 2, 0).copy()  # [b, c, a]
        self._around = [_around(graph, state) for state in range(len(graph.nodes))]

    def of_moving(self, state: int, at: NDArray) -> NDArray:
        """For each run and slot, the part of the cost that depends on where this state is."""
        # Each of these has the runs along its last axis, so that the sums add whole blocks.
        near, others, before, after, c, d, a, b, middle, far = (
            at.T[x] for x in self._around[state]
        )
        n, size = near[:, None], len(self.link)

        def rows(table: NDArray, first: NDArray, second: NDArray) -> NDArray:
            return table.reshape(-1, size).take(first * size + second, axis=0)

        def summed(terms: NDArray) -> NDArray:
            return terms.reshape(-1, len(at), size).sum(axis=0, dtype=np.int32)

        cost = summed(self.taken[others]) + summed(self.link[before]) + summed(self.link.T[after])
        cost += GRAZING * (summed(rows(self.grazes, c, d)) + summed(rows(self.passes, n, others)))
        crosses = rows(self.side, n, c) * rows(self.side, n, d) < 0
        crosses &= rows(self.side, c, d) * self.side[c, d, n][..., None] < 0
        cost += CROSSING * summed(crosses)
        return cost + summed(rows(self.corner, a, b)) + summed(rows(self.angle, middle, far))

    def total(self, at: NDArray) -> NDArray:
        """A figure that ranks the runs."""
        runs = np.arange(len(at))
        shares = [self.of_moving(state, at)[runs, at[:, state]] for state in range(at.shape[1])]
        return np.sum(shares, axis=0)


def _around(graph: Graph, state: int) -> list[NDArray]:
    """The states that the cost of one state's place depends on.

    These are its neighbours, all the others, those that link to it and those that it links to.
    Then come the two ends of: the links apart from it, its angles, and its neighbours' other links.
    """
    near = graph.neighbours[state]
    others = [x for x in range(len(graph.nodes)) if x != state]
    before = [a for a, b in graph.links if b == state]
    after = [b for a, b in graph.links if a == state]
    apart = [link for link in graph.links if state not in link]
    onward = [(a, b) for a in near for b in graph.neighbours[a] if b != state]
    pairs = apart, list(combinations(near, 2)), onward
    ends = ([pair[k] for pair in each] for each in pairs for k in (0, 1))
    return [np.array(x, dtype=int) for x in (near, others, before, after, *ends)]
