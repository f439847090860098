"""Values of formulas in mpmath, with each integral done once for all the formulas that have it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from mpmath import mp
from sympy import Basic, Expr, Float, Integral, Symbol

from derive.algebra.evaluate import value
from derive.algebra.formula import Formula
from derive.algebra.interpret import Interpreter

WORKING_DIGITS = 17  # of an integral


class _Remembering(Interpreter):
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

    def value(self, formula: Formula, values: Mapping[Symbol, Expr], like: Any = None) -> Any:
        """To 15 digits, where the formula has no integral.

        Integrals have a fixed precision. So if the result is not `like` what was expected, it is
        computed again with as many digits as its cancellations need.
        """
        if has_integrals(formula):
            try:
                with mp.workdps(40):
                    known = {x: self._interpreter.value(y, {}) for x, y in values.items()}
                    for name, part in formula.where.items():
                        known[name] = self._interpreter.value(part, known)
                    found = self._interpreter.value(formula.expr, known)
                if mp.isfinite(found) and (like is None or abs(found - like) <= 1e-9 * abs(found)):
                    return found
            except ZeroDivisionError:
                pass
        return value(formula, values, 15)


def has_integrals(formula: Formula) -> bool:
    return any(part.has(Integral) for part in (formula.expr, *formula.where.values()))
