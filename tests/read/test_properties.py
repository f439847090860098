"""Any input gives a model or a located message, and an expression means what arithmetic says."""

from fractions import Fraction

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from sympy import I, Rational, Symbol, nan, oo, zoo

from derive.errors import ModelError
from derive.read import load
from derive.read.arithmetic import BadExpression
from derive.read.expressions import parse
from derive.read.names import module_name
from tests.read.helpers import STANDBY, read, unit

seeded = settings(
    derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
PIECES = (
    "a λ t g 0 1 9 .5 1e300 + - * / ^ ( ) [ ] { } , : .. -> # ' \" \\ &x *x ! ? | ² % exp( log( "
    "sqrt( gumbel_hougaard( fraction( by up of"
)
scraps = st.lists(st.sampled_from([*PIECES.split(), " ", "\n", "\t"]), max_size=12).map("".join)


def model_or_located_message(data):
    try:
        assert read(data).states
    except ModelError as error:
        assert all(fault.file == "m.yaml" and fault.line >= 1 for fault in error.faults)
        assert len(str(error).split("\n")) == len(error.faults)


@seeded
@given(st.binary(max_size=60) | st.text(max_size=60) | scraps)
def test_any_file(data):
    model_or_located_message(data)


@settings(seeded, max_examples=200)
@given(st.integers(0, len(STANDBY)), st.integers(0, 12), scraps)
def test_any_edit_of_a_model(start, length, text):
    model_or_located_message(STANDBY[:start] + text + STANDBY[start + length :])


KEYS = [
    "U",
    "F",
    "a",
    "g",
    "of",
    "over",
    "t",
    "by",
    "value",
    "tags",
    "position",
    "formula",
    "where",
    "set",
    "with",
    "column",
    "U->F",
]
trees = st.recursive(
    st.none() | st.floats() | st.sampled_from(["a", "up", "mtsf", "general", 1]) | scraps,
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=3)
    ),
    max_leaves=6,
)
SECTIONS = "parameters clocks states initial transitions measures studies published kind name title"


@settings(seeded, max_examples=200)
@given(st.sampled_from(SECTIONS.split()), trees)
def test_any_dict(section, tree):
    try:
        assert load(unit(**{section: tree})).states
    except ModelError as error:
        assert all(fault.file and fault.message for fault in error.faults)


@settings(seeded, max_examples=400)
@given(scraps | st.text(max_size=20))
def test_any_expression(text):
    try:
        assert not parse(text).expr.has(I, nan, oo, zoo)
    except BadExpression as error:
        assert str(error).endswith(".")


def combined(parts):
    """Text with only the brackets that precedence needs, its value, and its precedence."""
    (left, x, left_level), sign, (right, y, right_level) = parts
    if sign == "/" and not y:
        sign = "+"
    level = int(sign in "*/")
    left = f"({left})" if left_level < level else left
    right = f"({right})" if right_level <= level else right
    value = x / y if sign == "/" else {"+": x + y, "-": x - y, "*": x * y}[sign]
    return f"{left} {sign} {right}", value, level


X = Fraction(3, 7)
leaves = st.sampled_from(
    [("x", X, 2), ("-x^2", -(X**2), 2), ("0.1", Fraction(1, 10), 2), ("2x", 2 * X, 1)]
)


@seeded
@given(st.recursive(leaves, lambda e: st.tuples(e, st.sampled_from("+-*/"), e).map(combined)))
def test_precedence(case):
    text, value, _ = case
    assert parse(text).expr.xreplace({Symbol("x"): Rational(3, 7)}) == Rational(value)


@seeded
@given(st.text(max_size=12))
def test_any_name_can_be_imported(stem):
    name = module_name(stem)
    assert compile(f"import {name}", "", "exec").co_names == (name,)
