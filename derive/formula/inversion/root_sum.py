"""A sum over the roots of a polynomial that survives `subs`."""

from __future__ import annotations

from typing import Any

import sympy
from mpmath import mp
from sympy import Expr, Lambda, PurePoly, Symbol

from derive.formula.evaluation.evaluate import value
from derive.formula.formula import Formula


class RootSum(sympy.RootSum):
    """SymPy's class factors the polynomial at each substitution, which fails with floats."""

    __slots__ = ()

    def __new__(cls, polynomial: Expr, summand: Lambda, root: Symbol) -> Any:
        return cls._new(PurePoly(polynomial, root), summand)

    def _eval_evalf(self, prec: int) -> Expr | None:
        if self.free_symbols:
            return None
        number = value(Formula(self), {}, digits=prec // 3 + 1)
        with mp.workprec(prec):
            return Expr._from_mpmath(+number, prec)
