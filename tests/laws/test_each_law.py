"""Laws in a cold standby, whose results the textbooks give in the law's transform and mean."""

import json
import math

import numpy as np
import pytest
import yaml
from scipy import stats

import derive
from derive.formula.evaluation.evaluate import value
from derive.verify.simulation import Goal, simulate
from tests.cli import running
from tests.reference import LAWS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:<generated")
TRIED = ["inverse_gaussian", "hyperexponential", "lomax", "loglogistic", "gompertz", "survival"]


def standby(law, **more):
    return {
        "parameters": {"lambda": 0.5, "a": 1.3, "b": 0.8},
        "clocks": {"g": law},
        "states": {"S0": "up", "S1": "up", "S2": "failed"},
        "transitions": {
            "S0 -> S1": "lambda",
            "S1 -> S0": "g",
            "S1 -> S2": "lambda",
            "S2 -> S1": "g",
        },
    } | more


def named(name):
    return standby(LAWS[name][0].format(a="a", b="b"))


def solved(model):
    return derive.solve(derive.load(model))


def saved(folder, model):
    return running.written(folder, "spare.yaml", yaml.safe_dump(model, sort_keys=False))


def textbook(name, a=1.3, b=0.8):
    law = LAWS[name][1](a, b)
    with np.errstate(all="ignore"):
        transform, mean = (
            law.expect(f, ub=200, points=[1, 5], epsabs=1e-13, epsrel=1e-13, limit=200)
            for f in (lambda x: np.exp(-x / 2), abs)
        )
    return {
        "mtsf": 2 * (2 - transform) / (1 - transform),
        "availability": 1 / (transform + mean / 2),
    }


@pytest.mark.parametrize("name", TRIED)
@pytest.mark.slow
def test_formulas_functions_gradients_and_simulation(name):
    solution, expected = solved(named(name)), textbook(name)
    estimates = simulate(solution.model, expected, goal=Goal(0.9999, 0.005))
    for result, right in expected.items():
        assert getattr(solution.functions, result)() == pytest.approx(right, 1e-10)
        formula = solution.formula(result)
        assert float(value(formula, solution.model.values(), 12)) == pytest.approx(right, 1e-10)
        assert estimates[result].low < right < estimates[result].high
    slopes = solution.functions.availability_gradient(a=[1.3, 1.3])
    for by, here in (("a", 1.3), ("b", 0.8)):
        up, down = (textbook(name, **{by: here + h})["availability"] for h in (1e-4, -1e-4))
        assert slopes[by] == pytest.approx([(up - down) / 2e-4] * 2, 1e-6)


@pytest.mark.parametrize("name", TRIED)
@pytest.mark.slow
def test_check_and_the_report(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = saved(tmp_path, named(name))
    assert "DIFFERS" not in running.derive("check", file).stdout
    running.derive("build", file)
    report = (tmp_path / "generated/reports/spare/report.tex").read_text("utf-8")
    assert name.split("_")[0] in report.lower().replace("log-logistic", "loglogistic")


@pytest.mark.parametrize(
    "law",
    ["bivariate_exponential", "hypoexponential", "hyper_erlang", "xgamma", "weibull3", "loggamma"],
)
def test_a_hint_never_leads_to_another_law(law):
    with pytest.raises(derive.ModelError, match="survival function") as caught:
        derive.load(standby(f"{law}(a)"))
    assert "Did you mean" not in str(caught.value)


@pytest.mark.parametrize(
    "typed, meant", [("exp", "exponential"), ("wiebull", "weibull"), ("gompetz", "gompertz")]
)
def test_a_slip_of_the_keys_gets_a_hint(typed, meant):
    with pytest.raises(derive.ModelError, match=f"Did you mean `{meant}`"):
        derive.load(standby(f"{typed}(a)"))


@pytest.mark.parametrize(
    "law, words",
    [
        ("survival(1 - exp(-a*t))", "is 0 at t = 0"),
        ("survival(exp(-t) + t/(1 + t^2))", "rises"),
        ("hyperexponential(p=a, rate1=1, rate2=2)", "must not be above 1"),
        ("gompertz(rate=a, growth=-b)", "must not be negative"),
        ("lomax(a, b)", r"lomax\(shape=..., scale=...\)"),
    ],
)
def test_what_is_no_law_is_refused(law, words):
    with pytest.raises(derive.ModelError, match=words):
        derive.load(standby(law))


@pytest.mark.slow
def test_a_survival_function_that_ends():
    solution = solved(standby("survival((1 - t/b)^a)"))
    law = stats.beta(1, 1.3, scale=0.8)
    right = 1 / (law.expect(lambda x: np.exp(-x / 2), epsabs=1e-13) + law.mean() / 2)
    assert solution.functions.availability() == pytest.approx(right, 1e-9)
    formula = solution.formula("availability")
    assert float(value(formula, solution.model.values(), 12)) == pytest.approx(right, 1e-9)


def test_the_mean_of_a_clock_in_a_measure():
    measures = {"load": "lambda*mean(g)", "cost": "mean(g)*frequency(g)"}
    solution = solved(standby("weibull(shape=a, scale=b)", measures=measures))
    mean = 0.8 * math.gamma(1 + 1 / 1.3)
    assert solution.functions.load() == pytest.approx(mean / 2, 1e-12)
    assert solution.functions.load_gradient()["b"] == pytest.approx(mean / 1.6, 1e-9)
    assert solution.functions.load_until(4.0) == pytest.approx(2 * mean, 1e-6)
    # The repairer is busy for the mean time of each repair.
    idle = solution.functions.state_probabilities()["S0"]
    assert solution.functions.cost() == pytest.approx(1 - idle, 1e-10)
    assert str(solution.formula("load", general=True)) == "lambda*mean(g)"
    general = solved(standby("general", measures=measures))
    assert general.functions.load(g=stats.uniform(1, 2)) == pytest.approx(1, 1e-10)


def test_mean_gives_way_to_a_parameter_of_that_name():
    parameters = {"lambda": 0.5, "mean": 7, "a": 2}
    model = standby("deterministic(a)", parameters=parameters, measures={"own": "mean(a + 1)"})
    assert solved(model).functions.own() == 21


@pytest.mark.slow
def test_a_simulation_of_a_heavy_tail_is_not_trusted(tmp_path):
    file = saved(tmp_path, standby("lomax(shape=a, scale=b)"))
    result = running.derive("simulate", file, "mtsf", "availability", "--events", "1e6", "--json")
    # Before failure, the rate lambda cuts the tail off.
    assert "no sound interval for `availability`." in result.stderr
    assert set(json.loads(result.stdout)) == {"mtsf", "availability"}
    assert "DIFFERS" not in running.derive("check", file).stdout


def test_an_infinite_mean_as_a_coefficient_has_no_value_in_time():
    model = standby("lomax(shape=b, scale=a)", measures={"own": "mean(g)*availability"})
    with pytest.raises(ValueError, match="coefficient in the measure is infinite"):
        solved(model).functions_for(["own_at"]).own_at(1)
