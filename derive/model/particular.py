"""A model with its values put in, so that rates which are equal in value are seen to be."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache

from sympy import Expr, Symbol

from derive.formula.numbers import put_in
from derive.model.elements import Transition
from derive.model.graph import LargeChain, Model


def in_numbers(model: Model, but: Symbol | None = None) -> Model:
    """Parameters without a value stay symbols, and so does `but`."""
    if isinstance(model, LargeChain):  # it has no formulas to put them into
        return model
    parameters = tuple(replace(p, value=None) if p.symbol == but else p for p in model.parameters)
    values = replace(model, parameters=parameters).values()
    open_ones = tuple(x for x in model.definitions if x.symbol not in values)
    decimals = model.decimals | {x for x in model.values().values() if x.is_Rational}
    model = replace(model, definitions=open_ones, decimals=decimals)
    return mapped(model, lambda expr: put_in(expr, values))


def cut_by_values(model: Model) -> list[Transition]:
    """The transitions that cannot happen at the model's values, since a rate or a branch is 0."""
    values = model.values()
    is_zero = cache(lambda expr: expr is not None and put_in(expr, values) == 0)
    paces = {clock.name: clock.law.pace for clock in model.clocks}
    moves = (move for move in model.transitions if move.weight != 0)
    return [x for x in moves if is_zero(x.weight) or is_zero(paces.get(x.clock or ""))]


def mapped(model: Model, change: Callable[[Expr], Expr]) -> Model:
    """The model with each definition, weight, argument of a law and measure changed."""
    return replace(
        model,
        definitions=tuple(replace(x, value=change(x.value)) for x in model.definitions),
        transitions=tuple(replace(x, weight=change(x.weight)) for x in model.transitions),
        clocks=tuple(replace(x, law=x.law.mapped(change)) for x in model.clocks),
        measures=tuple(replace(x, expr=change(x.expr)) for x in model.measures),
    )
