"""The facts of the sentences that say what a study shows. `findings.txt.j2` lists them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np
from sympy import Symbol

from derive.analysis.studies import Curve, Sheet, StudyResult
from derive.analysis.trends import Course, effect
from derive.formula.digits import DIGITS, column, count_alone, counts_of, digits
from derive.formula.looks import Digits, Look, Rounded, Word, name_look
from derive.formula.notation import Notation
from derive.model.functions import Function
from derive.report.diagram.chart import function_look, settings_looks
from derive.report.document import Facts

Item = TypeVar("Item")
_MOST_NAMED = 4  # curves in a sentence. Of more, two stand for the rest
_MOST_RUNS = 4


def findings(result: StudyResult, names: Notation, count: int | None) -> list[Facts]:
    """The facts about each function of the study. `count` is the digits that the user chose."""
    found = []
    for function in dict.fromkeys(curve.function for curve in result.curves):
        curves = [curve for curve in result.curves if curve.function == function]
        own = [curve for curve in curves if not curve.minus]
        if result.study.surface:
            facts = _surfaces(
                result, [x for x in result.sheets() if x.what.function == function], count
            )
        else:
            facts = _curves(result, [Course(curve, result.points) for curve in curves], count)
        by = {curve.by for curve in own}
        facts |= dict(
            gradient=function.gradient,
            jumps=any(curve.jumps for curve in curves),
            by=Symbol(own[0].by) if function.gradient and len(by) == 1 else None,
            effects=_effects(result, own),
        )
        found.append(subject(function, names) | facts)
    return found


def subject(function: Function, names: Notation) -> Facts:
    """A result's symbol, and whether that is a word which takes an article."""
    look, kind = names.look(function.measure), function.kind
    spelt = isinstance(look, Word) and look.text.islower() and len(look.text) > 3
    worded = spelt or function.by_state or kind.symbol.isalpha() and len(kind.symbol) > 1
    return dict(
        symbol=function_look(names, function, timed=False),
        worded=worded,
        name=kind.name,
        wording=kind.wording,
    )


def called(label: str | None) -> str:
    """A model's name in running text."""
    return (label or "").replace("_", " ")


def _curves(result: StudyResult, everything: list[Course], count: int | None) -> Facts:
    courses = [x for x in everything if not x.curve.minus]
    curves = [x.curve for x in courses]
    shapes = list(dict.fromkeys(x.shape for x in courses))
    groups = []
    for shape in shapes:
        alike = [x for x in courses if x.shape == shape]
        shown = (
            alike if len(courses) + len(result.study.curves) // 2 <= _MOST_NAMED else _few(alike, 0)
        )
        if shape in ("rises", "falls") and len(shown) < len(alike):
            sizes = [x.ratio for x in alike]
            if any(map(math.isnan, sizes)):
                sizes = [abs(float(x.y[-1]) - float(x.y[0])) for x in alike]
            order = np.argsort([float(digits(x, 8)) for x in sizes], kind="stable")
            shown = [alike[i] for i in sorted(_few(order.tolist(), 0))]
        groups.append(_group(shape, shown, curves, count) | dict(others=len(alike) - len(shown)))
    turning = _few([x for x in courses if len(x.signs) > 1])
    return dict(
        start=_typed(min(result.points)),
        end=_typed(max(result.points)),
        single=len(set(result.points)) == 1,
        groups=groups,
        zeros=[_runs(x) | _label(x.curve, curves) for x in turning],
        leads=[_lead(x, curves, count) for x in _few([x for x in everything if x.curve.minus])],
    )


def _group(shape: str, courses: list[Course], curves: list[Curve], count: int | None) -> Facts:
    """Curves of one shape. Each gets the values and the places that its sentence may name."""
    signs = {"minimum": {"low": -1}, "maximum": {"high": 1}, "waves": {"low": -1, "high": 1}}
    entries: list[Facts] = []
    values = []
    for course in courses:
        points = {key: course.extreme(sign) for key, sign in signs.get(shape, {}).items()}
        ends = {"first": course.y[0], "last": course.y[-1]} if course.y.size else {}
        values.append(
            {key: x.y for key, x in points.items()} | (ends if not points or not curves[1:] else {})
        )
        entry = {f"{key}_at": _typed(x.x) for key, x in points.items()}
        left_out = list(map(_typed, course.undefined if course.y.size else ()))
        entries.append(entry | _label(course.curve, curves) | dict(undefined=left_out))
    if shape == "level":
        values = [{"first": x["first"]} for x in values]
    looks = _told_apart(
        count, *(x.values() for x in values), across=zip(*map(dict.values, values), strict=True)
    )
    for facts, each in zip(entries, values, strict=True):
        facts.update((key, looks[y]) for key, y in each.items())
    steady = shape in ("rises", "falls")
    times = [x.settles() if steady else None for x in courses]
    return dict(
        shape=shape,
        curves=entries,
        roughly=shape == "level" and any(len({*column(x.y.tolist())}) > 1 for x in courses),
        settles=None if None in times else _typed(max(x or 0.0 for x in times)),
        **_change([x.ratio for x in courses] if steady else [math.nan]),
    )


def _change(ratios: list[float]) -> Facts:
    """The least and the greatest change: in percent or, where all are large, as a factor."""
    if not all(1e-100 < x < 1e100 for x in ratios):
        return dict(change=[], factor=False)
    factors = [max(x, 1 / x) for x in ratios]
    factor = min(factors) >= 2 or max(factors) >= 10
    sizes = factors if factor else [100 * abs(x - 1) for x in ratios]
    if (
        factor and min(sizes) < 1.1 or max(sizes) > 20 * min(sizes)
    ):  # such a range would tell nothing
        return dict(change=[], factor=False)
    ends = dict.fromkeys(float(digits(pick(sizes), 2)) for pick in (min, max))
    change = [Rounded(x, 2) if x < 1e6 else Digits(*column([x], 2)) for x in ends]
    return dict(change=change, factor=factor)


def _runs(course: Course) -> Facts:
    runs = [(x.sign, _typed(x.start), _typed(x.end)) for x in course.runs(_MOST_RUNS)]
    return dict(runs=runs, more=len(course.signs) > _MOST_RUNS)


def _lead(course: Course, curves: list[Curve], count: int | None) -> Facts:
    """How the model's curve lies against a rival's."""
    gaps = np.abs(course.y[course.y != 0]).tolist()
    looks = _told_apart(count, [min(gaps), max(gaps)] if gaps else [])
    return (
        _runs(course.closer())
        | _pair(course.curve, curves)
        | dict(gaps=list(looks.values()), ties=len(gaps) < len(course.y))
        | dict(undefined=bool(course.undefined))
    )


def _surfaces(result: StudyResult, sheets: list[Sheet], count: int | None) -> Facts:
    own = [x for x in sheets if not x.what.minus]
    curves = [x.what for x in own]

    def counts(sheet: Sheet) -> Facts:
        z = sheet.values
        kinds = dict(above=z > 0, below=z < 0, undefined=np.isnan(z))
        return {key: int(x.sum()) for key, x in kinds.items()} | dict(points=z.size)

    def extremes(sheet: Sheet) -> Facts:
        if np.isnan(z := sheet.values).all():
            return dict(extremes=[])
        places = [np.unravel_index(pick(z), z.shape) for pick in (np.nanargmin, np.nanargmax)]
        if np.isclose(z[places[0]], z[places[1]], sheet.what.noise, 0):
            places.pop()
        looks = _told_apart(count, [float(z[x]) for x in places])
        across, along = sheet.across, result.points
        return dict(
            extremes=[(looks[z[i, j]], _typed(along[j]), _typed(across[i])) for i, j in places]
        )

    return dict(
        sheets=[extremes(x) | counts(x) | _label(x.what, curves) for x in _few(own)],
        leads=[
            counts(x) | _pair(x.what, curves) for x in _few([x for x in sheets if x.what.minus])
        ],
    )


def _effects(result: StudyResult, curves: list[Curve]) -> Facts:
    """The parameters, beside a curve's own axis, that move all values in one way."""
    axes = {name: list(map(float, values)) for name, values in result.study.curves.items()}
    shape = (-1, *map(len, axes.values()), len(result.points))
    values = np.reshape([curve.values for curve in curves], shape)
    if result.study.surface:
        axes[result.axis[0]] = list(result.points)
    noise = max(curve.noise for curve in curves)
    found = {name: effect(values, x, 1 + i, noise) for i, (name, x) in enumerate(axes.items())}
    order = [name for name in (*result.axis, *axes) if name in found]
    ways = {"raising": 1, "lowering": -1, "idle": 0}
    facts = {
        k: [Symbol(x) for x in dict.fromkeys(order) if found[x][0] == way]
        for k, way in ways.items()
    }
    return facts | dict(ties=any(way and level for way, level in found.values()))


def _label(curve: Curve, curves: Sequence[Curve]) -> Facts:
    """What tells a curve from the others."""
    by = curve.by if len({x.by for x in curves}) > 1 else None
    return dict(
        model=called(curve.model),
        state=curve.state and name_look(curve.state),
        by=by and Symbol(by),
        varied=Symbol(curve.varied) if len({x.varied for x in curves}) > 1 else None,
        settings=settings_looks(curve.settings, DIGITS),
    )


def _pair(curve: Curve, curves: Sequence[Curve]) -> Facts:
    return _label(curve, curves) | dict(
        model="", own=called(curve.model), rival=called(curve.minus)
    )


def _few(items: list[Item], most: int = _MOST_NAMED) -> list[Item]:
    """All of the items, or the first and the last of many."""
    return items if len(items) <= max(most, 2) else [items[0], items[-1]]


def _typed(x: float) -> Look:
    return Rounded(x, 15)


def _told_apart(
    count: int | None, *groups: Iterable[float], across: Iterable[Iterable[float]] = ()
) -> dict[float, Look | float]:
    """Each value with the digits that tell it from the rest of its group, and from 1.

    Those of a group `across` are told apart only if seven digits can do that.
    """
    counts: dict[float, int] = {}
    for group, most in [*((x, 12) for x in groups), *((x, 7) for x in across)]:
        values = list(map(float, group))
        rough = [_cut(x, most) for x in values]
        distinct = sorted(set(rough))
        needed = dict(zip(distinct, counts_of(distinct, count), strict=True))
        counts |= {x: max(counts.get(x, 0), needed[y]) for x, y in zip(values, rough, strict=True)}
    return {
        x: Digits(*column([_cut(x, 12)], n)) if math.isfinite(x) else x for x, n in counts.items()
    }


def _cut(x: float, count: int) -> float:
    """The value to so many digits, or to those that tell it from 1."""
    return float(digits(x, max(count, count_alone(x))))
