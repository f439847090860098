"""Divided differences of a Laplace transform, without cancellation where rates meet."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import count

import numpy as np

from derive.runtime.accuracy import warn_inexact
from derive.runtime.process import Number


def rising_rates(rates: Sequence[Number]) -> list[Number]:
    """The rates in rising order at each point; the same objects if one order fits all points."""
    # Complex rates share one imaginary part, but for 0, which must not come between them.
    keys = [r.real + 1e3 * abs(r.imag) if r.dtype.kind == "c" else r for r in rates]
    order = sorted(range(len(rates)), key=lambda i: keys[i].flat[0])
    pairs = zip(order, order[1:], strict=False)
    if not any(keys[i].ndim for i in order) or all((keys[i] <= keys[j]).all() for i, j in pairs):
        return [rates[i] for i in order]
    places = np.argsort(np.broadcast_arrays(*keys), axis=0)
    return list(np.take_along_axis(np.array(np.broadcast_arrays(*rates)), places, axis=0))


class DividedDifferences:
    """(-1)^n g*[r_0, ..., r_n] for the transform g* of a time X, sharing work between paths.

    `series(r)` yields M_0, M_1/M_0, M_2/M_1, ... for M_m = E[X^m exp(-r X)]/m!. Each entry is
    kept with a bound on its rounding error, in units of the machine's precision.
    """

    def __init__(self, series: Callable[[Number], Iterator[Number]]) -> None:
        self.series = series
        self.rates: dict[object, tuple[Number, Number]] = {}
        self.terms: dict[int, tuple[Number, Iterator[Number], list[Number]]] = {}
        self.entries: dict[tuple[int, ...], tuple[Number, Number]] = {}

    def __call__(self, path: Sequence[Number]) -> Number:
        rates = rising_rates([self.shared(rate) for rate in path])
        names = tuple(map(id, rates))
        with np.errstate(all="ignore"):
            # All the runs of neighbours that are needed, the shorter ones first.
            runs, pending = set(), [(0, len(rates))]
            while pending:
                i, j = pending.pop()
                if (j - i, i) not in runs and names[i:j] not in self.entries:
                    runs.add((j - i, i))
                    if len(set(names[i:j])) > 1:
                        pending += [(i, j - 1), (i + 1, j)]
            for length, i in sorted(runs):
                run = slice(i, i + length)
                self.entries[names[run]] = self.entry(rates[run], names[run])
        return self.entries[names][0]

    def shared(self, rate: Number) -> Number:
        """One NumPy object for each rate, so that its identity can stand for it."""
        key = (id(rate),) if isinstance(rate, np.ndarray) else rate
        if key not in self.rates:
            self.rates[key] = rate, np.asarray(rate, np.result_type(rate, float))[()]
        return self.rates[key][1]

    def term(self, rate: Number, m: int) -> Number:
        if id(rate) not in self.terms:
            self.terms[id(rate)] = rate, self.series(rate), []
        _, source, known = self.terms[id(rate)]
        while len(known) <= m:
            known.append(next(source))
        return known[m]

    def moment(self, rate: Number, n: int) -> Number:
        value = self.term(rate, 0)
        for m in range(n):
            value = value * self.term(rate, m + 1)
        return value

    def entry(self, rates: Sequence[Number], names: tuple[int, ...]) -> tuple[Number, Number]:
        n = len(rates) - 1
        if len(set(names)) == 1:
            value = self.moment(rates[0], n)
            return value, abs(value)
        (low, low_error), (high, high_error) = self.entries[names[:-1]], self.entries[names[1:]]
        gap = rates[-1] - rates[0]
        value, error = (low - high) / gap, (low_error + high_error) / abs(gap)
        # The derivative in a complex step cancels once more than the value does.
        sound = error / (n * (100 if value.dtype.kind == "c" else 4000)) <= abs(value)
        sound &= error < np.inf
        if sound.all():
            return value, error
        total, bound = self.cluster(rates, ~sound)
        keep = sound | (error < bound)
        value, error = np.where(keep, value, total)[()], np.where(keep, error, bound)[()]
        if (error > 4e6 * abs(value) + 1e-290).any():
            warn_inexact("the terms of a clock's transform cancel")
        return value, error

    def cluster(self, rates: Sequence[Number], wanted: Number) -> tuple[Number, Number]:
        """Taylor's series about the largest rate. With real rates its terms are positive."""
        top, n = rates[-1], len(rates) - 1
        gaps = [(top - rate) * wanted for rate in rates if rate is not top]
        total = self.moment(top, n)
        terms, bound = [total] * len(gaps), abs(total)
        for k in count(1):
            ratio, term = self.term(top, n + k), 0.0
            for i, gap in enumerate(gaps):
                term = terms[i] = term + gap * terms[i] if i else gap * terms[i]
            terms = [each * ratio for each in terms]
            total = total + terms[-1]
            size = abs(terms[-1])
            if total.dtype.kind == "c":
                bound = bound + size
            if k % 2 == 0:
                unfinished = size > 1e-15 * bound
                if k >= 2000 or not unfinished.any():
                    break
        bound = np.maximum(bound, abs(total))
        return total, (np.where(size > 1e-15 * bound, np.inf, bound) if k >= 2000 else bound)


def convolutions(x: Number) -> DividedDifferences:
    """C(x; path), the convolution of exp(-r x) over the rates r of a path."""

    def series(rate: Number) -> Iterator[Number]:
        yield np.exp(-rate * x) if rate.ndim or rate else np.float64(1)
        for m in count(1):
            yield x / m

    return DividedDifferences(series)
