"""Sparse elimination of states without subtraction, after Grassmann, Taksar and Heyman.

To censor a state is to remove it and send the flow into it on to where it would have led. What
leaves a state is always summed from its moves, and never taken as 1 less its loop. So nothing
cancels, and tiny probabilities keep their digits. Undoing the removals gives each state's weight.
"""

from __future__ import annotations

import heapq
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from derive.runtime.process import AFTER_END, BEFORE_START, Number
from derive.runtime.thresholds import DENSE_FILL


class Removal(NamedTuple):
    state: int
    shares: Mapping[int, Number]  # its weight, per unit of that of each state left in the chain


def censor(moves: dict[int, dict[int, Number]], last: Collection[int] = ()) -> list[Removal]:
    """Remove states from `moves` and reroute their flow, the cheapest first.

    What remains is BEFORE_START, which leads to AFTER_END and to one state of each closed class.
    The states in `last` are those, where they can be. There must be no self-loops or weights of 0.
    """
    sources: dict[int, dict[int, None]] = {state: {} for state in (*moves, AFTER_END)}
    for state, row in moves.items():
        for target in row:
            sources[target][state] = None

    def cost(state: int) -> tuple[bool, int, int]:
        return state in last, len(sources[state]) * len(moves[state]), state

    queue = sorted(cost(state) for state in moves if state != BEFORE_START)
    removals: list[Removal] = []
    while queue:
        _, fill, state = entry = heapq.heappop(queue)
        if not moves.get(state) or entry != cost(state):
            continue
        plain = isinstance(next(iter(moves[state].values())), np.generic | np.ndarray)
        if plain and fill > max(DENSE_FILL, len(moves) ** 2 / 2000):
            return removals + censor_densely(moves, last)
        row = moves.pop(state)
        first, *others = row.values()
        leaving = sum(others, first)
        shares = {source: moves[source].pop(state) / leaving for source in sources.pop(state)}
        for target in row:
            del sources[target][state]
        for source, share in shares.items():
            rerouted = moves[source]
            for target, weight in row.items():
                if target in rerouted:
                    rerouted[target] = rerouted[target] + share * weight
                elif target != source:
                    rerouted[target] = share * weight
                    sources[target][source] = None
        for neighbour in {*shares, *row} - {BEFORE_START, AFTER_END}:
            heapq.heappush(queue, cost(neighbour))
        removals.append(Removal(state, shares))
    return removals


def censor_densely(
    moves: dict[int, dict[int, Number]], last: Collection[int] = ()
) -> list[Removal]:
    """The same on a matrix, once rerouting has joined most states to most others."""
    states = sorted((state for state in moves if state != BEFORE_START), key=last.__contains__)
    states += [BEFORE_START, AFTER_END]
    place = {state: k for k, state in enumerate(states)}
    cells = [(place[i], place[j], weight) for i, row in moves.items() for j, weight in row.items()]
    points = np.broadcast_shapes(*{np.shape(weight) for _, _, weight in cells})
    if points and points[0] * len(states) ** 2 > 2**24:
        raise MemoryError("too many points at once")
    kind = np.result_type(*{weight.dtype for _, _, weight in cells})
    matrix = np.zeros((*points, len(states), len(states)), kind)
    for i, j, weight in cells:
        matrix[..., i, j] = weight

    def rerouted(flows: Number, k: int) -> Number:
        """Row k beyond the diagonal. In Crout's order, it is formed only when its turn comes."""
        through = flows[..., k, None, :k] @ flows[..., :k, k + 1 :]
        return flows[..., k, k + 1 :] + through[..., 0, :]

    def by_state(row: Number, k: int) -> dict[int, Number]:
        nonzero = np.flatnonzero(np.atleast_2d(row).any(0))
        return dict(zip([states[k + 1 + j] for j in nonzero], row.T[nonzero], strict=True))

    removals: list[Removal] = []
    while states[k := len(removals)] != BEFORE_START:
        row = rerouted(matrix, k)
        if row.any():
            shares = rerouted(matrix.swapaxes(-1, -2), k) / row.sum(-1)[..., None]
            matrix[..., k, k + 1 :], matrix[..., k + 1 :, k] = row, shares
            removals.append(Removal(states[k], by_state(shares, k)))
        else:  # the last of a closed class stays, behind all others
            order = [*range(k), *range(k + 1, len(states)), k]
            matrix, states = matrix[..., order, :][..., order], [states[i] for i in order]
    moves[BEFORE_START] = by_state(rerouted(matrix, k), k)
    return removals


def visit_weights(
    removals: list[Removal], seeds: Mapping[int, Number]
) -> dict[int, dict[int, Number]]:
    """For each seed, the weights of the states that it feeds. No two seeds may feed one state."""
    weights = {seed: {seed: weight} for seed, weight in seeds.items()}
    fed_by = dict(weights)
    for state, shares in reversed(removals):
        sources = [source for source in shares if source in fed_by]
        if sources:
            known = fed_by[state] = fed_by[sources[0]]
            first, *others = (known[source] * shares[source] for source in sources)
            known[state] = sum(others, first)
    return weights
