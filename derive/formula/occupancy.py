"""The probability that a Markov chain is in a given state after a time x, as a formula.

Along a path with no cycle, this is a convolution of exponentials (the Bateman equations). With a
cycle, it is left as an entry of a matrix exponential.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import mpmath
from mpmath.libmp import prec_to_dps
from sympy import Add, Expr, Function, S, Symbol, Tuple, binomial, exp, factorial


def convolution_terms(rates: Sequence[Expr]) -> Iterator[tuple[Expr, int, Expr]]:
    """The convolution of e^(-r x) over the rates, as terms (c, n, r) of c x^n e^(-r x).

    These are the partial fractions of the product of 1/(s + r).
    """
    repeats = Counter(rates)
    for rate, count in repeats.items():
        series = [S.One]  # of the other factors, in powers of s + rate
        for other, power in repeats.items():
            if other != rate:
                factor = [binomial(-power, n) / (other - rate) ** (power + n) for n in range(count)]
                series = [
                    Add(*(term * factor[n - k] for k, term in enumerate(series[: n + 1])))
                    for n in range(count)
                ]
        for n, term in enumerate(series):
            yield term / factorial(count - 1 - n), count - 1 - n, rate


def convolution(rates: Sequence[Expr], x: Expr) -> Expr:
    """The convolution of e^(-r x) over the rates.

    >>> x = Symbol("x")
    >>> convolution([S(2), S(2)], x)
    x*exp(-2*x)
    """
    return Add(*(c * x**n * exp(-rate * x) for c, n, rate in convolution_terms(rates)))


class Occupancy(Function):
    """`Occupancy(i, j, x, entries)` is the entry (i, j) of e^(Ax).

    `entries` lists A as (row, column, value). It stands where A has a cycle, and so has no
    useful closed form.
    """

    is_commutative = True

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _eval_evalf(self, prec: int) -> Expr | None:
        if self.free_symbols:
            return None
        row, column, x, entries = self.args
        return Expr._from_mpmath(_exponential(entries, x, prec)[int(row), int(column)], prec)

    def _eval_derivative(self, symbol: Symbol) -> Expr:
        row, column, x, entries = self.args
        size = _size(entries)
        drift = (value * Occupancy(row, i, x, entries) for i, j, value in entries if j == column)
        total = Add(*drift) * x.diff(symbol)
        # The derivative of e^(Ax) is the upper right block of the exponential of [[A, A'], [0, A]].
        slopes = [(i, j + size, v.diff(symbol)) for i, j, v in entries if v.has(symbol)]
        if slopes:
            block = Tuple(*entries, *slopes, *((i + size, j + size, v) for i, j, v in entries))
            total += Occupancy(row, column + size, x, block)
        return total

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        row, column, x, entries = self.args
        cells = {(i, j): printer._print(value) for i, j, value in entries}
        span = range(_size(entries))
        rows = r" \\ ".join(" & ".join(cells.get((i, j), "0") for j in span) for i in span)
        matrix = rf"\begin{{smallmatrix}} {rows} \end{{smallmatrix}}"
        entry = (
            rf"\left[\exp\left({printer._print(x)} \left({matrix}\right)\right)\right]"
            rf"_{{{row + 1},{column + 1}}}"
        )
        return entry if exp is None else f"{entry}^{{{exp}}}"


def _size(entries: Tuple) -> int:
    return 1 + int(max(max(i, j) for i, j, _ in entries))


@lru_cache(maxsize=4096)
def _exponential(entries: Tuple, x: Expr, prec: int) -> mpmath.matrix:
    """The matrix e^(Ax). It is cached, since every entry's integral asks for the same ages."""
    digits = prec_to_dps(prec) + 10
    with mpmath.workdps(digits):
        matrix = mpmath.zeros(_size(entries))
        for i, j, value in entries:
            matrix[int(i), int(j)] = mpmath.mpmathify((value * x).evalf(digits))
        return mpmath.expm(matrix)
