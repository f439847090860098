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
                    if j - i > 2 and len(set(names[i:j])) > 1:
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
            return value, abs(value) + 1e-300
        (low, low_error), (high, high_error) = (
            self.entries[names[run]] if n > 1 else self.entry(rates[run], names[run])
            for run in (slice(n), slice(1, None))
        )
        inverse = 1 / (rates[-1] - rates[0])
        value, error = (low - high) * inverse, (low_error + high_error) * abs(inverse)
        # The derivative in a complex step cancels once more than the value does.
        sound = error < (abs(value) + 1e-295) * (n * (100 if value.dtype.kind == "c" else 4000))
        if sound.all():
            return value, error
        total, bound = self.cluster(rates, ~sound)
        value = np.asarray(np.where(sound | (error < bound), value, total))[()]
        error = np.fmin(error, bound + sound * 1e300)
        if (error > 4e6 * (abs(value) + 1e-280)).any():
            warn_inexact("the terms of a clock's transform cancel")
        return value, error

    def cluster(self, rates: Sequence[Number], wanted: Number) -> tuple[Number, Number]:
        """Taylor's series about the largest rate. With real rates its terms are positive."""
        lowest, top, n = rates[0], rates[-1], len(rates) - 1
        between = [rate for rate in rates if rate is not lowest and rate is not top]
        gaps = [(top - rate) * wanted for rate in (lowest, *between)]
        repeats = sum(rate is lowest for rate in rates)
        total = self.moment(top, n)
        terms, bound = [total] * len(gaps), abs(total)
        negligible = 1e-15 * bound
        for k in range(1, 2000):
            ratio = self.term(top, n + k)
            terms[0] = terms[0] * gaps[0] * (ratio * ((k + repeats - 1) / k))
            for i in range(1, len(gaps)):
                terms[i] = terms[i - 1] + terms[i] * gaps[i] * ratio
            total = total + terms[-1]
            if total.dtype.kind == "c":
                bound = bound + abs(terms[-1])
            if k % 2 and not (abs(terms[-1]) > negligible).any():
                return total, np.maximum(bound, abs(total))
        return total, np.where(abs(terms[-1]) > negligible, np.inf, bound + abs(total))


class Convolutions(DividedDifferences):
    """C(x; path), the convolution of exp(-r x) over the rates r of a path."""

    def __init__(self, x: Number) -> None:
        def series(rate: Number) -> Iterator[Number]:
            yield np.exp(-rate * x) if rate.ndim or rate else np.float64(1)
            for m in count(1):
                yield x / m

        super().__init__(series)
        self.x = x

    def entry(self, rates: Sequence[Number], names: tuple[int, ...]) -> tuple[Number, Number]:
        if len(rates) != 2 or names[0] == names[1] or np.iscomplexobj(gap := rates[0] - rates[1]):
            return super().entry(rates, names)
        gap = gap - 1e-200
        value = np.expm1(gap * self.x) * (self.term(rates[0], 0) / gap)
        return value, abs(value) + 1e-300
