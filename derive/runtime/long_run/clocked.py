"""The kernel of a process with clocks, in numbers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from derive.runtime.laws.clock_law import ClockLaw, fires
from derive.runtime.laws.competing import race
from derive.runtime.long_run.censoring import AFTER_END, BEFORE_START
from derive.runtime.long_run.subordinated import under_clock
from derive.runtime.long_run.table import KernelRow, KernelTable, add_to, markov_kernel
from derive.runtime.process import Number, Process, Reward
from derive.runtime.thresholds import LONGEST_PATH, MOST_PATHS


class Period(NamedTuple):
    """From a regeneration to the next: the time in each state, and where each clock fires."""

    stays: Mapping[int, Number]
    fired: Mapping[tuple[int, int], Number]  # by state and clock


def clock_kernel(
    process: Process, rewards: Sequence[Reward], s: Number = 0, until_failure: bool = False
) -> KernelTable:
    """The kernel of a process with clocks, discounted at the rate s."""
    graph = ClockGraph(process, s, until_failure)
    plain = process._replace(edges=[edge for edge in process.edges if edge.clock is None])
    rows = dict(markov_kernel(plain, rewards, s, until_failure).rows)
    with np.errstate(all="ignore"):
        for state, period in graph.periods():
            row, idle = graph.row(period), graph.idle(state)
            if np.any(idle):
                row = KernelRow(*map(merged_where, [idle] * 3, rows[state], row))
            rows[state] = row
    return KernelTable(process, rewards, rows)


def merged_where(
    mask: Number, chosen: Mapping[int, Number], other: Mapping[int, Number]
) -> dict[int, Number]:
    keys = {**chosen, **other}
    return {key: np.where(mask, chosen.get(key, 0.0), other.get(key, 0.0)) for key in keys}


class ClockGraph:
    """A process's edges, sorted by what they do to the clocks."""

    def __init__(self, process: Process, s: Number, until_failure: bool) -> None:
        self.process, self.s = process, s
        self.ends = set(process.failed if until_failure else ())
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
        self.leaving = [sum([*self.kept[i].values(), *self.exits[i].values()], s) for i in states]

    def arrival(self, state: int) -> int:
        return AFTER_END if state in self.ends else state

    def idle(self, state: int) -> Number:
        """Where none of a state's clocks can fire, so that it behaves as if it had none."""
        mask = True
        for clock in self.branches[state]:
            mask = mask & self.process.laws[clock].never
        return mask

    def regenerations(self) -> Iterator[int]:
        """The states that can be reached with clocks that start afresh."""
        targets: dict[int, list[tuple[int, bool]]] = {BEFORE_START: [(self.process.initial, True)]}
        for edge in self.process.edges:
            fresh = not edge.keeps_age or bool(np.any(self.idle(edge.source)))
            targets.setdefault(edge.source, []).append((edge.target, fresh))
        seen, pending = set(), [BEFORE_START]
        while pending:
            for target, fresh in targets.pop(pending.pop(), ()):
                if target not in self.ends:
                    pending.append(target)
                    if fresh and target not in seen and self.branches[target]:
                        seen.add(target)
                        yield target

    def periods(self) -> Iterator[tuple[int, Period]]:
        alone: dict[int, list[int]] = {}
        for state in self.regenerations():
            clocks = list(self.branches[state])
            if len(clocks) == 1:
                alone.setdefault(clocks[0], []).append(state)
            else:
                yield state, self.by_race(state, clocks)
        for clock, starts in alone.items():
            for group, members, depth in self.chains(starts):
                paths = self.paths(group) if depth < LONGEST_PATH else None
                if paths:
                    yield from self.along_paths(clock, paths)
                else:
                    yield from self.by_matrix(
                        self.process.laws[clock], clock, group, members, depth
                    )

    def by_race(self, state: int, clocks: Sequence[int]) -> Period:
        wins, time = race([self.process.laws[c] for c in clocks], self.leaving[state])
        fired = {(state, clock): win for clock, win in zip(clocks, wins, strict=True)}
        return Period({state: time}, fired)

    def chains(self, starts: Iterable[int]) -> Iterable[tuple[list[int], list[int], int]]:
        """Starts that share states under one clock, those states, and the most moves to one."""
        found: dict[int, tuple[list[int], list[int], int]] = {}
        owner: dict[int, int] = {}
        for start in starts:
            group, members, front, depth = [start], {start}, {start}, 0
            while front := {target for state in front for target in self.kept[state]} - members:
                members, depth = members | front, depth + 1
            for other in sorted({owner[state] for state in members if state in owner}):
                more, states, deep = found.pop(other)
                group, members, depth = more + group, members.union(states), max(depth, deep)
            owner.update(dict.fromkeys(members, start))
            found[start] = group, sorted(members), depth
        return found.values()

    def paths(self, starts: Sequence[int]) -> list[tuple[tuple[int, ...], Number]] | None:
        """Each path that keeps the age, with the product of its rates; None if they are many."""
        found: list[tuple[tuple[int, ...], Number]] = [((start,), 1.0) for start in starts]
        for path, weight in found:
            if len(path) > LONGEST_PATH or len(found) > MOST_PATHS + 8 * len(starts):
                return None
            found += [((*path, j), weight * rate) for j, rate in self.kept[path[-1]].items()]
        return found

    def along_paths(
        self, clock: int, paths: Sequence[tuple[tuple[int, ...], Number]]
    ) -> Iterator[tuple[int, Period]]:
        rates = [[self.leaving[state] for state in path] for path, _ in paths]
        values = fires(self.process.laws[clock], *rates, *([0, *each] for each in rates))
        sums: dict[int, tuple[dict[int, Number], dict[int, Number]]] = {}
        for (path, weight), chance, time in zip(paths, values, values[len(paths) :], strict=False):
            stays, fired = sums.setdefault(path[0], ({}, {}))
            add_to(stays, path[-1], weight * time)
            add_to(fired, path[-1], weight * chance)
        for start, (stays, fired) in sums.items():
            yield start, Period(stays, {(state, clock): p for state, p in fired.items()})

    def by_matrix(
        self, law: ClockLaw, clock: int, starts: Sequence[int], members: Sequence[int], depth: int
    ) -> Iterator[tuple[int, Period]]:
        place = {state: i for i, state in enumerate(members)}
        like = sum(self.leaving[state] for state in members) + law.age_at(1.0)
        cells = {(place[i], place[j]): rate for i in members for j, rate in self.kept[i].items()}
        cells |= {(place[i], -1): sum(self.exits[i].values()) for i in members}
        kind = complex if any(map(np.iscomplexobj, cells.values())) else float
        rates = np.zeros((np.size(like), len(members) + 1, len(members) + 1), kind)
        for (i, j), rate in cells.items():
            rates[:, i, j] = rate
        discount = np.broadcast_to(self.s, len(rates))
        found = under_clock(law, rates, discount, [place[start] for start in starts], depth)
        for start, (fired, spent) in zip(starts, found.swapaxes(0, 1), strict=True):
            reached = np.flatnonzero(fired.any(-1) | spent.any(-1)).tolist()
            if not np.ndim(like):
                fired, spent = fired[:, 0], spent[:, 0]
            stays = {members[i]: spent[i] for i in reached}
            yield start, Period(stays, {(members[i], clock): fired[i] for i in reached})

    def row(self, period: Period) -> KernelRow:
        # A stay is infinite only where nothing but the clock ends it, and then adds no move.
        stays = {state: np.where(np.isinf(x), 0.0, x)[()] for state, x in period.stays.items()}
        moves = {AFTER_END: self.s * sum(stays.values())}
        firings = {}
        for state, time in stays.items():
            for target, rate in self.exits[state].items():
                add_to(moves, target, time * rate)
        for (state, clock), chance in period.fired.items():
            for position in self.branches[state][clock]:
                edge = self.process.edges[position]
                firings[position] = chance * edge.weight
                add_to(moves, self.arrival(edge.target), firings[position])
        return KernelRow(moves, period.stays, firings)
