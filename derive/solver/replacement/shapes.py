"""Costs that are sums of c * t^k * exp(r*t), whose integrals are known without a search."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from sympy import Add, Expr, Mul, S, exp, factorial, gamma, log

from derive.formula.numbers import put_in, raised
from derive.formula.variables import t

_MOST_TERMS = 16
HIGHEST_POWER = 4  # the highest power of t that is integrated beside an exponential


class Shape(NamedTuple):
    """The term coefficient * t^power * exp(rate*t)."""

    coefficient: Expr
    power: Expr
    rate: Expr

    @property
    def is_whole(self) -> bool:
        return bool(self.power.is_Integer and 0 <= self.power <= HIGHEST_POWER)


def shapes(expr: Expr) -> list[Shape] | None:
    """The terms of a cost, or None if it has another form."""
    if not expr.has(t):
        return [Shape(expr, S.Zero, S.Zero)] if expr != 0 else []
    if expr == t:
        return [Shape(S.One, S.One, S.Zero)]
    if expr.is_Add or expr.is_Mul:
        parts = [part for arg in expr.args if (part := shapes(arg)) is not None]
        if len(parts) < len(expr.args):
            return None
        return _merged(x for part in parts for x in part) if expr.is_Add else _product(parts)
    if not (expr.is_Pow or isinstance(expr, exp)):
        return None
    base, exponent = expr.as_base_exp()
    if not base.has(t):
        slope = exponent.diff(t)
        if slope.has(t):
            return None
        return [Shape(raised(base, put_in(exponent, {t: S.Zero})), S.Zero, slope * log(base))]
    inner = None if exponent.has(t) else shapes(base)
    if inner and len(inner) == 1:
        coefficient, power, rate = inner[0]
        return [Shape(raised(coefficient, exponent), power * exponent, rate * exponent)]
    if inner and exponent.is_Integer and 0 < exponent <= _MOST_TERMS:
        return _product([inner] * int(exponent))
    return None


def integral(shape: Shape, decay: Expr) -> Expr | None:
    """The integral of the term's c * u^k * exp(-decay*u) over (0, t), where it is elementary."""
    coefficient, power, _ = shape
    if power.is_number and power <= -1:
        return None
    if decay == 0:
        return coefficient * t ** (power + 1) / (power + 1)
    if not shape.is_whole:
        return None
    if power == 0 and decay.could_extract_minus_sign():
        return coefficient * (exp(-decay * t) - 1) / -decay
    head = Add(*((decay * t) ** j / factorial(j) for j in range(power + 1)))
    return Mul(coefficient, factorial(power), 1 - head * exp(-decay * t), decay ** -(power + 1))


def whole_integral(shape: Shape, decay: Expr) -> Expr:
    """The integral of the term's c * u^k * exp(-decay*u) over (0, inf), for a positive decay."""
    return shape.coefficient * gamma(shape.power + 1) / decay ** (shape.power + 1)


def _merged(terms: Iterable[Shape]) -> list[Shape] | None:
    """The terms with like ones added together, or None if there are too many."""
    sums: dict[tuple[Expr, Expr], Expr] = {}
    for coefficient, power, rate in terms:
        sums[power, rate] = sums.get((power, rate), S.Zero) + coefficient
    found = [Shape(total, *key) for key, total in sums.items() if total != 0]
    return found if len(found) <= _MOST_TERMS else None


def _product(factors: list[list[Shape]]) -> list[Shape] | None:
    found: list[Shape] | None = factors[0]
    for factor in factors[1:]:
        if found is None:
            break
        found = _merged(
            Shape(a.coefficient * b.coefficient, a.power + b.power, a.rate + b.rate)
            for a in found
            for b in factor
        )
    return found
