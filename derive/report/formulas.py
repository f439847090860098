"""The solution's formulas as blocks of the report."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from sympy import Add, Expr

from derive.errors import NoFormula
from derive.formula import program
from derive.formula.equation import Equation
from derive.formula.formula import Formula
from derive.formula.latex.names import part_latex, scripted
from derive.model.functions import functions
from derive.report.algebra import merged
from derive.report.balance import MOST_STATES
from derive.report.document import Block, Code, Equations, Inline, Ref, Text
from derive.report.prose import listed, say, text
from derive.report.symbols import Symbols
from derive.solution import Solution
from derive.solver.kernel.periods import further_routes, periods_of

_MOST_ROUTES = 40
_SHORT = 220  # operations in the formulas of all states, where they are not the main result


class Formulas:
    def __init__(self, solution: Solution, symbols: Symbols, general: bool) -> None:
        self._solution, self._symbols = solution, symbols
        self.functions = functions(symbols.model)
        self.module = Code(f"{symbols.model.name}.py")
        # Whether results come twice: for general laws, and then for the model's own.
        self.twice = general and any(not clock.law.is_general for clock in symbols.model.clocks)
        # Of a large model only the long run is derived: the rest is too long to print.
        routes = further_routes(periods_of(symbols.process))
        self.large = len(symbols.process.nodes) > MOST_STATES or routes > _MOST_ROUTES
        # Each measure that the derivation has given as N/D in the kernel's symbols.
        self.quotients: dict[str, Equations] = {}

    def get(self, name: str, general: bool = False, values: Any = None) -> Any:
        """The formula, or None where there is none or it is too large."""
        try:
            return self._solution.formula(name, general=general and self.twice, values=values)
        except NoFormula:
            return None

    def block(self, name: str, formula: Formula, general: bool = False) -> Equations:
        function = self.functions[name]
        left = self._symbols.result(function.measure, function.form)
        cut = function.form == "before_failure" or function.measure in ("mtsf", "reliability")
        block = Equations.of(self._part(name, general), left, formula, self.rest(name, general))
        return self.distinct(block, cut)

    def by_state(
        self, name: str, left: Callable[[int], Expr], general: bool, lead: Text, main: bool = True
    ) -> list[Block]:
        """A formula for each state that can be reached. `lead` is a sentence without its end."""
        found = None if self.large else self.get(name, general)
        if found is None:
            return [say("@ too long to print. @", lead, self.in_code(name))]
        process = self._symbols.process
        nodes: dict[str, list[int]] = {}
        for i, node in enumerate(process.nodes):
            nodes.setdefault(node.state, []).append(i)
        labels = [process.labels[each[0]].partition("_")[0] for each in nodes.values()]
        exprs, where = merged([found[state] for state in nodes], labels)
        lefts = [Add(*map(left, each)) for each in nodes.values()]
        rows = list(map(Equation, lefts, exprs))
        part, rest = self._part(name, general), self.rest(name, general)
        block = self.distinct(Equations(part, rows, where, rest=rest, compact=True, result=True))
        # The regenerative point technique has given the long run as N/D already.
        short = _SHORT // (3 if self.quotients else 1)
        if main or is_within(Formula(Add(*exprs, evaluate=False), where), short):
            return [say("@", lead), block]
        block = replace(block, apart=True)
        return [say("@ long, and are written to @.", lead, Ref(block)), block]

    def rest(self, name: str, general: bool = False) -> list[Inline]:
        if general and self.twice:
            return text("In Python, @ gives the whole.", Code(f"formula({name!r}, general=True)"))
        command = Code(f"derive show {self._symbols.model.name}.yaml {name}")
        return text("The command @ prints the whole.", command)

    def in_code(self, name: str) -> list[Inline]:
        return text("The function @ in @ gives the values.", Code(name), self.module)

    def distinct(self, block: Equations, cut: bool = False) -> Equations:
        """Keep a formula's parts from looking like other quantities of the derivation.

        Its q_ij is a transform and no density, and with `cut` its periods end at a failure.
        """
        symbols = self._symbols
        if symbols.model.method != "regenerative":
            return block
        renamed: dict[Expr, Expr] = {}
        for name in (x for x in block.where if x.name not in symbols.model_names):
            latex = part_latex(name.name)
            if latex.startswith(symbols.letter("transform") + "_"):
                renamed[name] = symbols.symbol(f"{name.name}:*", scripted(latex, "*"))
            elif cut and "'" in latex:
                letter, _, index = latex.partition("'")
                renamed[name] = symbols.symbol(f"{name.name}:~", rf"\tilde{{{letter}}}'{index}")
        rows = [Equation(row.left, row.right.xreplace(renamed)) for row in block.rows]
        where = {renamed.get(k, k): x.xreplace(renamed) for k, x in block.where.items()}
        return replace(block, rows=rows, where=where) if renamed else block

    def _part(self, name: str, general: bool) -> str:
        return f"{name}-general" if general and self.twice else name


def files(blocks: Sequence[Equations]) -> list[Inline]:
    """Where some blocks that are `apart` are written."""
    if len(blocks) < 3:
        return listed(list(map(Ref, blocks)))
    return text(f"@ and {len(blocks) - 1} similar files", Ref(blocks[0]))


def is_within(formula: Formula, operations: int) -> bool:
    """Whether it is short, in its operations and in its named parts."""
    return len(formula.where) <= operations // 12 and program.length(formula) <= operations
