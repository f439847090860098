"""Faults that show only at a model's own values are caught when they are planted."""

import numpy as np
import pytest

import derive
from derive.codegen import graph
from derive.formula import enough_digits
from derive.laws.base import Law
from derive.verify.audit.audit import audit
from derive.verify.audit.findings import Subject
from derive.verify.audit.own_values import at_own_values
from derive.verify.audit.points import own_point
from tests.verify.audit.test_audit import Planted

UNIT = {"states": {"U": "up", "D": "failed"}, "transitions": {"U -> D": "g", "D -> U": "mu"}}
REMAINDER = {
    "parameters": {"p": 0.7, "q": 0.3, "lam": 0.01},
    "states": {"U": "up", "A": "down", "F": "failed"},
    "transitions": {"U -> A": "lam*(p + q)", "U -> F": "lam*(1 - p - q)", "A -> U": 1},
}
READ_ERRORS = {
    "parameters": {"ber": 1e-17, "bits": 2.24e14, "ok": "(1 - ber)^bits"},
    "states": {"A": "up", "B": "up", "F": "failed"},
    "transitions": {"A -> B": 1, "B -> A": "ok", "B -> F": "1 - ok"},
}
NEAR_ONE = {
    "parameters": {"a": 1e-17},
    "states": {"U": "up", "F": "failed"},
    "transitions": {"U -> F": "a", "F -> U": 1},
    "measures": {"minutes": "(1 - availability)*525600"},
}
DISKS = {
    "parameters": {"a": 1e-6},
    "states": {"A": "up", "B": "up", "C": "up", "F": "failed"},
    "transitions": {"A -> B": "3*a", "B -> C": "2*a", "C -> F": "a", "B -> A": 1, "C -> B": 2},
}
PEAK = UNIT | {
    "parameters": {"mu": 1, "at": 5000},
    "clocks": {"g": "hazard(1e-4 + 0.05*exp(-((t - at)/10)^2))"},
}
STEEP = UNIT | {"parameters": {"mu": 0.1, "k": 20}, "clocks": {"g": "weibull(shape=k, scale=1000)"}}
GENERAL = UNIT | {"parameters": {"mu": 1}, "clocks": {"g": "general"}}
MAINTAINED = {
    "parameters": {"T": 500, "c": 3},
    "clocks": {"pm": "deterministic(T)", "g": "weibull(shape=2, scale=c)"},
    "states": {"U": "up", "P": "down", "F": "failed"},
    "transitions": {"U -> F": 0.001, "U -> P": "pm", "P -> U": 1, "F -> U": "g"},
}


def differences(model, code=None):
    """What differs before the simulation, which is too coarse for any of these."""
    solution = derive.solve(derive.load(model))
    found = []
    for topic in audit(Planted(solution.model, solution, code) if code else solution):
        found += [x.what for x in topic.findings if x.verdict == "differs"]
        if topic.title.endswith("awkward laws" if model is GENERAL else "own values"):
            return " ".join(found)


@pytest.mark.parametrize(
    "model, what", [(REMAINDER, "mtsf"), (READ_ERRORS, "mtsf"), (NEAR_ONE, "minutes")]
)
def test_plain_floats_in_the_users_expressions(model, what, monkeypatch):
    assert differences(model) == ""
    monkeypatch.setattr(graph, "guarded", lambda process: process)
    assert what in differences(model)


def test_a_formula_that_is_printed_with_too_few_digits(monkeypatch):
    assert differences(DISKS) == ""
    monkeypatch.setattr(enough_digits, "HARMLESS", 1e99)
    assert "read back" in differences(DISKS)


def of_the_peak(code):
    """Only the checks at the model's own values, since the others take nested integrals."""
    solution = derive.solve(derive.load(PEAK))
    topic = at_own_values(
        Subject(Planted(solution.model, solution, code)), own_point(solution.model)
    )
    return " ".join(f"{x.verdict}: {x.what}" for x in topic.findings if x.verdict != "agrees")


def test_a_peak_that_is_missed_at_some_times():
    def missing(function):
        return lambda t, **x: np.where(
            np.greater(t, 7000), np.exp(np.divide(t, -1e4)), function(t, **x)
        )

    found = of_the_peak({"reliability": missing})
    assert "differs: R(t) never rises" in found and "differs: nothing fails before" in found


def test_generated_code_that_does_not_look_for_a_peak(monkeypatch):
    assert of_the_peak({}) == ""
    monkeypatch.setattr(Law, "switches", lambda _: [])
    assert "differs: nothing fails before the first event" in of_the_peak({})


def test_noise_in_a_tiny_early_value():
    noisy = {"unavailability_at": lambda function: lambda t, **x: function(t, **x) + 1e-18}
    assert differences(STEEP) == "" and "first event: U(" in differences(STEEP, noisy)


@pytest.mark.parametrize("name, law", [("mtsf", "fisk"), ("availability_at", "rv_histogram")])
def test_a_tail_that_is_cut_short_and_a_gap_that_is_smoothed(name, law):
    def off(function):
        def changed(*first, **x):
            hit = law in (type(x["g"]).__name__, getattr(getattr(x["g"], "dist", 0), "name", ""))
            return function(*first, **x) * (1 - 1e-4 * hit)

        return changed

    assert differences(GENERAL, {name: off}) == name


def test_never_that_gives_nan_and_a_refusal_for_an_unused_value(monkeypatch):
    assert differences(MAINTAINED) == ""
    monkeypatch.setattr(graph, "write_narrower_domain", lambda *_: graph.DOMAIN)
    nan = {"availability": lambda f: lambda **x: np.nan if x["T"] == np.inf else f(**x)}
    found = differences(MAINTAINED, nan)
    assert "T = inf" in found and "after failure: c = 0" in found


def test_a_rate_of_zero_that_changes_the_formulas_is_pointed_out():
    def warned(**values):
        model = derive.load(REMAINDER | {"parameters": REMAINDER["parameters"] | values})
        return any("U -> F never happens" in fault.message for fault in model.warnings)

    assert warned() and not warned(q=0.2)
