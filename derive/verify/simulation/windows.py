"""The long run of a process that never, or too seldom, starts afresh.

Lanes run from the initial state through windows of time, each twice as long as the last. Only the
latest window counts, and its change from the one before is taken as a bound on the start-up bias.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from derive.verify.simulation.batch_stepper import GROUPS, NARROW, WIDTH, BatchStepper, Tally
from derive.verify.simulation.chart import NONE
from derive.verify.simulation.shares import Shares, Terms, leave_out, seldom

MOST_WINDOWS = 100  # lanes that have all come to rest spend next to no events


def by_windows(stepper: BatchStepper, terms: Terms) -> Iterator[Shares]:
    """Ever better shares, until the budget ends."""
    chart, budget = stepper.chart, stepper.budget
    times = [law.scale for law in chart.laws if law.scale < math.inf]
    stays = chart.stay[chart.reached & np.isfinite(chart.stay)]
    span = 4 * stays.min() if stays.size else 1.0
    # Where runs may end in different ways or phases, only more lanes narrow the interval.
    parting = chart.classes.max() > 0 or chart.traps.any()
    width = 4 * NARROW
    if parting or not chart.faithful:
        width = max(width, min(8 * WIDTH, int(budget.events / (400 if parting else 2000))))
    lanes = stepper.start(np.full(GROUPS * math.ceil(width / GROUPS), chart.initial))
    transient = chart.reached & (chart.classes == NONE) & ~chart.traps
    # A state that was seldom seen may hold a run for as long as its slowest way out.
    slowest = np.zeros(chart.size)
    np.maximum.at(slowest, chart.source[chart.live], 1 / chart.pace[chart.live])
    resting = (slowest == 0) | chart.traps
    earlier: tuple[NDArray, NDArray] | None = None
    for _ in range(MOST_WINDOWS):
        tally, before = Tally(chart), budget.spent
        # Windows of unequal length wash out the phase of a periodic process.
        spans = span * stepper.rng.uniform(0.5, 1.5, len(lanes))
        moved = stepper.during(lanes, spans, tally, budget.left)
        if moved is None:
            return
        lanes, total = moved, leave_out(tally.time.sum(axis=0))
        by_state = leave_out(tally.time) / total
        values = terms.inside(by_state, leave_out(tally.count) / total)

        states, edges = seldom(chart, tally.count)
        stays = np.where(resting | parting, span, slowest) * states / total[0]
        more = terms.inside(
            stays, np.where(edges, 1 / total[0] + stays[chart.source] * chart.pace, 0)
        )
        slack = np.full(len(values), math.inf)
        if earlier and span >= 4 * max(times, default=0) and not _drifts(earlier[0], by_state):
            # Time in a transient state will be spent elsewhere in the end.
            passing = by_state[transient, 0].sum()
            most = np.where(terms.is_time, 1, terms.edges @ chart.pace)
            slack = abs(values[:, 0] - earlier[1]) + passing * most
        varies = terms.inside(chart.reached * 1.0, chart.live * 1.0) > 0
        varies &= terms.outside(chart.reached * 1.0) > 0
        yield Shares(values, more, terms.outside(stays), np.where(varies, slack, 0))
        earlier, span = (by_state, values[:, 0]), 2 * span
        if 2 * (budget.spent - before) > budget.left:
            return


def _drifts(before: NDArray, after: NDArray) -> bool:
    """Whether some state's share has grown by over a tenth, and beyond doubt."""
    change = after - before
    noise = math.sqrt(GROUPS) * change[:, 1:].std(axis=1)
    return bool(((change[:, 0] > 5 * noise) & (change[:, 0] > 0.1 * after[:, 0])).any())
