"""Expressions that a fuzzer found: `false` is 0, with all that follows from that."""

import pytest

import derive


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("max(mod(1, false), 0.5)", "divides by zero"),
        ("log(false)", "logarithm"),
        ("log(false) <= 1e300", "logarithm"),
    ],
)
def test_an_expression_with_no_value_is_refused(text, words):
    model = {"variables": {"x": "0..1"}, "rules": [{"then": {"x": "1 - x"}, "by": text}]}
    with pytest.raises(derive.ModelError, match=words):
        derive.load(model)
