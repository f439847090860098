"""FLINT polynomials as SymPy expressions.

`Add` and `Mul` spend some 100 microseconds on a term, to find that nothing merges and to sort it.
Distinct monomials in symbols and in most functions never merge, so they are put straight into
SymPy's canonical order.
"""

from __future__ import annotations

from collections.abc import Sequence
from operator import itemgetter

from flint import fmpz_mpoly
from sympy import Add, Expr, Integer, Integral, Mul, Pow, S, exp, gamma, log
from sympy.core.function import AppliedUndef

from derive.formula.algebra.fast_arithmetic import canonical


def expression(polynomial: fmpz_mpoly, generators: Sequence[Expr]) -> Expr:
    """The polynomial, exactly as `Add` and `Mul` would build it."""
    if polynomial.is_constant():
        return Integer(int(polynomial.leading_coefficient())) if len(polynomial) else S.Zero
    monomials = [tuple(map(int, monomial)) for monomial in polynomial.monoms()]
    numbers = list(map(int, polynomial.coeffs()))
    powers = {
        (i, n): generators[i] ** n
        for i, column in enumerate(zip(*monomials, strict=True))
        for n in set(column)
        if n
    }
    if not never_merge([generators[i] for i in {i for i, _ in powers}]):
        return Add(
            *(
                Mul(number, *(powers[i, n] for i, n in enumerate(monomial) if n))
                for number, monomial in zip(numbers, monomials, strict=True)
            )
        )
    integers = {number: Integer(number) for number in set(numbers)}
    order = sorted(integers, key=lambda number: (number != -1, number))
    rank_of_number = {number: rank for rank, number in enumerate(order)}
    ranked = sorted(powers, key=lambda power: canonical(powers[power]))
    factors = [integers[number] for number in order] + [powers[power] for power in ranked]
    rank = {power: position for position, power in enumerate(ranked, len(order))}
    constant, rows = [], []
    for number, monomial in zip(numbers, monomials, strict=True):
        row = sorted([rank[power] for power in enumerate(monomial) if power[1]])
        if not row:
            constant.append(integers[number])
        else:
            rows.append(row if number == 1 else [rank_of_number[number], *row])
    rows.sort()
    rows.sort(key=len)
    terms = [
        Mul._from_args(itemgetter(*row)(factors), True) if len(row) > 1 else factors[row[0]]
        for row in rows
    ]
    # Lone symbols and powers come before products, and lone functions after them.
    terms.sort(key=lambda x: not (x.is_Symbol or x.is_Pow or x.is_Mul))
    return Add._from_args(constant + terms, True)


def never_merge(generators: Sequence[Expr]) -> bool:
    """Whether SymPy leaves all products of the generators alone. It merges sqrt(x)*x."""
    atoms = [x for x in generators if not x.is_Symbol]
    if any(x.is_number or x.is_Pow and (x.exp.is_number or x.base.is_number) for x in atoms):
        return False
    simple = all(isinstance(x, Pow | exp | log | gamma | AppliedUndef | Integral) for x in atoms)
    return simple and set(Mul.make_args(Mul(*atoms))) - {S.One} == set(atoms)


def quotient(above: fmpz_mpoly, below: fmpz_mpoly, generators: Sequence[Expr]) -> Expr:
    """The fraction of two coprime polynomials, exactly as `/` would build it."""
    numerator, denominator = expression(above, generators), expression(below, generators)
    if len(below) == 1 or not all(generator.is_Symbol for generator in generators):
        return numerator / denominator
    factors = [factor for factor in Mul.make_args(numerator) if factor is not S.One]
    factors.append(Pow(denominator, S.NegativeOne, evaluate=False))
    return Mul._from_args(sorted(factors, key=canonical), True)
