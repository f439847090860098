"""The closed form in t of a Laplace transform that is rational in s."""

from __future__ import annotations

from dataclasses import replace

from sympy import S

from derive.errors import NoFormula, TooLarge
from derive.formula.algebra.expand import as_fraction
from derive.formula.algebra.field import Budget
from derive.formula.formula import Formula
from derive.formula.inversion.poles import numeric_inverse
from derive.formula.inversion.residues import symbolic_inverse
from derive.formula.program import pruned
from derive.formula.variables import s

MOST_POLES = 150
BUDGET = Budget(generators=100, terms=3000, work=300_000_000, degree=1000)


def invert(formula: Formula) -> Formula:
    """The function of t whose transform is `formula`.

    In symbols it holds wherever poles that differ as formulas also differ in value. In numbers it
    always holds.

    >>> from sympy import Symbol
    >>> print(invert(Formula(1 / (s + Symbol("a")) ** 2)))
    t*exp(-a*t)
    """
    formula = pruned(formula)
    try:
        field, transform = as_fraction(formula, BUDGET, thorough=False)
        if not transform.scale:
            return replace(formula, expr=S.Zero, where={})
        used = field.generators_in(transform)
        if any(x != s and s in x.free_symbols for x in used):
            raise NoFormula(
                "the transform is not rational in s, and no closed form in t was found."
                " The generated function gives its values."
            )
        degrees = [n * field.degree(i, s) for i, n in transform.powers.items()]
        if sum(degrees) >= 0:
            raise NoFormula("this has an impulse at t = 0, so it is no function of t.")
        if -sum(degree for degree in degrees if degree < 0) > MOST_POLES:
            raise TooLarge("")
        if all(x == s or x.is_number for x in used):
            return replace(formula, expr=numeric_inverse(field, transform), where={})
        return symbolic_inverse(formula, field, transform)
    except TooLarge:
        raise TooLarge(
            f"the closed form in t is too large: the limits are {MOST_POLES} poles and polynomials"
            f" of {BUDGET.terms:,} terms. Give the parameters values first, or use the transform"
            " or the generated function."
        ) from None
