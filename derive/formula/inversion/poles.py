"""The inverse of a rational transform with numeric coefficients, as papers print it.

Each pole a of order n gives terms c t^k e^(at) for k below n (Heaviside's expansion). Repeated
poles are found exactly, by factoring. The poles are then enclosed in ball arithmetic, at a
precision that rises until every coefficient is known to enough digits.
"""

from __future__ import annotations

from math import factorial, prod
from typing import Any, NamedTuple

import flint
from flint import acb, acb_poly, arb, fmpq, fmpq_poly, fmpz_mpoly
from mpmath import mp
from sympy import Add, Expr, Float, Mul, Rational, S, cos, exp, sin

from derive.errors import TooLarge
from derive.formula.algebra.field import Field, Fraction
from derive.formula.evaluation.evaluate import value
from derive.formula.formula import Formula
from derive.formula.variables import s, t

DIGITS = 30
PRECISIONS = (512, 2048, 8192, 32768)  # bits
# A constant such as e becomes a fraction with this many digits. Constants may be related, as
# log(4) and log(2) are, so poles that then differ by less than SAME are one pole.
CONSTANT_DIGITS = 300
SAME = 1e-45


class Pole(NamedTuple):
    at: Any  # an fmpq where it is rational, and otherwise an acb
    order: int


def numeric_inverse(field: Field, transform: Fraction) -> Expr:
    """A sum of c t^k e^(-at), and of damped cosines and sines."""
    constants = {x: _rational(x) for x in field.generators_in(transform) if x != s}

    def in_s(polynomial: fmpz_mpoly) -> fmpq_poly:
        numbers = [fmpq(0)] * (1 + int(polynomial.total_degree()))
        for monomial, number in polynomial.terms():
            powers = {x: int(n) for x, n in zip(field.generators, monomial, strict=True) if n}
            factors = (constants[x] ** n for x, n in powers.items() if x != s)
            numbers[powers.get(s, 0)] += prod(factors, start=fmpq(number))
        return fmpq_poly(numbers)

    above, below = map(in_s, field.split(transform))
    if below.numer().height_bits() > PRECISIONS[-1] // 2:
        raise TooLarge("the numbers are too long.")
    denominator = Fraction(fmpq(1), {i: -n for i, n in transform.powers.items() if n < 0})
    factors = [
        (in_s(field.polynomials[i]), n, field.generators_in(Fraction(fmpq(1), {i: 1})) == [s])
        for i, n in field.factored(denominator).powers.items()
    ]
    for precision in PRECISIONS:
        with flint.ctx.workprec(precision):
            poles = _poles(factors, merge=bool(constants))
            weights = [_weights(above, below, pole, exact=not constants) for pole in poles]
            sizes = [abs(acb(weight)) for row in weights for weight in row]
            if all(size.is_finite() for size in sizes):
                digits = DIGITS + _digits_lost(weights, poles, above, below)
                if all(_is_sharp(size, digits, precision) for size in sizes):
                    floor = max(size.mid() for size in sizes) * SAME**2 if constants else arb(0)
                    pairs = zip(poles, weights, strict=True)
                    return Add(*(_terms(pole.at, row, digits, floor) for pole, row in pairs))
    raise TooLarge("the poles are too close to tell apart.")


def _rational(constant: Expr) -> fmpq:
    with mp.workdps(CONSTANT_DIGITS):
        number = Rational(Float(value(Formula(constant), {}, CONSTANT_DIGITS), CONSTANT_DIGITS))
    return fmpq(number.p, number.q)


def _poles(factors: list[tuple[fmpq_poly, int, bool]], merge: bool) -> list[Pole]:
    """The poles on and above the real axis. A factor is exact if it has no constant in it."""
    poles: list[Pole] = []
    for factor, order, exact in sorted(factors, key=lambda factor: not factor[2]):
        if exact and factor.degree() == 1:
            poles.append(Pole(-factor[0] / factor[1], order))
            continue
        roots: list[Any] = factor.complex_roots()
        for root, multiplicity in roots:
            if merge and abs(root.imag) < SAME * abs(root):
                root = acb(root.real)
            twins = (k for k, pole in enumerate(poles) if abs(root - pole.at) < SAME * abs(root))
            if merge and (k := next(twins, None)) is not None:
                poles[k] = Pole(poles[k].at, poles[k].order + order * multiplicity)
            elif not root.imag < 0:
                poles.append(Pole(root, order * multiplicity))
    return poles


def _weights(above: fmpq_poly, below: fmpq_poly, pole: Pole, exact: bool) -> list[Any]:
    """The coefficients of e^(at), t e^(at), and so on."""
    numerator = _taylor(above, pole.at, pole.order)
    denominator = _taylor(below, pole.at, 2 * pole.order)[pole.order :]
    series: list[Any] = []
    for k, number in enumerate(numerator):
        known = sum(series[j] * denominator[k - j] for j in range(k))
        series.append((number - known) / denominator[0])
    weights = [number / factorial(k) for k, number in enumerate(reversed(series))]
    return weights if exact else [acb(weight) for weight in weights]


def _taylor(polynomial: fmpq_poly, point: Any, count: int) -> list[Any]:
    """The first `count` Taylor coefficients of the polynomial at a point."""
    numbers = []
    for k in range(count):
        function = polynomial if isinstance(point, fmpq) else acb_poly(polynomial)
        numbers.append(function(point))
        polynomial = polynomial.derivative() / (k + 1)
    return numbers


def _digits_lost(weights: list[list[Any]], poles: list[Pole], above: Any, below: Any) -> int:
    """The terms cancel most at an early time 1/x, where the function is about x*F(x)."""
    largest = max(abs(acb(row[0])).mid() for row in weights)
    x = 1000 * max(abs(acb(pole.at)).mid() for pole in poles)
    early = abs(x * acb_poly(above)(x) / acb_poly(below)(x)).mid()
    return int(float((largest / early).log()) / 2.3) if largest > 1000 * early > 0 else 0


def _is_sharp(size: arb, digits: int, precision: int) -> bool:
    """Whether a ball is known to `digits` digits, or is so small that it must be 0."""
    is_zero = precision > PRECISIONS[0] and size < arb(2) ** (-precision // 2)
    return bool(is_zero or size.rad() * arb(10) ** (digits + 3) <= size.mid())


def _terms(at: Any, weights: list[Any], digits: int, floor: arb) -> Expr:
    """The terms of one pole and its conjugate. A weight below `floor` is rounding noise."""

    def number(x: Any, floor: Any = 0) -> Expr:
        if isinstance(x, fmpq):
            return Rational(int(x.p), int(x.q))
        if not abs(x) > floor:
            return S.Zero
        mantissa, exponent = map(int, x.mid().man_exp())
        return Float(Rational(mantissa) * Rational(2) ** exponent, digits)

    is_real = isinstance(at, fmpq) or at.imag.is_zero()
    decay = exp(number(at if isinstance(at, fmpq) else at.real) * t)
    terms = []
    for k, weight in enumerate(weights):
        if is_real:
            factor = number(weight if isinstance(weight, fmpq) else weight.real, floor)
        else:
            angle = number(at.imag) * t
            factor = number(2 * weight.real, floor) * cos(angle)
            factor -= number(2 * weight.imag, floor) * sin(angle)
        terms.append(Mul(factor, t**k, decay))
    return Add(*terms)
