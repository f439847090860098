"""Clocks that fire and age on, far beyond the ages at which their survival function underflows."""

from functools import cache
from math import exp, inf, log, pi, sqrt

import mpmath as mp
import numpy as np
import pytest

import derive
from derive.laws.gamma import NumericGamma
from derive.laws.gompertz import NumericGompertz
from derive.laws.hyperexponential import NumericHyperexponential
from derive.laws.inverse_gaussian import NumericInverseGaussian
from derive.laws.lindley import NumericLindley
from derive.laws.lognormal import NumericLognormal
from derive.laws.rayleigh import NumericRayleigh
from derive.report.contents import document
from derive.report.latex.writer import render
from derive.runtime.process import AccuracyWarning, Reward
from derive.runtime.two_ages.diagram import Arrow, Diagram
from derive.runtime.two_ages.totals import ages_totals
from derive.templating import Templates
from tests.verify.simulation.cases import graph

pytestmark = pytest.mark.filterwarnings("error")
LOMAX = "lomax(shape=3, scale=1)"


@cache
def imperfect(law, name):
    """Each firing is a failure with the chance p, so the unit survives as the law's power p."""
    moves = ("A -> A", {"by": "(1-p)*f", "keep_age": ["f"]}), "A -> B: p*f", "B -> A: 1"
    model = graph("A:up B:failed", *moves, clocks={"f": law}, parameters={"p": 0.35})
    return getattr(derive.solve(model).functions_for([name]), name)


def periodic(law, name):
    moves = ("A -> A", {"by": "f", "keep_age": ["f"]}), "A -> B: g", "B -> A: 1"
    sections = {"parameters": {"T": 100}, "measures": {"n": "frequency(f)"}}
    model = graph("A:up B:down", *moves, clocks={"f": law, "g": "deterministic(T)"}, **sections)
    return getattr(derive.solve(model).functions_for([name]), name)


@pytest.mark.parametrize(
    ("law", "name", "p", "expected"),
    [
        (LOMAX, "mtsf", 0.35, 20),
        (LOMAX, "mtsf", 0.335, 200),
        (LOMAX, "mtsf", 0.2, inf),
        (LOMAX, "unavailability", 0.35, 1 / 21),
        (LOMAX, "mtsf_gradient", 0.35, {"p": -1200}),
        (LOMAX, "time_to_failure_variance", 0.5, inf),
        (LOMAX, "time_to_failure_variance", 0.7, 2.1 / (1.1**2 * 0.1)),
        ("hazard(3/(1+t))", "mtsf", 0.35, 20),
        ("survival(exp(-t^2))", "mtsf", 0.001, sqrt(pi / 0.004)),
        ("loglogistic(shape=4, scale=1)", "mtsf", 0.3, float(mp.beta(0.25, 0.05) / 4)),
    ],
)
def test_imperfect_repair(law, name, p, expected):
    assert imperfect(law, name)(p=p) == pytest.approx(expected, rel=1e-9)


def test_an_array_may_have_finite_and_infinite_means():
    assert imperfect(LOMAX, "mtsf")(p=[0.2, 0.35, 0.5]) == pytest.approx([inf, 20, 2], rel=1e-9)


def inverse_gaussian(x):
    root = mp.sqrt(2 / x)
    return mp.ncdf(-root * (x - 1)) - mp.exp(4) * mp.ncdf(-root * (x + 1))


@pytest.mark.parametrize(
    ("law", "survival"),
    [
        (NumericGamma(2.5, 2.0), lambda x: mp.gammainc(2.5, 2 * x)),
        (NumericGompertz(0.1, 0.01), lambda x: mp.exp(-10 * mp.expm1(x / 100))),
        (NumericHyperexponential(0.5, 0.5, 2.0, 1.0), lambda x: mp.exp(-x) + mp.exp(-2 * x)),
        (NumericInverseGaussian(1.0, 2.0), inverse_gaussian),
        (NumericLindley(2.0), lambda x: (3 + 2 * x) * mp.exp(-2 * x)),
        (NumericLognormal(0.0, 0.1), lambda x: mp.ncdf(-10 * mp.log(x))),
        (NumericRayleigh(2.0), lambda x: mp.exp(-x * x / 8)),
    ],
)
def test_a_hazard_is_known_at_any_age(law, survival):
    ages = np.array([1.0, 40.0, 100.0, 2000.0])
    with mp.workdps(40), np.errstate(all="ignore"):
        expected = [float(-mp.diff(lambda x: mp.log(survival(x)), age)) for age in ages]
        assert law.hazard_at(ages) == pytest.approx(expected, rel=1e-10)


def test_minimal_repair_over_a_long_period():
    rate = periodic("erlang(shape=2, rate=1)", "n")(T=1000)
    assert rate == pytest.approx((1000 - log(1001)) / 1001, rel=1e-9)
    assert periodic("weibull(shape=2, scale=3)", "n_until")(18) == pytest.approx(36, rel=1e-5)
    assert periodic("weibull(shape=2, scale=3)", "availability_at")(95) == pytest.approx(1)


def test_reliability_after_hundreds_of_minimal_repairs():
    reliability = imperfect("weibull(shape=2, scale=3)", "reliability")
    assert reliability(60, p=0.01) == pytest.approx(exp(-4), rel=1e-5)


def test_the_numeric_method_follows_a_heavy_tail_or_warns():
    def mean(p, sigma):
        edges = [Arrow(0, 0, 1 - p, 0, (0,)), Arrow(0, 1, p, 0)]
        diagram = Diagram(2, 0, [1], edges, [NumericLognormal(0.0, sigma)])
        with np.errstate(all="ignore"):
            return ages_totals(diagram, [Reward({0: 1.0}, {})], until_failure=True)[0]

    expected = mp.quad(lambda z: mp.ncdf(-z) ** 0.05 * mp.exp(z), [-40, 0, 20, 40, 80])
    assert mean(0.05, 1.0) == pytest.approx(float(expected), rel=1e-6)
    with pytest.warns(AccuracyWarning, match="does not settle"):
        mean(0.05, 2.0)


def test_an_infinite_variance_at_one_age():
    clocks = {"f": "lomax(shape=1.2, scale=5)", "g": "lomax(shape=1.5, scale=1)"}
    moves = "A -> B: f", "B -> A: g", "B -> C: f", "C -> B: g"
    solution = derive.solve(graph("A:up B:up C:failed", *moves, clocks=clocks))
    assert solution.functions_for(["time_to_failure_variance"]).time_to_failure_variance() == inf


def test_a_tie_is_refused_only_where_it_changes_the_result():
    clocks = {
        "f": "weibull(shape=2, scale=100)",
        "i": "deterministic(10)",
        "g": "deterministic(20)",
    }
    moves = "U -> U: i", "U -> H: f", "H -> R: i", ("R -> R", {"by": "i", "event": "idle"})
    sections = {"clocks": clocks, "measures": {"wasted": "frequency(idle)"}}
    model = graph("U:up H:failed R:failed", *moves, "R -> U: g", **sections)
    cycle = 20 + 10 * sum(exp(-((k / 10) ** 2)) for k in range(100))
    availability = derive.solve(model).functions_for(["availability"]).availability()
    assert availability == pytest.approx(50 * sqrt(pi) / cycle, rel=1e-6)
    with pytest.raises(ValueError, match="fire at once"):
        derive.solve(model).functions_for(["wasted"]).wasted()


def test_a_report_has_what_needs_no_third_age():
    clocks = {"f": "deterministic(1)", "g": "deterministic(2)", "h": "deterministic(3)"}
    moves = ["A -> B: 0.5", "B -> C: 1", "C -> D: 1", "D -> B: g", "C -> B: g", "D -> C: h"]
    moves += [f"{state} -> A: f" for state in "BCD"]
    solution = derive.solve(graph("A:up B:failed C:failed D:failed", *moves, clocks=clocks))
    text = " ".join(render(document(solution), Templates(), 1)["report.tex"].split())
    assert "neither formulas nor values" in text
    assert r"$\mathrm{MTSF}$ & $2$" in text
    assert "state-values" not in text
