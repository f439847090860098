"""Things that a new user types, which must not be read as something else."""

import pytest

from derive.read import load
from tests.read.helpers import refusal, repaired_by, unit


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (unit(measures={"m": "fraction(U + F)"}), "Give the states in question a tag"),
        (unit(measures={"m": "entries(not U)"}), "Give the states in question a tag"),
        (unit(studies={"x": {"of": "mtsf", "over": {"a": "1,2"}}}), "Put a list in"),
        (unit(parameters={"a": "min(b, 1)", "b": 9}), "`min`, which is no function"),
        (unit(parameters={"a": "e^b", "b": 9}), "write `exp(x)`"),
        (
            unit(
                studies={
                    "x": {
                        "of": "mtsf",
                        "over": {"a": "1..30000 by 1"},
                        "curves": {"b": "1..99 by 1"},
                    }
                }
            ),
            "over 2,000,000 values",
        ),
        (repaired_by("exp(a)"), "Did you mean `exponential`"),
        (repaired_by("hazard(a*x)"), "For the age, write `t`"),
    ],
)
def test_refusals(model, message):
    assert message in str(refusal(model))


def test_a_tag_that_was_meant_as_a_status():
    moves = [{"U -> F": "a"}, {"U -> D": "a"}, {"F, D -> U": "b"}]
    model = load(unit(states={"U": "up", "D": ["down", "faild"], "F": "failed"}, transitions=moves))
    assert "`faild` is only a tag" in str(*model.warnings)
