"""The exponential of a Markov chain's generator, by scaling and squaring.

The chain is uniformized for one short step, and that step's matrix is squared until it spans t.
Only nonnegative terms are added, and rows are scaled to sum to 1 after each product. Hence tiny
probabilities keep their digits, and so do missions of 1e12 repair times.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from derive.runtime.process import Number


def step_count(rates: np.ndarray, t: Number) -> Number:
    """Into how many steps to cut t, so that a few terms of the series do for one step."""
    return 16 * (rates.real.sum(-1).max(-1) * np.real(t) + rates.shape[-1])


def short_step(
    start: np.ndarray, rates: np.ndarray, step: Number, with_mean: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Where the rows of `start` are after a short step, and, if asked, their mean during it."""
    leaving = rates.sum(-1)
    pace = leaving.real.max(-1)[..., None, None]
    jumps = rates + (pace - leaving[..., None]) * np.eye(rates.shape[-1])
    term = end = start
    mean, ticks = start, pace * step
    passed = start  # the terms so far, each weighted for the time until this tick
    for order in range(1, 9):
        term = (term @ (jumps / order)) * step
        end = end + term
        if with_mean:
            passed = (passed * ticks + term) / (order + 1)
            mean = mean + passed
    return end / end.sum(-1, keepdims=True), mean / mean.sum(-1, keepdims=True)


def squarings(
    rates: np.ndarray, step: Number, with_mean: bool
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The transition matrix over 1, 2, 4, ... short steps and, if asked, its mean over them."""
    matrix, mean = short_step(np.eye(rates.shape[-1]), rates, step, with_mean)
    while True:
        yield matrix, mean
        if with_mean:
            mean = (mean + matrix @ mean) / 2
        matrix = matrix @ matrix
        matrix /= matrix.sum(-1, keepdims=True)
        if matrix.shape[-1] > 64:  # products that underflow are very slow
            matrix[abs(matrix) < 1e-150] = 0


def transition_matrix(rates: np.ndarray, t: Number) -> np.ndarray:
    """exp(Qt), for the generator Q with the given rates.

    `rates` has the shape (..., n, n) and a zero diagonal, and `t` broadcasts against its leading
    axes. Rows sum to 1, so whatever leaves the states needs an absorbing state to go to.
    """
    doublings = np.frexp(step_count(rates, t))[1].max()
    powers = squarings(rates, np.asarray(t)[..., None, None] * 0.5**doublings, with_mean=False)
    return next(islice(powers, doublings, None))[0]


def poisson_chances(counts: np.ndarray, mean: Number) -> np.ndarray:
    """The chance of each count, broadcast with the mean. A Markov model does without SciPy."""
    log_factorials = np.reshape([math.lgamma(n + 1) for n in counts.flat], counts.shape)
    return np.exp(counts * np.log(mean + 1e-300) - mean - log_factorials)


def occupancy(rates: np.ndarray, start: np.ndarray, t: np.ndarray, cumulative: bool) -> np.ndarray:
    """The state probabilities at the times t, or their integrals, from the distribution `start`.

    `rates` has the shape (chains, n, n), `t` (chains, times), the result (chains, times, n).
    A chain's times share its squarings: each takes those of its own binary digits.
    """
    # Within a millionth of the shortest stay, what one short step leaves out is below 1e-60.
    pace = rates.real.sum(-1).max() + 1e-100
    shortest = max(t.min(initial=t.max(), where=t > 0), 1e-6 / pace)
    step = 2.0 ** np.floor(np.log2(shortest / step_count(rates, shortest).max()))
    steps = np.floor(t / step)
    rest = (t - steps * step)[..., None]
    powers = squarings(rates, step, cumulative)

    # Many times share their lowest digits, so those are looked up in a table.
    state = np.broadcast_to(start, (len(rates), 1, rates.shape[-1]))
    spent = 0 * state
    while 2 * state.shape[1] <= t.shape[1]:
        matrix, mean = next(powers)
        spent = np.hstack([spent, spent + state @ mean * step]) if cumulative else spent
        state, step = np.hstack([state, state @ matrix]), 2 * step
    higher = np.floor(steps / state.shape[1])
    places = np.arange(len(rates))[:, None], (steps - higher * state.shape[1]).astype(int)
    state, spent = state[places], spent[places] if cumulative else spent

    steps = higher[..., None]
    while steps.any():
        matrix, mean = next(powers)
        halves = np.floor(steps / 2)
        digit = steps != 2 * halves
        if cumulative:
            spent = spent + (state @ mean) * (digit * step)
        state = np.where(digit, state @ matrix, state)
        steps, step = halves, 2 * step
    state, mean = short_step(state, rates, rest, cumulative)
    return spent + mean * rest if cumulative else state
