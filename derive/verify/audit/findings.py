"""What an audit finds, and the subject that it is made on."""

from __future__ import annotations

import cmath
import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import Any, Literal

from sympy import Expr, Rational

from derive.errors import ModelError, NoFormula
from derive.formula.formula import Formula
from derive.formula.numbers import put_in
from derive.model.base import python_name
from derive.model.functions import Function, find_function, functions
from derive.model.graph import Model
from derive.model.measures import Reward, rewards, with_means
from derive.solution import Solution
from derive.verify.audit import points
from derive.verify.audit.points import Point, text
from derive.verify.audit.reference import Reference
from derive.verify.simulation.results import jumps

Verdict = Literal["agrees", "differs", "too wide", "not checked"]

SMALL = 40  # states; a larger model has only its long-run formulas derived


@dataclass(frozen=True)
class Finding:
    what: str
    verdict: Verdict
    ours: str = ""
    theirs: str = ""  # the reference; or, where nothing was checked, the reason


@dataclass(frozen=True)
class Topic:
    """The findings of one kind of check, under a title."""

    title: str
    findings: tuple[Finding, ...]
    sides: tuple[str, str] = ("", "")  # what `ours` and `theirs` are
    headlines: tuple[str, ...] = ()  # the findings that are worth showing when they agree


class NoValue(Exception):
    """One side of a comparison could not be had. The message says why."""


class Subject:
    """A solution whose clocks all have laws, with its formulas and its code as plain calls."""

    def __init__(self, solution: Solution) -> None:
        self.solution, self.model = solution, solution.model
        self._reference = Reference()
        self.small = len(self.model.states) <= SMALL
        self.functions = {
            name: function
            for name, function in functions(self.model).items()
            if self.small or function.form == "long_run" and not function.gradient
            if not (function.transient and jumps(self.graph, function))
        }

    @property
    def graph(self) -> Model:
        """The model, for the checks that only a graph model gets."""
        assert isinstance(self.model, Model)
        return self.model

    @cached_property
    def module(self) -> ModuleType:
        if self.small:
            return self.solution.functions
        return self.solution.functions_for(self.functions)

    def numeric(self, name: str) -> bool:
        """Whether clocks overlap so that this function has no formula behind it."""
        return self.solution.in_numbers_only(find_function(self.model, name))

    def tolerance(self, name: str, usual: float) -> float:
        """The `usual` tolerance, or the stated accuracy of a numeric function if that is less."""
        stated = 1e-5 if find_function(self.model, name).transient else 1e-6
        return max(usual, stated * self.numeric(name))

    def code(self, name: str, point: Point, x: Any = None, laws: Mapping | None = None) -> Any:
        """What the generated function gives. A value that comes with a warning is no value."""
        function, first = getattr(self.module, name), [] if x is None else [x]
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            try:
                return function(*first, **points.keywords(point), **(laws or {}))
            except (ValueError, RuntimeWarning) as error:
                raise NoValue(str(error).rstrip(".")) from None

    def exact(self, formula: Formula, point: Point, like: Any = None) -> Any:
        """The formula's value. The point holds `t` or `s` too, where it needs one."""
        return self._reference.value(formula, points.symbols(point), like)

    def floor(self, function: Function, point: Point) -> float:
        """The size of what cancels in a measure, and so of the error that it may have near 0."""
        if function.kind.source != "terms" or not (reward := self._rewards.get(function.measure)):
            return 0.0
        values = points.at(self.model, point).values()
        amounts = {term: float(put_in(x, values)) for term, x in reward.coefficients.items()}
        parts = [x for term, x in amounts.items() if term.kind != "fraction"]
        for state in self.model.states:
            earned = (x for term, x in amounts.items() if state.name in term.states)
            parts.append(math.fsum([*earned, float(put_in(reward.constant, values))]))
        return 1e-3 * max(map(abs, parts)) if min(parts) < 0 < max(parts) else 0.0

    @cached_property
    def _rewards(self) -> Mapping[str, Reward]:
        return rewards(with_means(self.graph))


def close(ours: Any, theirs: Any, tolerance: float, floor: float = 0.0) -> bool:
    """Relative agreement. `floor` is the least size that the tolerance is taken of."""
    ours, theirs = complex(ours), complex(theirs)
    if not (cmath.isfinite(ours) and cmath.isfinite(theirs)):
        return ours == theirs or cmath.isnan(ours) and cmath.isnan(theirs)
    return abs(ours - theirs) <= tolerance * max(abs(theirs), floor) + 1e-290


def compared(what: str, ours: Any, theirs: Any, tolerance: float, floor: float = 0.0) -> Finding:
    verdict: Verdict = "agrees" if close(ours, theirs, tolerance, floor) else "differs"
    return Finding(what, verdict, text(ours), text(theirs))


def unchecked(what: str, reason: str | Exception) -> Finding:
    if isinstance(reason, ModelError):
        reason = reason.faults[0].message
    return Finding(what, "not checked", "", str(reason))


def worst(what: str, findings: Iterable[Finding]) -> Finding:
    """One finding for many: the first that differs, or else their agreement.

    Where `findings` is a generator that cannot get a value, the finding says why.
    """
    overall = unchecked(what, "it has no value")
    try:
        for finding in findings:
            if finding.verdict == "differs":
                return finding
            overall = Finding(what, "agrees")
    except (NoValue, NoFormula) as error:
        return unchecked(what, error)
    return overall


def by_key(result: Any) -> Mapping[str, Any]:
    """A result as a dict by the suffix of its label: `[S0]` for a state, or nothing."""
    return {f"[{k}]": x for k, x in result.items()} if isinstance(result, dict) else {"": result}


def direction_of(point: Point, gradient: Mapping[str, Any]) -> dict[str, Expr]:
    """A change in every parameter at once, in proportion to it, but by no two alike."""
    names = [name for name in point if python_name(name) in gradient]
    return {name: point[name] * Rational(20 + 7 * k % 23, 40) for k, name in enumerate(names)}


def along(
    what: str, point: Point, gradient: Mapping[str, Any], slope: Any, size: float, tolerance: float
) -> Finding:
    """Compare the gradient's slope along `direction_of` the point with a reference `slope`."""
    parts = [gradient[python_name(k)] * float(x) for k, x in direction_of(point, gradient).items()]
    what = f"{what} along all parameters, at {points.described(point)}"
    return compared(what, sum(parts), slope, tolerance, size + sum(map(abs, parts)))
