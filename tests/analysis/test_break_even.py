import math

import pytest
from scipy.optimize import brentq
from sympy import Symbol, symbols

import derive
from derive.analysis.break_even import break_even
from derive.analysis.prices import cut_offs
from derive.formula.evaluation.evaluate import value
from tests.analysis.unit import unit

# The plate plant's shares of time, from a separate numeric solver.
FULL, REDUCED = 0.9785555135873139, 0.021431388648656693
BUSY, DOWN = 0.021444486412686096, 1.1680535908324755e-05


def test_the_plate_plant_revenue():
    solution = derive.solve(derive.load("models/plate_plant.yaml"))
    expected = (500 * BUSY + 4200 * DOWN + 50 - 1600 * REDUCED) / FULL
    found = break_even(solution, "profit", "C_0")
    assert found.roots == pytest.approx([expected], rel=1e-9)
    shares = dict(zip(symbols("AF AR B DT"), [FULL, REDUCED, BUSY, DOWN], strict=True))
    assert value(found.formulas[0], solution.model.values() | shares) == pytest.approx(expected)
    table = {cut.price: cut for cut in cut_offs(solution)}
    assert list(table) == ["C_0", "C_1", "C_2", "C_3", "C_4"]
    assert table["C_0"].value == pytest.approx(expected, rel=1e-9)
    assert table["C_4"].value == pytest.approx(2517.7632557077086 + 50, rel=1e-9)
    assert [cut.rising for cut in table.values()] == [True, True, False, False, False]


def test_only_linear_prices_of_a_difference_have_cut_offs():
    measures = {
        "cost": "c*unavailability + d",
        "profit": "net*availability - cost - q^2 - 3*mu",
    }
    solution = unit(measures, R=200, tax=0.5, net="R*(1 - tax)", c=10, d=5, q=2)
    table = {(cut.measure, cut.price): cut.value for cut in cut_offs(solution)}
    expected = {"R": 12.7 / 0.45, "tax": 1 - 12.7 / 180, "c": 783, "d": 82.3}
    assert table == pytest.approx({("profit", price): x for price, x in expected.items()})


def test_a_rate_has_a_formula_and_a_default_range():
    found = break_even(unit({"profit": "R*availability - c"}, R=100, c=60), "profit", "lambda")
    assert found.roots == pytest.approx([0.6], rel=1e-14)
    point = {Symbol("R"): 9, Symbol("c"): 3, Symbol("mu"): 5}
    assert value(found.formulas[0], point) == pytest.approx(10)


@pytest.mark.parametrize(
    ("expr", "roots", "note"),
    [
        ("(x - 1)*(x - 2.2)*(x - 7/3)", [1, 2.2, 7 / 3], ""),
        ("(x - 1/3)^2", [1 / 3], ""),
        ("x^2 - 2*x/3 + 1/9", [1 / 3], ""),
        ("(x - 1/3)^3", [1 / 3], ""),
        ("(x - 1/3)^2 - 1e-12", [1 / 3 - 1e-6, 1 / 3 + 1e-6], ""),
        ("(x - 1/3)^2 + 1e-12", [], "stays positive"),
        ("x*(x - 10)", [0, 10], ""),
        ("x^2 - 1e-18", [1e-9], ""),
        ("1/(x - 1/3)", [], "without passing through 0"),
        ("(x - 4)/(x - 2)", [4], "without passing through 0"),
        ("sqrt((x - 1/3)^2)/(x - 1/3)", [], "without passing through 0"),
        ("sqrt(x - 1/3) - 1e-3", [1 / 3 + 1e-6], ""),
        ("exp(-200*x)", [], "no root"),
        ("0*x*availability", [], "is 0 for x from 0 to 10"),
    ],
)
def test_every_root_and_nothing_else(expr, roots, note):
    found = break_even(unit({"f": expr}, x=5), "f", "x", (0, 10))
    assert found.roots == pytest.approx(roots, rel=1e-10, abs=0)
    assert note in " ".join(found.notes) and bool(note) == bool(found.notes)


def test_a_price_outside_the_range_or_below_zero():
    solution = unit({"profit": "R*availability + 9 - c"}, R=100, c=0)
    assert break_even(solution, "profit", "c", (0, 50)).roots == ()
    found = break_even(solution, "profit", "R")
    assert found.roots == pytest.approx([-10]) and "negative" in found.notes[0]


def test_in_time():
    solution = unit({"profit": "R*availability - 95"}, R=100)

    def up_time(t):
        return 0.9 * t - 0.1 * math.expm1(-t)

    payback = brentq(lambda t: 100 * up_time(t) - 95 * t, 0.1, 50)
    assert break_even(solution, "profit_until", "t").roots == pytest.approx([payback], rel=1e-10)
    found = break_even(solution, "profit_until", "R", time=3)
    assert found.roots == pytest.approx([95 * 3 / up_time(3)], rel=1e-12)
    point = solution.model.values() | {Symbol("t"): 8}
    assert value(found.formulas[0], point) == pytest.approx(95 * 8 / up_time(8))
    discounted = break_even(solution, "profit_laplace", "R", time=1)
    assert discounted.roots == pytest.approx([95 / (0.9 + 0.1 / 2)], rel=1e-12)
    assert break_even(solution, "reliability", "t", (0, 1e5)).roots == ()


def test_a_weibull_shape_stays_clear_of_zero():
    solution = derive.solve(derive.load("models/hinges.yaml"))
    found = break_even(solution, "profit", "theta", (0, 50))
    assert found.roots == () and found.notes[-1] == "The shape theta was searched from 0.02 on."
