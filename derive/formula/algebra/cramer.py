"""The cofactors of a sparse matrix, for showing a result as N/D by Cramer's rule.

They come from Gaussian elimination on exact fractions. Each pivot is the one that can fill in the
fewest entries (Markowitz's rule).
"""

from __future__ import annotations

from collections.abc import Sequence

from sympy import Expr, S

from derive.formula.algebra.collect import Collector
from derive.formula.algebra.field import ONE, ZERO, Budget, Field, Fraction
from derive.formula.algebra.generators import Generators

BUDGET = Budget(generators=300, terms=400, work=50_000_000)


def cofactors(matrix: Sequence[Sequence[Expr | int]], column: int = 0) -> list[Expr]:
    """The cofactors of one column, factored. Past `BUDGET` this raises `TooLarge`.

    The matrix may be singular. For I - P, they are in the ratio of the visits to the states.

    >>> from sympy import symbols
    >>> p, q = symbols("p q")
    >>> cofactors([[p, -p], [-q, q]])
    [q, p]
    """
    size = len(matrix)
    entries = [{j: S(x) for j, x in enumerate(row) if x != 0} for row in matrix]
    field = Field(Generators((x for row in entries for x in row.values()), {}), BUDGET)
    # With a unit vector in place of the column, the determinant is a cofactor. All the unit
    # vectors go through one elimination, as further columns.
    rows = {
        i: {j: field.convert(x, {}) for j, x in row.items()} | {size + i: ONE}
        for i, row in enumerate(entries)
    }
    pivots, last = _eliminated(field, rows, size, column)
    written = Collector(field).expression
    sides = (field.split(field.product([pivots, last.get(size + i, ZERO)])) for i in range(size))
    return [
        written(field.fraction(field.checked(above))) / written(field.fraction(below))
        for above, below in sides
    ]


def _eliminated(
    field: Field, rows: dict[int, dict[int, Fraction]], size: int, column: int
) -> tuple[Fraction, dict[int, Fraction]]:
    """Clear every column but one. Gives the signed product of the pivots, and the last row."""
    left = list(range(size))
    pivots = ONE
    while len(left) > 1:
        users = {j: [i for i in rows if j in rows[i]] for j in left if j != column}
        if not all(users.values()):
            return ZERO, {}
        _, _, i, j = min(
            ((len(users[j]) - 1) * (len(rows[i]) - 1), i != j, i, j)
            for j in users
            for i in users[j]
        )
        sign = (-1) ** (list(rows).index(i) + left.index(j))
        left.remove(j)
        row = rows.pop(i)
        pivot = row.pop(j)
        pivots = field.scaled(field.product([pivots, pivot]), sign)
        for other in (rows[k] for k in users[j] if k != i):
            ratio = field.scaled(field.divided(other.pop(j), pivot), -1)
            for k, entry in row.items():
                other[k] = field.sum([other.get(k, ZERO), field.product([ratio, entry])])
                if not other[k].scale:
                    del other[k]
    return pivots, next(iter(rows.values()))
