"""The generated code against the formulas, which mpmath evaluates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from sympy import Expr, Integer, Rational

from derive.errors import NoFormula
from derive.model.base import python_name
from derive.model.functions import Function
from derive.model.kinds import AVAILABILITY, AVERAGE_COST, MTSF
from derive.verify.audit import points
from derive.verify.audit.findings import (
    Finding,
    NoValue,
    Subject,
    Topic,
    along,
    by_key,
    compared,
    direction_of,
    worst,
)
from derive.verify.audit.in_time import Transforms, slope_by_values, values_in_time
from derive.verify.audit.points import Point
from derive.verify.audit.reference import has_integrals

TOLERANCE = 1e-8
SLOPES = 1e-6  # the tolerance of a slope, relative to the value and its partial changes
# Each derivative in symbols takes its own derivation, so only these are tried.
_WITH_SENSITIVITY = (MTSF, "long_run"), (AVAILABILITY, "long_run"), (AVERAGE_COST, "at")
S, T = Rational(37, 100), Rational(173, 100)  # where the rates are of order 1


def code_against_formulas(subject: Subject, places: list[Point]) -> Topic:
    """Check each function. The last of `places` must be at no edge of a parameter's range."""
    found = []
    transforms = Transforms(subject, places[-1])
    for name, function in subject.functions.items():
        if not subject.small and function.by_state:
            continue
        if function.gradient:
            by_values = function.transient or subject.numeric(name)
            check = slope_by_values if by_values else _slope
            found.append(worst(name, check(subject, function, places[-1])))
        elif function.transient:
            found.append(worst(name, values_in_time(transforms, function)))
        elif not subject.numeric(name):  # which only the identities and the simulation can check
            found.append(worst(name, _values(subject, function, places)))
    return Topic("Generated code against the formulas", tuple(found), ("code", "formula"))


def _variable(subject: Subject, function: Function) -> dict[str, Expr]:
    """The value of t or s at which a function is checked, if it takes one."""
    years = subject.model.years
    time = Integer((years + 1) // 2) if years else T
    return {function.variable: S if function.variable == "s" else time} if function.variable else {}


def _first(variable: dict[str, Expr]) -> float | None:
    return next(map(float, variable.values()), None)


def _values(subject: Subject, function: Function, places: list[Point]) -> Iterator[Finding]:
    name, variable = function.name, _variable(subject, function)
    formulas = by_key(subject.solution.formula(name))
    if function.variable and any(map(has_integrals, formulas.values())):
        places = places[-1:]
    for point in places:
        code = by_key(subject.code(name, point, _first(variable)))
        for key, formula in formulas.items():
            try:
                exact = subject.exact(formula, point | variable, code[key])
            except NoFormula:
                continue
            what = f"{name}{key} at {points.described(variable | point)}"
            if not np.isnan(code[key]):  # 0/0, of which the formula's value is a limit
                yield compared(what, code[key], exact, TOLERANCE, subject.floor(function, point))


def _slope(subject: Subject, function: Function, point: Point) -> Iterator[Finding]:
    """The gradient against a central difference of the formula, and against a sensitivity."""
    name, variable = replace(function, gradient=False).name, _variable(subject, function)
    formula = subject.solution.single(name)
    gradient = subject.code(function.name, point, _first(variable))
    if not np.isfinite([subject.code(name, point, _first(variable)), *gradient.values()]).all():
        raise NoValue("the result is not finite")
    direction, step = direction_of(point, gradient), Rational(1, 10**5)
    ahead, behind = (
        subject.exact(
            formula, point | variable | {k: point[k] + h * x for k, x in direction.items()}
        )
        for h in (step, -step)
    )
    size = float(abs(ahead)) + subject.floor(function, point)
    yield along(function.name, point, gradient, (ahead - behind) / 2 * 10**5, size, SLOPES)
    if direction and (function.kind, function.form) in _WITH_SENSITIVITY:
        by = next(iter(direction))
        sensitivity = subject.solution.slope(name, by)
        exact = subject.exact(sensitivity, point | variable, gradient[python_name(by)])
        what = f"{function.name}[{by}] at {points.described(variable | point)}"
        yield compared(what, gradient[python_name(by)], exact, SLOPES, 1e-6 * size)
