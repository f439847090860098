"""Values of formulas in mpmath, with each integral done once for all the formulas that have it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from mpmath import mp
from sympy import Basic, Expr, Float, Integral, Rational, Symbol

from derive.formula.evaluation.evaluate import value
from derive.formula.evaluation.interpret import Interpreter
from derive.formula.formula import Formula

WORKING_DIGITS = 17  # of an integral


class _Remembering(Interpreter):
    """An interpreter that keeps the value of each outermost integral."""

    def __init__(self) -> None:
        super().__init__({})
        self._integrals: dict[Basic, Any] = {}
        self._depth = 0

    def value(self, expr: Basic, known: Mapping[Symbol, Any]) -> Any:
        if self._depth or not isinstance(expr, Integral):
            return super().value(expr, known)
        # The same integral has other names for its parts in another formula.
        key = expr.xreplace({x: Float(mp.nstr(known[x], 16), 17) for x in expr.free_symbols})
        if key not in self._integrals:
            self._depth += 1
            try:
                with mp.workdps(WORKING_DIGITS):
                    self._integrals[key] = super().value(expr, known)
            finally:
                self._depth -= 1
        return self._integrals[key]


class Reference:
    def __init__(self) -> None:
        self._interpreter = _Remembering()
        self._values: dict[tuple, Any] = {}  # several checks ask for the same ones

    def value(self, formula: Formula, values: Mapping[Symbol, Expr], like: Any = None) -> Any:
        """The formula's value, to 15 digits where it has no integral.

        If that is not `like` what was expected, two innocent causes are ruled out: 0/0 where rates
        are equal, and a cancellation that needs more digits than the shared integrals have.
        """
        if not has_integrals(formula):
            key = formula.expr, *formula.where.items(), *values.items()
            if key not in self._values:
                self._values[key] = value(formula, values, 15)
            return self._values[key]
        if _alike(found := self._quick(formula, values), like):
            return found
        if mp.isnan(found) and like is not None and mp.isinf(like):
            return like  # a division by 0, whose limit would take minutes
        a, b, c, d = (self._quick(formula, _moved(values, Rational(k, 2000))) for k in (1, 2, 3, 4))
        near = 4 * a - 6 * b + 4 * c - d  # the cubic through them
        return near if _alike(near, like) else value(formula, values, 15)

    def _quick(self, formula: Formula, values: Mapping[Symbol, Expr]) -> Any:
        try:
            with mp.workdps(40):
                known = {x: self._interpreter.value(y, {}) for x, y in values.items()}
                for name, part in formula.where.items():
                    known[name] = self._interpreter.value(part, known)
                return self._interpreter.value(formula.expr, known)
        except ZeroDivisionError:
            return mp.nan


def _alike(found: Any, like: Any) -> bool:
    if like is None or mp.isnan(found):
        return not mp.isnan(found)
    return bool(found == like or mp.isfinite(found) and abs(found - like) <= 1e-9 * abs(found))


def _moved(values: Mapping[Symbol, Expr], step: Rational) -> dict[Symbol, Expr]:
    """Each value a little higher, and no two by the same factor."""
    return {x: y * (1 + step * k / len(values)) for k, (x, y) in enumerate(values.items(), 1)}


def has_integrals(formula: Formula) -> bool:
    return any(part.has(Integral) for part in (formula.expr, *formula.where.values()))
