"""Integrals over time in mpmath, whatever the scale at which the integrand lives."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from operator import itemgetter
from typing import Any

from mpmath import mp

Number = Any
Function = Callable[[Number], Number]

DECADES = 40  # the integrand is looked for between 10**-DECADES and 10**DECADES
MOST_PANELS = 400


class Primitive:
    """The integral of f from `low`. It may jump or bend where one of the `switches` changes sign.

    The `landmarks` are rising ages that enclose its narrow features. An outer integral wants a
    cumulative hazard at each node, so values build on earlier ones.
    """

    def __init__(
        self,
        f: Function,
        low: Number,
        switches: Sequence[Function] = (),
        landmarks: Iterable[float] = (),
    ) -> None:
        self._f, self._low, self._switches = f, low, switches
        self._landmarks = [mp.mpf(age) for age in landmarks if age > low]
        self._known: list[tuple[Number, Number]] = []

    def __call__(self, high: Number) -> Number:
        for age in self._landmarks:
            if age < high:
                self._up_to(age)
        return self._up_to(high)

    def _up_to(self, high: Number) -> Number:
        position = bisect_right(self._known, high, key=itemgetter(0))
        near, total = self._known[position - 1] if position else (self._low, mp.zero)
        if near == high:
            return total
        if self._is_gentle(near, high):
            f, width = self._f, high - near
            scale = max(abs(f(high)), abs(total) / width) or 1
            total += scale * width * _adaptive(lambda u: f(near + u * width) / scale, [0, mp.one])
        else:
            if not self._landmarks or near < self._landmarks[0]:
                near, total = self._low, mp.zero
            breaks = [x for g in self._switches for x in sign_changes(g, self._low, high)]
            total += integral(self._f, near, high, breaks)
        self._known.insert(position, (high, total))
        return total

    def _is_gentle(self, near: Number, high: Number) -> bool:
        """Whether a step of an inner integral is short, or its integrand changes little."""
        if self._switches or not near < high < mp.inf:
            return False
        if self._landmarks and self._landmarks[0] <= near and high < 2 * near:
            return True
        if len(self._known) < 2:
            return False
        if high - near < 2 * (near - self._low):
            return True
        return bool(abs(self._f(near + (high - near) * mp.eps)) < 10 * abs(self._f(high)))


def integral(f: Function, low: Number, high: Number, breaks: Iterable[Number] = ()) -> Number:
    """The integral from a finite `low`, of a function that is smooth between the `breaks`."""
    if high < low:
        return -integral(f, high, low, breaks)
    ends = sorted({low, high, *(x for x in breaks if low < x < high)})
    return mp.fsum(_smooth(f, a, b) for a, b in pairwise(ends))


def _smooth(f: Function, low: Number, high: Number) -> Number:
    """In u = log(x - low), every scale is alike, and a power at `low` decays exponentially."""

    def g(u: Number) -> Number:
        x = mp.exp(u)
        return f(low + x) * x if low + x > low else mp.zero

    top = mp.log(high - low)
    start = min(top, DECADES * mp.ln10)
    grid = [start - k for k in reversed(range(5 * DECADES))]
    sizes, largest, negligible = [], mp.zero, mp.eps**2
    with mp.workdps(20):
        for u in grid:
            sizes.append(abs(g(u)))
            largest = max(largest, sizes[-1])
            if max(sizes[-3:]) < largest * negligible:
                break
    if not any(sizes):  # a peak so narrow that it falls between the points is left to `quad`
        return mp.quad(f, [low, high])
    peak = max(range(len(sizes)), key=sizes.__getitem__)
    centre, height = _summit(g, grid[peak], top)
    small = height * mp.eps
    # Panels double in width away from the peak, until the integrand is too small to matter.
    seen = [u for u, size in zip(grid, sizes, strict=False) if size > small] or [centre]
    ends = [centre]
    for sign, reach in ((-1, min(seen)), (1, max(seen))):
        widths = (
            k for k in range(-1, -24, -1) if abs(g(min(centre + sign * 2.0**k, top))) > height / 9
        )
        for k in range(next(widths, -24), 14):
            u = min(centre + sign * 2.0**k, top)
            ends.append(u)
            if u == top and sign > 0 or sign * (u - reach) > 0 and abs(g(u)) < small:
                break
        else:
            if sign > 0 and g(u):
                return mp.inf * mp.sign(mp.re(g(u)))
    return height * _adaptive(lambda u: g(u) / height, sorted(set(ends)))


def _summit(g: Function, near: Number, top: Number) -> tuple[Number, Number]:
    """The highest point within a step of the grid, and its height."""
    with mp.workdps(20):
        best = near, abs(g(near))
        for k in range(1, 24):
            sides = (min(best[0] + sign * 2.0**-k, top) for sign in (-1, 1))
            best = max(best, *((u, abs(g(u))) for u in sides), key=lambda point: point[1])
    return min(best[0], top), best[1]


def _adaptive(g: Function, ends: list[Number]) -> Number:
    """Halve each panel until Gauss's rule has converged on it. The function's peak is 1."""
    total = mp.zero
    degree = max(4, mp.prec.bit_length() - 3)
    panels = list(pairwise(ends))
    for a, b in panels:
        part, error = mp.quad(g, [a, b], method="gauss-legendre", maxdegree=degree, error=True)
        if error > 1e4 * mp.eps and len(panels) < MOST_PANELS:
            panels += [(a, (a + b) / 2), ((a + b) / 2, b)]
        elif error > 1e4 * mp.eps:  # singular at an end
            total += mp.quad(g, [a, b])
        else:
            total += part
    return total


def sign_changes(f: Function, low: Number, high: Number) -> list[Number]:
    """Where a continuous function changes sign, as far as a geometric grid shows."""
    grid = [low + mp.mpf(4) ** k for k in range(-2 * DECADES, 2 * DECADES)]
    grid = [x for x in grid if low < x < high] + [high] * mp.isfinite(high)
    zeros = []
    for (a, at_a), (b, at_b) in pairwise((x, mp.re(f(x))) for x in grid):
        if (at_a > 0) == (at_b > 0):
            continue
        linear = a - at_a * (b - a) / (at_b - at_a)
        if abs(f(linear)) <= 16 * mp.eps * max(abs(at_a), abs(at_b)):
            zeros.append(linear)
            continue
        for _ in range(mp.prec):
            middle = (a + b) / 2
            a, b = (middle, b) if (mp.re(f(middle)) > 0) == (at_a > 0) else (a, middle)
        zeros.append(b)
    return zeros
