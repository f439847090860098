"""The variance of the time to failure, from independent lives."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from derive.verify.simulation.batch_stepper import GROUPS, NARROW, WIDTH, BatchStepper, Tally
from derive.verify.simulation.chart import NONE
from derive.verify.simulation.shares import Shares, seldom


def variances(stepper: BatchStepper) -> Iterator[list[Shares]]:
    """Ever better estimates until the budget ends, on a chart that stops at failure."""
    budget, tally = stepper.budget, Tally(stepper.chart)
    sums, centre = np.zeros((3, GROUPS)), None  # of the powers 0, 1 and 2 of life - centre
    width, wanted = NARROW, NARROW
    while True:
        before = budget.spent
        if (lives := _lives(stepper, tally, width)) is None:
            return
        # Measured from a typical life, the squares keep their digits where lives are all alike.
        centre = np.median(lives) if centre is None else centre
        sums += [((lives - centre) ** k).reshape(-1, GROUPS).sum(axis=0) for k in range(3)]
        count, cost = int(sums[0].sum()), (budget.spent - before) / width
        width = min(WIDTH, count)
        last = width * cost > budget.left
        if last or count >= wanted and budget.spent >= budget.events / 100:
            n, first, second = np.hstack([whole := sums.sum(axis=1, keepdims=True), whole - sums])
            values = np.maximum(second - first**2 / n, 0) / (n - 1)
            # A life that takes a path which was seldom seen may differ by a whole mean.
            unseen = seldom(stepper.chart, tally.count)[1].any() * (centre + first[0] / count) ** 2
            yield [Shares(values[None], np.array([unseen / count]), np.zeros(1), np.zeros(1))]
            wanted = 2 * count
        if last:
            return


def _lives(stepper: BatchStepper, tally: Tally, width: int) -> NDArray | None:
    """The length of a life in each lane, or None if the longest would pass the budget."""
    chart, budget = stepper.chart, stepper.budget
    limit, lives, alive = budget.spent + budget.at_most, np.zeros(width), np.arange(width)
    lanes = stepper.start(np.full(width, chart.initial))
    while len(lanes):
        if budget.spent > limit:
            return None
        time, edge = stepper.peek(lanes)
        lives[alive] += time
        tally.passage(lanes, edge)
        stepper.move(lanes, time, edge)
        going = np.flatnonzero(chart.classes.take(lanes.state) == NONE)
        lanes, alive = lanes.take(going), alive[going]
    return lives
