"""The log-likelihood in symbols, and the estimators that have a closed form."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import sympy
from sympy import Add, Dummy, Expr, S, Sum, Symbol, log

from derive.estimate.likelihood import hazard_of, logarithm, survival_of
from derive.estimate.maximum import Maximum
from derive.formula.equation import Equation
from derive.formula.notation import Notation
from derive.formula.operators import InOrder
from derive.formula.variables import t
from derive.model.records import Record


class Letters(NamedTuple):
    """A record's symbols. Its times are numbered with the uncensored ones first."""

    record: Record
    events: Symbol
    count: Symbol
    exposure: Symbol
    time: Symbol
    i: Symbol

    @staticmethod
    def of(record: Record, names: Notation, subscript: bool) -> Letters:
        ending, i = f"_{record.name}" * subscript, names.letter("i", "j", "h", indexed=False)
        choices = ("r", "d", "f"), ("n", "m", "q"), ("T", "E", "W")
        events, count, exposure = (
            Symbol(names.letter(*x, indexed=subscript) + ending) for x in choices
        )
        time = Symbol(f"{names.letter('t', 'x', 'y')}{ending}_{i}")
        count = count if record.censored.size else events
        return Letters(record, events, count, exposure, time, Symbol(i))


class Piece(NamedTuple):
    """An expression in `t`, summed over a record's times from `first` to `last`."""

    expr: Expr
    letters: Letters
    first: Expr
    last: Expr


def equations(maximum: Maximum, letters: Sequence[Letters]) -> tuple[Expr, list[Equation]]:
    """The log-likelihood, and each parameter that its own score equation gives."""
    likelihood = maximum.likelihood
    pieces = [piece for own in letters for piece in _pieces(maximum, own)]
    estimators = []
    for index, x in enumerate(likelihood.symbols):
        scores = [piece._replace(expr=piece.expr.diff(x)) for piece in pieces]
        expanded = (piece._replace(expr=sympy.expand(piece.expr)) for piece in scores)
        roots = (root for each in (scores, expanded) for root in _roots(Add(*_summed(each)), x))
        # A root may lie outside the range, or be the wrong one of two.
        right = (
            y
            for y in roots
            if np.isclose(_value(y, maximum, letters), maximum.values[index], 1e-5, 0)
        )
        estimators += [Equation(x, root) for root in [next(right, None)] if root is not None]
    return InOrder(*_summed(pieces)), estimators


def _pieces(maximum: Maximum, own: Letters) -> Iterator[Piece]:
    law = own.record.law.mapped(maximum.likelihood.model.in_parameters)
    if law.is_exponential:
        yield Piece(log(hazard_of(law)), own, S.One, own.events)
        yield Piece(-hazard_of(law) * own.exposure, own, S.One, S.One)
        return
    density, survival = map(_opened, (law.density(t), survival_of(law)))
    common = Add(*(x for x in Add.make_args(density) if x in Add.make_args(survival)))
    yield Piece(density - common, own, S.One, own.events)
    yield Piece(common, own, S.One, own.count)
    if own.record.censored.size:
        yield Piece(survival - common, own, own.events + 1, own.count)


def _opened(product: Expr) -> Expr:
    """The logarithm, with t^k/c^k for (t/c)^k, so that parameters can leave the sums."""
    found = sympy.expand_power_base(sympy.expand_log(logarithm(product), force=True), force=True)
    return found.replace(
        lambda x: x.is_Pow and x.base.is_Pow, lambda x: x.base.base ** (x.base.exp * x.exp)
    )


def _summed(pieces: Iterator[Piece] | Sequence[Piece]) -> list[Expr]:
    """The terms, with all that does not depend on the time taken out of each sum."""
    factors: dict[Expr, Expr] = defaultdict(lambda: S.Zero)
    for expr, own, first, last in pieces:
        for term in sorted(
            Add.make_args(expr), key=lambda x: (x.has(t), sympy.default_sort_key(x))
        ):
            factor, inner = term.as_independent(t, as_Add=False)
            total = Sum(inner.xreplace({t: own.time}), (own.i, first, last))
            factors[total if inner.has(t) else last - first + 1] += factor
    return [factor * total for total, factor in factors.items() if factor != 0]


def _roots(score: Expr, x: Symbol) -> Iterator[Expr]:
    """The zeros of a score that is a quadratic in x, or a sum of two powers of x."""
    sums = {total: Dummy(positive=True) for total in sorted(score.atoms(Sum), key=str)}
    if any(total.has(x) for total in sums):
        return
    score, back = sympy.expand_mul(score.xreplace(sums)), {b: a for a, b in sums.items()}
    powers: dict[Expr, Expr] = defaultdict(lambda: S.Zero)
    for term in Add.make_args(score):
        factor, rest = term.as_independent(x, as_Add=False)
        base, power = sympy.powsimp(rest).as_base_exp()
        powers[power if base == x else S.Zero if rest == 1 else x] += factor
    if len(powers) == 2 and not any(power.has(x) for power in powers):
        (p, a), (q, b) = powers.items()
        base, degree = (-b / a, p - q) if (q - p).could_extract_minus_sign() else (-a / b, q - p)
        yield sympy.Pow(sympy.factor(base).xreplace(back), 1 / degree)
    elif (top := sympy.numer(sympy.together(score)).as_poly(x)) is not None and top.degree() < 3:
        yield from (sympy.together(root).xreplace(back) for root in sympy.roots(top))


@np.errstate(all="ignore")
def _value(expr: Expr, maximum: Maximum, letters: Sequence[Letters]) -> complex:
    """An expression in the symbols of the records, at the estimates."""
    known = maximum.likelihood.model.values()
    known |= dict(zip(maximum.likelihood.symbols, maximum.exact, strict=True))
    known = {x: sympy.Float(y) if y.is_Rational else y for x, y in known.items()}
    for own in letters:
        record, times = own.record, np.append(own.record.times, own.record.censored)
        known |= {
            own.count: S(len(times)),
            own.events: S(record.events),
            own.exposure: S(record.exposure),
        }
        for total in (x for x in expr.atoms(Sum) if x.function.has(own.time)):
            first, last = (int(x.xreplace(known)) for x in total.limits[0][1:])
            inner = sympy.lambdify(t, total.function.xreplace(known | {own.time: t}), "scipy")
            if total.has(sympy.Integral):
                inner = np.vectorize(inner)
            known[total] = S(float(np.sum(inner(times[first - 1 : last]))))
    return complex(expr.xreplace(known))
