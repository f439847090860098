"""The inverse of a rational transform in symbols, by the residue theorem.

The inverse is the sum of the residues of F(s) e^(st). They are taken for one irreducible factor of
the denominator at a time. A linear factor gives an exponential, a quadratic one gives two or a
damped oscillation, and any other gives a sum over its roots.

A `Series` lists coefficients from the constant up. A `monic` is such a list for a factor whose
leading coefficient is 1, without that 1.
"""

from __future__ import annotations

from dataclasses import replace
from math import factorial

from flint import fmpq
from sympy import Add, Expr, Lambda, Mul, cos, exp, sin, sqrt

from derive.formula.algebra.field import ONE, ZERO, Field, Fraction
from derive.formula.algebra.signs import has_both_signs
from derive.formula.formula import Formula
from derive.formula.inversion.naming import LONGEST_RATE, PartNamer
from derive.formula.inversion.root_sum import RootSum
from derive.formula.program import pruned
from derive.formula.variables import s, t

_LONGEST_MULTIPLIED = 250  # symbols in a coefficient that is written as one fraction

Series = list[Fraction]
Complex = tuple[Fraction, Fraction]  # x + i*omega*y


def symbolic_inverse(formula: Formula, field: Field, transform: Fraction) -> Formula:
    transform = field.factored(transform)
    names = PartNamer(formula, field)
    poles = [i for i, n in transform.powers.items() if n < 0 and field.degree(i, s)]
    monics = {}
    for i in sorted(poles, key=lambda i: (field.degree(i, s), len(field.polynomials[i]))):
        *lower, top = field.coefficients(i, s)
        monics[i] = [field.divided(number, top) for number in lower]
        if len(lower) == 1:  # named first, since the weights of other poles have it too
            names.rate(monics[i][0])
    terms = []
    for i, monic in monics.items():
        weights = _weights(field, transform, i)
        if len(monic) == 1:
            terms.append(_real_pole(field, names, monic[0], weights, transform))
        elif len(monic) == 2:
            terms.append(_pair(field, names, monic, weights))
        else:
            terms.append(_roots(field, names, i, monic, weights))
    return pruned(replace(formula, expr=Add(*terms), where=names.where))


def _weights(field: Field, transform: Fraction, pole: int) -> Series:
    """The coefficients of e^(st), t e^(st), and so on, where s is a root of one factor."""
    order = -transform.powers[pole]
    series = [Fraction(transform.scale, {})] + [ZERO] * (order - 1)
    for i, n in transform.powers.items():
        # At a root, the pole's own factor starts with its first derivative.
        taylor = _taylor(field, i, order + 1)[i == pole :]
        for _ in range(abs(n)):
            series = (_times if n > 0 else _over)(field, series, taylor)
    return [field.scaled(c, fmpq(1, factorial(k))) for k, c in enumerate(reversed(series))]


def _taylor(field: Field, i: int, terms: int) -> Series:
    """The first Taylor coefficients of polynomial `i` around s, as functions of s."""
    polynomial, position = field.polynomials[i], field.generators.index(s)
    series = [Fraction(ONE.scale, {i: 1})]
    for k in range(1, terms):
        polynomial = polynomial.derivative(position)
        series.append(field.scaled(field.fraction(polynomial), fmpq(1, factorial(k))))
    return series


def _times(field: Field, a: Series, b: Series) -> Series:
    """The product of two power series, to as many terms as `a` has."""
    return [
        field.sum([field.product([a[j], b[k - j]]) for j in range(k + 1)]) for k in range(len(a))
    ]


def _over(field: Field, a: Series, b: Series) -> Series:
    """The quotient of two power series, to as many terms as `a` has."""
    series: Series = []
    for k, number in enumerate(a):
        known = [field.scaled(field.product([series[j], b[k - j]]), -1) for j in range(k)]
        series.append(field.divided(field.sum([number, *known]), b[0]))
    return series


def _at(field: Field, value: Fraction, point: Complex, omega_squared: Fraction = ZERO) -> Complex:
    """The value of a function of s at the point x + i*omega*y, in the same form."""

    def times(a: Complex, b: Complex) -> Complex:
        crossed = field.scaled(field.product([a[1], b[1], omega_squared]), -1)
        real = field.sum([field.product([a[0], b[0]]), crossed])
        return real, field.sum([field.product([a[0], b[1]]), field.product([a[1], b[0]])])

    result = Fraction(value.scale, {}), ZERO
    for i, n in value.powers.items():
        factor = ZERO, ZERO
        for number in reversed(field.coefficients(i, s)):
            factor = times(factor, point)
            factor = field.sum([factor[0], number]), factor[1]
        if n < 0:
            conjugate = factor[0], field.scaled(factor[1], -1)
            norm = times(factor, conjugate)[0]
            factor = field.divided(conjugate[0], norm), field.divided(conjugate[1], norm)
        for _ in range(abs(n)):
            result = times(result, factor)
    return result


def _reduced(field: Field, value: Fraction, monic: Series) -> Fraction:
    """The value at a root of a factor, with numerators cut to their remainders where shorter."""
    factors = [Fraction(value.scale, {})]
    for i, n in value.powers.items():
        factor, numbers = Fraction(ONE.scale, {i: 1}), field.coefficients(i, s)
        if n > 0 and len(numbers) > len(monic):
            while len(numbers) > len(monic):
                top = field.scaled(numbers.pop(), -1)
                for k, number in enumerate(monic, len(numbers) - len(monic)):
                    numbers[k] = field.sum([numbers[k], field.product([top, number])])
            powers = (field.power(field.generator(s), k) for k in range(len(numbers)))
            rest = field.sum(list(map(field.product, zip(numbers, powers, strict=True))))
            factor = min(factor, rest, key=field.size)
        factors.append(field.power(factor, n))
    return field.factored(field.product(factors))


def _real_pole(
    field: Field, names: PartNamer, rate: Fraction, weights: Series, transform: Fraction
) -> Expr:
    pole = field.scaled(rate, -1), ZERO
    written = names.rate(rate)

    def coefficient(k: int) -> Expr:
        value = _at(field, weights[k], pole)[0]
        if field.size(value) <= _LONGEST_MULTIPLIED:
            return names.weight(value)
        # The residue's own formula is shorter, in the named coefficients of the transform.
        order, factor = len(weights) - 1 - k, field.sum([field.generator(s), rate])
        rest = names.in_s(field.product([transform, field.power(factor, len(weights))]))
        slope = rest.diff(s, order) / (factorial(order) * factorial(k))
        return names.named(slope.xreplace({s: -written}), "weight")

    return Add(*(Mul(coefficient(k), t**k, exp(Mul(-1, written, t))) for k in range(len(weights))))


def _pair(field: Field, names: PartNamer, monic: Series, weights: Series) -> Expr:
    """The terms of a quadratic factor: a cosine and a sine only if its roots are surely complex."""
    rate = field.scaled(monic[1], fmpq(1, 2))
    square = field.factored(field.sum([monic[0], field.scaled(field.power(rate, 2), -1)]))
    odd = (field.polynomials[i] for i, n in square.powers.items() if n % 2)
    if square.scale > 0 and not any(map(has_both_signs, odd)):
        return _oscillation(field, names, rate, square, weights)
    total = names.named(names.written(monic[1]), "rate", 0)
    delta = names.named(names.written(field.scaled(square, -4)), "square", 2 * LONGEST_RATE)
    roots = [names.named((sign * sqrt(delta) - total) / 2, "root", 0) for sign in (1, -1)]
    if len(weights) == 1:  # the derivative of the factor is the difference of its roots
        slope = field.sum([field.scaled(field.generator(s), 2), monic[1]])
        rest = names.in_s(_reduced(field, field.product([weights[0], slope]), monic))
        first, second = (names.named(rest.xreplace({s: root}), "weight") for root in roots)
        difference = first * exp(roots[0] * t) - second * exp(roots[1] * t)
        return difference / (roots[0] - roots[1])
    general = [names.in_s(_reduced(field, weight, monic)) for weight in weights]
    return Add(
        *(
            names.named(weight.xreplace({s: root}), "weight") * t**k * exp(root * t)
            for root in roots
            for k, weight in enumerate(general)
        )
    )


def _oscillation(
    field: Field, names: PartNamer, rate: Fraction, square: Fraction, weights: Series
) -> Expr:
    """The terms of the poles -rate ± i*omega, where `square` is omega squared."""
    # Either sign of omega gives the same terms, so the root of a**2 may be a.
    outside = Fraction(ONE.scale, {i: n // 2 for i, n in square.powers.items() if n // 2})
    inside = field.divided(square, field.power(outside, 2))
    omega = names.named(names.written(outside) * sqrt(names.written(inside)), "angle", 1)
    terms = []
    for k, weight in enumerate(weights):
        x, y = _at(field, weight, (field.scaled(rate, -1), ONE), square)
        even, odd = names.weight(field.scaled(x, 2)), names.weight(field.scaled(y, -2))
        terms.append(t**k * (even * cos(omega * t) + odd * omega * sin(omega * t)))
    return Add(*terms) * exp(Mul(-1, names.rate(rate), t))


def _roots(field: Field, names: PartNamer, factor: int, monic: Series, weights: Series) -> Expr:
    """The terms of a factor of degree three or more, as a sum over its roots."""
    polynomial = names.in_s(Fraction(ONE.scale, {factor: 1}))
    if len(weights) == 1:  # over the derivative, in the names that the factor has
        rest = field.product([weights[0], _taylor(field, factor, 2)[1]])
        summand = names.in_s(_reduced(field, rest, monic)) / polynomial.diff(s)
    else:
        summand = Add(*(names.in_s(weight) * t**k for k, weight in enumerate(weights)))
    at_root = {s: names.root}
    summand = (summand * exp(s * t)).xreplace(at_root)
    return RootSum(polynomial.xreplace(at_root), Lambda(names.root, summand), names.root)
