"""The solution's formulas as blocks of the report."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from sympy import Add, Expr

from derive.errors import Fault, NoFormula
from derive.formula import program
from derive.formula.algebra.merge import merged
from derive.formula.equation import Equation
from derive.formula.formula import Formula
from derive.formula.looks import Styled, Subscript, part_look
from derive.model.base import python_name
from derive.model.functions import functions
from derive.model.graph import Model
from derive.model.measures import declared, of_life
from derive.report.balance import MOST_STATES
from derive.report.document import Code, Equations, Facts, Remark
from derive.report.listing import Listing
from derive.report.methods import presented
from derive.report.symbols import Symbols
from derive.solution import Solution
from derive.solver.dispatch import Dispatch
from derive.solver.kernel.periods import further_routes, periods_of

_MOST_ROUTES = 40
_SHORT = 220  # operations in the formulas of all states, where they are not the main result


class Formulas:
    """What the sections on a graph model share: its solution, its symbols and its method."""

    def __init__(self, solution: Solution) -> None:
        model = solution.model
        assert isinstance(model, Model)
        self.no_formula: Fault | None = None  # why the report has only numbers, if it has
        self.refused: set[str] = set()  # the functions that have not even numbers
        self.functions = functions(model)
        try:
            process, general = presented(model)
        except NoFormula as error:
            dispatch = Dispatch(model)
            if not (plan := dispatch.whole).by_ages:
                raise NoFormula(error.faults[0]) from None
            plans = {name: dispatch.plan(function) for name, function in self.functions.items()}
            self.refused = {name for name, x in plans.items() if x.refusal and not x.kernel}
            if len(self.refused) == len(plans):
                raise NoFormula(plan.refusal or error.faults[0]) from None
            process, general = plan.table, False
            self.no_formula = (plan.refusal if self.refused else None) or error.faults[0]
        self.solution, self.model, self.symbols = solution, model, Symbols(model, process)
        # The results that are one number each: those of the time to failure, then the others.
        self.measures = [*(kind.name for kind in of_life(model).values()), *declared(model)]
        # With no elapsed time to follow, supplementary variables give Kolmogorov's equations.
        timed = any(map(process.running, range(len(process.nodes))))
        self.method = model.method if timed or model.method == "regenerative" else "kolmogorov"
        # Whether results come twice: for general laws, and then for the model's own.
        self.twice = general and any(not clock.law.is_general for clock in model.clocks)
        # Of a large model only the long run is derived: the rest is too long to print.
        routes = 0 if self.no_formula else further_routes(periods_of(process, most=_MOST_ROUTES))
        self.large = len(process.nodes) > MOST_STATES or routes > _MOST_ROUTES
        # Each measure that the derivation has given as N/D in the kernel's symbols.
        self.quotients: dict[str, Equations] = {}

    @cached_property
    def listing(self) -> Listing:
        return Listing(self.symbols)

    def is_routine(self, measure: str) -> bool:
        """Whether the report derives and ranks the measure, or only states it."""
        return self.functions[python_name(measure)].kind.routine

    def get(self, name: str, general: bool = False, values: Any = None) -> Any:
        """The formula, or None where there is none or it is too large."""
        try:
            return self.solution.formula(name, general=general and self.twice, values=values)
        except NoFormula:
            return None

    def block(self, name: str, formula: Formula, general: bool = False) -> Equations:
        """The formula of a generated function, as the part of the same name."""
        function = self.functions[name]
        left = self.symbols.result(function.measure, function.form)
        block = Equations.of(self._part(name, general), left, formula, self.rest(name, general))
        return self.distinct(block, function.until_failure)

    def by_state(
        self, name: str, left: Callable[[int], Expr], general: bool, main: bool = True
    ) -> Facts:
        """A formula for each state that can be reached. Unless `main`, long ones are set apart."""
        found = None if self.large else self.get(name, general)
        if found is None:
            return shown_or_apart([], name)
        process = self.symbols.process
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
        shown = main or is_within(Formula(Add(*exprs, evaluate=False), where), short)
        return shown_or_apart([replace(block, apart=not shown)], name)

    def rest(self, name: str, general: bool = False) -> Remark:
        """Where a reader finds the whole of a formula that is cut short."""
        if general and self.twice:
            return Remark("whole_in_python", (Code(f"formula({name!r}, general=True)"),))
        return Remark("whole_by_command", (Code(f"derive show {self.model.name}.yaml {name}"),))

    def distinct(self, block: Equations, cut: bool = False) -> Equations:
        """Keep a formula's parts from looking like other quantities of the derivation.

        A formula's q_ij is a transform, so it gets a star. With `cut`, its mean times end at a
        failure, so they get a tilde.
        """
        symbols = self.symbols
        if symbols.model.method != "regenerative":
            return block
        renamed: dict[Expr, Expr] = {}
        for name in (x for x in block.where if x.name not in symbols.model_names):
            match look := part_look(name.name):
                case Subscript(letter) if letter == symbols.letter("transform"):
                    renamed[name] = symbols.symbol(f"{name.name}:*", look.sup("*"))
                case Subscript(Styled(letter, "prime"), index) if cut:
                    marked = Styled(Styled(letter, "tilde"), "prime").sub(index)
                    renamed[name] = symbols.symbol(f"{name.name}:~", marked)
        rows = [Equation(row.left, row.right.xreplace(renamed)) for row in block.rows]
        where = {renamed.get(k, k): x.xreplace(renamed) for k, x in block.where.items()}
        return replace(block, rows=rows, where=where) if renamed else block

    def _part(self, name: str, general: bool) -> str:
        return f"{name}-general" if general and self.twice else name


def shown_or_apart(blocks: Sequence[Equations], function: str = "") -> Facts:
    """For the macro `formulas`. With no blocks, it names the function that gives the values."""
    shown, apart = [x for x in blocks if not x.apart], [x for x in blocks if x.apart]
    return dict(shown=shown, apart=apart, function=Code(function))


def is_within(formula: Formula, operations: int) -> bool:
    """Whether it is short, in its operations and in its named parts."""
    return len(formula.where) <= operations // 12 and program.length(formula) <= operations
