"""The kernel in the papers' symbols: p_ij, p_ij^(k), mu_i and m_ij, with their values."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

from sympy import Add, Expr, Function, Integral, Mul, S, Symbol, exp, oo

from derive.formula.algebra.entries import one_fraction
from derive.formula.equation import Equation
from derive.formula.looks import Look, Styled
from derive.formula.operators import Convolution, Differential, InOrder
from derive.formula.transforms import density, mean, survival
from derive.formula.variables import s, t
from derive.graphs import closed_classes, reachable
from derive.report.symbols import Symbols
from derive.solver.kernel.chain import Route
from derive.solver.kernel.integrals import SymbolicIntegrals, occupancy
from derive.solver.kernel.pauses import chain_of
from derive.solver.kernel.periods import Integrals, Period, Stay, periods_of, stays, whole_lives
from derive.solver.kernel.process import Edge
from derive.solver.kernel.timed import Timed

# The role of each letter of the papers, and the letters that stand in where the user has it.
_LETTERS = {
    "p": ("probability",),
    "q": ("transform",),
    "mu": ("sojourn",),
    "Q": ("distribution", "Q", "H", "K", "Theta"),
    "m": ("contribution", "m", "nu", "kappa", "xi"),
}


@dataclass(frozen=True)
class Visit:
    """A stay in the last state of a route. Where routes form a cycle, it stands for all of them."""

    start: int
    route: Route
    cut: bool = False  # whether it is different in the process that goes on after a failure

    @property
    def node(self) -> int:
        return self.route.nodes[-1]

    @property
    def via(self) -> tuple[int, ...]:
        return tuple(node for node in self.route.nodes if node != self.start)


@dataclass(frozen=True)
class Step:
    """A passage from one regeneration to the next, or to a failure, by way of one visit."""

    visit: Visit
    target: int
    edges: tuple[Edge, ...]
    cut: bool = False


class Kernel:
    """The steps from each regenerative state, with their symbols and their values.

    With `whole`, this is that kernel cut at the failed states, and shares its symbols.
    """

    def __init__(self, symbols: Symbols, whole: Kernel | None = None) -> None:
        self.symbols, self.process, self._whole = symbols, symbols.process, whole
        self.periods = periods_of(self.process, until_failure=whole is not None)
        self._steps: dict[int, list[Step]] = {}

    def visits(self, start: int) -> list[Visit]:
        period = self.periods[start]
        routes = period.routes or [Route((node,), S.One) for node in period.exit_rates]
        whole = self._whole.periods[start] if self._whole else period
        cut = whole.routes is None and whole.exit_rates.keys() != period.exit_rates.keys()
        if not (cut and whole.span):
            return [Visit(start, route, cut) for route in routes]

        def onward(node: int) -> Iterator[int]:
            return (e.target for e in self.process.leaving[node] if e not in whole.endings[node])

        later = reachable(self.process.failed.intersection(whole.endings), onward)
        return [Visit(start, route, route.nodes[-1] in later) for route in routes]

    def steps(self, start: int) -> list[Step]:
        if start not in self._steps:
            known = self._whole.steps(start) if self._whole else []
            others = {(step.visit, step.target): step.edges for step in known}
            found = self._steps[start] = []
            for visit in self.visits(start):
                ends = defaultdict(list)
                for edge in self.periods[start].endings[visit.node]:
                    ends[edge.target].append(edge)
                for target, edges in sorted(ends.items()):
                    differs = others.get((visit, target), tuple(edges)) != tuple(edges)
                    found.append(Step(visit, target, tuple(edges), visit.cut or differs))
        return self._steps[start]

    def by_target(self, start: int) -> dict[int, list[Step]]:
        steps = self.steps(start)
        return {j: [x for x in steps if x.target == j] for j in sorted({x.target for x in steps})}

    def never_left(self) -> list[list[int]]:
        """The sets of regenerative states that are never left, not even by failing."""
        return closed_classes({i: [step.target for step in self.steps(i)] for i in self.periods})

    # Symbols.

    def letter(self, usual: str) -> Look:
        return self.symbols.letter(*_LETTERS[usual])

    def chance(self, step: Step) -> Symbol:
        return self._symbol("p", step.visit, step)

    def contribution(self, step: Step) -> Symbol:
        return self._symbol("m", step.visit, step)

    def density(self, step: Step) -> Expr:
        return Function(self._symbol("q", step.visit, step).name)(t)

    def distribution(self, step: Step) -> Expr:
        return Function(self._symbol("Q", step.visit, step).name)(t)

    def sojourn(self, visit: Visit) -> Symbol:
        return self._symbol("mu", visit)

    def length(self, start: int) -> Expr:
        """The mean time until the next regeneration."""
        visits = self.visits(start)
        if len(visits) == 1 or self._whole:
            return Add(*map(self.sojourn, visits))
        look = Styled(self.letter("mu"), "prime").sub(self.symbols.index(start))
        return self.symbols.symbol(f"mu:{start}'", look)

    def _symbol(
        self, usual: str, visit: Visit, step: Step | None = None, star: bool = False
    ) -> Symbol:
        """The letter with the ends of the step below it, and the states on the way above."""
        ends = [visit.start, step.target] if step else [visit.start]
        letter, via, cut = self.letter(usual), visit.via, (step or visit).cut
        name = f"{usual}:{','.join(map(str, ends))}" + "".join(f"|{k}" for k in via) + "~" * cut
        look = (Styled(letter, "tilde") if cut else letter).sub(self.symbols.index(*ends))
        labels = [self.symbols.index(node) for node in via]
        period = self.periods[visit.start]
        if len(labels) > 6 and len(period.routes or ()) == len(period.exit_rates):
            labels = [labels[0], "…", labels[-1]]  # in a chain, the last state tells the route
        above = "*" * star + f"({','.join(labels)})" * bool(via)
        return self.symbols.symbol(name + "*" * star, look.sup(above) if above else look)

    # Values in time, for general laws.

    def presence(self, visit: Visit, firing: str | None = None, rate: Expr = S.One) -> Expr:
        """The chance of being at the visit at t, times a rate; or the density of a firing there."""
        period = self.periods[visit.start]
        if period.span:
            iterated = self._general.iterated(chain_of(self.process, period.span, S.Zero))
            found = iterated.at_age(period.span.ageing.index(visit.node), firing)
            return rate * found.xreplace({self._general.age: t})
        laws = Mul(*((density if c == firing else survival)(c, t) for c in period.clocks))
        if period.routes is None:
            return rate * occupancy(period, visit.node, t) * laws
        nodes = visit.route.nodes
        onward = [period.inner_rates[pair] for pair in zip(nodes, nodes[1:], strict=False)]
        decays = [exp(-period.exit_rates[node] * t) for node in nodes]
        return reduce(Convolution, map(Mul, [*onward, rate], decays)) * laws

    def passing(self, visit: Visit, edges: Sequence[Edge]) -> Expr:
        """The density of a passage along one of the edges, at the end of the visit."""
        return Add(*(self.presence(visit, clock, weight) for clock, weight in _weights(edges)))

    # Where a clock pauses, the time is not its age, and a step has a formula only as a transform.

    def pauses(self, start: int) -> bool:
        span = self.periods[start].span
        return bool(span and span.pauses)

    def transformed(self, visit: Visit, edges: Sequence[Edge] | None = None) -> Expr:
        """The transform of `presence` or, with edges, of `passing`."""
        stay = self._stay(visit, self._general, s)
        return one_fraction(stay.time if edges is None else Add(*map(stay.flow, edges)))

    def definition(self, step: Step) -> Equation:
        """The differential of Q_ij(t), or else the transform of its density."""
        if self.pauses(step.visit.start):
            name = self._symbol("q", step.visit, step, star=True).name
            return Equation(Function(name)(s), self.transformed(step.visit, step.edges))
        rate = self.passing(step.visit, step.edges)
        return Equation(Differential(self.distribution(step)), rate * Differential(t))

    @cached_property
    def _general(self) -> SymbolicIntegrals:
        return SymbolicIntegrals(self.process, general=True)

    def _stay(self, visit: Visit, integrals: Integrals, at: Expr) -> Stay:
        found = stays(self.process, self.periods[visit.start], integrals, at)
        return found[self.visits(visit.start).index(visit)]

    # Values.

    def values(self, start: int, integrals: SymbolicIntegrals) -> dict[Expr, Expr]:
        """The probabilities of the steps from a state, and their mean times, by their symbols."""
        period = self.periods[start]
        found = dict(
            zip(self.visits(start), stays(self.process, period, integrals, S.Zero), strict=True)
        )
        steps = self.steps(start)
        values = {
            self.chance(step): one_fraction(Add(*map(found[step.visit].flow, step.edges)))
            if len(steps) > 1
            else S.One
            for step in steps
        }
        values |= {self.sojourn(visit): one_fraction(stay.time) for visit, stay in found.items()}
        if len(found) > 1 and not self._whole:
            lives = (
                c
                for c, nodes in whole_lives(self.process, period)
                if len(nodes) == len(period.exit_rates)
            )
            means = (integrals.passage(clock, [S.Zero, S.Zero]) for clock in lives)
            values[self.length(start)] = next(means, Add(*map(self.sojourn, found)))
        return values

    def lives(self, start: int) -> list[Equation]:
        """The mean times that add up to that of a clock which runs through a part of the step."""
        visits = self.visits(start)
        return [
            Equation(InOrder(*(self.sojourn(x) for x in visits if x.node in nodes)), mean(clock))
            for clock, nodes in whole_lives(self.process, self.periods[start])
            if len(nodes) < len(self.periods[start].exit_rates)
        ]

    def count(self, visit: Visit, edges: Sequence[Edge], integrals: SymbolicIntegrals) -> Expr:
        """The mean number of passages along the edges, at the end of the visit."""
        stay = self._stay(visit, integrals, S.Zero)
        flows = (stay.flow(e) if e.clock else e.weight * self.sojourn(visit) for e in edges)
        return Add(*flows)

    def moment(self, step: Step, integrals: SymbolicIntegrals) -> Expr:
        """m_ij, the integral of t dQ_ij(t)."""
        period: Period = self.periods[step.visit.start]
        rates = [period.exit_rates[node] for node in step.visit.route.nodes]
        if not period.clocks:
            return one_fraction(Add(*(edge.weight for edge in step.edges)) / rates[0] ** 2)
        if period.span:
            stay = self._stay(step.visit, timed := Timed(integrals), timed.s)
            return one_fraction(timed.weighted(Add(*map(stay.flow, step.edges))))
        if period.routes is None or len(period.clocks) > 1:
            x = self.symbols.age
            return Integral(x * self.passing(step.visit, step.edges).xreplace({t: x}), (x, 0, oo))
        # t times a convolution of exponentials is the sum of those with one rate repeated.
        terms = (
            weight * integrals.passage(period.clocks[0], [*[S.Zero] * (not clock), *rates, rate])
            for clock, weight in _weights(step.edges)
            for rate in rates
        )
        return one_fraction(step.visit.route.rate * Add(*terms))


def _weights(edges: Sequence[Edge]) -> list[tuple[str | None, Expr]]:
    """The total weight of each clock among the edges. The clock None stands for the rates."""
    clocks = dict.fromkeys(edge.clock for edge in edges)
    return [(clock, Add(*(e.weight for e in edges if e.clock == clock))) for clock in clocks]
