"""The model in numbers, and each result by the numeric solvers.

These give the values in time. They also stand in for a formula that is too long, or that does not
hold because a rate is 0 or a product overflows.
"""

from __future__ import annotations

import re
from dataclasses import replace

from sympy import Expr, S, Symbol

from derive.codegen.integrals import law_arguments, law_code
from derive.codegen.module import Module
from derive.codegen.printer import as_tuple, listed, literal, prose, wrapped
from derive.formula.program import needed
from derive.model import measures
from derive.model.elements import Term
from derive.model.functions import Function
from derive.model.kinds import RELIABILITY, STATES, Kind
from derive.solver.kernel.process import Edge, Process

NODES = "_NODES_OF_STATE"
VARYING = "_VARYING"  # the parameters of a gradient: their positions among the arguments


class Tables:
    """Writes `_table_NAME` for a function, and what that needs.

    The tables of the part until failure, where that is solved by itself, have an `ending` on their
    names. Those of the whole model then get them as `early`.
    """

    _RECORD = "Process"  # the runtime's class of a model in numbers

    def __init__(
        self, module: Module, process: Process, ending: str = "", early: Tables | None = None
    ) -> None:
        self._module, self._process, self._model = module, process, process.model
        self._ending, self._early = ending, early or self
        self._members: dict[Term, str] = {}
        self._kernel = "clock_kernel" if process.clocks else "markov_kernel"

    def solver(self, function: Function, domain: str) -> str:
        """The code of what `evaluate` calls for this result, whose arguments lie in `domain`."""
        return self.write(function)

    def jumps(self, term: Term) -> bool:
        """Whether the count jumps at fixed times, so that it has no rate at t."""
        return self._process.jumps(term)

    def write(self, function: Function) -> str:
        """Write the function that gives this result from the table, and return its name."""
        module, use, name = self._module, self._module.helpers, f"_table_{function.name}"
        if name in module:
            return name
        keyed = function.keyed
        returns = f"{use['list']}[{use['Number']}]" if keyed else None
        if function.form == "long_run" and not keyed and function.kind.source == "terms":
            return module.private(name, "", self._long_run(function.measure))
        callee, items = self._call(function)
        body = listed(f"return {use[callee]}(", items, ")" if keyed else ")[0]")
        return module.private(name, "", body, function.variable, returns, spelled_out=False)

    def _call(self, function: Function) -> tuple[str, list[str]]:
        """The runtime's solver for a result, and the code of its arguments."""
        options = ["until_failure=True"] if function.until_failure else []
        if function.form in ("at", "until"):
            options += ["cumulative=True"] if function.form == "until" else []
            solver = "clocks" if self._process.clocks else "markov"
            items = [self._rewards(function.kind), "t", "arguments"]
            if function.gradient:
                return f"{solver}_time_gradient", [*items, VARYING, *options]
            return f"{solver}_in_time", [*items, *options]
        if function.gradient:
            value = self.write(replace(function, gradient=False))
            return "complex_step", [value, "arguments", VARYING]
        if function.kind.order == 2:
            solver = "clock_variance" if self._process.clocks else "markov_variance"
            return solver, [f"{self._graph()}(*arguments)"]
        options = ["s=s"] * (function.form == "laplace") + options
        rewards = f"*{self._rewards(function.kind)}(*arguments)"
        kernel = f"{self._module.helpers[self._kernel]}({', '.join([rewards, *options])})"
        lasting = function.by_state and function.form == "long_run"
        return "long_run" if lasting else "accumulated", [kernel]

    def _long_run(self, measure: str) -> list[str]:
        """The lines for a long-run measure: each of its terms, and then its expression."""
        module = self._module
        expr = measures.in_terms(self._model)[measure]
        terms = [x for symbol, x in measures.terms(self._model).items() if expr.has(symbol)]
        terms.sort(key=lambda term: term.kind != "fraction")
        names = {term.symbol: Symbol(self._constant(term).lower()) for term in terms}
        lines = []
        if terms:
            fractions = ", ".join(self._constant(x) for x in terms if x.kind == "fraction")
            counts = ", ".join(self._constant(x) for x in terms if x.kind != "fraction")
            lists = [f"[{fractions}]", f"[{counts}]"]
            lines += module.call("_graph = ", self._graph())
            callee, *first = self._term_rates()
            head = f"[{', '.join(map(str, names.values()))}] = {callee}("
            lines += listed(head, [*first, "_graph", *lists], ")")
        for symbol, kind in measures.of_life(self._model).items():
            if expr.has(symbol):
                lines += module.call(f"{symbol} = ", self._early.write(Function(kind)))
        steps, (value,) = self._steps([expr.xreplace(names)])
        return [*lines, *steps, *wrapped("return ", value)]

    def _term_rates(self) -> list[str]:
        """The function that gives the long-run rates of terms, and its first arguments."""
        return [self._module.helpers[name] for name in ("term_rates", self._kernel)]

    def _rewards(self, kind: Kind) -> str:
        """A function that gives the process and the measure's reward, or one for each state."""
        module, use = self._module, self._module.helpers
        name = f"_rewards_{RELIABILITY.name if kind.source == 'life' else kind.name}{self._ending}"
        if name in module:
            return name
        if kind == STATES:
            each = f"{use['reward_of']}([(1, nodes)]) for nodes in {self.nodes()}.values()"
            call = module.call("_graph = ", self._graph())
            body = [*call, f"return _graph, [{each}]"]
        else:
            body = self._reward_body(self._coefficients(kind))
        returns = f"{use['tuple']}[{use[self._RECORD]}, {use['list']}[{use['Reward']}]]"
        return module.private(name, "", body, returns=returns)

    def _coefficients(self, kind: Kind) -> dict[Term, Expr]:
        """What each term earns in a result that is linear in its terms."""
        states = frozenset(state.name for state in self._model.states)
        if kind.source == "life":
            return {Term("fraction", "not failed", states - self._model.failed): S.One}
        reward = measures.rewards(self._model)[kind.name]
        always = {Term("fraction", "any state", states): reward.constant}
        return {term: c for term, c in {**reward.coefficients, **always}.items() if c != 0}

    def _reward_body(self, coefficients: dict[Term, Expr]) -> list[str]:
        module = self._module
        lines, codes = self._steps(list(coefficients.values()))
        pairs: dict[str, list[str]] = {"_states": [], "_edges": []}
        for term, code in zip(coefficients, codes, strict=True):
            among = "_states" if term.kind == "fraction" else "_edges"
            pairs[among].append(f"({code}, {self._constant(term)})")
        for among, items in pairs.items():
            lines += listed(f"{among} = [", items, "]") if items else []
        given = ", ".join(f"{among[1:]}={among}" for among, items in pairs.items() if items)
        lines += module.call("_graph = ", self._graph())
        return [*lines, f"return _graph, [{module.helpers['reward_of']}({given})]"]

    def _steps(self, exprs: list[Expr]) -> tuple[list[str], list[str]]:
        """The statements that the expressions need, the clocks' means first, and their code."""
        module, means = self._module, measures.means(self._model).items()
        clocks = {mean: clock for mean, clock in means if any(x.has(mean) for x in exprs)}
        first = needed(module.definitions, [x for c in clocks.values() for x in law_arguments(c)])
        lines, names = module.assignments(first), {x: Symbol(f"_{x.name}") for x in clocks}
        for mean, clock in clocks.items():
            call = f"{module.helpers['expected_time']}({law_code(module, clock)})"
            lines += wrapped(f"{names[mean]} = ", call)
        later = {symbol: x for symbol, x in module.definitions.items() if symbol not in first}
        steps, codes, _ = module.steps(later, [x.xreplace(names) for x in exprs])
        return lines + steps, codes

    def _constant(self, term: Term) -> str:
        """The name of a constant that lists a term's nodes or edges by position."""
        if term not in self._members:
            stem = name = re.sub(
                "[^A-Z0-9]", "_", f"_{term.kind}_{term.name}{self._ending}".upper()
            )
            while name in self._module:
                name = f"{stem}_{len(self._members)}{'_' * (len(name) - len(stem))}"
            if term.kind == "fraction":
                found = [i for i, x in enumerate(self._process.nodes) if x.state in term.states]
            else:
                edges = enumerate(self._process.edges)
                found = [i for i, edge in edges if edge.transition in term.transitions]
            self._module.constant(name, as_tuple(f"{name} = ", [*map(str, found)], 0))
            self._members[term] = name
        return self._members[term]

    def nodes(self) -> str:
        """A dict of each state's nodes: several with phases, none if it cannot be reached."""
        found: dict[str, list[int]] = {state.name: [] for state in self._model.states}
        for position, node in enumerate(self._process.nodes):
            found[node.state].append(position)
        items = (f"{literal(state)}: {nodes}" for state, nodes in found.items())
        return self._module.constant(NODES, listed(f"{NODES} = {{", items, "}", 0))

    def _graph(self) -> str:
        """The name of the function that makes the `Process`, which is written on first use."""
        module, use, process = self._module, self._module.helpers, self._process
        if (name := f"_transitions{self._ending}") in module:
            return name
        clocks = list(process.clocks)
        weights = {edge.weight: module.code(edge.weight) for edge in process.edges}
        arguments = [x for clock in process.clocks.values() for x in law_arguments(clock)]
        lines = [
            *module.assignments(needed(module.definitions, [*weights, *arguments])),
            "_edges = [",
        ]
        for edge in process.edges:
            items = [str(edge.source), str(edge.target), weights[edge.weight]]
            items += [f"clock={clocks.index(edge.clock)}"] if edge.clock else []
            source, target = (process.nodes[i].state for i in (edge.source, edge.target))
            comment = prose(f"{source} -> {target}")[0]
            lines.append(f"    {self._edge(edge, items)},  # {comment}")
        lines += ["]", *listed("_failed = [", map(str, sorted(process.failed)), "]")]
        given = [str(len(process.nodes)), str(process.initial), "_failed", "_edges"]
        if clocks:
            lines += listed(
                "_laws = [", (law_code(module, c) for c in process.clocks.values()), "]"
            )
            given.append("_laws")
        lines.append(f"return {use[self._RECORD]}({', '.join(given)})")
        doc = "The transition diagram, with its states numbered from 0."
        return module.private(name, doc, lines, returns=use[self._RECORD])

    def _edge(self, edge: Edge, items: list[str]) -> str:
        """The code of an edge, from that of its first fields."""
        items = [*items, *["keeps_age=True"] * edge.keeps_age]
        return f"{self._module.helpers['Edge']}({', '.join(items)})"
