"""A formula as one fraction in lowest terms."""

from __future__ import annotations

from sympy import Expr, Symbol

from derive.errors import NoFormula
from derive.formula.algebra.convert import never_merge, quotient
from derive.formula.algebra.field import Budget, Field, Fraction
from derive.formula.algebra.generators import Generators
from derive.formula.algebra.signs import leads_with_minus
from derive.formula.program import Program, pruned, uses
from derive.formula.variables import t

BUDGET = Budget(generators=1000, terms=300_000, work=800_000_000)
TERMS_THAT_MAY_MERGE = 20_000  # SymPy has to look at each such term, which is 20 times as slow


def expanded(formula: Program) -> Expr:
    """One fraction in lowest terms, with no named parts. Past `BUDGET` it raises `TooLarge`."""
    # A decaying exponential in t, taken apart, may have a factor that overflows.
    in_time = t in uses(formula)
    field, value = as_fraction(formula, BUDGET, thorough=not in_time)
    if not never_merge(field.generators):
        field.budget = BUDGET._replace(terms=TERMS_THAT_MAY_MERGE)
    above, below = map(field.checked, field.split(value))
    if leads_with_minus(below, field.generators):
        above, below = -above, -below
    return quotient(above, below, field.generators)


def as_fraction(formula: Program, budget: Budget, thorough: bool) -> tuple[Field, Fraction]:
    """The formula as a rational function, and its field. `Generators` explains `thorough`."""
    formula = pruned(formula)
    lines = [*formula.where.values(), formula.expr]
    field = Field(Generators(lines, formula.where, thorough=thorough), budget)
    values: dict[Symbol, Fraction] = {}
    try:
        for name, part in formula.where.items():
            values[name] = field.convert(part, values)
        return field, field.product([field.convert(formula.expr, values)])
    except ZeroDivisionError:
        raise NoFormula("this formula divides by zero, whatever its parameters are.") from None
