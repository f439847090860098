"""A Markov chain that moves on while one clock runs, for any number of paths and cycles.

This is the subordinated chain of a Markov regenerative process. Its state probabilities are
integrated over the age at which the clock fires: by uniformization (Jensen's method), or by a
matrix exponential at each age where the rates are stiff.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from derive.runtime.exponential import poisson_chances, transition_matrix
from derive.runtime.laws.clock_law import ClockLaw, fired_and_spent
from derive.runtime.long_run.long_chain import along_chain
from derive.runtime.process import Number
from derive.runtime.thresholds import LONG_CHAIN


def under_clock(
    law: ClockLaw, rates: np.ndarray, s: Number, starts: Sequence[int], depth: int
) -> np.ndarray:
    """Where the clock fires and where the time is spent, of the shape (2, starts, n, points).

    `rates` has the shape (points, n + 1, n + 1): its last state is for all that stops the clock.
    No state is more than `depth` moves from a start that leads to it.
    """
    pace = rates.real.sum(-1).max(-1)
    level = min(40.0 + 2 * depth, 700.0)
    late, earlier = (np.where(law.never, 0.0, law.age_at(x)) for x in (level, level / 2))
    terms = depth + 20 + pace * late + 9 * np.sqrt(pace * late)
    # A heavy tail adds to the mean stays long after the last tick, however slow the rates are.
    stiff = terms.max() > 1500 or np.any(late > 100 * earlier)
    if rates.shape[-1] > LONG_CHAIN * (1 if stiff else 3):
        each = (
            along_chain(law.at_points(slice(k, k + 1), len(rates)), rates[k], s[k], starts)
            for k in range(len(rates))
        )
        if len(found := list(takewhile(lambda x: x is not None, each))) == len(rates):
            return np.moveaxis(np.array(found), 0, -1)
    outputs = len(starts) * rates.shape[-1] if stiff else terms.max()
    most = int(1 + 20_000 / max(outputs, rates.shape[-1] ** 2 * stiff))
    parts = []
    for first in range(0, len(rates), most):
        points = slice(first, first + most)
        here = law.at_points(points, len(rates)), rates[points], s[points], starts
        count = int(terms[points].max())
        parts.append(by_squaring(*here) if stiff else by_uniformizing(*here, count, depth))
    return np.concatenate(parts, axis=-1)


def by_uniformizing(
    law: ClockLaw, rates: np.ndarray, s: Number, starts: Sequence[int], terms: int, depth: int
) -> np.ndarray:
    """Powers of the jump matrix, weighted by the chance of that many ticks of a Poisson process."""
    leaving = rates[:, :-1].sum(-1)
    pace = leaving.real.max(-1) + 1e-100
    identity = np.eye(leaving.shape[-1])
    jump = rates[:, :-1, :-1] + (pace[:, None] - leaving)[..., None] * identity
    jump /= pace[:, None, None]
    ticks = np.arange(terms)[:, None, None]
    shared = pace[:1] if (pace == pace[0]).all() else pace

    def weighted(s: Number) -> np.ndarray:
        return fired_and_spent(law, lambda x: poisson_chances(ticks, shared * x), s, shared)

    if abs(s.imag * law.age_at(35.0)).max() > 30:
        # Waves cost many panels for each term, so the terms that matter are first found without.
        bounds = abs(weighted(s.real[:1] if np.ptp(s.real) == 0 else s.real))
        routes = np.cumprod(1 + depth / np.maximum(ticks[..., 0], 1), axis=0)
        matter = routes * bounds > 1e-16 * bounds[:, : depth + 1].min(1, keepdims=True)
        ticks = ticks[: terms - matter.any((0, 2))[::-1].argmax()]
    # For a fixed time and short waves, integration by parts is stable and needs no panels.
    fixed = 0.0 if law.atom is None else law.atom
    quick = abs(s.imag * fixed) > terms
    weights = weighted(np.where(quick, s.real, s))
    if quick.any():
        fired = poisson_chances(ticks[:, 0], pace * fixed) * np.exp(-s * fixed)
        spent = 1 / pace
        for n, chance in enumerate(fired):
            spent = (pace * spent - chance) / (pace + s)
            weights[:, n, quick] = chance[quick], spent[quick]
    total: Number = 0.0
    power = identity[list(starts)]
    for n in range(len(ticks)):
        total = total + weights[:, n, :, None, None] * power
        power = power @ jump
    return np.moveaxis(total, 1, -1)


def by_squaring(
    law: ClockLaw,
    rates: np.ndarray,
    s: Number,
    starts: Sequence[int],
) -> np.ndarray:
    """A matrix exponential at each age, where the ticks would be too many."""

    def occupied(x: Number) -> Number:
        matrix = transition_matrix(rates, x)
        return np.moveaxis(matrix[..., list(starts), :-1].reshape(*matrix.shape[:2], -1), -1, 0)

    found = fired_and_spent(law, occupied, s, rates.real.sum(-1).max(-1))
    return found.reshape(2, len(starts), -1, len(rates))
