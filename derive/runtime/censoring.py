"""Sparse elimination of states without subtraction, after Grassmann, Taksar and Heyman."""

from __future__ import annotations

import heapq
from collections.abc import Mapping
from typing import NamedTuple

from derive.runtime.process import Number

# Two states beside the model's own: the one before the start, and the one after the end.
BEFORE_START, AFTER_END = -1, -2


class Removal(NamedTuple):
    state: int
    shares: Mapping[int, Number]  # its weight, per unit of that of each state left in the chain


def censor(moves: dict[int, dict[int, Number]]) -> list[Removal]:
    """Remove states from `moves` and reroute their flow, the cheapest first.

    What remains is BEFORE_START, which leads to AFTER_END and to one state of each closed class.
    There must be no self-loops and no weights of 0.
    """
    sources: dict[int, dict[int, None]] = {state: {} for state in (*moves, AFTER_END)}
    for state, row in moves.items():
        for target in row:
            sources[target][state] = None

    def cost(state: int) -> tuple[int, int]:
        return len(sources[state]) * len(moves[state]), state

    queue = sorted(cost(state) for state in moves if state != BEFORE_START)
    removals = []
    while queue:
        _, state = entry = heapq.heappop(queue)
        if not moves.get(state) or entry != cost(state):
            continue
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
