from random import Random

import pytest
from sympy import Add, Mul, Rational, S, exp, oo, preorder_traversal, sqrt, symbols

from derive.formula.algebra.derivative import partial
from derive.formula.algebra.fast_arithmetic import product, reciprocal, total
from derive.formula.nodes import nodes
from derive.formula.transforms import mean, transform

a, b, c = symbols("a b c")
PLAIN = [S.Zero, S.One, S(-1), Rational(2, 3), a, b, 2 * a, -c, 1 / a, b**2, a * b / c, 3 * b / c]
OTHERS = [a + b, 1 + c, 1 / (a + b), sqrt(a), exp(b), oo, a * (b + c)]
OTHERS += [(a + b) ** 2, Mul(2, a + b, evaluate=False), -a - b, transform("g", a) / b, mean("g")]


@pytest.mark.parametrize(("quick", "plain"), [(total, Add), (product, Mul)])
def test_the_result_is_sympys_own(quick, plain):
    rng = Random(0)
    for _ in range(3000):
        args = rng.choices(PLAIN + OTHERS, k=rng.randint(0, 4))
        assert quick(*args) == plain(*args), args


def test_a_reciprocal_is_sympys_own():
    for expr in PLAIN[1:] + OTHERS:
        assert reciprocal(expr) == 1 / expr


def test_derivatives_and_walks_are_sympys_own():
    rng, leaves = Random(0), [x for x in PLAIN[1:] + OTHERS if x != oo]

    def tree(levels):
        if not levels:
            return rng.choice(leaves)
        x, y = tree(levels - 1), tree(levels - 1)
        return rng.choice([x + y, x * y, x / (y + 7), x * exp(y), (x + 7) ** c * y])

    for expr in (tree(2) for _ in range(100)):
        assert partial(expr, a) == expr.diff(a) and partial(expr, c) == expr.diff(c), expr
        assert nodes(expr) == tuple(preorder_traversal(expr))
