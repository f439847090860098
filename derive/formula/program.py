"""A formula as a straight-line program: what each part uses, and how long it is."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TypeVar

from sympy import Add, Basic, Expr, Mul, Pow, S, Symbol

from derive.formula.nodes import nodes
from derive.formula.notation import Notation
from derive.formula.numbers import put_in


@dataclass(frozen=True)
class Program:
    """`expr`, where each named part uses only parameters, `s`, `t` and earlier parts.

    This is the data of a `Formula`, for the code that its methods call.
    """

    expr: Expr
    where: Mapping[Symbol, Expr] = field(default_factory=dict)
    _notation: Notation = field(default_factory=Notation, repr=False, compare=False)


AnyProgram = TypeVar("AnyProgram", bound=Program)
# Each attempt to shorten a formula measures its lines again, and most of them have not changed.
_remembered = lru_cache(maxsize=1 << 13)


@_remembered
def mentions(expr: Basic) -> tuple[Symbol, ...]:
    """Each occurrence of a symbol, bound ones too. This is much quicker than `free_symbols`."""
    found = []
    pending = [expr]
    for node in pending:
        if node.is_Symbol:
            found.append(node)
        else:
            pending += node.args
    return tuple(found)


def uses(formula: Program) -> Counter[Symbol]:
    """How often each symbol occurs in the expression and in the parts that it needs."""
    counts = Counter(mentions(formula.expr))
    for name, part in reversed(list(formula.where.items())):
        if name in counts:
            counts.update(mentions(part))
    return counts


@_remembered
def symbols_in(expr: Basic) -> frozenset[Symbol]:
    """The same as `expr.free_symbols`, but several times as fast on sums and products."""
    found = set()
    stack = [expr]
    while stack:
        node = stack.pop()
        if isinstance(node, Symbol):
            found.add(node)
        elif isinstance(node, Add | Mul | Pow):
            stack += node.args
        elif node.args:
            found |= node.free_symbols
    return frozenset(found)


def needed(where: Mapping[Symbol, Expr], results: Iterable[Expr]) -> dict[Symbol, Expr]:
    """The parts that the results depend on, in their order."""
    wanted = set().union(*map(symbols_in, results))
    kept = []
    for symbol, part in reversed(list(where.items())):
        if symbol in wanted:
            wanted |= symbols_in(part)
            kept.append((symbol, part))
    return dict(reversed(kept))


def pruned(formula: AnyProgram) -> AnyProgram:
    """The formula without the parts that it does not need."""
    return replace(formula, where=needed(formula.where, [formula.expr]))


def inlined(
    formula: AnyProgram, wanted: Callable[[Expr], bool], values: Mapping[Symbol, Expr] | None = None
) -> AnyProgram:
    """The formula with `values` put in, and with each part put in for which `wanted` then holds."""
    known, where = dict(values or {}), dict[Symbol, Expr]()
    for name, part in formula.where.items():
        part = put_in(part, known)
        (known if wanted(part) else where)[name] = part
    return pruned(replace(formula, expr=put_in(formula.expr, known), where=where))


@_remembered
def operations(expr: Basic) -> int:
    """Roughly the number of operations, as `count_ops` gives it, in a fraction of the time."""
    total = 0
    for node in nodes(expr):
        args = node.args
        if node.is_Add or node.is_Mul:
            total += len(args) - 1 - (node.is_Mul and args[0] is S.NegativeOne)
        elif args:
            total += not (node.is_Pow and args[1] is S.NegativeOne)
    return total


def length(formula: Program) -> int:
    """The operations of a formula, with those of its parts."""
    return operations(formula.expr) + sum(map(operations, formula.where.values()))


@_remembered
def depth(expr: Basic) -> int:
    """The levels of sums within sums, which a reader sees as brackets or fraction bars."""
    return bool(expr.is_Add) + max(map(depth, expr.args)) if expr.args else 0


@_remembered
def bars(expr: Basic) -> int:
    """The levels of fractions within fractions."""
    if not expr.args:
        return 0
    if expr.is_Mul:
        inner = max(bars(arg.args[0] if is_divisor(arg) else arg) for arg in expr.args)
        return inner + any(map(is_divisor, expr.args))
    return max(map(bars, expr.args)) + is_divisor(expr)


def is_divisor(expr: Basic) -> bool:
    """Whether the expression is a negative whole power, as the 1/b of a/b is."""
    return bool(expr.is_Pow and expr.args[1].is_Integer and expr.args[1].p < 0)
