"""The `report` key of a model."""

import re

import pytest

import derive
from derive import report
from derive.templating import Templates
from tests.report import models

STUDY = {"by_a": {"of": "mtsf", "over": {"a": [0.1, 0.2, 0.3]}}}


def files(**choices):
    model = derive.load({**models.BUSY, "studies": STUDY, "report": choices})
    return report.files(derive.solve(model), Templates())


def headings(found):
    return re.findall(r"\\section\{(.*?)\}", found["report.tex"])


def parts(found):
    return {path: text for path, text in found.items() if path != "report.tex"}


def test_sections_come_as_listed_and_the_parts_stay_whole():
    found = files(sections=["studies", "states", "values"], measures=["mtsf"])
    assert headings(found) == ["Studies", "States and transitions", "Values"]
    assert parts(found) == parts(files())
    labels = re.findall(r"label\{(.*?)\}", found["report.tex"])
    assert set(re.findall(r"ref\{(.*?)\}", found["report.tex"])) <= set(labels)


@pytest.mark.parametrize("section", ["derivation", "measures", "sensitivity", "conclusion"])
def test_a_section_can_stand_alone(section):
    found = files(sections=[section])
    assert headings(found)
    assert ("p_{0" in found["report.tex"]) == (section == "derivation")


def test_a_measure_brings_those_that_define_it():
    text = files(measures=["cost"])["report.tex"]
    assert "busy" in text and "Let $V_i(t)$" in text
    assert not re.search("shocks|MTSF\\} &=|Mean time to system failure", text)


def test_digits():
    mtsf = derive.solve(derive.load(models.BUSY)).functions.mtsf()
    assert f"${mtsf:.9g}$" in files(digits=9)["parts/values.tex"]
    assert f"${mtsf:.2g}$" in files(digits=2)["report.tex"]


@pytest.mark.parametrize(
    ("choices", "reason"),
    [
        ({"sections": ["derivaton"]}, "Did you mean `derivation`"),
        ({"measures": ["costs"]}, "Did you mean `cost`"),
        ({"measures": ["cost_until"]}, "Write `cost`"),
        ({"digits": 2.5}, "a whole number from 1 to 15"),
        ({"digit": 4}, "Did you mean `digits`"),
    ],
)
def test_a_slip_is_named(choices, reason):
    with pytest.raises(derive.ModelError, match=reason):
        files(**choices)


def test_the_values_of_the_parameters_are_stated_once():
    sentence = "the parameters have the values $a = 0.4$, $b = 0.7$"
    for sections, stated in (
        (["values"], True),
        (["notation", "values"], False),
        (["states"], False),
    ):
        assert (sentence in " ".join(files(sections=sections)["report.tex"].split())) == stated


def test_a_later_step_brings_the_symbols_that_it_uses():
    assert r"\subsection{Transition probabilities}" in files(sections=["relations"])["report.tex"]


def test_the_reliability_brings_the_mtsf_and_no_caption_promises_more():
    text = files(measures=["reliability"])["report.tex"]
    assert r"\caption{Values of the measures.}" in text and r"$\mathrm{MTSF}$ & $" in text


def test_sentences_have_the_chosen_digits():
    first = derive.solve(derive.load(models.BUSY)).functions.mtsf(a=0.1)
    assert f"from ${first:#.7g}$ to" in " ".join(files(digits=7)["report.tex"].split())


def test_every_unknown_section_is_named_at_once():
    with pytest.raises(derive.ModelError, match=r"(?s)`conclusions`.*`results`"):
        files(sections=["conclusions", "results"])


def test_a_section_that_the_model_has_nothing_for_is_warned_of():
    with pytest.warns(RuntimeWarning, match="the section `published`, but"):
        assert headings(files(sections=["states", "published"])) == ["States and transitions"]


def test_a_list_of_sections_needs_its_key():
    with pytest.raises(derive.ModelError, match=r"report: \{sections:"):
        derive.load({**models.BUSY, "report": ["states"]})


@pytest.mark.parametrize(("measure", "shown"), [("mtsf", True), ("availability", False)])
def test_the_reliability_comes_with_the_mtsf(measure, shown):
    unit = {"states": {"Up": "up", "Out": "failed"}, "transitions": [{"Up -> Out": 2}]}
    model = derive.load(unit | {"report": {"measures": [measure]}})
    text = report.files(derive.solve(model), Templates())["report.tex"]
    assert ("R(t) &=" in text, "A(t) &=" in text) == (shown, not shown)
