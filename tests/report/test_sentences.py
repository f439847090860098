"""What a report says of a model, outside its studies' findings, is true of that model."""

import re

import numpy as np
import pytest
from pytest import approx

import derive
from derive import report
from derive.templating import Templates

UNIT = {
    "parameters": {"a": 0.01, "b": 0.5},
    "states": {"Up": "up", "Out": "failed"},
    "transitions": [{"Up -> Out": "a"}, {"Out -> Up": "b"}],
}


def files(**changes):
    return report.files(derive.solve(derive.load(UNIT | changes)), Templates())


def text(**changes):
    return " ".join(files(**changes)["report.tex"].split())


@pytest.mark.parametrize(("source", "counts"), [("Up", True), ("Out", False)])
def test_a_stop_is_part_of_the_mtsf_only_if_it_can_come_before_a_failure(source, counts):
    found = text(
        states=UNIT["states"] | {"Stop": "down"},
        transitions=[*UNIT["transitions"], {f"{source} -> Stop": "a"}, {"Stop -> Up": "b"}],
    )
    assert ("that time is part of the MTSF" in found) == counts


@pytest.mark.parametrize(("cost", "is_loss"), [(2, True), (0.5, False)])
def test_the_sign_of_an_elasticity_is_explained_for_a_loss(cost, is_loss):
    found = text(measures={"profit": f"availability - {cost} - b/100"})
    assert ("a move away from 0" in found) == ("those of its size" in found) == is_loss


def test_a_sawtooth_is_level_only_at_its_points_and_is_1_at_each_inspection():
    found = files(
        parameters={"a": 0.01},
        clocks={"d": "deterministic(10)"},
        transitions=[{"Up -> Out": "a"}, {"Up, Out -> Up": "d"}],
        studies={
            name: {"of": "availability_at", "over": {"t": f"0..40 by {step}"}}
            for name, step in (("coarse", 10), ("fine", 4))
        },
    )
    words = "Judged from the points shown, as $t$ goes from $0$ to $40$, $A(t)$ stays at $1$."
    assert words in " ".join(found["report.tex"].split())
    assert {"20,1", "40,1"} <= {*found["fine.csv"].split()}


def test_ripples_about_a_limit_are_no_turns():
    # An Erlang cycle makes the availability ring, and the ringing dies away.
    found = text(
        parameters={},
        clocks={"g": "erlang(shape=8, rate=8)"},
        transitions=[{"Up -> Out": 0.1}, {"Out -> Up": "g"}],
        studies={"s": {"of": "availability_at", "over": {"t": "0..20 by 0.5"}}},
    )
    assert "to $0.9091$, with little change after" in found


def test_a_state_that_looks_like_a_parameter_is_warned_of():
    with pytest.warns(RuntimeWarning, match="`S1` and the parameter `S_1` look alike"):
        text(
            parameters={"S_1": 1},
            states={"S0": "up", "S1": "failed"},
            transitions=[{"S0 -> S1": "S_1"}],
        )


def test_the_particular_case_refers_to_what_has_its_symbols_and_repeats_nothing():
    found = text(
        parameters={"a": 0.01, "c": 0.9},
        clocks={"f": "weibull(shape=2, scale=300)"},
        states={"Up": "up", "Spare": "up", "Out": "failed"},
        transitions=[
            {"Up -> Spare": "c*a"},
            {"Up -> Out": "(1 - c)*a"},
            {"Spare -> Out": "a"},
            {"Up, Spare -> Out": "f"},
        ],
    )
    assert re.search(r"With these put in, .{0,30} follows from~\\eqref\{[^}]*mtsf-kernel", found)


def test_a_formula_in_the_kernels_symbols_is_not_printed_for_each_law():
    moves = "0 1 a + b; 1 2 p*c; 1 3 (1 - p)*c; 1 4 a; 2 0 g; 2 4 a; 3 0 d; 3 4 a; 4 1 d"
    found = text(
        parameters={"a": 0.02, "b": 0.005, "c": 2, "d": 1.5, "p": 0.7, "e": 0.4},
        clocks={"g": "gamma(shape=2, rate=e)"},
        states={f"S{i}": "up" if i < 4 else "failed" for i in range(5)},
        transitions=[{f"S{x[0]} -> S{x[2]}": x[4:]} for x in moves.split("; ")],
    )
    printed = re.findall(r"\\mathrm\{MTSF\} &= (\\frac\{N_\{\d+\}\}\{D_\{\d+\}\})", found)
    assert len(printed) == len({*printed}) == 1


def test_equal_rates_leave_no_pole_that_can_cancel_and_the_paper_speaks_of_the_rest():
    fields = {
        "parameters": {"a": 0.3, "c": 0.3, "mu": 2},
        "clocks": {"g": "gamma(shape=2, rate=mu)"},
        "states": {"S0": "up", "S1": "up", "S2": "up", "S3": "failed"},
        "transitions": [
            {"S0 -> S1": "a"},
            {"S1 -> S2": "a"},
            {"S2 -> S3": "c"},
            {"S1, S2, S3 -> S0": "g"},
        ],
    }
    model = derive.load(fields)
    formula, values = derive.solve(model).formula("mtsf"), model.values()
    for name, part in formula.where.items():
        values[name] = part.xreplace(values)
    # The same system as a chain, with the repair in two phases.
    chain = np.diag([0.3, 2.3, 2.3, 2.3, 2.3])
    for source, target, rate in [(0, 1, 0.3), (1, 3, 0.3), (2, 4, 0.3), (1, 2, 2), (3, 4, 2)]:
        chain[source, target] = -rate
    chain[[2, 4], 0] = -2
    assert float(formula.expr.xreplace(values)) == approx(np.linalg.solve(chain, np.ones(5))[0])
    assert "stands for its limit" in text(**fields) and "stands for its limit" not in text()


def test_digits_near_1_stop_where_the_inversion_does():
    found = files(
        parameters={"a": 1e-13},
        clocks={"g": "gamma(shape=1.5, rate=2)"},
        transitions=[{"Up -> Out": "a"}, {"Out -> Up": "g"}],
        studies={"s": {"of": "availability_at", "over": {"t": "0..20 by 1"}}},
    )
    assert {line.split(",")[1] for line in found["s.csv"].split()[1:]} == {"1"}


def test_a_negative_parameter_is_pointed_out():
    found = text(parameters=UNIT["parameters"] | {"m": -1}, measures={"f": "exp(m)*availability"})
    assert "As $m$ is negative, a rise means here a move away from 0." in found
