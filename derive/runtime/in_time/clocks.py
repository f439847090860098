"""Values in time of a process with general clocks, and their derivatives.

The method is numerical inversion of the Laplace transform of the Markov renewal equations:

1. `periods` gives what happens from one regeneration to the next, as curves of the age.
2. `renewal` transforms those curves, and solves the equations at any s.
3. `bromwich` inverts the low frequencies, which is all that a smooth curve has.
4. `delays` adds the high frequencies, where fixed times make kinks and jumps.
5. `band` widens the frequencies until the times that share them are accurate.
6. `small_values` keeps the digits of a value that is far below the rest of its curve.

A curve travels with its derivatives as a *jet*: an array whose first row is the value. The
*variants* of a model are the model itself and then the model with a complex step in each parameter.
An *excess* is an estimated error divided by the error that was aimed at.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from derive.runtime.accuracy import warn_inexact
from derive.runtime.in_time.band import inverted_band
from derive.runtime.in_time.mission import (
    ProcessBuilder,
    arguments_at,
    ended_at_failure,
    like_points,
    mission_times,
    never_rising,
)
from derive.runtime.in_time.periods import firing_share
from derive.runtime.in_time.renewal import RenewalKernel
from derive.runtime.in_time.small_values import SmallValues
from derive.runtime.in_time.tail import single_period
from derive.runtime.process import Number, Process, Reward


def clocks_in_time(
    build: ProcessBuilder,
    t: Number,
    arguments: Sequence[Any],
    until_failure: bool = False,
    cumulative: bool = False,
) -> list[Number]:
    """Each reward's rate at t, or its total over (0, t]."""
    times = mission_times(t, arguments)
    if not times.size:
        return [np.zeros(0) for _ in build(*arguments)[1]]
    values = np.empty((len(build(*arguments_at(arguments, 0))[1]), times.size))
    worst = 0.0
    for points, fixed in fixed_arguments(arguments, times.size):
        process, rewards = ended_at_failure(*build(*fixed)) if until_failure else build(*fixed)
        curves, excess = clock_curves(
            [(process, rewards)], [], times.ravel()[points], cumulative, until_failure
        )
        worst = np.max([worst, excess.max()])
        for value, curve, reward in zip(values, curves[0], rewards, strict=True):
            # Rounding must not take a probability below 0 or above 1.
            rates = [0, *reward.states.values()]
            most = times.ravel()[points] if cumulative else 1
            value[points] = (
                curve if reward.edges else curve.clip(min(rates) * most, max(rates) * most)
            )
            if until_failure and not cumulative:
                value[points] = never_rising(times.ravel()[points], value[points])
    warn_unsettled(worst)
    return list(values.reshape(len(values), *times.shape))


def clocks_time_gradient(
    build: ProcessBuilder,
    t: Number,
    arguments: Sequence[Any],
    wanted: Sequence[int],
    until_failure: bool = False,
    cumulative: bool = False,
) -> list[Number]:
    """The derivatives of the only reward by the arguments at the positions `wanted`."""
    times = mission_times(t, arguments)
    slopes, worst = np.empty((len(wanted), times.size)), 0.0
    for points, fixed in fixed_arguments(arguments, times.size) if slopes.size else ():
        slowest = 1 / max(times.ravel()[points].max(), 1.0)  # the measure of a rate that is 0
        units = np.array([abs(fixed[position]) or slowest for position in wanted])
        models = [build(*fixed)]
        for position, unit in zip(wanted, units, strict=True):
            moved = fixed[position] + (1e-60j * unit if unit < np.inf else 0)
            models.append(build(*fixed[:position], moved, *fixed[position + 1 :]))
        if until_failure:
            models = [ended_at_failure(*model) for model in models]
        # A constant leaves the derivatives alone. Taking off the one that leaves least
        # differentiates 1 - A where A is near 1, which keeps the digits.
        process, (reward,) = models[0]
        levels = {0, reward.states.get(process.initial, 0), max(reward.states.values(), default=0)}
        variants = [
            (model, [lowered_reward(earned, level, model.size) for level in sorted(levels)])
            for model, (earned,) in models
        ]
        curves, excess = clock_curves(
            variants, [1e-60] * len(wanted), times.ravel()[points], cumulative, until_failure
        )
        best = (slice(1, None), abs(curves[0]).argmin(0), np.arange(len(points)))
        slopes[:, points] = curves[best] / units[:, None]
        worst = np.max([worst, excess[best].max()])
    warn_unsettled(worst)
    return list(slopes.reshape(len(wanted), *times.shape))


def fixed_arguments(arguments: Sequence[Any], size: int) -> Iterator[tuple[np.ndarray, list[Any]]]:
    """Each distinct set of arguments, with the positions of its points."""
    for table in like_points(arguments, size):
        for points in table:
            yield points, arguments_at(arguments, points[0])


def lowered_reward(reward: Reward, level: float, size: int) -> Reward:
    """The reward, less `level` in each of the `size` states."""
    lowered = {i: reward.states.get(i, 0) - level for i in range(size)}
    return reward._replace(states=lowered) if level else reward


def warn_unsettled(excess: float) -> None:
    if not excess <= 30:
        warn_inexact(
            "the curve is too sharp to follow at some of these times. Long missions with very "
            "regular cycles do this, and so does a time at which a slope or a rate is infinite"
        )


def clock_curves(
    variants: Sequence[tuple[Process, Sequence[Reward]]],
    steps: Sequence[float],
    t: np.ndarray,
    cumulative: bool,
    until_failure: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """The curves and their excesses, each by row of the jet, reward and time."""
    process, rewards = variants[0]
    if not cumulative and any(
        law.survival(0.0) == 0 or firing_share(law, 0.0) for law in process.laws
    ):
        t = np.maximum(t, 1e-30)  # a clock that takes no time has fired at t = 0 already
    t, back = np.unique(np.where(t > 0, t.clip(1e-100), 0), return_inverse=True)
    curves, excess = np.zeros((2, len(variants), len(rewards), len(t)))
    first, end = int(t[0] == 0), len(t)
    with np.errstate(all="ignore"):
        if first and not cumulative:
            base, *moved = (np.array(initial_rates(*variant)) for variant in variants)
            curves[..., 0] = [
                base,
                *(each.imag / step for each, step in zip(moved, steps, strict=True)),
            ]
        falling = until_failure and not cumulative and not rewards[0].edges
        firsts = [(model, earned[:1]) for model, earned in variants]
        if not steps:  # a slow state behind a rate of 0 must not limit the tilt
            firsts = [(process._replace(edges=[x for x in process.edges if x.weight]), rewards)]
        if falling and (direct := single_period(firsts, steps, t[first:])) is not None:
            curves[..., first:] = direct[:, None]
            return curves[..., back], excess[..., back]
        if first < end:
            kernel = RenewalKernel(variants, steps, t[first], t[-1])
            while first < end:
                band = slice(int(np.searchsorted(t, t[end - 1] / 4)), end)
                inverse = inverted_band(kernel, t[band], cumulative)
                curves[..., band], excess[..., band], _ = inverse
                end = band.start
            found = curves[..., first:], excess[..., first:]
            SmallValues(variants, steps, t[first:], cumulative, *found).sharpen(kernel, falling)
    return curves[..., back], excess[..., back]


def initial_rates(process: Process, rewards: Sequence[Reward]) -> list[Number]:
    """The rate of each reward at t = 0."""
    rates = []
    for reward in rewards:
        rate = reward.states.get(process.initial, 0.0)
        for position, value in reward.edges.items():
            edge = process.edges[position]
            if edge.source != process.initial or value * edge.weight == 0:
                continue
            near, far = 1.0, 1.0
            if edge.clock is not None:  # a density that is a power of the age is 0 or infinite
                near, far = process.laws[edge.clock].density(np.array([1e-200, 1e-100]))
            if abs(near) > 1.001 * abs(far):
                rate = rate + np.real(value * edge.weight) * np.inf
            elif abs(near) > 0.999 * abs(far):
                rate = rate + value * edge.weight * near
        rates.append(rate)
    return rates
