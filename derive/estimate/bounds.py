"""A range, and the coordinate that stretches it over the whole line: a logarithm or a logit."""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np


class Bounds(NamedTuple):
    low: float = -math.inf
    high: float = math.inf

    def coordinate(self, x: Any) -> Any:
        if self == Bounds():
            return x
        return np.log(self._gap(x, self.low)) - np.log(self._gap(x, self.high))

    def value(self, coordinate: Any) -> Any:
        if self.high == math.inf:
            return coordinate if self.low == -math.inf else self.low + np.exp(coordinate)
        if self.low == -math.inf:
            return self.high - np.exp(-coordinate)
        return self.low + (self.high - self.low) / (1 + np.exp(-coordinate))

    def stretch(self, x: Any) -> Any:
        """The derivative of the value by its coordinate."""
        return self._gap(x, self.low) * self._gap(x, self.high) / self._gap(self.low, self.high)

    def interval(self, x: Any, error: Any, level: float) -> tuple[Any, Any]:
        """Wald's interval, taken in the coordinate so that it stays within the range."""
        reach = NormalDist().inv_cdf((1 + level) / 2) * error
        with np.errstate(all="ignore"):
            inside = (self.low < x) & (x < self.high)
            centre, reach = self.coordinate(x), reach / self.stretch(x)
            low, high = (self.value(centre + side * reach) for side in (-1, 1))
            moved = inside & (reach != 0)
            return np.where(moved, np.minimum(low, x), x), np.where(moved, np.maximum(high, x), x)

    @staticmethod
    def _gap(x: Any, end: float) -> Any:
        gap = np.abs(x - end)
        return np.where(np.isinf(gap), 1.0, gap)


class EachBounds(NamedTuple):
    """A range for each column of a table."""

    columns: list[Bounds]

    def interval(self, x: Any, error: Any, level: float) -> tuple[Any, Any]:
        each = zip(self.columns, x.T, error.T, strict=True)
        low, high = np.transpose([own.interval(y, e, level) for own, y, e in each], (1, 2, 0))
        return low, high
