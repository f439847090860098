"""Closed forms in t whose transforms are not rational, against SciPy's laws and quadrature."""

import re
from math import exp

import numpy as np
import pytest
from scipy import integrate, linalg, stats
from sympy import Integral, Symbol, lambdify

import derive
from derive import report
from derive.formula.transforms import survival
from derive.formula.variables import t
from derive.templating import Templates
from tests.formula.latex.tex import complaints, needs_latex

VALUES = dict(k=1.7, c=3, b=1.3, d=4, x=0.3, y=0.7, T=1.2, L=2, p=0.4)
CLOCKS = {
    "f": "weibull(shape=k, scale=c)",
    "g": "weibull(shape=b, scale=d)",
    "h": "lognormal(mu=y, sigma=b)",
    "one": "gamma(shape=k, rate=y)",
    "two": "gamma(shape=b, rate=y)",
    "fixed": "deterministic(T)",
    "later": "deterministic(L)",
    "flat": "uniform(low=T, high=L)",
    "open": "general",
}
F, G = stats.weibull_min(1.7, scale=3), stats.weibull_min(1.3, scale=4)
H, X = stats.lognorm(1.3, scale=exp(0.7)), stats.expon(scale=1 / 0.3)
ONE, FLAT = stats.gamma(1.7, scale=1 / 0.7), stats.uniform(1.2, 0.8)
PAIR = "A B 2*x; B A y; B F x"  # two units with one repairer


def solved(moves, **more):
    """The first state is the initial one, and those whose names start with F are failed."""
    rows = [move.split(None, 2) for move in moves.split(";")] if isinstance(moves, str) else moves
    words = re.findall(r"\w+", str([by for *_, by in rows]))
    model = {
        "parameters": VALUES,
        "clocks": {name: law for name, law in CLOCKS.items() if name in words},
        "states": {x: "failed" if x[0] == "F" else "up" for row in rows for x in row[:2]},
        "transitions": [{f"{a} -> {b}": by} for a, b, by in rows],
    }
    return derive.solve(derive.load(model | more))


def at(formula, time):
    expr = formula.expr
    for name, part in reversed(formula.where.items()):
        expr = expr.xreplace({name: part})
    function = lambdify([t, *map(Symbol, VALUES)], expr, "scipy")
    with np.errstate(invalid="ignore"):  # every case is worked out, also before its time
        return float(function(*np.array([time, *VALUES.values()])))


def pair(time):
    return linalg.expm(np.array([[-0.6, 0.6], [0.7, -1.0]]) * max(time, 0))[0].sum()


def then(first, rest, until=np.inf):
    """The chance that one time has ended, by `until`, and that the rest of the life has not."""

    def chance(time):
        end, kinks = min(time, until), [x for x in (1.2, 2) if x < min(time, until)]
        return integrate.quad(lambda u: first.pdf(u) * rest(time - u), 0, end, points=kinks)[0]

    return chance


def stage(time):
    """Two exponential stages, at the rates x and y."""
    return (0.7 * exp(-0.3 * time) - 0.3 * exp(-0.7 * time)) / 0.4


THREE = "U A f; U B g; U C one; A AB g; A AC one; B AB f; B BC one; C AC f; C BC g"
# The moves, the reliability, and how many integrals its formula may have.
CASES = {
    "one life": ("U F f; F U y", F.sf, 0),
    "a race": ("U F f; U F2 h; U F x", lambda z: F.sf(z) * H.sf(z) * X.sf(z), 0),
    "a last age": ("U F flat; U F x", lambda z: FLAT.sf(z) * X.sf(z), 0),
    "two in parallel": ("U A f; U B g; A F g; B F f", lambda z: 1 - F.cdf(z) * G.cdf(z), 0),
    "beside a rate": ("U A f; U B x; A F x; B F f", lambda z: 1 - F.cdf(z) * X.cdf(z), 0),
    "three in parallel": (
        THREE + "; AB F one; AC F g; BC F f",
        lambda z: 1 - F.cdf(z) * G.cdf(z) * ONE.cdf(z),
        0,
    ),
    "gamma stages": ("U A one; A B y; B F two", stats.gamma(4, scale=1 / 0.7).sf, 0),
    "delays": ("U A fixed; A B f; B F later", lambda z: F.sf(z - 3.2), 0),
    "delays in either order": (
        "U A x; U B y; A F fixed; B F later",
        lambda z: 0.3 * min(exp(1.2 - z), 1) + 0.7 * min(exp(2 - z), 1),
        0,
    ),
    "a delay before repairs": ("U A fixed; " + PAIR, lambda z: pair(z - 1.2), 0),
    "repairs under one life": (PAIR + "; A F f; B F f", lambda z: pair(z) * F.sf(z), 0),
    "a uniform stage": ("U A flat; A F x", lambda z: FLAT.sf(z) + then(FLAT, X.sf)(z), 0),
    "a cold standby": ("U A f; A F g", lambda z: F.sf(z) + then(F, G.sf)(z), 1),
    "between two rates": ("U A x; A B f; B F y", lambda z: F.sf(z) + then(F, stage)(z), 1),
    "a life before repairs": ("U A f; " + PAIR, lambda z: F.sf(z) + then(F, pair)(z), 1),
    "a deadline": (
        "U A f; U F fixed; A F x",
        lambda z: F.sf(z) * (z < 1.2) + then(F, X.sf, 1.2)(z),
        2,
    ),
    "replaced at a fixed age": (
        [("U", "F", "f"), ("U", "U", {"by": "fixed", "restart": ["f"]})],
        lambda z: F.sf(1.2) ** (z // 1.2) * F.sf(z % 1.2),
        0,
    ),
    "minimal repair": (
        [("U", "F", "p*f"), ("U", "U", {"by": "(1 - p)*f", "keep_age": ["f"]})],
        lambda z: F.sf(z) ** 0.4,
        0,
    ),
}


@pytest.mark.parametrize("values", [None, {}], ids=["symbols", "numbers"])
@pytest.mark.parametrize("name", CASES)
def test_the_reliability_has_its_closed_form(name, values):
    moves, right, integrals = CASES[name]
    formula = solved(moves).formula("reliability", values=values)
    assert len(formula.expr.atoms(Integral)) <= integrals
    for time in (0.5, 1.5, 2.7, 5):
        assert at(formula, time) == pytest.approx(right(time), rel=1e-7, abs=1e-12)


def test_a_life_is_written_as_its_survival_function():
    assert str(solved("U F f; F U y").formula("reliability")) == "exp(-(t/c)^k)"
    assert solved("U F open; F U y").formula("reliability").expr == survival("open", t)
    assert solved("U F f").formula("reliability", general=True).expr == survival("f", t)


def test_with_no_repair_every_share_of_time_has_a_closed_form():
    solution = solved("U A f; U B g; A F g; B F f", measures={"gain": "5*availability - x"})
    alive = 1 - F.cdf(2) * G.cdf(2)
    assert solution.formula("availability_at") == solution.formula("reliability")
    assert at(solution.formula("unavailability_at"), 2) == pytest.approx(1 - alive)
    assert at(solution.formula("gain_at"), 2) == pytest.approx(5 * alive - 0.3)
    chances = solution.formula("state_probabilities_at")
    assert at(chances["A"], 2) == pytest.approx(F.cdf(2) * G.sf(2))
    uptime = integrate.quad(lambda u: 1 - F.cdf(u) * G.cdf(u), 0, 2)[0]
    assert at(solution.formula("gain_until"), 2) == pytest.approx(5 * uptime - 0.6)


@pytest.mark.parametrize(
    ("moves", "name"), [("U F f; F U y", "availability_at"), ("U A x; A U f; A F x", "reliability")]
)
def test_a_route_that_comes_back_has_none(moves, name):
    with pytest.raises(derive.ModelError, match="no closed form"):
        solved(moves).formula(name)


@needs_latex
def test_a_report_has_the_closed_forms_and_says_when_two_are_equal(tmp_path):
    files = report.files(solved("U A fixed; A F f"), Templates(), 2)
    assert r"\begin{cases}" in files["parts/reliability.tex"]
    assert "parts/availability_at.tex" in files
    assert "(t) = R(t)$." in " ".join(files["report.tex"].split())
    assert complaints(tmp_path, files["report.tex"]) == []
