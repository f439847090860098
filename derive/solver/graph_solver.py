"""The formulas of a graph model: its kernel, eliminated, and then put into a readable form."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial

from sympy import Expr, Integral, Min, S, Symbol, log

from derive.errors import ModelError, NoFormula, TooLarge
from derive.formula.algebra.collapse import collapse, over_one_denominator
from derive.formula.algebra.derivative import derivative
from derive.formula.algebra.entries import with_tidy_entries
from derive.formula.algebra.readable_parts import abbreviations
from derive.formula.formula import Formula
from derive.formula.numbers import put_in
from derive.formula.pickling import dumps
from derive.formula.program import needed
from derive.formula.variables import s
from derive.memo import Memo
from derive.model.base import Parameter
from derive.model.elements import Term
from derive.model.functions import Function
from derive.model.graph import LargeChain, Model
from derive.model.kinds import AVAILABILITY
from derive.model.notation import notation
from derive.model.particular import in_numbers
from derive.read import with_values
from derive.solver import Values
from derive.solver.dispatch import Dispatch, Plan
from derive.solver.elimination.parts import Letters
from derive.solver.elimination.results import Result, Results
from derive.solver.elimination.reverse_sweep import gradient, written_out
from derive.solver.kernel.integrals import SymbolicIntegrals
from derive.solver.kernel.process import Process, process_of

_MOST_PARTS_BY_HAND = 40  # a derivative with more parts keeps the form of the reverse sweep


class GraphSolver:
    """The `Solver` of a graph model. It keeps each kernel, elimination and formula for reuse."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._notation = notation(model)
        self._processes: dict[bool, Process] = {}
        self._parts: dict[Plan, GraphSolver] = {}
        self._results: dict[bool, Results] = {}
        self.memo = Memo(dumps)

    @cached_property
    def dispatch(self) -> Dispatch:
        if isinstance(self.model, LargeChain):
            cause = f"the rules reach {len(self.model.states):,} states, too many for a formula."
            raise TooLarge(self.model.fault(f"{cause} `derive eval` gives the numbers."))
        return Dispatch(self.model)

    def _deriving(self, function: Function) -> GraphSolver:
        """This solver or, where only that has a kernel, the one of the part until failure."""
        if self.dispatch.whole.kernel:
            return self
        plan = self.dispatch.plan(function)
        if plan.kernel:
            return self._parts.setdefault(plan, GraphSolver(plan.kernel.model))
        cause, *_ = plan.no_formula
        advice = replace(cause, message=f"{cause.message} `derive eval` gives its numbers.")
        raise NoFormula(plan.refusal or advice)

    def varying(self) -> list[Parameter]:
        if not self.model.clocks:
            return list(self.model.parameters)
        return list(self.dispatch.varying().values())

    def formulas(self, function: Function, general: bool, values: Values) -> dict[str, Formula]:
        general = general and bool(self.model.clocks)
        work = partial(self._derived, function, general, values)
        # Those for other values than the model's are not kept, since there is no end to them.
        return work() if values else self.memo.get((function, general, values is None), work)

    def _derived(self, function: Function, general: bool, values: Values) -> dict[str, Formula]:
        if values is not None:
            particular = GraphSolver(in_numbers(with_values(self.model, values, [function.name])))
            return particular.formulas(function, general, None)
        if (solver := self._deriving(function)) is not self:
            return solver.formulas(function, general, None)
        try:
            result = self._result(function, general)
            return {key: self._finished(function, result, x) for key, x in result.values.items()}
        except NoFormula:
            if not (function.transient and self.process(general).clocks):
                raise
            from derive.solver.routes import along_routes

            if found := along_routes(self.process(general), function, general, self._notation):
                return found
            raise

    def together(self, terms: Sequence[Term], general: bool, transform: bool) -> list[Formula]:
        """The long-run values or the transforms of the terms, over one denominator."""
        key = tuple(terms), general, transform
        return self.memo.get(key, partial(self._together, *key))

    def _together(self, terms: Sequence[Term], general: bool, transform: bool) -> list[Formula]:
        if (solver := self._deriving(Function(AVAILABILITY))) is not self:
            return solver.together(terms, general, transform)
        numerators, below, found = self._results_for(general).together(terms, transform)
        integrals = {k for k, part in found.where.items() if isinstance(part, Integral)}
        keep = {definition.symbol for definition in self.model.definitions}
        denominator = Formula(below, found.where, self._notation)
        if self.model.clocks:  # an entry that is used once is put in, and could not be tidied later
            denominator = with_tidy_entries(denominator, found.landmarks - keep)
        formulas = over_one_denominator(numerators, denominator, keep | integrals, found.landmarks)
        where = with_tidy_entries(formulas[0], found.landmarks - keep).where
        return [self._renumbered(replace(x, where=where), integrals) for x in formulas]

    def sensitivities(
        self, function: Function, by: Symbol, general: bool, values: Values
    ) -> dict[str, Formula]:
        work = partial(self._slopes, function, by, general, values)
        return self.memo.get((function, by, general), work) if values is None else work()

    def _slopes(
        self, function: Function, by: Symbol, general: bool, values: Values
    ) -> dict[str, Formula]:
        if (solver := self._deriving(function)) is not self:
            return solver.sensitivities(function, by, general, values)
        if by not in [p.symbol for p in self.process(general).varying().values()]:
            message = f"`{by}` is a number of phases, so nothing has a derivative by it."
            raise ModelError(self.model.fault(message))
        solver, at = self, {}
        if values is not None:
            model = with_values(self.model, values, [function.name])
            solver = GraphSolver(in_numbers(model, but=by))
            at = {key: value for key, value in model.values().items() if key == by}
        keys = [x.name for x in self.model.states] if function.by_state else [function.measure]
        return {key: solver._slope(function, general, key, by, at) for key in keys}

    def process(self, general: bool = False) -> Process:
        general = general and bool(self.model.clocks)
        if general not in self._processes:
            known = None if general else self.dispatch.whole.kernel
            self._processes[general] = known or process_of(self.model, general)
        return self._processes[general]

    def _result(self, function: Function, general: bool, precise: bool = False) -> Result:
        """The named parts of a result or, for one in time, of its transform."""
        if function.transient:
            function = replace(function, form="laplace")
        return self._results_for(general).of(function, precise)

    def _results_for(self, general: bool) -> Results:
        general = general and bool(self.model.clocks)
        if general not in self._results:
            process = self.process(general)
            self._results[general] = Results(process, SymbolicIntegrals(process, general))
        return self._results[general]

    def _slope(
        self, function: Function, general: bool, key: str, by: Symbol, at: Mapping[Symbol, Expr]
    ) -> Formula:
        result = self._result(function, general, precise=True)
        value = result.values[key]
        if value.has(S.Infinity):
            message = f"{function.measure} is infinite, so it has no derivative."
            raise NoFormula(self.model.fault(message))
        letter = next(iter(self._results.values())).letters.slope
        (slope,), where = gradient(result.where, value, [by], letter)
        where = {k: put_in(written_out(x), at) for k, x in needed(where, [slope]).items()}
        slope = put_in(written_out(slope), at)
        if any(x.has(S.NaN, S.ComplexInfinity) for x in (slope, *where.values())):
            message = f"the derivative by `{by}` is 0/0 at these values; use the function instead."
            raise NoFormula(self.model.fault(message))
        swept = self._finished(function, replace(result, where=where), slope)
        if at or function.transient or len(swept.where) > _MOST_PARTS_BY_HAND:
            return swept
        # The steps of a reverse sweep are hard to read: differentiate the short formula instead.
        if swept.where.keys() & (where.keys() - result.where.keys()):
            formula = self.formulas(function, general, None)[key]
            if not any(x.has(log, Min) for x in (formula.expr, *formula.where.values())):
                return derivative(formula, by)
        return swept

    def _finished(self, function: Function, result: Result, value: Expr) -> Formula:
        """A formula for people: inverted if it is a function of time, and collapsed."""
        if function.form == "until":
            value = value / s
        formula = Formula(value, result.parts_of(value), self._notation)
        if function.transient:
            from derive.formula.inversion.inverse import invert

            return invert(formula)
        keep = {definition.symbol for definition in self.model.definitions} | result.measures
        integrals = {k for k, part in formula.where.items() if isinstance(part, Integral)} - keep
        formula = collapse(formula, keep | integrals, result.landmarks)
        if self.model.clocks:
            formula = with_tidy_entries(formula, result.landmarks - keep)
        return self._renumbered(formula, integrals)

    def _renumbered(self, formula: Formula, integrals: Collection[Symbol]) -> Formula:
        """Number the formula's integrals from 1, since it shows only some of the kernel's.

        The parts that are named after the phases of a clock mean nothing, and are numbered too.
        """
        shown = [symbol for symbol in formula.where if symbol in integrals]
        names = {x: Symbol(f"{x.name.split('_')[0]}_{n}") for n, x in enumerate(shown, 1)}
        if self.model.clocks and self.process().phased:
            slope = Letters.beside(self._notation).slope
            phased = re.compile(rf"(?!{slope}_)[A-Za-z]+_\d+_\d+.*")
            ours = (x for x in formula.where if x.name not in self._notation.taken)
            steps = [x for x in ours if phased.fullmatch(x.name)]
            names |= dict(zip(steps, abbreviations(formula), strict=False))
        if not names:
            return formula
        where = {names.get(k, k): part.xreplace(names) for k, part in formula.where.items()}
        return replace(formula, expr=formula.expr.xreplace(names), where=where)
