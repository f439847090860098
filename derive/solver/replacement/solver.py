"""The results of a replacement model, each derived when it is asked for."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from types import ModuleType

from sympy import Expr, Integer, S, Symbol

from derive.errors import ModelError, NoFormula
from derive.formula.algebra.derivative import derivative
from derive.formula.algebra.zeros import is_near
from derive.formula.formula import Formula
from derive.formula.numbers import put_in
from derive.formula.program import inlined
from derive.formula.variables import t
from derive.model.base import Parameter, python_name
from derive.model.functions import Function
from derive.model.kinds import AVERAGE_COST, DEPRECIATION, MINIMUM_COST, OPTIMAL_AGE, Kind
from derive.model.replacement import Cost, Replacement
from derive.read import parse_number, with_values
from derive.solver import Values
from derive.solver.replacement.continuous import Continuous
from derive.solver.replacement.yearly import Yearly


class ReplacementSolver:
    """The `Solver` of a replacement model. It has no clocks, so `general` has no effect.

    `functions_of` gives a model's generated module, whose numbers choose among closed forms.
    """

    def __init__(
        self, model: Replacement, functions_of: Callable[[Replacement], ModuleType]
    ) -> None:
        self.model, self._functions_of = model, functions_of
        self.costs = Yearly(model) if model.years else Continuous(model)

    def varying(self) -> list[Parameter]:
        return list(self.model.parameters)

    def formulas(self, function: Function, general: bool, values: Values) -> dict[str, Formula]:
        if values is None:
            return {function.measure: self._formula(function.kind)}
        model, time = self._given(values)
        particular = ReplacementSolver(_in_numbers(model), self._functions_of)
        return {function.measure: _put_in(particular._formula(function.kind), time)}

    def sensitivities(
        self, function: Function, by: Symbol, general: bool, values: Values
    ) -> dict[str, Formula]:
        name = function.measure
        if values is None:
            return {name: derivative(self._formula(function.kind), by)}
        model, time = self._given(values)
        free = ReplacementSolver(_in_numbers(model, but=by), self._functions_of)
        own = {by: model.values()[by]} if by in model.values() else {}
        slope = _put_in(derivative(free._formula(function.kind), by), own | time)
        if any(x.has(S.NaN, S.ComplexInfinity) for x in (slope.expr, *slope.where.values())):
            raise NoFormula(
                model.fault(
                    f"the derivative of `{name}` by `{by}` is only a limit at these "
                    f"values. Use the generated function `{name}_gradient`."
                )
            )
        return {name: slope}

    def _formula(self, kind: Kind) -> Formula:
        costs = self.costs
        if isinstance(costs, Yearly):
            if kind in (OPTIMAL_AGE, MINIMUM_COST):
                return costs.optimum()[kind == MINIMUM_COST]
            return costs.average() if kind == AVERAGE_COST else costs.depreciation()
        if kind in (AVERAGE_COST, DEPRECIATION):
            return costs.formula(costs.average if kind == AVERAGE_COST else costs.depreciation)
        if (expr := self._optimum[kind == MINIMUM_COST]) is None:
            raise NoFormula(
                self.model.fault(
                    f"`{kind.name}` has no closed form for these costs: the optimal age is where "
                    "the marginal cost equals the average cost. `derive eval` gives its value."
                )
            )
        return costs.formula(expr)

    @cached_property
    def _optimum(self) -> tuple[Expr | None, Expr | None]:
        """The closed forms of the optimal age and its cost that agree with the numeric ones."""
        costs = self.costs
        assert isinstance(costs, Continuous)
        module = self._functions_of(self.model)
        found: list[tuple[Expr | None, Expr | None]] = []
        # An optimum that is infinite only because some b is 0 still has its general formula.
        for values in self._trials():
            numbers = {python_name(x.name): float(number) for x, number in values.items()}
            try:
                age = module.optimal_age(**numbers)
                least = module.minimum_cost(**numbers)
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
        """The model's values with typical ones for those missing, and then for those at 0."""
        price = self.model.in_parameters(self.model.purchase_price).free_symbols
        typical = {
            p.symbol: Integer(1000 if p.symbol in price else 1) for p in self.model.parameters
        }
        own = {p.symbol: p.value for p in self.model.parameters if p.value is not None}
        yield typical | own
        if 0 in own.values():
            yield typical | {x: number for x, number in own.items() if number != 0}

    def _given(self, values: Mapping[str, object]) -> tuple[Replacement, dict[Symbol, Expr]]:
        """The model at these values, and the value of t if it is among them."""
        given = {str(name): number for name, number in values.items()}
        time = {t: parse_number(str(given.pop("t")))} if "t" in given else {}
        years = self.model.years
        if time and years and time[t] not in range(1, years + 1):
            raise ModelError(self.model.fault(f"t must be a whole year from 1 to {years}."))
        return with_values(self.model, given), time


def _agrees(formula: Formula, values: Mapping[Symbol, Expr], target: float) -> bool:
    if math.isinf(target):
        return bool(formula.expr == S(target))
    return is_near(formula, values, target, 1e-8 * abs(target) + 1e-30)


def _in_numbers(model: Replacement, but: Symbol | None = None) -> Replacement:
    """The model with its values put into its costs."""
    values = {
        p.symbol: p.value for p in model.parameters if p.value is not None and p.symbol != but
    }

    def put(cost: Cost) -> Cost:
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
    return inlined(formula, lambda part: part.is_Rational, values)
