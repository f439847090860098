"""The long run by regenerative simulation, whose independent cycles have no start-up bias.

Each closed class gets a home: a state that is often entered with every clock fresh. Lanes start at
home and always finish the cycle that they are in. Other lanes, from the initial state, find the
chance of ending in each class.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from derive.verify.simulation.batch_stepper import GROUPS, NARROW, WIDTH, BatchStepper, Tally
from derive.verify.simulation.chart import NONE
from derive.verify.simulation.shares import Shares, Terms, leave_out, seldom


def find_homes(stepper: BatchStepper) -> tuple[NDArray, float] | None:
    """A home for each class that has edges, and the events in a cycle; None if there is none."""
    chart = stepper.chart
    inner = chart.live & (chart.classes[chart.source] != NONE)
    fresh = inner & ~chart.keeps.any(axis=0)
    busy, first = np.unique(chart.classes[chart.source[inner]], return_index=True)
    homes = chart.source[inner][first]
    if not np.isin(busy, chart.classes[chart.source[fresh]]).all():
        return None
    if not busy.size:
        return homes, 1
    homes[busy == chart.classes[chart.initial]] = chart.initial
    each = max(16, NARROW // len(busy))
    lanes, steps = stepper.start(np.repeat(homes, each)), 8
    limit = stepper.budget.spent + stepper.budget.left / 2
    while True:
        # The lanes may have far to drift, so a home must prove itself after it is chosen.
        arrives = fresh & np.isin(chart.target, homes)
        visits, passages = np.zeros(len(lanes)), np.zeros(len(fresh))
        for _ in range(steps):
            edge = stepper.step(lanes)
            visits += arrives[edge]
            np.add.at(passages, edge, 1.0)
        if steps > 8 and ((visits > 0).reshape(-1, each).mean(axis=1) >= 0.75).all():
            return homes, steps / visits.reshape(-1, each).mean(axis=1).min()
        steps *= 2
        if stepper.budget.spent + steps * len(lanes) > limit:
            return None
        entries = np.bincount(chart.target, passages * fresh, chart.size)
        ranked = np.argsort(-entries, kind="stable")
        labels, best = np.unique(chart.classes[ranked], return_index=True)
        homes = ranked[best[np.isin(labels, busy)]]


def by_cycles(
    stepper: BatchStepper, terms: Terms, homes: NDArray, cycle: float
) -> Iterator[Shares]:
    """Ever better shares, each from about twice the events of the last, until the budget ends."""
    chart, budget = stepper.chart, stepper.budget
    home = ~chart.keeps.any(axis=0) & np.isin(chart.target, homes)
    tally, ends = Tally(chart), _Ends(stepper)
    width = min(WIDTH, budget.events / (32 * cycle))
    starts = np.repeat(homes, GROUPS * max(1, int(width / GROUPS / max(1, len(homes)))))
    events = min(16 * WIDTH, budget.events / 4)
    while True:
        ends.extend(events)
        lanes = stepper.start(starts)
        for _ in range(int(events / len(lanes)) if len(lanes) else 0):
            stepper.step(lanes, tally)
        before = budget.spent
        unfinished = len(stepper.until(lanes, home, tally, budget.at_most))
        shares = _shares(stepper, terms, tally, ends, home, bool(unfinished))
        yield shares
        room = (budget.left - (budget.spent - before)) / (2 if ends.several else 1)
        if unfinished or ends.open or room < events / 4 or not (len(starts) or ends.several):
            return
        events = min(2 * events, room)


class _Ends:
    """How many runs from the initial state ended in each closed class, by group."""

    def __init__(self, stepper: BatchStepper) -> None:
        self.stepper, self.several = stepper, stepper.chart.classes.max() > 0
        self.counts = np.full(
            (stepper.chart.classes.max() + 1, GROUPS), 0.0 if self.several else 1.0
        )
        self.open = 0  # runs that were cut short

    def extend(self, events: float) -> None:
        if not self.several:
            return
        stepper, chart, budget = self.stepper, self.stepper.chart, self.stepper.budget
        last = chart.classes[chart.target] != NONE
        tally, limit = Tally(chart), budget.spent + events
        width = WIDTH if self.counts.any() and events > 16 * WIDTH else 2 * NARROW
        while budget.spent < limit and not self.open:
            lanes = stepper.start(np.full(width, chart.initial))
            self.open = len(stepper.until(lanes, last, tally, budget.at_most))
        np.add.at(self.counts, chart.classes[chart.target[last]], tally.count[last])


def _shares(
    stepper: BatchStepper, terms: Terms, tally: Tally, ends: _Ends, home: NDArray, unfinished: bool
) -> Shares:
    chart = stepper.chart
    closed = chart.classes != NONE
    absorbing = closed & (np.bincount(chart.source[chart.live], minlength=chart.size) == 0)
    time = leave_out(tally.time + absorbing[:, None])
    spans = np.zeros((len(ends.counts), GROUPS + 1))
    np.add.at(spans, chart.classes[closed], time[closed])
    # What a unit of time in each state is worth: the chance of its class, over the class's time.
    chances = leave_out(ends.counts)
    chances /= np.maximum(chances.sum(axis=0), 1)
    worth = (chances / spans)[chart.classes] * closed[:, None]
    count = leave_out(tally.count)
    values = terms.inside(time * worth, count * worth[chart.source])

    worth = worth[:, 0]
    states, edges = seldom(chart, tally.count)
    states &= closed & ~absorbing
    edges &= closed[chart.source]
    stays = np.where(states, chart.stay, 0) * worth
    more, less = terms.inside(stays, edges * worth[chart.source]), terms.outside(stays)
    starts = chart.target[edges & ~home & (time[chart.source, 0] > 0)]
    if starts.size and chart.faithful and not unfinished:
        # A rare edge may open a long excursion, which only following it can tell.
        probe, each = Tally(chart), max(16, math.ceil(starts.size / GROUPS))
        lanes = stepper.start(np.resize(starts, each * GROUPS))
        unfinished = bool(len(stepper.until(lanes, home, probe, stepper.budget.events / 2)))
        away = probe.time * worth[:, None] / each
        more += terms.inside(away, probe.count * worth[chart.source, None] / each).max(axis=1)
        less += terms.outside(away).max(axis=1)

    inner = chart.live & closed[chart.source]
    slack = np.zeros(len(values))
    if ends.several:  # one more run may end in any class
        rates = count[:, 0] / spans[chart.classes[chart.source], 0]
        most = terms.inside(closed * 1.0, np.where(edges, chart.pace + rates, rates) * inner)
        most = np.where(terms.is_time, most > 0, most)
        runs = ends.counts.sum()
        more += most / max(runs, 1)
        less += (terms.outside(closed * 1.0) > 0) / max(runs, 1)
        slack += most * ends.open / max(runs, 1)
    if unfinished:
        varies = (terms.inside(closed * 1.0, inner * 1.0) > 0) & (terms.outside(closed * 1.0) > 0)
        slack[varies] = math.inf
    return Shares(values, more, less, slack)
