"""How far the records leave the parameters, and so the results, in doubt.

A result's standard error comes from its gradient (the delta method). Its interval is taken in the
logarithm or the logit that stretches its range over the whole line.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import astuple, dataclass
from functools import cached_property
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
from mpmath import iv
from sympy import Expr, Symbol, exp, log

from derive.analysis.calls import gradient_name, keywords
from derive.estimate.bounds import Bounds, EachBounds
from derive.estimate.maximum import maxima, with_estimates
from derive.formula.transforms import Mean
from derive.model import measures
from derive.model.base import BaseModel, python_name
from derive.model.functions import Function
from derive.model.graph import LargeChain, Model
from derive.model.kinds import BUILT_IN
from derive.solution import Solution

if TYPE_CHECKING:
    from derive.estimate.posterior import Posterior, Summary

Values = Mapping[str, Any]  # by the model's names
_STEP = 0.002  # of a difference, in standard errors


@dataclass(frozen=True)
class Estimate:
    value: Any
    error: Any  # the standard error, or NaN where there is none
    low: Any
    high: Any


def digits_for(value: float, low: float, high: float) -> int:
    """Enough digits to tell an estimate from its limits, as an availability near 1 needs."""
    gaps = (abs(float(x) - float(value)) for x in (low, high))
    value, gap = float(value), min((x for x in gaps if x > 0), default=math.inf)
    extra = math.log10(abs(value) / gap) if 1 < abs(value) / gap < math.inf else 0
    return min(4 + int(extra), 16)


class Fit:
    """A model's estimates, with intervals at a `level`. Parameters that are `held` have none."""

    def __init__(self, model: BaseModel, level: float = 0.95, held: Collection[str] = ()) -> None:
        self.level = level
        self.maxima = maxima(model, {*model.estimated} - {*held})
        self.model = with_estimates(model, self.maxima)
        self.values: dict[str, float] = {}
        self.bounds: dict[str, Bounds] = {}
        self._axes: list[dict[str, float]] = []  # independent moves of one standard error
        self._far: dict[str, dict[str, float]] = {}  # for an estimate on an edge, its bound
        for maximum in self.maxima:
            names = [x.name for x in maximum.likelihood.symbols]
            self.values.update(zip(names, maximum.values.tolist(), strict=True))
            self.bounds.update(zip(names, maximum.likelihood.bounds, strict=True))
            self._axes += [dict(zip(names, x, strict=True)) for x in maximum.spread.T if x.any()]
            # The likelihood falls to 1 - level. For a rate with no event, that bound is exact.
            for index in maximum.edges:
                far = maximum.off_edge(index, -math.log1p(-level)).tolist()
                self._far[names[index]] = dict(zip(names, far, strict=True))

    @property
    def on_edge(self) -> list[str]:
        return list(self._far)

    def differing(self, model: BaseModel) -> dict[str, float]:
        """The model's own values, where they are not the estimates."""
        own = {p.name: float(p.value or 0) for p in model.parameters if p.name in self.values}
        return {x: y for x, y in own.items() if not math.isclose(y, self.values[x], rel_tol=1e-7)}

    @cached_property
    def parameters(self) -> dict[str, Estimate]:
        found = {}
        for name in (x for x in self.model.estimated if x in self.values):
            around = self.around(lambda x, n=name: x[n], self.bounds[name])  # type: ignore[misc]
            value, error, low, high = map(float, astuple(around))
            ends = (low, high) if low < high else (math.nan, math.nan)
            found[name] = Estimate(value, error or math.nan, *ends)
        return found

    def around(
        self,
        function: Callable[[Values], Any],
        bounds: Bounds | EachBounds,
        gradient: Callable[[Values], Values] | None = None,
    ) -> Estimate:
        """The interval of any function of the estimates. With no `gradient`, by differences.

        No gradient serves for an estimate on an edge, so the interval is widened to hold those
        that are found with it at its bound. What it moves has no standard error.
        """
        points = [self.values, *({**self.values, **far} for far in self._far.values())]
        if len(self._far) > 1:
            points.append(self.values | {name: far[name] for name, far in self._far.items()})
        found = [self._wald(function, bounds, gradient, point) for point in points]
        unmoved = np.all([x.value == found[0].value for x in found], axis=0)
        error = np.where(unmoved, found[0].error, np.nan)
        low, high = np.fmin.reduce([x.low for x in found]), np.fmax.reduce([x.high for x in found])
        return Estimate(found[0].value, error, low, high)

    def _wald(
        self,
        function: Callable[[Values], Any],
        bounds: Bounds | EachBounds,
        gradient: Callable[[Values], Values] | None,
        point: Values,
    ) -> Estimate:
        value = np.asarray(function(point), float)
        slopes = gradient(point) if gradient and self._axes else None

        def moved(axis: Values, step: float) -> np.ndarray:
            changes = {x: point[x] + step * size for x, size in axis.items()}
            return np.asarray(function({**point, **changes}), float)

        variance = np.zeros(value.shape)
        for axis in self._axes:
            ends = [] if slopes else [moved(axis, _STEP), moved(axis, -_STEP)]
            with np.errstate(all="ignore"):
                if slopes:
                    variance += sum(slopes[python_name(x)] * y for x, y in axis.items() if y) ** 2
                else:
                    variance += ((ends[0] - ends[1]) / (2 * _STEP)) ** 2
        error = np.sqrt(variance)
        return Estimate(value, error, *bounds.interval(value, error, self.level))

    def result(
        self, module: ModuleType, function: Function, time: float | None = None
    ) -> dict[str, Estimate]:
        """A generated function's estimate by its name, or that of each entry of its dict."""
        given = [time] if function.variable else []

        def call(name: str) -> Callable[[Values], Any]:
            return lambda values: getattr(module, name)(*given, **keywords(values))

        own, bounds = call(function.name), self.range_of(function, time)
        if not function.keyed:
            slope = gradient_name(function)
            return {
                function.name: self.around(
                    own, bounds, call(slope) if hasattr(module, slope) else None
                )
            }
        table = astuple(self.around(lambda values: [*own(values).values()], bounds))
        names = (f"{function.name}[{key}]" for key in own(self.values))
        return dict(zip(names, map(Estimate, *table), strict=True))

    def band(self, function: Function, rows: Callable[[Values], Any], at: Values) -> np.ndarray:
        """The lower and upper limits of a study's curves. What the study sets is not in doubt."""
        free = [x for x, value in self.values.items() if np.shape(at[x]) == () and at[x] == value]
        # A total over (0, t] has the range of its mean, which is the same for every t.
        span = np.maximum(at["t"], 1e-300) if function.form == "until" else 1
        time = 1 if function.form == "until" else None

        def range_at(part: slice) -> Bounds:
            own = {
                x: np.ravel(y)[part] if np.ndim(y) else y for x, y in at.items() if x not in free
            }
            return self.range_of(
                function, time, {x: Bounds(np.min(y), np.max(y)) for x, y in own.items()}
            )

        # A range may move along the axis, as that of a profit does with the revenue.
        bounds: Bounds | EachBounds = range_at(slice(None))
        if not bounds == range_at(slice(1)) == range_at(slice(-1, None)):
            bounds = EachBounds(
                [range_at(slice(i, i + 1)) for i in range(max(map(np.size, at.values())))]
            )
        found = self.around(
            lambda values: rows({**at, **{x: values[x] for x in free}}) / span, bounds
        )
        return np.array([found.low, found.high]) * span

    def range_of(
        self, function: Function, time: float | None, given: Mapping[str, Bounds] | None = None
    ) -> Bounds:
        """Bounds that the result can never pass, by interval arithmetic on its expression.

        `given` has the ranges of parameters that do not keep the model's values.
        """
        model, kind = self.model, function.kind
        if function.gradient or not isinstance(model, Model):
            return Bounds()
        if function.form == "laplace":  # it is a weighted mean over time, divided by s
            usual = self.range_of(Function(kind, "at"), None, given)
            return Bounds(usual.low / time, usual.high / time) if time and time > 0 else Bounds()
        if kind.source != "terms":
            return Bounds(0, 1 if function.by_state or function.form == "at" else math.inf)
        known = {x: Bounds(float(y), float(y)) for x, y in model.values().items()}
        known |= {Symbol(name): x for name, x in {**self.bounds, **(given or {})}.items()}
        if model.sizes.keys() & (given or {}) and kind not in BUILT_IN:
            return Bounds()  # each size has an expression of its own
        known |= dict.fromkeys(measures.of_life(model), Bounds(0))
        expr = model.in_parameters(measures.in_terms(model)[kind.name])
        for symbol, term in measures.terms(model).items():
            known[symbol] = Bounds(0, 1 if term.kind == "fraction" else math.inf)
            if term.amount is not None and term.kind != "fraction" and model.rules:
                amounts = model.rules.values(term.amount).astype(float)
                span = Bounds(amounts.min(), amounts.max())
                known[symbol] = (
                    span if term.kind == "average" else Bounds(0 if span.low >= 0 else -math.inf)
                )
        spans = {"until": time, "before_failure": [0, math.inf]}
        try:
            found = _enclosed(expr, known) * iv.mpf(spans.get(function.form, 1))
            return Bounds(float(found.a), float(found.b))
        except (ArithmeticError, KeyError, TypeError, ValueError):
            return Bounds()


def _enclosed(expr: Expr, known: Mapping[Symbol, Bounds]) -> Any:
    if expr.is_number or expr.is_Symbol or isinstance(expr, Mean):
        return iv.mpf(
            float(expr) if expr.is_number else known[expr] if expr.is_Symbol else Bounds(0)
        )
    parts = [_enclosed(x, known) for x in expr.args]
    if expr.is_Add or expr.is_Mul or expr.is_Pow:
        return (
            sum(parts) if expr.is_Add else math.prod(parts) if expr.is_Mul else parts[0] ** parts[1]
        )
    return {exp: iv.exp, log: iv.log}[expr.func](*parts)


def module_for(solution: Solution, wanted: Collection[Function]) -> ModuleType:
    """A module with these functions, and the gradients that they have."""
    smooth = (x for x in wanted if not x.keyed and x.form != "laplace")
    return solution.functions_for([*(x.name for x in wanted), *map(gradient_name, smooth)])


def posterior_of(fit: Fit, seed: int) -> Posterior | None:
    if not fit.model.priors:
        return None
    from derive.estimate.posterior import posterior  # `scipy.stats` is slow to import

    return posterior(fit.maxima, seed)


def posterior_result(
    solution: Solution,
    module: ModuleType,
    draws: Posterior,
    function: Function,
    level: float,
    time: float | None = None,
) -> dict[str, Summary]:
    """As `Fit.result`, from the function's value at each draw, or at fewer where it is costly."""
    from derive.estimate.posterior import summary

    costly = function.transient and solution.model.clocks or isinstance(solution.model, LargeChain)
    count = 32 if costly or solution.overlaps(function) else None
    weights = draws.weights[:, :count]
    kept = weights > 1e-9 * weights.max()  # the others are too far out to matter, or to compute
    weights = weights * kept
    given = keywords({name: x[:, :count][kept] for name, x in draws.values.items()})
    values = getattr(module, function.name)(*([time] if function.variable else []), **given)
    found = {}
    for key, own in values.items() if function.keyed else [(None, values)]:
        name, table = function.name + f"[{key}]" * function.keyed, np.zeros(weights.shape)
        table[kept] = own
        found[name] = summary(table, weights, level)
        sizes = np.abs(table * weights)
        if sizes.max() > max(0.02, 20 / sizes.size) * sizes.sum():
            message = f"the posterior mean of `{name}` rests on a few draws, and may be infinite."
            warnings.warn(f"{message} Go by its interval.", RuntimeWarning, stacklevel=2)
    return found
