"""The solution's formulas as blocks of the report."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from sympy import Add, Expr, Integral, Mul, Symbol, fraction

from derive.errors import Fault, NoFormula
from derive.formula import program
from derive.formula.equation import Equation
from derive.formula.formula import Formula
from derive.formula.ledger import ABBREVIATION
from derive.formula.looks import Styled, Subscript, part_look
from derive.formula.transforms import Mean
from derive.model.base import python_name
from derive.model.elements import Term
from derive.model.functions import Function, functions
from derive.model.kinds import MTSF, RELIABILITY, STATES
from derive.model.measures import declared, of_life, of_states, terms
from derive.report.balance import MOST_STATES
from derive.report.document import Code, Equations, Remark
from derive.report.families import families
from derive.report.listing import Listing
from derive.report.methods import presented
from derive.report.symbols import Symbols
from derive.solution import GraphSolution
from derive.solver.kernel.periods import further_routes, periods_of

_MOST_ROUTES = 40
LONGEST = 450  # operations in a main result that the paper prints
_MOST_ABBREVIATIONS = 16, 2  # in a main result, and in another


class Formulas:
    """What the sections on a graph model share: its solution, its symbols and its method."""

    def __init__(
        self, solution: GraphSolution, measures: Sequence[str] = (), derived: bool = True
    ) -> None:
        """`measures` are those that the paper has, if not all. It may not have `derived` them."""
        model = solution.model
        self.no_formula: Fault | None = None  # why the report has only numbers, if it has
        self.refused: set[str] = set()  # the functions that have not even numbers
        self.functions = functions(model)
        try:
            process, general = presented(model)
        except NoFormula as error:
            dispatch = solution.solver.dispatch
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
        self.printed: dict[str, Equations] = {}  # what the paper has of each, for the model's laws
        self.derived, self._solver = derived, solution.solver
        # A measure needs those that define it, and the shares of time and counts in them all.
        definitions = {Symbol(name): expr for name, expr in declared(model).items()}
        wanted = [Symbol(name) for name in measures or self.measures]
        wanted += [Symbol(MTSF.name)] * (RELIABILITY.name in measures)  # they share a derivation
        used = {*wanted}.union(
            *(x.free_symbols for x in program.needed(definitions, wanted).values())
        )
        self.chosen = [name for name in self.measures if Symbol(name) in used]
        self.chosen_terms = [term for symbol, term in terms(model).items() if symbol in used]

    @cached_property
    def listing(self) -> Listing:
        return Listing(self.symbols)

    def is_routine(self, measure: str) -> bool:
        """Whether the report derives and ranks the measure, or only states it."""
        function = self.functions.get(python_name(measure))
        return function is None or function.kind.routine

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
        block = Equations.of(self.part(name, general), left, formula, self.rest(name, general))
        return self.distinct(block, function, general)

    def by_state(self, name: str, left: Callable[[int], Expr], general: bool) -> Equations | None:
        """The function's formula for each state that can be reached, over one denominator."""
        transform, part = self.functions[name].form == "laplace", self.part(name, general)
        found = self._together(self._states, general and self.twice, transform)
        block = self._shared(part, self._lefts(left), found, general, transform)
        return block and replace(block, rest=self.rest(name, general), result=True)

    def long_run(self, general: bool) -> Equations | None:
        """The chosen shares of time and counts, over the denominator that the states have."""
        lefts = [Symbol(self.symbols.measure_of(term)) for term in self.chosen_terms]
        found = self._of_paper(general and self.twice, False)
        return self._shared(self.part("long-run", general), lefts, found[-len(lefts) :], general)

    def states(self, left: Callable[[int], Expr], transform: bool) -> Equations | None:
        """The probabilities of the states over one denominator, if they can be read."""
        part = self.part("transformed-states" if transform else "long-run-states", True)
        found = self._of_paper(self.twice, transform)[: len(self._nodes)]
        block = self._shared(part, self._lefts(left), found, True, transform)
        return block if block and is_readable(block, LONGEST) else None

    @cached_property
    def _nodes(self) -> dict[str, list[int]]:
        """The nodes of each state that can be reached."""
        nodes: dict[str, list[int]] = {}
        for i, node in enumerate(self.symbols.process.nodes):
            nodes.setdefault(node.state, []).append(i)
        return nodes

    @cached_property
    def _states(self) -> tuple[Term, ...]:
        """The share of time in each of those states."""
        shares = {term.name: term for term in of_states(self.model)}
        return tuple(shares[name] for name in self._nodes)

    def _lefts(self, left: Callable[[int], Expr]) -> list[Expr]:
        return [Add(*map(left, nodes)) for nodes in self._nodes.values()]

    def _of_paper(self, general: bool, transform: bool) -> list[Formula]:
        """The states, where the derivation has them, and then in the long run the chosen terms."""
        listed = self.derived and self.method != "regenerative" and general == self.twice
        wanted = *(self._states if listed else ()), *(() if transform else self.chosen_terms)
        return self._together(wanted, general, transform)

    def _together(self, terms: tuple[Term, ...], general: bool, transform: bool) -> list[Formula]:
        try:
            return [] if self.large else self._solver.together(terms, general, transform)
        except NoFormula:
            return []

    def _shared(
        self,
        part: str,
        lefts: Sequence[Expr],
        found: Sequence[Formula],
        general: bool,
        transform: bool = False,
    ) -> Equations | None:
        if not found:
            return None
        rows = [Equation(left, formula.expr) for left, formula in zip(lefts, found, strict=True)]
        where = program.needed(found[0].where, [row.right for row in rows])
        function = Function(STATES, "laplace" if transform else "long_run")
        return self.distinct(Equations(part, rows, where, compact=True), function, general)

    def rest(self, name: str, general: bool = False) -> Remark:
        """Where a reader finds the whole of a formula that is cut short."""
        if general and self.twice:
            return Remark("whole_in_python", (Code(f"formula({name!r}, general=True)"),))
        return Remark("whole_by_command", (Code(f"derive show {self.model.name}.yaml {name}"),))

    def distinct(self, block: Equations, function: Function, general: bool = False) -> Equations:
        """Keep a formula's parts from looking like other quantities, and say what each means.

        A formula's q_ij is a transform, so it gets a star. Mean times that end at a failure get a
        tilde.
        """
        symbols, cut, general = self.symbols, function.until_failure, general and self.twice
        process = symbols.process if self.no_formula else self._solver.process(general)
        meanings = families(block.where, function, process, general)
        if symbols.model.method != "regenerative":
            return _without_idle_names(replace(block, families=meanings))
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
        meanings |= {new.name: meanings[old.name] for old, new in renamed.items()}
        return replace(block, rows=rows, where=where, families=meanings)

    def part(self, name: str, general: bool) -> str:
        return f"{name}-general" if general and self.twice else name


def _without_idle_names(block: Equations) -> Equations:
    """An abbreviation of one or two symbols, such as E[g] or 2 a b, saves the reader nothing."""
    put: dict[Expr, Expr] = {}
    where = {}
    for name, part in block.where.items():
        factors = Mul.make_args((part := part.xreplace(put)).as_coeff_Mul()[1])
        is_idle = len(factors) <= 2 and all(isinstance(x, Symbol | Mean) for x in factors)
        if is_idle and block.families.get(name.name) == ABBREVIATION:
            put[name] = part
        else:
            where[name] = part
    rows = [Equation(row.left, row.right.xreplace(put)) for row in block.rows]
    return replace(block, rows=rows, where=where)


def is_readable(block: Equations, operations: int, main: bool = True) -> bool:
    """Whether a paper would print the block: it is short, and few of its parts need words."""
    bare = [x for x, part in block.where.items() if not isinstance(part, Integral)]
    sides = {x for row in block.rows for x in fraction(row.right)}
    # Weights are worth explaining only for a main result.
    plain = {"abbreviation"} if main else {"abbreviation", "weight"}
    known = (block.families[x.name] for x in bare if x.name in block.families and x not in sides)
    count = sum(family.name in plain for family in known)
    length = sum(map(program.operations, block.lines))
    return length <= operations and count <= _MOST_ABBREVIATIONS[not main]


def is_within(formula: Formula, operations: int) -> bool:
    """Whether it is short, in its operations and in its named parts."""
    return len(formula.where) <= operations // 12 and program.length(formula) <= operations
