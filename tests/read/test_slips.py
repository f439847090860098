"""What is typed as in a paper or another tool is read as meant, or gets one apt message."""

import pytest

import derive
from tests.read.helpers import meaning, read, refusal

STATES = "states: {S0: up, S1: failed}\n"
FAILURE = "  - S0 -> S1: lambda\n"
MODEL = f"""\
parameters:
  lambda: 0.01
  mu: 0.5
clocks:
  g: gamma(shape=2, rate=mu)
{STATES}transitions:
{FAILURE}  - S1 -> S0: g
measures:
  m: 2*mtsf
"""


def changed(old, new):
    assert old in MODEL
    return MODEL.replace(old, new, 1)


def at_rate(text):
    return changed(FAILURE, f"  - S0 -> S1: {text}\n")


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("exp(lambda)", "lambda"),
        ("Exp(2λ)", "2*lambda"),
        ("exp(-lambda)", "lambda"),
        ("lambda + exp(1/100)", "lambda + 1/100"),
        ("(1 - mu)*exp(lambda)", "lambda*(1 - mu)"),
    ],
)
def test_a_power_that_may_be_meant_as_a_law(text, rate):
    (warning,) = read(at_rate(text)).warnings
    assert f"alone: `{rate}`" in warning.message and f"`r: {text}`" in warning.message


@pytest.mark.parametrize("text", ["r", "lambda*exp(r)", "r*exp(b*r)", "exp(-r/b)"])
def test_a_power_that_is_plainly_one(text):
    model = at_rate(text).replace("  mu:", "  b: lambda\n  r: exp(b)\n  mu:", 1)
    assert not read(model).warnings


def test_a_branch_whose_rate_has_any_name():
    model = at_rate("p*exp(a)").replace("  mu:", "  p: lambda\n  a: 2\n  mu:", 1)
    assert "alone: `a*p`" in str(*read(model).warnings)


def test_a_product_that_may_be_meant_as_a_function():
    model = read(at_rate("lambda(x)").replace("  mu:", "  x: 2\n  mu:", 1))
    assert "`lambda*x`" in str(*model.warnings)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *((": g\n", f": {x}\n") for x in ("g(t)", "g (x)", "g(t) dt", "1g(t)", "{by: g(u)}")),
        ("  g: ", "  g(t): "),
        ("2*mtsf", "2*MTTF"),
        ("2*mtsf", "MTSF + Mtsf"),
    ],
)
def test_other_spellings(old, new):
    assert meaning(read(changed(old, new))) == meaning(read(MODEL))


def test_a_result_in_any_case_unless_the_name_is_taken():
    assert derive.solve(read(MODEL)).formula("MTTF").expr == 1 / read(MODEL).parameters[0].symbol
    own = derive.solve(read(MODEL + "  MTTF: 7\n  n: 2*MTTF\n"))
    assert (own.formula("MTTF").expr, own.functions.n()) == (7, 14)
    study = "studies: {x: {of: [MTTF_gradient, Availability], over: {mu: [1]}}}"
    assert read(MODEL + study).studies[0].of == ("mtsf_gradient", "availability")


@pytest.mark.parametrize("name", ["उपलब्धता", "ความพร้อม", "கிடைக்கும்", "قابلیت\u200cاطمینان"])
def test_a_study_in_any_script(name):
    model = read(MODEL + f"studies:\n  {name}: {{of: mtsf, over: {{mu: [1]}}}}")
    assert model.studies[0].name == name


def test_a_parameter_in_a_script_with_vowel_marks():
    assert derive.solve(read(MODEL.replace("lambda", "विफलता"))).functions.mtsf() == 100


@pytest.mark.parametrize(
    ("model", "spelling"),
    [
        *(
            (changed("0.01", x), "Write `0.01`,")
            for x in ("0.01/h", "0.01 per hour", "0.01 h⁻¹", "0.01 [1/yr]", "0.01 days", "$0.01")
        ),
        (changed("0.01", "10 FIT"), "`10*1e-9`"),
        (changed("0.01", "5 per 1000 h"), "`5 / 1000`"),
        (changed("0.01", "2*d"), "Add it under `parameters`"),
        (at_rate("mu(x)"), "`mu: general`"),
        (at_rate("lambda(t)"), "`lambda: hazard(a + b*t)`"),
        (at_rate("G(t)"), "Did you mean `g`?"),
        (at_rate("f(t)"), "`f: general`"),
        (changed("  mu:", "  mu(x):"), "`mu: hazard(...)`"),
        (at_rate("lambda Δt"), "alone: `lambda`"),
        (at_rate("Exponential(rate=lambda)"), "alone: `lambda`"),
        (at_rate("exp(mean=100)"), "alone: `1/(100)`"),
        (at_rate("weibull(2, 100)"), "`g: weibull(shape=..., scale=...)`"),
        (at_rate("{rate: lambda}"), "`{by: lambda}`"),
        (at_rate("\n    rate: lambda"), "`{by: lambda}`"),
        *(
            (changed(FAILURE, f"  - {x}\n" * 2), "`- S0 -> S1: lambda`")
            for x in (
                "{from: S0, to: S1, rate: lambda}",
                "{Target: S1, Source: S0, by: lambda}",
                "[S0, S1, lambda]",
                "S0: {S1: lambda}",
                "S0 to S1: lambda",
                "S1 <- S0: lambda",
                "S0 <-> S1: lambda",
            )
        ),
        *(
            (changed(STATES, f"states: {x}\n"), "`states: {S0: up, S1: failed}`")
            for x in (
                "[S0, S1]",
                "S0, S1",
                "2",
                "{up: [S0], failed: [S1]}",
                "{Working: S0, failed_states: S1}",
                "[{name: S0, status: up}, {name: S1, status: failed}]",
            )
        ),
        *((MODEL + f"initial: {x}", "`initial: S1`.") for x in ("{S1: 1}", "[0, 1]", "[S1]")),
        *(
            (MODEL + f"initial: {x}", "`initial: S0`. For a random start")
            for x in ("{S0: 0.9, S1: 0.1}", "[0.9, 0.1]", "0.9*S0 + 0.1*S1")
        ),
        (changed("2*mtsf", "MTBF"), "`mtbf: 1/entries(failed)`"),
        (MODEL + "studies: {x: {of: MTTR, over: {mu: [1]}}}", "`mttr: fraction(failed)/"),
    ],
    ids=lambda text: "" if "\n" in text else None,
)
def test_one_message_with_the_right_spelling(model, spelling):
    (fault,) = refusal(model).faults
    assert spelling in fault.message


def test_a_transition_in_quotes_is_told_so():
    with pytest.raises(derive.ModelError, match="`U -> F: 1` is in quotes"):
        derive.load({"states": {"U": "up", "F": "failed"}, "transitions": ["U -> F: 1"]})
