"""The kernel's integrals as formulas: in closed form, or else as SymPy integrals."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from functools import lru_cache

from mpmath.libmp import prec_to_dps
from sympy import Add, Expr, Integral, Min, Mul, S, Symbol, Tuple, exp, oo
from sympy.core.function import AppliedUndef

from derive.formula.formula import Formula
from derive.formula.occupancy import Occupancy, convolution_terms
from derive.laws.symbolic import Deterministic, General, Law, Weibull, law_of, weibull
from derive.model.notation import notation
from derive.solver.kernel.periods import Period
from derive.solver.kernel.process import Process


class AgeIntegral(Integral):
    """An integral whose `evalf` copes with kinks, poles and far scales, as SymPy's does not."""

    def _eval_evalf(self, prec: int) -> Expr | None:
        if self.free_symbols or self.has(AppliedUndef):
            return None
        # SymPy asks again and again for a few more bits, so give it plenty at once.
        return _value_of(self, 16 * (prec_to_dps(prec) // 16 + 1))._eval_evalf(prec)


@lru_cache(maxsize=256)
def _value_of(integral: Integral, digits: int) -> Expr:
    from derive.formula.evaluation.evaluate import value

    return Expr._from_mpmath(value(Formula(integral), {}, digits), 4 * digits)


class SymbolicIntegrals:
    """With `general`, every clock has a general law; else its own."""

    def __init__(self, process: Process, general: bool) -> None:
        names = notation(process.model)
        self.age = Symbol(names.letter("x", "y", "z", indexed=False))
        inner_age = Symbol(names.letter("u", "v", indexed=False))
        self.laws: Mapping[str, Law] = {
            name: General(name) if general else law_of(clock, inner_age)
            for name, clock in process.clocks.items()
        }
        self._passages: dict[Hashable, Expr] = {}  # in a queue, most periods have the same ones

    def passage(self, clock: str, rates: Sequence[Expr]) -> Expr:
        key = clock, frozenset(Counter(rates).items())
        if key not in self._passages:
            self._passages[key] = self._passage(self.laws[clock], rates)
        return self._passages[key]

    def race(self, clocks: Sequence[str], rate: Expr) -> tuple[Mapping[str, Expr], Expr]:
        laws = {clock: self.laws[clock] for clock in clocks}
        if merged := first_of_weibulls(laws):
            first, shares = merged
            fires = self._passage(first, [rate])
            time = self._passage(first, [S.Zero, rate])
            return {clock: share * fires for clock, share in shares.items()}, time
        end = Min(*(law.support[1] for law in laws.values()))
        # Before `end`, no deterministic clock has fired.
        random = {name: law for name, law in laws.items() if not isinstance(law, Deterministic)}

        def lasts(x: Expr, among: Mapping[str, Law], but: str | None = None) -> Expr:
            return exp(-rate * x) * Mul(*(among[c].survival(x) for c in among if c != but))

        wins = {}
        for clock, law in laws.items():
            if isinstance(law, Deterministic):
                wins[clock] = lasts(law.time, laws, but=clock)
            elif rate == 0 and len(random) == 1:
                wins[clock] = 1 - law.survival(end)
            else:
                integrand = law.density(self.age) * lasts(self.age, random, but=clock)
                start = law.support[0]
                wins[clock] = self._integral(integrand, start and Min(start, end), end)
        if not random:
            return wins, self._passage(Deterministic(end), [S.Zero, rate])
        return wins, self._integral(lasts(self.age, random), S.Zero, end)

    def cycle(self, period: Period, node: int, s: Expr) -> tuple[Expr, Expr]:
        law, x = self.laws[period.clocks[0]], self.age
        there = exp(-s * x) * occupancy(period, node, x)
        end = law.support[1]
        if isinstance(law, Deterministic):
            return there.xreplace({x: end}), self._integral(there, S.Zero, end)
        fires = self._integral(there * law.density(x), *law.support)
        return fires, self._integral(there * law.survival(x), S.Zero, end)

    def _passage(self, law: Law, rates: Sequence[Expr]) -> Expr:
        terms = convolution_terms(rates)
        return Add(*(factor * self._moment(law, order, rate) for factor, order, rate in terms))

    def _moment(self, law: Law, order: int, rate: Expr) -> Expr:
        if order == 0 and rate == 0:
            return S.One
        closed = law.moment(order, rate)
        if closed is not None:
            return closed
        x = self.age
        if rate == 0:
            return order * self._integral(x ** (order - 1) * law.survival(x), S.Zero, oo)
        return self._integral(x**order * exp(-rate * x) * law.density(x), *law.support)

    def _integral(self, integrand: Expr, low: Expr, high: Expr) -> Expr:
        if integrand == 0 or low == high:
            return S.Zero
        return AgeIntegral(integrand, (self.age, low, high))


def first_of_weibulls(laws: Mapping[str, Law]) -> tuple[Weibull, dict[str, Expr]] | None:
    """For Weibull laws of one shape: the law of the first to fire, and each one's chance."""
    weibulls = {name: law for name, law in laws.items() if isinstance(law, Weibull)}
    shapes = {law.shape for law in weibulls.values()}
    if len(weibulls) < len(laws) or len(shapes) > 1:
        return None
    total = Add(*(law.coefficient for law in weibulls.values()))
    shares = {name: law.coefficient / total for name, law in weibulls.items()}
    return weibull(shapes.pop(), total), shares


def occupancy(period: Period, node: int, x: Expr) -> Expr:
    """The chance of being in the node at the age x, if the clock has not fired."""
    index = {member: position for position, member in enumerate(period.exit_rates)}
    entries = [(index[i], index[i], -rate) for i, rate in period.exit_rates.items()]
    entries += [(index[i], index[j], rate) for (i, j), rate in period.inner_rates.items()]
    return Occupancy(0, index[node], x, Tuple(*entries))
