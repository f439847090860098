"""A formula as a straight-line program: what each part uses, and parts put in."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace

from sympy import Basic, Expr, Symbol

from derive.algebra.formula import Formula

LONGEST = 24  # operations in a part after others were put into it
DEEPEST = 2  # levels of brackets or fraction bars in it


def mentions(expr: Basic) -> list[Symbol]:
    """Each occurrence of a symbol, bound ones too. Much quicker than `free_symbols`."""
    found = []
    nodes = [expr]
    for node in nodes:
        if node.is_Symbol:
            found.append(node)
        else:
            nodes += node.args
    return found


def uses(formula: Formula) -> Counter[Symbol]:
    """How often each symbol occurs in the expression and in the parts that it needs."""
    counts = Counter(mentions(formula.expr))
    for name, part in reversed(list(formula.where.items())):
        if name in counts:
            counts.update(mentions(part))
    return counts


def pruned(formula: Formula) -> Formula:
    """The formula without the parts that it does not need."""
    used = uses(formula)
    return replace(formula, where={k: v for k, v in formula.where.items() if k in used})


def operations(expr: Basic) -> int:
    """About what `count_ops` gives, in a fraction of its time."""
    total = 0
    nodes = [expr]
    for node in nodes:
        args = node.args
        if node.is_Add or node.is_Mul:
            total += len(args) - 1 - (node.is_Mul and args[0] == -1)
        elif args:
            total += not (node.is_Pow and args[1] == -1)
        nodes += args
    return total


def length(formula: Formula) -> int:
    """The operations of a formula, with those of its parts."""
    return operations(formula.expr) + sum(map(operations, formula.where.values()))


def depth(expr: Basic) -> int:
    """The levels of sums within sums, which a reader sees as brackets or fraction bars."""
    return bool(expr.is_Add) + max(map(depth, expr.args), default=0)


def is_trivial(expr: Expr) -> bool:
    """A number, a symbol or a multiple of one: a name for it would hide more than it saves."""
    return bool(expr.is_Atom or expr.is_Mul and len(expr.args) == 2 and _is_multiple(*expr.args))


def _is_multiple(factor: Expr, other: Expr) -> bool:
    return bool(factor.is_Number and other.is_Symbol)


def without_trivial_parts(formula: Formula, keep: Collection[Symbol]) -> Formula:
    """Put in trivial parts, give equal parts one name, and drop what is not used."""
    put: dict[Symbol, Expr] = {}
    first: dict[Expr, Symbol] = {}
    where = {}
    for name, part in formula.where.items():
        part = substituted(part, put)
        if name in keep:
            where[name] = part
        elif is_trivial(part):
            put[name] = part
        elif first.setdefault(part, name) is not name:
            put[name] = first[part]
        else:
            where[name] = part
    return pruned(replace(formula, expr=substituted(formula.expr, put), where=where))


def without_single_uses(formula: Formula, keep: Collection[Symbol]) -> Formula:
    """Put in each part that is used once, where the line stays short and shallow."""
    counts = uses(formula)
    where: dict[Symbol, Expr] = {}

    def absorbing(line: Expr) -> Expr:
        single = [x for x in mentions(line) if x in where and counts[x] == 1 and x not in keep]
        short = [x for x in single if operations(where[x]) <= 3 and not depth(where[x])]
        for group in [short, *([x] for x in single)]:
            put = {x: where[x] for x in group if x in where}
            size = operations(line)
            if put and (group is short or not size or size + operations(*put.values()) <= LONGEST):
                longer = line.xreplace(put)
                if not size or _is_plain(longer, line):
                    line = longer
                    for name in put:
                        del where[name]
        return line

    for name, part in formula.where.items():
        where[name] = absorbing(part)
    return replace(formula, expr=absorbing(formula.expr), where=where)


def _is_plain(longer: Expr, line: Expr) -> bool:
    return depth(longer) <= max(DEEPEST, depth(line)) and bars(longer) <= max(1, bars(line))


def bars(expr: Basic) -> int:
    """The levels of fractions within fractions."""
    inner = max(map(bars, expr.args), default=0)
    if expr.is_Mul:
        inner = max(bars(arg.args[0] if _divides(arg) else arg) for arg in expr.args)
        return inner + any(map(_divides, expr.args))
    return inner + _divides(expr)


def _divides(expr: Basic) -> bool:
    return bool(expr.is_Pow and expr.args[1].is_Integer and expr.args[1].p < 0)


def substituted(expr: Expr, put: Mapping[Symbol, Expr]) -> Expr:
    """`xreplace`, which costs next to nothing where there is nothing to replace."""
    return expr.xreplace(put) if put and not put.keys().isdisjoint(mentions(expr)) else expr
