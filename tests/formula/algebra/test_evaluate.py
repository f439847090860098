from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from mpmath import mp
from sympy import E, Heaviside, Integral, Min, Piecewise, Rational, exp, log, oo, sqrt, symbols

from derive.errors import ModelError
from derive.formula.evaluation.evaluate import value
from derive.formula.formula import Formula
from derive.formula.transforms import mean, transform

a, b, u, x = symbols("a b u x")
TINY = Rational(1, 10**9)


def assert_digits(found, expected, digits=28):
    with mp.workdps(60):
        assert abs(found / mp.convert(sp.N(expected, 60)) - 1) < 10**-digits


@pytest.mark.parametrize(
    ("integrand", "at", "expected"),
    [
        (exp(-a * x), TINY, 1 / TINY),
        (exp(-x / a) / a + a * exp(-a * x), TINY, 2),
        (exp(-(x**a)), Rational(3, 10), sp.gamma(Rational(13, 3))),
        (a * x ** (a - 1) * exp(-(x**a)), 50, 1),
        (x ** (a - 1) * exp(-x), Rational(1, 20), sp.gamma(Rational(1, 20))),
        (exp(-(((log(x) - 1) / a) ** 2)) / x, Rational(1, 1000), sqrt(sp.pi) / 1000),
        (Heaviside(a - x) * Min(x, 1), 3, Rational(5, 2)),
        (Piecewise((1, x**2 < a), (0, True)), 2, sqrt(2)),
        (exp(1 - exp(a * x)), 1, E * sp.expint(1, 1)),
        (1 / (a + x) ** 2, 3, Rational(1, 3)),
    ],
)
@pytest.mark.slow
def test_integrals_at_any_scale(integrand, at, expected):
    assert_digits(value(Formula(Integral(integrand, (x, 0, oo))), {a: at}), expected)


def test_a_cumulative_hazard_inside_an_integral():
    survival = exp(-Integral(a / (1 + u), (u, 0, x)))
    assert_digits(value(Formula(Integral(survival, (x, 0, 1))), {a: 2}, 12), Rational(1, 2), 12)


@pytest.mark.parametrize("power", [9, 45, 120])
def test_cancellation_costs_no_digits(power):
    small = Rational(1, 10**power)
    found = value(Formula(1 + (1 - x) / a, {x: exp(-a)}), {a: small})
    assert_digits(found, 2 - small / 2 + small**2 / 6 - small**3 / 24)


def test_a_division_by_zero_gives_the_limit():
    difference = exp(-a) / (b - a) + exp(-b) / (a - b)
    assert_digits(value(Formula(difference), {a: 2, b: 2}), exp(-2))
    assert value(Formula((a + b) / a**2), {a: 0, b: 1}) == mp.inf
    assert value(Formula(1 / (1 + b / a)), {a: 0, b: 1}) == 0
    assert value(Formula(oo), {}) == mp.inf


def test_a_true_zero_is_zero():
    assert value(Formula(log(a * b) - log(a) - log(b)), {a: Rational(1, 3), b: 7}) == 0


def test_a_general_law():
    formula = Formula(transform("g", a) + transform("g", a, 2) + mean("g"))
    found = value(formula, {a: 1}, laws={"g": lambda s: 2 / (2 + s)})
    assert_digits(found, Rational(2, 3) + Rational(4, 27) + Rational(1, 2))


def test_functions_that_sympy_evaluates():
    assert_digits(value(Formula(sp.uppergamma(2, a)), {a: 3}), 4 * exp(-3))


@pytest.mark.parametrize("number", [0.5, Fraction(1, 2), np.float64(0.5), mp.mpf(0.5), sp.S.Half])
def test_kinds_of_number(number):
    assert value(Formula(a * b), {a: number, b: np.int64(4)}) == 2


def test_a_complex_argument():
    assert value(Formula(1 / (1 + a)), {a: 1j}) == mp.mpc(0.5, -0.5)


def test_what_is_missing_is_named():
    with pytest.raises(ModelError, match="`b` has no value"):
        value(Formula(a + b), {a: 1})
    with pytest.raises(ModelError, match="`g` has no law"):
        value(Formula(mean("g")), {})
