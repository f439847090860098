"""What a report says of a model, outside its studies' findings, is true of that model."""

import re

import pytest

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
    assert ("falls further" in found) == ("those of its size" in found) == is_loss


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
    words = "At the points shown, as $t$ goes from $0$ to $40$, $A(t)$ stays at $1$."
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
