"""Formulas for a terminal, with the operators of a model file."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

import sympy
from sympy import Expr, Integral, RootSum, S, Symbol

from derive.formula.digits import has_decimals, scientific
from derive.formula.enough_digits import with_enough_digits
from derive.formula.notation import Notation
from derive.formula.occupancy import Occupancy
from derive.formula.operators import OverRoots, over_roots
from derive.formula.order import Order, Power
from derive.formula.program import Program
from derive.formula.transforms import Density, Distribution, Mean, Survival, Transform
from derive.formula.variables import t

_WIDTH = 100
_FUNCTIONS = {"gamma": "Gamma", "Min": "min", "Max": "max", "Abs": "abs", "uppergamma": "Gamma"}
_CONSTANTS = {S.Infinity: "inf", S.ComplexInfinity: "inf", S.Exp1: "exp(1)", S.NaN: "undefined"}


def formula_text(formula: Program, name: str | None = None, width: int = _WIDTH) -> str:
    """The formula, as `name = ...` if a name is given, and then its named parts."""
    writer = _Writer(with_enough_digits(formula._notation, [formula.expr], formula.where))
    lines = [_wrapped(f"{name} = " if name else "", writer.text(formula.expr), width)]
    if formula.where:
        lines.append("where")
        lines += [
            _wrapped(f"  {x} = ", writer.text(expr), width) for x, expr in formula.where.items()
        ]
    return "\n".join(lines)


def expression_text(expr: Expr, notation: Notation | None = None) -> str:
    """An expression on one line."""
    return _Writer(notation or Notation()).text(expr)


def _wrapped(start: str, text: str, width: int) -> str:
    # A sign stays with the term after it, and so leads the next line.
    tied = text.replace("+ ", "+\0").replace("- ", "-\0")
    indent = " " * min(len(start) + 2, 16)
    lines = textwrap.wrap(
        tied, width, initial_indent=start, subsequent_indent=indent, break_long_words=False,
        break_on_hyphens=False,
    )  # fmt: skip
    return "\n".join(lines).replace("\0", " ")


class _Writer:
    def __init__(self, notation: Notation) -> None:
        self._notation = notation
        self._order = Order(notation)

    def text(self, expr: Expr) -> str:
        expr = sympy.sympify(expr, strict=True)
        return self._sum(expr, has_decimals(expr))

    def _sum(self, expr: Expr, decimals: bool) -> str:
        if not isinstance(expr, Expr) or expr is S.NaN:
            return self._base(expr, decimals)
        text = ""
        for term in self._order.terms(expr, decimals):
            text += (" - " if term.negative else " + ") if text else "-" * term.negative
            text += self._factors(term.above, decimals)
            if term.below:
                below = self._factors(term.below, decimals)
                text += f"/({below})" if len(term.below) > 1 else f"/{below}"
        return text

    def _factors(self, powers: Sequence[Power], decimals: bool) -> str:
        return "*".join(self._power(base, power, decimals) for base, power in powers)

    def _power(self, base: Expr, power: Expr, decimals: bool) -> str:
        if power == S.Half:
            return f"sqrt({self._sum(base, decimals)})"
        text = self._base(base, decimals)
        return text if power == 1 else f"{text}^{self._base(power, has_decimals(power))}"

    def _base(self, expr: Expr, decimals: bool) -> str:
        """An operand, in brackets if it needs them."""

        def inner(*arguments: Expr) -> str:
            return ", ".join(self._sum(x, decimals) for x in arguments)

        if expr in _CONSTANTS:
            return _CONSTANTS[expr]
        if isinstance(expr, Symbol):
            return str(expr.name)
        if (
            expr.is_Number
            and expr >= 0
            and (expr.is_Integer or self._order.is_decimal(expr, decimals))
        ):
            figures, power = scientific(expr, self._notation.digits)
            return f"{figures}e{power}" if power else figures
        if expr.is_Number or expr.is_Add or expr.is_Mul or expr.is_Pow:
            return f"({inner(expr)})"
        if isinstance(expr, Mean):
            return f"mean({expr.clock})"
        if isinstance(expr, Density | Survival | Distribution):
            kind = expr.name.removesuffix(f"_{expr.clock}")
            return f"{kind}({expr.clock}, {inner(*expr.args)})"
        if isinstance(expr, Occupancy):
            row, column, age, entries = expr.args
            cells = (f"({i + 1}, {j + 1}): {inner(value)}" for i, j, value in entries)
            matrix = f"{{{', '.join(cells)}}}"
            return f"expm({self._base(age, decimals)}*{matrix})[{row + 1}, {column + 1}]"
        if isinstance(expr, Transform):
            primes = "'" * expr.order if expr.order < 4 else f"^({expr.order})"
            return f"{expr.clock}_star{primes}({inner(*expr.args)})"
        if isinstance(expr, Integral):
            ranges = (
                inner(x) + (" = " + "..".join(map(inner, ends)) if ends else "")
                for x, *ends in expr.limits
            )
            return f"integral({inner(expr.function)}, {', '.join(ranges)})"
        if isinstance(expr, RootSum):
            return f"({inner(over_roots(expr, self._notation))})"
        if isinstance(expr, OverRoots):
            term, root, polynomial = map(inner, expr.args)
            return f"sum of {term} over the roots {root} of {polynomial}"
        if isinstance(expr, sympy.Piecewise):
            cases = (
                inner(value) + (" otherwise" if when == S.true else f" if {inner(when)}")
                for value, when in expr.args
            )
            return f"({'; '.join(cases)})"
        if isinstance(expr, sympy.Rel):
            expr = expr.reversed if expr.rhs == t else expr
            return f"{inner(expr.lhs)} {expr.rel_op} {inner(expr.rhs)}"
        if isinstance(expr, sympy.Function | sympy.Min | sympy.Max):
            name = type(expr).__name__
            return f"{_FUNCTIONS.get(name, name)}({inner(*expr.args)})"
        return str(expr)
