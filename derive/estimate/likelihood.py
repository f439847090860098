"""The log-likelihood of records, for any law with a density.

A time that ended in the event adds the logarithm of the density, and a censored time that of the
survival function. Each such term is an expression in `t`, summed over some ages with weights.
Counts, a hazard with no closed integral, and a prior all have that same shape.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import sympy
from sympy import Add, Dummy, Expr, Function, Integral, Mul, Rational, Symbol, exp, log, oo

from derive.estimate.bounds import Bounds
from derive.formula.numbers import put_in, without_cancellation
from derive.formula.variables import t
from derive.laws.base import Law
from derive.laws.base.law import TRIED_AGES
from derive.model.base import BaseModel
from derive.model.records import Record

_FEW = 100  # times of a long record that stand for it while a search is far from the top
_ONE = np.ones(1)
_AGES = np.array(TRIED_AGES, float)


class Term(NamedTuple):
    expr: Expr
    ages: np.ndarray
    weights: np.ndarray


class Likelihood:
    """A function of the `symbols`, with the model's values for all other parameters.

    With `priors`, it is the log-density of the posterior, apart from a constant.
    """

    def __init__(
        self,
        model: BaseModel,
        records: Sequence[Record],
        symbols: Sequence[Symbol],
        priors: Mapping[str, Law] | None = None,
    ) -> None:
        self.model, self.records, self.symbols = model, records, tuple(symbols)
        held = {p.symbol: p.value for p in model.parameters if p.value is not None}
        held = {x: value for x, value in held.items() if x not in symbols}
        self.laws = [r.law.mapped(lambda x: put_in(model.in_parameters(x), held)) for r in records]
        self.terms: list[Term] = []
        self._sketch: list[Term] = []
        # Each limit must not be negative, nor 0 if it is strict.
        limits = [
            (put_in(model.in_parameters(x.expr), held), x.relation == ">")
            for x in model.conditions
            if x.relation != "=="
        ]
        for record, law in zip(records, self.laws, strict=True):
            self.terms += _terms(record, law, math.inf)
            self._sketch += _terms(record, law, _FEW)
            first, last = record.times[:1], np.append(record.times[-1:], record.censored[-1:])
            limits += [(Rational(x) - law.support[0], False) for x in first]
            limits += [(law.support[1] - Rational(x), False) for x in last]
            # The model may ask only that a sum of rates is not negative.
            limits += [(hazard_of(law), False)] if law.is_exponential else []
        for symbol in symbols if priors else ():
            prior = (priors or {})[symbol.name]
            term = Term(_logs(prior)[0].xreplace({t: symbol}), _ONE, _ONE)
            self.terms.append(term)
            self._sketch.append(term)
            limits += [(symbol - prior.support[0], False), (prior.support[1] - symbol, False)]
        self._limits = [
            (x, strict)
            for x, strict in limits
            if x.free_symbols <= {*symbols} and not x.has(oo, -oo)
        ]

    def __call__(self, values: np.ndarray, sketch: bool = False) -> np.ndarray:
        """The log-likelihood of each column of values, and -inf where the model forbids them."""
        # At 0 itself, a limit such as that of (e^(bt) - 1)/b would be lost.
        near = np.where(values == 0, 1e-150, values)
        total = self._sum(self._sketch if sketch else self.terms, near)
        total[abs(total) < 1e-100] = 0
        return np.where(np.isfinite(total) & self.allows(values), total, -np.inf)

    @property
    def size(self) -> int:
        return sum(len(term.ages) for term in self.terms)

    @property
    def is_long(self) -> bool:
        """Whether its sketch leaves times out."""
        return any(max(len(x.times), len(x.censored)) > _FEW for x in self.records)

    def allows(self, values: np.ndarray) -> np.ndarray:
        allowed = np.isfinite(values).all(axis=0)
        for expr, strict in self._limits:
            limit = self._at(expr, _ONE, values)[:, 0]
            allowed &= limit > 0 if strict else limit >= 0
        for expr, end in self._signs:
            within = self._at(end, _ONE, values) > _AGES
            allowed &= ~(within & (self._at(expr, _AGES, values) < 0)).any(axis=1)
        return allowed

    @cached_property
    def _signs(self) -> list[tuple[Expr, Expr]]:
        """Of a user's own function, the hazard and its integral, which are never negative."""
        return [
            (x, law.support[1])
            for law in self.laws
            if any(allowed.of_age for _, allowed in law.ranged())
            for x in (hazard_of(law), 1e-9 - _logs(law)[1])
            if not x.has(Integral)
        ]

    @cached_property
    def bounds(self) -> list[Bounds]:
        """The range of each parameter, from the limits that are linear in it alone."""
        found = []
        for index, symbol in enumerate(self.symbols):
            lows: list[float] = []
            highs = [math.inf]
            for expr, _ in self._limits:
                if expr.free_symbols == {symbol} and (slope := expr.diff(symbol)).is_number:
                    root = float(-expr.xreplace({symbol: sympy.S.Zero}) / slope)
                    (lows if slope > 0 else highs).append(root)
            low = max(lows) if lows else -math.inf if self._may_be_negative(index) else 0.0
            found.append(Bounds(low, min(highs)))
        return found

    def _may_be_negative(self, index: int) -> bool:
        """Whether some law with a negative value makes sense, and is not one of its mirror's."""
        values = np.random.default_rng(0).uniform(0.1, 0.9, (len(self.symbols), 64))
        terms = [Term(term.expr, _ONE / 1000, _ONE) for term in self.terms]
        mirrored = self._sum(terms, values)
        values[index] *= -1
        found = self._sum(terms, values)
        return bool(np.any(self.allows(values) & np.isfinite(found) & (found != mirrored)))

    @cached_property
    def gamma_form(self) -> tuple[float, float] | None:
        """(a, b), if this is a*log(x) - b*x in one x from 0 up, as it is for a rate."""
        if self.bounds != [Bounds(0.0)]:
            return None
        parts = [_linear_score(term.expr, *self.symbols) for term in self.terms]
        if None in parts:
            return None
        a, b = (
            self._sum([x._replace(expr=y) for x, y in zip(self.terms, side)], np.ones((1, 1)))[0]  # noqa: B905
            for side in zip(*parts, strict=True)
        )
        return float(a), float(b)

    def survival(self, law: Law, ages: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The survival function of one of the `laws`, at one column of values."""
        values = np.where(values == 0, 1e-150, values)[:, None]
        terms = (_survival_term(law, np.array([age]), _ONE) for age in ages)
        return np.array([np.exp(self._sum([term], values)[0]) for term in terms])

    def _sum(self, terms: Sequence[Term], values: np.ndarray) -> np.ndarray:
        total = np.zeros(values.shape[1])
        for expr, ages, weights in terms:
            block = max(1, 2**16 // len(ages))
            for start in range(0, len(total), block):
                table = self._at(expr, ages, values[:, start : start + block])
                total[start : start + block] += (table * weights).sum(axis=1)
        return total

    def _at(self, expr: Expr, ages: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The expression, with a row for each column of values and a column for each age."""
        found = _compiled(expr, self.symbols)(ages, *values[:, :, None])
        return np.broadcast_to(found, (values.shape[1], len(ages)))


def logarithm(product: Expr) -> Expr:
    """The logarithm, taken factor by factor so that nothing overflows or underflows."""
    logs, rest = [], []
    for factor in Mul.make_args(product):
        base, power = factor.as_base_exp()
        if isinstance(factor, exp):
            logs.append(power)
        elif isinstance(base, sympy.gamma) or not power.is_Integer:
            logs.append(power * log(base))
        else:
            rest.append(factor)  # two of these may both be negative
    return Add(*logs, log(Mul(*rest)))


def survival_of(law: Law) -> Expr:
    """The survival function before the end of the support, which no time of a record passes."""
    ends = (t < law.support[1], (t < law.support[1]).canonical) if law.support[1] != oo else ()
    return law.survival(t).xreplace(dict.fromkeys(ends, sympy.true))


@cache
def hazard_of(law: Law) -> Expr:
    return law.density(t) / survival_of(law)


@cache
def _logs(law: Law) -> tuple[Expr, Expr]:
    """The logarithms of the density and of the survival function, in a form for floats."""

    def for_floats(expr: Expr) -> Expr:
        upper, normal = Function("gammaincc"), Function("log_ndtr")
        expr = expr.replace(sympy.uppergamma, lambda a, z: upper(a, z) * sympy.gamma(a))
        expr = expr.replace(sympy.erfc, lambda z: 2 * exp(normal(-sympy.sqrt(2) * z)))
        expr = logarithm(sympy.powsimp(expr, combine="exp"))
        return expr.replace(
            log, lambda x: sympy.loggamma(*x.args) if x.func == sympy.gamma else log(x)
        )

    return for_floats(law.density(t)), for_floats(survival_of(law))


def _terms(record: Record, law: Law, most: float) -> Iterator[Term]:
    """The terms of a record. At most about `most` of its times stand for all."""
    if law.is_exponential:
        rate = hazard_of(law)
        yield Term(-rate, _ONE, record.exposure * _ONE)
        yield from [Term(log(rate), _ONE, record.events * _ONE)] * (record.events > 0)
        return
    ended, cut = (_thinned(x, most) for x in (record.times, record.censored[record.censored > 0]))
    density, survival = _logs(law)
    if survival.has(Integral):
        density, cut = logarithm(hazard_of(law)), np.hstack([ended, cut])
    if ended.size:
        yield Term(density, *ended)
    if cut.size:
        yield _survival_term(law, *cut)


def _thinned(times: np.ndarray, most: float) -> np.ndarray:
    """Evenly spaced times, and below each the number of times for which it stands."""
    count = int(min(len(times), most))
    chosen = (2 * np.arange(count) + 1) * len(times) // max(2 * count, 1)
    return np.array([times[chosen], np.full(count, len(times) / max(count, 1))])


def _survival_term(law: Law, ages: np.ndarray, weights: np.ndarray) -> Term:
    """Without a closed form, it is the integral of the hazard times the number that live on."""
    if not (survival := _logs(law)[1]).has(Integral):
        return Term(survival, ages, weights)
    order = np.argsort(ages)
    ends, alive = np.log(np.maximum(ages[order], 1e-130)), np.cumsum(weights[order][::-1])[::-1]
    # In log(age) a power of the age is smooth, however steep it is at 0.
    steps = ends[-1] - np.geomspace(0.02, 400, 100), ends[-1] + np.log(np.arange(1, 50) / 50)
    edges = np.unique(np.concatenate([ends, *steps]))
    nodes, shares = np.polynomial.legendre.leggauss(5)
    half = np.diff(edges)[:, None] / 2
    points = np.exp(edges[:-1, None] + half * (1 + nodes))
    masses = alive[np.searchsorted(ends, edges[1:]), None] * half * shares * points
    return Term(-hazard_of(law), points.ravel(), masses.ravel())


@cache
def _linear_score(expr: Expr, x: Symbol) -> tuple[Expr, Expr] | None:
    """(a, b), if the expression is a*log(x) - b*x and a constant."""
    score = sympy.expand_mul(x * expr.diff(x))
    a, b = sympy.expand_mul(score - x * score.diff(x)), -score.diff(x)
    return None if a.has(x) or b.has(x) else (a, b)


@cache
def _compiled(expr: Expr, symbols: tuple[Symbol, ...]) -> Callable[..., np.ndarray]:
    plain = {symbol: Dummy() for symbol in (t, *symbols)}
    return sympy.lambdify([*plain.values()], without_cancellation(expr).xreplace(plain), "scipy")
