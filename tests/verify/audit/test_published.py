"""Printed values and formulas."""

from pathlib import Path

import pytest

import derive
from derive.verify.audit.published import compare
from tests.verify.simulation.cases import graph, standby

MODELS = Path(__file__).parents[3] / "models"


def unit(*entries, a="0.3"):
    parameters = {"a": a, "b": 1}
    published = [{"where": "Here", **entry} for entry in entries]
    model = graph(
        "U:up F:failed", "U -> F: a", "F -> U: b", parameters=parameters, published=published
    )
    return compare(derive.solve(model))


def verdicts(rows):
    return [row.verdict for row in rows]


def test_a_value_agrees_within_one_unit_of_its_last_digit():
    texts = "3.33", "3.34", "3.32", "3.330", "3", "0.333e1", "3.3333333333333333333"
    rows = unit(*({"of": "mtsf", "value": text} for text in texts))
    assert [x == "agrees" for x in verdicts(rows)] == [True, True, False, False, True, True, True]


def test_times_settings_gradients_and_states():
    rows = unit(
        {"of": "reliability", "set": {"a": 1}, "t": [1, 2], "value": ["0.3679", "0.1453"]},
        {"of": "mtsf_gradient", "by": "a", "value": "-11.11"},
        {"of": "state_probabilities", "state": "F", "value": "0.2308"},
    )
    assert verdicts(rows) == ["agrees", "differs", "agrees", "agrees"]
    assert (rows[1].what, rows[1].derived) == ("reliability at t = 2, a = 1", "0.135335")


def test_an_erratum_explains_a_difference_and_is_a_fault_without_one():
    rows = unit(
        {"of": "reliability", "t": [0, 1], "value": ["1.00", "0.50"], "erratum": "Wrong."},
        {"of": "mtsf", "value": "3.33", "erratum": "Wrong."},
        {"of": "mtsf", "formula": "1/a", "erratum": "Wrong."},
    )
    assert verdicts(rows) == ["agrees", "erratum", "needless erratum", "needless erratum"]
    assert [row.fault for row in rows] == [False, False, True, True]


FORMULAS = [
    ({"of": "availability", "formula": "b/(a + b)"}, "agrees"),
    ({"of": "availability", "formula": "1/(a + 1)"}, "differs"),  # right only where b = 1
    ({"of": "availability", "formula": "1/(a + 1)", "set": {"b": 1}}, "agrees"),
    ({"of": "availability", "formula": "10/13"}, "agrees"),
    ({"of": "reliability", "formula": "exp(-a*t)"}, "agrees"),
    ({"of": "reliability", "formula": "1 - a*t + (a*t)^2/2"}, "differs"),
    ({"of": "reliability_laplace", "formula": "1/(s + a)"}, "agrees"),
    ({"of": "reliability_laplace", "formula": "1/(s + b)"}, "differs"),
    ({"of": "availability_at", "formula": "0.7692 + 0.2308*exp(-1.3*t)"}, "agrees"),
    ({"of": "availability_at", "formula": "0.7682 + 0.2318*exp(-1.3*t)"}, "differs"),
    ({"of": "mtsf", "formula": "1.0/a + 0.001"}, "differs"),
    ({"of": "mtsf_gradient", "by": "a", "formula": "-1/a^2"}, "agrees"),
]


def test_formulas():
    assert verdicts(unit(*(entry for entry, _ in FORMULAS))) == [x for _, x in FORMULAS]


def test_without_values_only_formulas_are_compared():
    rows = unit({"of": "mtsf", "value": "3"}, {"of": "mtsf", "formula": "1/a"}, a=None)
    assert verdicts(rows) == ["not compared", "agrees"] and "`a`" in rows[0].note


@pytest.mark.parametrize("law", ["general", "exponential(2)", "weibull(shape=2, scale=1)"])
def test_a_formula_in_a_transform_must_hold_for_other_laws_than_the_exponential(law):
    right, exponential = "1/(laplace(g, a) + a*mean(g))", "1/(1/(1 + a*mean(g)) + a*mean(g))"
    published = [
        {"where": "Here", "of": "availability", "formula": x} for x in (right, exponential)
    ]
    model = standby(law, "a", parameters={"a": "0.1"}, published=published)
    assert verdicts(compare(derive.solve(model))) == ["agrees", "differs"]


ERRATA = {
    "degrading_units": ["Eq. 26", "Eq. 40", "Eq. 42", *(f"Table {n}" for n in range(3, 10))],
    "auto_unit": ["Eq. 34", "Eq. 35"],
    "plate_plant": ["p_12 and p_13", "N_1/", "N_3/", "N_4/", "N_5/", "Table 4", "Table 5"],
    "hinges": ["N_5/"],
}


@pytest.mark.parametrize("name", ERRATA)
def test_the_papers(name):
    rows = compare(derive.solve(derive.load(MODELS / f"{name}.yaml")))
    assert set(verdicts(rows)) == {"agrees", "erratum"}
    for place in ERRATA[name]:
        assert any(place in row.where for row in rows if row.verdict == "erratum")
