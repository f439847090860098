import json
import math
import warnings
from types import SimpleNamespace

import pytest
from pytest import approx

from derive.runtime.process import AccuracyWarning
from tests.cli.running import MODELS, UNIT, derive, written


@pytest.fixture
def unit(tmp_path):
    return written(tmp_path, "unit.yaml", UNIT)


def values(*arguments):
    return json.loads(derive("eval", *arguments, "--json").stdout)


def test_with_no_name_it_gives_the_long_run(unit):
    assert values(unit) == approx({"mtsf": 4, "availability": 8 / 9, "unavailability": 1 / 9})
    assert "availability   = 0.8888888889\n" in derive("eval", unit).stdout


def test_time_settings_and_the_name_as_typed(unit):
    found = values(unit, "mttf", "reliability", "--time", "1/2", "--set", "λ=3", "--set", "mu=1")
    assert found == approx({"mttf": 1 / 3, "reliability": math.exp(-1.5)})
    at = values(unit, "--time", 1)["availability_at"]
    assert at == approx(8 / 9 + math.exp(-2.25) / 9)


def test_dicts(unit):
    found = values(unit, "mtsf_gradient", "state_probabilities")
    assert found["mtsf_gradient"] == approx({"lambda_": -16, "mu": 0})
    assert found["state_probabilities"] == approx({"U": 8 / 9, "F": 1 / 9})
    assert "  lambda_ = -16\n" in derive("eval", unit, "mtsf_gradient").stdout


def test_a_transform_takes_a_complex_s(unit):
    found = values(unit, "reliability_laplace", "--time", "1+2j")["reliability_laplace"]
    assert complex(**found) == approx(1 / (1.25 + 2j))


def test_infinity_is_a_string(unit):
    assert values(unit, "mtsf", "--set", "lambda=0") == {"mtsf": "inf"}


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["reliability"], "`reliability` is a function of t. Give its value with `--time`"),
        (["reliability", "--time", "-1"], "t must not be negative"),
        (["reliability", "--time", "soon"], "--time: `soon` is not a number"),
        (["reliability", "--time", ""], "--time"),
        (["availabilty"], "Did you mean `availability`?"),
        (["--set", "mu"], "needs a name and a value"),
        (["--set", "mu=-1"], "must not be negative"),
        (["--set", "nu=1"], "no parameter `nu`"),
    ],
)
def test_bad_requests(unit, arguments, said):
    assert said in derive("eval", unit, *arguments, code=2).output


def test_a_missing_value_and_a_general_clock_are_both_named(tmp_path):
    text = UNIT.replace(", mu: 2}", "}\nclocks: {mu: general}").replace("0.25", "")
    said = derive("eval", written(tmp_path, "m.yaml", text), code=2).output
    assert "`lambda` has no value" in said and "`mu` is `general`" in said


def test_an_unused_time_is_pointed_out(unit):
    assert "`availability_at`" in derive("eval", unit, "availability", "--time", 1).output


def test_doubts_about_accuracy_reach_the_user(unit, monkeypatch):
    def mtsf():
        warnings.warn("good to 3 digits only", AccuracyWarning, stacklevel=1)
        return 4.0

    module = SimpleNamespace(mtsf=mtsf)
    monkeypatch.setattr("derive.solution.Solution.functions_for", lambda *_: module)
    assert f"{unit}: warning: good to 3 digits only" in derive("eval", unit, "mtsf").output


def test_replacement(tmp_path):
    text = "kind: replacement\npurchase_price: 90\nrunning_cost: [10, 20, 30]\n"
    file = written(tmp_path, "m.yaml", text)
    assert values(file, "average_cost", "--time", 2) == {"average_cost": 60}
    said = derive("eval", file).stdout
    assert "optimal_age  = 3\nminimum_cost = 50\n" in said and "table's last" in said


def test_the_textbook_models():
    assert values(MODELS / "single_unit.yaml", "availability") == approx({"availability": 50 / 51})

    pair = values(MODELS / "parallel_pair.yaml")
    weights = 1, 0.04, 0.0008  # of a birth and death process
    assert pair["mtsf"] == approx(0.53 / 0.0002)
    assert pair["busy_period"] == approx(1 - 1 / sum(weights))
    assert pair["mean_up_time"] == approx((weights[0] + weights[1]) / (weights[1] * 0.01))

    rate, c, mu, beta = 0.002, 0.95, 1 / 8, 2
    one, reboot, none = 2 * rate / mu, 2 * (1 - c) * rate / beta, 2 * (rate / mu) ** 2
    earned = 100 * (1 + one) - 900 * mu * (one + none) - 5000 * beta * reboot
    profit = values(MODELS / "imperfect_coverage.yaml", "profit")["profit"]
    assert profit == approx(earned / (1 + one + reboot + none))
