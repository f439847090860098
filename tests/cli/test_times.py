"""Several values on the command line are all answered, or the user is told how they were read."""

import json
import math

import pytest
from pytest import approx

from tests.cli.running import UNIT, derive, written


@pytest.fixture
def unit(tmp_path):
    measures = "measures: {net: availability - mu/4, gap: mu - 3*availability}"
    return written(tmp_path, "unit.yaml", UNIT + measures)


def answer(*arguments):
    result = derive(*arguments, "--json")
    return json.loads(result.stdout), result.stderr


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("0..2 by 1", [0, 1, 2]),
        ("[1,2]", [1, 2]),
        ("[4]", [4]),
        ("[1/2, 1..3 by 2]", [0.5, 1, 3]),
        ("10, 20", [10, 20]),
        ("10,20,30", [10, 20, 30]),
    ],
)
def test_several_times_give_a_list(unit, text, times):
    found, said = answer("eval", unit, "reliability", "MTTF", "--time", text)
    assert found == {"reliability": approx([math.exp(-t / 4) for t in times]), "MTTF": 4}
    assert not said


def test_a_row_for_each_time(unit):
    names = "mtsf", "reliability", "reliability_gradient"
    assert derive("eval", unit, *names, "--time", "[0, 4]").stdout.splitlines() == [
        "mtsf = 4",
        "t  reliability   reliability_gradient[lambda_]  reliability_gradient[mu]",
        "0  1             0                              0",
        "4  0.3678794412  -1.471517765                   0",
    ]


def test_several_values_of_s(unit):
    found, _ = answer("eval", unit, "reliability_laplace", "--time", "[0.75, 0.75+1j]")
    assert found["reliability_laplace"] == [approx(1), approx({"real": 0.5, "imag": -0.5})]


def test_a_simulation_at_several_times(unit):
    found, _ = answer("simulate", unit, "reliability", "MTSF", "--time", "[1, 2]")
    assert [x["value"] for x in found["reliability"]] == approx([0.7788, 0.6065], rel=0.02)
    assert found["MTSF"]["value"] == approx(4, rel=0.02)


@pytest.mark.parametrize(
    "arguments",
    [("optimize", "net_at", "--max", "--over", "mu=0..2"), ("break-even", "gap_at", "--for", "mu")],
)
def test_a_search_at_several_times(unit, arguments):
    command = arguments[0], unit, *arguments[1:], "--time"
    assert answer(*command, "[5, 9]")[0] == [answer(*command, t)[0] for t in (5, 9)]
    assert "\n\nAt --time 9:\n" in derive(*command, "[5, 9]").stdout


@pytest.mark.parametrize(
    ("arguments", "exponent", "said"),
    [
        (["--time", "10,20"], 10.2 / 4, 'one number, 10.2. For several times, write `--time "['),
        (["--time", "1 000"], 250, "one number, 1000."),
        (["--time", 1, "--time=2"], 2 / 4, "the last value, 2, is used. For several times"),
        (["--time", 1, "--set", "lambda=1,2"], 1.2, "one number, 1.2. For several values"),
        (["--time", 1, "--set", "lambda=1", "--set", "lambda=2"], 2, "the last value, 2, is used"),
    ],
)
def test_what_is_read_as_one_value_is_pointed_out(unit, arguments, exponent, said):
    found, warnings = answer("eval", unit, "reliability", *arguments)
    assert found == {"reliability": approx(math.exp(-exponent))}
    assert warnings.count("warning") == 1 and said in warnings


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("eval m.yaml --time 0..10 by 1", '"0..10 by 1"`, with the quotes'),
        ("eval m.yaml --time 1 2", '`--time "[1, 2]"`'),
        ("eval m.yaml --time []", "For several times"),
        ("eval m.yaml reliability --time 1+2j", "only the s of a transform"),
        ("eval m.yaml --set mu=[1,2]", "`over: {mu: [1, 2]}`"),
        ("eval m.yaml --set mu=1,2,3", "`over: {mu: [1, 2]}`"),
        ("m.yaml", "`derive show m.yaml`"),
        ("m.yaml build --pdf", "`derive build m.yaml --pdf`"),
        ("eval mtsf m.yaml", "`m.yaml mtsf`"),
    ],
)
def test_one_message_with_the_right_spelling(tmp_path, monkeypatch, line, said):
    monkeypatch.chdir(tmp_path)
    written(tmp_path, "m.yaml", UNIT)
    (message,) = derive(*line.split(), code=2).output.splitlines()
    assert said in message
