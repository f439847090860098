"""Notation that SymPy lacks. `doit()` gives the plain expression, where there is one."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from sympy import Add, Dummy, Expr, Function, Lambda, Poly, RootSum, Symbol

from derive.formula.notation import Notation

DOTS = Symbol("...")  # stands for what is left out
ELSEWHERE_ZERO = Symbol("0 otherwise")


class InOrder(Function):
    """A sum whose terms are printed in the order given."""

    @classmethod
    def eval(cls, *terms: Expr) -> Expr | None:
        return Add(*terms) if len(terms) < 2 else None

    def doit(self, **hints: Any) -> Expr:
        return Add(*(term.doit(**hints) for term in self.args))


class Convolution(Function):
    """The integral of f(u) g(t - u) du over (0, t), for two functions of t."""

    nargs = 2


class Stieltjes(Function):
    """The integral of g(t - u) dF(u) over [0, t], for two functions F and g of t."""

    nargs = 2


class LimitAt(Function):
    """`LimitAt(expr, variable, point)`, which unlike SymPy's limit is never worked out."""

    nargs = 3


class Differential(Function):
    """dF, for a function F or for the variable itself."""

    nargs = 1


class Entry(Function):
    """`Entry(matrix, row, column)`, counted from 1, where a symbol stands for the matrix."""

    nargs = 3


class Square(Function):
    """A square matrix, row by row."""


class OverRoots(Function):
    """`OverRoots(term, r, polynomial)`: the sum of the term over the roots r of the polynomial."""

    nargs = 3

    def doit(self, **hints: Any) -> Expr:
        term, root, polynomial = self.args
        return RootSum(Poly(polynomial, root), Lambda(root, term))


def over_roots(total: RootSum, notation: Notation) -> Expr:
    """A sum over roots, in a variable whose name is not the user's."""
    taken = notation.taken | {symbol.name for symbol in total.free_symbols}
    root = Dummy(Notation(taken=taken).letter("r", "z", "x", "w", indexed=False))
    return OverRoots(total.fun(root), root, total.poly.as_expr(root))


def square(entries: Iterable[tuple[int, int, Expr]]) -> Expr:
    """The matrix with these entries, as (row, column, value) counted from 0."""
    cells = {(int(i), int(j)): value for i, j, value in entries}
    span = range(1 + max(map(max, cells)))
    return Square(*(cells.get((i, j), 0) for i in span for j in span))
