"""The regenerative states of a process with clocks, and the states that each period runs through.

A process regenerates where all its clocks start afresh: its future then depends on the state alone.
Until the next such point, one clock may keep its age while rates move the process on. This is a
Markov regenerative process, and both the long run and the values in time are solved from it.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from derive.runtime.process import AFTER_END, Number, Process, add_to


class PeriodGraph:
    """A process's edges by state, sorted by what they do to the clocks."""

    def __init__(self, process: Process, until_failure: bool = False) -> None:
        self.process, self.ends = process, set(process.failed if until_failure else ())
        states = range(process.size)
        self.kept: list[dict[int, Number]] = [{} for _ in states]  # rates that keep the age
        self.exits: list[dict[int, Number]] = [{} for _ in states]  # all the other rates
        self.branches: list[dict[int, list[int]]] = [{} for _ in states]  # edges by clock
        for position, edge in enumerate(process.edges):
            if edge.clock is not None:
                self.branches[edge.source].setdefault(edge.clock, []).append(position)
            elif not edge.keeps_age or edge.target in self.ends:
                add_to(self.exits[edge.source], self.arrival(edge.target), edge.weight)
            elif edge.target != edge.source:
                add_to(self.kept[edge.source], edge.target, edge.weight)

    def arrival(self, state: int) -> int:
        return AFTER_END if state in self.ends else state

    def starts(self, ageless: Collection[int] = ()) -> list[int]:
        """The regenerative states that can be reached, the nearest first.

        From an `ageless` state, every move counts as a regeneration.
        """
        edges, reached = self.process.edges, [self.process.initial]
        seen, found = set(reached), dict.fromkeys(reached)
        for state in (state for state in reached if state not in self.ends):
            fired = [edges[k].target for each in self.branches[state].values() for k in each]
            fresh = [*fired, *(target for target in self.exits[state] if target != AFTER_END)]
            found |= dict.fromkeys([*fresh, *self.kept[state]] if state in ageless else fresh)
            reached += sorted({*fresh, *self.kept[state]} - seen)
            seen.update(fresh, self.kept[state])
        return [state for state in found if state not in self.ends]

    def chain(self, start: int) -> tuple[list[int], int]:
        """The states of the period from `start`, that one first, and the most moves to one."""
        members, front, depth = {start: None}, {start}, 0
        while front := {j for state in front for j in self.kept[state] if j not in members}:
            members |= dict.fromkeys(sorted(front))
            depth += 1
        return list(members), depth

    def rate_matrix(self, members: Sequence[int], points: int = 1) -> np.ndarray:
        """By point, the rates among a chain's states and to a last one that ends the period."""
        place = {state: i for i, state in enumerate(members)}
        cells = {(place[i], place[j]): rate for i in members for j, rate in self.kept[i].items()}
        cells |= {(place[i], -1): sum(self.exits[i].values()) for i in members}
        kind = complex if any(map(np.iscomplexobj, cells.values())) else float
        rates = np.zeros((points, len(members) + 1, len(members) + 1), kind)
        for (i, j), rate in cells.items():
            rates[:, i, j] = rate
        return rates
