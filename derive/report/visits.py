"""The mean number of visits to each regenerative state, in the kernel's symbols.

In the long run or until the first failure, these numbers are in the ratio of the cofactors of
I - P, where P has the transition probabilities. That is Cramer's rule, as the papers apply it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from sympy import Add, Expr, S

from derive.errors import TooLarge
from derive.formula import program
from derive.formula.algebra.cramer import cofactors
from derive.formula.equation import Equation
from derive.formula.looks import Styled
from derive.formula.operators import InOrder
from derive.report.kernel import Kernel

_MOST_STATES = 14  # for a determinant
_LONGEST = 260  # operations in all of its cofactors
_LONGEST_UNNAMED = 12
Earned = Callable[[int], Expr]  # the time or the count that a step from a state adds to a measure


class Visits:
    """The visits to the states `starts`: as cofactors while those are short, else by `equations`.

    With `cut`, a failure ends the count, and must be certain.
    """

    def __init__(self, kernel: Kernel, starts: Sequence[int], cut: bool) -> None:
        symbols, initial = kernel.symbols, kernel.process.initial
        letter = symbols.letter("visits", "x", "y", "z", "v", "omega")
        self.letter = Styled(letter, "tilde") if cut else letter
        looks = {i: self.letter.sub(symbols.index(i)) for i in starts}
        names = {i: symbols.symbol(f"x:{i}{'~' * cut}", look) for i, look in looks.items()}
        root = initial if initial in starts else starts[0]
        rows = {start: _chances(kernel, start) for start in starts}
        self._weights: dict[int, Expr] = dict(names)
        self.where: dict[Expr, Expr] = {}
        self.equations: list[Equation] = []
        if (found := _cofactors(rows, root)) is None:
            inflows = {j: Add(*(rows[i].get(j, 0) * names[i] for i in starts)) for j in starts}
            inflows[root] = 1 + inflows[root] if cut else S.One
            self.equations = [Equation(names[j], inflows[j]) for j in starts]
            determinant = S.One
        else:
            sizes = {i: program.operations(x) for i, x in found.items()}
            named = [i for i in found if sizes[i] > 1 and sum(sizes.values()) > _LONGEST_UNNAMED]
            self._weights = found | {i: names[i] for i in named}
            self.where = {names[i]: found[i] for i in named}
            # It is expanded by the column of the root.
            determinant = self.total(lambda i: -rows[i].get(root, S.Zero), self._weights[root])
        self.denominator = determinant if cut else self.total(kernel.length)

    def total(self, earned: Earned, first: Expr = S.Zero) -> Expr:
        """The sum over the states of what a step from each earns, times its visits."""
        terms = first, *(earned(start) * weight for start, weight in self._weights.items())
        return InOrder(*(term for term in terms if term != 0))


def _chances(kernel: Kernel, start: int) -> dict[int, Expr]:
    """The probability of each target. The only step from a state is certain, and is 1."""
    if len(steps := kernel.steps(start)) == 1:
        return {steps[0].target: S.One}
    return {j: Add(*map(kernel.chance, each)) for j, each in kernel.by_target(start).items()}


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
