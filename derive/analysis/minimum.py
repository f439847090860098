"""The least value of a function of one argument, over a whole range.

A scan gives three kinds of candidate: turns, where the slope goes from falling to rising; ends,
from which the function rises; and dips, which show only in the values. Turns are polished by
Brent's method on the slope, and dips by zooming in. The best candidate wins.

Where clocks overlap, so many slopes cost too much. Then only the dips are polished, by Brent's
method on the values, and the best one by a step of Newton's.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar

from derive.analysis.objective import SPARSE, Sample, Slice, Span
from derive.analysis.scan import COSTLY, crossing, scan

# `edge` is the end of the values that the model allows, and `open` a bound that it does not allow.
Place = Literal["inside", "lower", "upper", "edge", "open"]

_MOST_TURNS = 64
_MOST_DIPS = 6


@dataclass(frozen=True)
class Minimum:
    x: float
    value: float  # -inf where the function has no lower limit
    place: Place
    stationary: bool = False  # the slope passes through 0: no kink, jump or bound
    flat: tuple[float, float] | None = None  # a stretch over which the value is the same
    others: tuple[tuple[float, float], ...] = ()  # the other local minima, best first
    gaps: bool = False  # whether the model refuses some of the range


def minimum(line: Slice, span: Span, size: int) -> Minimum | None:
    """The best local minimum, and the first of a tie, or None if no point of `span` is valid."""
    line, x, sample = scan(line, span, size)
    valid = ~np.isnan(sample.values)
    if not valid.any():
        return None
    gaps = not valid[1:-1].all()
    if span.whole or np.isinf(np.nanmin(sample.values)):
        first = int(np.argmax(_ties(sample)))
        flat = _flat(x, sample, first, span)
        value = float(sample.values[first])
        return Minimum(float(x[first]), value, _place(x, valid, first), flat=flat, gaps=gaps)

    sparse = size <= SPARSE
    turns, found = _by_values(line, x, sample) if sparse else _by_slopes(line, x, sample, size)
    points = np.array(sorted(found))
    polished = line(points, not sparse)
    index = int(np.argmax(_ties(polished)))
    best, value = float(points[index]), float(polished.values[index])

    nearest = int(np.argmin(np.where(valid, np.abs(x - best), np.inf)))
    flat = _flat(x, sample, nearest, span)
    ends = [end for end in flat or () if end in (x[valid][0], x[valid][-1])]
    if len(ends) == 1:  # the function levels off towards a bound, so a turn on the way is noise
        best, nearest = ends[0], int(np.searchsorted(x, ends[0]))
    place = _place(x, valid, nearest) if best == x[nearest] else "inside"
    if place == "open":
        best = span.low if nearest == 1 else span.high
    if (place != "inside" or not sparse) and _diverges(line, best, span):
        return Minimum(best, -np.inf, place, gaps=gaps)
    others = sorted(
        (float(height), float(point))
        for point, height in zip(points, polished.values, strict=True)
        if np.isfinite(height)
        and abs(point - points[index]) > 1e-6 * abs(point)
        and point in turns
        and not (flat and flat[0] <= point <= flat[1])
        and _is_well(line, point)
    )
    stationary = place == "inside" and best in turns and not flat
    if stationary and sparse:
        best, stationary = _settled(line, best, span)
    elif stationary:
        stationary = _smooth(line, best, span)
    return Minimum(best, value, place, stationary, flat, tuple((p, h) for h, p in others), gaps)


def _by_slopes(
    line: Slice, x: NDArray, sample: Sample, size: int
) -> tuple[list[float], list[float]]:
    """The turns, and all candidates."""
    turns = _turns(line, x, sample, min(_MOST_TURNS, max(3, size // 20)))
    found = sorted({*turns, *_ends(x, sample)})
    # Values alone place a minimum to half of the digits, so they count only where slopes fail.
    for dip in _dips(line, x, sample, found, size):
        known = line(np.array([dip, *found]))
        margin = 64 * known.noise[0]
        if not found or known.values[0] < np.nanmin(known.values[1:], initial=np.inf) - margin:
            found.append(dip)
    return turns, found


def _by_values(line: Slice, x: NDArray, sample: Sample) -> tuple[list[float], list[float]]:
    """As `_by_slopes`, in few values."""

    def height(at: float) -> float:
        return float(np.nan_to_num(line(np.array([at]), False).values[0], nan=1e150, posinf=1e150))

    turns, found = [], []
    for i in _lowest(sample)[:3].tolist():
        beside = [k for k in (i - 1, i + 1) if 0 <= k < len(x) and not np.isnan(sample.values[k])]
        best, level = float(x[i]), sample.values[i] - sample.noise[i]
        # At an end, a value a little way inside tells whether the function falls from it.
        if len(beside) == 2 or beside and height(0.99 * best + 0.01 * x[beside[0]]) < level:
            low, high = x[min(i, *beside)], x[max(i, *beside)]
            options = {"xatol": 1e-5 * (high - low)}
            dip = minimize_scalar(height, bounds=(low, high), method="bounded", options=options)
            best = float(dip.x) if dip.fun < sample.values[i] else best
            turns.append(best)
        found.append(best)
    return turns, found


def _lowest(sample: Sample) -> NDArray:
    """The positions of the values that are lower than their neighbours, the least first."""
    values = np.pad(np.nan_to_num(sample.values, nan=np.inf), 1, constant_values=np.inf)
    lowest = np.flatnonzero((values[1:-1] < values[:-2]) & (values[1:-1] <= values[2:]))
    return lowest[np.argsort(sample.values[lowest], kind="stable")]


def _ties(sample: Sample) -> NDArray:
    """Which of the values equal the least one, to within rounding."""
    least = int(np.nanargmin(sample.values))
    return sample.values <= sample.values[least] + sample.noise[least]


def _turns(line: Slice, x: NDArray, sample: Sample, most: int) -> list[float]:
    """The points where the slope goes from falling to rising, at most `most` of them."""
    valid = ~np.isnan(sample.values)
    signed = np.flatnonzero((np.abs(sample.slopes) > 0) | ~valid)
    left, right = signed[:-1], signed[1:]
    turning = (sample.slopes[left] < 0) & (sample.slopes[right] > 0)
    left, right = left[turning], right[turning]
    # A plateau has any number of turns that are only noise. One of them is enough.
    reach = np.fmax(-sample.slopes[left], sample.slopes[right]) * (x[right] - x[left])
    order = np.argsort(np.fmin(sample.values[left], sample.values[right]) - reach, kind="stable")
    real = reach[order] > 8 * sample.noise[left][order]
    real[:1] = True
    chosen = order[real][:most]
    turns = [crossing(lambda at: line(at).slopes, x[left[i]], x[right[i]]) for i in chosen]
    if not turns:
        return []
    # Near a jump, a difference quotient turns where the function does not.
    around = line(np.outer([1, 1 - 1e-6, 1 + 1e-6], turns).ravel(), False).values.reshape(3, -1)
    margin = 8 * sample.noise[left[chosen]]
    falls = (around[1:] < around[0] - margin).any(axis=0) | np.isnan(around[0])
    return np.array(turns)[~falls].tolist()


def _ends(x: NDArray, sample: Sample) -> list[float]:
    """The bounds and edges from which the function does not fall."""
    valid = np.pad(~np.isnan(sample.values), 1)
    first, last = valid[1:-1] & ~valid[:-2], valid[1:-1] & ~valid[2:]
    rising = (first & ~(sample.slopes < 0)) | (last & ~(sample.slopes > 0))
    return x[rising | (first & last)].tolist()


def _dips(line: Slice, x: NDArray, sample: Sample, found: list[float], size: int) -> list[float]:
    """The minima that show in the values: at a jump, a pole, or a kink."""
    lowest = _lowest(sample)[: min(_MOST_DIPS, max(3, size // 20))]
    dips = []
    for rank, i in enumerate(lowest.tolist()):
        low, high = x[max(i - 1, 0)], x[min(i + 1, len(x) - 1)]
        if rank == 0 or not any(low <= point <= high for point in found):
            dips.append(_zoom(line, low, x[i], high, sample.noise[i], size <= COSTLY))
    return dips


def _zoom(line: Slice, low: float, best: float, high: float, noise: float, costly: bool) -> float:
    """Close in on the least value: by halves where values are costly, else by eighths."""
    known: dict[float, float] = {}
    count, rounds = (3, 27) if costly else (9, 18)
    for _ in range(rounds):
        x = np.unique([np.linspace(low, best, count), np.linspace(best, high, count)])
        if new := [point for point in x.tolist() if point not in known]:
            known.update(zip(new, line(np.array(new), False).values.tolist(), strict=True))
        values = np.array([known[point] for point in x.tolist()])
        i = int(np.argmin(np.nan_to_num(values, nan=np.inf)))
        if np.isinf(values[i]):
            return float(x[i])
        if np.nanmax(values) - values[i] <= noise:
            break
        low, best, high = x[max(i - 1, 0)], x[i], x[min(i + 1, len(x) - 1)]
    return float(best)


def _place(x: NDArray, valid: NDArray, i: int) -> Place:
    """Where point `i` of the scan lies, relative to the bounds and the refused points."""
    last = len(x) - 1
    if i in (0, last):
        return "lower" if i == 0 else "upper"
    if valid[i - 1] and valid[i + 1]:
        return "inside"
    gap = i - 1 if not valid[i - 1] else i + 1
    close = abs(x[gap] - x[i]) <= 1e-11 * (x[-1] - x[0])
    return "open" if gap in (0, last) and close else "edge"


def _flat(x: NDArray, sample: Sample, i: int, span: Span) -> tuple[float, float] | None:
    """The stretch around a point where the values are the same to within rounding."""
    value, margin = sample.values[i], 4 * sample.noise[i]
    other = np.flatnonzero(~((sample.values >= value - margin) & (sample.values <= value + margin)))
    start, stop = other[other < i].max(initial=-1) + 1, other[other > i].min(initial=len(x)) - 1
    if span.whole:
        return (float(x[start]), float(x[stop])) if stop > start else None
    wide = stop - start > 2 and x[stop] - x[start] > 0.01 * (span.high - span.low)
    return (float(x[start]), float(x[stop])) if wide else None


def _diverges(line: Slice, x: float, span: Span) -> bool:
    """Whether each step towards the point gains at least as much as the last, as at a pole."""
    width = span.high - span.low
    steps = (abs(x) if abs(x) > 1e-15 * width else 1e-6 * width) * np.array([1e-13, 1e-10, 1e-7])
    for points in (x - steps, x + steps):
        if span.low <= points.min() and points.max() <= span.high:
            near, middle, far = line(points, False).values.tolist()
            if middle - near >= 0.95 * (far - middle) > 1e-3 * abs(far):
                return True
    return False


def _is_well(line: Slice, x: float) -> bool:
    """Whether the function clearly rises on both sides, so that the turn is not noise."""
    (here, *sides), _, noise = line(x * np.array([1, 0.999, 1.001]), False)
    return x == 0 or all(side > here + max(1e-11 * abs(here), noise[0] / 10) for side in sides)


def _settled(line: Slice, x: float, span: Span) -> tuple[float, bool]:
    """The point after a step of Newton's method, and whether the function is smooth there."""
    step = 2e-3 * (abs(x) or span.high - span.low)
    (here,), (slope,), (noise,) = line(np.array([x]))
    around = line(x + step * np.array([-1, 1, -2, 2]), False).values
    near, far = (around - here).reshape(2, 2).sum(axis=1)
    # Twice as far from a kink, the values have risen only twice as much.
    if not near <= far / 3 + noise:
        return x, False
    move = slope * step**2 / near if near > noise else 0.0
    return float(x - move if abs(move) < step and span.low < x - move < span.high else x), True


def _smooth(line: Slice, x: float, span: Span) -> bool:
    """Whether the slope fades towards the point, as it does not at a kink."""
    steps = (abs(x) or span.high - span.low) * np.array([-1e-8, 1e-8, -1e-5, 1e-5])
    slopes = np.abs(line(x + steps).slopes)
    return bool(slopes[:2].max() <= 0.2 * slopes[2:].max())
