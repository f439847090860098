"""The derivation by a supplementary variable, the elapsed time of the clock that runs."""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property, partial

from sympy import Add, Expr, Integral, S, Symbol, exp, oo

from derive.formula.algebra.entries import one_fraction
from derive.formula.equation import Equation
from derive.formula.looks import Signs, Styled
from derive.formula.occupancy import convolution
from derive.formula.operators import LimitAt
from derive.formula.transforms import survival, transform
from derive.formula.variables import s, t
from derive.model.kinds import MTSF, RELIABILITY
from derive.report import kolmogorov
from derive.report.balance import MOST_STATES, Balance, clock_index, collected
from derive.report.document import Equations, Facts
from derive.report.formulas import Formulas
from derive.solver.kernel.integrals import SymbolicIntegrals, occupancy
from derive.solver.kernel.periods import periods_of, stays


def equations(formulas: Formulas) -> Facts | None:
    """The facts of `supplementary.txt.j2`."""
    if formulas.method != "supplementary":
        return None
    symbols, balance = formulas.symbols, Balance(formulas.symbols)
    x, u, clocks = symbols.age, symbols.inner_age, list(symbols.process.clocks)
    surviving = symbols.letter("survival", "Psi", "Phi", "Xi")  # here a bar means a transform
    for clock in clocks:
        index = clock_index(symbols, clock)
        symbols.symbol(f"{clock}*", Styled(Signs("S"), "bar").sub(index))
        symbols.symbol(f"{clock}:survival", surviving.sub(index))
    example = symbols.process.running(balance.timed[0])[0]
    density = balance.hazard(example, x) * survival(example, x)
    laws = [
        Equation(survival(example, x), exp(-Integral(balance.hazard(example, u), (u, 0, x)))),
        Equation(transform(example, s), Integral(exp(-s * x) * density, (x, 0, oo))),
    ]
    reduced, timed = _Reduced(balance), partial(balance.block, nodes=balance.timed, compact=True)
    return kolmogorov.balance_facts(balance) | dict(
        x=x,
        clocks=list(map(Symbol, clocks)),
        hazard=balance.hazard(clocks[0], x),
        starts_timed=symbols.process.initial in balance.timed,
        boundary=timed("boundary-conditions", partial(balance.boundary, at=t)),
        transformed_boundary=timed("transformed-boundary", partial(balance.boundary, at=s)),
        example=Symbol(example),
        laws=Equations("clock-transforms", laws),
        densities=timed("densities", reduced.density),
        integrated=timed("integrated-densities", reduced.probability),
        reduced=balance.block("reduced-equations", reduced.entry, reduced.starts),
    )


def time_to_failure(formulas: Formulas) -> Facts | None:
    """The facts of `time_to_failure.txt.j2`. Kolmogorov's method is the case with no clock."""
    if formulas.method == "regenerative":
        return None
    balance = Balance(formulas.symbols, until_failure=True)
    reliability = formulas.symbols.result(RELIABILITY.name, "laplace")
    rows = [Equation(Symbol(MTSF.name), LimitAt(reliability, s, 0))]
    if summed := len(balance.nodes) <= MOST_STATES:
        total = Add(*(balance.probability(i, s) for i in balance.nodes))
        rows.insert(0, Equation(reliability, total))
    system, timed = None, None
    if balance.timed:
        reduced = _Reduced(balance)
        system = balance.block("reliability-equations", reduced.entry, reduced.starts)
        timed = balance.block("reliability-probabilities", reduced.probability, balance.timed)
    elif balance.nodes:
        system = balance.block("reliability-equations", partial(balance.equation, at=s))
    return dict(
        P_i=balance.generic,
        equations=system,
        with_clocks=timed,
        summed=summed,
        transform=reliability,
        result=Equations("reliability-sum", rows),
    )


class _Reduced:
    """The transformed equations with the elapsed time integrated out."""

    def __init__(self, balance: Balance) -> None:
        self._balance = balance
        self._periods = periods_of(balance.process, balance.until_failure)
        self._integrals = SymbolicIntegrals(balance.process, general=True)
        self.starts = list(self._periods)

    @cached_property
    def _reaching(self) -> dict[int, list[int]]:
        """For each node, the starts of the periods that pass through it."""
        reaching = defaultdict(list)
        for start, period in self._periods.items():
            for node in period.exit_rates:
                reaching[node].append(start)
        return reaching

    def density(self, node: int) -> Equation:
        """The transform of P_i(x, t), in those of the entries with a fresh clock."""
        x, clock = self._balance.symbols.age, self._balance.clock(node)
        assert clock is not None
        terms = []
        for start in self._reaching[node]:
            period = self._periods[start]
            routes = (route for route in period.routes or () if route.nodes[-1] == node)
            rates = {route: [period.exit_rates[i] + s for i in route.nodes] for route in routes}
            there = Add(*(route.rate * convolution(each, x) for route, each in rates.items()))
            if period.routes is None:
                there = occupancy(period, node, x) * exp(-s * x)
            terms.append(one_fraction(there) * self._entries(start) * survival(clock, x))
        return Equation(self._balance.probability(node, s, x), Add(*terms))

    def probability(self, node: int) -> Equation:
        return Equation(self._balance.probability(node, s), collected(self._flows(node, None)))

    def entry(self, node: int) -> Equation:
        """The boundary condition of a node with a clock, or the balance of one without."""
        balance = self._balance
        flows = []
        for edge in balance.entering[node]:
            if edge.keeps_age:
                continue
            if balance.clock(edge.source):
                flows += [(edge.weight * a, b) for a, b in self._flows(edge.source, edge.clock)]
            else:
                flows.append((edge.weight, balance.probability(edge.source, s)))
        left = self._entries(node) if balance.clock(node) else balance.equation(node, s).left
        return Equation(left, collected(flows) + int(node == balance.process.initial))

    def _entries(self, start: int) -> Expr:
        return self._balance.probability(start, s, S.Zero)

    def _flows(self, node: int, firing: str | None) -> list[tuple[Expr, Expr]]:
        """The time in the node, or the firings there, for each entry into a period."""
        flows = []
        for start in self._reaching[node]:
            found = stays(self._balance.process, self._periods[start], self._integrals, s)
            ends = [stay for stay in found if stay.node == node]
            total = Add(*(stay.fires[firing] if firing else stay.time for stay in ends))
            flows.append((one_fraction(total), self._entries(start)))
        return flows
