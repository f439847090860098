"""Each result of a large chain, at one point. A reward of None stands for each state in turn."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from derive.runtime.accuracy import warn_inexact
from derive.runtime.in_time.mission import arguments_at, like_points, mission_times, never_rising
from derive.runtime.in_time.uniformization import uniformized
from derive.runtime.process import Number
from derive.runtime.rules.balance import WIDEST_FRONT, Preconditioner, by_distance, krylov
from derive.runtime.rules.chain import RatedChain
from derive.runtime.rules.course import Stay, course_of, remembered

MOST_WORK = 4e10  # ticks times transitions, for a value in time


def per_state(chain: RatedChain, reward: Number, until_failure: bool = False) -> np.ndarray:
    if np.isinf(reward).any():
        raise ValueError("a coefficient in the measure is infinite")
    return np.where(chain.graph.failed & until_failure, 0.0, reward)


def chain_long_run(chain: RatedChain, reward: Number) -> Number:
    course = course_of(chain)
    return (
        course.probabilities()
        if reward is None
        else course.long_run(chain, per_state(chain, reward))
    )


def chain_before_failure(chain: RatedChain, reward: Number) -> Number:
    return course_of(chain, True).total(chain, per_state(chain, reward, True))


def chain_variance(chain: RatedChain, alive: Number) -> Number:
    """Half of E[T^2] is the total, over the life T, of the life that then remains."""
    course, alive = course_of(chain, True), per_state(chain, alive, True)
    mean = course.total(chain, alive)
    if mean == 0 or np.isinf(mean):
        return mean
    first = course.passage()
    later = Stay(course.rates, course.passing, first.times / mean.real)
    half = mean.real * later.mean(chain, alive)
    if np.iscomplexobj(mean):  # the times at which the remaining life is counted move too
        remaining, potential = 0 * alive, first.potential(chain, alive[course.passing])
        remaining[course.passing] = potential[:-1] - potential[-1]
        half += 1j * first.mean(chain, remaining).imag
    return 2 * half - mean**2


def chain_transform(
    chain: RatedChain, reward: Number, s: Number, until_failure: bool = False
) -> Number:
    if s == 0 and reward is not None:
        return course_of(chain, until_failure).total(chain, per_state(chain, reward, until_failure))
    times = np.zeros(chain.graph.size, np.result_type(s, float))
    if s.imag == 0 and s.real >= 0:
        course = course_of(chain, until_failure, s.real)
        times[course.is_end] = np.inf
        if course.passing.size:
            course.passage().balance.check()
            times[course.passing] = course.passage().times
    else:
        rates = chain.matrix(np.array(chain.coefficients, float), until_failure)
        order, width = by_distance(rates)
        times[order] = discounted_times(rates[order][:, order], s, width <= WIDEST_FRONT / 4)
    return times if reward is None else times @ per_state(chain, reward, until_failure)


def discounted_times(rates: Any, s: Number, direct: bool) -> np.ndarray:
    """The transforms of the states' probabilities, where s is no rate of ending."""
    leaving = rates @ np.ones(rates.shape[0]) + s
    jumps = rates.multiply(1 / leaving[:, None]).tocsr()
    inverse, start = Preconditioner(jumps, direct), np.eye(1, len(leaving), dtype=leaving.dtype)[0]

    def apply(v: np.ndarray) -> np.ndarray:
        return (y := inverse.forward(v)) - jumps.T @ y

    flow = 0 * start
    for _ in range(100):
        residual = start - flow + jumps.T @ flow
        if abs(residual).sum() <= 1e-14 * abs(flow).sum():
            break
        flow += inverse.forward(krylov(apply, residual, 1e-8))
    # The residual acts as an error in the chances of the start.
    if not abs(residual).sum() <= 1e-9:
        warn_inexact("the transform of this large chain did not settle at so small an s")
    return flow / leaving


def chain_in_time(
    build: Callable[..., tuple[RatedChain, Number]],
    t: Number,
    arguments: Sequence[Number],
    until_failure: bool = False,
    cumulative: bool = False,
) -> Number:
    """The reward's rate at t, or its total over (0, t], with the points along the last axis."""
    times, values = mission_times(t, arguments), None
    for points in (row for table in like_points(arguments, times.size) for row in table):
        chain, reward = build(*arguments_at(arguments, points[0]))
        found = earned_by(chain, reward, times.ravel()[points], until_failure, cumulative)
        values = np.empty((found.shape[1], times.size), found.dtype) if values is None else values
        values[:, points] = found.T
        if until_failure and not np.iscomplexobj(found):
            values[0, points] = never_rising(times.ravel()[points], values[0, points])
    assert values is not None
    values = values.reshape(-1, *times.shape)
    return values if reward is None else values[0]


def earned_by(
    chain: RatedChain, reward: Number, t: np.ndarray, until_failure: bool, cumulative: bool
) -> np.ndarray:
    """A row for each time. At a few times, one walk for all the states serves every measure."""
    graph, coefficients = chain.graph, np.array(chain.coefficients)
    if np.iscomplexobj(coefficients) or graph.size * (len(t) + 4) > 1e6:
        return walked(chain, reward, t, until_failure)[cumulative]
    key = coefficients.tobytes(), t.tobytes(), until_failure, "in time"
    shares = remembered(graph.courses, key, lambda: walked(chain, None, t, until_failure))[
        cumulative
    ]
    return shares if reward is None else shares @ per_state(chain, reward, until_failure)[:, None]


def walked(
    chain: RatedChain, reward: Number, t: np.ndarray, until_failure: bool
) -> tuple[Any, Any]:
    from scipy import sparse

    rates = chain.matrix(1.0 * np.array(chain.coefficients), until_failure)
    ends = chain.graph.failed & until_failure
    leaving, fatal = rates @ np.ones(len(ends)), rates @ ends
    pace = 1.02 * leaving.real.max() or 1.0  # faster than any state, so that the walk can settle
    jumps = ((rates + sparse.diags(pace - leaving)) @ sparse.diags(~ends / pace)).T.tocsr()
    earned = None if reward is None else per_state(chain, reward, until_failure)
    if ends[0]:
        return (np.zeros((len(t), len(ends) if reward is None else 1)),) * 2

    def observe(state: np.ndarray) -> np.ndarray:
        if earned is None:
            return state
        if not np.iscomplexobj(state):
            return np.array([earned @ state])
        # The state sums to 1. Measured from the likeliest reward, a derivative does not cancel.
        base = earned.real[state.real.argmax()]
        return np.array([earned.real @ state.real + 1j * ((earned - base) @ state).imag])

    def loss(state: np.ndarray) -> Number:
        return fatal @ state / pace if until_failure else 0.0

    start, budget = np.eye(1, len(ends), dtype=jumps.dtype)[0], MOST_WORK / (jumps.nnz + 2e4)
    if (found := uniformized(jumps.dot, start, pace * t, observe, budget, loss)) is None:
        raise ValueError(
            f"t = {t.max():g} is too long beside the quickest rates of this large chain, which has "
            f"not settled by t = {budget / pace:.3g}. Take a shorter time, or the long-run function"
        )
    return found[0], found[1] / pace
