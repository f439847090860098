"""Short expressions, such as the entries of a kernel, each as one factored fraction."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

from sympy import Add, Expr, Mul, Pow, Rational, Symbol, ordered, together

from derive.errors import TooLarge
from derive.formula import program
from derive.formula.algebra.convert import expression
from derive.formula.algebra.field import Budget, Field
from derive.formula.algebra.generators import Generators, is_arithmetic
from derive.formula.formula import Formula
from derive.formula.nodes import nodes

_MOST_OPERATIONS = 90  # of an expression that is factored
_BUDGET = Budget(generators=9, terms=200, work=3_000_000)
_MOST_DEGREE = 4  # of a common denominator; a higher one multiplies out to many terms


@lru_cache(maxsize=4096)
def one_fraction(expr: Expr) -> Expr:
    """The expression as one factored fraction, unless that is clearly longer.

    >>> from sympy import symbols
    >>> a, b = symbols("a b")
    >>> one_fraction(1 - a / (a + b))
    b/(a + b)
    """
    if expr.is_Atom or program.operations(expr) > _MOST_OPERATIONS:
        return expr
    # Whatever is not rational stands as a symbol, so that SymPy leaves its inside alone.
    opaque = {x: Symbol(f"#{i}") for i, x in enumerate(ordered(set(_opaque(expr))))}
    plain = expr.xreplace(opaque)
    forms = [together(plain)] if _degree_below(plain) <= _MOST_DEGREE else []
    if not forms and not differences_below(plain):
        return expr
    with suppress(TooLarge, ZeroDivisionError):
        forms.insert(0, _factored(plain))
    best = min([*forms, plain], key=lambda x: _cost(x) + 3 * (x is plain))
    return best.xreplace({symbol: x for x, symbol in opaque.items()})


def differences_below(expr: Expr) -> set[frozenset[Expr]]:
    """The divisors such as a - b, which vanish where two rates are equal, each with both signs."""
    sums = (x.base for x in nodes(expr) if program.is_divisor(x) and x.base.is_Add)
    return {
        frozenset([x, -x])
        for x in sums
        if len({term.could_extract_minus_sign() for term in x.args}) > 1
        and all(term.as_coeff_Mul()[1].is_Symbol for term in x.args)
    }


def _cost(expr: Expr) -> int:
    """A form that is 0/0 for equal rates gives way to one that is not, even to a longer one."""
    return program.operations(expr) + _MOST_OPERATIONS * len(differences_below(expr))


def _factored(expr: Expr) -> Expr:
    """SymPy's `factor`, which FLINT does a hundred times as fast."""
    field = Field(Generators([expr], {}), _BUDGET)
    scale, powers = field.factored(field.convert(expr, {}))
    factors = (expression(field.polynomials[i], field.generators) ** n for i, n in powers.items())
    number, product = Rational(int(scale.p), int(scale.q)), Mul(*factors)
    # SymPy would multiply a lone sum out.
    return Mul(number, product, evaluate=not product.is_Add or abs(number) == 1)


def _degree_below(expr: Expr) -> int:
    """The number of sums in the common denominator of a sum of fractions."""
    most: dict[frozenset[Expr], int] = {}
    for power in (x for terms in expr.atoms(Add) for x in terms.atoms(Pow) if x.base.is_Add):
        up_to_sign = frozenset([power.base, -power.base])
        most[up_to_sign] = max(most.get(up_to_sign, 0), -power.exp)
    return sum(most.values())


def _opaque(expr: Expr) -> Iterator[Expr]:
    """The largest subexpressions that are not rational, such as exp(-a*x)."""
    if is_arithmetic(expr):
        for argument in expr.args:
            yield from _opaque(argument)
    elif not expr.is_Atom or expr.is_infinite:
        yield expr


def with_tidy_entries(formula: Formula, entries: Collection[Symbol]) -> Formula:
    """The formula with each part in `entries` as one fraction, where that is no longer."""

    def part(name: Symbol, expr: Expr) -> Expr:
        if name not in entries or not program.bars(expr):
            return expr
        return min(one_fraction(expr), expr, key=_cost)

    if len(formula.where) > _MOST_OPERATIONS:
        return formula
    return replace(formula, where={name: part(name, x) for name, x in formula.where.items()})
