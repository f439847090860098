"""Studies, optima and published values over a size."""

import json
import math

import pytest

import derive
from derive.analysis.studies import run
from derive.verify.audit.published import compare
from tests.cli.running import MODELS, written
from tests.cli.running import derive as command
from tests.read.helpers import read, refusal

FILE = MODELS / "k_out_of_n.yaml"
TEXT = FILE.read_text("utf-8").partition("studies:")[0]


def cost(n, mu=0.25, k=2):
    weights = [math.perm(n, out) * (0.02 / mu) ** out for out in range(n - k + 2)]
    return 3 * n + 2000 * weights[-1] / sum(weights)


@pytest.mark.parametrize(
    "study, right",
    [
        ("over: {n: 3..5}, curves: {mu: [1]}", [[cost(n, 1) for n in (3, 4, 5)]]),
        (
            "over: {mu: [1, 2]}, curves: {n: 3..4}, set: {k: 3}",
            [[cost(n, m, 3) for m in (1, 2)] for n in (3, 4)],
        ),
    ],
)
def test_a_study(study, right):
    model = read(f"{TEXT}studies:\n  s: {{of: cost, {study}}}")
    curves = run(derive.solve(model), model.studies[0]).curves
    assert [curve.values for curve in curves] == [pytest.approx(row, 1e-12) for row in right]


@pytest.mark.parametrize(
    "study, words",
    [
        ("of: cost, over: {n: 3..5 by 0.5}", "must be a whole number"),
        ("of: state_probabilities, over: {n: 3..5}", "has other states"),
    ],
)
def test_a_study_that_makes_no_sense(study, words):
    assert words in str(refusal(f"{TEXT}studies:\n  s: {{{study}}}"))


def test_the_best_size():
    found = json.loads(
        command("optimize", FILE, "cost", "--min", "--over", "n=2..12", "--json").stdout
    )
    best = min(range(2, 13), key=cost)
    assert (found["at"], found["value"]) == ({"n": best}, pytest.approx(cost(best)))


def test_the_formulas_of_an_optimum_are_those_of_the_best_size(tmp_path):
    file = written(tmp_path, "m.yaml", TEXT.replace("n*C_u +", "n*C_u + 200*mu +"))
    both = command(
        "optimize", file, "cost", "--min", "--over", "n=3..5", "--over", "mu=0.1..2"
    ).stdout
    one = command("optimize", file, "cost", "--min", "--set", "n=5", "--over", "mu=0.1..2").stdout
    assert (
        "at n = 5" in both
        and both.partition("Stationarity")[2] == one.partition("Stationarity")[2] != ""
    )


def test_a_published_value_at_another_size():
    entries = (f"  - {{where: T, of: cost, set: {{n: 6}}, value: {cost(n):.4f}}}\n" for n in (6, 4))
    rows = compare(derive.solve(read(f"{TEXT}published:\n{''.join(entries)}")))
    assert [row.verdict for row in rows] == ["agrees", "differs"]


def test_a_formula_at_another_size():
    assert "mtsf = 1/(2*lambda)" in command("show", FILE, "mtsf", "--set", "n=2").stdout
    assert derive.solve(derive.load(FILE)).formula("mtsf", values={"n": 2}).expr == 25
