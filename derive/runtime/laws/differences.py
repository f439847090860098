"""Divided differences of a Laplace transform, without cancellation where rates meet.

The integral over a path with the exit rates r_0, ..., r_n is the n-th divided difference of the
clock's transform, up to its sign. Newton's recurrence is quick, but cancels where rates are close.
So each entry carries a bound on its rounding error, and where that is too large the entry comes
from Taylor's series instead.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import count, islice, pairwise

import numpy as np

from derive.runtime.accuracy import warn_inexact
from derive.runtime.process import Number


def rising_rates(rates: Sequence[Number]) -> list[Number]:
    """The rates in rising order at each point; the same objects if one order fits all points."""
    # Complex rates share one imaginary part, but for 0, which must not come between them.
    keys = [r.real + 1e3 * abs(r.imag) if r.dtype.kind == "c" else r for r in rates]
    order = sorted(range(len(rates)), key=lambda i: keys[i].flat[0])
    pairs = ((keys[i], keys[j]) for i, j in pairwise(order) if rates[i] is not rates[j])
    if all((low <= high).all() for low, high in pairs if low.ndim or high.ndim):
        return [rates[i] for i in order]
    places = np.argsort(np.broadcast_arrays(*keys), axis=0)
    return list(np.take_along_axis(np.array(np.broadcast_arrays(*rates)), places, axis=0))


class DividedDifferences:
    """(-1)^n g*[r_0, ..., r_n] for the transform g* of a time X, sharing work between paths.

    `series(r, *parameters)` yields M_0, M_1/M_0, M_2/M_1, ... for M_m = E[X^m exp(-r X)]/m!.
    Each entry is kept with a bound on its rounding error, in units of the machine's precision.
    """

    def __init__(self, series: Callable[..., Iterator[Number]], *parameters: Number) -> None:
        self.series, self.parameters = series, parameters
        self.at_zero: list[Number] = []
        self.rates: dict[object, tuple[Number, Number]] = {}
        self.moments: dict[int, tuple[Number, Iterator[Number], list[Number]]] = {}
        self.entries: dict[tuple[int, ...], tuple[Number, Number]] = {}

    def __call__(self, path: Sequence[Number]) -> Number:
        rates = [self.shared(rate) for rate in path]
        if known := self.entries.get(tuple(map(id, rates))):
            return known[0]
        rates = rising_rates(rates)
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

    def moment(self, rate: Number, n: int) -> Number:
        """M_n at this rate, which is the difference over n + 1 equal rates."""
        if id(rate) not in self.moments:
            ratios = self.series(rate, *self.parameters)
            self.moments[id(rate)] = rate, ratios, [next(ratios)]
        _, ratios, known = self.moments[id(rate)]
        while len(known) <= n:
            known.append(known[-1] * next(ratios))
        return known[n]

    def entry(self, rates: Sequence[Number], names: tuple[int, ...]) -> tuple[Number, Number]:
        """The difference over these rising rates and its error, from the two of the order below."""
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
        sound = error < (abs(value) + 1e-295) * (n * (100 if value.dtype.kind == "c" else 20_000))
        if sound.all():
            return value, error
        places = np.nonzero(~sound) if sound.ndim else ()

        def at(x: Number) -> Number:
            return np.broadcast_to(x, sound.shape)[places] if np.ndim(x) else x

        top, ratios = at(rates[-1]), self.shared_ratios(rates, n) if places else None
        if ratios and np.max(abs(top - rates[0])) * max(ratios[n + 1 :]) < 0.15:
            rates, top = rates[::-1], rates[0]  # so close that terms of either sign do no harm
        else:
            ratios = None
        gaps = [top - at(rate) for rate in rates[:-1] if rate is rates[0] or rate is not rates[-1]]
        series = iter(ratios or self.series(top, *map(at, self.parameters)))
        repeats = next(i for i, rate in enumerate(rates) if rate is not rates[0])
        total, bound = cluster_series(series, gaps, repeats, n)
        value, error = np.asarray(value), np.asarray(error)
        if (bound > 1e3 * abs(total)).any():  # complex terms cancel, or the series diverges
            total = np.where(error[places] < bound, value[places], total)
            bound = np.fmin(bound, error[places])
            if (bound > 4e6 * (abs(total) + 1e-280)).any():
                warn_inexact("the terms of a clock's transform cancel")
        value[places], error[places] = total, bound
        return value[()], error[()]

    def shared_ratios(self, rates: Sequence[Number], n: int) -> list[Number] | None:
        """The series about a rate of 0, if that is the lowest and all points share the law."""
        if any(map(np.ndim, (rates[0], *self.parameters))) or rates[0] != 0:
            return None
        if len(self.at_zero) < n + 25:
            self.at_zero = list(islice(self.series(rates[0], *self.parameters), n + 30))
        return None if any(map(np.iscomplexobj, (*rates, *self.parameters))) else self.at_zero


def cluster_series(
    ratios: Iterator[Number], gaps: Sequence[Number], repeats: int, n: int
) -> tuple[Number, Number]:
    """An n-th difference and its error, by Taylor's series about the largest rate.

    `gaps` lead down to the other rates, and the first `repeats` of them are equal. With real
    rates every term is positive.
    """
    gaps = [gaps[0], *gaps[repeats:]]
    total: Number = math.prod(islice(ratios, n + 1))
    terms: list[Number] = [total] * len(gaps)
    bound = abs(total)
    negligible = 1e-14 * bound
    for k, ratio in enumerate(islice(ratios, 2000), 1):
        terms[0] = terms[0] * gaps[0] * (ratio * (1 + (repeats - 1) / k))
        for i in range(1, len(gaps)):
            terms[i] = terms[i - 1] + terms[i] * gaps[i] * ratio
        total = total + terms[-1]
        if total.dtype.kind == "c":
            bound = bound + abs(terms[-1])
        if k % 2 and not (abs(terms[-1]) > negligible).any():
            return total, np.maximum(bound, abs(total))
    settled = abs(terms[-1]) <= negligible
    return np.where(settled, total, 0.0), np.where(settled, bound + abs(total), np.inf)


class Convolutions(DividedDifferences):
    """C(x; path), the convolution of exp(-r x) over the rates r of a path."""

    def __init__(self, x: Number) -> None:
        def series(rate: Number, x: Number) -> Iterator[Number]:
            yield np.exp(-rate * x) if rate.ndim or rate else np.float64(1)
            for m in count(1):
                yield x / m

        super().__init__(series, x)
        self.x = x

    def entry(self, rates: Sequence[Number], names: tuple[int, ...]) -> tuple[Number, Number]:
        if len(rates) != 2 or names[0] == names[1] or np.iscomplexobj(gap := rates[0] - rates[1]):
            return super().entry(rates, names)
        gap = gap - 1e-200
        value = np.expm1(gap * self.x) * (self.moment(rates[0], 0) / gap)
        return value, abs(value) + 1e-300
