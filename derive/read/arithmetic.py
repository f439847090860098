"""SymPy's arithmetic, with a check before each step that could take for ever or give no number."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import sympy
from sympy import Add, Expr, Float, Integer, Mul, Rational, S, Symbol

from derive.formula.numbers import digits_of, exponential, raised
from derive.model.operations import If
from derive.read import limits

DIGITS = 60  # of a value that is not rational
_LARGEST = 10**limits.MAGNITUDE


class BadExpression(ValueError):
    """The message ends a sentence that begins with the expression: "divides by zero"."""


class TooBig(BadExpression):
    def __init__(self) -> None:
        super().__init__(
            f"gives a number beyond 1e±{limits.MAGNITUDE}, or with too many digits. "
            "Use other units, or a smaller power."
        )


def checked(expr: Expr, digits: int = limits.WRITTEN_DIGITS) -> Expr:
    """The expression, if the number in front of it is not too large or too long."""
    number = expr.args[0] if expr.is_Mul or expr.is_Add else expr
    if number.is_Rational:
        if digits_of(number) > digits or abs(number.p) > _LARGEST * number.q:
            raise TooBig
    elif number.is_Float and abs(number) > _LARGEST:
        raise TooBig
    return expr


def product(factors: Sequence[Expr], digits: int = limits.WRITTEN_DIGITS) -> Expr:
    if len(factors) == 2 and factors[0].is_Integer and factors[0].p > 1 and factors[1].is_Symbol:
        return Mul(*factors, evaluate=False)  # the usual rate, `3*lambda`: already in SymPy's form
    if len(factors) == 2 and factors[0].is_Rational and factors[1].is_Rational:
        return checked(factors[0] * factors[1], digits)
    _check_together(factors, digits)
    return checked(Mul(*factors), digits)


def total(terms: Sequence[Expr], digits: int = limits.WRITTEN_DIGITS) -> Expr:
    _check_together(terms, digits)
    result = Add(*terms)
    # What is left of sqrt(2)*sqrt(3) - sqrt(6) is rounding, and must not count as negative.
    if result.is_Float and abs(result) < max(map(abs, terms)) / 10 ** (DIGITS - 10):
        return S.Zero
    return checked(result, digits)


def power(base: Expr, exponent: Expr, digits: int = limits.WRITTEN_DIGITS) -> Expr:
    if base.is_Rational and base.p and exponent is S.NegativeOne:
        return checked(Rational(base.q, base.p), digits)
    if base.is_number and exponent.is_number:
        size, by = constant(base), constant(exponent)
        if size.is_zero and by.is_negative:
            raise BadExpression("divides by zero. Change the divisor.")
        if size.is_negative and not by.is_Integer:
            raise BadExpression("takes a root of a negative number. Check the signs.")
        if not size.is_zero and abs(by) > 1:
            decades = by * sympy.log(abs(size).evalf(15)) / 2.302585092994046
            # A power may underflow at the model's values, as it would in generated code.
            if -decades > digits == limits.EXACT_DIGITS:
                return S.Zero
            if decades > limits.MAGNITUDE + 1 or -decades > digits:
                raise TooBig
    elif base.is_number and constant(base).is_zero:
        raise BadExpression("raises 0 to a power that may be 0 or less. Write 0 instead.")
    elif base.is_number and abs(exponent.as_coeff_Add()[0]) > limits.EXPONENT:
        raise TooBig
    result = raised(base, exponent, digits)
    if any(abs(x) < Rational(1, 10**digits) for x in result.atoms(Float) if not result.is_Number):
        raise TooBig
    return checked(result, 2 * digits)


def exp(x: Expr) -> Expr:
    if x.is_number and not -1e9 < constant(x) < limits.MAGNITUDE * 2.3026:
        if x.is_Float and x < 0:
            return S.Zero
        raise TooBig
    return checked(exponential(x, power), 2 * limits.WRITTEN_DIGITS)


def log(x: Expr) -> Expr:
    if x.is_number and not constant(x).is_positive:
        raise BadExpression("takes the logarithm of a number that is not positive. Check it.")
    return sympy.log(x)


def gamma(x: Expr) -> Expr:
    if x.is_number and not 0 < constant(x) < 168:
        raise BadExpression("takes Gamma of a number outside 0 to 168. Check it.")
    return sympy.gamma(x)


_FUNCTIONS: Mapping[type, Callable[[Expr], Expr]] = {
    sympy.exp: exp,
    sympy.log: log,
    sympy.gamma: gamma,
}


def substitute(expr: Expr, values: Mapping[Symbol, Expr], rounded: bool = False) -> Expr:
    """The expression at the values. With `rounded`, a number that is not rational is a Float."""
    if expr.is_Symbol:
        return values.get(expr, expr)
    if isinstance(expr, If) and (test := substitute(expr.args[0], values, rounded)).is_number:
        return substitute(expr.args[1 if test else 2], values, rounded)  # the other may be 1/0
    args = [substitute(arg, values, rounded) for arg in expr.args]
    digits = limits.EXACT_DIGITS if rounded else limits.WRITTEN_DIGITS
    if expr.is_Add:
        result = total(args, digits)
    elif expr.is_Mul:
        result = product(args, digits)
    elif expr.is_Pow:
        base, exponent = args
        if rounded and base.is_Number and exponent.is_Rational and not exponent.is_Integer:
            exponent = Float(exponent, DIGITS)
        result = power(base, exponent, digits)
    else:
        result = checked(_FUNCTIONS.get(type(expr), expr.func)(*args)) if args else expr
    if rounded and not result.is_Number and result.is_number:
        return checked(result.evalf(DIGITS))
    return result


def value_at(expr: Expr, values: Mapping[Symbol, Expr]) -> Expr | None:
    """The number at the values, or None if one is missing."""
    value = substitute(expr, values, rounded=True)
    return value if value.is_Number else None


def constant(expr: Expr) -> Expr:
    """An expression with no names, as a Rational or a Float."""
    return expr if expr.is_Number else substitute(expr, {}, rounded=True)


def decimal(text: str) -> Expr:
    """The exact value of `12`, `0.1` or `1e-6`."""
    mantissa, _, exponent = text.lower().partition("e")
    if len(mantissa) > limits.WRITTEN_DIGITS or len(exponent) > 5:
        raise TooBig
    whole, _, fraction = mantissa.partition(".")
    numerator, shift = int(whole + fraction), int(exponent or 0) - len(fraction)
    if shift >= 0:
        return checked(Integer(numerator * 10**shift))
    if numerator and numerator * _LARGEST < 10**-shift:
        raise TooBig
    return Rational(numerator, 10**-shift)


def _check_together(parts: Sequence[Expr], digits: int) -> None:
    """Refuse a sum or product whose numbers, taken together, have far too many digits."""
    if len(parts) > 4 and sum(digits_of(part.as_coeff_Mul()[0]) for part in parts) > 20 * digits:
        raise TooBig
