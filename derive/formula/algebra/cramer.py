"""Cramer's rule, for showing a result as N/D in the way that the papers do."""

from __future__ import annotations

from collections.abc import Sequence

from sympy import Expr, S

from derive.formula.algebra.collect import Collector
from derive.formula.algebra.field import ONE, ZERO, Budget, Field, Fraction
from derive.formula.algebra.generators import Generators

BUDGET = Budget(generators=300, terms=400, work=50_000_000)

Matrix = Sequence[Sequence[Expr | int]]


def cramer(
    matrix: Matrix, columns: Matrix = (), unknown: int = 0, by: Sequence[Expr] = ()
) -> tuple[Expr, list[Expr]]:
    """D = det(matrix), and for each column b the N of `matrix * x = b`: x[unknown] is N/D.

    The matrix may be singular. For I - P, the column of the mean sojourn times then gives the
    denominator of the long run. Each N is collected by the symbols in `by`. Past `BUDGET` this
    raises `TooLarge`.
    """
    size = len(matrix)
    lines = [[*row, *(column[i] for column in columns)] for i, row in enumerate(matrix)]
    entries = [{j: S(x) for j, x in enumerate(line) if x != 0} for line in lines]
    field = Field(Generators((x for row in entries for x in row.values()), {}), BUDGET)
    rows = {i: {j: field.convert(x, {}) for j, x in row.items()} for i, row in enumerate(entries)}
    pivots, last = _eliminated(field, rows, size, unknown)
    collector = Collector(field)
    determinants = [
        collector.by(field.product([pivots, last.get(j, ZERO)]), by)
        for j in (unknown, *range(size, size + len(columns)))
    ]
    return determinants[0], determinants[1:]


def cofactors(matrix: Matrix, unknown: int = 0) -> list[Expr]:
    """The cofactors of one column. For I - P they are in the ratio of the visits to the states."""
    units = [[int(i == j) for i in range(len(matrix))] for j in range(len(matrix))]
    return cramer(matrix, units, unknown)[1]


def _eliminated(
    field: Field, rows: dict[int, dict[int, Fraction]], size: int, unknown: int
) -> tuple[Fraction, dict[int, Fraction]]:
    """Clear every column but one. Gives the signed product of the pivots, and the row left."""
    left = list(range(size))
    pivots = ONE
    while len(left) > 1:
        users = {j: [i for i in rows if j in rows[i]] for j in left if j != unknown}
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
