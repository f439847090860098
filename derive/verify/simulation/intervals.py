"""Confidence intervals for any function of the shares.

The spread between groups gives Student's interval, by the jackknife. That is too narrow when few
events were seen, and has no width when none was. So each share may also be moved by as many unseen
episodes as chance could have hidden: 5.3 at 99%, which is the exact Poisson bound for a count of 0.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from derive.verify.simulation.batch_stepper import GROUPS
from derive.verify.simulation.shares import Shares

ROUNDING = 1e-11  # relative; what sums of times can lose
MOST_CORNERS = 12  # with more terms than this, the corners of their box are too many to try


@dataclass(frozen=True)
class Estimate:
    """A value with its interval. The value is NaN where the run could tell nothing."""

    value: float
    low: float
    high: float

    def within(self, precision: float) -> bool:
        """Whether the whole interval is this close to the value, relatively."""
        if self.low == self.high:
            return True
        reach = precision * abs(self.value)
        return math.isfinite(reach) and max(self.high - self.value, self.value - self.low) <= reach

    def texts(self) -> tuple[str, str, str]:
        """The value, low and high, with the digits that the width of the interval calls for."""
        width, digits = self.high - self.low, 4 if self.high > self.low else 10
        if 0 < width < math.inf and 0 < abs(self.value) < math.inf:
            digits = min(max(3, 3 + math.floor(math.log10(abs(self.value) / width))), 15)
        numbers = self.value, self.low, self.high
        value, low, high = (
            "unknown" if math.isnan(x) else f"{x + 0.0:.{digits}g}" for x in numbers
        )
        return value, low, high


def exactly(value: float) -> Estimate:
    return Estimate(value, value, value)


UNKNOWN = Estimate(math.nan, -math.inf, math.inf)


def each_interval(shares: Shares, is_time: NDArray, confidence: float) -> NDArray:
    """Three rows, with the value, low end and high end of each share by itself."""
    value, variance = shares.values[:, 0], _variance(shares.values)
    reach = _quantile(confidence) * np.sqrt(variance)
    down, up = _allowances(shares, is_time, confidence)
    top = np.where(is_time, 1, math.inf)
    return np.clip([value, value - reach - down, value + reach + up], 0, top)


def interval(
    function: Callable[[NDArray], NDArray], shares: Shares, is_time: NDArray, confidence: float
) -> Estimate:
    """The interval of a function that takes a row for each share, and works by columns."""
    results = function(shares.values)
    value, top = float(results[0]), np.where(is_time, 1, math.inf)[:, None]
    down, up = _allowances(shares, is_time, confidence)
    box = _over_box(function, each_interval(shares, is_time, confidence)[1:])
    if not np.isfinite(results).all() or not np.isfinite(up + down).all():
        return Estimate(value, *box)
    # Move the shares along the line on which the result varies most. Unlike value ± spread, this
    # follows a skewed result, such as one over a small count.
    spread = math.sqrt(_variance(results))
    deviations = shares.values[:, 1:] - shares.values[:, 1:].mean(axis=1, keepdims=True)
    covariance = deviations @ (results[1:] - results[1:].mean()) * (GROUPS - 1) / GROUPS
    step = _quantile(confidence) * covariance / spread if spread else 0 * covariance
    line = np.clip(shares.values[:, :1] + np.outer(step, np.linspace(-1, 1, 9)), 0, top)
    along = function(line)
    ends = []
    for sign, furthest in ((-1, np.argmin(along)), (1, np.argmax(along))):
        moved = np.clip(line[:, [furthest]] + np.hstack([np.diag(up), -np.diag(down)]), 0, top)
        gains = np.maximum(sign * (function(moved) - along[furthest]), 0)
        ends.append(float(along[furthest] + sign * gains.reshape(2, -1).max(axis=0).sum()))
    low, high = (box[k] if math.isnan(end) else end for k, end in enumerate(ends))
    return Estimate(value, low, high)


def _over_box(function: Callable[[NDArray], NDArray], sides: NDArray) -> tuple[float, float]:
    """The range of the function over the corners of the shares' own intervals."""
    if sides.shape[1] > MOST_CORNERS:
        return -math.inf, math.inf
    corners = function(np.array(list(product(*sides.T))).T)
    if np.isnan(corners).any():
        return -math.inf, math.inf
    return float(corners.min()), float(corners.max())


def _allowances(shares: Shares, is_time: NDArray, confidence: float) -> tuple[NDArray, NDArray]:
    """How far unseen episodes and bias could move each share down, and up."""
    hidden = -math.log((1 - confidence) / 2)
    value, variance = shares.values[:, 0], _variance(shares.values)
    rest = np.where(is_time, np.maximum(1 - value, 0), 0)
    # In a sum of episodes, variance over mean is the size of those that matter.
    more = hidden * np.maximum(shares.more, _ratio(variance, value))
    less = hidden * np.maximum(shares.less, _ratio(variance, rest))
    up = np.where(is_time, rest * more / (1 + more), more)
    down = value * less / (1 + less)
    bias = shares.slack + ROUNDING * value * ((value != 1) | ~is_time)
    return down + bias, up + bias


def _ratio(a: NDArray, b: NDArray) -> NDArray:
    return np.divide(a, b, out=np.zeros_like(a), where=b > 1e-14)


def _variance(values: NDArray) -> NDArray:
    """The jackknife variance, from the values with each group left out in turn."""
    return (GROUPS - 1) * values[..., 1:].var(axis=-1)


def _quantile(confidence: float) -> float:
    return float(stdtrit(GROUPS - 1, (1 + confidence) / 2))
