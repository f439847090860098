"""The arguments of a generated function that may be infinite, to say "never"."""

from __future__ import annotations

from sympy import Expr, Pow, Symbol

from derive.formula.variables import t
from derive.model.base import BaseModel, python_name
from derive.model.graph import Model


def endless_arguments(model: BaseModel) -> list[str]:
    """The times and scales of laws, and the mean times that divide a rate, but not the shapes."""
    if not isinstance(model, Model):
        return []
    times: set[Symbol] = set()
    shapes: set[Symbol] = set()

    def divisors(expr: Expr) -> set[Symbol]:
        powers = (x for x in expr.atoms(Pow) if x.exp.could_extract_minus_sign())
        return {symbol for power in powers for symbol in power.base.free_symbols}

    for weight in model.weights:
        if model.definitions or weight.has(Pow):
            times |= divisors(model.in_parameters(weight))
    for clock in model.clocks:
        for key, allowed in clock.law.ranges().items():
            value = model.in_parameters(clock.law.arguments[key])
            if key in ("shape", "growth"):
                shapes |= value.free_symbols
            elif allowed.pace or allowed.of_age or key.startswith("rate"):
                times |= divisors(value)
                shapes.update(*(x.exp.free_symbols for x in value.atoms(Pow) if x.has(t)))
            else:
                times |= value.free_symbols
    return [python_name(p.name) for p in model.parameters if p.symbol in times - shapes]
