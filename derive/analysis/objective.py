"""A generated function of the parameters that vary, with NaN where they are not valid."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from derive.analysis.calls import differentiable, gradient_name, keywords, require_numbers
from derive.analysis.sizes import functions_over
from derive.errors import ModelError, suggestion
from derive.laws.base import ranges
from derive.model.base import BaseModel, python_name
from derive.model.functions import Function, find_function, functions
from derive.solution import Solution

_STEP = 2e-4  # the step of a difference quotient, relative to the argument
SPARSE = 16  # the size of a scan where clocks overlap, and values cost milliseconds each


@dataclass(frozen=True)
class Span:
    """The range over which one argument is searched."""

    name: str
    low: float
    high: float
    whole: bool = False  # only whole numbers count: the years of a table, an Erlang shape
    decades: int = 12  # how far below its far end a range that reaches 0 is scanned


class Sample(NamedTuple):
    """A function at many points."""

    values: NDArray
    slopes: NDArray  # a row for each argument that varies, or a flat array from a `Slice`
    noise: NDArray  # how far rounding may have moved each value


class Slice(Protocol):
    """A function of one argument. With `slopes=False`, only the values are worked out."""

    def __call__(self, x: NDArray, slopes: bool = True) -> Sample: ...


@dataclass(frozen=True)
class Objective:
    """A generated function of the arguments in `names`, with every other argument fixed.

    An array of `points` has a row for each of those names, and a column for each point.
    """

    model: BaseModel
    function: Function
    names: tuple[str, ...]  # the arguments that vary
    fixed: Mapping[str, float]
    module: ModuleType
    overlaps: bool = False  # whether the function depends on clocks that overlap
    numeric: bool = False  # whether it has no formula for that reason, and so fewer digits

    @property
    def scan_size(self) -> int:
        """How many points a scan can afford. It depends on the model alone, never on a timer."""
        if self.function.kind.source == "costs":
            return 1024 if self.function.variable else 256
        if self.overlaps and self.names != ("t",):
            return SPARSE
        in_time = self.function.transient
        clocks = _has_ages(self.model)
        size = (64 if clocks else 512) if in_time else (2048 if clocks else 8192)
        if in_time and self.names == ("t",):
            size *= 4
        return max(32, size // max(1, len(self.model.transitions) // 50))

    @property
    def _is_costly(self) -> bool:
        """Whether values may take long, as in time with a clock far quicker than the mission."""
        return self.function.transient and _has_ages(self.model)

    @property
    def rounding(self) -> float:
        """The share of a value that may be noise."""
        if self.numeric:
            return 1e-6 if self.function.transient else 1e-8
        return 1e-10 if self._is_costly or self.overlaps else 4e-15

    def fitted(self, span: Span) -> Span:
        """The range, in whole numbers where only those make sense, and within a table's years."""
        if not (math.isfinite(span.low) and math.isfinite(span.high) and span.low < span.high):
            message = f"the range of `{span.name}` needs two finite ends, the lower one first."
            raise ModelError(self.model.fault(message))
        if not is_whole(self.model, span.name):
            for least in (x.least for x in _ranges(self.model, span.name) if x.least):
                span = replace(span, low=least) if span.low < least < span.high else span
            decades = 3 if self._is_costly else 6 if self.overlaps else span.decades
            return span if span.name == "t" else replace(span, decades=decades)
        last = self.model.years if span.name == "t" else None
        first = -math.inf if span.name in self.model.sizes else 1
        low, high = max(math.ceil(span.low), first), min(math.floor(span.high), last or math.inf)
        if low > high:
            allowed = f" from 1 to {last}" if last else " of 1 or more" * (first == 1)
            message = f"`{span.name}` is a whole number{allowed}. Give a range that holds one."
            raise ModelError(self.model.fault(message))
        return Span(span.name, float(low), float(high), whole=True)

    def refusal(self, spans: Sequence[Span]) -> ModelError:
        """The error that says why no point of the ranges has a value."""
        try:
            self.value([span.low if span.whole else (span.low + span.high) / 2 for span in spans])
        except ModelError as error:
            return error
        message = f"`{self.function.name}` is undefined over the whole range. Choose other values."
        return ModelError(self.model.fault(message))

    def value(self, point: Sequence[float] | NDArray) -> float:
        """The value at one point, with the function's warnings; a ModelError if it is refused."""
        try:
            return float(np.real(self._call(self.function.name, [float(x) for x in point])))
        except ValueError as error:
            message = f"`{self.function.name}` has no value there: {str(error).rstrip('.')}."
            raise ModelError(self.model.fault(f"{message} Choose other values.")) from error

    def values(self, points: NDArray) -> NDArray:
        """The value at each point, and NaN where the model refuses it. It gives no warnings."""
        values = np.full(points.shape[1], np.nan)
        allowed, name = self._allowed(points), self.function.name
        values[allowed] = _where_valid(lambda x: [self._call(name, x)], points[:, allowed], 1)[0]
        return values

    def sample(self, points: NDArray, by: Sequence[int] | None = None) -> Sample:
        """The values, and the slopes by the names at the positions `by`, or else by all."""
        values = self.values(points)
        name = gradient_name(self.function)
        keys = [p.name for p in self.model.parameters] if hasattr(self.module, name) else []
        if self.numeric or self._is_costly and self.names == ("t",):
            keys = []

        def gradient(part: NDArray) -> list[Any]:
            slopes = self._call(name, part)
            return [slopes.get(python_name(key), np.nan) for key in keys]

        table = np.full((len(keys), values.size), np.nan)
        valid = ~np.isnan(values)
        if keys and valid.any():
            table[:, valid] = _where_valid(gradient, points[:, valid], len(keys))
        slopes = dict(zip(keys, table, strict=True))
        arguments = {**self.fixed, **dict(zip(self.names, points, strict=True))}
        with np.errstate(all="ignore"):
            # The terms of a difference show in p dF/dp, even where they cancel in F.
            terms = [values, *(arguments[key] * slopes[key] for key in keys)]
            size = _finite_size(np.array(terms)).sum(axis=0)
        rows = [
            slopes[self.names[i]] if self.names[i] in slopes else self._quotient(points, i)
            for i in (range(len(self.names)) if by is None else by)
        ]
        return Sample(values, np.array(rows), self.rounding * size)

    def line(self, point: NDArray, index: int, sign: float = 1.0) -> Slice:
        """`sign` times the function along one argument, with the others as in `point`."""

        def along(x: NDArray, slopes: bool = True) -> Sample:
            points = np.repeat(point[:, None], len(x), axis=1)
            points[index] = x
            if not slopes:
                values = self.values(points)
                return Sample(sign * values, np.nan * x, self.rounding * _finite_size(values))
            found = self.sample(points, [index])
            return Sample(sign * found.values, sign * found.slopes[0], found.noise)

        return along

    def _allowed(self, points: NDArray) -> NDArray:
        """Which points meet the model's conditions. Asking is far quicker than being refused."""
        domain = getattr(self.module, "_DOMAIN", None)
        if self.function.until_failure:
            domain = getattr(self.module, "_DOMAIN_UNTIL_FAILURE", domain)
        if domain is None:  # each size has its own
            return np.ones(points.shape[1], bool)
        given = keywords({**self.fixed, **dict(zip(self.names, points, strict=True))})
        allowed = np.ones(points.shape[1], bool) & (given.get("t", 0) >= 0)
        with np.errstate(all="ignore"):
            limits = domain.limits(*(np.asarray(given[name]) for name in domain.names))
        for (relation, _), limit in zip(domain.rules, limits, strict=True):
            holds = limit > 0 if relation == ">" else limit >= 0
            allowed &= np.abs(limit) <= 1e-12 if relation == "==" else holds | (not relation)
        return allowed

    def _quotient(self, points: NDArray, index: int) -> NDArray:
        """The slope by a five-point difference, where there is no generated gradient."""
        step = _STEP * np.where(self.numeric & (points[index] == 0), 1, np.abs(points[index]))
        if is_whole(self.model, self.names[index]):
            return np.full(step.shape, np.nan)
        around = np.tile(points, 4)
        around[index] += np.concatenate([-2 * step, -step, step, 2 * step])
        far_left, left, right, far_right = self.values(around).reshape(4, -1)
        with np.errstate(all="ignore"):
            return (8 * (right - left) - (far_right - far_left)) / (12 * step)

    def _call(self, name: str, rows: Sequence[Any] | NDArray) -> Any:
        # An argument that is the same everywhere goes as a number, which is far quicker in time.
        lean = [row[0] if np.ndim(row) and np.all(row == row[0]) else row for row in rows]
        given = {**self.fixed, **dict(zip(self.names, lean, strict=True))}
        return getattr(self.module, name)(**keywords(given))


def objective(solution: Solution, name: str, over: Sequence[str], time: float | None) -> Objective:
    """The function `name` of the arguments `over`. `time` fixes its `t` or `s`."""
    model = solution.model
    function = find_function(model, name)
    if faults := _faults(model, function, over, time):
        raise ModelError(*map(model.fault, faults))
    require_numbers(model, over)
    if fixed_shapes := [
        key for key in over if key not in (*differentiable(solution), *model.sizes, "t", "s")
    ]:
        message = (
            f"`{fixed_shapes[0]}` is a number of phases, which is fixed when the model is solved. "
            "Compare its values with `derive eval --set`."
        )
        raise ModelError(model.fault(message))
    fixed = {
        p.name: float(p.value)
        for p in model.parameters
        if p.value is not None and p.name not in over
    }
    if function.variable and time is not None:
        fixed[function.variable] = time
    names = [n for n in (function.name, gradient_name(function)) if n in functions(model)]
    method = solution.overlaps(function), solution.in_numbers_only(function)
    return Objective(
        model, function, tuple(over), fixed, functions_over(solution, names, over), *method
    )


def narrowed(asked: Span, span: Span) -> tuple[str, ...]:
    """A note for the user, if `fitted` raised the lower end to what a law allows."""
    if span.whole or span.low == asked.low:
        return ()
    return (f"The shape {span.name} was searched from {span.low} on.",)


def _finite_size(values: NDArray) -> NDArray:
    return np.where(np.isfinite(values), np.abs(values), 0)


def _has_ages(model: BaseModel) -> bool:
    """Whether some clock is not exponential, so that its age matters."""
    return any(not c.law.is_exponential for c in model.clocks)


def _ranges(model: BaseModel, name: str) -> list[ranges.Range]:
    """The range of each argument of a law that is just this parameter."""
    arguments = (pair for clock in model.clocks for pair in clock.law.ranged())
    return [allowed for x, allowed in arguments if str(model.in_parameters(x)) == name]


def is_whole(model: BaseModel, name: str) -> bool:
    """Whether only whole numbers make sense for the argument."""
    if name == "t":
        return bool(model.years)
    return name in model.sizes or any(allowed.whole for allowed in _ranges(model, name))


def _faults(
    model: BaseModel, function: Function, over: Sequence[str], time: float | None
) -> list[str]:
    """What is wrong with the request to vary `over` in this function."""
    name, variable = function.name, function.variable
    if function.keyed:
        return [f"`{name}` is a table of values, not one number. Name a measure."]
    arguments = [*model.sizes, *(p.name for p in model.parameters)] + (
        [variable] if variable else []
    )
    faults = []
    for key in dict.fromkeys(over):
        if any(key == definition.name for definition in model.definitions):
            faults.append(f"`{key}` is defined by other parameters. Vary one of those instead.")
        elif key in ("t", "s") and key != variable:
            faults.append(f"`{name}` is not a function of `{key}`. Vary a parameter instead.")
        elif key not in arguments:
            advice = suggestion(key, arguments) or f" There are: {', '.join(arguments) or 'none'}."
            faults.append(f"there is no parameter `{key}`.{advice}")
        elif over.count(key) > 1:
            faults.append(f"`{key}` has more than one range. Give it one.")
    if variable and variable not in over and time is None:
        faults.append(f"`{name}` is a function of `{variable}`. Give its value with `--time`.")
    if time is not None and variable in over:
        faults.append(f"`{variable}` varies, so it cannot be fixed too. Leave out `--time`.")
    if time is not None and not variable:
        faults.append(f"`{name}` does not depend on time. Leave out `--time`.")
    return faults


def _where_valid(call: Callable[[NDArray], Sequence[Any]], points: NDArray, rows: int) -> NDArray:
    """The `rows` results of `call` at each point, and NaN where it fails.

    One point outside the domain fails a whole call, so the points are halved until that one is
    alone.
    """
    table = np.full((rows, points.shape[1]), np.nan)
    count = points.shape[1]
    pending = [(0, count)] if count else []
    if count > 1 and not points[:, 0].all():  # a bound of 0 is the likeliest to be refused
        pending = [(0, 1), (1, count)]
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        while pending:
            start, stop = pending.pop()
            try:
                for row, values in zip(table, call(points[:, start:stop]), strict=True):
                    row[start:stop] = np.real(values)
            except (ValueError, ArithmeticError):
                middle = (start + stop) // 2
                pending += [(start, middle), (middle, stop)] if middle > start else []
    return table
