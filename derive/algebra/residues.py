"""The inverse of a rational transform in symbols, over the factors of its denominator."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from math import factorial

from flint import fmpq
from sympy import Add, Expr, Lambda, Mul, Symbol, cos, exp, sin, sqrt

from derive.algebra.collect import Collector
from derive.algebra.field import ONE, ZERO, Field, Fraction
from derive.algebra.formula import Formula
from derive.algebra.program import mentions, operations, pruned
from derive.algebra.roots import RootSum
from derive.algebra.signs import has_both_signs
from derive.model.base import s, t

LONGEST_RATE = 5  # operations in a rate that goes without a name
LONGEST_WEIGHT = 12  # and in the coefficient of an exponential

Series = list[Fraction]
Complex = tuple[Fraction, Fraction]  # x + i*omega*y


def symbolic_inverse(formula: Formula, field: Field, transform: Fraction) -> Formula:
    transform = field.factored(transform)
    writer = _Writer(formula, field)
    poles = [i for i, n in transform.powers.items() if n < 0 and field.degree(i, s)]
    terms = []
    for i in sorted(poles, key=lambda i: (field.degree(i, s), len(field.polynomials[i]))):
        factor = field.coefficients(i, s)
        monic = [field.divided(number, factor[-1]) for number in factor[:-1]]
        weights = _weights(field, transform, i)
        if len(monic) == 1:
            terms.append(writer.real_pole(monic[0], weights))
        elif len(monic) == 2:
            terms.append(writer.pair(monic, weights))
        else:
            terms.append(writer.roots(i, weights))
    return pruned(replace(formula, expr=Add(*terms), where=writer.where))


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
    polynomial, position = field.polynomials[i], field.generators.index(s)
    series = [Fraction(ONE.scale, {i: 1})]
    for k in range(1, terms):
        polynomial = polynomial.derivative(position)
        series.append(field.scaled(field.fraction(polynomial), fmpq(1, factorial(k))))
    return series


def _times(field: Field, a: Series, b: Series) -> Series:
    return [
        field.sum([field.product([a[j], b[k - j]]) for j in range(k + 1)]) for k in range(len(a))
    ]


def _over(field: Field, a: Series, b: Series) -> Series:
    series: Series = []
    for k, number in enumerate(a):
        known = [field.scaled(field.product([series[j], b[k - j]]), -1) for j in range(k)]
        series.append(field.divided(field.sum([number, *known]), b[0]))
    return series


def _at(field: Field, value: Fraction, point: Complex, omega_squared: Fraction = ZERO) -> Complex:
    """A function of s at a point."""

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


class _Writer:
    """Writes the terms of each kind of pole, and names what is long in `where`."""

    def __init__(self, formula: Formula, field: Field) -> None:
        self._field = field
        definitions = [name for name in formula.where if name in formula._notation.order]
        self.where = _with_what_they_use(formula, definitions)
        self._definitions = {_put_in(formula, name): name for name in reversed(definitions)}
        self._collector = Collector(field)
        symbols = {x for line in (formula.expr, *self.where.values()) for x in mentions(line)}
        symbols.update(self.where, *(x.free_symbols for x in field.generators))
        names = formula._notation.taken | {x.name for x in symbols - formula.where.keys()}
        letter = replace(formula._notation, taken=names).letter
        self._root = Symbol(letter("r", "z", "x", indexed=False))
        choices = {"root": (self._root.name,), "rate": ("k", "rho"), "weight": ("c", "w")}
        choices |= {"angle": ("omega", "nu"), "square": ("Delta", "Q"), "factor": ("a", "e", "h")}
        self._names = {kind: _numbered(letter(*own), self.where) for kind, own in choices.items()}
        self._known: dict[Expr, Symbol] = {}

    def real_pole(self, rate: Fraction, weights: Series) -> Expr:
        pole = self._field.scaled(rate, -1), ZERO
        decay = self._decay(rate)
        numbers = [self._weight(_at(self._field, weight, pole)[0]) for weight in weights]
        return Add(*(Mul(number, t**k, decay) for k, number in enumerate(numbers)))

    def pair(self, monic: Series, weights: Series) -> Expr:
        field = self._field
        rate = field.scaled(monic[1], fmpq(1, 2))
        square = field.factored(field.sum([monic[0], field.scaled(field.power(rate, 2), -1)]))
        odd = (field.polynomials[i] for i, n in square.powers.items() if n % 2)
        if square.scale > 0 and not any(map(has_both_signs, odd)):
            return self._oscillation(rate, square, weights)
        total = self._named(self._written(monic[1]), "rate", 2 * LONGEST_RATE)
        delta = self._named(self._written(field.scaled(square, -4)), "square", 2 * LONGEST_RATE)
        roots = [self._named((sign * sqrt(delta) - total) / 2, "root", 0) for sign in (1, -1)]
        if len(weights) == 1:  # the derivative of the factor is the difference of its roots
            slope = field.sum([field.scaled(field.generator(s), 2), monic[1]])
            rest = self._in_s(field.product([weights[0], slope]))
            first, second = (rest.xreplace({s: root}) * exp(root * t) for root in roots)
            if operations(rest) <= LONGEST_RATE:
                return (first - second) / (roots[0] - roots[1])
            numbers = [[rest.xreplace({s: a}) / (a - b)] for a, b in (roots, roots[::-1])]
        else:
            general = [self._in_s(weight) for weight in weights]
            numbers = [[weight.xreplace({s: root}) for weight in general] for root in roots]
        return Add(
            *(
                self._named(number, "weight", LONGEST_WEIGHT) * t**k * exp(root * t)
                for root, row in zip(roots, numbers, strict=True)
                for k, number in enumerate(row)
            )
        )

    def _oscillation(self, rate: Fraction, square: Fraction, weights: Series) -> Expr:
        field = self._field
        # Either sign of omega gives the same terms, so the root of a**2 may be a.
        outside = Fraction(ONE.scale, {i: n // 2 for i, n in square.powers.items() if n // 2})
        inside = field.divided(square, field.power(outside, 2))
        omega = self._named(self._written(outside) * sqrt(self._written(inside)), "angle", 1)
        terms = []
        for k, weight in enumerate(weights):
            x, y = _at(field, weight, (field.scaled(rate, -1), ONE), square)
            even, odd = self._weight(field.scaled(x, 2)), self._weight(field.scaled(y, -2))
            terms.append(t**k * (even * cos(omega * t) + odd * omega * sin(omega * t)))
        return Add(*terms) * self._decay(rate)

    def roots(self, factor: int, weights: Series) -> Expr:
        polynomial = self._polynomial(factor).xreplace({s: self._root})
        summand = Add(*(self._in_s(weight) * t**k for k, weight in enumerate(weights)))
        summand = summand.xreplace({s: self._root}) * exp(self._root * t)
        return RootSum(polynomial, Lambda(self._root, summand), self._root)

    def _in_s(self, value: Fraction) -> Expr:
        """A function of s, with names for the long coefficients of its polynomials."""
        field = self._field
        moving = {i: n for i, n in value.powers.items() if field.degree(i, s)}
        fixed = Fraction(value.scale, {i: n for i, n in value.powers.items() if i not in moving})
        return Mul(self._weight(fixed), *(self._polynomial(i) ** n for i, n in moving.items()))

    def _polynomial(self, i: int) -> Expr:
        numbers = self._field.coefficients(i, s)
        sign = -1 if numbers[-1].scale < 0 else 1
        terms = [
            self._named(self._written(self._field.scaled(number, sign)), "factor", LONGEST_RATE)
            * s**k
            for k, number in reversed(list(enumerate(numbers)))
        ]
        return sign * Add(*terms)

    def _decay(self, rate: Fraction) -> Expr:
        return exp(Mul(-1, self._named(self._written(rate), "rate", LONGEST_RATE), t))

    def _weight(self, value: Fraction) -> Expr:
        return self._named(self._written(value), "weight", LONGEST_WEIGHT)

    def _written(self, value: Fraction) -> Expr:
        return self._collector.expression(value).xreplace(self._definitions)

    def _named(self, expr: Expr, kind: str, longest: int) -> Expr:
        if operations(expr) <= longest:
            return expr
        if expr not in self._known:
            self._known[expr] = next(self._names[kind])
            self.where[self._known[expr]] = expr
        return self._known[expr]


def _with_what_they_use(formula: Formula, names: list[Symbol]) -> dict[Symbol, Expr]:
    return dict(pruned(replace(formula, expr=Add(*names))).where)


def _put_in(formula: Formula, name: Symbol) -> Expr:
    expr = name
    for part, line in reversed(_with_what_they_use(formula, [name]).items()):
        expr = expr.xreplace({part: line})
    return name if expr.is_Atom else expr


def _numbered(letter: str, taken: dict[Symbol, Expr]) -> Iterator[Symbol]:
    return (name for name in (Symbol(f"{letter}_{k}") for k in count(1)) if name not in taken)
