"""The mean number of visits to each regenerative state, in the kernel's symbols."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from sympy import Add, Expr, S

from derive.errors import TooLarge
from derive.formula import program
from derive.formula.algebra.cramer import cofactors
from derive.formula.equation import Equation
from derive.formula.looks import (
    Look,
    Styled,
)
from derive.formula.operators import InOrder
from derive.report.kernel import Kernel
from derive.report.symbols import Symbols
from derive.solver.graphs import closed_classes

_MOST_STATES = 14  # for a determinant
_LONGEST = 260  # operations in all of its cofactors
_LONGEST_UNNAMED = 12


@dataclass(frozen=True)
class Visits:
    """Numbers in the ratio of the visits to the regenerative states.

    They are cofactors of I - P while those are short. Otherwise `equations` determine them.
    """

    weights: dict[int, Expr]
    where: dict[Expr, Expr]
    equations: tuple[Equation, ...] = ()

    def total(self, earned: Callable[[int], Expr]) -> Expr:
        """The sum over the states of what a step from each earns, times its visits."""
        terms = (earned(start) * weight for start, weight in self.weights.items())
        return InOrder(*(term for term in terms if term != 0))


def chances(kernel: Kernel, start: int) -> dict[int, Expr]:
    """The probability of each target. The only step from a state is certain, and is 1."""
    steps = kernel.steps(start)
    found: dict[int, Expr] = {}
    for step in steps:
        found[step.target] = found.get(step.target, 0) + (
            kernel.chance(step) if len(steps) > 1 else S.One
        )
    return found


def never_left(kernel: Kernel) -> list[list[int]]:
    """The sets of regenerative states that are never left, not even by failing."""
    return closed_classes({i: [step.target for step in kernel.steps(i)] for i in kernel.periods})


def until_failure(kernel: Kernel) -> tuple[Visits, Expr]:
    """The visits before a failure that is certain, and the denominator of the MTSF."""
    starts, root = list(kernel.periods), kernel.process.initial
    visits = _visits(kernel, starts, root, cut=True)
    if visits.equations:
        return visits, S.One
    # The determinant, by its first column.
    back = (-chances(kernel, i).get(root, S.Zero) * visits.weights[i] for i in starts)
    return visits, InOrder(visits.weights[root], *(term for term in back if term != 0))


def long_run(kernel: Kernel, starts: Sequence[int]) -> Visits:
    root = kernel.process.initial if kernel.process.initial in starts else starts[0]
    return _visits(kernel, starts, root, cut=False)


def letter(symbols: Symbols, cut: bool) -> Look:
    """The letter for the number of visits. It has a tilde where a failure ends the count."""
    plain = symbols.letter("visits", "x", "y", "z", "v", "omega")
    return Styled(plain, "tilde") if cut else plain


def _visits(kernel: Kernel, starts: Sequence[int], root: int, cut: bool) -> Visits:
    symbols, head = kernel.symbols, letter(kernel.symbols, cut)
    names = {i: symbols.symbol(f"x:{i}{'~' * cut}", head.sub(symbols.index(i))) for i in starts}
    rows = {start: chances(kernel, start) for start in starts}
    if (found := _cofactors(rows, root)) is not None:
        sizes = {i: program.operations(x) for i, x in found.items()}
        named = sum(sizes.values()) > _LONGEST_UNNAMED
        long = {i: x for i, x in found.items() if named and sizes[i] > 1}
        weights = {i: names[i] if i in long else x for i, x in found.items()}
        return Visits(weights, {names[i]: x for i, x in long.items()})
    equations = []
    for j in starts:
        inflow = Add(*(rows[i][j] * names[i] for i in starts if j in rows[i]))
        equations.append(Equation(names[j], inflow if j != root else 1 + inflow * int(cut)))
    return Visits(dict(names), {}, tuple(equations))


def _cofactors(rows: dict[int, dict[int, Expr]], root: int) -> dict[int, Expr] | None:
    if len(rows) > _MOST_STATES:
        return None
    matrix = [[int(i == j) - row.get(j, S.Zero) for j in rows] for i, row in rows.items()]
    try:
        found = cofactors(matrix, list(rows).index(root))
    except TooLarge:
        return None
    short = sum(map(program.operations, found)) <= _LONGEST
    return dict(zip(rows, found, strict=True)) if short else None
