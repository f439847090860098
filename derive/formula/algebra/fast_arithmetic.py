"""Sums and products that are exactly SymPy's, at a tenth of the cost where nothing merges.

`Add` and `Mul` query assumptions on every new term, and that is most of an elimination's time.
"""

from __future__ import annotations

from functools import cmp_to_key

from sympy import Add, Basic, Expr, Mul, S, Symbol
from sympy.core.function import AppliedUndef

canonical = cmp_to_key(Basic.compare)


def total(*terms: Expr) -> Expr:
    """The same as `Add(*terms)`."""
    flat = [x for term in terms for x in (term.args if term.is_Add else (term,)) if x is not S.Zero]
    rests = set()
    for term in flat:
        factors = term.args if term.is_Mul else (term,)
        rest = factors[1:] if factors[0].is_Rational else factors
        if not rest or rest in rests or not all(map(_base, rest)):
            return Add(*terms)
        rests.add(rest)
    return Add._from_args(sorted(flat, key=canonical), True)


def product(*factors: Expr) -> Expr:
    """The same as `Mul(*factors)`."""
    number, powers = S.One, {}
    for factor in factors:
        for x in factor.args if factor.is_Mul else (factor,):
            if x.is_Rational:
                number = x if number is S.One else number * x
            elif (base := _base(x)) is None:
                return Mul(*factors)
            elif base not in powers:
                powers[base] = x
            elif power := _degree(powers.pop(base)) + _degree(x):
                powers[base] = base**power
    if number is S.Zero:
        return number
    ordered = sorted(powers.values(), key=canonical)
    if len(ordered) == 1 and ordered[0].is_Add:
        return Mul(*factors)  # SymPy may multiply this out
    return Mul._from_args(ordered if number is S.One else [number, *ordered], True)


def reciprocal(expr: Expr) -> Expr:
    """The same as `1/expr`."""
    number, rest = expr.as_coeff_Mul(rational=True)
    return product(1 / number, rest**S.NegativeOne) if rest.is_Symbol else expr**S.NegativeOne


def _degree(power: Expr) -> int:
    return power.args[1].p if power.is_Pow else 1


def _base(factor: Expr) -> Expr | None:
    """The symbol, sum or unknown function of which a factor is a whole power, if there is one."""
    if factor.is_Pow and factor.args[1].is_Integer:
        factor = factor.args[0]
    return factor if isinstance(factor, Symbol | Add | AppliedUndef) else None
