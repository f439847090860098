"""The operations that rules add to arithmetic, as SymPy functions. A condition is 1 or 0.

Each has an exact value on numbers, and a twin in `runtime/rules/operations.py` for arrays.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from sympy import Add, Expr, Function, Integer, Max, Min, Mul, Pow, S, exp, floor, log

from derive.runtime.rules import operations
from derive.runtime.rules.explore import Quantity


class Operation(Function):
    twin: ClassVar[Callable[..., Any]]
    exact: ClassVar[Callable[..., Any]]
    spelling: ClassVar[str]  # the name of a function, or a sign with a space on each side

    @classmethod
    def eval(cls, *arguments: Expr) -> Expr | None:
        if not all(x.is_number for x in arguments):
            return None
        value = cls.exact(*arguments)
        return value if isinstance(value, Expr) else Integer(bool(value))

    def _sympystr(self, printer: Any) -> str:
        texts = [printer.doprint(x) for x in self.args]
        if self.spelling.startswith(" "):
            return f"({self.spelling.join(texts)})"
        return f"{self.spelling}({', '.join(texts)})"


class Test(Operation):
    """An operation that is true or false."""


class Comparison(Test):
    pass


class Equal(Comparison):
    spelling, twin, exact = " == ", operations.equal, lambda a, b: (a - b).is_zero


class Unequal(Comparison):
    spelling, twin, exact = " != ", operations.unequal, lambda a, b: not (a - b).is_zero


class Less(Comparison):
    spelling, twin, exact = " < ", operations.less, lambda a, b: a < b


class AtMost(Comparison):
    spelling, twin, exact = " <= ", operations.at_most, lambda a, b: a <= b


class AllOf(Test):
    spelling, twin, exact = " and ", operations.all_of, lambda *tests: all(tests)

    @classmethod
    def eval(cls, *arguments: Expr) -> Expr | None:
        return S.Zero if 0 in arguments else super().eval(*arguments)


class AnyOf(Test):
    spelling, twin, exact = " or ", operations.any_of, lambda *tests: any(tests)


class If(Operation):
    spelling, twin = "if", operations.either

    @classmethod
    def eval(cls, *arguments: Expr) -> Expr | None:
        test, a, b = arguments
        return (a if test else b) if test.is_number else None


class Least(Operation):
    spelling, twin, exact = "min", operations.least, lambda *numbers: min(numbers)


class Most(Operation):
    spelling, twin, exact = "max", operations.most, lambda *numbers: max(numbers)


class Floor(Operation):
    spelling, twin, exact = "floor", operations.rounded_down, lambda x: floor(x)


class Gap(Operation):
    """A difference in floats, which is 0 where only rounding would be left."""

    spelling, twin, exact = " - ", operations.gap, lambda a, b: a - b


def truth(expr: Expr) -> Expr:
    """1 where the expression is not 0, and 0 elsewhere."""
    return expr if isinstance(expr, Test) else Unequal(expr, 0)


def negation(expr: Expr) -> Expr:
    return Equal(expr, 0)


def for_floats(expr: Expr) -> Expr:
    """The same expression, safe from rounding where it compares or subtracts fractions."""
    if not expr.args:
        return expr
    if not _is_whole(expr) and (expr.is_Add or isinstance(expr, Comparison)):
        terms = Add.make_args(expr if expr.is_Add else expr.args[0] - expr.args[1])
        plus = [for_floats(x) for x in terms if not x.could_extract_minus_sign()]
        minus = [for_floats(-x) for x in terms if x.could_extract_minus_sign()]
        total = Gap(Add(*plus), Add(*minus)) if plus and minus else Add(*plus) - Add(*minus)
        return total if expr.is_Add else expr.func(total, 0)
    return expr.func(*map(for_floats, expr.args))


def _is_whole(expr: Expr) -> bool:
    """Whether floats hold each step exactly, given whole numbers for the names."""
    if isinstance(expr, Pow):
        return bool(expr.exp.is_Integer and expr.exp > 0 and _is_whole(expr.base))
    if isinstance(expr, exp | log):
        return False
    return all(map(_is_whole, expr.args)) if expr.args else expr.is_Symbol or expr.is_Integer


def on_arrays(expr: Expr) -> Quantity:
    """The function that gives an expression in variables and tags for many states at once."""
    return _compiled(for_floats(expr))


def _compiled(expr: Expr) -> Quantity:
    if expr.is_number:
        number = np.float64(expr)
        return lambda states: number
    if expr.is_Symbol:
        return lambda states: states[expr.name]
    parts = [_compiled(x) for x in expr.args]
    apply = _ARITHMETIC.get(type(expr)) or type(expr).twin
    return lambda states: apply(*(part(states) for part in parts))


_ARITHMETIC: dict[type, Callable[..., Any]] = {
    Add: lambda first, *others: sum(others, first),
    Mul: lambda first, *others: math.prod(others, start=first),
    Pow: np.power,
    exp: np.exp,
    log: np.log,
}


def in_sympy(expr: Expr) -> Expr:
    """With its variables put in, what is left of a `min` or `max` is one of parameters."""
    return expr.replace(Least, Min).replace(Most, Max) if expr.has(Least, Most) else expr
