"""The cut-off of each price in a profit measure: the value at which the profit is 0."""

from __future__ import annotations

import math
from dataclasses import dataclass

from sympy import Add, Expr, S, Symbol, factor_terms, preorder_traversal

from derive.analysis.calls import keywords, lacking
from derive.formula.formula import Formula
from derive.formula.numbers import put_in
from derive.formula.program import inlined
from derive.model.base import BaseModel, python_name
from derive.model.notation import notation
from derive.solution import Solution


@dataclass(frozen=True)
class CutOff:
    measure: str
    price: str
    formula: Formula  # in parameters and the symbols of other measures and of terms
    value: float | None  # None where the model has no numbers, or the price has no effect
    rising: bool | None  # whether the profit is positive above the cut-off, as for a revenue


def cut_offs(solution: Solution) -> tuple[CutOff, ...]:
    """For each measure that is a difference, the cut-off of each of its prices."""
    model = solution.model
    formulas = {
        (measure.name, price): formula
        for measure in model.measures
        for price in prices(model)
        if _subtracts(_opened(model, measure.name, Symbol(price)))
        and (formula := cut_off_formula(model, measure.name, price)) is not None
        and formula.expr != 0
    }
    if lacking(model) or not formulas:
        return tuple(CutOff(*key, formula, None, None) for key, formula in formulas.items())
    measures = dict.fromkeys(measure for measure, _ in formulas)
    module = solution.functions_for([*measures, *(f"{m}_gradient" for m in measures)])
    slopes = {measure: getattr(module, f"{measure}_gradient")() for measure in measures}
    found = []
    for (measure, price), formula in formulas.items():
        slope = float(slopes[measure][python_name(price)])
        rest = float(getattr(module, python_name(measure))(**keywords({price: 0.0})))
        if slope and math.isfinite(slope) and math.isfinite(rest):
            found.append(CutOff(measure, price, formula, -rest / slope + 0.0, slope > 0))
        else:
            found.append(CutOff(measure, price, formula, None, None))
    return tuple(found)


def prices(model: BaseModel) -> list[str]:
    """The parameters that no transition and no clock depends on."""
    dynamics = {*model.weights}
    dynamics |= {value for clock in model.clocks for value in clock.law.arguments.values()}
    used = {symbol for expr in dynamics for symbol in model.in_parameters(expr).free_symbols}
    return [p.name for p in model.parameters if p.symbol not in used]


def cut_off_formula(model: BaseModel, measure: str, price: str) -> Formula | None:
    """The price at which a measure is 0, in the other measures; None unless it is linear."""
    if price not in prices(model):
        return None
    symbol = Symbol(price)
    expr = _opened(model, measure, symbol)
    slope = expr.diff(symbol)
    if slope == 0 or slope.has(symbol):
        return None
    rest = -put_in(expr, {symbol: S.Zero})
    if slope.could_extract_minus_sign():
        rest, slope = -rest, -slope
    return Formula(rest / factor_terms(slope), {}, notation(model))


def _opened(model: BaseModel, measure: str, price: Symbol) -> Expr:
    """The measure with just those definitions and measures put in that hold the price."""
    named = {d.symbol: d.value for d in model.definitions}
    named |= {Symbol(m.name): m.expr for m in model.measures}
    return inlined(Formula(Symbol(measure), named), lambda part: part.has(price)).expr


def _subtracts(expr: Expr) -> bool:
    """Whether `expr` has gains and losses. `1 - availability` is a share, and does not count."""
    return any(
        len({term.could_extract_minus_sign() for term in part.args}) == 2
        for part in preorder_traversal(expr)
        if isinstance(part, Add) and (part == expr or S.One not in part.args)
    )
