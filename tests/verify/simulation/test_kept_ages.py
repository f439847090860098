"""Clocks that pause, and clocks that fire and age on, against values worked by hand."""

import math

import pytest

import derive
from derive.verify.simulation import simulate

PAUSED = {
    "clocks": {"g": "deterministic(2)"},
    "always_resume": ["g"],
    "states": {"U": "up", "R": "failed", "W": "failed"},
    "transitions": [{"U -> R": 0.1}, {"R -> U": "g"}, {"R -> W": 0.5}, {"W -> R": 1}],
}


def minimal(life="weibull(shape=3, scale=2)", target="U", **keys):
    move = {"by": "life", "keep_age": ["life"], "event": "repair"} | keys
    return {
        "clocks": {"life": life, "age": "deterministic(4)"},
        "states": {"U": "up", "D": "down"},
        "transitions": [{f"U -> {target}": move}, {"U -> D": "age"}, {"D -> U": 1}],
        "measures": {"repairs": "frequency(repair)"},
    }


def holds(model, name, value):
    found = simulate(derive.load(model), [name])[name]
    assert abs(found.value - value) < found.high - found.low < 0.05 * value


@pytest.mark.parametrize(
    "law", ["deterministic(2)", "uniform(low=1, high=3)", "gamma(shape=0.5, rate=0.25)"]
)
def test_an_interrupted_repair_goes_on_where_it_stopped(law):
    # Two units of work bring one interruption on average, of mean length 1.
    holds(PAUSED | {"clocks": {"g": law}}, "availability", 10 / 13)


def test_restart_clears_the_age_of_a_clock_that_waits():
    moves = [*PAUSED["transitions"][:3], {"W -> R": {"by": 1, "restart": ["g"]}}]
    holds(PAUSED | {"transitions": moves}, "availability", 10 / (10 + 3 * (math.e - 1)))


@pytest.mark.parametrize(
    ("life", "hazard"),
    [("weibull(shape=3, scale=2)", 8), ("erlang(shape=2, rate=1)", 4 - math.log(5))],
)
def test_minimal_repairs_number_the_cumulative_hazard(life, hazard):
    holds(minimal(life), "repairs", hazard / 5)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (PAUSED | {"always_resume": ["h"]}, "no clock `h` to resume"),
        (PAUSED | {"always_restart": "all"}, "both always resume and always restart"),
        (minimal(keep_age=["age"]), "`age` does not"),
        (minimal(restart=["life"]), "both keep its age and restart"),
        (minimal("deterministic(1)"), "fire again at once"),
        (minimal(target="D"), "does not run in D"),
    ],
)
def test_a_key_that_cannot_be_obeyed_is_a_fault(model, words):
    with pytest.raises(derive.ModelError, match=words):
        derive.load(model)
