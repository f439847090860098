"""A model with its values put in, so that rates which are equal in value are seen to be."""

from __future__ import annotations

from dataclasses import replace

from sympy import Symbol

from derive.formula.numbers import put_in
from derive.model.graph import Model


def in_numbers(model: Model, but: Symbol | None = None) -> Model:
    """Parameters without a value stay symbols, and so does `but`."""
    parameters = tuple(replace(p, value=None) if p.symbol == but else p for p in model.parameters)
    values = replace(model, parameters=parameters).values()
    return replace(
        model,
        definitions=tuple(
            replace(d, value=put_in(d.value, values))
            for d in model.definitions
            if d.value is not None and d.symbol not in values
        ),
        transitions=tuple(replace(x, weight=put_in(x.weight, values)) for x in model.transitions),
        clocks=tuple(
            replace(c, law=c.law.mapped(lambda x: put_in(x, values))) for c in model.clocks
        ),
        measures=tuple(replace(m, expr=put_in(m.expr, values)) for m in model.measures),
    )
