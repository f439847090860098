import pytest
from sympy import Rational, Symbol, exp, expand, gamma, sqrt, symbols, sympify

from derive.formula.formula import Formula
from derive.formula.notation import Notation
from derive.formula.text import formula_text
from derive.formula.transforms import mean, transform

b, a, c = ORDER = symbols("b a c")
NOTATION = Notation(ORDER)


def test_a_formula_reads_in_the_declared_order_with_its_parts():
    n = Symbol("N")
    formula = Formula(n / (a * (transform("g", a) - 1)), {n: a + b * mean("g")}, NOTATION)
    assert formula_text(formula, "y").splitlines() == [
        "y = N/(a*(g_star(a) - 1))",
        "where",
        "  N = b*mean(g) + a",
    ]


@pytest.mark.parametrize(
    "expr",
    [
        -a / (b - c) + (1 - exp(-a)) * (exp(-b) - 2) / 3,
        (-a - b) ** 3 / (-a - c) ** 2,
        a ** (-1 / b) * gamma(1 + 1 / b) - Rational(-1, 3) ** 3 * sqrt(a / b),
        (a**b) ** c + a ** (b**c) + Rational(2, 7) ** -a + a / 10 - 1 / (2 * b * c),
        expand((a - 2 * b + c) ** 6) / (a + b),
    ],
    ids=range(5),
)
def test_the_text_means_the_expression(expr):
    text = formula_text(Formula(expr, {}, NOTATION))
    assert max(map(len, text.splitlines())) <= 100
    read = sympify(" ".join(text.split()), {"Gamma": gamma}, rational=True)
    point = {a: Rational(3, 7), b: Rational(5, 3), c: Rational(2, 11)}
    assert float(read.subs(point)) == pytest.approx(float(expr.subs(point)), rel=1e-13)
