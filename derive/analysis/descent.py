"""The least value of a function of several arguments, over a box.

This is a multistart search. A quasi-random scan finds the valleys, and L-BFGS-B descends from each,
with Nelder-Mead where slopes fail and Newton's method for the last digits. The best point is then
compared with a scan along each argument in turn (coordinate descent), which settles bounds, kinks
and whole numbers.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.spatial import KDTree

from derive.analysis.minimum import Minimum, minimum
from derive.analysis.objective import Objective, Span
from derive.analysis.scan import grid

_MOST_STARTS = 12
_MOST_SWEEPS = 6


def box_minimum(objective: Objective, spans: Sequence[Span], sign: float) -> list[Minimum] | None:
    """The minimum of `sign` times the function, as seen along each argument in turn."""
    ends = [_descend(objective, spans, sign, start) for start in _starts(objective, spans, sign)]
    if not ends:
        return None
    point = min(ends, key=lambda end: _height(objective, sign, end))
    for _ in range(_MOST_SWEEPS):
        before = _height(objective, sign, point)
        found = []
        for index, span in enumerate(spans):
            best = minimum(objective.line(point, index, sign), span, objective.scan_size)
            found.append(best or Minimum(float(point[index]), before, "edge"))
            if found[-1].place != "open" and not (best and best.value == -np.inf):
                point[index] = found[-1].x
        if not before - 1e-12 * abs(before) > found[-1].value > -np.inf:
            break
        point = _descend(objective, spans, sign, point)
    return found


def _height(objective: Objective, sign: float, point: NDArray) -> float:
    """`sign` times the value at a point, which is infinite where the model refuses it."""
    value = sign * objective.values(point[:, None])[0]
    return np.inf if np.isnan(value) else float(value)


def _starts(objective: Objective, spans: Sequence[Span], sign: float) -> list[NDArray]:
    """The best points of a scan that are lower than their neighbours."""
    size, count = len(spans), 4 * objective.scan_size
    # Roberts' additive sequence fills a cube evenly, and needs no seed.
    ratio = 2.0
    for _ in range(60):
        ratio = (1 + ratio) ** (1 / (size + 1))
    cube = (0.5 + np.outer(np.arange(count), ratio ** -np.arange(1.0, size + 1))) % 1
    if size <= 8:
        cube = np.vstack([cube, list(product((0, 1), repeat=size))])
    axes = [grid(span, 4096) for span in spans]
    points = np.array(
        [
            axis[np.minimum(cube[:, i] * len(axis), len(axis) - 1).astype(int)]
            for i, axis in enumerate(axes)
        ]
    )
    values = sign * objective.values(points)
    valid = np.flatnonzero(~np.isnan(values))
    if not valid.size:
        return []
    order = valid[np.argsort(values[valid], kind="stable")][:4096]
    neighbours = range(1, min(4 * size + 1, len(order)) + 1)
    _, near = KDTree(cube[order]).query(cube[order], list(neighbours))
    valleys = order[near.min(axis=1) == np.arange(len(order))]
    return [points[:, i].copy() for i in valleys[:_MOST_STARTS]]


def _descend(objective: Objective, spans: Sequence[Span], sign: float, start: NDArray) -> NDArray:
    """The local minimum below a point. Whole numbers stay as they are."""
    free = [i for i, span in enumerate(spans) if not span.whole]
    point = start
    low, high = np.array([(spans[i].low, spans[i].high) for i in free]).reshape(-1, 2).T
    for _ in range(3):  # each pass takes its scales from where the last one ended
        height = _height(objective, sign, point)
        if not free or np.isinf(height):
            return point
        point = _downhill(objective, sign, point, free, low, high)
        if _height(objective, sign, point) >= height - 1e-10 * abs(height):
            break
    return _newton(objective, sign, point, free, low, high)


def _downhill(
    objective: Objective, sign: float, start: NDArray, free: list[int], low: NDArray, high: NDArray
) -> NDArray:
    """A lower point than `start`, if one is found by moving the arguments in `free`."""
    unit = np.maximum(np.abs(start[free]), 1e-6 * (high - low))
    first = objective.sample(start[:, None], free)
    scale = np.nansum(np.abs(first.slopes[:, 0] * unit))
    scale = scale if 0 < scale < np.inf else 1.0
    blocked = False

    def placed(scaled: NDArray) -> NDArray:
        point = start.copy()
        point[free] = np.clip(scaled * unit, low, high)
        return point

    def with_slopes(scaled: NDArray) -> tuple[float, NDArray]:
        nonlocal blocked
        values, slopes, _ = objective.sample(placed(scaled)[:, None], free)
        if not np.isfinite(values[0]):
            blocked = True
            return 1.0, np.zeros(len(free))
        slope = np.nan_to_num(slopes[:, 0], posinf=0, neginf=0) * unit
        return sign * (values[0] - first.values[0]) / scale, sign * slope / scale

    bounds = list(zip(low / unit, high / unit, strict=True))
    options = {"ftol": 1e-14, "gtol": 1e-10, "maxfun": 300}
    result = minimize(
        with_slopes, start[free] / unit, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    scaled = np.clip(result.x, low / unit, high / unit)
    inside = (scaled > low / unit) & (scaled < high / unit)
    if np.abs(with_slopes(scaled)[1][inside]).max(initial=0) > 1e-3 and (blocked or result.fun < 0):
        # Slopes do not lead along a kink, or along the edge of what the model allows.
        with np.errstate(invalid="ignore"):
            scaled = minimize(
                lambda trial: _height(objective, sign, placed(trial)),
                scaled,
                method="Nelder-Mead",
                bounds=bounds,
                options={"xatol": 1e-10, "fatol": np.inf, "maxfev": 4 * objective.scan_size // 16},
            ).x
    return min(start, placed(scaled), key=lambda point: _height(objective, sign, point))


def _newton(
    objective: Objective, sign: float, point: NDArray, free: list[int], low: NDArray, high: NDArray
) -> NDArray:
    """Drive the gradient to 0, which gives the digits that comparing values cannot."""
    inside = (point[free] > low) & (point[free] < high)
    moving, low, high = np.array(free)[inside], low[inside], high[inside]
    for _ in range(8 if moving.size else 0):
        unit = np.maximum(np.abs(point[moving]), 1e-12 * (high - low))
        around = np.repeat(point[:, None], moving.size + 1, axis=1)
        around[moving, 1:] += np.diag(1e-6 * unit)
        values, slopes, noise = objective.sample(around, moving.tolist())
        if not np.isfinite(slopes).all():
            break
        slopes = slopes * unit[:, None]
        step = np.linalg.lstsq((slopes[:, 1:] - slopes[:, :1]) / 1e-6, -slopes[:, 0], rcond=None)[0]
        trial = point.copy()
        trial[moving] = np.clip(point[moving] + step * unit, low, high)
        if _height(objective, sign, trial) > sign * values[0] + 8 * noise[0]:
            break
        point = trial
        if np.abs(step).max() < 1e-13:
            break
    return point
