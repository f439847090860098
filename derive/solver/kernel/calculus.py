"""Integrals over an age of products of densities, survival functions and exponentials.

An integrand is written in general laws. A fixed time turns into a limit or a point. The integral is
closed where the hazard can be substituted, or where each of its terms is a transform of one law.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product
from math import prod

from sympy import (
    Add,
    Expr,
    Integral,
    Max,
    Min,
    Mul,
    Piecewise,
    S,
    Symbol,
    exp,
    expand_mul,
    factorial,
    log,
    oo,
    powsimp,
    sift,
)

from derive.formula.age_integral import AgeIntegral
from derive.formula.notation import Notation
from derive.formula.transforms import Density, Distribution, Survival, distribution, survival
from derive.laws.base import Law
from derive.solver.kernel.chain import ChainIntegrals

_MOST_TERMS = 40  # of an integrand that is multiplied out


class AgeCalculus:
    def __init__(
        self, integrals: ChainIntegrals, laws: Mapping[str, Law], age: Symbol, names: Notation
    ) -> None:
        self._integrals, self.laws, self.age = integrals, laws, age
        self._letter = names.letter("u", "v", "xi")
        # A survival function that is an integral has taken the plain letter.
        nested = any(law.survival(self.age).has(Integral) for law in self.laws.values())
        self._first = None if nested else names.ages()[1]

    def inner(self, depth: int) -> Symbol:
        """The variable of an inner integral. The innermost has the depth 1."""
        return self._first if self._first and depth == 1 else Symbol(f"{self._letter}_{depth}")

    def integral(self, body: Expr, x: Symbol, low: Expr, high: Expr) -> tuple[Expr, Expr]:
        """The integral, and the least `high` from which that expression holds. Below, it is 0."""
        factors = {f: f.as_base_exp()[0] for f in Mul.make_args(body)}
        curves = {
            f: b for f, b in factors.items() if isinstance(b, Density | Survival) and b.args == (x,)
        }
        fixed = [f for f, curve in curves.items() if self.laws[curve.clock].is_fixed]
        for factor in fixed:
            if isinstance(factor, Density):
                time = self.laws[factor.clock].support[0]
                late = Piecewise((1, low < time), (0, True)) if low != 0 else S.One
                return late * (body / factor).xreplace({x: time}), time
        if (
            not fixed
            and (low, high) == (0, oo)
            and (closed := self._by_terms(body, x, low, high)) is not None
        ):
            return closed, low
        end = Min(oo, *(self.laws[curve.clock].support[1] for curve in curves.values()))
        for curve in curves.values():
            if isinstance(curve, Density) and (start := self.laws[curve.clock].support[0]) != 0:
                low = Max(low, start) if low != 0 else start
        constant, body = (body / Mul(*fixed)).as_independent(x, as_Add=False)
        since, low, high = low, low and Min(low, end), Min(high, end)
        if constant == 0 or low == high:
            return S.Zero, since
        closed = self._by_hazard(body, x, low, high)
        closed = self._by_terms(body, x, low, high) if closed is None else closed
        if closed is None:
            closed = AgeIntegral(_one_exponential(body), (x, low, high))
        return constant * closed, since

    def in_laws(self, expr: Expr) -> Expr:
        """The expression with each clock's own law put in."""

        def put(curve: Density | Survival | Distribution) -> Expr:
            law, (age,) = self.laws[curve.clock], curve.args
            if law.is_general:
                return curve
            if isinstance(curve, Density):
                return law.density(age)
            return law.survival(age) if isinstance(curve, Survival) else 1 - law.survival(age)

        expr = expr.replace(lambda x: isinstance(x, Density | Survival | Distribution), put)
        return expr.replace(
            lambda x: isinstance(x, log) and isinstance(x.args[0], exp), lambda x: x.args[0].exp
        )

    def _by_hazard(self, body: Expr, x: Symbol, low: Expr, high: Expr) -> Expr | None:
        """The integral of f S^(k - 1), (f/S) log(S)^m or f log(S)^m, for one law's f and S."""
        for curve in (f for f in Mul.make_args(body) if isinstance(f, Density)):
            alive = survival(curve.clock, x)
            base, power = powsimp(body / curve * alive).as_base_exp()
            first = survival(curve.clock, low) if low != 0 else S.One
            last = survival(curve.clock, high) if high != oo else S.Zero
            if base == alive and power == 1 and low == 0 and high != oo:
                return distribution(curve.clock, high)
            if base == alive and power.is_number and power != 0 and (power > 0 or high != oo):
                return (first**power - last**power) / power
            if base in (1, log(alive)) and high != oo:
                order = 1 + (power if base != 1 else S.Zero)
                return (log(first) ** order - log(last) ** order) / order
            base, power = (body / curve).as_base_exp()
            if base == log(alive) and (low, high) == (0, oo):
                return (-1) ** power * factorial(power)
        return None

    def _by_terms(self, body: Expr, x: Symbol, low: Expr, high: Expr) -> Expr | None:
        """The sum of a closed form for each term, or None if some term has none."""
        curves = body.atoms(Density, Survival, Distribution)
        plain = {c: self._exponentials(c) for c in curves if c.has(x)}
        terms = _terms(body.xreplace(plain), x)
        values = [self._of_term(term, x, low, high) for term in terms] if terms else [None]
        if any(value is None or value.has(Integral) and not body.has(Integral) for value in values):
            return None
        return Add(*values)

    def _exponentials(self, curve: Density | Survival | Distribution) -> Expr:
        """The curve in powers and exponentials of the age, if its law is Erlang's."""
        (x,), phases = curve.args, self.laws[curve.clock].phases()
        if isinstance(curve, Distribution):
            return 1 - self._exponentials(survival(curve.clock, x))
        if not phases or not phases[0].is_Integer or phases[0] > _MOST_TERMS:
            return curve
        count, rate = phases
        poisson = [(rate * x) ** k * exp(-rate * x) / factorial(k) for k in range(count)]
        return Add(*poisson) if isinstance(curve, Survival) else rate * poisson[-1]

    def _of_term(self, term: Expr, x: Symbol, low: Expr, high: Expr) -> Expr | None:
        """The integral of c x^n e^(-r x), alone or beside the curves of racing clocks."""
        constant, term = term.as_independent(x, as_Add=False)
        order, rate, clocks, firing = 0, S.Zero, [], None
        for factor in Mul.make_args(term) if term != 1 else ():
            base, power = factor.as_base_exp()
            if isinstance(factor, exp) and not (slope := power.diff(x)).has(x):
                rate, constant = rate - slope, constant * exp(power.xreplace({x: S.Zero}))
            elif base == x and power.is_Integer and power > 0:
                order = int(power)
            elif isinstance(factor, Density | Survival) and factor.args == (x,):
                clocks.append(factor.clock)
                firing = factor.clock if isinstance(factor, Density) else firing
            else:
                return None
        rate = expand_mul(rate) if rate.is_Add else rate
        if not clocks:
            return _elementary(order, rate, low, high, constant)
        if (low, high) != (0, oo) or len(set(clocks)) < len(clocks):
            return None
        constant *= factorial(order)
        if len(clocks) == 1:
            rates = [S.Zero] * (firing is None) + [rate] * (order + 1)
            return constant * self._integrals.passage(clocks[0], rates)
        wins, time = self._integrals.race(sorted(clocks), rate, order)
        return constant * (wins[firing] if firing else time)


def _elementary(order: int, rate: Expr, low: Expr, high: Expr, constant: Expr) -> Expr | None:
    """The integral of constant*x^order*e^(-rate x)."""
    if rate == 0:
        return (
            None
            if high == oo
            else constant * (high ** (order + 1) - low ** (order + 1)) / (order + 1)
        )

    def beyond(x: Expr) -> Expr:
        terms = (x**k * rate ** (k - order - 1) / factorial(k) for k in range(order + 1))
        return S.Zero if x == oo else exp(-rate * x) * Add(*terms)

    return constant * factorial(order) * (beyond(low) - beyond(high))


def _terms(expr: Expr, x: Symbol) -> list[Expr] | None:
    """The terms, once all that depends on x is multiplied out; None if they are too many."""
    base, power = expr.as_base_exp()
    if not expr.has(x) or not (
        expr.is_Add or expr.is_Mul or base.is_Add and power.is_Integer and power > 0
    ):
        return [expr]
    parts = [_terms(arg, x) or [] for arg in ([base] * power if expr.is_Pow else expr.args)]
    if not all(parts) or (sum if expr.is_Add else prod)(map(len, parts)) > _MOST_TERMS:
        return None
    if expr.is_Add:
        return [term for part in parts for term in part]
    return [Mul(*factors) for factors in product(*parts)]


def _one_exponential(body: Expr) -> Expr:
    """The product with its exponentials joined."""
    powers, rest = sift(Mul.make_args(body), lambda factor: isinstance(factor, exp), binary=True)
    return Mul(*rest) * exp(Add(*(factor.exp for factor in powers)))
