"""Newton's method for a smooth maximum, with derivatives from differences.

The differences are taken along axes that are rescaled at each step until the curvature along each
is -1. So the units of the arguments do not matter, nor how strongly they are correlated. At the
maximum of a log-likelihood, those axes are a square root of the covariance.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Height = Callable[[np.ndarray], np.ndarray]  # takes a point in each column; may give -inf
_STEP = 0.01
_LENGTHS = 2.0 ** np.arange(-20, 6)
_PATIENCE = 15  # steps that gain nothing, in which the axes may still find their scale


class Summit(NamedTuple):
    point: np.ndarray
    height: float
    axes: np.ndarray  # one in each column
    reached: bool  # otherwise the point is on a slope without end, a ridge or an edge


def climb(height: Height, point: np.ndarray, axes: np.ndarray) -> Summit:
    value, idle = float(height(point[:, None])[0]), 0
    if not axes.size or value == -np.inf:
        return Summit(point, value, axes, value > -np.inf)
    for _ in range(300):
        if (idle := idle + 1) > _PATIENCE:
            break
        slope, curvature, is_quadratic = _derivatives(height, point, value, axes)
        if not np.isfinite(curvature).all():
            axes = axes / 16
            continue
        sizes, turn = np.linalg.eigh(-curvature)
        turn = turn / np.sqrt(np.maximum(np.abs(sizes), 1e-3))
        axes, step = axes @ turn, turn.T @ slope
        if is_quadratic and np.abs(sizes - 1).max() < 0.1 and np.abs(step).max() < 1e-5:
            return Summit(point + axes @ step, value, axes, True)
        # Close to the top, rounding could hide the gain of a step that is right.
        close = is_quadratic and sizes.min() > 0.5 and np.abs(step).max() < 0.01
        for lengths in ([1.0], _LENGTHS):  # the whole step will do if it gains what it should
            trials = point[:, None] + np.outer(axes @ step, lengths)
            best = int(np.argmax(heights := height(trials)))
            if close or abs(2 * (heights[best] - value) / (step @ step) - 1) < 0.1:
                break
        if heights[best] > value - 1e-6 * close:
            idle *= not heights[best] > value + 1e-10
            point, value = trials[:, best], float(heights[best])
    return Summit(point, value, axes, False)


def _derivatives(
    height: Height, point: np.ndarray, value: float, axes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, bool]:
    """By five-point differences, and whether steps of two lengths agree on the curvature."""
    count = axes.shape[1]
    i, j = np.triu_indices(count, 1)
    directions = _STEP * np.hstack([axes, axes[:, i] + axes[:, j]])
    around = np.hstack([point[:, None] + k * directions for k in (-2, -1, 1, 2)])
    far_left, left, right, far_right = height(around).reshape(4, -1) - value
    near, far = (left + right) / _STEP**2, (far_left + far_right) / (2 * _STEP) ** 2
    slope = (8 * (right - left) - (far_right - far_left))[:count] / (12 * _STEP)
    is_quadratic = bool(np.all(np.abs(far - near) < 0.1 * np.abs(near)))
    # Far from the top, an extrapolation may even have the wrong sign.
    slope = slope if is_quadratic else (right - left)[:count] / (2 * _STEP)
    bend = (4 * near - far) / 3 if is_quadratic else near
    curvature = np.diag(bend[:count])
    curvature[i, j] = curvature[j, i] = (bend[count:] - bend[i] - bend[j]) / 2
    return slope, curvature, is_quadratic
