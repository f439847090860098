"""What the figure of a study shows: its panels, their axes, and a legend for the curves."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray
from sympy import Expr, Symbol

from derive.analysis.studies import Curve, Sheet, StudyResult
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
    marks_only: bool | None = None  # False for a line with no marks; None for the usual style
    band: tuple[tuple[float, float], ...] = ()  # the outline of an area to shade


class Axis(NamedTuple):
    name: Look
    low: float
    high: float
    logarithmic: bool = False
    whole: bool = False  # whether it has only whole numbers, and so no tick between them


@dataclass(frozen=True)
class Panel:
    x: Axis
    y: Axis
    lines: tuple[Line, ...]
    title: Look | None = None  # what the lines are contours of

    @property
    def legend(self) -> bool:
        return [line.name for line in self.lines] != [self.y.name]


@dataclass(frozen=True)
class Chart:
    panels: tuple[Panel, ...]  # one above the other
    notes: tuple[str, ...]  # what is not shown


def chart_of(result: StudyResult, names: Notation) -> Chart:
    """Only results of like size share a panel, since an MTSF would flatten an availability."""
    if result.study.surface:
        return _surfaces(result, names)
    groups: list[list[Curve]] = []
    for key in dict.fromkeys((curve.function, not curve.minus) for curve in result.curves):
        curves = [curve for curve in result.curves if (curve.function, not curve.minus) == key]
        size = _size(curves)
        alike = [group for group in groups if size / 8 <= _size(group) <= size * 8]
        alike = [group for group in alike if (not group[0].minus) == key[1]]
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


def _surfaces(result: StudyResult, names: Notation) -> Chart:
    sheets, notes = result.sheets(), []
    if len(sheets) > MOST_PANELS:  # the differences tell most
        sheets.sort(key=lambda sheet: not sheet.what.minus)
    panels = list(islice(filter(None, (_contours(names, result, x) for x in sheets)), MOST_PANELS))
    if len(panels) < len(sheets):
        notes.append(f"Only {len(panels)} of the {len(sheets)} surfaces are drawn.")
    if not all(np.isfinite(sheet.values).all() for sheet in sheets):
        notes.append("Values that are not finite are left out.")
    return Chart(tuple(panels), tuple(notes) if panels else ("There is no contour to draw.",))


def _contours(names: Notation, result: StudyResult, sheet: Sheet) -> Panel | None:
    """The lines on which a result is constant, by interpolation between the points of the grid."""
    from contourpy import contour_generator  # few studies are surfaces

    (xs, columns), (ys, rows) = (
        np.unique(values, return_index=True) for values in (result.points, sheet.across)
    )
    z = np.vectorize(_rounded)(sheet.values[np.ix_(rows, columns)])
    levels = _levels(z[~np.isnan(z)])
    x = _axis(Signs(Symbol(result.axis[0])), xs.tolist(), _by_decades(xs), 0, DIGITS)
    y = _axis(Signs(Symbol(result.study.surface)), ys.tolist(), _by_decades(ys), 0, DIGITS)
    # Results often follow powers of the parameters, which are straight lines in the logarithms.
    logs = [x.logarithmic, y.logarithmic, bool(levels) and np.nanmin(z) > 0]
    grid = [np.log(v) if log else v for v, log in zip((xs, ys, z), logs, strict=True)]
    generator = contour_generator(*grid, line_type="Separate")
    lines = []
    for level in levels:
        points: list[tuple[float, float]] = []
        pieces = cast(list[NDArray], generator.lines(math.log(level) if logs[2] else level))
        for piece in pieces:
            for column in np.flatnonzero(logs[:2]):
                piece[:, column] = np.exp(piece[:, column])
            step = 1 + sum(map(len, pieces)) // MOST_POINTS
            points += [(_rounded(a), _rounded(b)) for a, b in (*piece[:-1:step], piece[-1])]
            points.append((points[-1][0], math.nan))
        lines += [Line(Rounded(level, DIGITS), tuple(points[:-1]))] if points else []
    what = sheet.what
    title = [_quantity(names, what), *side_looks(what), *settings_looks(what.settings, 6)]
    return Panel(x, y, tuple(lines), separated(title, _COMMA)) if lines else None


def _levels(values: NDArray) -> list[float]:
    """Round numbers that split the values into shares of like size, and 0 if it is among them."""
    if not values.size or np.ptp(values) <= 1e-8 * abs(values).max():
        return []
    marks = np.quantile(np.unique(values), np.linspace(0, 1, 15))
    levels = []
    for low, middle, high in zip(marks[:-2:2], marks[1::2], marks[2::2], strict=True):
        near = (float(digits(middle, count)) for count in range(1, DIGITS + 1))
        inside = (x for x in near if (low + middle) / 2 < x < (middle + high) / 2)
        levels.append(
            0.0 if low <= 0 <= high and marks[0] < 0 < marks[-1] else next(inside, middle)
        )
    return sorted(set(map(float, levels)))


def _by_decades(xs: Sequence[float] | NDArray) -> bool:
    """Whether these points, in rising order, were chosen by decades, and so are drawn that way."""
    return bool(len(xs) > 2 and 0 < 100 * xs[0] <= xs[-1] and xs[len(xs) // 2] < xs[-1] / 8)


def _quantity(names: Notation, curve: Curve, exact: bool = True) -> Look:
    look = function_look(names, curve.function, curve.state if exact else None)
    if curve.minus:
        return Signs(Label("difference in"), THICK_SPACE, " ", look)
    if curve.by is None:
        return look
    vague = Signs(Label("derivative of"), THICK_SPACE, " ", look)
    return derivative_look(look, curve.by) if exact else vague


def side_looks(curve: Curve) -> list[Look]:
    """The curve's model, or the difference of two. There is none in a study without rivals."""
    models = [Label(name.replace("_", " ")) for name in (curve.model, curve.minus) if name]
    return [separated(models, " - ")] if models else []


def _values(curves: Sequence[Curve], count: int = DIGITS) -> list[float]:
    return [_rounded(v, count) for curve in curves for v in curve.values if math.isfinite(v)]


def _size(curves: Sequence[Curve]) -> float:
    return max(map(abs, _values(curves)), default=0.0)


def _rounded(value: float, count: int = DIGITS) -> float:
    """The value to so many digits. Below 1e-300 it is 0, as underflow differs between machines."""
    finite = math.isfinite(value)
    return float(digits(value, count)) * bool(abs(value) > 1e-300) if finite else math.nan


def _count(columns: Sequence[Sequence[float]]) -> int:
    """The digits that an axis needs: ten, or all where its values differ only in the last ones."""
    finite = [x for column in columns for x in column if math.isfinite(x)]
    narrow = max(finite) - min(finite) < 1e-7 * abs(max(finite))
    return 17 if narrow and any(max(counts_of(x)) > 7 for x in columns) else DIGITS


def _panel(names: Notation, result: StudyResult, curves: list[Curve]) -> Panel:
    quantity = partial(_quantity, names)
    one_quantity = len({quantity(curve) for curve in curves}) == 1
    across, up = _count([result.points]), _count([curve.values for curve in curves])
    xs = [_rounded(x, across) for x in result.points]
    lines = []
    for curve in curves:
        parts = [] if one_quantity else [quantity(curve)]
        parts += side_looks(curve)
        if len(result.axis) > 1:
            parts.append(Signs(Symbol(curve.varied), THICK_SPACE, Label("varies")))
        parts += settings_looks(curve.settings, 6)
        points = sorted(zip(xs, (_rounded(y, up) for y in curve.values), strict=True))
        low, high = (
            _thinned([(x, _rounded(y, up)) for x, y in sorted(zip(xs, side)) if math.isfinite(y)])  # noqa: B905
            for side in curve.band or ((), ())
        )
        name = separated(parts or [quantity(curve)], _COMMA)
        lines.append(Line(name, _thinned(points), band=low + high[::-1]))

    y_names = list(dict.fromkeys(quantity(curve, exact=one_quantity) for curve in curves))
    y_name = separated(y_names, _COMMA) if len(y_names) < 4 else Label("value")
    x_names = list(map(Symbol, result.axis))
    x_name = separated(x_names, _COMMA) if len(x_names) < 5 else Label("value of the parameter")
    xs = sorted(set(xs))
    x_log = _by_decades(xs)
    ys = _values(curves, up) + [y for line in lines for _, y in line.band]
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
    whole = not pad and all(float(x).is_integer() for x in values)
    return Axis(name, _rounded(low - pad, count), _rounded(high + pad, count), False, whole)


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


def line_style(line: Line, number: int, count: int) -> Style:
    """No two curves of a panel look alike. Marks are staggered, for curves that coincide."""
    if line.marks_only is not None:
        return Style(0, number % 6 if line.marks_only else None, number % 2 == 0, 1, 0)
    points = len(line.points)
    every = 1 if points <= 16 else points // 10
    mark = None if count == 1 and points > 16 else number % 6
    return Style(number % 5, mark, (number + number // 6) % 2 == 0, every, number * every // count)
