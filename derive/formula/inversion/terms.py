"""A function of time as a sum of terms c x^n e^(-rx) f(x), and its integrals in closed form."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import product
from math import factorial
from typing import NamedTuple

from sympy import Add, Expr, Function, Integral, Mul, S, Symbol, cancel, exp, expand, rf

from derive.formula.numbers import raised
from derive.formula.transforms import Density, Survival, survival

_MOST_PHASES = 10  # a gamma law of a larger whole shape is not written out


class GammaTail(Function):
    """`GammaTail(shape, rate, x)`, the survival function of a gamma law."""

    @classmethod
    def eval(cls, shape: Expr, rate: Expr, x: Expr) -> Expr | None:
        if shape.is_Integer and shape <= _MOST_PHASES:
            return Add(*(GammaDensity(n + 1, rate, x) / rate for n in range(shape)))
        return S.One if x == 0 else None

    def _eval_derivative(self, x: Symbol) -> Expr:
        return -GammaDensity(*self.args) * self.args[2].diff(x)


class GammaDensity(Function):
    """Its density. Under these names, stages of one rate are seen to add their shapes."""

    @classmethod
    def eval(cls, shape: Expr, rate: Expr, x: Expr) -> Expr | None:
        if shape.is_Integer and shape <= _MOST_PHASES:
            return rate**shape * x ** (shape - 1) * exp(-rate * x) / factorial(shape - 1)
        return None


class Shape(NamedTuple):
    """x^power e^(-rate x) rest."""

    rate: Expr
    power: int
    rest: Expr

    def at(self, x: Expr) -> Expr:
        return x**self.power * exp(-self.rate * x) * self.rest


Terms = Mapping[Shape, Expr]  # the coefficient of each


def terms_of(expr: Expr, x: Symbol) -> dict[Shape, Expr]:
    """The expression multiplied out in x alone, without the terms that cancel."""
    found: dict[Shape, list[Expr]] = defaultdict(list)
    for shape, coefficient in _terms(expr, x):
        found[shape].append(coefficient)
    sums = {shape: Add(*each) for shape, each in found.items()}
    return {shape: c for shape, c in sums.items() if c != 0 and not (c.is_Add and _is_zero(c))}


def total(terms: Terms, x: Symbol) -> Expr:
    return Add(*(c * shape.at(x) for shape, c in terms.items()))


def _is_zero(expr: Expr) -> bool:
    # A sum that is far from 0 with numbers for its symbols needs no algebra.
    point = {x: S(k + 17) / 13.7 for k, x in enumerate(sorted(expr.free_symbols, key=str))}
    sizes = [term.xreplace(point) for term in expr.args]
    sizes = [x.evalf() if x.is_number and not x.has(Integral) else x for x in sizes]
    known = all(x.is_Number and x.is_finite for x in sizes)
    return not (known and abs(sum(sizes)) > 1e-6 * max(map(abs, sizes))) and cancel(expr) == 0


def _terms(expr: Expr, x: Symbol) -> Iterator[tuple[Shape, Expr]]:
    if not expr.has(x):
        yield Shape(S.Zero, 0, S.One), expr
    elif expr == x:
        yield Shape(S.Zero, 1, S.One), S.One
    elif expr.is_Add:
        for term in expr.args:
            yield from _terms(term, x)
    elif expr.is_Mul or expr.is_Pow and expr.exp.is_Integer and 0 < expr.exp < 20:
        factors = expr.args if expr.is_Mul else [expr.base] * expr.exp
        for chosen in product(*(terms_of(factor, x).items() for factor in factors)):
            shapes, coefficients = zip(*chosen, strict=True)
            rates, powers, rests = zip(*shapes, strict=True)
            rate = Add(*rates)
            # A root that is known to 30 digits leaves a trace of itself where it cancels.
            if rate.is_Float and abs(rate) < 1e-25 * max(abs(y) for y in rates if y.is_Number):
                rate = S.Zero
            yield Shape(rate, sum(powers), Mul(*rests)), Mul(*coefficients)
    elif isinstance(expr, exp) and expr.exp.is_polynomial(x) and not expr.exp.diff(x).has(x):
        yield Shape(expand(-expr.exp.diff(x)), 0, S.One), exp(expr.exp.xreplace({x: S.Zero}))
    else:
        yield Shape(S.Zero, 0, expr), S.One


def integrated(body: Expr, x: Symbol, low: Expr, high: Expr) -> tuple[Expr, Expr]:
    """The part of the integral that has a closed form, and the part of the body that is left."""
    by_rate: dict[Expr, dict[Shape, Expr]] = defaultdict(dict)
    for shape, c in terms_of(body, x).items():
        by_rate[shape.rate][shape] = c
    closed, left = [], []
    for terms in by_rate.values():
        if (found := _antiderivative(terms, x)) is not None:
            start = found.xreplace({x: low})
            unaged = {y: S.One for y in start.atoms(Survival) if y.args[0] == 0}
            closed.append(found.xreplace({x: high}) - start.xreplace(unaged))
            continue
        for shape, c in terms.items():
            if (found := _of_gamma_laws(shape.at(x), x, low, high)) is None:
                left.append(c * shape.at(x))
            else:
                closed.append(c * found)
    return Add(*closed), Add(*left)


def _antiderivative(terms: Terms, x: Symbol) -> Expr | None:
    """Each density is taken for the slope of its survival function. No law may be left over."""
    found = S.Zero
    factors = {y for shape in terms for y in Mul.make_args(shape.rest)}
    densities = sorted((y for y in factors if isinstance(y, Density | GammaDensity)), key=str)
    if any(shape.rest.has(Integral) for shape in terms):
        return None
    for density in densities:
        is_gamma = isinstance(density, GammaDensity)
        law = GammaTail(*density.args) if is_gamma else survival(density.clock, *density.args)
        sign = -density.args[-1].diff(x)
        step = S.Zero
        for shape, c in terms.items():
            powers = shape.rest.as_powers_dict()
            if powers[density] == 1 and powers[law] != -1:
                step += c * shape.at(x) * law / (sign * density * (powers[law] + 1))
        if any(y.has(x) for y in step.atoms(Density, GammaDensity)):
            return None
        found += step
        terms = terms_of(total(terms, x) - step.diff(x), x)
    if any(shape.rest != 1 for shape in terms):
        return None
    for (rate, n, _), c in terms.items():
        if rate == 0:
            found += c * x ** (n + 1) / (n + 1)
        else:
            series = (
                x**k * factorial(n) / factorial(k) / rate ** (n + 1 - k) for k in range(n + 1)
            )
            found -= c * exp(-rate * x) * Add(*series)
    return found


def _of_gamma_laws(term: Expr, x: Symbol, low: Expr, high: Expr) -> Expr | None:
    """The integral of a gamma density times an exponential, or times a later stage of its rate."""
    if not term.has(GammaDensity, GammaTail):
        return None
    length = high - low
    # The density may start at 0, at the lower end, or at the upper end and run backwards.
    for age, start, end in ((x, low, high), (low + x, S.Zero, length), (high - x, S.Zero, length)):
        values = []
        for (rate, n, rest), c in terms_of(term.xreplace({x: age}), x).items():
            factors = Mul.make_args(rest)
            first = next((y for y in factors if type(y) is GammaDensity and y.args[2] == x), None)
            if first is None:  # x^n e^(-rx) is a gamma density too
                a, mu, c = S(n + 1), rate, c * factorial(n) / (rate or 1) ** (n + 1)
                found = _two_stages(a, mu, rest, x, end) if start == 0 else None
            elif rest == first:
                found = _damped(first.args[0], first.args[1], rate, n, start, end)
            else:
                plain = start == rate == n == 0
                found = (
                    _two_stages(first.args[0], first.args[1], rest / first, x, end)
                    if plain
                    else None
                )
            values.append(S.NaN if found is None else c * found)
        if S.NaN not in values:
            return Add(*values)
    return None


def _two_stages(a: Expr, mu: Expr, later: Expr, x: Symbol, end: Expr) -> Expr | None:
    if not isinstance(later, GammaDensity | GammaTail):
        return None
    b, rate, age = later.args
    if expand(rate - mu) != 0 or age + x != end:
        return None
    both = later.func(a + b, rate, end)
    return both if isinstance(later, GammaDensity) else both - GammaTail(a, rate, end)


def _damped(a: Expr, mu: Expr, rate: Expr, n: int, start: Expr, end: Expr) -> Expr | None:
    """The integral of x^n e^(-rate x) times a gamma density."""
    faster = expand(mu + rate)
    if faster == 0 and start == 0:
        one_more = GammaTail(a + 1, mu, end) - GammaTail(a, mu, end)
        return one_more * exp(mu * end) * end**n * a / (a + n)
    if faster == 0 or any(y.could_extract_minus_sign() for y in Add.make_args(faster)):
        return None  # its gamma function might have a negative argument
    tails = GammaTail(a + n, faster, start) - GammaTail(a + n, faster, end)
    return raised(mu / faster, a) * rf(a, n) / faster**n * tails
