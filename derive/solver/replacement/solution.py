"""The results of a replacement model, each derived when it is asked for."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from types import ModuleType
from typing import Any

from sympy import Expr, Integer, S, Symbol

from derive.analysis.calls import keywords
from derive.codegen.module import loaded
from derive.codegen.replacement import source
from derive.errors import ModelError, NoFormula
from derive.formula.evaluation.evaluate import value
from derive.formula.formula import Formula
from derive.formula.numbers import put_in
from derive.formula.program import pruned
from derive.formula.variables import t
from derive.model.base import python_name
from derive.model.functions import find_function
from derive.model.replacement import Cost, Replacement
from derive.read import parameter_named, parse_number, with_values
from derive.solver.replacement.continuous import Continuous
from derive.solver.replacement.derivative import derivative
from derive.solver.replacement.yearly import Yearly
from derive.templating import Templates


class ReplacementSolution:
    """Formulas and generated functions, under the same names as those of a graph model."""

    def __init__(self, model: Replacement) -> None:
        self.model = model
        self.costs = Yearly(model) if model.years else Continuous(model)

    def __repr__(self) -> str:
        return f"<solution of the replacement model {self.model.name}>"

    def formula(
        self, name: str, general: bool = False, values: Mapping[Any, Any] | None = None
    ) -> Any:
        """The formula of a generated function, or a dict of them for a gradient.

        With `values`, the model's values and those given are put in first. `general` has no
        effect, since there are no clocks.
        """
        function = find_function(self.model, name)
        if function.gradient:
            return {
                python_name(p.name): self.sensitivity(function.measure, p.name, general, values)
                for p in self.model.parameters
            }
        if values is None:
            return self._formula(function.measure)
        model, time = self._given(values)
        formula = ReplacementSolution(_in_numbers(model))._formula(function.measure)
        return _put_in(formula, time)

    def sensitivity(
        self,
        name: str,
        parameter: str | Symbol,
        general: bool = False,
        values: Mapping[Any, Any] | None = None,
    ) -> Formula:
        """The derivative of a result by a parameter."""
        function = find_function(self.model, name)
        x = parameter_named(self.model, str(parameter)).symbol
        if values is None:
            return derivative(self._formula(function.measure), x)
        model, time = self._given(values)
        free = ReplacementSolution(_in_numbers(model, but=x))
        own = {x: model.values()[x]} if x in model.values() else {}
        formula = _put_in(derivative(free._formula(function.measure), x), own | time)
        if any(
            part.has(S.NaN, S.ComplexInfinity) for part in (formula.expr, *formula.where.values())
        ):
            raise NoFormula(
                model.fault(
                    f"the derivative of `{function.measure}` by `{x}` is only a limit at these "
                    f"values. Use the generated function `{function.measure}_gradient`."
                )
            )
        return formula

    @cached_property
    def functions(self) -> ModuleType:
        """The generated module, in memory."""
        return loaded(self.model.name, self.source())

    def functions_for(self, names: Iterable[str]) -> ModuleType:
        """A module with these functions. The whole one is as quick to make."""
        for name in names:
            find_function(self.model, name)
        return self.functions

    def source(self, templates: Templates | None = None) -> str:
        return source(self.model, templates)

    def optimal_age(self) -> float:
        """At the model's values, with a fault in the model's terms where the costs have none."""
        try:
            return float(self.functions.optimal_age())
        except ValueError as error:
            message = f"{error}. Change `running_cost` or `resale`."
            fault = self.model.fault(message, self.model.lines.get("running_cost"))
            raise ModelError(fault) from error

    def notes(self) -> list[str]:
        """What a reader of the optimal age at the model's values must know."""
        if any(p.value is None for p in self.model.parameters):
            return []
        age, years = self.optimal_age(), self.model.years
        if years:
            costs = self.functions.average_cost(range(1, years + 1))
            tied = [
                str(n) for n, x in enumerate(costs, 1) if math.isclose(x, min(costs), rel_tol=1e-14)
            ]
            tie = (
                f"Years {', '.join(tied[:-1])} and {tied[-1]} tie; the earliest is the optimal age."
            )
            last = f"The optimum is year {years}, the table's last: a later year may be cheaper."
            return [tie] * (len(tied) > 1) + [last] * (tied[-1] == str(years))
        if math.isinf(age):
            return ["Keeping is always cheaper: there is no finite optimal age."]
        return ["The average cost is least at the age 0."] if age == 0 else []

    def _formula(self, measure: str) -> Formula:
        costs = self.costs
        if isinstance(costs, Yearly):
            if measure in ("optimal_age", "minimum_cost"):
                return costs.optimum()[measure == "minimum_cost"]
            return costs.average() if measure == "average_cost" else costs.depreciation()
        if measure in ("average_cost", "depreciation"):
            return costs.formula(costs.average if measure == "average_cost" else costs.depreciation)
        if (expr := self._optimum[measure == "minimum_cost"]) is None:
            raise NoFormula(
                self.model.fault(
                    f"`{measure}` has no closed form for these costs: the optimal age is where the "
                    "marginal cost equals the average cost. `derive eval` gives its value."
                )
            )
        return costs.formula(expr)

    @cached_property
    def _optimum(self) -> tuple[Expr | None, Expr | None]:
        """The closed forms that agree with the numeric optimum, which tells branches apart."""
        costs = self.costs
        assert isinstance(costs, Continuous)
        found: list[tuple[Expr | None, Expr | None]] = []
        # An optimum that is infinite only because some b is 0 still has its general formula.
        for values in self._trials():
            numbers = keywords({x.name: float(number) for x, number in values.items()})
            try:
                age = self.functions.optimal_age(**numbers)
                least = self.functions.minimum_cost(**numbers)
            except ValueError:
                continue
            if 0 < age < math.inf:
                pairs = costs.turning_points()
                agreeing = (pair for pair in pairs if _agrees(costs.formula(pair[0]), values, age))
                return next(agreeing, (None, None))
            limits = costs.limits() if age else [put_in(costs.marginal, {t: S.Zero})]
            limits = [S(least)] if math.isinf(least) else limits
            cost = (x for x in limits if _agrees(costs.formula(x), values, least))
            found.append((S.Infinity if age else S.Zero, next(cost, None)))
        return found[0] if found else (None, None)

    def _trials(self) -> Iterator[dict[Symbol, Expr]]:
        """The model's values, with a typical one for each that is missing; then for each 0 too."""
        price = self.model.in_parameters(self.model.purchase_price).free_symbols
        typical = {
            p.symbol: Integer(1000 if p.symbol in price else 1) for p in self.model.parameters
        }
        own = {p.symbol: p.value for p in self.model.parameters if p.value is not None}
        yield typical | own
        if 0 in own.values():
            yield typical | {x: number for x, number in own.items() if number != 0}

    def _given(self, values: Mapping[Any, Any]) -> tuple[Replacement, dict[Symbol, Expr]]:
        given = {str(name): number for name, number in values.items()}
        time = {t: parse_number(str(given.pop("t")))} if "t" in given else {}
        years = self.model.years
        if time and years and time[t] not in range(1, years + 1):
            raise ModelError(self.model.fault(f"t must be a whole year from 1 to {years}."))
        return with_values(self.model, given), time


def _agrees(formula: Formula, values: Mapping[Symbol, Expr], target: float) -> bool:
    if math.isinf(target):
        return bool(formula.expr == S(target))
    try:
        return abs(complex(value(formula, values, 15)) - target) <= 1e-8 * abs(target) + 1e-30
    except (ValueError, ArithmeticError):
        return False


def _in_numbers(model: Replacement, but: Symbol | None = None) -> Replacement:
    """The model with its values put into its costs."""
    values = {
        p.symbol: p.value for p in model.parameters if p.value is not None and p.symbol != but
    }

    def put(cost: Cost) -> Any:
        if isinstance(cost, tuple):
            return tuple(map(put, cost))
        return put_in(model.in_parameters(cost), values)

    return replace(
        model,
        parameters=tuple(p for p in model.parameters if p.symbol not in values),
        definitions=(),
        conditions=(),
        purchase_price=put(model.purchase_price),
        running_cost=put(model.running_cost),
        resale=put(model.resale),
        interest=put(model.interest),
    )


def _put_in(formula: Formula, values: Mapping[Symbol, Expr]) -> Formula:
    known, where = dict(values), {}
    for name, part in formula.where.items():
        part = put_in(part, known)
        if part.is_Rational:
            known[name] = part
        else:
            where[name] = part
    return pruned(replace(formula, expr=put_in(formula.expr, known), where=where))
