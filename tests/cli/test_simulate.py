"""`derive simulate`."""

import json

import pytest
from click.testing import CliRunner

from derive.cli import cli

MODEL = """
parameters: {a: 0.5}
clocks:
  g: deterministic(2)
states: {U: up, F: failed}
transitions:
  - U -> F: a
  - F -> U: g
measures:
  repairs: frequency(g)
"""


@pytest.fixture
def run(tmp_path):
    def run(*arguments, model=MODEL):
        (tmp_path / "unit.yaml").write_text(model)
        return CliRunner().invoke(cli, ["simulate", str(tmp_path / "unit.yaml"), *arguments])

    return run


def test_json_has_intervals_within_one_percent(run):
    result = run(
        "mttf", "availability_at", "state_probabilities", "--time", "2.5", "--set", "a=1", "--json"
    )
    found = json.loads(result.stdout)
    triples = found["mttf"], found["availability_at"], found["state_probabilities"]["U"]
    for x, exact in zip(triples, (1, 0.38535032848, 1 / 3), strict=True):
        assert x["value"] * 0.99 <= x["low"] <= exact <= x["high"] <= x["value"] * 1.01
    assert not result.stderr


def test_an_infinite_mtsf(run):
    found = json.loads(run("mtsf", "--set", "a=0", "--json").stdout)
    assert found == {"mtsf": {"value": "inf", "low": "inf", "high": "inf"}}


def test_it_says_when_the_budget_ends(run):
    result = run("--time", "1", "--set", "a=1e-9", "--events", "2e5")
    assert result.exit_code == 0 and "repairs_until(1)" in result.stdout
    assert "budget of 200,000 events" in result.stderr and "`unavailability_at`" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "model", "words"),
    [
        (["reliability"], MODEL, "--time"),
        (["reliability", "--time", "-1"], MODEL, "0 or more"),
        (["repairs_at", "--time", "1"], MODEL, "`repairs_until`"),
        (["mtsf_gradient"], MODEL, "derive eval"),
        (["availabilty"], MODEL, "Did you mean `availability`"),
        (["--events", "10"], MODEL, "too few"),
        ([], MODEL.replace("deterministic(2)", "general"), "unit.yaml:4: the clock `g`"),
        ([], MODEL.replace("0.5", ""), "--set a="),
        ([], "kind: replacement\npurchase_price: 9\nrunning_cost: t", "nothing random"),
    ],
)
def test_what_cannot_be_simulated(run, arguments, model, words):
    result = run(*arguments, model=model)
    assert result.exit_code == 2 and words in result.stderr
