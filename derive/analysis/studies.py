"""Run a study: generated functions over a parameter or time, as a family of curves."""

from __future__ import annotations

import csv
import io
import math
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sympy import Expr

from derive.analysis.calls import differentiable, keywords, lacking, require_numbers
from derive.analysis.objective import is_whole
from derive.analysis.sizes import functions_over
from derive.errors import Fault, ModelError
from derive.formula.digits import DIGITS, counts_of, digits
from derive.model.base import BaseModel, Study, python_name
from derive.model.functions import Function, find_function
from derive.read.rivals import agreed
from derive.solution import Solution, solve

Along = Callable[[NDArray], NDArray]
_NUDGE = 1 - 2.0**-46  # moves an argument by about 64 units of its last bit
_SUSPECT = 1e-11  # a value below this share of the curve's height is tested for being noise
_BAND_DIGITS = 6  # limits come from difference quotients, whose later digits vary with the machine


@dataclass(frozen=True)
class Curve:
    """One column of a study. Parameters have the model's names (`lambda`, not `lambda_`)."""

    function: Function
    varied: str  # what runs along the axis: `t`, `s` or a parameter
    values: tuple[float, ...]  # may be infinite; NaN only where the result is undefined
    by: str | None = None  # the parameter that a gradient is taken by
    state: str | None = None
    settings: Mapping[str, Expr] = field(default_factory=dict)  # its values under `curves`
    model: str | None = None  # whose curve it is, in a study that has rivals
    minus: str | None = None  # the rival whose values are subtracted
    noise: float = 1e-12  # the share of a value that may be error
    # Gives the values at other points. It is None where the axis has only whole numbers.
    at: Along | None = field(default=None, compare=False, repr=False)
    band: tuple[tuple[float, ...], ...] = ()  # the lower and the upper limits, if the study asks
    jumps: bool = False  # whether it may leap between two points, as it does at an inspection

    @property
    def side(self) -> str:
        """The model, or the difference of two, in plain text."""
        return " - ".join(filter(None, (self.model, self.minus)))


class Sheet(NamedTuple):
    """One result over two parameters."""

    what: Curve  # says what is shown. Its settings are those beside the second axis
    across: tuple[float, ...]  # the second axis
    values: NDArray  # a row for each of those values, and a column for each point


@dataclass(frozen=True)
class StudyResult:
    study: Study
    axis: tuple[str, ...]  # several names where parameters vary one at a time
    points: tuple[float, ...]
    curves: tuple[
        Curve, ...
    ]  # by function, then axis name, then `by`, state or model, then settings

    @property
    def axis_label(self) -> str:
        return " or ".join(self.axis)

    def sheets(self) -> list[Sheet]:
        """The surfaces of a study over two parameters."""
        second, sheets = str(self.study.surface), []
        across = tuple(map(float, self.study.curves[second]))
        for start in range(0, len(self.curves), len(across)):
            curves = self.curves[start : start + len(across)]
            settings = {name: x for name, x in curves[0].settings.items() if name != second}
            values = np.array([curve.values for curve in curves])
            sheets.append(Sheet(replace(curves[0], settings=settings), across, values))
        return sheets

    def label(self, curve: Curve) -> str:
        """The curve's name in plain text."""
        name = curve.function.name
        if curve.by is not None:
            name = f"d {name.removesuffix('_gradient')}/d {curve.by}"
        if curve.state is not None:
            name = f"{name}[{curve.state}]"
        if curve.model is not None:
            name = f"{name}[{curve.side}]"
        if len(self.axis) > 1:
            name = f"{name} against {curve.varied}"
        settings = " ".join(f"{key}={digits(value)}" for key, value in curve.settings.items())
        return f"{name} ({settings})" if settings else name

    def csv(self) -> str:
        """The study as a CSV file: a header, then a row for each point."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        if self.study.surface:
            sheets = self.sheets()
            header = [self.axis_label, self.study.surface, *(self.label(x.what) for x in sheets)]
            grids = [*np.meshgrid(self.points, sheets[0].across), *(x.values for x in sheets)]
            columns = [grid.T.ravel().tolist() for grid in grids]
            counts = [DIGITS] * len(columns)
        else:
            header, columns, counts = [self.axis_label], [self.points], [DIGITS]
            for curve in self.curves:
                header += [self.label(curve) + x for x in ("", " low", " high")][
                    : 1 + len(curve.band)
                ]
                columns += [curve.values, *curve.band]
                counts += [DIGITS, *(_BAND_DIGITS for _ in curve.band)]
        writer.writerow(map(_text_cell, header))
        cells = (
            map(_number_cell, x, counts_of(x, count, in_time=self.axis == ("t",)))
            for x, count in zip(columns, counts, strict=True)
        )
        writer.writerows(zip(*cells, strict=True))
        return text.getvalue()


def runnable(model: BaseModel, study: Study) -> bool:
    """Whether every parameter has a number in this study, and every clock a law."""
    return not _reasons(model, study)


def left_out(model: BaseModel) -> list[Fault]:
    """A warning for each study that cannot be run."""
    return [
        model.fault(f"the study `{study.name}` is left out, since {reasons[0]}", study.line)
        for study in model.studies
        if (reasons := _reasons(model, study))
    ]


def run(solution: Solution, study: Study) -> StudyResult:
    """Every curve of the study, each from one call on the whole axis."""
    model = solution.model
    solutions = {model.name: solution} | {k: solve(x) for k, x in study.against.items()}
    varying = {*study.set, *study.curves, *study.over}
    modules = {}
    for label, each in solutions.items():
        require_numbers(each.model, _given(model, study))
        modules[label] = functions_over(each, study.of, varying)
    shared = {**agreed(sides(model, study)), **study.set}
    curves: list[Curve] = []
    try:
        for name, varied in product(study.of, study.over):
            function = find_function(model, name)
            own, *rivals = (
                list(_curves(each, study, function, modules[label], varied, shared))
                for label, each in solutions.items()
            )
            curves += _compared(list(solutions), [own, *rivals]) if rivals else own
    except ModelError:
        raise
    except ValueError as error:
        message = f"the study `{study.name}` cannot be run: {str(error).rstrip('.')}."
        remedy = "Change its `over`, `curves` or `set`."
        raise ModelError(model.fault(f"{message} {remedy}", study.line)) from error
    return StudyResult(study, study.over, tuple(map(float, study.points)), tuple(curves))


def sides(model: BaseModel, study: Study) -> dict[str, BaseModel]:
    """The model and its rivals in this study, by their labels."""
    return {model.name: model, **study.against}


def _reasons(model: BaseModel, study: Study) -> list[str]:
    return [
        f"in the rival `{label}` " * (each is not model) + reason
        for label, each in sides(model, study).items()
        for reason in lacking(each, _given(model, study))
    ]


def _given(model: BaseModel, study: Study) -> set[str]:
    """The parameters to which the study itself, or one of its models, gives values."""
    # Where parameters vary one at a time, each needs a value of its own as well.
    along = study.over if len(study.over) == 1 else ()
    return {*study.set, *study.curves, *along, *agreed(sides(model, study))}


def _curves(
    solution: Solution,
    study: Study,
    function: Function,
    module: ModuleType,
    varied: str,
    shared: Mapping[str, Expr],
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
    sizes = {*study.set, *study.curves, *study.over} & model.sizes.keys()
    taken = {*sizes, *(p.name for p in model.parameters), function.variable}

    def rows(values: Mapping[str, Any]) -> NDArray:
        if function.variable and function.variable not in values:
            raise ValueError(f"`{function.name}` needs a value of `{function.variable}`")
        given = {name: value for name, value in values.items() if name in taken}
        result = getattr(module, function.name)(**keywords(given))
        keys = [python_name(by) if by else state for by, state in picks]
        picked = [result if key is None else result[key] for key in keys]
        shape = np.shape(values[varied])
        return np.array([np.broadcast_to(np.real(row), shape) for row in picked], dtype=float)

    def row_at(fixed: Mapping[str, float], index: int, x: NDArray) -> NDArray:
        return rows({**fixed, varied: x})[index]

    own = {p.name: p.value for p in model.parameters if p.value is not None}
    own |= {name: value for name, value in shared.items() if name in taken}
    family = [dict(zip(study.curves, row, strict=True)) for row in product(*study.curves.values())]
    fixed = [{name: float(x) for name, x in {**own, **settings}.items()} for settings in family]
    points = np.array(study.points, float)
    tables = [_without_noise(rows, {**x, varied: points}, varied, sizes) for x in fixed if picks]
    bands: list[Any] = [np.empty((0, len(picks)))] * len(fixed)
    if study.band:
        from derive.analysis.uncertainty import Fit  # few models have records

        fit = Fit(model, study.band, held={*model.estimated} - {*model.filled})
        for name in fit.differing(model):
            cause = f"`{name}` is not at its estimate, so the band of `{study.name}` leaves it out."
            warnings.warn(cause, RuntimeWarning, stacklevel=2)
        bands = [fit.band(function, rows, {**x, varied: points}) for x in fixed]
    clocked = function.transient and not all(x.law.is_exponential for x in model.clocks)
    noise = 1e-6 if solution.in_numbers_only(function) else 1e-9 if clocked else 1e-12
    repeats = function.form == "at" and not function.until_failure
    jumps = repeats and any(clock.law.is_fixed for clock in model.clocks)
    for table in tables if clocked else ():
        # Near 1 a table shows every digit after the nines, and the last are the inversion's error.
        near = np.abs(table - 1) < 100 * noise
        table[near] = table[near].round(2 - round(math.log10(noise)))
    for index, (by, state) in enumerate(picks):
        for settings, values, table, band in zip(family, fixed, tables, bands, strict=True):
            at = None if is_whole(model, varied) else partial(row_at, values, index)
            row = tuple(table[index].tolist())
            limits = tuple(map(tuple, band[:, index].tolist()))
            curve = Curve(function, varied, row, by, state, settings, noise=noise, at=at)
            yield replace(curve, band=limits, jumps=jumps)


def _compared(labels: list[str], families: list[list[Curve]]) -> Iterator[Curve]:
    """The curves of each model, and then those of the first less those of each other."""
    for label, family in zip(labels, families, strict=True):
        yield from (replace(curve, model=label) for curve in family)
    for label, family in zip(labels[1:], families[1:], strict=True):
        for own, rival in zip(families[0], family, strict=True):
            noise = max(own.noise, rival.noise)
            values = tuple(map(partial(_difference, noise), own.values, rival.values))
            at = partial(_less, noise, own.at, rival.at) if own.at and rival.at else None
            yield replace(own, values=values, model=labels[0], minus=label, noise=noise, at=at)


def _less(noise: float, first: Along, second: Along, x: NDArray) -> NDArray:
    return np.array([*map(partial(_difference, noise), first(x).tolist(), second(x).tolist())])


def _difference(noise: float, a: float, b: float) -> float:
    """a - b, without the digits that are only the noise of the two."""
    doubt = noise * max(abs(a), abs(b))
    return round(a - b, -math.ceil(math.log10(doubt))) + 0.0 if 0 < doubt < math.inf else a - b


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
