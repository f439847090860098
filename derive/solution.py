"""The driver: from a model to its formulas and its generated module.

model --kernel--> process --eliminate--> named parts --algebra--> formula
                                                     --emit-----> Python
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from types import ModuleType
from typing import TYPE_CHECKING, Any

from sympy import Expr, Integral, Min, S, Symbol, log

from derive.errors import ModelError, NoFormula
from derive.formula.algebra.collapse import collapse
from derive.formula.algebra.derivative import by_quotient_rule
from derive.formula.algebra.entries import with_tidy_entries
from derive.formula.formula import Formula
from derive.formula.numbers import put_in
from derive.formula.program import needed
from derive.formula.variables import s
from derive.model.base import BaseModel, python_name
from derive.model.functions import STATES, Function, find_function, functions
from derive.model.graph import Model
from derive.model.notation import notation
from derive.model.particular import in_numbers
from derive.model.replacement import Replacement
from derive.read import parameter_named, with_values
from derive.solver.elimination.results import Result, Results
from derive.solver.elimination.reverse_sweep import gradient, written_out
from derive.solver.kernel.integrals import SymbolicIntegrals
from derive.solver.kernel.process import Process, process_of

if TYPE_CHECKING:
    from derive.templating import Templates

_MOST_PARTS_BY_HAND = 40  # of a derivative that is worth writing as an author would


def solve(model: BaseModel) -> Any:
    """The solution of a model from `load`. A result is derived when it is asked for."""
    if isinstance(model, Model):
        return Solution(model)
    if not isinstance(model, Replacement):
        raise TypeError("solve takes a model: write derive.solve(derive.load(file or dict))")
    from derive.solver.replacement.solution import ReplacementSolution

    return ReplacementSolution(model)


class Solution:
    """The formulas and functions of a graph model."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._notation = notation(model)
        self._processes: dict[bool, Process] = {}
        self._results: dict[bool, Results] = {}
        self._formulas: dict[tuple[str, bool], Any] = {}

    def __repr__(self) -> str:
        return f"<Solution of {self.model.name}>"

    def formula(
        self, name: str, general: bool = False, values: Mapping[str, Any] | None = None
    ) -> Any:
        """The `Formula` of a generated function; a dict of them where that gives a dict.

        With `general`, clocks have general laws instead of their own. With `values`, the model's
        values, overridden by these, are put in before the derivation.
        """
        function = find_function(self.model, name)
        if function.gradient:
            return {
                python_name(p.name): self.sensitivity(name, p.name, general, values)
                for p in self.process().varying().values()
            }
        if values is not None:
            return Solution(in_numbers(with_values(self.model, values))).formula(name, general)
        key = function.name, general and bool(self.model.clocks)
        if key not in self._formulas:
            result = self._result(function, general)
            found = {k: self._finished(function, result, x) for k, x in result.values.items()}
            self._formulas[key] = found if function.measure == STATES else found[function.measure]
        return self._formulas[key]

    def sensitivity(
        self,
        name: str,
        parameter: str,
        general: bool = False,
        values: Mapping[str, Any] | None = None,
    ) -> Any:
        """The derivative of a result by a parameter, as `formula` would give it."""
        function = find_function(self.model, name)
        symbol = parameter_named(self.model, parameter).symbol
        if symbol not in [p.symbol for p in self.process(general).varying().values()]:
            message = f"`{symbol}` is a number of phases, so nothing has a derivative by it."
            raise ModelError(self.model.fault(message))
        solution, at = self, {}
        if values is not None:
            model = with_values(self.model, values)
            solution = Solution(in_numbers(model, but=symbol))
            at = {key: value for key, value in model.values().items() if key == symbol}
        if function.measure != STATES:
            return solution._slope(function, general, function.measure, symbol, at)
        states = (state.name for state in self.model.states)
        return {state: solution._slope(function, general, state, symbol, at) for state in states}

    @cached_property
    def functions(self) -> ModuleType:
        """The generated module, with no file written."""
        return self.functions_for(functions(self.model))

    def functions_for(self, names: Iterable[str]) -> ModuleType:
        from derive.codegen.graph import graph_module
        from derive.codegen.module import loaded

        wanted = dict.fromkeys(find_function(self.model, name) for name in names)
        return loaded(self.model.name, graph_module(self.process(), wanted).source())

    def source(self, templates: Templates | None = None) -> str:
        from derive.codegen.graph import graph_module

        return graph_module(self.process(), functions(self.model).values()).source(templates)

    def process(self, general: bool = False) -> Process:
        general = general and bool(self.model.clocks)
        if general not in self._processes:
            self._processes[general] = process_of(self.model, general)
        return self._processes[general]

    def _result(self, function: Function, general: bool, precise: bool = False) -> Result:
        """The named parts of a result or, for one in time, of its transform."""
        general = general and bool(self.model.clocks)
        if general not in self._results:
            process = self.process(general)
            self._results[general] = Results(process, SymbolicIntegrals(process, general))
        if function.form in ("at", "until"):
            function = replace(function, form="laplace")
        return self._results[general].of(function, precise)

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
        if at or function.form in ("at", "until") or len(swept.where) > _MOST_PARTS_BY_HAND:
            return swept
        # The steps of a reverse sweep are hard to read: differentiate the short formula instead.
        if any(part.name.startswith(f"{letter}_") for part in swept.where):
            plain = self._result(function, general)
            formula = self._finished(function, plain, plain.values[key])
            if not any(x.has(log, Min) for x in (formula.expr, *formula.where.values())):
                return by_quotient_rule(formula, by)
        return swept

    def _finished(self, function: Function, result: Result, value: Expr) -> Formula:
        """A formula for people: inverted if it is a function of time, and collapsed."""
        if function.form == "until":
            value = value / s
        formula = Formula(value, result.parts_of(value), self._notation)
        if function.form in ("at", "until"):
            from derive.formula.inversion.inverse import invert

            return invert(formula)
        keep = {definition.symbol for definition in self.model.definitions} | result.measures
        integrals = {k for k, part in formula.where.items() if isinstance(part, Integral)} - keep
        formula = collapse(formula, keep | integrals, result.landmarks)
        if self.model.clocks:
            formula = with_tidy_entries(formula, result.landmarks - keep)
        return _renumbered(formula, integrals)


def _renumbered(formula: Formula, integrals: Collection[Symbol]) -> Formula:
    """The kernel numbers all of its integrals; a formula numbers those that it shows."""
    shown = [symbol for symbol in formula.where if symbol in integrals]
    names = {x: Symbol(f"{x.name.split('_')[0]}_{n}") for n, x in enumerate(shown, 1)}
    if not names:
        return formula
    where = {names.get(k, k): part.xreplace(names) for k, part in formula.where.items()}
    return replace(formula, expr=formula.expr.xreplace(names), where=where)
