"""Numbers as people read them: at most ten digits, and the same on every machine."""

from __future__ import annotations

from decimal import ROUND_HALF_UP, Context, Decimal

from sympy import Expr, Float, Mul, Rational

DIGITS = 10
_GUARD = 12  # a double's digits past these differ between machines


def rounded(number: float | Expr, digits: int = DIGITS) -> Decimal:
    """A finite number to so many significant digits, without trailing zeros."""
    wide = Context(prec=_GUARD, Emax=10**9, Emin=-(10**9))
    if isinstance(number, Rational):
        value = wide.divide(Decimal(number.p), Decimal(number.q))
    else:
        value = wide.create_decimal(str(Float(number, 17)))
    # Rounding twice lets a tie such as 0.125 fall the same way whatever its last bit is.
    return Context(digits, ROUND_HALF_UP, Emax=wide.Emax, Emin=wide.Emin).normalize(value)


def scientific(number: float | Expr, digits: int = DIGITS) -> tuple[str, int]:
    """The digits and the power of ten, which is 0 where plain digits are easy to read."""
    # A whole number keeps all its digits, since zeros in their place would look exact.
    whole = rounded(number).adjusted() + 1
    value = rounded(number, whole if digits < whole < DIGITS else digits)
    power = value.adjusted()
    if not value:
        return "0", 0
    if -5 < power < max(digits, DIGITS - 1):
        return f"{value:f}", 0
    sign, figures, _ = value.as_tuple()
    return f"{Decimal((sign, figures, 1 - len(figures))):f}", power


def is_short_decimal(number: Rational) -> bool:
    return 10**40 % number.q == 0 and Rational(str(rounded(number))) == number


def is_long(number: Rational) -> bool:
    return max(abs(number.p), number.q) >= 10**DIGITS


def has_decimals(expr: Expr) -> bool:
    """Whether it was written with decimals: algebra alone makes halves, but seldom tenths."""
    means = {x.args[0] for x in expr.atoms(Mul) if x.args[-1].is_Add and len(x.args) == 2}
    fractions = (x for x in expr.atoms(Rational) - means if x.q % 5 == 0)
    return expr.has(Float) or any(map(is_short_decimal, fractions))
