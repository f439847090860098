from pathlib import Path

import pytest
import sympy as sp
from mpmath import mp
from sympy import E, Rational, cos, exp, log, sqrt, symbols

import derive
from benchmarks import families
from derive.errors import NoFormula, TooLarge
from derive.formula.evaluation.evaluate import value
from derive.formula.formula import Formula
from derive.formula.inversion.inverse import invert
from derive.formula.variables import s, t

MODELS = Path(__file__).parents[3] / "models"
a, b, c = symbols("a b c")
POINT = {a: Rational(3, 10), b: Rational(7, 10), c: Rational(11, 10)}
CUBIC = (s + a) * (s + b) * (s + c) + s + 2 * a * b
TRANSFORMS = [
    (s + b) / (s * (s + a + b)),
    (s + 2 * a) / ((s + a) ** 3 * s**2),
    1 / ((a * s + 1) * (s + 2 * a + 3 * b + c + a * b)),
    (s + a) / ((s + a + 2 * b + 3 * c + 1) * (s + b) * (s + c)),
    (s + 3 * a + b) / (s**2 + (3 * a + b) * s + 2 * a**2),
    (s**2 + c) / (s * (c * s**2 + a * s + b)),
    (s + a) ** 2 / ((s + a) ** 3 - a**3),
    1 / (s * (s**2 + a * s + a**2) ** 2),
    1 / ((s**2 + a * s + b) ** 2 * (s + c)),
    (s + a) * (s**2 + b) / (s * CUBIC),
    s / CUBIC**2,
    1 / ((s + exp(a)) * (s + b)),
    1 / (s * (s + E) * (s**2 + s + E)),
    1 / ((s + log(4)) * (s + 2 * log(2))),
    1 / (s**2 + 2 * sqrt(2) * s + 2),
    1 / ((s + E) * (s + E * (1 + Rational(1, 10**12)))),
    1 / (s**5 + 5 * s**4 + 11 * s**3 + 9 * s**2 + 4 * s + Rational(1, 3)),
    1 / (s**2 + 1) ** 2,
]


@pytest.mark.parametrize("in_numbers", [False, True])
@pytest.mark.parametrize("transform", TRANSFORMS, ids=str)
def test_against_numeric_inversion(transform, in_numbers):
    formula = invert(Formula(transform.subs(POINT) if in_numbers else transform))
    with mp.workdps(30):
        expected = mp.invertlaplace(sp.lambdify(s, transform.subs(POINT), "mpmath"), 2)
        assert abs(value(formula, {**POINT, t: 2}) / expected - 1) < 1e-24
    expr = formula.expr
    for name, part in reversed(formula.where.items()):
        expr = expr.subs(name, part)
    floats = {name: float(number) for name, number in POINT.items()}
    assert complex(expr.subs(floats).subs(t, 2).evalf()) == pytest.approx(float(expected), 1e-9)


def test_forms_that_papers_print():
    assert invert(Formula((s + 2 * a) / (s + a) ** 2)).expr == exp(-a * t) + a * t * exp(-a * t)
    assert invert(Formula((s + a) / ((s + a) ** 2 + b**2))).expr == exp(-a * t) * cos(b * t)
    assert invert(Formula(sp.S.Zero)).expr == 0


def test_the_markov_paper_has_its_double_pole():
    solution = derive.solve(derive.load(MODELS / "degrading_units.yaml"))
    expr = solution.formula("reliability", values={}).expr
    assert Rational("0.024") * t * exp(-Rational("0.06") * t) in expr.args
    assert float(expr.subs(t, 10)) == pytest.approx(0.7132124407, rel=1e-9)


def test_a_model_with_e_in_its_rates():
    formula = derive.solve(derive.load(MODELS / "auto_unit.yaml")).formula
    expr = formula("availability_at", values={}).expr
    assert float(expr.subs(t, 10)) == pytest.approx(0.9139818998, rel=1e-9)


def test_the_symbolic_form_has_its_limit_where_poles_meet():
    model = derive.load(MODELS / "degrading_units.yaml")
    found = value(derive.solve(model).formula("reliability"), {**model.values(), t: 10})
    assert float(found) == pytest.approx(0.7132124407, rel=1e-9)


def test_two_exponentials_do_not_overflow():
    formula = derive.solve(derive.load(families.identical(2))).formula("reliability")
    names = {}
    for name, part in formula.where.items():
        names[name] = part.subs(names)
    function = sp.lambdify((a, b, t), formula.expr.subs(names), "math")
    assert function(0.001, 1, 2000) == pytest.approx(0.9960218780181, rel=1e-9)


def test_poles_that_meet_through_a_definition():
    model = {
        "parameters": {"a": 1, "b": "2*a"},
        "states": {"A": "up", "B": "up", "F": "failed"},
        "transitions": [{"A -> B": "2*a"}, {"B -> F": "b"}],
    }
    formula = derive.solve(derive.load(model)).formula("reliability")
    assert formula.expr == exp(-b * t) + b * t * exp(-b * t)
    assert formula.where == {b: 2 * a}


@pytest.mark.parametrize("transform", [exp(-s) / s, (1 / (1 + s)) ** a, s / (s + 1), a])
def test_no_closed_form(transform):
    with pytest.raises(NoFormula):
        invert(Formula(transform))


def test_too_many_poles():
    with pytest.raises(TooLarge, match="poles"):
        invert(Formula(1 / (s**200 + s + 1)))
