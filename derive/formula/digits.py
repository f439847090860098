"""Numbers as people read them: ten digits as a rule, and the same on every machine."""

from __future__ import annotations

import math
from decimal import MAX_EMAX, MIN_EMIN, ROUND_HALF_UP, Context, Decimal

from sympy import Expr, Float, Mul, Rational

DIGITS = 10
# A double's digits past the twelfth differ between machines.
_GUARDED = Context(prec=12, Emax=MAX_EMAX, Emin=MIN_EMIN)


def rounded(number: float | Expr, count: int = DIGITS) -> Decimal:
    """A finite number to `count` significant digits, without trailing zeros."""
    guarded = _GUARDED if count <= DIGITS else Context(count + 2, None, MIN_EMIN, MAX_EMAX)
    if isinstance(number, Rational):
        value = guarded.divide(Decimal(number.p), Decimal(number.q))
    else:
        text = number if isinstance(number, float) else str(Float(number, guarded.prec + 5))
        value = guarded.create_decimal(text)
    # Rounding twice lets a tie such as 0.125 fall the same way whatever its last bit is.
    return Context(count, ROUND_HALF_UP, Emax=_GUARDED.Emax, Emin=_GUARDED.Emin).normalize(value)


def digits(number: float, count: int = DIGITS) -> str:
    """The rounded number as Python writes it, for messages and CSV files."""
    return (
        f"{float(rounded(number, count)) + 0.0:.{count}g}" if math.isfinite(number) else str(number)
    )


def scientific(number: float | Expr, count: int = DIGITS) -> tuple[str, int]:
    """The digits and the power of ten, which is 0 where plain digits are easy to read."""
    # A whole number keeps all its digits, since zeros in their place would look exact.
    whole = rounded(number).adjusted() + 1
    value = rounded(number, whole if count < whole < DIGITS else count)
    power = value.adjusted()
    if not value:
        return "0", 0
    if -5 < power < max(count, DIGITS - 1):
        return f"{value:f}", 0
    sign, figures, _ = value.as_tuple()
    return f"{Decimal((sign, figures, 1 - len(figures))):f}", power


def is_short_decimal(number: Rational) -> bool:
    """Whether a decimal of at most `DIGITS` digits gives the number exactly."""
    return 10**40 % number.q == 0 and Rational(str(rounded(number))) == number


def is_long(number: Rational) -> bool:
    """Whether the numerator or the denominator has more than `DIGITS` digits."""
    return max(abs(number.p), number.q) >= 10**DIGITS


def has_decimals(expr: Expr) -> bool:
    """Whether the user wrote decimals in `expr`. Algebra alone makes halves, but seldom tenths."""
    means = {x.args[0] for x in expr.atoms(Mul) if x.args[-1].is_Add and len(x.args) == 2}
    fractions = (x for x in expr.atoms(Rational) - means if x.q % 5 == 0)
    return expr.has(Float) or any(map(is_short_decimal, fractions))
