"""The kernel of a process with clocks, in numbers.

Seen only where it regenerates, the process is a Markov chain: the embedded chain. Each row says
where a period leads and how long it spends in each state. A period is integrated in one of three
ways: as a race of clocks, path by path under one clock, or as a matrix where the paths are many.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from derive.runtime.accuracy import weighed
from derive.runtime.laws.clock_law import ClockLaw, fires
from derive.runtime.laws.competing import race
from derive.runtime.long_run.subordinated import under_clock
from derive.runtime.long_run.table import KernelRow, KernelTable, markov_kernel
from derive.runtime.process import AFTER_END, Number, Process, Reward, add_to
from derive.runtime.regeneration import PeriodGraph
from derive.runtime.thresholds import LONG_CHAIN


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
    """The entries of `chosen` at the points of the mask, and those of `other` elsewhere."""
    keys = {**chosen, **other}
    return {key: np.where(mask, chosen.get(key, 0.0), other.get(key, 0.0)) for key in keys}


class ClockGraph(PeriodGraph):
    """Integrates each period over the ages of its clocks, discounted at the rate s."""

    def __init__(self, process: Process, s: Number, until_failure: bool) -> None:
        super().__init__(process, until_failure)
        self.s, rates = s, zip(self.kept, self.exits, strict=True)
        self.leaving = [sum([*kept.values(), *exits.values()], s) for kept, exits in rates]
        # By state and clock: the position, weight and end of each edge that the clock fires.
        self.outcomes: dict[tuple[int, int], list[tuple[int, Number, int]]] = {}
        for position, edge in enumerate(process.edges):
            if edge.clock is not None:
                outcome = position, edge.weight, self.arrival(edge.target)
                self.outcomes.setdefault((edge.source, edge.clock), []).append(outcome)

    def idle(self, state: int) -> Number:
        """Where none of a state's clocks can fire, so that it behaves as if it had none."""
        mask = True
        for clock in self.branches[state]:
            mask = mask & self.process.laws[clock].never
        return mask

    def regenerations(self) -> list[int]:
        """The regenerative states in which a clock runs."""
        idle = {i for i, moves in enumerate(self.kept) if moves and np.any(self.idle(i))}
        return [state for state in self.starts(idle) if self.branches[state]]

    def periods(self) -> Iterator[tuple[int, Period]]:
        """Each regenerative state in which a clock runs, with the period that starts there."""
        alone: dict[int, list[int]] = {}
        for state in self.regenerations():
            clocks = list(self.branches[state])
            if len(clocks) == 1:
                alone.setdefault(clocks[0], []).append(state)
            else:
                yield state, self.by_race(state, clocks)
        for clock, starts in alone.items():
            for group, members, depth in self.chains(starts):
                paths = self.paths(group) if depth < 8 else None
                if paths:
                    yield from self.along_paths(clock, paths)
                else:
                    law = self.process.laws[clock]
                    yield from self.by_matrix(law, clock, group, members, depth)

    def by_race(self, state: int, clocks: Sequence[int]) -> Period:
        wins, time = race([self.process.laws[c] for c in clocks], self.leaving[state])
        fired = {(state, clock): win for clock, win in zip(clocks, wins, strict=True)}
        return Period({state: time}, fired)

    def chains(self, starts: Iterable[int]) -> Iterable[tuple[list[int], list[int], int]]:
        """Group the starts whose periods share states: each group, its states, and their depth."""
        found: dict[int, tuple[list[int], list[int], int]] = {}
        owner: dict[int, int] = {}
        for start in starts:
            if start in owner and found[owner[start]][2] > LONG_CHAIN:
                found[owner[start]][0].append(start)  # a walk from each would be slow
                continue
            states, depth = self.chain(start)
            group, members = [start], set(states)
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
            if len(path) > 8 or len(found) > 60 + 8 * len(starts):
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
            add_to(stays, path[-1], weighed(weight, time)[()])
            add_to(fired, path[-1], weighed(weight, chance)[()])
        for start, (stays, fired) in sums.items():
            yield start, Period(stays, {(state, clock): p for state, p in fired.items()})

    def by_matrix(
        self, law: ClockLaw, clock: int, starts: Sequence[int], members: Sequence[int], depth: int
    ) -> Iterator[tuple[int, Period]]:
        like = sum(self.leaving[state] for state in members) + law.age_at(1.0)
        rates = self.rate_matrix(members, np.size(like))
        discount = np.broadcast_to(self.s, len(rates))
        found = under_clock(law, rates, discount, [*map(members.index, starts)], depth)
        keys = [(state, clock) for state in members]
        for start, (fired, spent) in zip(starts, found.swapaxes(0, 1), strict=True):
            reached = fired.any(-1) | spent.any(-1)
            if not np.ndim(like):
                fired, spent = fired[:, 0], spent[:, 0]
            stays = dict(zip(compress(members, reached.tolist()), spent[reached], strict=True))
            chances = dict(zip(compress(keys, reached.tolist()), fired[reached], strict=True))
            yield start, Period(stays, chances)

    def row(self, period: Period) -> KernelRow:
        """The row of the embedded chain that follows from a period."""
        # A stay is infinite only where nothing but the clock ends it, and then adds no move.
        stays = period.stays
        if not np.isfinite(sum(stays.values())).all():
            stays = {state: np.where(np.isinf(x), 0.0, x)[()] for state, x in stays.items()}
        moves = {AFTER_END: self.s * sum(stays.values())}
        firings = {}
        for state, time in stays.items():
            for target, rate in self.exits[state].items():
                add_to(moves, target, time * rate)
        for key, chance in period.fired.items():
            for position, weight, target in self.outcomes[key]:
                firings[position] = flow = chance * weight
                moves[target] = moves[target] + flow if target in moves else flow
        return KernelRow(moves, period.stays, firings)
