"""The derivative of a formula, carried forward through its named parts."""

from __future__ import annotations

from dataclasses import replace

from sympy import Add, Expr, Le, Min, Piecewise, S, Symbol

from derive.formula.formula import Formula
from derive.formula.program import mentions, operations, pruned

_LONGEST_UNNAMED = 12  # operations in the derivative of a part


def derivative(formula: Formula, x: Symbol) -> Formula:
    slopes: dict[Symbol, Expr] = {x: S.One}
    where = dict(formula.where)
    taken = {*formula._notation.taken, *map(str, where)}

    def slope(expr: Expr) -> Expr:
        if isinstance(expr, Piecewise):
            cases = [(slope(value), condition) for value, condition in expr.args]
            same = len({value for value, _ in cases}) == 1
            return cases[0][0] if same else Piecewise(*cases, evaluate=False)
        inner = [name for name in dict.fromkeys(mentions(expr)) if name in slopes]
        return Add(*(expr.diff(name) * slopes[name] for name in inner))

    def fresh(name: str) -> Symbol:
        while name in taken:
            name = f"d{name}"
        taken.add(name)
        return Symbol(name)

    for name, part in formula.where.items():
        if not isinstance(part, Min) and (change := slope(part)) != 0:
            slopes[name] = change
            if operations(change) > _LONGEST_UNNAMED:
                slopes[name] = fresh(f"d{name}")
                where[slopes[name]] = change
    expr = formula.expr
    if isinstance(expr, Min):  # it moves with the first of its least arguments
        options = [name for name in formula.where if name in expr.args]
        where[least := fresh("least")] = expr
        cases = [(option, Le(option, least)) for option in options[:-1]]
        expr = Piecewise(*cases, (options[-1], True), evaluate=False)
    return pruned(replace(formula, expr=slope(expr), where=where))
