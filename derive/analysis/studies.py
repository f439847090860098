"""Run a study: generated functions over a parameter or time, as a family of curves."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sympy import Expr

from derive.analysis.calls import differentiable, keywords, lacking, require_numbers
from derive.analysis.sizes import functions_over
from derive.errors import Fault, ModelError
from derive.formula.digits import DIGITS, counts_of, digits
from derive.model.base import BaseModel, Study, python_name
from derive.model.functions import Function, find_function
from derive.solution import Solution

_NUDGE = 1 - 2.0**-46  # moves an argument by about 64 units of its last bit
_SUSPECT = 1e-11  # a value below this share of the curve's height is tested for being noise


@dataclass(frozen=True)
class Curve:
    """One column of a study. Parameters have the model's names (`lambda`, not `lambda_`)."""

    function: Function
    varied: str  # what runs along the axis: `t`, `s` or a parameter
    values: tuple[float, ...]  # may be infinite; NaN only where the result is undefined
    by: str | None = None  # the parameter that a gradient is taken by
    state: str | None = None
    settings: Mapping[str, Expr] = field(default_factory=dict)  # its values under `curves`


@dataclass(frozen=True)
class StudyResult:
    study: Study
    axis: tuple[str, ...]  # several names where parameters vary one at a time
    points: tuple[float, ...]
    curves: tuple[Curve, ...]  # by function, then axis name, then `by` or state, then settings

    @property
    def axis_label(self) -> str:
        return " or ".join(self.axis)

    def label(self, curve: Curve) -> str:
        """The curve's name in plain text."""
        name = curve.function.name
        if curve.by is not None:
            name = f"d {name.removesuffix('_gradient')}/d {curve.by}"
        if curve.state is not None:
            name = f"{name}[{curve.state}]"
        if len(self.axis) > 1:
            name = f"{name} against {curve.varied}"
        settings = " ".join(f"{key}={digits(value)}" for key, value in curve.settings.items())
        return f"{name} ({settings})" if settings else name

    def csv(self) -> str:
        """The study as a CSV file: a header, then a row for each point."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(_text_cell, [self.axis_label, *map(self.label, self.curves)]))
        columns = self.points, *(curve.values for curve in self.curves)
        cells = (
            map(_number_cell, x, counts_of(x, DIGITS, in_time=self.axis == ("t",))) for x in columns
        )
        writer.writerows(zip(*cells, strict=True))
        return text.getvalue()


def runnable(model: BaseModel, study: Study) -> bool:
    """Whether every parameter has a number in this study, and every clock a law."""
    return not lacking(model, _given(study))


def left_out(model: BaseModel) -> list[Fault]:
    """A warning for each study that cannot be run."""
    return [
        model.fault(f"the study `{study.name}` is left out, since {reasons[0]}", study.line)
        for study in model.studies
        if (reasons := lacking(model, _given(study)))
    ]


def run(solution: Solution, study: Study) -> StudyResult:
    """Every curve of the study, each from one call on the whole axis."""
    model = solution.model
    require_numbers(model, _given(study))
    wanted = [find_function(model, name) for name in study.of]
    module = functions_over(solution, [x.name for x in wanted], {*_given(study), *study.over})
    points = np.array([float(point) for point in study.points])
    try:
        curves = [
            curve
            for function, varied in product(wanted, study.over)
            for curve in _curves(solution, study, function, module, varied, points)
        ]
    except ModelError:
        raise
    except ValueError as error:
        message = f"the study `{study.name}` cannot be run: {str(error).rstrip('.')}."
        remedy = "Change its `over`, `curves` or `set`."
        raise ModelError(model.fault(f"{message} {remedy}", study.line)) from error
    return StudyResult(study, study.over, tuple(points.tolist()), tuple(curves))


def _given(study: Study) -> set[str]:
    """The parameters to which the study itself gives values."""
    # Where parameters vary one at a time, each needs a value of its own as well.
    return {*study.set, *study.curves, *(study.over if len(study.over) == 1 else ())}


def _curves(
    solution: Solution,
    study: Study,
    function: Function,
    module: ModuleType,
    varied: str,
    points: NDArray,
) -> Iterator[Curve]:
    model = solution.model
    picks: list[tuple[str | None, str | None]] = [(None, None)]
    if function.gradient:
        known = differentiable(solution)
        if fixed_shapes := [name for name in study.by if name not in known]:
            message = f"`{fixed_shapes[0]}` is a number of phases, so it has no derivative."
            raise ModelError(model.fault(f"{message} Remove it from `by`.", study.line))
        picks = [(name, None) for name in study.by or known]
    elif function.by_state:
        picks = [(None, state.name) for state in model.states]

    def rows(values: Mapping[str, Any]) -> NDArray:
        if function.variable and function.variable not in values:
            raise ValueError(f"`{function.name}` needs a value of `{function.variable}`")
        unused = {"t", "s"} - {function.variable}
        given = {name: value for name, value in values.items() if name not in unused}
        result = getattr(module, function.name)(**keywords(given))
        keys = [python_name(by) if by else state for by, state in picks]
        picked = [result if key is None else result[key] for key in keys]
        shape = np.shape(values[varied])
        return np.array([np.broadcast_to(np.real(row), shape) for row in picked], dtype=float)

    own = {p.name: p.value for p in model.parameters if p.value is not None}
    family = [dict(zip(study.curves, row, strict=True)) for row in product(*study.curves.values())]
    tables = []
    for settings in family if picks else ():
        fixed = {name: float(value) for name, value in {**own, **study.set, **settings}.items()}
        tables.append(_without_noise(rows, {**fixed, varied: points}, varied, model.sizes))
    for index, (by, state) in enumerate(picks):
        for settings, table in zip(family, tables, strict=True):
            yield Curve(function, varied, tuple(table[index].tolist()), by, state, settings)


def _without_noise(
    rows: Callable[[Mapping[str, Any]], NDArray],
    values: Mapping[str, Any],
    varied: str,
    sizes: Collection[str],
) -> NDArray:
    """The rows, with 0 for a value that is only the rounding error of a difference.

    Size cannot tell, since an unavailability of 1e-19 is real. But a real value hardly changes
    when an argument moves in its last bits, and noise changes altogether.
    """
    table = rows(values)
    size = np.where(np.isfinite(table), np.abs(table), 0)
    suspect = (size > 0) & (size < _SUSPECT * size.max(axis=1, keepdims=True, initial=1))
    for name in (name for name in values if name not in sizes):
        columns = suspect.any(axis=0)
        if not columns.any():
            break
        near = {**values, varied: values[varied][columns]}
        nudged = table.copy()
        try:
            nudged[:, columns] = rows({**near, name: near[name] * _NUDGE})
        except ValueError:  # a whole number, or a value on the edge of its range
            continue
        with np.errstate(invalid="ignore"):
            noise = suspect & (np.abs(nudged - table) > size / 4)
        table[noise] = 0
        suspect &= ~noise
    return table


def _text_cell(text: str) -> str:
    """A heading that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _number_cell(value: float, count: int = DIGITS) -> str:
    if math.isnan(value):
        return ""
    # A spreadsheet takes `-inf` for a formula. Python and pandas read this number as -inf.
    return "-1e999" if value == -math.inf else digits(value, count)
