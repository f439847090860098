"""Values in time of a Markov chain, and their derivatives."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from derive.runtime.exponential import occupancy
from derive.runtime.gradient import complex_step
from derive.runtime.in_time.mission import (
    ProcessBuilder,
    arguments_at,
    ended_at_failure,
    like_points,
    mission_times,
    never_rising,
)
from derive.runtime.in_time.uniformization import sparse_occupancy
from derive.runtime.process import Number, Process, Reward
from derive.runtime.thresholds import DENSE_STATES


def markov_in_time(
    build: ProcessBuilder,
    t: Number,
    arguments: Sequence[Number],
    until_failure: bool = False,
    cumulative: bool = False,
) -> list[Number]:
    """Each reward's rate at t, or its total over (0, t]."""
    times = mission_times(t, arguments)
    if not times.size:
        return [np.zeros(0) for _ in build(*arguments)[1]]
    process, rewards = build(*arguments_at(arguments, 0))
    stepped = any(np.iscomplexobj(argument) for argument in arguments)
    values = np.empty((len(rewards), times.size), complex if stepped else float)
    for table in like_points(arguments, times.size):
        batch = max(1, 2**17 // (process.size * (process.size + table.shape[1])))
        for points in np.split(table, range(batch, len(table), batch)):
            if points.size < times.size or len(points) > 1:
                process, rewards = build(*arguments_at(arguments, points[:, :1]))
            chain, earned = (
                ended_at_failure(process, rewards) if until_failure else (process, rewards)
            )
            shares = markov_shares(chain, times.ravel()[points], values.dtype, cumulative)
            results = markov_earnings(chain, earned, shares)
            for value, result, reward in zip(values, results, earned, strict=True):
                value[points] = result
                if until_failure and not (cumulative or stepped or reward.edges):
                    value[points] = never_rising(times.ravel()[points], value[points])
    return list(values.reshape(len(values), *times.shape))


def markov_time_gradient(
    build: ProcessBuilder,
    t: Number,
    arguments: Sequence[Number],
    wanted: Sequence[int],
    until_failure: bool = False,
    cumulative: bool = False,
) -> list[Number]:
    """The derivatives of the only reward by the arguments at the positions `wanted`."""

    def value(*moved: Number) -> Number:
        return markov_in_time(build, t, moved, until_failure, cumulative)[0]

    return complex_step(value, arguments, wanted)


def markov_shares(chain: Process, t: np.ndarray, kind: np.dtype, cumulative: bool) -> np.ndarray:
    """State probabilities, or their integrals, by set of arguments, time and state."""
    rates = np.zeros((len(t), chain.size, chain.size), kind)
    for edge in chain.edges:
        if edge.source != edge.target:
            rates[:, edge.source, edge.target, None] += edge.weight
    if chain.size > DENSE_STATES:  # then there is one set of arguments at a time
        shares = sparse_occupancy(rates[0], chain.initial, t[0], cumulative)
        if shares is not None:
            return shares[None]
    return occupancy(rates, np.eye(1, chain.size, chain.initial), t, cumulative)


def markov_earnings(
    chain: Process, rewards: Sequence[Reward], shares: np.ndarray
) -> Iterator[Number]:
    """What each reward earns from the states' probabilities, or from their integrals."""
    for reward in rewards:
        terms = list(reward.states.items())
        for position, value in reward.edges.items():
            terms.append((chain.edges[position].source, value * chain.edges[position].weight))
        total = sum(value * shares[..., state] for state, value in terms)
        if np.iscomplexobj(shares):
            # The shares have a fixed sum. Measuring rewards from that of the likeliest state
            # differentiates 1 - A where A is near 1, which keeps the digits.
            earned = np.zeros_like(shares)
            for state, value in terms:
                earned[..., state] += value
            earned -= np.take_along_axis(earned.real, shares.real.argmax(-1)[..., None], -1)
            total = np.real(total) + 1j * (earned * shares).imag.sum(-1)
        yield total
