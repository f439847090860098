"""The solution's formulas as blocks of the report."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from sympy import Add, Expr

from derive.algebra import program
from derive.algebra.formula import Formula
from derive.decide.calls import Solved
from derive.emit.latex.document import Block, Code, Equation, Equations, Inline, Paragraph
from derive.errors import NoFormula
from derive.model.functions import functions
from derive.report.balance import MOST_STATES
from derive.report.symbols import Symbols
from derive.report.tidy import merged


class Formulas:
    def __init__(self, solution: Solved, symbols: Symbols, general: bool) -> None:
        self._solution, self._symbols = solution, symbols
        self.functions = functions(symbols.model)
        self.module = Code(f"{symbols.model.name}.py")
        # Whether results come twice: for general laws, and then for the model's own.
        self.twice = general and any(clock.law != "general" for clock in symbols.model.clocks)
        # Of a large model only the long run is derived: the rest is too long to print.
        self.large = len(symbols.process.nodes) > MOST_STATES

    def get(self, name: str, general: bool = False, values: Any = None) -> Any:
        """The formula, or None where there is none or it is too large."""
        try:
            return self._solution.formula(name, general=general and self.twice, values=values)
        except NoFormula:
            return None

    def part(self, name: str, general: bool) -> str:
        return f"{name}-general" if general and self.twice else name

    def block(
        self, name: str, formula: Formula, general: bool = False, part: str = ""
    ) -> Equations:
        function = self.functions[name]
        left = self._symbols.result(function.measure, function.form)
        return Equations.of(
            part or self.part(name, general), left, formula, self.rest(name, general)
        )

    def by_state(
        self,
        name: str,
        left: Callable[[int], Expr],
        general: bool,
        *lead: Inline,
        values: Any = None,
    ) -> list[Block]:
        """A formula for each state that can be reached, after the words that lead to them."""
        found = None if self.large else self.get(name, general, values)
        if found is None:
            return [Paragraph(*lead, " too long to print. ", *self.in_code(name))]
        nodes: dict[str, list[int]] = {}
        for i, node in enumerate(self._symbols.process.nodes):
            nodes.setdefault(node.state, []).append(i)
        exprs, where = merged(found[state] for state in nodes)
        rows = [
            Equation(Add(*map(left, each)), x)
            for each, x in zip(nodes.values(), exprs, strict=True)
        ]
        notation = found[next(iter(nodes))]._notation
        part, rest = self.part(name, general), self.rest(name, general)
        block = Equations(part, rows, where, notation, rest, compact=True, result=True)
        return [Paragraph(*lead), block]

    def rest(self, name: str, general: bool = False) -> list[Inline]:
        if general and self.twice:
            return ["In Python, ", Code(f"formula('{name}', general=True)"), " gives the whole."]
        return ["The command ", self.command(name), " prints the whole."]

    def command(self, name: str) -> Code:
        return Code(f"derive show {self._symbols.model.name}.yaml {name}")

    def in_code(self, name: str) -> list[Inline]:
        return ["The function ", Code(name), " in ", self.module, " gives the values."]


def is_within(formula: Formula, operations: int) -> bool:
    return len(formula.where) <= operations // 6 and program.length(formula) <= operations
