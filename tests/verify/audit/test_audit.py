"""The audit passes right solutions, and catches planted faults."""

from dataclasses import replace
from random import Random
from types import SimpleNamespace

import pytest

import derive
from derive.solution import GraphSolution
from derive.verify.audit import simulation
from derive.verify.audit.audit import audit, remarks
from derive.verify.audit.points import random_point
from tests.verify.simulation.cases import graph, standby


@pytest.fixture(autouse=True)
def short_runs(monkeypatch):
    monkeypatch.setattr(simulation, "EVENTS", 300_000)


class Planted(GraphSolution):
    """Passes `solution` off as that of `model`, with some functions and formulas changed."""

    def __init__(self, model, solution, code=None, formulas=None):
        self.model, self._solution, self._formulas = model, solution, formulas or {}
        changed = {k: change(getattr(solution.functions, k)) for k, change in (code or {}).items()}
        self.functions = SimpleNamespace(**vars(solution.functions) | changed)
        self.sensitivity, self.in_numbers_only = solution.sensitivity, solution.in_numbers_only

    def functions_for(self, names):
        return self.functions

    def formula(self, name, *options):
        formula = self._solution.formula(name, *options)
        return self._formulas.get(name, lambda x: x)(formula)


def times(factor):
    def change(function):
        def changed(*first, **values):
            x = function(*first, **values)
            return {k: factor * y for k, y in x.items()} if isinstance(x, dict) else factor * x

        return changed

    return change


def found(solution, verdict, until=None):
    """The findings with this verdict, by the start of their section's title."""
    result = []
    for section in audit(solution):
        result += [(section.title, x.what) for x in section.findings if x.verdict == verdict]
        if until and section.title.startswith(until):
            break
    return result


def has(findings, title, what):
    return any(a.startswith(title) and b.startswith(what) for a, b in findings)


def covered(first, second):
    moves = f"U -> D: {first}*g", f"U -> F: {second}*g", "D -> U: 2", "F -> U: 1"
    clocks = {"g": "gamma(shape=2, rate=a)"}
    return graph("U:up D:down F:failed", *moves, clocks=clocks, parameters={"a": 1, "c": "0.55"})


def unit():
    return graph("U:up F:failed", "U -> F: a", "F -> U: b", parameters={"a": "0.1", "b": 2})


def test_a_swapped_probability_is_caught():
    right = covered("c", "(1 - c)")
    assert not found(derive.solve(right), "differs")
    wrong = Planted(right, derive.solve(covered("(1 - c)", "c")))
    assert has(found(wrong, "differs"), "Simulation at the model's values", "mtsf")


@pytest.mark.parametrize(
    ("rate", "where"), [("a", "at scaled rates"), ("1e-9", "of the same graph")]
)
def test_rare_failures_are_checked_at_scaled_rates(rate, where):
    model = standby("gamma(shape=3, rate=2)", rate, parameters={"a": "1e-9"})
    verdicts = {
        section.title: {x.what: x.verdict for x in section.findings}
        for section in audit(derive.solve(model))
    }
    assert not any("differs" in section.values() for section in verdicts.values())
    own = verdicts["Simulation at the model's values"]
    assert own["mtsf"] == own["availability"] == own["unavailability"] == "too wide"
    assert [x["mtsf"] for title, x in verdicts.items() if where in title] == ["agrees"]


def test_a_clock_that_wrongly_restarts_is_caught_though_failures_are_rare():
    arguments = {"law": "gamma(shape=3, rate=2)", "rate": "a", "parameters": {"a": "1e-9"}}
    wrong = Planted(standby(**arguments), derive.solve(standby(**arguments, always_restart="all")))
    assert has(found(wrong, "differs"), "Simulation at scaled rates", "unavailability")


@pytest.mark.parametrize(
    "name",
    ["mtsf", "mtsf_gradient", "reliability", "availability_until_gradient", "reliability_laplace"],
)
def test_a_wrong_factor_in_generated_code_is_caught(name):
    solution = derive.solve(unit())
    wrong = Planted(solution.model, solution, {name: times(1.0001 if "until" not in name else 1.1)})
    assert has(found(wrong, "differs", until="Generated"), "Generated code", name)


def doubled(formula):
    return replace(formula, expr=2 * formula.expr)


@pytest.mark.parametrize(
    ("formulas", "identity"),
    [
        ({"state_probabilities": lambda x: x | {"F": doubled(x["F"])}}, "the state probabilities"),
        ({"state_probabilities": lambda x: {"U": x["F"], "F": x["U"]}}, "the flow"),
        ({"availability_laplace": doubled}, "s A*(s)"),
        ({"mtsf": doubled}, "R*(s)"),
    ],
)
def test_each_identity_can_fail(formulas, identity):
    solution = derive.solve(unit())
    wrong = Planted(solution.model, solution, formulas=formulas)
    assert has(found(wrong, "differs", until="Identities"), "Identities", identity)


def test_a_general_clock_and_a_missing_value_get_stand_ins():
    solution = derive.solve(standby("general", "a", parameters={"a": None}))
    findings = [x for section in audit(solution) for x in section.findings]
    assert {x.verdict for x in findings} <= {"agrees", "too wide"}
    assert sum(x.what == "mtsf" and x.verdict == "agrees" for x in findings) == 4
    assert "`a`" in remarks(solution)[0] and "gamma law" in remarks(solution)[1]


@pytest.mark.parametrize("cost", ["a + 500*t", ["a", "3600", "5000", "9000"]])
def test_replacement(cost):
    model = derive.load(
        {
            "kind": "replacement",
            "parameters": {"a": 3000},
            "purchase_price": 9000,
            "running_cost": cost,
            "resale": "6000*exp(-t/3)",
            "interest": "0.08",
        }
    )
    solution = derive.solve(model)
    assert not found(solution, "differs")
    for name, factor in (("average_cost", 1.0001), ("optimal_age", 2), ("minimum_cost", 0.999)):
        wrong = found(Planted(model, solution, {name: times(factor)}), "differs")
        assert has(wrong, "Generated code against direct", "")


def test_random_points_meet_the_conditions():
    moves = "U -> A: p*g", "U -> B: q*g", "U -> U: r*g", "A -> U: (1 - c)*a", "B -> U: h"
    model = graph(
        "U:up A:down B:failed",
        *moves,
        clocks={"g": "uniform(low=a, high=b)", "h": "erlang(shape=k, rate=1)"},
        parameters={"p": "0.2", "q": "0.3", "r": "0.5", "c": None, "a": 1, "b": 2, "k": 3},
    )
    drawn = [random_point(model, Random(seed)) for seed in range(5)]
    for x in drawn:
        assert x["p"] + x["q"] + x["r"] == 1 and min(x.values()) > 0
        assert x["c"] <= 1 and x["a"] < x["b"] and x["k"] == 3
    assert all(len({x[name] for x in drawn}) == 5 for name in "pqrcab")


def test_a_formula_that_is_0_over_0_at_the_models_values_is_taken_at_its_limit():
    moves = "U -> V: a", "V -> F: b", "U, V -> U: g", "F -> U: a"
    clocks, parameters = {"g": "gamma(shape=1.5, rate=a)"}, {"a": "0.3", "b": "0.3"}
    solution = derive.solve(
        graph("U:up V:up F:failed", *moves, clocks=clocks, parameters=parameters)
    )
    assert not found(solution, "differs", until="Generated")
