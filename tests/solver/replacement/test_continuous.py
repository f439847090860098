"""Continuous replacement models, against quadrature and root finding in SciPy and mpmath."""

import math

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar

from derive.analysis.optimal_age import optimum_notes
from derive.errors import ModelError, NoFormula
from derive.formula.evaluation.evaluate import value
from derive.read import load
from derive.solution import ReplacementSolution

exp, sqrt, log = np.exp, np.sqrt, np.log


def solved(running, resale=0, interest=0, price="P", **parameters):
    model = {"kind": "replacement", "parameters": {"P": 25000, **parameters}}
    costs = {"running_cost": running, "resale": resale, "interest": interest}
    return ReplacementSolution(load(model | costs | {"purchase_price": price}))


def average(running, resale, interest, age, price=25000):
    force = math.log1p(interest)
    breaks = [x for x in (4.9, 5, 5.1) if x < age]
    spent = quad(lambda u: running(u) * exp(-force * u), 0, age, points=breaks, epsrel=1e-12)[0]
    annuity = quad(lambda u: exp(-force * u), 0, age)[0]
    return (price - resale(age) * exp(-force * age) + spent) / annuity


CASES = {
    "a + b*t": lambda t: 3000 + 500 * t,
    "a + b*t + 20*t^2": lambda t: 3000 + 500 * t + 20 * t**2,
    "a + b*t^1.5": lambda t: 3000 + 500 * t**1.5,
    "a*exp(t/5)": lambda t: 3000 * exp(t / 5),
    "a*1.15^t": lambda t: 3000 * 1.15**t,
    "a + b*t*exp(t/20)": lambda t: 3000 + 500 * t * exp(t / 20),
    "a*log(1 + t)": lambda t: 3000 * log(1 + t),
    "a/sqrt(t) + b*t": lambda t: 3000 / sqrt(t) + 500 * t,
    "b*sqrt((t - 5)^2) + b*t": lambda t: 500 * abs(t - 5) + 500 * t,
    "a + b*t + 1e6*exp(-400*(t - 5)^2)": lambda t: 3000 + 500 * t + 1e6 * exp(-400 * (t - 5) ** 2),
    "a + b*t + 2e4*exp(-400*(t - 5)^2)": lambda t: 3000 + 500 * t + 2e4 * exp(-400 * (t - 5) ** 2),
}


@pytest.mark.parametrize("interest", [0, 0.08])
@pytest.mark.parametrize("text", CASES)
def test_average_and_global_optimum(text, interest):
    solution = solved(text, "20000*exp(-t/4)", interest, a=3000, b=500)
    functions = solution.functions

    def reference(age):
        return average(CASES[text], lambda t: 20000 * exp(-t / 4), interest, age)

    ages = np.array([0.01, 1, 5, 7.5, 30])
    assert functions.average_cost(ages) == pytest.approx([reference(x) for x in ages], rel=1e-10)
    grid = np.arange(0.5, 40, 0.25)
    start = grid[np.argmin([reference(x) for x in grid])]
    best = minimize_scalar(reference, bounds=(start - 0.25, start + 0.25), options={"xatol": 1e-9})
    assert functions.optimal_age() == pytest.approx(best.x, rel=1e-5)
    assert functions.minimum_cost() == pytest.approx(best.fun, rel=1e-10)
    if "(t - 5)" not in text:
        values = solution.model.values() | {sp.Symbol("t"): 7}
        assert value(solution.formula("average_cost"), values, 12) == pytest.approx(reference(7))


def test_a_linear_cost_gives_the_square_root_law():
    solution = ReplacementSolution(load("models/equipment_continuous.yaml"))
    price, scrap, a, b = sp.symbols("C_p C_v a b")
    age = sp.sqrt(2 * (price - scrap) / b)
    point = {price: 9, scrap: 2, a: 5, b: 3}
    for formula, expected in [
        (solution.formula("optimal_age"), age),
        (solution.formula("minimum_cost"), a + b * age),
        (solution.sensitivity("optimal_age", "b"), age.diff(b)),
        (solution.formula("minimum_cost_gradient")["C_v"], (b * age).diff(scrap)),
    ]:
        assert float(formula.expr.subs(point)) == pytest.approx(float(expected.subs(point)))
    assert str(solution.formula("optimal_age")) == "sqrt(2*(C_p - C_v)/b)"
    assert solution.formula("optimal_age", values={}).expr == sp.sqrt(92)
    assert solution.formula("optimal_age", values={"b": 0}).expr == sp.oo
    assert solution.formula("average_cost", values={"t": 2}).expr == 15000


def test_the_optimum_has_marginal_cost_equal_to_average_cost():
    functions = solved("3000 + 500*t", "P*exp(-t/9)/2", 0.1).functions

    def resale(t):
        return 12500 * exp(-t / 9)

    def excess(t):
        marginal = 3000 + 500 * t + resale(t) * (1 / 9 + log(1.1))
        return marginal - average(CASES["a + b*t"], resale, 0.1, t)

    assert functions.optimal_age() == pytest.approx(brentq(excess, 1, 50), rel=1e-11)


@pytest.mark.parametrize("running", ["a + b*t", "a + b*sqrt(1 + t^2)"])
def test_no_digits_are_lost_as_the_interest_goes_to_zero(running):
    with_interest = solved(running, 2000, "i", a=3000, b=500, i=0).functions
    without = solved(running, 2000, a=3000, b=500).functions
    rates = np.array([0, 1e-300, 1e-16, 1e-13])
    for name, arguments in [("average_cost", [4]), ("optimal_age", []), ("minimum_cost", [])]:
        expected = getattr(without, name)(*arguments)
        assert getattr(with_interest, name)(*arguments, i=rates) == pytest.approx(expected, 1e-12)


@pytest.mark.parametrize("interest", [0, 0.07])
@pytest.mark.parametrize("running", ["a + b*t^k", "a*exp(k*t/10) + b*t", "a + b*log(1 + t^k)*t"])
def test_gradients_against_differences(running, interest):
    values = {"P": 25000, "a": 3000, "b": 500, "k": 1.5, "d": 0.2, "i": interest}
    functions = solved(running, "0.8*P*(1 - d)^t", "i", **values).functions
    calls = [
        ("average_cost", [4]),
        ("depreciation", [4]),
        ("optimal_age", []),
        ("minimum_cost", []),
    ]
    for name, arguments in calls:
        gradient = getattr(functions, f"{name}_gradient")(*arguments)
        assert list(gradient) == list(values)
        for key, x in values.items():
            step = 1e-5 * (x or 0.1)
            heights = getattr(functions, name)(*arguments, **{key: x + step * np.arange(3)})
            expected = np.dot([-3, 4, -1], heights) / (2 * step)
            assert gradient[key] == pytest.approx(expected, rel=1e-5, abs=1e-8), (name, key)


def test_sensitivity_formulas_pass_through_definitions():
    solution = solved("a + rise*t^2", "S", "i", a=3000, b=50, rise="2*b", S="P/10", i=0.05)
    values = solution.model.values() | {sp.Symbol("t"): 6}
    gradient = solution.functions.average_cost_gradient(6)
    for key, formula in solution.formula("average_cost_gradient").items():
        assert value(formula, values, 12) == pytest.approx(gradient[key])
    assert sp.Symbol("rise") in solution.formula("average_cost").where
    with pytest.raises(NoFormula, match="no closed form"):
        solution.formula("optimal_age")


@pytest.mark.parametrize(
    ("running", "resale", "interest", "limit"),
    [
        ("3000", 0, 0, 3000),
        ("0", 0, 0, 0),
        ("3000", "2000", 0.1, 3000 + 25000 * log(1.1)),
        ("3000 + 900*exp(-t)", "9000*exp(-t)", 0, 3000),
        ("3000 - 900*exp(-t)", 0, 0, 3000),
        ("3000*exp(-t)", 0, 0.1, log(1.1) * (25000 + 3000 / (1 + log(1.1)))),
        ("3000 + 1/(1 + t)", 0, 0, 3000),
        ("3000 - t", 0, 0, -math.inf),
    ],
)
def test_keeping_for_ever(running, resale, interest, limit):
    solution = solved(running, resale, interest)
    assert solution.functions.optimal_age() == math.inf
    assert solution.functions.minimum_cost() == pytest.approx(limit, rel=1e-12, abs=0)
    assert solution.formula("optimal_age").expr == sp.oo
    assert float(solution.formula("minimum_cost", values={}).expanded()) == pytest.approx(limit)
    assert "always cheaper" in optimum_notes(solution)[0]


def test_an_overflow_far_out_is_no_optimum():
    functions = solved("1000*exp(t)/(1 + exp(t))").functions
    assert (functions.optimal_age(), functions.minimum_cost()) == (math.inf, 1000)


def test_a_local_minimum_loses_to_never_replacing():
    functions = solved("a + 9000*t^2*exp(-t/4)", a=1000).functions
    assert (functions.optimal_age(), functions.minimum_cost()) == (math.inf, 1000)


def test_each_point_of_an_array_has_its_own_kind_of_optimum():
    functions = solved("a + b*t", "S", a=3000, b=500, S=2000).functions
    arguments = {"b": np.array([500, 0, 500, 0]), "S": np.array([2000, 2000, 25000, 25000])}
    assert functions.optimal_age(**arguments) == pytest.approx([sqrt(92), math.inf, 0, 0])
    assert functions.minimum_cost(**arguments) == pytest.approx(
        [3000 + 500 * sqrt(92), *[3000] * 3]
    )
    assert functions.optimal_age(a=np.ones((2, 3))).shape == (2, 3)


def test_an_optimum_at_zero_and_no_cancellation_near_it():
    solution = solved("100 + 900*t", "P*exp(-t/10)")
    functions = solution.functions
    assert (functions.optimal_age(), functions.minimum_cost()) == (0, pytest.approx(2600))
    assert solution.formula("minimum_cost", values={}).expr == 2600
    expected = -25000 * mp.expm1(-1e-13) / 1e-12
    assert functions.depreciation([0, 1e-12]) == pytest.approx([2500, expected], rel=1e-14)
    assert solved("100 + 900*t").functions.average_cost(0) == math.inf


def test_costs_that_end():
    pole = solved("9000/(10 - t)").functions
    expected = brentq(lambda t: 9000 * t / (10 - t) - 25000 + 9000 * log(1 - t / 10), 1, 9.9)
    assert pole.optimal_age() == pytest.approx(expected, rel=1e-11)
    with pytest.raises(ValueError, match="t must be an age"):
        pole.average_cost(12)
    assert solved("100*sqrt(7 - t)").functions.optimal_age() == pytest.approx(7, rel=1e-12)


@pytest.mark.parametrize("age", [1e-4, 3e4, 1e9])
def test_any_unit_of_time(age):
    functions = solved("b*t + b*t^2/1e30", b=2 * 25000 / age**2).functions
    assert functions.optimal_age() == pytest.approx(age, rel=1e-10)


def test_closed_form_without_values():
    solution = solved("a + b*t^k", "S", a=None, b=None, k=None, S=None)
    formula = solution.formula("optimal_age")
    point = dict(zip(sp.symbols("P S a b k"), [900, 100, 5, 3, 2], strict=True))
    assert float(formula.expr.subs(point)) == pytest.approx(400 ** (1 / 3))


@pytest.mark.parametrize(
    ("running", "cause"), [("1/t", "finite integral"), ("log(t - 2)", "defined")]
)
def test_costs_without_an_average(running, cause):
    solution = solved(running)
    with pytest.raises(ValueError, match=cause):
        solution.functions.minimum_cost()
    with pytest.raises(ModelError, match="Change `running_cost`"):
        optimum_notes(solution)


def test_a_zero_does_not_decide_the_general_formula():
    assert str(solved("9 + b*t", b=0).formula("optimal_age")) == "sqrt(2*P/b)"
    with pytest.raises(NoFormula):
        solved("9 + b*t", interest=0.1, b=0).formula("optimal_age")
