"""The audit of models whose clocks share an age or pause, with a fault planted."""

from dataclasses import replace

import pytest
from sympy import Rational

import derive
from derive.verify.audit import simulation
from derive.verify.audit.code import code_against_formulas
from derive.verify.audit.findings import Subject
from derive.verify.audit.points import own_point
from tests.solver.kernel.test_overlap import RESUMED_REPAIR, solved, standby
from tests.verify.audit.test_audit import Planted, times

ONE_AGE = standby("rayleigh(a)", "deterministic(T)", a=1, T=1.2).model


def differing(topic):
    assert any(x.verdict in ("agrees", "differs") for x in topic.findings)
    return " ".join(x.what for x in topic.findings if x.verdict == "differs")


def subject(solution, *names):
    """Only these functions are audited, since each one in time takes seconds."""
    found = Subject(solution)
    found.functions = {name: found.functions[name] for name in names}
    return found


@pytest.mark.parametrize("model", [ONE_AGE, derive.load(RESUMED_REPAIR)], ids=["one age", "pause"])
def test_a_lost_age_is_caught(monkeypatch, model):
    moves = tuple(replace(x, restart=frozenset("g")) for x in model.transitions)
    monkeypatch.setattr(simulation, "EVENTS", 100_000)

    def simulated(solution):
        audited = subject(solution, "unavailability")
        return differing(next(simulation.against_simulation(audited, own_point(model), 0)))

    assert not simulated(derive.solve(model))
    assert (
        simulated(Planted(model, derive.solve(replace(model, transitions=moves))))
        == "unavailability"
    )


def test_the_noise_of_a_numeric_transform_is_no_difference():
    solution = solved("hidden_failure")
    values = {"k": "2.236", "eta": "1.391", "T": "0.9011", "mu": "1.687"}
    point = own_point(solution.model) | {name: Rational(x) for name, x in values.items()}
    assert not differing(code_against_formulas(subject(solution, "availability_at"), [point]))


def test_a_small_fault_in_the_code_is_caught():
    names = "mtsf", "availability", "availability_gradient"
    wrong = Planted(ONE_AGE, derive.solve(ONE_AGE), {"mtsf": times(1 + 1e-7)})
    found = differing(code_against_formulas(subject(wrong, *names), [own_point(ONE_AGE)]))
    assert found.startswith("mtsf") and "availability" not in found
