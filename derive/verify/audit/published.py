"""Printed values and formulas beside the derived ones."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache
from itertools import cycle
from random import Random
from types import ModuleType
from typing import Literal, NamedTuple

from sympy import Expr, Integer, Rational, Symbol

from derive.analysis.sizes import functions_over
from derive.errors import ModelError
from derive.formula.evaluation.evaluate import value
from derive.formula.formula import Formula
from derive.formula.numbers import put_in
from derive.formula.transforms import Mean, Transform
from derive.model.base import BaseModel, Published, python_name
from derive.model.functions import find_function
from derive.model.graph import Model
from derive.solution import Solution, solve
from derive.verify.audit import points
from derive.verify.audit.points import Point, text
from derive.verify.audit.stand_ins import general_clocks, in_laws, with_stand_ins

# "erratum" is a difference that the entry explains, and "differs" one that it does not.
Verdict = Literal["agrees", "erratum", "differs", "needless erratum", "not compared"]

POINTS = 6
TOLERANCE = {None: 1e-8, "s": 1e-8, "t": 2e-6}  # relative, by what the result is a function of
TIMES = ("1", "0.3", "3", "0.1", "10", "30")  # in units of the model's own time


@dataclass(frozen=True)
class Comparison:
    """One printed value or formula. Every field but `entry` is plain text."""

    where: str
    what: str  # "reliability at t = 2, mu_A = 0.1"
    printed: str  # for a formula, its value at the point that `what` names
    derived: str
    verdict: Verdict
    erratum: str  # the entry's, on each row that it explains
    entry: Published  # the rows of one entry are adjacent
    note: str = ""  # how a formula was compared, or why nothing was

    @property
    def fault(self) -> bool:
        return self.verdict in ("differs", "needless erratum")


def compare(solution: Solution) -> list[Comparison]:
    """A row for each printed value and for each printed formula, in the model's order."""
    derived, rows = _Derived(solution), []
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)  # a doubtful number convicts no one
        for entry in solution.model.published:
            found = [*(_values if entry.formula is None else _formula)(derived, entry)]
            verdicts = {row.verdict for row in found}
            for row in found:
                if entry.erratum and row.verdict == "differs":
                    row = replace(row, verdict="erratum", erratum=entry.erratum)
                elif entry.erratum and verdicts == {"agrees"}:
                    row = replace(row, verdict="needless erratum", erratum=entry.erratum)
                rows.append(row)
    return rows


class _Derived:
    """The generated functions of the model, with stand-in laws for some of its clocks."""

    def __init__(self, solution: Solution) -> None:
        self.model: BaseModel = solution.model
        self._solution = solution
        self._modules: dict[frozenset[str], ModuleType] = {}
        self._points: dict[frozenset[str], list[Point]] = {}
        # One call of a gradient serves the entries of all its parameters.
        self._called = cache(lambda function, /, *first, **given: function(*first, **given))

    def module(self, clocks: frozenset[str] = frozenset()) -> ModuleType:
        if clocks not in self._modules:
            model = with_stand_ins(self.model, clocks)
            entries = [x for x in self.model.published if not clocks or x.formula is not None]
            solution = solve(model) if clocks else self._solution
            names, given = dict.fromkeys(x.of for x in entries), {k for x in entries for k in x.set}
            self._modules[clocks] = functions_over(solution, names, given)
        return self._modules[clocks]

    def value(
        self, entry: Published, point: Point, x: Expr | None, clocks: frozenset[str] = frozenset()
    ) -> float:
        function = getattr(self.module(clocks), entry.of)
        result = self._called(
            function, *([] if x is None else [float(x)]), **points.keywords(point)
        )
        key = python_name(entry.by) if entry.by else entry.state
        if key and key not in result:
            raise ValueError(f"there is no derivative by `{entry.by}`")
        return complex(result[key] if key else result).real

    def random_points(self, entry: Published, fixed: frozenset[str]) -> list[Point]:
        fixed, model = fixed | entry.set.keys(), points.at(self.model, dict(entry.set))
        key = frozenset(f"{p.name}={p.value}" for p in model.parameters if p.name in fixed)
        if key not in self._points:
            rng = Random(0)
            drawn = (points.random_point(model, rng, fixed) for _ in range(POINTS))
            self._points[key] = [point for point in drawn if point is not None]
        return self._points[key]


def _values(derived: _Derived, entry: Published) -> Iterator[Comparison]:
    model = derived.model
    point = points.own_point(model) | dict(entry.set)
    lacks = [f"`{p.name}` has no value" for p in model.parameters if p.name not in point]
    lacks += [f"the clock `{name}` has no law" for name in general_clocks(model)]
    if not lacks:
        derived.module()  # a model that cannot be solved is a fault, not a note
    for given, x in zip(entry.values, entry.times or [None], strict=True):
        row = Comparison(entry.where, _what(model, entry, x), given, "", "not compared", "", entry)
        try:
            if lacks:
                raise ValueError(lacks[0])
            number = derived.value(entry, point, x)
        except (ValueError, ArithmeticError, RuntimeWarning) as error:
            yield replace(row, note=str(error).rstrip("."))
            continue
        place = int(Decimal(given).as_tuple().exponent)
        # More digits may be printed than the generated code is good for.
        floor = TOLERANCE[_variable(model, entry)] * abs(float(given)) / 10
        agrees = abs(number - float(given)) <= max(10.0**place * (1 + 1e-9), floor)
        digits = (
            math.floor(math.log10(abs(number))) - place + 3 if 0 < abs(number) < math.inf else 1
        )
        shown = text(number, min(max(digits, 4), 10))
        yield replace(row, derived=shown, verdict="agrees" if agrees else "differs")


class _Trial(NamedTuple):
    """A printed formula and the derived result, at one point."""

    point: Point
    x: Expr | None
    printed: complex
    derived: float
    agrees: bool


def _formula(derived: _Derived, entry: Published) -> Iterator[Comparison]:
    """Compare a printed formula at the model's own values, and then at random ones."""
    assert entry.formula is not None
    model = derived.model
    own = points.own_point(model) | dict(entry.set)
    named = {x.name for x in model.in_parameters(entry.formula).free_symbols}
    general = frozenset(general_clocks(model))
    derived.module(general)
    xs = _times(model, entry, own)
    trials = [(own, x, general) for x in xs] if points.is_complete(model, own) else []
    first = [*_trials(derived, entry, trials)]

    # A formula with the model's numbers put in holds only for the parameters that it names.
    atoms = entry.formula.atoms(Transform, Mean)
    numeric = _rounded(entry) or not (atoms or named - {"t", "s"})
    fixed = frozenset(own.keys() - named if numeric else ())
    clocks = general | _any_law(derived, entry, named)
    others = derived.random_points(entry, fixed) if not first or fixed != own.keys() else []
    others = [point for point in others if point != own or clocks != general]
    if not numeric and isinstance(model, Model):
        xs = _times(model, entry, None)
    trials = [(point, x, clocks) for point, x in zip(others, cycle(xs), strict=False)]
    second = [*_trials(derived, entry, trials)]

    if not first + second:
        note = "no point was found at which both sides have a value"
        what = _what(model, entry, None)
        yield Comparison(entry.where, what, "", "", "not compared", "", entry, note)
        return
    wrong = [trial for trial in first + second if not trial.agrees]
    shown = (wrong or first or second)[0]
    places = ["the model's values"] * bool(first) + [f"{len(second)} random points"] * bool(second)
    note = f"compared at {' and '.join(places)}"
    if clocks and (second or general):
        note += f", with a gamma law for {', '.join(sorted(clocks))}"
    if wrong and first and all(trial.agrees for trial in first):
        note += "; it holds at the model's own values and laws, but not in general"
    changed = {name: x for name, x in shown.point.items() if x != own.get(name)}
    what = _what(model, entry, shown.x, changed)
    digits = 10 if wrong and abs(shown.printed - shown.derived) < 1e-5 * abs(shown.derived) else 7
    printed, ours = text(shown.printed, digits), text(shown.derived, digits)
    verdict: Verdict = "differs" if wrong else "agrees"
    yield Comparison(entry.where, what, printed, ours, verdict, "", entry, note)


def _trials(
    derived: _Derived, entry: Published, trials: list[tuple[Point, Expr | None, frozenset[str]]]
) -> Iterator[_Trial]:
    variable = _variable(derived.model, entry)
    formulas: dict[frozenset[str], list[Formula]] = {}
    for point, x, clocks in trials:
        model = with_stand_ins(derived.model, clocks)
        if clocks not in formulas:
            formulas[clocks] = [
                Formula(model.in_parameters(in_laws(model, expr))) for expr in _readings(entry)
            ]
        values = points.symbols(point) | ({Symbol(variable): x} if variable else {})
        try:
            ours = derived.value(entry, point, x, clocks)
            readings = (complex(value(formula, values, 12)) for formula in formulas[clocks])
            printed, allowed = next(readings), TOLERANCE[variable] * abs(ours)
            # Values in time, and derivatives, are good to an absolute error where they are near 0.
            allowed += 1e-9 if variable == "t" else 1e-14 if entry.by else 0
            while abs(printed - ours) > allowed and (moved := next(readings, None)) is not None:
                allowed += abs(moved - printed)
        except (ValueError, ArithmeticError, RuntimeWarning):
            continue
        agrees = printed == ours or abs(printed - ours) <= allowed < math.inf
        if not math.isnan(ours):
            yield _Trial(point, x, printed, ours, agrees)


def _rounded(entry: Published) -> dict[Rational, Rational]:
    """The decimals of three digits or more, which may be rounded, each with its last unit."""
    texts = re.findall(r"(?<![\w.])[0-9]*\.[0-9]+(?:[eE][-+]?[0-9]+)?", entry.formula_text)
    decimals = [Decimal(given).as_tuple() for given in texts]
    return {
        Rational(given): Integer(10) ** decimal.exponent
        for given, decimal in zip(texts, decimals, strict=True)
        if len(decimal.digits) >= 3
    }


def _readings(entry: Published) -> list[Expr]:
    """The formula, and then the formula with each rounded decimal one unit higher."""
    assert entry.formula is not None
    readings = [entry.formula]
    for number, unit in _rounded(entry).items():
        moved = entry.formula.xreplace({number: number + unit, -number: -number - unit})
        # Where arithmetic has absorbed the number, take it for a factor.
        readings.append(moved if moved != entry.formula else moved * (1 + unit / number))
    return readings


def _any_law(derived: _Derived, entry: Published, named: set[str]) -> frozenset[str]:
    """The clocks for which the formula claims to hold whatever their law."""
    model = derived.model
    assert entry.formula is not None
    spoken = {atom.clock for atom in entry.formula.atoms(Transform, Mean)}
    in_rates = {
        x for move in model.transitions for x in model.in_parameters(move.weight).free_symbols
    }
    clocks = set()
    for clock in model.clocks:
        own = {x for y in clock.law.arguments.values() for x in model.in_parameters(y).free_symbols}
        if clock.name in spoken and not {x.name for x in own - in_rates} & (named - {"t"}):
            clocks.add(clock.name)
    try:
        derived.module(frozenset({*clocks, *general_clocks(model)}))
    except ModelError:  # the model is solvable only by the phases of these clocks
        return frozenset()
    return frozenset(clocks)


def _times(model: BaseModel, entry: Published, point: Point | None) -> list[Expr | None]:
    """Values of t or s on the scale of the model at a point, or of order 1."""
    variable = _variable(model, entry)
    if entry.times or not variable:
        return [*entry.times] or [None]
    if not isinstance(model, Model):
        years = model.years
        return [*map(Integer, range(1, years + 1))] if years else [*map(Rational, TIMES)]
    values = points.at(model, point).values() if point else {}
    exits = (
        put_in(x.weight, values)
        for x in model.transitions
        if x.source == model.initial and not x.clock
    )
    rate = sum(float(x) for x in exits if point and x.is_number) or 1
    unit = Integer(10) ** round(-math.log10(rate))
    return [(unit * Rational(x)) ** (1 if variable == "t" else -1) for x in TIMES]


def _variable(model: BaseModel, entry: Published) -> str | None:
    return find_function(model, entry.of).variable


def _what(model: BaseModel, entry: Published, x: Expr | None, more: Point | None = None) -> str:
    name = f"d {entry.of.removesuffix('_gradient')}/d {entry.by}" if entry.by else entry.of
    name += f"[{entry.state}]" if entry.state else ""
    first = {} if x is None else {_variable(model, entry) or "t": x}
    place = points.described(first | dict(entry.set) | (more or {}))
    return f"{name} at {place}" if place else name
