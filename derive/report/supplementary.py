"""The derivation by a supplementary variable, the elapsed time of the clock that runs."""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property

from sympy import Add, Expr, Integral, S, Symbol, exp, oo

from derive.emit.latex.document import Block, Equation, Equations, Math, Paragraph, Section
from derive.emit.latex.names import scripted
from derive.kernel.integrals import SymbolicIntegrals, occupancy
from derive.kernel.occupancy import convolution
from derive.kernel.periods import periods_of, stays
from derive.model.base import s, t
from derive.model.transforms import survival, transform
from derive.report import kolmogorov
from derive.report.balance import Balance, clock_index
from derive.report.formulas import Formulas
from derive.report.symbols import Symbols
from derive.report.tidy import collected, tidy


def sections(symbols: Symbols, formulas: Formulas) -> list[Block]:
    balance = Balance(symbols)
    timed = [node for node in balance.nodes if balance.clock(node)]
    if not timed:
        # With no elapsed time to follow, these are Kolmogorov's equations.
        return kolmogorov.sections(symbols, formulas)
    _explain(balance)
    x, letter = symbols.age, balance.letter
    density = Math(f"{letter}_i({symbols.latex(x.name)}, t)")
    reduced = _Reduced(balance)
    return [
        Section("Supplementary variable technique"),
        Section("Differential equations", 2),
        Paragraph(
            "In a state where a clock runs, the future depends on the time ", x, " that has "
            "elapsed on it. With ", x, " as a supplementary variable the process is Markov. Let ",
            density, " be the density in ", x, " of being in such a state at the time ", t, ", so "
            "that its integral over ", x, " is ", Math(f"{letter}_i(t)"), ". The balance of each "
            "state gives",
        ),
        balance.block("differential-equations", lambda i: balance.equation(i, t)),
        Paragraph("A clock that starts afresh has no elapsed time. The boundary conditions are"),
        balance.block("boundary-conditions", lambda i: balance.boundary(i, t), timed, compact=True),
        Paragraph("The system starts in ", symbols.state(symbols.model.initial), ", so that"),
        balance.block("initial-conditions", lambda i: _initial(balance, i), compact=True),
        Section("Laplace transforms", 2),
        Paragraph("The Laplace transforms in ", t, " of the equations are"),
        balance.block("transformed-equations", lambda i: balance.equation(i, s)),
        Paragraph(
            "Those of the boundary conditions",
            ", where the start counts as one entry into its state," * (symbols.process.initial in timed),
            " are",
        ),
        balance.block("transformed-boundary", lambda i: balance.boundary(i, s), timed, compact=True),
        Paragraph("The survival function of each clock, and the transform of its density, are"),
        _laws(balance, timed),
        Paragraph("Integration along ", x, " gives"),
        balance.block("densities", reduced.density, timed),
        Paragraph("Integration over all elapsed times then gives"),
        balance.block("integrated-densities", reduced.probability, timed),
        Paragraph("What remains is a linear system, with one unknown for each way to start afresh:"),
        balance.block("reduced-equations", reduced.entry, reduced.starts),
        *kolmogorov.solution(balance, formulas),
        *kolmogorov.measures(balance),
        Section("Time to failure", 2),
        *_until_failure(symbols),
    ]  # fmt: skip


def _explain(balance: Balance) -> None:
    symbols, letter = balance.symbols, balance.letter
    x = symbols.age
    age = symbols.latex(x.name)
    kolmogorov.explain_probabilities(balance)
    symbols.explain(x, "elapsed time of the clock that runs")
    symbols.explain(
        Math(f"{letter}_i({age}, t)"),
        "density of the state ",
        Math("i"),
        " at the elapsed time ",
        x,
    )
    clocks = list(symbols.process.clocks)
    names = [scripted(r"\bar{S}", below=clock_index(symbols, clock)) for clock in clocks]
    for clock, name in zip(clocks, names, strict=True):
        symbols.symbol(f"{clock}*", name)
    symbols.explain(balance.hazard(clocks[0], x), "hazard rate of the clock ", Symbol(clocks[0]),
                    ", and likewise for the others" * (len(clocks) > 1))  # fmt: skip


def _initial(balance: Balance, node: int) -> Equation:
    first = node == balance.process.initial
    if balance.clock(node) is None:
        return Equation(balance.probability(node, t).subs(t, 0), S(int(first)))
    symbols = balance.symbols
    x, value = symbols.age, S.Zero
    if first:
        value = symbols.function("Dirac:delta", r"\delta", x)
        symbols.explain(value, "Dirac’s delta function")
    return Equation(balance.probability(node, t, x).subs(t, 0), value)


def _laws(balance: Balance, timed: list[int]) -> Equations:
    x, u = balance.symbols.age, balance.symbols.inner_age
    running = {balance.clock(node) for node in timed}
    rows = []
    for clock in (clock for clock in balance.process.clocks if clock in running):
        rows.append(
            Equation(survival(clock, x), exp(-Integral(balance.hazard(clock, u), (u, 0, x))))
        )
        density = balance.hazard(clock, x) * survival(clock, x)
        rows.append(Equation(transform(clock, s), Integral(exp(-s * x) * density, (x, 0, oo))))
    return Equations("clock-transforms", rows)


def _until_failure(symbols: Symbols) -> list[Block]:
    balance = Balance(symbols, until_failure=True)
    timed = [node for node in balance.nodes if balance.clock(node)]
    if not timed:
        return kolmogorov.until_failure(symbols)
    reduced = _Reduced(balance)
    return [
        Paragraph(*kolmogorov.absorbing(balance), "The same steps lead to"),
        balance.block("reliability-equations", reduced.entry, reduced.starts),
        Paragraph("In the states where a clock runs, the solution of this system gives"),
        balance.block("reliability-probabilities", reduced.probability, timed),
        *kolmogorov.reliability(balance),
    ]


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
        x, clock = self._balance.symbols.age, self._balance.clock(node)
        assert clock is not None
        terms = []
        for start in self._reaching[node]:
            period = self._periods[start]
            there = occupancy(period, node, x) * exp(-s * x) if period.routes is None else Add(*(
                route.rate * convolution([period.exit_rates[i] + s for i in route.nodes], x)
                for route in period.routes
                if route.nodes[-1] == node
            ))  # fmt: skip
            terms.append(tidy(there) * self._entries(start) * survival(clock, x))
        return Equation(self._balance.probability(node, s, x), Add(*terms))

    def probability(self, node: int) -> Equation:
        return Equation(self._balance.probability(node, s), collected(self._flows(node, None)))

    def entry(self, node: int) -> Equation:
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
            ends = [x for x in stays(self._periods[start], self._integrals, s) if x.node == node]
            total = Add(*(stay.fires[firing] if firing else stay.time for stay in ends))
            flows.append((tidy(total), self._entries(start)))
        return flows
