"""The form of a formula that an author would print.

There are three candidates: one factored fraction; a fraction in the parts that have a meaning,
such as exit rates; and the steps of the elimination, tidied. The one that reads best wins.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

from sympy import Add, Basic, Expr, Symbol

from derive.errors import TooLarge
from derive.formula.algebra.quotients import Quotients
from derive.formula.algebra.readable_parts import (
    PART,
    with_common_factors_out,
    with_long_sides_named,
    with_quotients_written,
    with_sums_named,
    without_lone_subscripts,
    without_single_uses,
    without_trivial_parts,
)
from derive.formula.formula import Formula
from derive.formula.program import bars, depth, operations, pruned

MOST_PARTS = 80  # nobody reads a longer program line by line, so its lines stay as they are
MOST_TO_LOOK_AT = 20 * MOST_PARTS
NESTING = 5  # a fraction within a fraction counts as so many operations
LONG_LINE = 36  # operations in a line, beyond which each counts one and a half times
# A closed form is worth some length: this share of its operations, up to a number, is not counted.
SHARE_FORGIVEN, MOST_FORGIVEN = 0.3, 15


def collapse(
    formula: Formula, keep: Collection[Symbol] = (), optional: Collection[Symbol] = ()
) -> Formula:
    """An equal formula that is easier to read.

    The parts in `keep` stay named wherever they are used. Those in `optional` stay named where that
    is shorter.

    >>> from sympy import symbols
    >>> a, b, C, p = symbols("a b C p")
    >>> print(collapse(Formula(1 - p, {C: a + b, p: a / C})))
    b/(a + b)
    """
    kept = set(keep)
    if len(formula.where) > MOST_TO_LOOK_AT:
        return pruned(formula)
    formula = without_trivial_parts(formula, kept)
    if len(formula.where.keys() - kept) > MOST_PARTS:
        return formula
    letters = tuple(map(Symbol, formula._notation.sides()))
    best = _best(formula, kept, optional)
    return without_lone_subscripts(with_long_sides_named(best, letters), letters, kept)


def over_one_denominator(
    numerators: Sequence[Expr],
    denominator: Formula,
    keep: Collection[Symbol] = (),
    optional: Collection[Symbol] = (),
) -> list[Formula]:
    """`collapse` for several quotients, which then share their named parts and their denominator.

    The numerators may use the denominator's parts.

    >>> from sympy import symbols
    >>> a, b, c = symbols("a b c")
    >>> for formula in over_one_denominator([a / b, a / c], Formula(1 + a / b + a / c)):
    ...     print(formula.expr, formula.where)
    a*c/D {D: a*b + a*c + b*c}
    a*b/D {D: a*b + a*c + b*c}
    """
    sides = {Symbol(f"#{k}"): x for k, x in enumerate([*numerators, denominator.expr])}
    *above, below = sides
    listed = pruned(replace(denominator, expr=Add(*sides), where={**denominator.where, **sides}))
    listed = without_trivial_parts(listed, {*keep, *sides})
    if len(listed.where.keys() - sides.keys()) <= MOST_PARTS:
        listed = _best(listed, set(keep), optional, list(sides))
    return with_quotients_written(listed, above, below)


def _best(
    formula: Formula, kept: set[Symbol], optional: Collection[Symbol], sides: Sequence[Symbol] = ()
) -> Formula:
    """The form that costs least, of those within the budget. On a tie, a fraction is better."""
    before, named = formula.where.keys(), kept.union(sides)
    formula = with_sums_named(formula, kept)
    meaningful = [x for x in formula.where if x not in kept and (x in optional or x not in before)]
    denominator = Symbol(formula._notation.sides()[1])
    forgiven = MOST_FORGIVEN * max(len(sides), 1)

    def priced(candidate: Formula, is_fraction: bool = False) -> tuple[float, Formula]:
        candidate = with_sums_named(candidate, kept)
        cost = _cost(candidate, kept)
        return cost - is_fraction * min(SHARE_FORGIVEN * cost, forgiven), candidate

    def steps(program: Formula) -> tuple[float, Formula]:
        return priced(with_common_factors_out(without_single_uses(program, named), kept))

    try:
        quotients = Quotients(formula, kept, meaningful, denominator, sides)
        found = [steps(without_trivial_parts(quotients.simplified_steps(), named))]
    except (TooLarge, ZeroDivisionError):
        return steps(formula)[1]
    # Each term costs about two operations, so a fraction with many cannot win.
    most_terms = int(found[0][0] + forgiven) // 2
    if meaningful:
        with suppress(TooLarge, ZeroDivisionError):
            found.insert(0, priced(quotients.in_parts(most_terms), is_fraction=True))
    with suppress(TooLarge):
        found.insert(0, priced(quotients.in_parameters(most_terms), is_fraction=True))
    return min(found, key=lambda pair: pair[0])[1]


def _cost(formula: Formula, kept: set[Symbol]) -> float:
    """The effort of reading, in operations. Those deep in brackets or late in a line count more."""
    cost: float = PART * len(formula.where.keys() - kept)
    for line in (formula.expr, *formula.where.values()):
        size = operations(line)
        cost += size + max(size - LONG_LINE, 0) / 2 + _nested(line) / 2
        cost += NESTING * max(bars(line) - 1, 0)
    return cost


@lru_cache(maxsize=1 << 12)
def _nested(expr: Basic, level: int = 0) -> int:
    """The additions and subtractions, each counted once for every sum that encloses it."""
    own = level * (len(expr.args) - 1) if expr.is_Add else 0
    return own + sum(_nested(arg, level + bool(expr.is_Add)) for arg in expr.args if depth(arg))
