"""Parts an expression's variables from its parameters, so that SymPy never works on each state.

An amount is a part that names only variables and tags, and so is a number in each state.
"""

from __future__ import annotations

from collections.abc import Container, Iterator

import numpy as np
from sympy import Add, Expr, Integer, Mul, Rational, S, exp, expand_mul

from derive.model import operations as op
from derive.model.rules import Rules
from derive.read.arithmetic import BadExpression, substitute

MOST_CLASSES = 500


def is_amount(expr: Expr, names: Container[str]) -> bool:
    return bool(expr.free_symbols) and all(x.name in names for x in expr.free_symbols)


def is_not_zero(expr: Expr, names: Container[str]) -> Expr:
    """The condition under which the variables, which have these `names`, leave it other than 0."""
    others = sorted((x for x in expr.free_symbols if x.name not in names), key=str)
    if not others:
        return op.truth(expr)
    if len(others) == len(expr.free_symbols) or isinstance(expr, exp):
        return S.One
    if expr.is_Mul:
        return conjunction(*(is_not_zero(x, names) for x in expr.args))
    if expr.is_Pow:
        return S.One if expr.exp.is_negative else is_not_zero(expr.base, names)
    if isinstance(expr, op.If):
        return op.If(expr.args[0], *(is_not_zero(x, names) for x in expr.args[1:]))
    if expr.is_Add and not any(x.could_extract_minus_sign() for x in expr.args):
        tests = [is_not_zero(x, names) for x in expr.args]
        return S.One if S.One in tests else op.AnyOf(*tests)
    # Only an identity is 0 at arbitrary values. Of two sets, one keeps a high power from underflow.
    small = {x: Rational(1237 + 202 * k * k, 2**30) for k, x in enumerate(others)}
    near_one = {x: 1 - value for x, value in small.items()}
    return op.AnyOf(*(op.truth(expr.xreplace(values)) for values in (small, near_one)))


def conjunction(*tests: Expr) -> Expr:
    parts = [y for x in tests if x != 1 for y in (x.args if isinstance(x, op.AllOf) else [x])]
    return op.AllOf(*parts) if parts[1:] else op.truth(parts[0]) if parts else S.One


def classes(rules: Rules, expr: Expr, states: np.ndarray) -> Iterator[tuple[np.ndarray, Expr]]:
    """The positions among `states` at which the expression is the same, and its exact value."""
    kinds = np.zeros(len(states), int)
    for amount in _amounts(expr, rules.names):
        codes = np.unique(rules.values(amount)[states], return_inverse=True)[1]
        kinds = np.unique(kinds * len(states) + codes, return_inverse=True)[1]
    order = np.argsort(kinds, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1) if order.size else ():
        yield members, value_in(rules, expr, states[members[0]])


def value_in(rules: Rules, expr: Expr, state: int) -> Expr:
    own = (x for x in expr.free_symbols if x.name in rules.names)
    values = {x: Integer(int(rules.space.states[x.name][state])) for x in own}
    try:
        return op.in_sympy(substitute(expr, values))
    except BadExpression as error:
        raise BadExpression(f"in the state with {rules.meaning(state)} {error}") from None


def split(rules: Rules, expr: Expr, states: np.ndarray) -> list[tuple[Expr, Expr]]:
    """The expression in these states, as a sum of amounts times coefficients in the parameters."""
    names, factors = rules.names, Mul.make_args(expr)
    amount = Mul(*(x for x in factors if is_amount(x, names)))
    rest = Mul(*(x for x in factors if not is_amount(x, names)))
    values = rules.values(amount)[states]
    for state in states[~np.isfinite(values)][:1]:
        value_in(rules, amount, state)  # this says why, if it can
        raise BadExpression(f"in the state with {rules.meaning(state)} has no finite value.")
    if (values < 0).any() and rest.could_extract_minus_sign():
        amount, rest = -amount, -rest
    mixed = [x for x in Mul.make_args(rest) if [*_amounts(x, names)]]
    if not mixed:
        return [(amount, op.in_sympy(rest))]
    states = states[values != 0]
    if isinstance(choice := mixed[0], op.If):
        test, a, b = choice.args
        return [
            (_where_used(amount, _where_used(side, x)), coefficient)
            for side, value in ((test, a), (op.negation(test), b))
            if value != 0 and (there := states[rules.values(side)[states] != 0]).size
            for x, coefficient in split(rules, rest / choice * value, there)
        ]
    if len(mixed) == 1 and mixed[0].is_Add:
        parts = [x for term in mixed[0].args for x in split(rules, term * rest / mixed[0], states)]
        # The terms of a difference would be rates below 0.
        if not any(_has_minus(c) or (rules.values(x)[states] < 0).any() for x, c in parts):
            return [(_where_used(amount, x), coefficient) for x, coefficient in parts]
    found: list[tuple[Expr, Expr]] = []
    for members, coefficient in classes(rules, rest, states):
        if len(found) == MOST_CLASSES:
            return [(_where_used(amount, x), c) for x, c in _by_powers(rest, names).items()]
        tests = (op.Equal(x, value_in(rules, x, states[members[0]])) for x in _amounts(rest, names))
        found.append((_where_used(conjunction(*tests), amount), coefficient))
    return [(amount, coefficient) for amount, coefficient in found if coefficient != 0]


def _has_minus(expr: Expr) -> bool:
    return any(
        term.could_extract_minus_sign()
        for x in (expr, *expr.atoms(Add))
        for term in Add.make_args(x)
    )


def _by_powers(expr: Expr, names: Container[str]) -> dict[Expr, Expr]:
    """The coefficient of each product of amounts, when the expression is multiplied out."""
    found: dict[Expr, Expr] = {}
    for term in Add.make_args(expand_mul(expr)):
        amount = Mul(*(x for x in Mul.make_args(term) if is_amount(x, names)))
        if [*_amounts(term / amount, names)]:
            raise BadExpression(
                f"has over {MOST_CLASSES} different forms in the parameters. Write it as a sum, "
                "with each term a number from the variables times an expression in the parameters."
            )
        found[amount] = found.get(amount, S.Zero) + term / amount
    return {amount: op.in_sympy(x) for amount, x in found.items() if x != 0}


def _where_used(factor: Expr, other: Expr) -> Expr:
    """Their product. Where the factor is 0, the other need not have a value."""
    return factor * other if factor == 1 or other == 1 else op.If(factor, factor * other, 0)


def _amounts(expr: Expr, names: Container[str]) -> Iterator[Expr]:
    """The largest parts of an expression that are amounts."""
    if is_amount(expr, names):
        yield expr
    else:
        yield from dict.fromkeys(x for part in expr.args for x in _amounts(part, names))
