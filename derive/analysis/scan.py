"""A dense look at a function of one argument, from which optima and roots are polished."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from derive.analysis.objective import SPARSE, Sample, Slice, Span

COSTLY = 64  # a scan this small means that each value takes long
_MOST_WHOLE = 10_000
_MOST_EDGES = 16


def grid(span: Span, size: int) -> NDArray:
    """About `size` points that are evenly spread, and as many that are so in the logarithm."""
    low, high = span.low, span.high
    if span.whole and high - low <= _MOST_WHOLE:
        return np.arange(math.ceil(low), math.floor(high) + 1, dtype=float)
    parts = [np.linspace(low, high, size + 1), np.zeros(1)]
    for sign, near, far in ((1, low, high), (-1, -high, -low)):
        start = near if near > 0 else min(far, 1e3) * 10.0**-span.decades
        if far > 4 * start > 0:
            parts.append(sign * np.geomspace(start, far, size + 1)[:-1])
    points = np.concatenate(parts)
    points = np.unique(np.round(points) if span.whole else points)
    points = points[(points >= low) & (points <= high)]
    # Twins from the two scales would look like a flat stretch.
    apart = np.diff(points, append=np.inf) > 1e-13 * np.abs(points)
    return points[apart]


def scan(line: Slice, span: Span, size: int) -> tuple[Slice, NDArray, Sample]:
    """Sample the function on the grid, and on each edge of the values that the model allows.

    Gives the function, the points and the sample. The function that comes back has a limit on its
    noise, which a steep slope would overstate.
    """
    x = grid(span, size)
    sample = _with_few_slopes(line, x) if SPARSE < size <= COSTLY else line(x, size > SPARSE)
    valid = ~np.isnan(sample.values)
    edges = []
    for i in () if span.whole else np.flatnonzero(valid[1:] != valid[:-1])[:_MOST_EDGES]:
        inside, outside = (x[i], x[i + 1]) if valid[i] else (x[i + 1], x[i])
        if inside and outside:  # at 0, the grid is close enough
            edges.append(_edge(line, inside, outside, size <= SPARSE))
    usual = 100 * np.median(sample.noise[valid]) if valid.any() else 0.0

    def limited(found: Sample) -> Sample:
        return found._replace(noise=np.fmin(found.noise, usual + 1e-9 * np.abs(found.values)))

    x, sample = merged(line, x, sample, edges)
    if size <= SPARSE:
        with np.errstate(invalid="ignore"):
            sample = sample._replace(slopes=np.gradient(sample.values, x))
    return lambda x, slopes=True: limited(line(x, slopes)), x, limited(sample)


def _with_few_slopes(line: Slice, x: NDArray) -> Sample:
    """A sample with true slopes only at the ends and near turns, and differences elsewhere."""
    values = line(x, False).values
    with np.errstate(invalid="ignore"):
        steps = np.diff(values, append=np.nan) / np.diff(x, append=np.nan)
    turning = ~(np.sign(steps) * np.sign(np.roll(steps, 1)) > 0)
    near = (np.convolve(turning, np.ones(3))[1:-1] > 0) & ~np.isnan(values)
    noise = np.zeros(len(x))
    if near.any():
        _, steps[near], known = line(x[near])
        noise = np.interp(x, x[near], known)
    return Sample(values, steps, noise)


def merged(line: Slice, x: NDArray, sample: Sample, more: list[float]) -> tuple[NDArray, Sample]:
    """The points and the sample of a scan, with the points in `more` added."""
    if not more:
        return x, sample
    x, order = np.unique(np.append(x, more), return_index=True)
    pairs = zip(sample, line(np.array(more)), strict=True)
    return x, Sample(*(np.append(old, new)[order] for old, new in pairs))


def crossing(function: Callable[[NDArray], NDArray], low: float, high: float) -> float:
    """Where the function changes its sign, to the last bit. It may be a jump or a pole."""

    def finite(x: float) -> float:
        return float(np.clip(np.nan_to_num(function(np.array([x]))[0]), -1e150, 1e150))

    try:
        return brentq(finite, low, high, xtol=(high - low) * 1e-17 + 5e-324, disp=False)
    except ValueError:  # the sign at one end was rounding noise
        return min(low, high, key=lambda x: abs(finite(x)))


def _edge(line: Slice, inside: float, outside: float, by_halves: bool) -> float:
    """The last point that the model allows, between one that it allows and one that it refuses."""
    for _ in range(24 if by_halves else 18):
        x = np.linspace(inside, outside, 3 if by_halves else 9)
        first = max(1, int(np.argmax(np.isnan(line(x, False).values))))
        inside, outside = x[first - 1], x[first]
    return float(inside)
