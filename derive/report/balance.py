"""The balance of each state: Kolmogorov's equations, with an age where a clock runs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby

from sympy import Add, Derivative, Expr, Integral, S, Symbol, oo

from derive.formula.equation import Equation
from derive.formula.looks import AnyState, Look, Signs, Styled, Subscript, name_look
from derive.formula.operators import InOrder
from derive.formula.variables import s, t
from derive.graphs import reachable
from derive.model.elements import Term
from derive.report.document import Equations, Remark
from derive.report.symbols import Symbols
from derive.solver.kernel.process import Edge
from derive.solver.kernel.rates import rate_sum

MOST_STATES = 64  # whose equations are all printed
SHOWN_STATES = 12  # of a larger model
LIKEWISE = Remark("likewise")


class Balance:
    """Writes each state's equations: its probability changes by the flows into and out of it.

    With `until_failure`, the failed states are never left, and have no equations.
    Where a method takes `at`, that is `t` for the equation in time and `s` for its transform.
    """

    def __init__(self, symbols: Symbols, until_failure: bool = False) -> None:
        self.symbols, self.process = symbols, symbols.process
        process = self.process
        stops = process.failed if until_failure else frozenset()

        def onward(node: int) -> Iterable[int]:
            return (edge.target for edge in process.leaving[node] if edge.target not in stops)

        self.nodes = sorted(reachable({process.initial} - stops, onward))
        self.until_failure = until_failure
        self.entering: dict[int, list[Edge]] = defaultdict(list)
        for node in self.nodes:
            for edge in self._leaving(node):
                self.entering[edge.target].append(edge)
        letter = symbols.letter("state probability", "P", "pi", "X", "Y", "Pi", "rho")
        if until_failure:
            # A bar on a tilde could not be read.
            other = symbols.bars and symbols.letter("before failure", "Q", "W", "Y", "Z")
            letter = other or Styled(letter, "tilde")
        self.letter, self.generic = letter, letter.sub(AnyState())
        self.timed = [node for node in self.nodes if self.clock(node)]

    def block(
        self,
        part: str,
        row: Callable[[int], Equation],
        nodes: Sequence[int] | None = None,
        compact: bool = False,
    ) -> Equations:
        """An equation for each node, or for the first few of a large model."""
        nodes = self.nodes if nodes is None else nodes
        shown = nodes[:SHOWN_STATES] if len(nodes) > MOST_STATES else nodes
        rows = [row(node) for node in shown]
        return Equations(part, rows, rest=LIKEWISE, compact=compact, omitted=len(nodes) - len(rows))

    def clock(self, node: int) -> str | None:
        return next(iter(self.process.running(node)), None)

    def probability(self, node: int, at: Expr, *age: Expr) -> Expr:
        """P_i(t), or with an age the density P_i(x, t)."""
        symbols, index = self.symbols, self.symbols.index(node)
        name = f"P{'~' * self.until_failure}{'*' * (at == s)}:{node}"
        look = symbols.transformed(self.letter, index) if at == s else self.letter.sub(index)
        return symbols.function(name, look, *age, at)

    def limit(self, node: int) -> Symbol:
        """P_i, the probability in the long run."""
        return self.symbols.symbol(f"P:{node}:limit", self.letter.sub(self.symbols.index(node)))

    def hazard(self, clock: str, age: Expr) -> Expr:
        letter = self.symbols.letter("hazard", "phi", "eta", "h", "zeta")
        look = letter.sub(clock_index(self.symbols, clock))
        return self.symbols.function(f"Hazard:{clock}", look, age)

    def exit_rate(self, node: int) -> Expr:
        return rate_sum([edge.weight for edge in self._leaving(node) if edge.clock is None])

    def firing(self, node: int, at: Expr) -> Expr:
        """The rate at which the node's clock fires."""
        x, clock = self.symbols.age, self.clock(node)
        assert clock is not None
        return Integral(self.hazard(clock, x) * self.probability(node, at, x), (x, 0, oo))

    def flow(self, edges: Iterable[Edge], at: Expr) -> Expr:
        """The rate of passage along the edges."""
        return _sum(*self._flows(edges, at))

    def _flows(self, edges: Iterable[Edge], at: Expr) -> list[Expr]:
        """The flow by rates, and then that by each state's clock."""
        edges = sorted(edges, key=lambda edge: edge.source)
        rates = collected((e.weight, self.probability(e.source, at)) for e in edges if not e.clock)
        timed = groupby((edge for edge in edges if edge.clock), lambda edge: edge.source)
        return [rates, *(Add(*(e.weight for e in each)) * self.firing(i, at) for i, each in timed)]

    def arrivals(self, node: int, at: Expr) -> Expr:
        """The rate of entry with every clock fresh. In a transform, the start is one entry."""
        rates, *timed = self._flows((e for e in self.entering[node] if not e.keeps_age), at)
        return _sum(rates + int(at == s and node == self.process.initial), *timed)

    def equation(self, node: int, at: Expr) -> Equation:
        rate = self.exit_rate(node)
        clock = self.clock(node)
        if clock is None:
            here = self.probability(node, at)
            left = (s + rate) * here if at == s else _sum(Derivative(here, t), rate * here)
            return Equation(left, self.arrivals(node, at))
        x = self.symbols.age
        here = self.probability(node, at, x)
        rate = _sum(s if at == s else S.Zero, rate, self.hazard(clock, x))
        left = _sum(Derivative(here, t) if at == t else S.Zero, Derivative(here, x), rate * here)
        aged = (edge for edge in self.entering[node] if edge.keeps_age)
        return Equation(
            left, collected((e.weight, self.probability(e.source, at, x)) for e in aged)
        )

    def initial(self, node: int) -> Equation:
        """The system starts in one state, and a clock that runs there has the age 0."""
        ages = [self.symbols.age] if self.clock(node) else []
        value = S(int(node == self.process.initial))
        if value and ages:
            value = self.symbols.function("Dirac:delta", Signs("δ"), *ages)
        return Equation(self.probability(node, S.Zero, *ages), value)

    def boundary(self, node: int, at: Expr) -> Equation:
        return Equation(self.probability(node, at, S.Zero), self.arrivals(node, at))

    def term(self, term: Term, at: Expr) -> Expr:
        """A share of time as a sum of probabilities, or a count as a flow."""
        if term.kind == "fraction":
            inside = [i for i in self.nodes if self.process.nodes[i].state in term.states]
            return Add(*(self.probability(node, at) for node in inside))
        return self.flow((e for e in self.process.edges if e.transition in term.transitions), at)

    def _leaving(self, node: int) -> list[Edge]:
        """The edges out of a node, without the self-loops that change nothing."""
        timed = self.clock(node) is not None
        edges = self.process.leaving[node]
        return [e for e in edges if e.target != node or (timed and not e.keeps_age)]


def collected(pairs: Iterable[tuple[Expr, Expr]]) -> Expr:
    """The sum of rate*unknown, with each unknown and each distinct rate written once."""
    rates = defaultdict(list)
    for rate, unknown in pairs:
        rates[unknown].append(rate)
    unknowns = defaultdict(list)
    for unknown, listed in rates.items():
        unknowns[Add(*listed)].append(unknown)
    return Add(*(rate * Add(*listed) for rate, listed in unknowns.items()))


def clock_index(symbols: Symbols, clock: str) -> Look:
    """A clock as a subscript. Of `S_1` and `S_2`, the numbers are enough."""
    looks = {each.name: name_look(each.name) for each in symbols.model.clocks}
    scripts = {
        k: x.script for k, x in looks.items() if isinstance(x, Subscript) and x.base == Signs("S")
    }
    return scripts[clock] if len(set(scripts.values())) == len(looks) else Signs(Symbol(clock))


def _sum(*terms: Expr) -> Expr:
    return InOrder(*(term for term in terms if term != 0))
