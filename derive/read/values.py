"""A model at its own values or at others, and whether it makes sense there."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar, cast

from sympy import Expr, Rational, S, Symbol

from derive.errors import Fault, ModelError
from derive.formula.variables import t
from derive.model.base import BaseModel, Parameter, python_name
from derive.model.elements import Clock
from derive.model.functions import find_function
from derive.model.graph import LargeChain, Model
from derive.model.needs import needed_by
from derive.model.replacement import Replacement
from derive.read.arithmetic import BadExpression, TooBig, constant, value_at
from derive.read.names import canonical
from derive.read.nodes import as_text, quote
from derive.read.numbers import number
from derive.read.reader import holds, nearest
from derive.read.sizes import resized

AnyModel = TypeVar("AnyModel", bound=BaseModel)
Values = Mapping[Symbol, Expr]


def parameter_named(model: BaseModel, text: str) -> Parameter:
    """The argument that a user means by `lambda`, `lambda_` or `λ`."""
    name = python_name(canonical(text))
    for parameter in model.parameters:
        if python_name(parameter.name) == name:
            return parameter
    for definition in model.definitions:
        if python_name(definition.name) == name:
            message = (
                f"`{definition.name}` is defined as {quote(str(definition.value))}, so it is no "
                "argument. Use the parameters or sizes in its line instead."
            )
            raise ModelError(model.fault(message, definition.line))
    if canonical(text) in model.sizes:
        message = f"`{canonical(text)}` is a size, which shapes the graph, and not a parameter."
        raise ModelError(model.fault(message))
    if name in ("t", "s"):
        advice = "On the command line, give its value with `--time`."
        raise ModelError(model.fault(f"`{name}` is a variable, not a parameter. {advice}"))
    names = [*(parameter.name for parameter in model.parameters), *model.sizes]
    advice = nearest(canonical(text), names) or f" There are: {', '.join(names[:40]) or 'none'}."
    raise ModelError(model.fault(f"there is no parameter {quote(text)}.{advice}"))


def settable_name(model: BaseModel, text: str) -> str:
    """The model's name for a size or an argument."""
    return canonical(text) if canonical(text) in model.sizes else parameter_named(model, text).name


def with_values(
    model: AnyModel, values: Mapping[str, object], results: Collection[str] = ()
) -> AnyModel:
    """The model with other values for some sizes or parameters: numbers, or text such as `1/24`.

    If the values make sense only for the part that the named `results` need, it is that part.
    """
    given: dict[str, Expr] = {}
    faults: list[Fault] = []
    sizes = {canonical(str(k)): x for k, x in values.items() if canonical(str(k)) in model.sizes}
    model = resized(model, sizes)
    for key, value in values.items():
        if canonical(str(key)) in sizes:
            continue
        try:
            name = parameter_named(model, str(key)).name
            if name in given:
                faults.append(model.fault(f"`{name}` is set twice. Keep only one value."))
            given[name] = number(as_text(value))
        except ModelError as error:
            faults += error.faults
        except BadExpression as error:
            faults.append(model.fault(f"the value {quote(as_text(value))} for `{key}` {error}"))
        except ValueError as error:
            faults.append(model.fault(f"for `{key}`, {error}"))
    if given and not faults:
        parameters = tuple(replace(p, value=given.get(p.name, p.value)) for p in model.parameters)
        model = replace(model, parameters=parameters)
        if faults := list(value_faults(model)):
            model = needed_for(model, results)
            faults = list(value_faults(model))
        model = replace(model, warnings=(*model.warnings, *lost_digits(model)))
    if faults:
        raise ModelError(*faults)
    return model


def needed_for(model: AnyModel, results: Collection[str]) -> AnyModel:
    """The part of the model that these results need, or all of it if one of them is unknown."""
    with suppress(ModelError):
        if results and isinstance(model, Model) and not isinstance(model, LargeChain):
            return cast(AnyModel, needed_by(model, [find_function(model, x) for x in results]))
    return model


def lost_digits(model: BaseModel, changes: Mapping[str, Expr] | None = None) -> Iterator[Fault]:
    """A value such as 1 - 1e-20 reaches generated code as a float, and 1 minus that is then 0."""
    lines = {x.expr: x.line for x in model.conditions if not x.expr.is_Symbol}
    lines |= {x.value: x.line for x in model.definitions}
    if not lines:
        return
    own = {p.symbol: (changes or {}).get(p.name, p.value) for p in model.parameters}
    exact = {symbol: constant(value) for symbol, value in own.items() if value is not None}
    floats = {symbol: Rational(f"{float(value):.15g}") for symbol, value in exact.items()}
    for expr, line in lines.items() if floats != exact else ():
        with suppress(BadExpression):
            typed, rounded = (value_at(model.in_parameters(expr), x) for x in (exact, floats))
            if typed and abs(rounded - typed) > 1e-8 * abs(typed):
                cause = f"{quote(str(expr))} is {float(typed):.6g}, which is lost in part when its"
                advice = "Make the small quantity a parameter of its own."
                yield model.fault(f"{cause} values become floats. {advice}", line)


def value_faults(model: BaseModel, changes: Mapping[str, Expr] | None = None) -> Iterator[Fault]:
    """What is wrong at the model's values. What depends on a missing value is passed over."""
    own = {p.symbol: (changes or {}).get(p.name, p.value) for p in model.parameters}
    values = {symbol: constant(value) for symbol, value in own.items() if value is not None}
    named = [(d.name, d.value, d.line) for d in model.definitions]
    named += [(measure.name, measure.expr, measure.line) for measure in model.measures]
    for name, expr, line in named:
        try:
            if (value := value_at(expr, values)) is not None:
                values[Symbol(name)] = value
        except BadExpression as error:
            yield _undefined(model, expr, values, error, line)
    for condition in model.conditions:
        try:
            value = value_at(condition.expr, values)
        except BadExpression as error:
            yield _undefined(model, condition.expr, values, error, condition.line)
            continue
        if value is not None and not holds(value, condition.relation):
            message = f"{condition.message}, but {_shown(condition.expr, values)}. Change that."
            yield model.fault(message, condition.line)
    for expr, line in _other_expressions(model):
        try:
            value_at(expr, values)
        except BadExpression as error:
            yield _undefined(model, expr, values, error, line)
    for clock in model.clocks:
        for flaw in clock.law.flaws(partial(_probe, values)):
            yield model.fault(flaw, clock.line)
    if isinstance(model, Model):
        with suppress(BadExpression):  # reported above
            yield from _ties(model, values)


def _other_expressions(model: BaseModel) -> Iterator[tuple[Expr, int | None]]:
    """The expressions that no condition covers."""
    for clock in model.clocks:
        yield from ((x, clock.line) for x, allowed in clock.law.ranged() if not allowed.sign)
    if isinstance(model, Replacement):
        for key, cost in (("running_cost", model.running_cost), ("resale", model.resale)):
            for expr in cost if isinstance(cost, tuple) else (cost,):
                yield expr, model.lines.get(key)


def _probe(values: Values, expr: Expr, age: Expr) -> Expr | None:
    """See `Probe`. What is undefined at every age is reported as such, and is passed over here."""
    at = None
    try:
        value_at(expr, values)
        at = {**values, t: age.evalf(60)}
        return value_at(expr, at)
    except BadExpression as error:
        return None if at is None or isinstance(error, TooBig) else S.NaN


def _ties(model: Model, values: Values) -> Iterator[Fault]:
    """Deterministic clocks that start together, and have the same time."""
    fixed = {clock.name: clock for clock in model.clocks if clock.law.is_fixed}
    if len(fixed) < 2:
        return
    starts: dict[tuple[str, tuple[str, ...]], None] = {(model.initial, ()): None}
    starts |= dict.fromkeys((move.target, model.kept(move)) for move in model.transitions)
    seen = set()
    for state, kept in starts:
        fresh = [fixed[name] for name in model.running[state] if name in fixed and name not in kept]
        by_time: dict[Expr, Clock] = {}
        for clock in fresh:
            time = value_at(clock.law.support[0], values)
            key = clock.law.support[0] if time is None else time.evalf(40)
            other = by_time.setdefault(key, clock)
            if other is not clock and (other.name, clock.name) not in seen:
                seen.add((other.name, clock.name))
                yield model.fault(
                    f"the clocks `{other.name}` and `{clock.name}` start together in "
                    f"{quote(state)} and would fire at once. Give them different times, or use "
                    "one clock with branches.",
                    clock.line,
                )


def _undefined(
    model: BaseModel, expr: Expr, values: Values, error: BadExpression, line: int | None
) -> Fault:
    where = f"where {shown}, " if (shown := _shown(expr, values)) else ""
    return model.fault(f"{where}{quote(str(expr))} {error}", line)


def _shown(expr: Expr, values: Values) -> str:
    symbols = sorted(expr.free_symbols & values.keys(), key=str)
    return ", ".join(f"{x} = {float(values[x]):.15g}" for x in symbols[:10])
