"""The `studies` and `published` sections."""

import pytest
from sympy import Rational, Symbol, cos, gamma

from derive.formula.transforms import mean, transform
from derive.read import load
from tests.read.helpers import refusal, repaired_by, unit

a = Symbol("a")


def study(**keys):
    return unit(studies={"x": {"of": "mtsf", "over": {"a": [1, 2]}, **keys}})


def published(**keys):
    return {**repaired_by("general"), "published": [{"where": "Eq. 1", "of": "mttf", **keys}]}


def test_a_range_is_exact_and_has_its_end():
    (found,) = load(study(over={"a": "0.001..0.01 by 0.001"}, curves={"b": [0.1, 2]})).studies
    assert found.points == tuple(Rational(n, 1000) for n in range(1, 11))
    assert found.curves == {"b": (Rational(1, 10), 2)}


def test_names_are_stored_in_one_spelling():
    model = study(of=["mttf_gradient", "reliability"], by="λ", over={"lambda_, a": 1}, set={"t": 5})
    model["parameters"]["lambda"] = 1
    (found,) = load(model).studies
    assert (found.of, found.by) == (("mtsf_gradient", "reliability"), ("lambda",))
    assert (found.over, found.set) == (("lambda", "a"), {"t": 5})


def test_printed_digits_are_kept():
    model = published(of="reliability", t=[1, 2, 3], value=["0.9500", "−1.0×10^-3", "94.70%"])
    (entry,) = load(model).published
    assert (entry.times, entry.values) == ((1, 2, 3), ("0.9500", "-1.0e-3", "94.70e-2"))


def test_a_formula_has_its_own_names_put_in():
    model = published(formula="m/q + Gamma(1 + a)*cos(a)")
    model["published"][0]["with"] = {"q": "1 - p", "p": "laplace(g, 2a)", "m": "mean(g)"}
    (entry,) = load(model).published
    assert entry.of == "mtsf"
    assert entry.formula == mean("g") / (1 - transform("g", 2 * a)) + gamma(1 + a) * cos(a)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (study(of="availabilty"), "Did you mean `availability`?"),
        (study(of="reliability"), "is a function of t"),
        (study(over={"t": [1]}), "not a function of t"),
        (study(of="reliability", over={"t": [-1, 1]}), "t is negative"),
        (study(over={"a": "1..2"}), "LOW..HIGH by STEP"),
        (study(over={"a": "1..2 by 0"}), "never reaches"),
        (study(over={"a": "0..1 by 1e-30"}), "longer step"),
        (study(over={"a": "-1..1 by 1"}), "must not be negative"),
        (study(over={"a": [1, 2], "b": [1]}), "from 2 to 1,001 values of `b`"),
        (study(over={"a": [1, 2], "b": None}), "needs one range"),
        (study(over={"a, b": [1, 2], "t": [1, 2]}), "needs one range"),
        (study(over={"a": [1, 2], "b": [1, 2]}, curves={"b": [3]}), "two places"),
        (study(over={"a": [1, 2], "b": [-1, 2]}), "must not be negative"),
        (study(curves={"a": [1]}), "two places"),
        (study(by="a"), "mtsf_gradient"),
        (study(set={"c": 1}), "no parameter `c`"),
        (unit(studies={"../x": {"of": "mtsf", "over": {"a": 1}}}), "cannot name a file"),
        (unit(studies=dict.fromkeys("xX", {"of": "mtsf", "over": {"a": 1}})), "share the file"),
        (published(), "either a `value` or a `formula`"),
        (published(value=[1, 2]), "has one value"),
        (published(value="1/3"), "not a decimal"),
        (published(of="reliability", t=[1], value=[1, 2]), "one `t` for each value"),
        (published(of="mtsf_gradient", value=1), "Pick one with `by`"),
        (published(of="state_probabilities", value=1, state="X"), "no state `X`"),
        (published(formula="1/g"), "`g` is a clock"),
        (published(formula="mean(a)"), "where a clock belongs"),
        (published(formula="a*t"), "not a function of t"),
        (published(formula="Gamma(9^9)"), "Gamma of a number"),
        (published(formula="p^p^p", **{"with": {"p": 9}}), "beyond"),
        (published(formula="p", **{"with": {"p": "p"}}), "defined by itself"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusal(model, message):
    assert message in str(refusal(model))
