"""What the curves of a study do: where they rise, fall, turn and change their sign.

The shape is read from the study's own points, and a step within the values' noise counts as none.
A turn or a change of sign lies between two points, so it is narrowed down with further values.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from derive.analysis.studies import Curve

_RIPPLE = 1e-6  # in time, a step below this share of the curve's whole height is not counted
_SETTLED = 0.01  # a curve has levelled off within this share of its whole change
_BETWEEN = 64  # further points at which two models are compared
_SHAPES = {
    (): "level",
    (1,): "rises",
    (-1,): "falls",
    (-1, 1): "minimum",
    (1, -1): "maximum",
}


class Point(NamedTuple):
    x: float
    y: float


class Run(NamedTuple):
    """A stretch on which a curve keeps its sign."""

    sign: int
    start: float
    end: float


class Course:
    """One curve, from its lowest x to its highest, without the points where it is undefined."""

    def __init__(self, curve: Curve, points: Sequence[float]) -> None:
        self.curve = curve
        x, first = np.unique(points, return_index=True)
        y = np.array(curve.values)[first]
        # Underflow differs between machines.
        y[np.abs(y) < 1e-290] = 0
        self.undefined: list[float] = x[np.isnan(y)].tolist()
        self.x, self.y = x[~np.isnan(y)], y[~np.isnan(y)]

    @cached_property
    def shape(self) -> str:
        """One of `_SHAPES`, or "waves" for more turns, or "undefined"."""
        if not self.y.size:
            return "undefined"
        shape = self._shape_of(self.y)
        if shape not in ("rises", "falls") and (end := self.settles()):
            return self._shape_of(self.y[self.x <= end])  # ripples about a limit are no turns
        return shape

    def _shape_of(self, y: NDArray) -> str:
        finite = self.y[np.isfinite(self.y)]
        floor = _RIPPLE * np.ptp(finite) if self.curve.function.transient and finite.size else 0
        steps, last = list[int](), float(y[0])
        for value in y.tolist():
            doubt = floor + self.curve.noise * min(abs(value), abs(last))
            if abs(value - last) > doubt:
                step, last = 1 if value > last else -1, value
                steps += [step] * (steps[-1:] != [step])
        return _SHAPES.get(tuple(steps), "waves")

    @property
    def ratio(self) -> float:
        """The last value over the first, or NaN unless both are positive and finite."""
        first, last = float(self.y[0]), float(self.y[-1])
        return last / first if 0 < min(first, last) <= max(first, last) < math.inf else math.nan

    def extreme(self, sign: int) -> Point:
        """The highest point for the sign 1, and the lowest for -1."""
        i = int(np.argmax(sign * self.y))
        shown = Point(float(self.x[i]), float(self.y[i]))
        if not (self.curve.at and 0 < i < len(self.x) - 1 and math.isfinite(shown.y)):
            return shown

        def around(y: NDArray) -> slice:
            best = int(np.nanargmax(sign * y[1:-1])) + 1
            return slice(best - 1, best + 2)

        x, y = self._narrowed(slice(i - 1, i + 2), around)
        if not np.isfinite(y).all():
            return shown
        doubt, nearby = np.abs(y - y[1]).max(), np.abs(self.y[i - 1 : i + 2])
        if not doubt < nearby[np.isfinite(nearby)].max() / 20:  # a pole or a jump has no top
            return shown
        return Point(x, round(float(y[1]), -math.ceil(math.log10(doubt + 1e-300))) + 0.0)

    def settles(self) -> float | None:
        """The time from which the curve hardly changes, if that is well before its end."""
        if self.curve.varied != "t" or not np.isfinite(self.y).all():
            return None
        far = np.flatnonzero(np.abs(self.y - self.y[-1]) > _SETTLED * np.ptp(self.y))
        if not far.size or self.x[far[-1] + 1] - self.x[0] > 0.6 * np.ptp(self.x):
            return None
        return float(self.x[far[-1] + 1])

    @property
    def signs(self) -> list[int]:
        """The sign on each stretch in turn. A value of 0 has none."""
        signs = np.sign(self.y[self.y != 0]).astype(int)
        return signs[np.diff(signs, prepend=0) != 0].tolist()

    def closer(self) -> Course:
        """The curve on a finer grid, if that has changes of sign which the study's lacks."""
        x = np.union1d(self.x, self.undefined)
        if not self.curve.at or self.curve.noise >= 1e-8 or len(x) < 2:
            return self
        shares = np.linspace(0, 1, 2 + _BETWEEN // (len(x) - 1))[1:-1]
        more = (x[:-1, None] + np.diff(x)[:, None] * shares).ravel()
        # Models that start alike may change places very early.
        more = np.append(more, x[0] + (x[1] - x[0]) / 3.0 ** np.arange(1, 7))
        with warnings.catch_warnings(), np.errstate(all="ignore"), suppress(ValueError):
            warnings.simplefilter("ignore")  # the study's own points have given them
            y = self.curve.at(more)
            clear = np.abs(y) > _RIPPLE * np.abs(self.y[np.isfinite(self.y)]).max(initial=0)
            curve = replace(self.curve, values=(*self.y, *y[clear]))
            finer = Course(curve, [*self.x, *more[clear]])
            return finer if finer.signs != self.signs and finer.signs[1:] else self
        return self

    def runs(self, most: int) -> list[Run]:
        """The first of those stretches. Between whole numbers, one ends before the next starts."""
        signed = np.flatnonzero(self.y)
        edges = self.x[:1].tolist()
        for i, j in [(i, j) for i, j in pairwise(signed) if self.y[i] * np.sign(self.y[j]) < 0][
            :most
        ]:
            if self.curve.at is None:
                edges += self.x[[i, j]].tolist()
                continue

            def around(y: NDArray) -> slice:
                after = int(np.argmax(np.sign(y) != np.sign(y[0])))
                return slice(after - 1, after + 1)

            edges += [self._narrowed(slice(i, i + 2), around)[0]] * 2
        edges += self.x[-1:].tolist()
        return list(map(Run, self.signs[:most], edges[::2], edges[1::2]))

    def _narrowed(self, near: slice, around: Callable[[NDArray], slice]) -> tuple[float, NDArray]:
        """The place that `around` closes in on, and the last values around it.

        The place has three digits, or those that give a tenth of the study's step.
        """
        x, y = self.x[near], self.y[near]
        assert self.curve.at
        step = np.diff(x).min()
        # Values that are found in numbers alone take long, so few are asked for at a time.
        parts = np.arange(1, 32) / 32 if self.curve.noise < 1e-8 else np.array([0.5])
        with warnings.catch_warnings(), np.errstate(all="ignore"), suppress(ValueError):
            warnings.simplefilter("ignore")  # the study's own points have given them
            while True:
                size = max(abs(x[len(x) // 2]), 1e-9 * step)
                place = math.floor(math.log10(min(size / 100, step / 10)) + 1e-9)
                if x[-1] - x[0] < 10.0**place / 4:
                    middle = x[1] if x[2:].size else x.mean()
                    return 0.0 if x[0] <= 0 <= x[-1] else round(float(middle), -place), y
                more = (x[:-1, None] + np.diff(x)[:, None] * parts).ravel()
                x, order = np.unique(np.append(x, more), return_index=True)
                if len(x) == len(y):  # there are no numbers between these
                    break
                y = np.append(y, self.curve.at(more))[order]
                x, y = x[near := around(y)], y[near]
        return float(x[len(x) // 2]), y


def effect(
    values: NDArray, settings: Sequence[float], axis: int, noise: float
) -> tuple[int | None, bool]:
    """The way in which values go as the setting along an axis grows, and whether some stay level.

    It is 1 or -1, 0 if all stay level, and None if they go both ways or are undefined.
    """
    rows = np.moveaxis(values, axis, 0)[np.unique(settings, return_index=True)[1]]
    with np.errstate(invalid="ignore"):
        doubt = noise * np.minimum(np.abs(rows[1:]), np.abs(rows[:-1])) + 1e-290
        steps = np.diff(rows, axis=0)
        up, down = steps > doubt, steps < -doubt
    if len(rows) < 2 or np.isnan(rows).any() or up.any() and down.any():
        return None, False
    return int(up.any()) - int(down.any()), not (up | down).all()
