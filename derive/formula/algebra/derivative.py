"""The derivative of a short formula, as an author would write it."""

from __future__ import annotations

from dataclasses import replace

from sympy import Add, Expr, S, Symbol, fraction

from derive.formula.formula import Formula
from derive.formula.program import operations, pruned

_LONGEST_UNNAMED = 2  # operations


def by_quotient_rule(formula: Formula, x: Symbol) -> Formula:
    """Each part's derivative is a part too: N_x for that of N."""
    names = formula._notation
    slopes: dict[Symbol, Expr] = {x: S.One}
    where = dict(formula.where)

    def named(name: str, expr: Expr) -> Expr:
        if operations(expr) <= _LONGEST_UNNAMED:
            return expr
        while Symbol(name) in where or name in names.taken:
            name += "_0"
        where[Symbol(name)] = expr
        return Symbol(name)

    def slope(expr: Expr) -> Expr:
        inner = sorted(expr.free_symbols & slopes.keys(), key=str)
        return Add(*(expr.diff(symbol) * slopes[symbol] for symbol in inner))

    for symbol, part in formula.where.items():
        above, below = fraction(part)
        if (change := (slope(above) - symbol * slope(below)) / below) != 0:
            slopes[symbol] = named(f"{symbol}_{x}", change)
    above, below = fraction(formula.expr)
    if slope(below) == 0:
        return pruned(replace(formula, expr=slope(formula.expr), where=where))
    letters = names.letter("N", "U", indexed=False), names.letter("D", "V", indexed=False)
    rise, growth = slope(above), slope(below)
    above, below = named(letters[0], above), named(letters[1], below)
    rise, growth = named(f"{letters[0]}_{x}", rise), named(f"{letters[1]}_{x}", growth)
    return pruned(replace(formula, expr=(rise * below - above * growth) / below**2, where=where))
