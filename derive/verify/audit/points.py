"""Points at which a model is checked: its own values, or random ones that meet its conditions."""

from __future__ import annotations

import cmath
from collections.abc import Collection, Mapping
from dataclasses import replace
from random import Random
from typing import Any

from sympy import Expr, Integer, Pow, Rational, Symbol

from derive.formula.numbers import put_in
from derive.model.base import BaseModel, python_name
from derive.model.graph import Model
from derive.read.arithmetic import BadExpression, value_at
from derive.read.reader import holds
from derive.read.values import AnyModel, value_faults

Point = dict[str, Expr]
Interval = tuple[float, float]

ORDINARY = 0.4, 2.5  # rates of one order make every path of the graph matter
TRIES = 6  # for each range of a parameter, and then for the whole point


def own_point(model: BaseModel) -> Point:
    return {p.name: p.value for p in model.parameters if p.value is not None}


def is_complete(model: BaseModel, point: Point) -> bool:
    return all(p.name in point for p in model.parameters)


def at(model: AnyModel, point: Point) -> AnyModel:
    parameters = (replace(p, value=point.get(p.name, p.value)) for p in model.parameters)
    return replace(model, parameters=tuple(parameters))


def keywords(point: Point) -> dict[str, float]:
    return {python_name(name): float(value) for name, value in point.items()}


def symbols(point: Point) -> dict[Symbol, Expr]:
    return {Symbol(name): value for name, value in point.items()}


def described(point: Mapping[str, Expr], most: int = 12) -> str:
    texts = [f"{name} = {float(value):.10g}" for name, value in point.items()]
    return ", ".join(texts[:most] + ["..."] * (len(texts) > most))


def text(number: Any, digits: int = 10) -> str:
    number = complex(number)
    if cmath.isnan(number):
        return "undefined"
    return f"{number if number.imag else number.real + 0.0:.{digits}g}"


def rounded(number: float) -> Rational:
    return Rational(f"{number:.3e}")


def counts(model: BaseModel) -> set[str]:
    """The parameters in an argument that must be whole, which cannot vary freely."""
    whole = (x for clock in model.clocks for x, allowed in clock.law.ranged() if allowed.whole)
    return {symbol.name for x in whole for symbol in model.in_parameters(x).free_symbols}


def random_point(model: BaseModel, rng: Random, fixed: Collection[str] = ()) -> Point | None:
    """Values that meet the model's conditions; None if none were found.

    A graph's values are of order 1, whatever its own are. A replacement model's stay near its own.
    """
    start = dict.fromkeys(counts(model), Integer(2)) | own_point(model)
    free = [p.symbol for p in model.parameters if p.name not in {*fixed, *counts(model)}]
    conditions = [(model.in_parameters(c.expr), c.relation) for c in model.conditions]
    bound = _bound_by_equations([x for x, relation in conditions if relation == "=="], free)
    concerning: dict[Symbol, list] = {symbol: [] for symbol in free if symbol not in bound}
    for expr, relation in conditions:
        expr = expr.xreplace(bound)
        for symbol in expr.free_symbols & concerning.keys():
            concerning[symbol].append((expr, relation))
    values = {p.symbol: start.get(p.name, Rational(1, 10)) for p in model.parameters}
    ranges = _ranges(model)

    def broken(symbol: Symbol, value: Expr) -> int:
        values[symbol] = value
        try:
            return sum(not holds(value_at(x, values), kind) for x, kind in concerning[symbol])
        except BadExpression:
            return len(concerning[symbol])

    for _ in range(TRIES):
        # One parameter at a time, so that many probabilities need not all be lucky at once.
        for symbol in concerning:
            current = values[symbol]
            spans = [span for span in ranges[symbol] for _ in range(TRIES)]
            drawn = [low + (high - low) * rng.random() for low, high in spans]
            fitting = (x for x in map(rounded, drawn) if not broken(symbol, x))
            if (found := next(fitting, None)) is None:
                found = min([current, *map(rounded, drawn)], key=lambda x: broken(symbol, x))  # noqa: B023
            values[symbol] = found
        values |= {symbol: put_in(expr, values) for symbol, expr in bound.items()}
        point = {symbol.name: value for symbol, value in values.items()}
        if next(value_faults(model, point), None) is None:
            return point
    return None


def _ranges(model: BaseModel) -> dict[Symbol, list[Interval]]:
    """Where to look for each parameter, in the order of preference."""
    near = {
        p.symbol: [(0.7 * float(p.value), 1.4 * float(p.value))] if p.value is not None else []
        for p in model.parameters
    }
    if not isinstance(model, Model):
        return {symbol: own or [ORDINARY, (0.01, 0.4)] for symbol, own in near.items()}
    first = dict.fromkeys(near, ORDINARY)
    for clock in model.clocks:
        for argument, allowed in clock.law.ranged():
            argument = model.in_parameters(argument)
            for x in [power.exp for power in argument.atoms(Pow)] if allowed.of_age else [argument]:
                if allowed.typical:
                    first |= dict.fromkeys(x.free_symbols, allowed.typical)
    return {symbol: [first[symbol], (0.02, 0.4), *own, (2.5, 20)] for symbol, own in near.items()}


def _bound_by_equations(equations: list[Expr], free: list[Symbol]) -> dict[Symbol, Expr]:
    """For each equation that is linear in a free parameter, that parameter in the others."""
    bound: dict[Symbol, Expr] = {}
    for equation in equations:
        equation = equation.xreplace(bound)
        for symbol in [x for x in reversed(free) if x in equation.free_symbols]:
            if (slope := equation.diff(symbol)) != 0 and not slope.has(symbol):
                solved = {symbol: -equation.xreplace({symbol: Integer(0)}) / slope}
                bound = {other: expr.xreplace(solved) for other, expr in bound.items()} | solved
                break
    return bound
