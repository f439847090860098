"""The generated code against the formulas, which mpmath evaluates."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from mpmath import mp
from sympy import Expr, Integer, Integral, Rational

from derive.algebra.evaluate import value
from derive.algebra.formula import Formula
from derive.check import points
from derive.check.findings import DIGITS, Finding, NoValue, Section, Subject, compared, worst
from derive.check.points import Point
from derive.errors import NoFormula
from derive.model.base import python_name
from derive.model.functions import STATES, Function
from derive.model.graph import Model
from derive.model.transforms import Density, Survival

TOLERANCE = 1e-8
SLOPES = 1e-6  # of the sizes of a value and of its partial changes
IN_TIME = 1e-6
S, T = Rational(37, 100), Rational(173, 100)  # where the rates are of order 1


def code_against_formulas(subject: Subject, places: list[Point]) -> Section:
    """The last of `places` is a random one, where no parameter is at the edge of its range."""
    found = []
    for name, function in subject.functions.items():
        in_time = function.variable == "t" and isinstance(subject.model, Model)
        if not subject.small and (function.measure == STATES or in_time):
            continue
        try:
            if function.gradient:
                check = _slope_in_time if in_time else _slope
                found.append(worst(name, check(subject, function, places[-1])))
            elif in_time:
                found.append(worst(name, _inverse(subject, function, places[-1])))
            else:
                found.append(worst(name, _values(subject, function, places)))
        except (NoValue, NoFormula) as error:
            reason = error.faults[0].message if isinstance(error, NoFormula) else str(error)
            found.append(Finding(name, "not checked", "", reason))
    return Section("Generated code against the formulas", tuple(found), ("code", "formula"))


def _variable(subject: Subject, function: Function) -> dict[str, Expr]:
    years = getattr(subject.model, "years", None)
    time = Integer((years + 1) // 2) if years else T
    return {function.variable: S if function.variable == "s" else time} if function.variable else {}


def _by_key(result: Any) -> Mapping[str, Any]:
    return {f"[{k}]": x for k, x in result.items()} if isinstance(result, dict) else {"": result}


def _values(subject: Subject, function: Function, places: list[Point]) -> Iterator[Finding]:
    name, variable = function.name, _variable(subject, function)
    formulas = _by_key(subject.solution.formula(name))
    for point in places:
        # A formula may rest on which rates are 0, and where an optimum lies.
        code = _by_key(subject.code(name, point, *map(float, variable.values())))
        for key, formula in formulas.items():
            try:
                exact = subject.exact(formula, point, DIGITS, **variable)
            except NoFormula:
                continue
            what = f"{name}{key} at {points.described(variable | point)}"
            if not np.isnan(code[key]):  # 0/0, of which the formula's value is a limit
                yield compared(what, code[key], exact, TOLERANCE, subject.floor(function, point))


def _direction(point: Point, gradient: Mapping[str, Any]) -> dict[str, Expr]:
    """A change in every parameter at once, in proportion to it, but by no two alike."""
    names = [name for name in point if python_name(name) in gradient]
    return {name: point[name] * Rational(20 + 7 * k % 23, 40) for k, name in enumerate(names)}


def _along(
    what: str, point: Point, gradient: Mapping[str, Any], slope: Any, size: float, tolerance: float
) -> Finding:
    parts = [gradient[python_name(k)] * float(x) for k, x in _direction(point, gradient).items()]
    what = f"{what} along all parameters, at {points.described(point)}"
    return compared(what, sum(parts), slope, tolerance, size + sum(map(abs, parts)))


def _slope(subject: Subject, function: Function, point: Point) -> Iterator[Finding]:
    """The gradient against a central difference of the formula, and against a sensitivity."""
    name, variable = function.name.removesuffix("_gradient"), _variable(subject, function)
    formula = subject.solution.formula(name)
    gradient = subject.code(function.name, point, *map(float, variable.values()))
    direction, step = _direction(point, gradient), Rational(1, 10**5)
    ahead, behind = (
        subject.exact(
            formula, point | {k: point[k] + h * x for k, x in direction.items()}, 15, **variable
        )
        for h in (step, -step)
    )
    if not mp.isfinite(ahead) or not np.isfinite([*gradient.values()]).all():
        raise NoValue("the result is not finite")
    size = float(abs(ahead)) + subject.floor(function, point)
    yield _along(function.name, point, gradient, (ahead - behind) / 2 * 10**5, size, SLOPES)
    if direction and name in ("mtsf", "availability", "average_cost"):
        by = next(iter(direction))
        exact = subject.exact(subject.solution.sensitivity(name, by), point, DIGITS, **variable)
        what = f"{function.name}[{by}] at {points.described(variable | point)}"
        yield compared(what, gradient[python_name(by)], exact, SLOPES, 1e-6 * size)


def _smooth(model: Model) -> None:
    if any(clock.law in ("deterministic", "uniform") for clock in model.clocks):
        raise NoValue("a curve with kinks is held against simulation alone")


def _inverse(subject: Subject, function: Function, point: Point) -> Iterator[Finding]:
    """A value in time against the inverse of its transform, which is held against its formula."""
    _smooth(subject.model)
    # Abate and Whitt's Euler method: the Fourier series on a line, with its tail averaged.
    k, shift, tail = np.arange(72), 20.0, 20
    s = (shift / 2 + 1j * math.pi * k) / float(T)
    code = _by_key(subject.code(function.name, point, float(T)))
    transforms = _by_key(subject.code(f"{function.measure}_laplace", point, s))
    weights = np.array([math.comb(tail, j) for j in range(tail + 1)]) / 2**tail
    floor = 0.1 + 100 * subject.floor(function, point)
    for key, transform in transforms.items():
        terms = (transform / s if function.form == "until" else transform).real * (-1.0) ** k
        sums = (np.cumsum(terms) - terms[0] / 2) * math.exp(shift / 2) / float(T)
        inverse, rougher = sums[-tail - 1 :] @ weights, sums[30 : 31 + tail] @ weights
        if abs(inverse - rougher) > IN_TIME / 10 * max(abs(inverse), floor):
            raise NoValue("the inverse of its transform does not settle")
        what = f"{function.name}{key} at {points.described({'t': T} | point)}"
        yield compared(what, code[key], inverse, IN_TIME, floor)
    if not subject.model.clocks and function.measure in ("reliability", "availability"):
        try:
            formula = subject.solution.formula(function.name, values=point)
        except NoFormula:
            return
        yield compared(what, code[""], subject.exact(formula, point, t=T), TOLERANCE, floor)


def _slope_in_time(subject: Subject, function: Function, point: Point) -> Iterator[Finding]:
    """The gradient against differences of the values, which are checked themselves."""
    _smooth(subject.model)
    gradient = subject.code(function.name, point, float(T))
    direction, step = _direction(point, gradient), Rational(1, 500)

    def moved(k: int) -> float:
        other = point | {name: point[name] + k * step * x for name, x in direction.items()}
        return subject.code(function.name.removesuffix("_gradient"), other, float(T))

    a, b, c, d = map(moved, (-2, -1, 1, 2))
    slope = (8 * (c - b) - (d - a)) / (12 * float(step))
    size = abs(b) + 0.1 + 100 * subject.floor(function, point)
    yield _along(function.name, point, gradient, slope, size, 100 * SLOPES)


def general_laws(solution: Any, stand_in: Subject, point: Point) -> Section:
    """Formulas in g*(s), and code that takes a distribution, against the code for gamma laws."""
    laws = {
        clock.name: [float(clock.arguments[key]) for key in ("shape", "rate")]
        for clock in stand_in.model.clocks
    }
    transforms: dict[str, Callable] = {k: partial(_gamma, *law) for k, law in laws.items()}
    names = [k for k, x in stand_in.functions.items() if x.form == "long_run" and not x.gradient]
    names.remove(STATES)
    stand_in.module = stand_in.solution.functions_for(names)
    found = []
    for name in names:
        floor = stand_in.floor(stand_in.functions[name], point)
        try:
            formula: Formula = solution.formula(name, general=True)
            if any(
                x.has(Density, Survival, Integral) for x in (formula.expr, *formula.where.values())
            ):
                raise NoValue("it has integrals over general laws")
            exact = value(formula, points.symbols(point), DIGITS, transforms)
            code = stand_in.code(name, point)
        except (NoValue, NoFormula) as error:
            found.append(Finding(name, "not checked", "", str(error)))
            continue
        what = f"{name} at {points.described(point)}"
        found.append(worst(name, [compared(what, code, exact, TOLERANCE, floor)]))
    return Section(
        "Formulas for general laws, tried with gamma laws", tuple(found), ("code", "formula")
    )


def supplied_laws(solution: Any, stand_in: Subject, point: Point) -> Section:
    """The code that takes a distribution for each `general` clock, against that for gamma laws."""
    from scipy.stats import gamma

    general = points.general_clocks(solution.model)
    laws = {
        python_name(c.name): gamma(
            float(c.arguments["shape"]), scale=1 / float(c.arguments["rate"])
        )
        for c in stand_in.model.clocks
        if c.name in general
    }
    wanted = [x for x in stand_in.functions.values() if not x.gradient and x.measure != STATES]
    module, found = solution.functions_for([x.name for x in wanted]), []
    for function in wanted:
        first = {"s": [float(S)], "t": [float(T)]}.get(function.variable or "", [])
        try:
            expected = stand_in.code(function.name, point, *first)
        except NoValue:
            continue
        code = getattr(module, function.name)(*first, **points.keywords(point), **laws)
        floor = stand_in.floor(function, point) + 0.1 * (function.variable == "t")
        what = f"{function.name} at {points.described(point)}"
        found.append(worst(function.name, [compared(what, code, expected, IN_TIME, floor)]))
    title = "Generated code, given SciPy's gamma distribution"
    return Section(title, tuple(found), ("with SciPy's", "with the law"))


def _gamma(shape: float, rate: float, x: Any) -> Any:
    return (rate / (rate + x)) ** shape
