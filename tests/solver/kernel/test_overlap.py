"""Clocks that share one age, pause or age on: textbook values and formulas, and random models."""

import math
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

import derive
from derive.formula.evaluation.evaluate import value
from derive.formula.transforms import density, distribution, mean, survival
from derive.verify.audit.reference import Reference
from derive.verify.simulation import Goal, simulate
from tests.solver.kernel.overlapping import CASES, as_states, random_model

MODELS = Path(__file__).parents[3] / "models"


def graph(parameters, clocks, up, failed, *moves, **more):
    states = dict.fromkeys(up.split(), "up") | dict.fromkeys(failed.split(), "failed")
    transitions = [dict([move]) for move in moves]
    given = {"parameters": parameters, "clocks": clocks, "states": states}
    return given | {"transitions": transitions} | more


MAXIMUM_REPAIR_TIME = graph(
    {"a": 0.1, "T": 3, "mu": 0.5, "nu": 2},
    {"g": "weibull(shape=2, scale=1/mu)", "M": "deterministic(T)"},
    "S0 S1 S2",
    "S3 S4",
    ("S0 -> S1", "a"),
    ("S1 -> S0", "g"),
    ("S1 -> S2", "M"),
    ("S1 -> S3", "a"),
    ("S2 -> S0", "nu"),
    ("S2 -> S4", "a"),
    ("S3 -> S1", {"by": "g", "restart": ["M"]}),
    ("S3 -> S4", "M"),
    ("S4 -> S1", "nu"),
)
TWO_FACILITIES = graph(
    {"a": 0.1, "b": 0.2, "e": 3},
    {"g": "weibull(shape=2, scale=2)", "h": "gamma(shape=1.5, rate=e)"},
    "S0 S1",
    "S2 S3 S4",
    ("S0 -> S1", "b"),
    ("S0 -> S2", "a"),
    ("S1 -> S0", "h"),
    ("S1 -> S3", "a"),
    ("S1 -> S4", "b"),
    ("S2 -> S0", "g"),
    ("S3 -> S1", "g"),
    ("S3 -> S2", "h"),
    ("S4 -> S1", "h"),
)
RESUMED_REPAIR = graph(
    {"a": 0.1, "b": 0.5, "c": 1, "T": 2},
    {"g": "deterministic(T)"},
    "U",
    "R W",
    ("U -> R", "a"),
    ("R -> U", "g"),
    ("R -> W", "b"),
    ("W -> R", "c"),
    always_resume=["g"],
)


def solved(model):
    return derive.solve(derive.load(MODELS / f"{model}.yaml" if isinstance(model, str) else model))


def standby(life, repair, **parameters):
    moves = ("S0 -> S1", "f"), ("S1 -> S0", "g"), ("S1 -> S2", "f"), ("S2 -> S1", "g")
    return solved(graph(parameters, {"f": life, "g": repair}, "S0 S1", "S2", *moves))


def by_formula(solution, name):
    return float(value(solution.formula(name), solution.model.values(), 11))


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("general_standby", {"availability": 0.96971808, "mtsf": 84.61517466}),
        (MAXIMUM_REPAIR_TIME, {"availability": 0.98219200, "mtsf": 73.14057471}),
        (TWO_FACILITIES, {"mtsf": 8.597467908}),
        (RESUMED_REPAIR, {"availability": 10 / 13, "mtsf": 10}),
        ("hidden_failure", {"mtsf": 50 * math.sqrt(math.pi)}),
    ],
)
def test_known_values(model, expected):
    solution = solved(model)
    module = solution.functions_for(expected)
    for name, number in expected.items():
        code = getattr(module, name)()
        assert code == pytest.approx(number, abs=5e-9)  # half of the last digit that is given
        assert by_formula(solution, name) == pytest.approx(code, rel=1e-10)


def test_the_general_standby_has_the_textbook_formulas():
    solution, x = solved("general_standby"), sp.Symbol("x")
    life = mean("f")
    overrun = sp.Integral(density("f", x) * survival("g", x), (x, 0, sp.oo))  # P(Y > X)
    excess = sp.Integral(distribution("f", x) * survival("g", x), (x, 0, sp.oo))  # E[max] - E[X]
    textbook = {"mtsf": life * (1 + 1 / overrun), "availability": life / (life + excess)}
    for name, expected in textbook.items():
        formula = solution.formula(name, general=True)
        ((part, integral),) = formula.where.items()
        plain = sp.Integral(integral.function, *integral.limits).xreplace(
            {integral.variables[0]: x}
        )
        assert sp.cancel(formula.expr.xreplace({part: plain}) - expected) == 0


@pytest.mark.parametrize("scale", [10, 3000])
def test_the_general_standby_to_nine_digits(scale):
    from scipy import integrate, stats

    life, repair = stats.weibull_min(2, scale=scale), stats.gamma(1.5, scale=2)
    overrun, excess = (
        integrate.quad(lambda x, f=f: f(x) * repair.sf(x), 0, 150, epsabs=0, epsrel=1e-12)[0]
        for f in (life.pdf, life.cdf)
    )
    module = solved("general_standby").functions_for(["mtsf", "unavailability"])
    assert module.mtsf(eta=scale) == pytest.approx(life.mean() * (1 + 1 / overrun), rel=1e-10)
    expected = excess / (life.mean() + excess)
    assert module.unavailability(eta=scale) == pytest.approx(expected, rel=1e-10, abs=0)


def test_an_erlang_life_has_the_general_formula_and_its_closed_form():
    solution = standby("erlang(shape=2, rate=a)", "deterministic(T)", a=1, T=2)
    general = solved("general_standby").formula("mtsf", general=True)
    assert str(solution.formula("mtsf", general=True)) == str(general)
    a, time = sp.symbols("a T")
    overrun = 1 - (1 + a * time) * sp.exp(-a * time)
    assert sp.simplify(solution.formula("mtsf").expanded() - 2 / a * (1 + 1 / overrun)) == 0


@pytest.mark.parametrize("name", ["availability", "mtsf", "time_to_failure_variance"])
def test_slopes_by_a_fixed_time_that_ends_another_clock(name):
    moves = ("A -> B", "f"), ("A -> C", "M"), ("A -> A", {"by": "g", "restart": "all"})
    moves += ("B -> A", {"by": "g", "restart": "all"}), ("B -> C", "M"), ("C -> A", 1)
    clocks = {"f": "uniform(low=0, high=2*T)", "g": "rayleigh(1)", "M": "deterministic(T)"}
    for model in (MAXIMUM_REPAIR_TIME, graph({"T": 1}, clocks, "A B", "C", *moves)):
        module = solved(model).functions_for([name, f"{name}_gradient"])
        low, high = getattr(module, name)(T=np.array([1.4 - 1e-5, 1.4 + 1e-5]))
        slope = getattr(module, f"{name}_gradient")(T=1.4)["T"]
        assert slope == pytest.approx((high - low) / 2e-5, rel=1e-6)


@pytest.mark.parametrize(
    ("life", "repair"),
    [
        ("uniform(low=3, high=4)", "deterministic(3)"),
        ("deterministic(3)", "uniform(low=2, high=3)"),
    ],
)
def test_a_repair_that_just_cannot_outlast_the_life(life, repair):
    assert standby(life, repair).functions_for(["mtsf"]).mtsf() == math.inf


def test_heavy_tails():
    module = standby("lomax(shape=a, scale=1)", "lomax(shape=1.5, scale=1)", a=2).functions
    for a in (1.5, 1.02):  # the life is the shorter with the chance a/(a + 1.5)
        assert module.mtsf(a=a) == pytest.approx((2 + 1.5 / a) / (a - 1), rel=1e-6)


def test_minimal_repairs_come_at_the_cumulative_hazard():
    solution = solved("minimal_repair")
    repairs = 0.8**2.5
    cycle = 80 + 2 + 4 * repairs
    for name, expected in {"availability": 80 / cycle, "repairs": repairs / cycle}.items():
        assert by_formula(solution, name) == pytest.approx(expected, rel=1e-10)
        assert getattr(solution.functions_for([name]), name)() == pytest.approx(expected, rel=1e-10)


def test_a_variance_that_cancels_is_not_given_in_silence():
    moves = ("U -> U", {"by": "f", "keep_age": ["f"]}), ("U -> D", "g"), ("D -> U", 1)
    clocks = {"f": "rayleigh(1)", "g": "deterministic(T)"}
    model = graph({"T": 2}, clocks, "U", "D", *moves)
    assert solved(model).functions.time_to_failure_variance() == 0
    fatal = ("U -> U", {"by": "(1 - p)*f", "keep_age": ["f"]}), ("U -> D", "p*f"), *moves[1:]
    module = solved(graph({"T": 2, "p": 1e-12}, clocks, "U", "D", *fatal)).functions
    with pytest.warns(RuntimeWarning, match="nearly fixed"):
        assert module.time_to_failure_variance() < 1e-11


def test_inspections_that_find_nothing_leave_the_life_its_formulas():
    solution = solved("hidden_failure")
    assert str(solution.formula("mtsf", general=True)) == "mean(f)"
    module = solution.functions_for(["reliability", "inspections_before_failure"])
    assert module.reliability(150) == pytest.approx(math.exp(-2.25), rel=1e-9)
    passed = sum(math.exp(-((n / 5) ** 2)) for n in range(1, 99))
    assert module.inspections_before_failure() == pytest.approx(passed, rel=1e-6)


def test_minimal_repairs_in_time():
    # With a hazard that is constant, the repairs before the first replacement are a Markov chain's.
    module = solved("minimal_repair").functions_for(["unavailability_at"])
    expected = 0.001 / 0.251 * -np.expm1(-0.251 * np.array([5, 400]))
    assert module.unavailability_at([5, 400], k=1, eta=1000, T=800) == pytest.approx(
        expected, rel=1e-5
    )


def test_a_result_is_refused_only_for_its_own_reasons():
    solution = solved(TWO_FACILITIES)
    assert "h_star" in str(solution.formula("mtsf", general=True))
    with pytest.raises(derive.ModelError, match="S1 -> S3.*different ages.*different model"):
        solution.formula("availability")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("case", ["one age", "pause"])  # an age that goes on is in no one phase
def test_random_models_against_their_phases_as_states(case, seed):
    model = random_model(case, seed)
    expected = as_states(model, 0.7)
    module = solved(model).functions_for([*expected, "mtsf_gradient"])
    for name, number in expected.items():
        found = getattr(module, name)(*[0.7] * name.endswith("laplace"))
        assert found == pytest.approx(number, rel=1e-9), name
    rate = model["parameters"]["r_g"]
    low, high = (as_states(model, 0.7, r_g=rate + h)["mtsf"] for h in (-1e-5, 1e-5))
    assert module.mtsf_gradient()["r_g"] == pytest.approx((high - low) / 2e-5, rel=1e-6, abs=1e-8)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("case", CASES)
def test_random_models_against_simulation(case, seed):
    laws = {"f": "weibull(shape=1.6, scale=2/r_f)", "g": "uniform(low=0.5/r_g, high=4/r_g)"}
    solution = solved(random_model(case, seed, laws))
    names = ["unavailability", "firings", "mtsf", "time_to_failure_variance"]
    module = solution.functions_for(names)
    for name, found in simulate(solution.model, names, goal=Goal(0.9999, 0.05)).items():
        assert found.low < getattr(module, name)() < found.high, name
        assert found.high - found.low < 0.12 * found.value


@pytest.mark.parametrize(("case", "seed"), [("one age", 1), ("one age", 4), ("pause", 1)])
def test_the_formulas_of_random_models(case, seed):
    model = random_model(case, seed)
    solution = solved(model)
    found = Reference().value(solution.formula("mtsf"), solution.model.values())
    assert float(found) == pytest.approx(as_states(model, 1)["mtsf"], rel=1e-10)


def test_a_count_of_inspections_is_flat_just_before_the_next_one():
    module = solved("hidden_failure").functions_for(["inspections_until_gradient"])
    slopes = module.inspections_until_gradient(1.73, eta=1.4, T=0.9)
    assert slopes["T"] == pytest.approx(0, abs=1e-6)
