"""Optima, against textbook conditions and against functions whose optimum is known."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from sympy import Symbol

import derive
from derive.analysis.minimum import minimum
from derive.analysis.objective import Sample, Span
from derive.analysis.optimum import optimize
from derive.analysis.scan import COSTLY
from derive.formula.evaluation.evaluate import value
from derive.read import with_values
from tests.analysis.unit import unit


def least(expr, maximize=False, **ranges):
    solution = unit({"f": expr}, **{name: (low + high) / 2 for name, (low, high) in ranges.items()})
    return optimize(solution, "f", [Span(k, *span) for k, span in ranges.items()], maximize)


@pytest.mark.parametrize("span", [(1, 3000), (0, 1e6)])
def test_weibull_age_replacement_meets_the_textbook_condition(span):
    def survival(x):
        return math.exp(-((x / 1000) ** 2.5))

    def hazard(x):
        return 2.5 / 1000 * (x / 1000) ** 1.5

    def condition(x):
        return hazard(x) * quad(survival, 0, x)[0] - (1 - survival(x)) - 100 / (500 - 100)

    age = brentq(condition, 1, 3000, xtol=1e-12)
    solution = derive.solve(derive.load("models/age_replacement.yaml"))
    best = optimize(solution, "cost_per_up_time", [Span("T", *span)])
    assert best.at["T"] == pytest.approx(age, rel=1e-9)
    assert best.value == pytest.approx((500 - 100) * hazard(age), rel=1e-9)
    assert (best.bounds, best.notes) == ({}, ())


def test_without_wear_the_best_age_is_the_bound():
    model = with_values(derive.load("models/age_replacement.yaml"), {"k": 1})
    best = optimize(derive.solve(model), "cost_per_up_time", [Span("T", 1, 1e6)])
    assert (best.at, best.bounds) == ({"T": 1e6}, {"T": "upper"})
    assert best.value == pytest.approx(0.5)


def test_the_best_repair_rate_in_closed_form():
    solution = unit({"profit": "R*availability - c*mu"}, R=900, c=10)
    best = optimize(solution, "profit", [Span("mu", 0, 100)], maximize=True)
    assert best.at["mu"] == pytest.approx(3 - 0.1, rel=1e-14)
    other = dict(zip(map(Symbol, ["R", "c", "lambda"]), [50, 2, 4], strict=True))
    assert value(best.formulas["mu"], other) == pytest.approx(math.sqrt(50 * 4 / 2) - 4)
    assert value(best.conditions["mu"], other | {Symbol("mu"): 6}) == 0


@pytest.mark.parametrize(
    ("expr", "span", "at", "note"),
    [
        ("(x - 1)^2*(x - 4)^2", (0, 5), 1, "Other local optima"),
        ("x*(x - 3)^2*(x - 8)^2 - exp(-(x - 8)^2)/1000", (1, 9), 8, "Other local optima"),
        ("(x - 2)^2/100 - 5*exp(-1e7*(x - 7.3)^2)", (0, 10), 7.3 - 0.106 / 1e8, "Other"),
        ("1e-14/x + x", (0, 1e4), 1e-7, ""),
        ("1 + (x - 2)^4", (0, 5), 2, ""),
        ("1e9 + (x + 1/3)^2", (-5, 5), -1 / 3, ""),
        ("sqrt((x - 1/3)^2) + x/2", (0, 5), 1 / 3, "kink"),
        ("x^2", (1, 2), 1, "lower bound"),
        ("exp(-x)", (0, 1e4), 1e4, "upper bound"),
        ("1 + exp(-x)", (0, 500), 500, "upper bound"),
        ("sqrt(x - 1/3) + x", (0, 5), 1 / 3, "values that the model allows"),
        ("availability + 0*x", (1, 2), 1, "is the same"),
    ],
)
def test_one_parameter(expr, span, at, note):
    best = least(expr, x=span)
    assert best.at["x"] == pytest.approx(at, rel=1e-10)
    assert note in " ".join(best.notes) and bool(note) == bool(best.notes)


@pytest.mark.parametrize(
    ("expr", "at"), [("-1/x", 0), ("log(x)", 0), ("1/(x - 1/3)", 1 / 3), ("-1/(x - 2)^2", 2)]
)
def test_no_finite_optimum(expr, at):
    best = least(expr, x=(0, 5))
    assert (best.value, best.at["x"]) == (-math.inf, pytest.approx(at))
    assert "no finite minimum" in best.notes[0]


def test_an_infinite_mtsf_and_an_availability_of_almost_one():
    solution = unit({})
    assert optimize(solution, "mtsf", [Span("lambda", 0, 1)], True).value == math.inf
    assert optimize(solution, "mtsf", [Span("lambda", 0, 1)]).at == {"lambda": 1}
    sure = derive.solve(with_values(solution.model, {"lambda": 1e-20}))
    assert optimize(sure, "availability", [Span("mu", 1, 9)], True).at == {"mu": 9}


@pytest.mark.parametrize(
    ("expr", "at", "bounds"),
    [
        ("(1 - x)^2 + 100*(y - x^2)^2 + 7", (1, 1), {}),
        ("(x - y)^2 + (x - 9)^2/10", (4, 4), {"x": "upper", "y": "upper"}),
        ("(x - y - 1)^2 + x", (-1.5, -2), {"y": "lower"}),
        ("-exp(-x^2 - y^2) - 2*exp(-30*((x - 3.5)^2 + (y - 3.5)^2))", (3.5, 3.5), {}),
    ],
)
def test_several_parameters(expr, at, bounds):
    best = least(expr, x=(-2, 4), y=(-2, 4))
    assert list(best.at.values()) == pytest.approx(at, rel=1e-10)
    assert best.bounds == bounds


def test_parameters_of_unlike_size_each_have_a_formula():
    best = least("4e-12/x + x + (y/1e6 + 9e6/y)/1e6", x=(1e-9, 1), y=(1, 1e9))
    assert list(best.at.values()) == pytest.approx([2e-6, 3e6], rel=1e-12)
    assert [float(f.expr) for f in best.formulas.values()] == pytest.approx([2e-6, 3e6])


def test_an_optimum_on_a_slanted_edge_of_the_domain():
    best = least("(x - 1)^2 + (y - 2)^2 + 1e-30*sqrt(2 - x - y)", x=(0, 1.9), y=(0, 1.9))
    assert list(best.at.values()) == pytest.approx([0.5, 1.5], rel=1e-4)


def test_time_as_the_variable_and_as_a_setting():
    solution = unit({"profit": "100*availability - 95 - c*mu"}, c=0)
    best = optimize(solution, "profit_until", [Span("t", 0, 50)], maximize=True)
    assert best.at["t"] == pytest.approx(-math.log((0.95 - 0.9) / 0.1), rel=1e-9)

    def slope(mu, step=1e-30):
        rate = 0.1 + (mu := mu + step * 1j)
        return (100 * (mu + 0.1 * np.exp(-rate * 5)) / rate - 2 * mu).imag / step

    dear = derive.solve(with_values(solution.model, {"c": 2}))
    best = optimize(dear, "profit_at", [Span("mu", 0.1, 9)], maximize=True, time=5)
    assert best.at["mu"] == pytest.approx(brentq(slope, 0.1, 9), rel=1e-9)


def test_replacement_models():
    yearly = derive.solve(derive.load("models/equipment.yaml"))
    best = optimize(yearly, "average_cost", [Span("t", 0, 20)])
    assert (best.at, best.value, best.notes) == ({"t": 3}, 6500, ("t = 3 to 4 tie.",))
    continuous = derive.solve(derive.load("models/equipment_continuous.yaml"))
    best = optimize(continuous, "average_cost", [Span("t", 0, 50)])
    assert best.at["t"] == pytest.approx(math.sqrt(92), rel=1e-10)
    assert value(best.formulas["t"], continuous.model.values()) == pytest.approx(math.sqrt(92))


def test_a_minimum_in_time_just_before_a_jump():
    model = {
        "clocks": {"g": "deterministic(time=2)"},
        "states": {"U": "up", "F": "failed"},
        "transitions": [{"U -> F": 0.1}, {"U, F -> U": "g"}],
    }
    best = optimize(derive.solve(derive.load(model)), "availability_at", [Span("t", 0, 3)])
    assert (best.at["t"], best.value) == pytest.approx((2, math.exp(-0.2)), rel=1e-7)
    assert best.notes == ("The minimum lies at a kink or a jump in t, where the slope is not 0.",)


def test_a_costly_scan_takes_few_slopes():
    asked = []

    def line(x, slopes=True):
        asked.extend(x if slopes else ())
        return Sample(np.sin(x) / x, np.cos(x) / x - np.sin(x) / x**2, np.full(len(x), 1e-15))

    best = minimum(line, Span("x", 1, 13), COSTLY)
    assert best.x == pytest.approx(4.493409457909064, rel=1e-12)  # tan(x) = x
    assert best.others[0][0] == pytest.approx(10.904121659428899) and len(asked) < COSTLY
