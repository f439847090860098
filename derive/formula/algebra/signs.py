"""Which way round an author writes a difference: 1 - g*(x), and not g*(x) - 1."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from flint import fmpz_mpoly
from sympy import Expr


def has_both_signs(polynomial: fmpz_mpoly) -> bool:
    numbers = polynomial.coeffs()
    return bool(numbers) and min(numbers) < 0 < max(numbers)


def leads_with_minus(
    polynomial: fmpz_mpoly, generators: Sequence[Expr], totals: Collection[Expr] = ()
) -> bool:
    """Whether the largest terms are likely to be negative.

    In reliability, what is subtracted is a probability or a transform, so the terms of lowest
    degree are the largest. Among them, those with `totals` are: a total rate exceeds each of its
    terms.
    """
    if not has_both_signs(polynomial):
        return bool(polynomial.leading_coefficient() < 0)
    atoms = [i for i, generator in enumerate(generators) if not generator.is_Symbol]
    large = [i for i, generator in enumerate(generators) if generator in totals]
    sums: dict[tuple[int, int, int], int] = {}
    for monomial, number in polynomial.terms():
        size = sum(monomial[i] for i in atoms), sum(monomial), -sum(monomial[i] for i in large)
        sums[size] = sums.get(size, 0) + int(number)
    return bool((sums[min(sums)] or polynomial.leading_coefficient()) < 0)
