from random import Random

import pytest
from sympy import Add, Mul, Rational, S, exp, oo, sqrt, symbols

from derive.formula.algebra.fast_arithmetic import product, reciprocal, total

a, b, c = symbols("a b c")
PLAIN = [S.Zero, S.One, S(-1), Rational(2, 3), a, b, 2 * a, -c, 1 / a, b**2, a * b / c, 3 * b / c]
OTHERS = [a + b, 1 + c, 1 / (a + b), sqrt(a), exp(b), oo, a * (b + c)]


@pytest.mark.parametrize(("quick", "plain"), [(total, Add), (product, Mul)])
def test_the_result_is_sympys_own(quick, plain):
    rng = Random(0)
    for _ in range(400):
        args = rng.choices(PLAIN * 3 + OTHERS, k=rng.randint(0, 4))
        assert quick(*args) == plain(*args), args


def test_a_reciprocal_is_sympys_own():
    for expr in PLAIN[1:] + OTHERS:
        assert reciprocal(expr) == 1 / expr
