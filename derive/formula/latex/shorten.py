"""What is printed of a result that would fill many pages: its structure."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache

from sympy import Expr, RootSum, S, Symbol
from sympy.core.function import AppliedUndef

from derive.formula.equation import Equation
from derive.formula.nodes import nodes
from derive.formula.operators import DOTS, Entry, InOrder
from derive.formula.order import Order

MOST_ROWS = 170  # of a block's own equations
MOST_PARTS = 72
MOST_NODES = 5000  # in all the expressions of a block: about four pages
_MOST_LEADING = 5  # named parts that are moved to the front of a formula's list
_SHOWN_PARTS = 10  # of a result that cannot be whole
_LONGEST_WHOLE = 60  # nodes of an expression that is not worth cutting


@lru_cache(maxsize=1 << 10)
def mentioned(expr: Expr) -> frozenset[Expr]:
    """All that could be a named part."""
    found = set()
    pending = [expr]
    for node in pending:
        if isinstance(node, Symbol | AppliedUndef):
            found.add(node)
        pending += node.free_symbols if isinstance(node, RootSum) else node.args
    return frozenset(found)


def needed(rows: Iterable[Equation], parts: Sequence[Equation]) -> list[Equation]:
    wanted: set[Expr] = set().union(*(mentioned(S(x)) for row in rows for x in row.sides))
    found = []
    for part in reversed(parts):
        if (part.left.args[0] if isinstance(part.left, Entry) else part.left) in wanted:
            found.append(part)
            wanted |= mentioned(part.right)
    return found[::-1]


def top_down(rows: Sequence[Equation], parts: Sequence[Equation]) -> list[Equation]:
    """The parts in the order of print: N and D first, and then what they use."""
    first: set[Expr] = set().union(*(mentioned(S(row.right)) for row in rows))
    if sum(part.left in first for part in parts) > _MOST_LEADING:
        first.difference_update(*(mentioned(part.right) for part in parts))
    return sorted(parts, key=lambda part: part.left not in first)


def shortened(
    rows: Sequence[Equation], parts: Sequence[Equation], order: Order
) -> tuple[list[Equation], list[Equation], int]:
    """The rows and named parts to print, and how many equations are left out or cut short."""
    parts = needed(rows, parts)
    sizes = (size(S(x)) for equation in (*rows, *parts) for x in equation.sides)
    if len(rows) <= MOST_ROWS and len(parts) <= MOST_PARTS and sum(sizes) <= MOST_NODES:
        return list(rows), parts, 0

    def outlined(equation: Equation) -> Equation:
        return Equation(*(_outline(S(side), order, 3) for side in equation.sides))

    shown = list(map(outlined, rows[: MOST_ROWS // 4]))
    # The parts that the rows name come first, then those that these name, and so on.
    by_name = {part.left: position for position, part in enumerate(parts)}
    kept: dict[int, Equation] = {}
    queue = list(shown)
    for equation in queue:
        names = mentioned(S(equation.right)) & by_name.keys()
        for position in sorted({by_name[name] for name in names} - kept.keys()):
            if len(kept) < _SHOWN_PARTS:
                kept[position] = outlined(parts[position])
                queue.append(kept[position])
    whole = sum(a == b for a, b in zip(shown, rows, strict=False))
    whole += sum(part == parts[position] for position, part in kept.items())
    return shown, [kept[position] for position in sorted(kept)], len(rows) + len(parts) - whole


def size(expr: Expr) -> int:
    return len(nodes(expr))


def _outline(expr: Expr, order: Order, depth: int) -> Expr:
    """The outer levels of an expression, and the ends of a long sum, with dots for the rest."""
    is_sum = expr.is_Add or isinstance(expr, InOrder)
    if not isinstance(expr, Expr) or (size(expr) <= _LONGEST_WHOLE and len(expr.args) < 12):
        return expr
    if not depth or not (is_sum or expr.is_Mul or expr.is_Pow or expr.is_Function):
        return DOTS
    terms = order.summands(expr) if expr.is_Add else list(expr.args)
    if len(terms) > 5 and (is_sum or expr.is_Mul):
        terms = [*terms[:3], DOTS, terms[-1]]
    inner = [_outline(term, order, depth - 1) for term in terms]
    return InOrder(*inner) if is_sum else expr.func(*inner, evaluate=False)
