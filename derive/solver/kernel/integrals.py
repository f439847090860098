"""The kernel's integrals as formulas: in closed form, or else as SymPy integrals."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

from sympy import Add, Expr, Min, Mul, S, Tuple, exp

from derive import laws
from derive.formula.age_integral import AgeIntegral
from derive.formula.occupancy import Occupancy, convolution, convolution_terms
from derive.laws.base import Law
from derive.model.notation import notation
from derive.solver.kernel.calculus import AgeCalculus
from derive.solver.kernel.chain import Amounts, Chain
from derive.solver.kernel.iterated import Iterated
from derive.solver.kernel.periods import Period
from derive.solver.kernel.process import Process


class SymbolicIntegrals:
    """The `Integrals` of formulas. With `general`, every clock is given a general law."""

    def __init__(self, process: Process, general: bool) -> None:
        names = notation(process.model)
        self.age, inner_age = names.ages()
        self.laws: dict[str, Law] = {}
        for clock in process.model.clocks:
            if general and clock.name in process.clocks:
                self.laws[clock.name] = laws.forms("general")[0](clock=clock.name)
            else:
                self.laws[clock.name] = replace(clock.law, inner_age=inner_age)
        self._passages: dict[Hashable, Expr] = {}  # in a queue, most periods have the same ones
        self._model, self._names = process.model, names

    def passage(self, clock: str, rates: Sequence[Expr]) -> Expr:
        key = clock, frozenset(Counter(rates).items())
        if key not in self._passages:
            self._passages[key] = self._passage(self.laws[clock], rates)
        return self._passages[key]

    def race(
        self, clocks: Sequence[str], rate: Expr, order: int = 0
    ) -> tuple[Mapping[str, Expr], Expr]:
        racing = {clock: self.laws[clock] for clock in clocks}
        rates = [rate] * (1 + order)
        if merged := racing[clocks[0]].first_of(racing):
            first, shares = merged
            fires = self._passage(first, rates)
            time = self._passage(first, [S.Zero, *rates])
            return {clock: share * fires for clock, share in shares.items()}, time
        end = Min(*(law.support[1] for law in racing.values()))
        # Before `end`, no deterministic clock has fired.
        random = {name: law for name, law in racing.items() if not law.is_fixed}

        def lasts(x: Expr, among: Mapping[str, Law], but: str | None = None) -> Expr:
            return convolution(rates, x) * Mul(*(among[c].survival(x) for c in among if c != but))

        wins = {}
        for clock, law in racing.items():
            if law.is_fixed:
                wins[clock] = lasts(law.support[0], racing, but=clock)
            elif rates == [0] and len(random) == 1:
                wins[clock] = 1 - law.survival(end)
            else:
                integrand = law.density(self.age) * lasts(self.age, random, but=clock)
                start = law.support[0]
                wins[clock] = self._integral(integrand, start and Min(start, end), end)
        if not random:
            return wins, convolution([S.Zero, *rates], end)
        return wins, self._integral(lasts(self.age, random), S.Zero, end)

    def cycle(self, period: Period, node: int, s: Expr, order: int = 0) -> tuple[Expr, Expr]:
        law, x = self.laws[period.clocks[0]], self.age
        there = x**order * exp(-s * x) * occupancy(period, node, x)
        end = law.support[1]
        if law.is_fixed:
            return there.xreplace({x: end}), self._integral(there, S.Zero, end)
        fires = self._integral(there * law.density(x), *law.support)
        return fires, self._integral(there * law.survival(x), S.Zero, end)

    def chain(self, chain: Chain, order: int = 0) -> list[Amounts]:
        return self.iterated(chain).amounts(order)

    def iterated(self, chain: Chain) -> Iterated:
        return Iterated(self._model, chain, AgeCalculus(self, self.laws, self.age, self._names))

    def _passage(self, law: Law, rates: Sequence[Expr]) -> Expr:
        terms = convolution_terms(rates)
        return Add(*(factor * law.expected(order, rate, self.age) for factor, order, rate in terms))

    def _integral(self, integrand: Expr, low: Expr, high: Expr) -> Expr:
        if integrand == 0 or low == high:
            return S.Zero
        return AgeIntegral(integrand, (self.age, low, high))


def occupancy(period: Period, node: int, x: Expr) -> Expr:
    """The chance of being in the node at the age x, if the clock has not fired."""
    index = {member: position for position, member in enumerate(period.exit_rates)}
    entries = [(index[i], index[i], -rate) for i, rate in period.exit_rates.items()]
    entries += [(index[i], index[j], rate) for (i, j), rate in period.inner_rates.items()]
    return Occupancy(0, index[node], x, Tuple(*entries))
