"""Ages that enclose a narrow feature of a function, so that no quadrature steps over it.

A peak may fall between any nodes. But in a formula it lies where some part changes sign, as t - 50
does in exp(-(t - 50)^2). `derive/formula/switches.py` lists those parts.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from derive.runtime.process import Number

AgeFunction = Callable[[Number], Number]


def feature_ages(function: AgeFunction, switches: Sequence[AgeFunction]) -> tuple[Number, ...]:
    """Ages that close in on each zero of the switches, until the function is smooth between them.

    Each has an entry for each point, which is 0 where that point does not need it.
    """
    spans = 0.5 * 0.25 ** np.arange(21)[:, None]
    found = []
    with np.errstate(all="ignore"):
        for centre in (age for switch in switches for age in sign_change_ages(switch)):
            sides = centre * (1 + np.concatenate([-spans, spans, [[0]]]))
            values = np.real(function(sides) + 0 * sides)
            change = abs(values[:-1] - values[-1]).reshape(2, len(spans), -1).sum(0)
            # Where a function is smooth, it changes a quarter as much over a quarter of the span.
            stalls = (change[1:] > change[:-1] / 3) & (change[1:] > 1e-11 * abs(values[-1]))
            stalls[0] = False
            # A pole grows without end, so any quadrature sees it.
            sizes = np.fmax(*abs(values[:-1]).reshape(2, len(spans), -1))
            bounded = (centre > 0) & ~(sizes[-1] > 1.2 * sizes[-2])
            needed = np.logical_or.accumulate(stalls[::-1])[::-1] & bounded
            # The ages are rounded, so that switches and points with nearly one zero share them.
            unit = 2.0 ** np.floor(np.log2(centre * spans[1:] / 2))
            for side in (-2, 2):
                ages = np.where(needed, (np.round(centre / unit) + side) * unit, 0.0)
                found += list(ages[needed.any(1)])
    return tuple(np.unique(np.broadcast_arrays(*found), axis=0)) if found else ()


def sign_change_ages(switch: AgeFunction) -> Iterator[Number]:
    """The first zero at each point, then the second, and so on. A point with no more gives 0."""
    ages = 2.0 ** np.arange(-100, 100)[:, None]
    values = np.real(switch(ages) + 0 * ages)
    changes = np.diff(values > 0, axis=0) & ~np.isnan(values[1:] * np.sign(values[:-1]))
    points = np.arange(values.shape[1])
    for _ in range(min(changes.sum(0).max(), 8)):
        first, there = changes.argmax(0), changes.any(0)
        changes[first, points] = False
        low, positive = ages[first, 0], values[first, points] > 0
        for step in low * 0.5 ** np.arange(1, 50)[:, None]:
            low = low + step * ((np.real(switch(low + step)) > 0) == positive)
        yield low * there


def pooled_ages(landmarks: Sequence[Number], pieces: int = 1) -> np.ndarray:
    """The landmarks of all points in rising order, with each gap cut into so many pieces."""
    ages = np.unique(np.concatenate([[0], *map(np.ravel, landmarks)]))[1:]
    return np.append(np.linspace(ages[:-1], ages[1:], pieces, endpoint=False).T, ages[-1:])
