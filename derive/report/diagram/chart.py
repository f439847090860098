"""What the figure of a study shows: its panels, their axes, and a legend for the curves."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sympy import Expr, Symbol

from derive.analysis.studies import Curve, StudyResult
from derive.formula.digits import DIGITS, counts_of, digits
from derive.formula.looks import (
    LONGEST_NAME,
    THICK_SPACE,
    THIN_SPACE,
    Label,
    Look,
    Rounded,
    Signs,
    Subscript,
    Word,
    name_look,
    separated,
)
from derive.formula.notation import Notation
from derive.model.functions import Function

MOST_POINTS = 300  # of a curve; TeX's memory is small
MOST_CURVES = 24  # of a figure
MOST_PANELS = 3
_COMMA = f",{THICK_SPACE} "


class Line(NamedTuple):
    name: Look
    points: tuple[tuple[float, float], ...]  # NaN makes a gap


class Axis(NamedTuple):
    name: Look
    low: float
    high: float
    logarithmic: bool = False


@dataclass(frozen=True)
class Panel:
    x: Axis
    y: Axis
    lines: tuple[Line, ...]

    @property
    def legend(self) -> bool:
        return [line.name for line in self.lines] != [self.y.name]


@dataclass(frozen=True)
class Chart:
    panels: tuple[Panel, ...]  # one above the other
    notes: tuple[str, ...]  # what is not shown


def chart_of(result: StudyResult, names: Notation) -> Chart:
    """Only results of like size share a panel, since an MTSF would flatten an availability."""
    groups: list[list[Curve]] = []
    for function in dict.fromkeys(curve.function for curve in result.curves):
        curves = [curve for curve in result.curves if curve.function == function]
        size = _size(curves)
        alike = [group for group in groups if size / 8 <= _size(group) <= size * 8]
        if alike or len(groups) == MOST_PANELS:
            (alike or groups[-1:])[0].extend(curves)
        else:
            groups.append(curves)
    notes = []
    most = MOST_CURVES
    while (shown := sum(min(len(group), most) for group in groups)) > MOST_CURVES:
        most -= 1
    if shown < len(result.curves):
        notes.append(f"Only {shown} of the {len(result.curves)} curves are drawn.")
    if not all(math.isfinite(value) for curve in result.curves for value in curve.values):
        notes.append("Values that are not finite are left out.")
    drawn = [group[:most] for group in groups]
    panels = [_panel(names, result, group) for group in drawn if _values(group)]
    return Chart(tuple(panels), tuple(notes) if panels else ("There is no finite value to plot.",))


def _values(curves: Sequence[Curve], count: int = DIGITS) -> list[float]:
    return [_rounded(v, count) for curve in curves for v in curve.values if math.isfinite(v)]


def _size(curves: Sequence[Curve]) -> float:
    return max(map(abs, _values(curves)), default=0.0)


def _rounded(value: float, count: int = DIGITS) -> float:
    """The value to so many digits. Below 1e-300 it is 0, as underflow differs between machines."""
    finite = math.isfinite(value)
    return float(digits(value, count)) * (abs(value) > 1e-300) if finite else math.nan


def _count(columns: Sequence[Sequence[float]]) -> int:
    """The digits that an axis needs: ten, or all where its values differ only in the last ones."""
    finite = [x for column in columns for x in column if math.isfinite(x)]
    narrow = max(finite) - min(finite) < 1e-7 * abs(max(finite))
    return 17 if narrow and any(max(counts_of(x)) > 7 for x in columns) else DIGITS


def _panel(names: Notation, result: StudyResult, curves: list[Curve]) -> Panel:
    def quantity(curve: Curve, exact: bool = True) -> Look:
        look = function_look(names, curve.function, curve.state if exact else None)
        if curve.by is None:
            return look
        vague = Signs(Label("derivative of"), THICK_SPACE, " ", look)
        return derivative_look(look, curve.by) if exact else vague

    one_quantity = len({quantity(curve) for curve in curves}) == 1
    across, up = _count([result.points]), _count([curve.values for curve in curves])
    xs = [_rounded(x, across) for x in result.points]
    lines = []
    for curve in curves:
        parts = [] if one_quantity else [quantity(curve)]
        if len(result.axis) > 1:
            parts.append(Signs(Symbol(curve.varied), THICK_SPACE, Label("varies")))
        parts += settings_looks(curve.settings, 6)
        points = sorted(zip(xs, (_rounded(y, up) for y in curve.values), strict=True))
        lines.append(Line(separated(parts or [quantity(curve)], _COMMA), _thinned(points)))

    y_names = list(dict.fromkeys(quantity(curve, exact=one_quantity) for curve in curves))
    y_name = separated(y_names, _COMMA) if len(y_names) < 4 else Label("value")
    x_names = list(map(Symbol, result.axis))
    x_name = separated(x_names, _COMMA) if len(x_names) < 5 else Label("value of the parameter")
    xs = sorted(set(xs))
    # Points that were chosen by decades are drawn by decades.
    x_log = len(xs) > 2 and xs[0] > 0 and xs[-1] >= 100 * xs[0] and xs[len(xs) // 2] < xs[-1] / 8
    ys = _values(curves, up)
    # A decay in time is drawn as it is, however small it gets.
    decades = 100 if x_log else math.inf if result.axis == ("t",) else 1e4
    y_log = min(ys) > 0 and max(ys) >= decades * min(ys)
    return Panel(
        _axis(x_name, xs, x_log, 0, across), _axis(y_name, ys, y_log, 0.06, up), tuple(lines)
    )


def function_look(
    names: Notation, function: Function, state: str | None = None, timed: bool = True
) -> Look:
    """A result by its symbol or in words, with its form. Without `timed`, "at t" is left out."""
    measure = function.measure
    look: Look = Signs(Symbol(measure))
    first = names.look(measure)
    first = first.base if isinstance(first, Subscript) else first
    word = first.text if isinstance(first, Word) else ""
    if function.by_state:
        look = Signs(Word("P"), "[", name_look(state), "]") if state else Label("probability")
        word = "" if state else "probability"
    elif re.fullmatch("[A-Za-z]{2,}", function.kind.symbol):  # a letter might be the user's
        look = Word(function.kind.symbol)
    elif "_" in word and len(word) <= LONGEST_NAME:
        look = Label(word.replace("_", " "))
    if function.form == "laplace":
        return look.sup("*")("s")
    if function.form == "before_failure":
        return Signs(look, THICK_SPACE, Label("before failure"))
    if function.form == "until":
        return Signs(look, THICK_SPACE, Label("over"), THICK_SPACE, "(0, t]")
    if function.form == "at" and not re.match("[a-z]{3}", word):
        return look("t")
    if function.form == "at" and timed and function.kind.forms[0] != "at":
        return Signs(look, THICK_SPACE, Label("at"), THICK_SPACE, "t")
    return look


def derivative_look(look: Look | None, by: str) -> Look:
    """The derivative of a result by a parameter, or with no result the operator alone."""
    return Signs("∂", *((THIN_SPACE, " ", look) if look else ()), " / ∂ ", Symbol(by))


def settings_looks(values: Mapping[str, Expr], count: int) -> list[Look]:
    """Each `parameter = value`, as it was typed or else with this many digits."""
    looks = (Rounded(float(x), *counts_of([float(x)], count, True)) for x in values.values())
    return [Signs(Symbol(name), " = ", x) for name, x in zip(values, looks, strict=True)]


def _axis(
    name: Look, values: Sequence[float], logarithmic: bool, margin: float, count: int
) -> Axis:
    low, high = min(values), max(values)
    if logarithmic:
        factor = (high / low) ** margin if margin and high / low < 1e100 else 1
        return Axis(name, _rounded(low / factor) or low, _rounded(high * factor), True)
    pad = (high - low) * margin
    if high - low <= (1e-8 if count == DIGITS else 2e-15) * abs(
        high
    ):  # constant, to the digits that are written
        pad = abs(high) / 10 or 1
    return Axis(name, _rounded(low - pad, count), _rounded(high + pad, count))


def _thinned(points: list[tuple[float, float]]) -> tuple[tuple[float, float], ...]:
    """The ends, and the lowest and highest point of each stretch, so that no peak is lost."""
    if len(points) <= MOST_POINTS:
        return tuple(points)
    kept = {0, len(points) - 1}
    step = -(-2 * len(points) // (MOST_POINTS - 2))
    for start in range(0, len(points), step):
        stretch = range(start, min(start + step, len(points)))
        finite = [i for i in stretch if not math.isnan(points[i][1])] or [start]
        kept |= {pick(finite, key=lambda i: points[i][1]) for pick in (min, max)}
    return tuple(points[i] for i in sorted(kept))


class Style(NamedTuple):
    dash: int  # one of five
    mark: int | None  # one of six
    filled: bool
    every: int  # points from one mark to the next
    first: int


def line_style(number: int, count: int, points: int) -> Style:
    """No two curves of a panel look alike. Marks are staggered, for curves that coincide."""
    every = 1 if points <= 16 else points // 10
    mark = None if count == 1 and points > 16 else number % 6
    return Style(number % 5, mark, (number + number // 6) % 2 == 0, every, number * every // count)
