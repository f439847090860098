"""The commands, on a model that has numbers but no formulas."""

import json
from math import gamma

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar
from sympy import Rational

from benchmarks.overlap_models import EXAMPLES
from derive import load, solve
from derive.analysis.objective import Span
from derive.analysis.optimum import optimize
from derive.verify.audit import simulation
from derive.verify.audit.code import code_against_formulas
from derive.verify.audit.findings import Subject
from derive.verify.audit.identities import identities
from tests.cli.running import derive, written
from tests.formula.latex.tex import complaints, needs_latex
from tests.verify.audit.test_audit import Planted, times
from tests.verify.simulation.cases import graph

HIDDEN = EXAMPLES["hidden failure"].entries
POINT = {"a": Rational(1, 2)}


@pytest.fixture
def file(tmp_path):
    study = {"cost": {"of": "gain", "over": {"interval": [10, 20]}}}
    more = {"studies": study, "report": {"digits": 8}}
    return written(tmp_path, "pump.yaml", json.dumps(HIDDEN | more))


def gain(interval):
    looks = np.exp(-((np.arange(5000) * interval / 100) ** 2)).sum()
    return (100 * 100 * gamma(1.5) - 50 * looks) / (interval * looks + 5)


def test_optimize(file):
    best = minimize_scalar(lambda x: -gain(x), (5, 10, 20), tol=1e-10)
    said = derive("optimize", file, "gain", "--max", "--over", "interval=0..100", "--json")
    data = json.loads(said.stdout)
    assert data["at"]["interval"] == pytest.approx(best.x, rel=1e-6)
    assert data["value"] == pytest.approx(-best.fun, rel=1e-8)


def test_an_optimum_on_a_bound():
    best = optimize(solve(load(HIDDEN)), "gain", [Span("interval", 30, 60)], maximize=True)
    assert (best.at, best.bounds) == ({"interval": 30}, {"interval": "lower"})


def test_an_optimum_at_a_kink_is_not_called_stationary():
    model = load(HIDDEN | {"measures": {"gain": "availability - sqrt((interval - 7)^2)"}})
    best = optimize(solve(model), "gain", [Span("interval", 5, 10)], maximize=True)
    assert best.at["interval"] == pytest.approx(7, rel=1e-5) and not best.stationary


def test_break_even(file):
    said = derive("break-even", file, "gain", "--for", "interval", "--json")
    assert json.loads(said.stdout)["roots"] == pytest.approx([brentq(gain, 0.2, 5)], rel=1e-6)


@needs_latex
def test_the_report_has_values_and_studies_and_says_why_it_has_no_formula(file, tmp_path):
    derive("build", file, "-o", tmp_path / "out")
    source = (tmp_path / "out/reports/pump/report.tex").read_text("utf-8")
    words = " ".join(source.split())
    assert "long-run measures here, because across" in words and "different ages" in words
    assert "0.85524406" in words and f"{gain(10):.4f}" in words
    assert "too long" not in words and "too large" not in words
    assert not complaints(tmp_path, source)


def two_repairers(**sections):
    moves = "I -> A: a", "A, B -> F: a", "A -> I: g", "B -> I: h", "F -> B: g", "F -> A: h"
    clocks = dict.fromkeys("gh", "weibull(shape=2, scale=2)")
    states = "I:up A:up B:up F:failed"
    return graph(states, *moves, clocks=clocks, parameters={"a": "0.5"}, **sections)


@pytest.fixture(scope="module")
def right():
    return solve(two_repairers())


def verdicts(topics):
    return [(x.what, x.verdict) for topic in topics for x in topic.findings]


def long_run(solution, *more):
    """The audit's subject, less the values in time, which would take most of its time."""
    subject = Subject(solution)
    subject.functions = {k: subject.functions[k] for k in ("availability", "unavailability", *more)}
    return subject


def test_the_audit_catches_a_small_fault_in_a_value(right):
    assert {x for _, x in verdicts([identities(Subject(right), [POINT])])} == {"agrees"}
    wrong = Planted(right.model, right, {"availability": times(1.00001)})
    found = verdicts([identities(Subject(wrong), [POINT])])
    assert [what[:7] for what, x in found if x == "differs"] == ["s A*(s)"]


@pytest.mark.parametrize("name", ["unavailability_gradient", "availability_at"])
def test_the_audit_catches_a_fault_in_a_gradient_or_in_time(right, name):
    wrong = Planted(right.model, right, {name: times(1.002)})
    for solution, verdict in ((right, "agrees"), (wrong, "differs")):
        found = verdicts([code_against_formulas(long_run(solution, name), [POINT])])
        assert [x for _, x in found] == [verdict]


def test_the_audit_catches_a_clock_that_wrongly_restarts(right, monkeypatch):
    monkeypatch.setattr(simulation, "EVENTS", 300_000)
    wrong = Planted(right.model, solve(two_repairers(always_restart=["g"])))
    for solution, verdict in ((right, "agrees"), (wrong, "differs")):
        topic = next(simulation.against_simulation(long_run(solution), POINT, 0))
        assert ("unavailability", verdict) in verdicts([topic])
