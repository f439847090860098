"""A walk over an expression, several times as fast as SymPy's."""

from __future__ import annotations

from functools import lru_cache

from sympy import Basic


@lru_cache(maxsize=1 << 13)
def nodes(expr: Basic) -> tuple[Basic, ...]:
    """The expression and all that is in it, in the order of `preorder_traversal`."""
    found, stack = [], [expr]
    while stack:
        found.append(node := stack.pop())
        stack += node.args[::-1]
    return tuple(found)
