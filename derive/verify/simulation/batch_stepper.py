"""Replications side by side, one in each lane of an array. A step is one event in every lane."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from derive.errors import ModelError
from derive.verify.simulation.chart import NONE, Chart
from derive.verify.simulation.residual import residual

GROUPS = 64  # lanes are tallied in this many independent groups, whose spread gives the interval
WIDTH = 8192  # lanes at once: enough to hide Python, and few enough to stay in the cache
NARROW = 512  # a step costs about this many events, however few its lanes
AT_ONCE = 1e-13  # times this close, relatively, differ by rounding alone


@dataclass
class EventBudget:
    events: float
    spent: int = 0

    @property
    def left(self) -> float:
        return self.events - self.spent

    @property
    def at_most(self) -> float:
        """The events allowed for finishing the runs under way. Dropping long runs is a bias."""
        return max(self.left, 0) + self.events / 2


@dataclass
class Lanes:
    """The present of many replications, one in each lane. `group` says where each is tallied."""

    state: NDArray
    due: NDArray  # [slot, lane]: the time until the clock fires; infinite where none runs
    group: NDArray
    age: NDArray | None = None  # [slot, lane], where hazards are wanted or clocks resume

    def __len__(self) -> int:
        return len(self.state)

    def take(self, which: NDArray) -> Lanes:
        age = None if self.age is None else self.age.take(which, 1)
        return Lanes(self.state.take(which), self.due.take(which, 1), self.group.take(which), age)


class Tally:
    """The time in each state and the passages of each edge, by group."""

    def __init__(self, chart: Chart) -> None:
        self._time = np.zeros(chart.size * GROUPS)
        self._count = np.zeros(len(chart.source) * GROUPS)
        self.time = self._time.reshape(-1, GROUPS)
        self.count = self._count.reshape(-1, GROUPS)

    def stay(self, lanes: Lanes, time: NDArray) -> None:
        np.add.at(self._time, lanes.state * GROUPS + lanes.group, time)

    def passage(self, lanes: Lanes, edge: NDArray) -> None:
        np.add.at(self._count, edge * GROUPS + lanes.group, 1.0)


class BatchStepper:
    """Moves lanes through a chart, and charges each event to a budget."""

    def __init__(self, chart: Chart, rng: Generator, budget: EventBudget) -> None:
        self.chart, self.rng, self.budget = chart, rng, budget
        with np.errstate(divide="ignore"):
            self.wait = 1 / chart.rate
        self.has_rates = bool(chart.rate.any())
        self.first, self.choices, self.cut, self.picks = _alias_tables(chart)
        self.branches = bool((self.choices > 1).any())
        self.a = chart.of_clocks(lambda law: law.a, math.inf)
        self.b = chart.of_clocks(lambda law: law.b, 0)
        self.draws = list(dict.fromkeys([None, *(law.draw for law in chart.laws)]))
        self.family = chart.of_clocks(lambda law: self.draws.index(law.draw), 0).astype(np.int16)
        self.families = [np.unique(row[row > 0]).tolist() for row in self.family]
        self.drawn = np.where(chart.keeps, 0, self.family[:, chart.target]).astype(np.int16)
        self.kept: list[bool] = [bool(row.any()) for row in chart.keeps]
        self.runs = chart.clock != NONE
        # Across these edges the time that is left just runs down.
        self.runs_on = chart.keeps & ~chart.resumed & self.runs[:, chart.target]
        slots, edges = np.nonzero(chart.resumed)
        resuming = np.unique(chart.clock[slots, chart.target[edges]]).tolist()
        self.residuals = {clock: residual(chart.laws[clock]) for clock in resuming}
        self.fixed: NDArray = (self.family == 0) & np.isfinite(self.a)
        self.may_tie = bool((self.fixed.sum(axis=0) > 1).any())

    def start(self, states: NDArray, ages: bool = False) -> Lanes:
        """A lane in each of `states`, with fresh clocks. Groups take the lanes in turn."""
        due = self.a.take(states, 1)
        for slot, row in enumerate(due):
            self._wind(slot, row, states, self.family[slot].take(states))
        age = np.zeros_like(due) if ages or self.residuals else None
        return Lanes(states, due, np.arange(len(states)) % GROUPS, age)

    def peek(self, lanes: Lanes) -> tuple[NDArray, NDArray]:
        """The time to each lane's next event, and its edge, which is arbitrary if none comes."""
        size, states = len(lanes), self.chart.size
        self.budget.spent += max(size, NARROW)
        if self.has_rates:
            time = self.rng.standard_exponential(size)
            time *= self.wait.take(lanes.state)
        else:
            time = np.full(size, math.inf)
        race = lanes.state
        if len(lanes.due):
            winner = np.zeros(size, np.intp)
            for slot, due in enumerate(lanes.due, 1):
                np.maximum(winner, (due < time) * (slot * states), out=winner)
                np.minimum(time, due, out=time)
            race = race + winner
        if self.may_tie:
            self._refuse_ties(lanes, time)
        if not self.branches:
            return time, self.picks.take(2 * self.first.take(race))
        spot = self.rng.random(size)
        spot *= self.choices.take(race)
        cell = spot.astype(np.intp)
        spot -= cell
        cell += self.first.take(race)
        return time, self.picks.take(2 * cell + (spot >= self.cut.take(cell)))

    def move(self, lanes: Lanes, time: NDArray, edge: NDArray) -> None:
        self._grow_older(lanes, time)
        lanes.state = self.chart.target.take(edge)
        for slot, due in enumerate(lanes.due):
            if self.kept[slot]:
                keep = self.runs_on[slot].take(edge)
                due[:] = np.where(keep, due - time, self.a[slot].take(lanes.state))
            else:
                due[:] = self.a[slot].take(lanes.state)
            self._wind(slot, due, lanes.state, self.drawn[slot].take(edge))
        if lanes.age is not None:
            lanes.age[~self.chart.keeps.take(edge, 1)] = 0
            for clock, draw in self.residuals.items():
                which = self.chart.resumed.take(edge, 1)
                which &= self.chart.clock.take(lanes.state, 1) == clock
                lanes.due[which] = draw(self.rng, lanes.age[which])

    def _grow_older(self, lanes: Lanes, time: NDArray) -> None:
        if lanes.age is not None:
            lanes.age += np.where(self.runs.take(lanes.state, 1), time, 0)

    def step(self, lanes: Lanes, tally: Tally | None = None) -> NDArray:
        """One event in every lane. Returns the edges taken."""
        time, edge = self.peek(lanes)
        if tally:
            tally.stay(lanes, time)
            tally.passage(lanes, edge)
        self.move(lanes, time, edge)
        return edge

    def until(self, lanes: Lanes, last: NDArray, tally: Tally | None, events: float) -> Lanes:
        """Move each lane until it has taken an edge in `last`. Returns those that have not."""
        limit = self.budget.spent + events
        while len(lanes) and self.budget.spent < limit:
            going = ~last.take(self.step(lanes, tally))
            if not going.all():
                lanes = lanes.take(np.flatnonzero(going))
        return lanes

    def during(self, lanes: Lanes, span: NDArray, tally: Tally, events: float) -> Lanes | None:
        """The lanes after each has run for its `span`; None if that takes over `events`."""
        limit, done = self.budget.spent + events, []
        # An event at the very end counts, since curves are right-continuous.
        span = span * (1 + 10 * AT_ONCE)
        while len(lanes):
            if self.budget.spent > limit:
                return None
            time, edge = self.peek(lanes)
            tally.stay(lanes, np.minimum(time, span))
            if (over := time > span).any():
                ends, going = np.flatnonzero(over), np.flatnonzero(~over)
                done.append(ended := lanes.take(ends))
                ended.due -= span[ends]
                self._grow_older(ended, span[ends])
                lanes, time, edge, span = lanes.take(going), time[going], edge[going], span[going]
            tally.passage(lanes, edge)
            self.move(lanes, time, edge)
            span = span - time
        ages = [part.age for part in done if part.age is not None]
        return Lanes(
            np.concatenate([part.state for part in done]),
            np.hstack([part.due for part in done]),
            np.concatenate([part.group for part in done]),
            np.hstack(ages) if ages else None,
        )

    def _wind(self, slot: int, due: NDArray, states: NDArray, family: NDArray) -> None:
        """Draw a new time into `due` for each lane whose random clock in this slot starts."""
        for code in self.families[slot]:
            which = np.flatnonzero(family == code)
            at, draw = states.take(which), self.draws[code]
            assert draw is not None
            due[which] = draw(self.rng, self.a[slot].take(at), self.b[slot].take(at))

    def _refuse_ties(self, lanes: Lanes, time: NDArray) -> None:
        close = lanes.due - time <= AT_ONCE * self.a.take(lanes.state, 1)
        firing = close & self.fixed.take(lanes.state, 1)
        if (tied := np.flatnonzero(firing.sum(axis=0) > 1)).size:
            chart, state = self.chart, lanes.state[tied[0]]
            one, other = (
                chart.names[k] for k in sorted(chart.clock[firing[:, tied[0]], state])[:2]
            )
            where = chart.model.states[state]
            message = (
                f"the clocks `{one}` and `{other}` fire at once in `{where.name}`. "
                "Give them times that cannot coincide."
            )
            raise ModelError(chart.model.fault(message, where.line))


def _alias_tables(chart: Chart) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """Walker's tables, which pick an edge in constant time once a state's rates or a clock win.

    The race `state + size*(slot + 1)` has `choices` cells from `first`. A cell has two edges in
    `picks`, of which the first is taken with the probability `cut`.
    """
    races: dict[int, list[int]] = {}
    for edge in np.flatnonzero(chart.weight > 0).tolist():
        race = chart.source[edge] + chart.size * (chart.slot[edge] - NONE)
        races.setdefault(race, []).append(edge)
    first = np.zeros(chart.size * (len(chart.clock) + 1), np.intp)
    choices = np.ones(len(first))
    cuts, picks = [1.0], [0, 0]  # cell 0 is for lanes that never move again
    for race, edges in races.items():
        first[race], choices[race] = len(cuts), len(edges)
        cut = (chart.weight[edges] * (len(edges) / chart.weight[edges].sum())).tolist()
        alias = list(edges)
        small = [k for k, x in enumerate(cut) if x < 1]
        large = [k for k, x in enumerate(cut) if x >= 1]
        while small and large:
            k = small.pop()
            alias[k] = edges[large[-1]]
            cut[large[-1]] -= 1 - cut[k]
            if cut[large[-1]] < 1:
                small.append(large.pop())
        cuts += cut
        picks += [edge for pair in zip(edges, alias, strict=True) for edge in pair]
    return first, choices, np.array(cuts), np.array(picks, np.intp)
