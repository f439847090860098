"""A function that is made of pieces, as an author writes it: case by case, with few integrals."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise, permutations

from sympy import (
    Add,
    Dummy,
    Expr,
    Float,
    Mul,
    Piecewise,
    S,
    Symbol,
    exp,
    factor,
    factor_list,
    factor_terms,
    gamma,
    uppergamma,
)

from derive.formula.age_integral import AgeIntegral
from derive.formula.inversion.pieces import Course
from derive.formula.inversion.poles import DIGITS
from derive.formula.inversion.terms import GammaDensity, GammaTail, terms_of
from derive.formula.notation import Notation
from derive.formula.numbers import raised
from derive.formula.program import operations
from derive.formula.variables import t

_LONGEST_FACTORED = 60  # operations

Limits = tuple[Expr, Expr]


@dataclass(frozen=True)
class Cases:
    notation: Notation
    in_laws: Callable[[Expr], Expr]  # puts in the model's own laws and fixed times
    named: Callable[[str, Expr], Symbol]  # gives a part a name with this letter

    def written(self, course: Course) -> Expr:
        """The function as one expression."""

        def by(time: Expr) -> Course:
            return [x for x in course if (time - x.start).is_nonnegative]

        starts = sorted({S.Zero, *(x.start for x in course)}, key=lambda x: (len(by(x)), str(x)))
        if all((b - a).is_nonnegative for a, b in pairwise(starts)):
            conditions = [*(t < self.in_laws(x) for x in starts[1:]), S.true]
            return Piecewise(*zip((self._case(by(x), x) for x in starts), conditions, strict=True))
        # The order of the fixed times depends on their values, so each piece has its own condition.
        later = (x for x in course if x.start != 0)
        each = (
            Piecewise((0, t < self.in_laws(x.start)), (self._case([x], x.start), True))
            for x in later
        )
        return Add(self._case(by(S.Zero), S.Zero), *each)

    def _case(self, pieces: Course, start: Expr) -> Expr:
        """The sum of the pieces, in the time since `start`."""
        choices = ("u", "x", "y"), ("v", "w", "z")
        u, v = (Symbol(self.notation.letter(*x, indexed=False)) for x in choices)
        since, elapsed = Dummy(), t - self.in_laws(start)
        plain, bodies = _by_range(Add(*(x.expr for x in pieces)), u)
        found = _by_law(self.in_laws(plain.xreplace({t: since + start})), since)
        found = min(found, _in_parallel(found, since), key=operations)
        # SymPy would multiply e^(-2(t - 300)) out into a vast number and a tiny one.
        rates = (x.exp / since for x in found.atoms(exp))
        if start != 0 and start.is_number and any(x.is_number for x in rates):
            elapsed = self.named(self.notation.letter("tau", "theta", "xi"), elapsed)
        found = evaluated(found).xreplace({since: elapsed})
        if found.is_polynomial(t) and found.has(t):
            found = _short(found)
        for limits, body in bodies.items():
            body = body.xreplace({x.limits[0][0]: v for x in body.atoms(AgeIntegral)})
            body = evaluated(self.in_laws(factor_terms(_by_law(body, u))))
            if body != 0:
                outside, body = body.as_independent(u, as_Add=False)
                found += outside * AgeIntegral(body, (u, *map(self.in_laws, limits)))
        return found


def _by_range(expr: Expr, u: Symbol) -> tuple[Expr, dict[Limits, Expr]]:
    """The terms without an integral, and one integrand in u for each range."""
    bodies: dict[Limits, Expr] = defaultdict(lambda: S.Zero)
    marks = {x: Dummy() for x in sorted(expr.atoms(AgeIntegral), key=str)}
    plain = expr.xreplace(marks)
    for integral, mark in marks.items():
        if (weight := plain.diff(mark)) != 0:
            ((x, low, high),) = integral.limits
            bodies[low, high] += weight * integral.function.xreplace({x: u})
            plain = plain.xreplace({mark: S.Zero})
    for (a, b), (c, d) in permutations(sorted(bodies, key=str), 2):
        # What a fixed time cuts off was subtracted: the integral from 0, less that from T.
        if b == d and (c - a).is_positive and not terms_of(bodies[a, b] + bodies[c, d], u):
            bodies[a, c] += bodies[a, b]
            bodies[a, b] = bodies[c, d] = S.Zero
    return plain, bodies


def _by_law(expr: Expr, x: Symbol) -> Expr:
    """The terms in x, with each function other than an exponential written once."""
    sums: dict[Expr, Expr] = defaultdict(lambda: S.Zero)
    for shape, c in terms_of(expr, x).items():
        term = _short(c) * shape._replace(rest=S.One).at(x)
        sums[shape.rest] += _with_lag(term, x)
    return Add(*(rest * (each if rest == 1 else factor_terms(each)) for rest, each in sums.items()))


def _short(c: Expr) -> Expr:
    if c.is_Add and c.is_number:
        return c.evalf(DIGITS)
    return min(c, factor(c), key=operations) if operations(c) <= _LONGEST_FACTORED else c


def _in_parallel(expr: Expr, x: Symbol) -> Expr:
    """The expression as 1 less a product, which is short for units that fail independently."""
    terms = terms_of(expr, x)
    if not all(abs(c) == 1 for c in terms.values()):
        return expr
    parts = {y for shape in terms for y in (exp(-shape.rate * x), *Mul.make_args(shape.rest))}
    names = {y: Dummy() for y in sorted(parts - {S.One}, key=str)}
    plain = Add(*(c * shape.at(x).xreplace(names) for shape, c in terms.items()))
    sign, factors = factor_list(1 - plain) if len(names) > 1 and not plain.has(x) else (1, [])
    if len(factors) < 2:
        return expr
    turned = Mul(sign, *((-1) ** n for _, n in factors)) * Mul(*((-y) ** n for y, n in factors))
    return 1 - turned.xreplace({name: y for y, name in names.items()})


def _with_lag(term: Expr, u: Symbol) -> Expr:
    """The product with e^(-a(t - u) - bu) for its exponentials, as a convolution is written."""
    factors = [x for x in Mul.make_args(term) if isinstance(x, exp) and x.has(t, u)]
    power = Add(*(x.exp for x in factors))
    a, b = power.diff(t), power.diff(u)
    if a == 0 or b == 0 or a.has(t, u) or b.has(t, u):
        return term
    rest = (a + b).expand() * u + power.xreplace({t: S.Zero, u: S.Zero})
    return Mul(*(x for x in Mul.make_args(term) if x not in factors), exp(a * (t - u)), exp(rest))


def evaluated(expr: Expr) -> Expr:
    """The expression with the usual gamma functions, and with 0.1545 for 3^(3/10)/9."""

    def tail(shape: Expr, rate: Expr, x: Expr) -> Expr:
        # SymPy would write the function out for a whole or a half shape, but not for a float.
        first = Float(shape, DIGITS) if (2 * shape).is_Integer else shape
        return uppergamma(first, rate * x) / gamma(shape)

    def density(shape: Expr, rate: Expr, x: Expr) -> Expr:
        return raised(rate, shape) * x ** (shape - 1) * exp(-rate * x) / gamma(shape)

    def in_decimals(term: Expr) -> Expr:
        number, rest = term.as_independent(Symbol, gamma, as_Add=False)
        roots = any(x.is_Pow and x.exp != S.Half for x in Mul.make_args(number))
        return (
            number.evalf(DIGITS) * rest
            if roots and not number.has(S.Pi) or number.has(Float)
            else term
        )

    expr = expr.replace(GammaTail, tail).replace(GammaDensity, density)
    expr = expr.replace(
        lambda x: x.is_Pow and isinstance(x.base, exp), lambda x: exp(x.base.exp * x.exp)
    )
    return expr.replace(lambda x: x.is_Mul, in_decimals)
