from random import Random

import pytest
from sympy import (
    Add,
    Integral,
    Mul,
    Rational,
    S,
    cancel,
    exp,
    fraction,
    gamma,
    gcd,
    oo,
    sqrt,
    srepr,
    symbols,
)

import derive
from benchmarks import families
from derive.errors import NoFormula, TooLarge
from derive.formula.evaluation.evaluate import value
from derive.formula.formula import Formula
from derive.formula.transforms import Transform, transform
from tests.formula.algebra.programs import POINT, at, random_formula, rebuilt

a, b, c, k, x, y = symbols("a b c k x y")


@pytest.mark.parametrize("seed", range(40))
def test_the_fraction_is_equal_in_lowest_terms_and_canonical(seed):
    formula = random_formula(Random(seed), 4)
    result = formula.expanded()
    assert result.xreplace(POINT) == at(formula, POINT)
    assert gcd(*fraction(result)).is_number
    assert result == rebuilt(result)


@pytest.mark.parametrize(
    "expr",
    [
        S.Zero,
        Rational(-3, 4),
        -a,
        a / 2 + b / 3,
        1 / (a + b),
        -2 * a**2 * b / (3 * c + 3),
        (a**10 - 7 * a**9 * b - b + 2 * c - a * c + 12 * a * b - 5) / (2 * a * c),
        (a - b**2) / (1 - a * b),
    ],
)
def test_signs_and_constants_are_in_sympys_order(expr):
    result = Formula(expr).expanded()
    assert cancel(result - expr) == 0
    assert srepr(result, order="none") == srepr(rebuilt(result), order="none")


@pytest.mark.parametrize("seed", range(30))
def test_sums_of_functions_are_canonical_too(seed):
    rng = Random(seed)
    atoms = [a, b, exp(-a), exp(a * b), a**k, (a + b) ** (-1 / k), transform("g", a), sqrt(b), 2**k]
    atoms += [Integral(exp(-a * y), (y, 0, 1)), gamma(k), 3**k, exp(-1000 * a), S.Exp1]
    expr = Add(1, *rng.sample(atoms, 4)) ** 2 / (2 + rng.choice(atoms))
    result = Formula(expr).expanded()
    assert result == rebuilt(result)
    point = {a: Rational(1, 500), b: 2, k: 3}
    ratio = (result / expr).replace(lambda x: isinstance(x, Transform), lambda x: S.Half)
    ratio = ratio.replace(lambda x: isinstance(x, Integral), lambda x: S(3))
    assert abs(value(Formula(ratio), point, 12) - 1) < 1e-11


def test_a_factor_hidden_in_two_sums_cancels():
    where = {x: a**2 + 2 * a * b + b**2, y: a * c + b * c + a + b}
    assert Formula(x / y, where).expanded() == (a + b) / (c + 1)


@pytest.mark.parametrize(
    ("expr", "expected"),
    [
        ((1 - exp(-2 * a)) / (1 - exp(-a)), 1 + exp(-a)),
        ((a ** (k + 1) + a**k) / (a + 1), a**k),
        ((a ** (2 * k) - 1) / (a**k - 1), a**k + 1),
        ((exp(-c * x) - exp(-a * c)) / (exp(-b * c) - 1), exp(-a * c)),
        (transform("g", x) / transform("g", a + b), 1),
        (sqrt(x) ** 3 / x, sqrt(a + b)),
        (
            Integral(exp(-x * y), (y, 0, 1)) * x / (a + b),
            Integral(exp(Mul(-1, y, a + b)), (y, 0, 1)),
        ),
        (oo, oo),
    ],
)
def test_related_atoms_cancel(expr, expected):
    assert Formula(expr, {x: a + b}).expanded() == expected


def test_a_complement_keeps_its_sign():
    g = transform("g", a)
    assert Formula((2 - g) / (a * (1 - g))).expanded() == (2 - g) / (a - a * g)


def test_a_division_by_zero_is_refused():
    with pytest.raises(NoFormula, match="divides by zero"):
        Formula(1 / (x - a - b), {x: a + b}).expanded()


def test_a_long_chain_gives_the_textbook_sum():
    n, terms = 120, [S.One]
    for j in range(n):
        terms.append(terms[-1] * (n - j) * a / b)
    terms = [term * b**n for term in terms]
    formula = derive.solve(derive.load(families.identical(n))).formula("availability")
    assert formula.expanded() == Add(*terms[:-1]) / Add(*terms)


@pytest.mark.parametrize(
    "formula",
    [
        Formula(1 + Add(*symbols("z:40")) ** 40),
        Formula(Add(*symbols("z:2000"))),
        Formula(x**1000, {x: 2**100_000 * a**1000}),
    ],
)
def test_a_blow_up_is_refused(formula):
    with pytest.raises(TooLarge, match="named parts"):
        formula.expanded()


def test_a_large_model_is_refused():
    formula = derive.solve(derive.load(families.parallel(5))).formula("mtsf")
    with pytest.raises(TooLarge):
        formula.expanded()


def test_a_vast_power_stays_as_it_is():
    assert Formula(a * x + a, {x: (1 - b) ** 10**9}).expanded() == a * (1 - b) ** 10**9 + a
