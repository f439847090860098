"""Every point of a range at which a function of one argument is 0.

Each change of sign in a scan is narrowed down by Brent's method, and is then a root or a jump. The
function's turning points join the scan first, so that a root which only touches 0 is found too.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from derive.analysis.objective import Sample, Slice, Span
from derive.analysis.scan import crossing, merged, scan

_MOST_TURNS = 200
_UNDERFLOW = 1e-290


@dataclass(frozen=True)
class Roots:
    points: tuple[float, ...]
    jumps: tuple[float, ...] = ()  # where the sign changes without passing through 0
    stretches: tuple[tuple[float, float], ...] = ()  # where the function is 0 to within rounding
    sign: int = 0  # the function's sign if that never changes, and otherwise 0


def roots(line: Slice, span: Span, size: int) -> Roots | None:
    """The roots that cross 0 and those that touch it, or None if no point of `span` is valid."""
    line, x, sample = scan(line, span, size)
    if np.isnan(sample.values).all():
        return None
    # With the turning points in the scan, two roots cannot hide between two of its points.
    turns = [] if span.whole else _turns(line, x, sample)
    x, sample = merged(line, x, sample, turns)
    size_of = np.abs(sample.values)
    zero = size_of <= np.maximum(sample.noise, _UNDERFLOW)
    around = np.pad(np.where(np.isfinite(size_of), size_of, 0), 1)
    zero |= np.isin(x, turns) & (size_of <= 1e-14 * np.maximum(around[:-2], around[2:]))
    signs = np.pad(np.where(zero, 0, np.sign(sample.values)), 1, constant_values=np.nan)

    points, jumps, stretches = [], [], []
    marked = np.flatnonzero(signs != 0)
    for before, after in zip(marked[:-1] - 1, marked[1:] - 1, strict=True):
        changes = signs[before + 1] * signs[after + 1] < 0
        run = np.arange(before + 1, after)  # the zeros between two other points
        if run.size and span.whole:
            points += x[run].tolist()
        elif changes and span.whole:
            jumps.append(float(x[after]))
        elif changes:
            point = crossing(lambda at: line(at, False).values, x[before], x[after])
            through = run.size or _passes_zero(line, point, size_of[[before, after]])
            (points if through else jumps).append(point)
        elif run.size and _is_point(x, sample, run):
            touching = run[np.isin(x[run], turns)]
            run = touching if touching.size else run
            points.append(float(x[run[np.argmin(size_of[run])]]))
        elif run.size:
            stretches.append((float(x[run[0]]), float(x[run[-1]])))
    seen = set(signs[np.abs(signs) == 1].tolist())
    sign = int(seen.pop()) if len(seen) == 1 else 0
    return Roots(tuple(points), tuple(jumps), tuple(stretches), sign)


def _turns(line: Slice, x: NDArray, sample: Sample) -> list[float]:
    """The points where the function turns back from 0, the nearest to 0 first."""
    away = np.sign(sample.values) * np.sign(sample.slopes)
    same = np.sign(sample.values[:-1]) == np.sign(sample.values[1:])
    clear = np.abs(sample.values) > sample.noise
    turning = np.flatnonzero((away[:-1] < 0) & (away[1:] > 0) & same & (clear[:-1] | clear[1:]))
    with np.errstate(all="ignore"):
        reach = np.fmax(*np.abs([sample.slopes[turning], sample.slopes[turning + 1]]))
        distance = np.abs(sample.values[turning]) / (reach * np.diff(x)[turning])
    order = np.argsort(distance, kind="stable")
    nearest = turning[order[distance[order] < 1e6]][:_MOST_TURNS]
    return [crossing(lambda at: line(at).slopes, x[i], x[i + 1]) for i in nearest]


def _passes_zero(line: Slice, point: float, ends: NDArray) -> bool:
    """Whether the function all but vanishes at a change of sign, as at no jump or pole."""
    values, _, noise = line(np.array([point]))
    return bool(abs(values[0]) <= 1e-4 * ends[np.isfinite(ends)].max(initial=0) + noise[0])


def _is_point(x: NDArray, sample: Sample, run: NDArray) -> bool:
    """Whether a run of zeros is one root, and not a function that has faded away."""
    if run.size == len(x) or (run[-1] == len(x) - 1 and run.size > 1):
        return False
    if run[0] > 0 and abs(sample.values[run[0] - 1]) < 1e-100:
        return False
    return bool(run.size == 1 or x[run[-1]] - x[run[0]] <= 1e-3 * (x[-1] - x[0]))
