"""The derivative of a formula, carried forward through its named parts as an author would.

Each part that depends on the variable gets a new part for its derivative, in terms of the earlier
ones. This is the forward mode of automatic differentiation.
"""

from __future__ import annotations

from dataclasses import replace

from sympy import Add, Expr, Le, Min, Mul, Piecewise, S, Symbol, fraction

from derive.formula.formula import Formula
from derive.formula.program import mentions, operations, pruned

_LONGEST_UNNAMED = 2  # operations


def partial(expr: Expr, x: Symbol) -> Expr:
    """The same as `expr.diff(x)`, which spends most of its time on what does not hold `x`."""
    if x not in mentions(expr):
        return S.Zero
    args = expr.args
    if expr.is_Add:
        return Add(*(partial(term, x) for term in args))
    if expr.is_Mul:
        moving = (k for k, factor in enumerate(args) if x in mentions(factor))
        return Add(*(Mul(*args[:k], partial(args[k], x), *args[k + 1 :]) for k in moving))
    if expr.is_Pow and x not in mentions(expr.exp):
        return expr * (partial(expr.base, x) * expr.exp / expr.base)
    return expr.diff(x) if args else S.One


def derivative(formula: Formula, x: Symbol) -> Formula:
    """The derivative by `x`. A long derivative of a part N becomes the new part N_x.

    >>> from sympy import symbols
    >>> a, b, C = symbols("a b C")
    >>> print(derivative(Formula(1 / C, {C: a + b}), a))
    -1/C^2
    where
      C = a + b
    """
    names = formula._notation
    slopes: dict[Symbol, Expr] = {x: S.One}
    where = dict(formula.where)

    def named(name: str, expr: Expr) -> Expr:
        if operations(expr) <= _LONGEST_UNNAMED and not isinstance(expr, Min):
            return expr
        while Symbol(name) in where or name in names.taken:
            name += "_0"
        where[Symbol(name)] = expr
        return Symbol(name)

    def slope(expr: Expr) -> Expr:
        if isinstance(expr, Piecewise):
            cases = [(slope(value), condition) for value, condition in expr.args]
            same = len({value for value, _ in cases}) == 1
            return cases[0][0] if same else Piecewise(*cases, evaluate=False)
        inner = sorted(slopes.keys() & set(mentions(expr)), key=str)
        return Add(*(partial(expr, symbol) * slopes[symbol] for symbol in inner))

    for symbol, part in formula.where.items():
        if isinstance(part, Min):  # only the conditions of a Piecewise use such a part
            continue
        above, below = fraction(part)
        if (change := (slope(above) - symbol * slope(below)) / below) != 0:
            slopes[symbol] = named(f"{symbol}_{x}", change)
    expr = formula.expr
    if isinstance(expr, Min):  # a minimum has the slope of the first argument that attains it
        *options, last = (name for name in formula.where if name in expr.args)
        least = named("least", expr)
        cases = [(option, Le(option, least)) for option in options]
        expr = Piecewise(*cases, (last, True), evaluate=False)
    above, below = fraction(expr)
    if slope(below) == 0:
        return pruned(replace(formula, expr=slope(expr), where=where))
    letters = names.sides()
    rise, growth = slope(above), slope(below)
    above, below = named(letters[0], above), named(letters[1], below)
    rise, growth = named(f"{letters[0]}_{x}", rise), named(f"{letters[1]}_{x}", growth)
    return pruned(replace(formula, expr=(rise * below - above * growth) / below**2, where=where))
