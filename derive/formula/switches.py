"""Where a function of the age may have a narrow peak, dip or step."""

from __future__ import annotations

from collections.abc import Iterator

from sympy import Add, Expr, Mul, Symbol, exp, log, preorder_traversal


def feature_switches(expr: Expr, age: Symbol) -> list[Expr]:
    """Expressions of which one changes sign at each such feature.

    >>> from sympy import symbols
    >>> t, c = symbols("t c")
    >>> feature_switches(1 + 1 / (1 + (t - c) ** 2), t)
    [1 - (-c + t)**2, (-c + t)**2 + 1, -c + t]
    """
    nodes = (node for node in preorder_traversal(expr) if node.has(age))
    found = (switch for node in nodes for switch in _switches_of(node, age))
    # A power of the age keeps its sign, and a constant factor does not move a zero.
    parts = (switch.as_independent(age, as_Add=False)[1] for switch in found)
    return list(dict.fromkeys(x for x in parts if x.has(age) and x.has(Add, log)))


def _switches_of(node: Expr, age: Symbol) -> Iterator[Expr]:
    # A sum with a peak among its terms changes sign nowhere that the peak's own parts do not show.
    peaked = any(x.has(age) for x in node.atoms(exp)) or any(
        x.exp.is_negative and x.base.is_Add for x in node.args if x.is_Pow
    )
    if isinstance(node, log) or node.is_Add and not peaked:
        yield node
    if node.is_Pow and node.base.is_Add and not node.exp.is_positive:
        constant, rest = node.base.as_independent(age)
        yield constant - rest  # where one term of a divisor overtakes the other
    if isinstance(node, exp) and (slope := node.args[0].diff(age)).has(age):
        yield from (slope, node.args[0] + 1)
    if node.is_Mul and sum(factor.has(age) for factor in node.args) > 1:
        yield _growth(node, age)


def _growth(expr: Expr, age: Symbol) -> Expr:
    """The slope of the logarithm. It changes sign at a peak, and does not underflow beside it."""
    total = []
    for factor in Mul.make_args(expr):
        base, power = factor.as_base_exp()
        total.append(power.diff(age) * log(base) + power * base.diff(age) / base)
    return Add(*total)
