"""The inner integral of an iterated one, which is wanted up to thousands of ages.

In v = log(x - low) the integrand is fitted by a Chebyshev series on each panel, and the series is
integrated term by term. A panel is halved only once a value is asked for that needs it. So the cost
of nested integrals is the sum of theirs, and not the product.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from mpmath import mp

from derive.errors import NoFormula
from derive.formula.evaluation.quadrature import Function, Number, integral, sign_changes

CELL = 4  # the width in v of the widest panel
ANCHOR = 32  # cells, after which the integral so far is found anew by plain quadrature
MOST_FITS = 2000
NOTHING = mp.mpf("1e-330")  # an error below the least float, as in the steep start of a lognormal


class _Fit(NamedTuple):
    series: list[Number]  # of the integral from the start of the panel
    size: Number  # a bound on that integral
    error: Number


class Antiderivative:
    """The integral of f from `low` to `prec` bits. It may bend where a switch changes sign."""

    def __init__(
        self,
        f: Function,
        low: Number,
        switches: Sequence[Function],
        landmarks: Sequence[float],
        prec: int,
    ) -> None:
        self._f, self._low, self._prec = f, low, prec
        self._breaks = [x for g in switches for x in sign_changes(g, low, mp.inf) if x > low]
        self._breaks += [mp.mpf(x) for x in landmarks if x > low]
        self._fits: dict[tuple[Number, Number], _Fit] = {}
        self._totals: dict[int, Number] = {}

    def __call__(self, high: Number) -> Number:
        if high <= self._low:
            return mp.zero
        with mp.workprec(self._prec + 20):
            v = mp.log(high - self._low)
            return self._through(int(mp.floor(v / CELL)), v)

    def _through(self, cell: int, v: Number) -> Number:
        """The integral up to a v in this cell."""
        start = mp.mpf(CELL * cell)
        if cell not in self._totals and cell % ANCHOR != ANCHOR // 8:
            self._totals[cell] = self._through(cell - 1, start)
        elif cell not in self._totals:
            with mp.workprec(self._prec):
                end = self._low + mp.exp(start)
                self._totals[cell] = integral(self._f, self._low, end, self._breaks)
        total = self._totals[cell]
        kinks = (mp.log(x - self._low) for x in self._breaks)
        ends = sorted({start, start + CELL, *(x for x in kinks if start < x < start + CELL)})
        for a, b in pairwise(ends):
            total += self._within(a, b, v, abs(total))
        return total

    def _within(self, a: Number, b: Number, v: Number, known: Number) -> Number:
        """The integral over a panel as far as v, to be added to a sum of the size `known`."""
        if v <= a:
            return mp.zero
        fit = self._fit(a, b)
        if fit.error <= mp.ldexp(max(known, fit.size), -self._prec + 4) + NOTHING:
            return _chebyshev_sum(fit.series, 2 * (min(v, b) - a) / (b - a) - 1)
        halves, total = [(a, (a + b) / 2), ((a + b) / 2, b)], mp.zero
        # The larger half comes first, since the other may then be too small to need halving.
        for half in sorted((x for x in halves if x[0] < v), key=lambda x: -self._fit(*x).size):
            total += self._within(*half, v, max(known, abs(total)))
        return total

    def _fit(self, a: Number, b: Number) -> _Fit:
        if (a, b) not in self._fits:
            if len(self._fits) == MOST_FITS:
                raise NoFormula("an inner integral is too steep here. Use the generated function.")
            cosines, half = _cosines(self._prec), (b - a) / 2
            ages = (mp.exp(a + half * (1 + node)) for node in cosines[1])
            values = [
                half * x * self._f(self._low + x) if self._low + x > self._low else 0 for x in ages
            ]
            c = [2 * mp.fdot(row, values) / len(values) for row in cosines] + [0, 0]
            series = [(c[k - 1] - c[k + 1]) / (2 * k) for k in range(1, len(values) + 1)]
            first = -mp.fsum((-1) ** k * x for k, x in enumerate(series, 1))
            error = mp.fsum(series[-3:], absolute=True)
            self._fits[a, b] = _Fit([first, *series], 2 * max(map(abs, values)), error)
        return self._fits[a, b]


@cache
def _cosines(prec: int) -> list[list[Number]]:
    """Each Chebyshev polynomial at the zeros of the first one that is left out."""
    n = 8 + prec // 3
    return [[mp.cospi(mp.mpf(k * (2 * j + 1)) / (2 * n)) for j in range(n)] for k in range(n)]


def _chebyshev_sum(series: Sequence[Number], x: Number) -> Number:
    """Clenshaw's recurrence."""
    near, far, twice = mp.zero, mp.zero, 2 * x
    for term in reversed(series[1:]):
        near, far = term + twice * near - far, near
    return series[0] + x * near - far
