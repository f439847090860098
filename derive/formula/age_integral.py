"""An integral over the age of a clock, as a part of a formula."""

from __future__ import annotations

from functools import lru_cache

from mpmath.libmp import prec_to_dps
from sympy import Expr, Integral
from sympy.core.function import AppliedUndef

from derive.formula.formula import Formula


class AgeIntegral(Integral):
    """An integral whose `evalf` copes with kinks, poles and far scales, as SymPy's does not."""

    def _eval_evalf(self, prec: int) -> Expr | None:
        if self.free_symbols or self.has(AppliedUndef):
            return None
        # SymPy asks again and again for a few more bits, so give it plenty at once.
        return _value_of(self, 16 * (prec_to_dps(prec) // 16 + 1))._eval_evalf(prec)


@lru_cache(maxsize=256)
def _value_of(integral: Integral, digits: int) -> Expr:
    from derive.formula.evaluation.evaluate import value

    return Expr._from_mpmath(value(Formula(integral), {}, digits), 4 * digits)
