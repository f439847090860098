"""A model whose clocks overlap, in numbers, and the entries through which its process passes.

An *entry* is a state together with the clocks that have an age as it is entered. From an entry,
the running clocks age side by side while rates move the process along a chain of states. This
*ray* ends, in another entry, when a clock fires, starts, stops or pauses.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from derive.runtime.accuracy import warn_inexact
from derive.runtime.process import Reward
from derive.runtime.two_ages.meshes import ClockScales

# A state, and the clocks that have an age there, in rising order.
Entry = tuple[int, tuple[int, ...]]


class Arrow(NamedTuple):
    """A transition. A clock runs in each state that has an arrow fired by it."""

    source: int
    target: int
    weight: float  # a rate, or the probability of this branch when the clock fires
    clock: int | None = None  # a position in `Diagram.laws`
    kept: tuple[int, ...] = ()  # the clocks that keep their age


class Diagram(NamedTuple):
    """A model at given parameters. Its states are numbered from 0 to `size` - 1."""

    size: int
    initial: int
    failed: Sequence[int]
    edges: Sequence[Arrow]
    laws: Sequence[Any] = ()


class EntryGraph:
    """The entries that can be reached, each with the chain of states along its ray."""

    def __init__(self, diagram: Diagram, rewards: Sequence[Reward]) -> None:
        self.diagram, self.rewards = diagram, rewards
        self.leaving: list[dict[int, Arrow]] = [{} for _ in range(diagram.size)]
        for position, edge in enumerate(diagram.edges):
            if edge.weight and (edge.clock is None or not np.any(diagram.laws[edge.clock].never)):
                self.leaving[edge.source][position] = edge
        self.running = [
            sorted({edge.clock for edge in edges.values() if edge.clock is not None})
            for edges in self.leaving
        ]
        self.twins = self.twin_clocks()
        self.start: Entry = diagram.initial, ()
        self.chains: dict[Entry, list[int]] = {}
        pending: list[Entry] = [self.start]
        while pending:
            if (entry := pending.pop()) not in self.chains:
                chain = self.chains[entry] = [entry[0]]
                for edge in (edge for state in chain for edge in self.leaving[state].values()):
                    if target := self.following(entry, edge):
                        pending.append(target)
                    elif edge.target not in chain:
                        chain.append(edge.target)
        self.states = sorted({state for chain in self.chains.values() for state in chain})
        self.edges = [edge for state in self.states for edge in self.leaving[state].values()]
        self.aging_on = {edge.clock for edge in self.edges if edge.clock in edge.kept}
        used = {clock for state in self.states for clock in self.running[state]}
        self.clocks = {clock: ClockScales(diagram.laws[clock]) for clock in sorted(used)}

    def twin_clocks(self) -> dict[int, int]:
        """For each smooth clock that always has the age of another, that one. Entries omit it."""
        laws, edges = self.diagram.laws, [x for each in self.leaving for x in each.values()]
        ages_on = {edge.clock for edge in edges if edge.clock in edge.kept}
        used = {clock for clocks in self.running for clock in clocks}
        leaders: dict[tuple, int] = {}
        twins = {}
        for clock in sorted(used, key=lambda c: (not laws[c].breaks, c in ages_on, c)):
            habits = (*(clock in x for x in self.running), *(clock in x.kept for x in edges))
            if leaders.setdefault(habits, clock) != clock and not laws[clock].breaks:
                twins[clock] = leaders[habits]
        return twins

    def holding(self, entry: Entry) -> list[int]:
        """The clocks that have an age along the entry's ray, whether they run or wait."""
        twins = (twin for twin, leader in self.twins.items() if leader in entry[1])
        return sorted({*entry[1], *twins, *self.running[entry[0]]})

    def following(self, entry: Entry, edge: Arrow) -> Entry | None:
        """The entry to which an edge on this entry's ray leads, or None if the ray goes on."""
        running, held = self.running[entry[0]], self.holding(entry)
        kept = [clock for clock in held if clock in edge.kept]
        if edge.clock is None and running and running == self.running[edge.target] and kept == held:
            return None
        return edge.target, tuple(clock for clock in kept if clock not in self.twins)

    def pace(self, state: int) -> float:
        """The sum of the rates out of a state."""
        return sum(edge.weight for edge in self.leaving[state].values() if edge.clock is None)

    def earnings(self, state: int, clock: int | None) -> list[float]:
        """What each reward earns when the clock fires here or, for None, per unit of time."""
        edges = [(k, edge.weight) for k, edge in self.leaving[state].items() if edge.clock == clock]
        return [
            sum(reward.edges.get(k, 0.0) * weight for k, weight in edges)
            + (reward.states.get(state, 0.0) if clock is None else 0.0)
            for reward in self.rewards
        ]

    def warn_of_endless_firing(self, horizon: float = np.inf) -> None:
        """Warn if a clock that ages on may reach the end of its law, with no other to stop it."""
        ends = {clock: scales.end for clock, scales in self.clocks.items() if scales.bounded}

        def stops(other: int, clock: int) -> bool:
            runs = all(other in self.running[x] for x in self.states if clock in self.running[x])
            keeping = (edge for edge in self.edges if clock in edge.kept)
            lasts = all(other in edge.kept and edge.clock != other for edge in keeping)
            return ends[other] < ends[clock] and runs and lasts

        for clock in (clock for clock in ends if clock in self.aging_on):
            if ends[clock] <= horizon and not any(stops(other, clock) for other in ends):
                warn_inexact("a clock that keeps its age may reach its end, and fire without end")

    def companions(self, clock: int) -> tuple[set[int], float]:
        """The other clocks that run beside this one, and the fastest pace of those states."""
        states = [state for state in self.states if clock in self.running[state]]
        others = {other for state in states for other in self.running[state]} - {clock}
        return others, max(map(self.pace, states))


def stopped_at_failure(
    diagram: Diagram,
    rewards: Sequence[Reward],
) -> tuple[Diagram, list[Reward]]:
    """The process that stays for good in the first failed state, and earns nothing there."""
    failed = set(diagram.failed)
    edges = [
        edge._replace(weight=edge.weight * (edge.source not in failed), kept=())
        if failed & {edge.source, edge.target}
        else edge
        for edge in diagram.edges
    ]
    alive = [{k: x for k, x in reward.states.items() if k not in failed} for reward in rewards]
    return diagram._replace(edges=edges), [*map(Reward, alive, (x.edges for x in rewards))]
