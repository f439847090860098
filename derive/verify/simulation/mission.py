"""Values at a time t and totals over (0, t], from independent runs of that length."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from derive.verify.simulation.batch_stepper import GROUPS, NARROW, WIDTH, BatchStepper, Lanes, Tally
from derive.verify.simulation.chart import NONE, Chart
from derive.verify.simulation.shares import FEW, Shares, Terms, leave_out, seldom


def missions(stepper: BatchStepper, terms: Terms, time: float) -> Iterator[tuple[Shares, Shares]]:
    """Ever better shares at `time`, and on average until then, until the budget ends."""
    chart, budget = stepper.chart, stepper.budget
    tally, at = Tally(chart), Tally(chart)
    ages = bool((terms.edges @ (chart.slot != NONE)).any())
    runs, width, cost = 0, NARROW, 0.0
    while True:
        wanted = max(NARROW, 2 * runs)
        while (runs < wanted or budget.spent < budget.events / 100) and width * cost < budget.left:
            before = budget.spent
            lanes = stepper.start(np.full(width, chart.initial), ages)
            ended = stepper.during(lanes, np.full(width, time), tally, budget.at_most)
            if ended is None:
                return
            at.stay(ended, np.ones(width))
            if ages:
                at.count += _firing(chart, ended)
            runs, cost = runs + width, (budget.spent - before) / width
            width = max(NARROW, min(WIDTH, runs, int(budget.left / cost / GROUPS) * GROUPS))
        yield _at(chart, terms, at, runs, time), _until(chart, terms, tally, runs, time)
        if runs < wanted:
            return


def _firing(chart: Chart, lanes: Lanes) -> NDArray:
    """By edge and group, the rate at which clocks fire the edge, summed over the lanes."""
    assert lanes.age is not None
    hazards = np.zeros((len(chart.clock) + 1, chart.size, GROUPS))
    for slot, clocks in enumerate(chart.clock[:, lanes.state]):
        for clock in np.unique(clocks[clocks != NONE]):
            which = clocks == clock
            hazard = chart.laws[clock].hazard(lanes.age[slot, which])
            np.add.at(hazards[slot], (lanes.state[which], lanes.group[which]), hazard)
    return hazards[chart.slot, chart.source] * chart.weight[:, None]


def _at(chart: Chart, terms: Terms, at: Tally, runs: int, time: float) -> Shares:
    flow = at.count + at.time[chart.source] * (chart.weight * (chart.slot == NONE))[:, None]
    values = terms.inside(leave_out(at.time), leave_out(flow)) / leave_out(at.time.sum(axis=0))
    states = chart.reached * float(time > 0)
    rare = states[chart.source] * ((flow > 0).sum(axis=1) < FEW)
    more = terms.inside(states, rare * chart.pace)
    more = np.where(terms.is_time, more > 0, more)
    return Shares(values, more / runs, (terms.outside(states) > 0) / runs, np.zeros(len(more)))


def _until(chart: Chart, terms: Terms, tally: Tally, runs: int, time: float) -> Shares:
    nothing = np.zeros(len(terms.terms))
    if not time:
        return Shares(np.zeros((len(nothing), GROUPS + 1)), nothing, nothing, nothing)
    values = terms.inside(leave_out(tally.time), leave_out(tally.count))
    values /= leave_out(tally.time.sum(axis=0))
    # A run that enters a state seldom seen may stay among such states until the end.
    states, edges = seldom(chart, tally.count)
    states &= tally.time.sum(axis=1) < FEW * time
    more = terms.inside(states * 1.0, edges * (1 / time + states[chart.source] * chart.pace))
    more = np.where(terms.is_time, more > 0, more)
    return Shares(values, more / runs, (terms.outside(states * 1.0) > 0) / runs, nothing)
