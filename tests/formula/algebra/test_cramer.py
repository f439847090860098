from random import Random

import pytest
from sympy import Matrix, Symbol, expand, symbols

from derive.errors import TooLarge
from derive.formula.algebra.cramer import cofactors


def random_matrix(rng, size, density):
    return [
        [
            int(i == j and rng.random() < 0.8) - Symbol(f"p_{i}_{j}") * int(rng.random() < density)
            for j in range(size)
        ]
        for i in range(size)
    ]


@pytest.mark.parametrize("seed", range(25))
def test_against_sympys_determinants(seed):
    rng = Random(seed)
    size = rng.randint(1, 4)
    rows, column = random_matrix(rng, size, 0.5), rng.randrange(size)
    for row, found in zip(range(size), cofactors(rows, column), strict=True):
        assert expand(found - Matrix(rows).cofactor(row, column)) == 0


def test_a_singular_matrix_gives_the_visits():
    p, q = symbols("p q")
    rows = [[1, -1, 0], [-p, 1, p - 1], [-q, 0, q]]
    assert cofactors(rows) == [q, q, 1 - p]


def test_a_dense_matrix_is_refused():
    with pytest.raises(TooLarge):
        cofactors(random_matrix(Random(0), 9, 1))
