"""Checks at the model's own values, where a narrow peak, a tiny value or a rate of 0 may lie.

Random values of order 1 have none of these, and a simulation cannot see a chance of 1e-20.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from sympy import Add, Expr, Mul, Rational, S, cos, exp, sin

from derive.formula.evaluation.evaluate import value
from derive.formula.formula import Formula
from derive.formula.numbers import put_in
from derive.formula.variables import t
from derive.model.functions import Function, numbers
from derive.model.graph import Model
from derive.model.kinds import AVAILABILITY, MTSF, RELIABILITY, STATES, UNAVAILABILITY
from derive.model.needs import needed_by
from derive.model.particular import cut_by_values
from derive.read.arithmetic import BadExpression
from derive.read.expressions import Call, parse
from derive.runtime.in_time.mission import RISES
from derive.solution import solve
from derive.verify.audit import points
from derive.verify.audit.findings import (
    Finding,
    NoValue,
    Subject,
    Topic,
    by_key,
    compared,
    worst,
)
from derive.verify.audit.points import Point
from derive.verify.simulation.chart import chart

_DOWN_AT = Function(UNAVAILABILITY, "at").name
_WAVES = {f.__name__: Call(("x",), f) for f in (sin, cos)}


def at_own_values(subject: Subject, point: Point) -> Topic:
    model = subject.graph
    fixed = [x for x in model.clocks if x.law.is_fixed and str(x.law.support[0]) in point]
    checks = [
        (
            "the results of the graph without its rates of 0",
            _of_the_cut_graph,
            cut_by_values(model),
        ),
        ("R(t) never rises", _falling, subject.small),
        ("nothing fails before the first event", _first_event, subject.small),
        ("a printed closed form, read back", _read_back, subject.small and not model.clocks),
        ("the MTSF needs no value that comes after failure", _unused, _after_failure(model)),
        ("an infinite time is a clock that never fires", _never, subject.small and fixed),
    ]
    found = (
        worst(what, (replace(x, what=f"{what}: {x.what}") for x in check(subject, point)))
        for what, check, applies in checks
        if applies
    )
    return Topic("At the model's own values", tuple(found), ("found", "expected"))


def _of_the_cut_graph(subject: Subject, point: Point) -> Iterator[Finding]:
    """The formulas in symbols are for the whole graph, so these are derived with the values in."""
    for function in [*numbers(subject.model, "long_run"), *[Function(STATES)] * subject.small]:
        code, floor = by_key(subject.code(function.name, point)), subject.floor(function, point)
        for key, formula in by_key(subject.solution.formula(function.name, False, {})).items():
            exact = subject.exact(formula, {}, code[key])
            yield compared(function.name + key, code[key], exact, 1e-8, floor)


def _times(subject: Subject, point: Point, multiples: np.ndarray) -> list[float]:
    """Times of the order of the first stay, with three digits."""
    graph = chart(points.at(subject.graph, point))
    stay = graph.stay[graph.initial]
    return [float(f"{x:.3g}") for x in multiples * (stay if stay < math.inf else 1)]


def _falling(subject: Subject, point: Point) -> Iterator[Finding]:
    times = _times(subject, point, np.geomspace(0.1, 5, 16))
    try:
        chances = subject.code(RELIABILITY.name, point, times)
    except NoValue as error:
        if RISES not in str(error):
            raise
        yield Finding("the generated function warns", "differs", "a rise", "none")
        return
    tolerance = subject.tolerance(RELIABILITY.name, 1e-9)
    floor = 0.01 * subject.numeric(RELIABILITY.name)
    for time, chance, least in zip(times, chances, np.minimum.accumulate(chances), strict=True):
        yield compared(f"R({time:g})", chance, least, tolerance, floor)


def _first_event(subject: Subject, point: Point) -> Iterator[Finding]:
    """The chance that nothing has happened yet needs only the laws of the initial state."""
    model = points.at(subject.graph, point)
    if model.initial not in model.up:
        raise NoValue("the system does not start in an up state")
    moves = [move for move in model.transitions if move.source == model.initial]
    laws = [x.law for x in model.clocks if x.name in model.running[model.initial]]
    rate = Add(*(move.weight for move in moves if not move.clock))
    quiet = put_in(exp(-rate * t) * Mul(*(law.survival(t) for law in laws)), model.values())
    times = _times(subject, point, np.array([0.0113, 0.113, 0.713, 1.13, 2.13]))
    alive = subject.code(RELIABILITY.name, point, times)
    fatal = all(move.target in model.failed for move in moves)
    tolerance = subject.tolerance(RELIABILITY.name, 2e-6)
    for time, chance in zip(times, alive, strict=True):
        none = _at(quiet, time)
        yield compared(f"R({time:g})", chance, none if fatal else max(none, chance), tolerance, 1)
    for time, down in zip(times, subject.code(_DOWN_AT, point, times), strict=True):
        yield compared(f"U({time:g})", down, min(_at(1 - quiet, time), down), 1e-4)


def _at(expr: Expr, time: float) -> float:
    return float(value(Formula(expr), {t: Rational(str(time))}, 10))


def _read_back(subject: Subject, point: Point) -> Iterator[Finding]:
    times = _times(subject, point, np.array([0.3, 1, 3]))
    for name in (RELIABILITY.name, _DOWN_AT):
        try:
            printed = parse(str(subject.solution.single(name, False, {})), _WAVES).expr
        except BadExpression as error:
            raise NoValue(f"it {error}") from None
        for time, code in zip(times, subject.code(name, point, times), strict=True):
            yield compared(f"{name}({time:g})", _at(printed, time), code, 1e-6)


def _after_failure(model: Model) -> list[str]:
    """The parameters of clocks that the MTSF does not depend on."""
    part = needed_by(model, [Function(MTSF)])

    def of_laws(model: Model) -> list[Expr]:
        return [x for clock in model.clocks for x in clock.law.arguments.values()]

    used = [*of_laws(part), *(x.weight for x in part.transitions)]
    symbols, needed = (
        set().union(*(model.in_parameters(x).free_symbols for x in exprs))
        for exprs in (of_laws(model), used)
    )
    counts = points.counts(model)
    return [
        x.name for x in model.parameters if x.symbol in symbols - needed and x.name not in counts
    ]


def _unused(subject: Subject, point: Point) -> Iterator[Finding]:
    zeros, expected = (
        dict.fromkeys(_after_failure(subject.graph), S.Zero),
        subject.code(MTSF.name, point),
    )
    yield compared(
        points.described(zeros), _or_nan(subject, MTSF.name, point | zeros), expected, 1e-8
    )


def _never(subject: Subject, point: Point) -> Iterator[Finding]:
    model = subject.graph
    for clock in (x for x in model.clocks if x.law.is_fixed and str(x.law.support[0]) in point):
        time = clock.law.support[0]
        moves = (
            replace(x, weight=S.Zero, clock=None) if x.clock == clock.name else x
            for x in model.transitions
        )
        others = tuple(x for x in model.clocks if x is not clock)
        without = replace(model, transitions=tuple(moves), clocks=others, measures=(), terms=())
        uses = [
            *(x.weight for x in without.transitions),
            *(y for x in others for y in x.law.arguments.values()),
        ]
        if not any(model.in_parameters(x).has(time) for x in uses):
            reference = Subject(solve(without))
            reference.module = reference.solution.functions_for([AVAILABILITY.name])
            found = _or_nan(subject, AVAILABILITY.name, point | {str(time): S.Infinity})
            yield compared(f"{time} = inf", found, reference.code(AVAILABILITY.name, point), 1e-6)


def _or_nan(subject: Subject, name: str, point: Point) -> float:
    """Where a value is due, a refusal is a difference."""
    try:
        return subject.code(name, point)
    except NoValue:
        return math.nan
