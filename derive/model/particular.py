"""A model with its values put in, so that rates which are equal in value are seen to be."""

from __future__ import annotations

from dataclasses import replace

from sympy import Symbol

from derive.model.graph import Model


def in_numbers(model: Model, but: Symbol | None = None) -> Model:
    """Parameters without a value stay symbols, and so does `but`."""
    parameters = tuple(replace(p, value=None) if p.symbol == but else p for p in model.parameters)
    values = replace(model, parameters=parameters).values()
    return replace(
        model,
        definitions=tuple(
            replace(d, value=d.value.xreplace(values))
            for d in model.definitions
            if d.value is not None and d.symbol not in values
        ),
        transitions=tuple(replace(x, weight=x.weight.xreplace(values)) for x in model.transitions),
        clocks=tuple(
            replace(c, arguments={key: x.xreplace(values) for key, x in c.arguments.items()})
            for c in model.clocks
        ),
        measures=tuple(replace(m, expr=m.expr.xreplace(values)) for m in model.measures),
    )
