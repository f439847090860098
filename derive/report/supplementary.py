"""The derivation by a supplementary variable, the elapsed time of the clock that runs."""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property

from sympy import Add, Expr, Integral, S, Symbol, exp, oo

from derive.formula.algebra.entries import one_fraction
from derive.formula.equation import Equation
from derive.formula.latex.names import scripted
from derive.formula.occupancy import convolution
from derive.formula.transforms import survival, transform
from derive.formula.variables import s, t
from derive.report import kolmogorov
from derive.report.algebra import collected
from derive.report.balance import Balance, clock_index
from derive.report.document import Block, Equations, Section
from derive.report.formulas import Formulas
from derive.report.prose import say
from derive.report.symbols import Symbols
from derive.solver.kernel.integrals import SymbolicIntegrals, occupancy
from derive.solver.kernel.periods import periods_of, stays


def sections(symbols: Symbols, formulas: Formulas) -> list[Block]:
    balance = Balance(symbols)
    timed = [node for node in balance.nodes if balance.clock(node)]
    if not timed:
        # With no elapsed time to follow, these are Kolmogorov's equations.
        return kolmogorov.sections(symbols, formulas)
    _explain(balance)
    x, letter = symbols.latex(symbols.age.name), balance.letter
    reduced = _Reduced(balance)
    start = ", where the start counts as one entry into its state," * (
        symbols.process.initial in timed
    )
    return [
        Section("Supplementary variable technique"),
        Section("Differential equations", 2),
        say(
            f"In a state where a clock runs, the future depends on the time ${x}$ that has elapsed "
            f"on it. With ${x}$ as a supplementary variable the process is Markov. Let "
            f"${letter}_i({x}, t)$ be the density in ${x}$ of being in such a state at the time "
            f"$t$, so that its integral over ${x}$ is ${letter}_i(t)$. With the hazard rate of "
            "each clock, the balance of the states gives"
        ),
        balance.block("differential-equations", lambda i: balance.equation(i, t)),
        say("A clock that starts afresh has no elapsed time. The boundary conditions are"),
        balance.block("boundary-conditions", lambda i: balance.boundary(i, t), timed, True),
        say("The system starts in @, so that", symbols.state(symbols.model.initial)),
        balance.block("initial-conditions", lambda i: _initial(balance, i), compact=True),
        Section("Laplace transforms", 2),
        say("The Laplace transforms in $t$ of the equations are"),
        balance.block("transformed-equations", lambda i: balance.equation(i, s)),
        say(f"Those of the boundary conditions{start} are"),
        balance.block("transformed-boundary", lambda i: balance.boundary(i, s), timed, True),
        *_laws(balance, timed),
        say(f"Integration along ${x}$ gives"),
        balance.block("densities", reduced.density, timed, True),
        say("Integration over all elapsed times then gives"),
        balance.block("integrated-densities", reduced.probability, timed, True),
        say(
            "Put into the other equations and the boundary conditions, these leave a linear system:"
        ),
        balance.block("reduced-equations", reduced.entry, reduced.starts),
        *kolmogorov.solution(balance, formulas),
        Section("Time to failure", 2),
        *_until_failure(symbols),
    ]


def _explain(balance: Balance) -> None:
    symbols = balance.symbols
    x = symbols.latex(symbols.age.name)
    balance.explain()
    symbols.explain(x, "elapsed time of the clock that runs")
    density = f"density of the state $i$ at the elapsed time ${x}$"
    symbols.explain(f"{balance.letter}_i({x}, t)", density)
    clocks = list(symbols.process.clocks)
    surviving = symbols.letter("survival", "Psi", "Phi", "Xi")  # here a bar means a transform
    for clock in clocks:
        index = clock_index(symbols, clock)
        symbols.symbol(f"{clock}*", scripted(r"\bar{S}", below=index))
        symbols.symbol(f"{clock}:survival", scripted(surviving, below=index))
    hazard = symbols.latex(balance.hazard(clocks[0], symbols.age).name)
    meaning = "hazard rate of the clock @" + "; likewise for the others" * (len(clocks) > 1)
    symbols.explain(f"{hazard}({x})", meaning, Symbol(clocks[0]))


def _initial(balance: Balance, node: int) -> Equation:
    first = node == balance.process.initial
    if balance.clock(node) is None:
        return Equation(balance.probability(node, t).subs(t, 0), S(int(first)))
    symbols = balance.symbols
    x, value = symbols.age, S.Zero
    if first:
        value = symbols.function("Dirac:delta", r"\delta", x)
        symbols.explain(rf"\delta({symbols.latex(x.name)})", "Dirac’s delta function")
    return Equation(balance.probability(node, t, x).subs(t, 0), value)


def _laws(balance: Balance, timed: list[int]) -> list[Block]:
    x, u = balance.symbols.age, balance.symbols.inner_age
    clock = balance.clock(timed[0])
    assert clock is not None
    density = balance.hazard(clock, x) * survival(clock, x)
    rows = [
        Equation(survival(clock, x), exp(-Integral(balance.hazard(clock, u), (u, 0, x)))),
        Equation(transform(clock, s), Integral(exp(-s * x) * density, (x, 0, oo))),
    ]
    which = "each clock, such as @," if len(balance.process.clocks) > 1 else "the clock @"
    lead = f"For {which} the survival function and the transform of the density are"
    return [say(lead, Symbol(clock)), Equations("clock-transforms", rows)]


def _until_failure(symbols: Symbols) -> list[Block]:
    balance = Balance(symbols, until_failure=True)
    timed = [node for node in balance.nodes if balance.clock(node)]
    if not timed:
        return kolmogorov.until_failure(symbols)
    reduced = _Reduced(balance)
    return [
        say("@ The same steps lead to", kolmogorov.absorbing(balance)),
        balance.block("reliability-equations", reduced.entry, reduced.starts),
        say("In the states where a clock runs, the solution of this system gives"),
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
            flows.append((one_fraction(total), self._entries(start)))
        return flows
