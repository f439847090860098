"""`derive compare`, held against closed forms from textbooks."""

import json
import math
import random
import re

import pytest
import sympy
from pytest import approx
from scipy.optimize import brentq

from tests.analysis.test_rivals import PAIR, pair_mtsf
from tests.cli.running import MODELS, derive, written

STANDBYS = MODELS / "cold_standby.yaml", MODELS / "warm_standby.yaml"
ONE = "states: {U: up, F: failed}\ntransitions: [U -> F: alpha, F -> U: 1]\n"
UNIT = "parameters: {alpha: 0.05}\n" + ONE
COLD = PAIR.replace(" + nu", "").replace("nu: 0.5, ", "")


@pytest.fixture
def compared(tmp_path):
    def run(options, code=0, **texts):
        files = [written(tmp_path, f"{name}.yaml", text) for name, text in texts.items()]
        result = derive("compare", *files, *options.split(), code=code)
        return json.loads(result.stdout) if "--json" in options else result.output

    return run


def scores(**formulas):
    """A model for each formula in x, which its measure `f` follows."""
    start = f"parameters: {{alpha: 1, x: 1}}\n{ONE}measures:\n  f: 2*availability*"
    return {name: f"{start}({formula})" for name, formula in formulas.items()}


def evaluated(text, values, where=""):
    """A formula or a condition as the command prints it."""
    text, _, where = (text + where).replace("lambda", "lam").replace("^", "**").partition(" where ")
    known = {name.replace("lambda", "lam"): sympy.Float(x) for name, x in values.items()}
    for name, part in re.findall(r"(\w+) = ([^;]+)", where):
        known[name] = sympy.sympify(part, known)
    return sympy.sympify(text, known)


def standby_mtsf(lam, nu, k, mu):
    return 1 / lam + 1 / ((lam + nu) * (1 - (mu / (lam + mu)) ** k))


def test_the_standbys_cross_where_the_textbook_formulas_do():
    result = derive("compare", *STANDBYS, "--of", "MTTF", "--over", "lambda=0..1", "--json")
    found = json.loads(result.stdout)

    def gap(x):
        return standby_mtsf(x, 0, 2.5, 0.5) - standby_mtsf(x, 0.008, 2.5, 0.75)

    (crossing,) = found["crossings"]
    assert crossing["at"] == approx(brentq(gap, 0.001, 0.1, xtol=1e-16), rel=1e-10)
    assert crossing["between"] == found["ranking"] == ["cold_standby", "warm_standby"]
    assert found["values"]["cold_standby"] == approx(standby_mtsf(0.01, 0, 2.5, 0.5))
    assert "0.5 in cold_standby, 0.75 in warm_standby" in found["notes"][0]

    (difference,), draw, seen = found["differences"], random.Random(1), set()
    where = "".join(difference["formula"].partition(" where ")[1:])
    for _ in range(30):
        lam, nu, k, cold, warm = (draw.lognormvariate(0, 1) for _ in range(5))
        values = dict(lam=lam, nu=nu, k=k, mu_cold_standby=cold, mu_warm_standby=warm)
        right = standby_mtsf(lam, 0, k, cold) - standby_mtsf(lam, nu, k, warm)
        assert float(evaluated(difference["formula"], values)) == approx(right)
        assert bool(evaluated(difference["condition"], values, where)) == (right > 0)
        seen.add(right > 0)
    assert seen == {True, False}


def test_three_models_with_a_parameter_that_one_lacks(compared):
    found = compared("--of mtsf --over lambda=0..1 --json", unit=UNIT, warm=PAIR, cold=COLD)
    assert found["values"] == approx(dict(unit=20, warm=pair_mtsf(0.25), cold=pair_mtsf(0.25, 0)))
    assert found["ranking"] == ["cold", "warm", "unit"]
    # 20*x*(x + nu) = 2*x + nu + 3
    warm, cold = (-8 + math.sqrt(64 + 280)) / 40, (2 + math.sqrt(4 + 240)) / 40
    assert [x["at"] for x in found["crossings"]] == approx([warm, cold], rel=1e-12)
    for crossing in found["crossings"]:
        closed = evaluated(crossing["formula"], dict(alpha=0.05, nu=0.5, mu=3))
        assert (float(closed), crossing["leader"]) == (approx(crossing["at"]), "unit")
    assert [x["leaders"] for x in found["stretches"]] == [["cold"], ["unit"]]
    assert found["stretches"][0]["high"] == approx(cold)
    assert found["differences"][2]["condition"] == "never"


def test_close_crossings_are_found_and_a_touch_is_none(compared):
    models = scores(a="10 + (x - 1)*(x - 1.0001)*(x - 3)^2", b="10")
    found = compared("--of f --over x=0..5 --json", **models)
    assert [x["at"] for x in found["crossings"]] == approx([1, 1.0001], rel=1e-9)
    assert [x["leaders"] for x in found["stretches"]] == [["a"], ["b"], ["a"]]
    assert found["notes"] == ["a and b meet at x = 3 without crossing."]
    lowest = compared("--of f --over x=0..5 --min --json", **models)
    assert [x["leaders"] for x in lowest["stretches"]] == [["b"], ["a"], ["b"]]


def test_a_pole_is_a_jump(compared):
    text = compared("--of f --over x=0..3", **scores(a="1/(x^2 - 2)", b="0*x"))
    assert "a jumps past b at x = 1.414213562." in text


def test_equal_models_tie(compared):
    found = compared("--of availability --over mu=0..9 --json", a=PAIR, b=PAIR)
    assert found["crossings"] == [] and found["differences"][0]["formula"] == "0"
    assert found["stretches"] == [dict(low=0, high=9, leaders=["a", "b"])]
    assert compared("--of mtsf", a=PAIR, b=PAIR).count("1. ") == 2


def test_a_crossing_in_time(compared):
    """exp(-alpha*t) = 2*exp(-t) - exp(-2*t) at t = ln 2, if 2^-alpha = 3/4."""
    pair = "components: {u: {count: 2, fails: 1}}"
    unit = UNIT.replace("0.05", repr(math.log2(4 / 3)))
    found = compared("--of reliability --over t=0..20 --json", unit=unit, pair=pair)
    assert [x["at"] for x in found["crossings"]] == approx([math.log(2)], rel=1e-10)
    early, late = compared("--of reliability --time [0.5,1] --json", unit=unit, pair=pair)
    assert (early["ranking"], late["ranking"]) == (["pair", "unit"], ["unit", "pair"])
    assert late["values"]["pair"] == approx(2 / math.e - math.e**-2)


def test_a_size_goes_by_whole_numbers(compared):
    """n units in parallel last 1 + 1/2 + ... + 1/n, which passes 2 at n = 4."""
    many = "sizes: {n: 2}\ncomponents: {u: {count: n, fails: 1}}"
    found = compared("--of mtsf --over n=1..6 --set alpha=0.5 --json", many=many, unit=UNIT)
    assert [(x["at"], x["leader"]) for x in found["crossings"]] == [(4, "many")]
    assert [(x["low"], x["high"]) for x in found["stretches"]] == [(1, 3), (4, 6)]
    assert compared("--of mtsf --set n=3 --json", many=many, unit=UNIT)["values"]["many"] == approx(
        11 / 6
    )


def test_the_cheaper_machine_leads(compared):
    """The average cost is price/t + slope*t/2, so the two meet at t^2 = 2*(900 - 100)/(5 - 1)."""
    machine = "purchase_price: {}\nrunning_cost: {}*t"
    models = dict(cheap=machine.format(100, 5), good=machine.format(900, 1))
    found = compared("--of average_cost --over t=0..50 --json", **models)
    assert [(x["at"], x["leader"]) for x in found["crossings"]] == [(approx(20), "good")]
    models["cheap"] = "purchase_price: 100\nrunning_cost: [5, 10, 15]"
    assert "ends at year 3" in compared("--of average_cost --over t=1..9", **models)


def test_a_range_ends_where_a_model_does(compared):
    covered = UNIT.replace("}", ", c: 0.5}", 1).replace("F: alpha", "F: (1 - c)*alpha")
    text = compared("--of availability --over c=0..2", covered=covered, unit=UNIT)
    assert "For c from 0 to 1, covered leads." in text and "narrowed" in text
    assert "with c below 1, covered is always the higher" in text


def test_general_laws_give_the_formula_and_a_missing_value_is_shared(compared):
    cold, warm = (re.sub("g: gamma.*", "g: general", x.read_text("utf-8")) for x in STANDBYS)
    text = compared("--of mtsf", cold=cold, warm=warm.partition("studies")[0])
    assert "= nu/(lambda*(1 - g_star(lambda))*(lambda + nu))" in text
    assert "cold is always the higher" in text and "has no value" in text
    found = compared("--of mtsf --json", warm=PAIR, cold=COLD.replace("mu: 3", "mu: "))
    assert found["values"]["cold"] == approx(pair_mtsf(0.25, 0))


def test_a_model_without_formulas_is_compared_in_numbers(compared):
    hidden = (MODELS / "hidden_failure.yaml").read_text("utf-8")
    found = compared("--of availability --over alpha=0..1 --json", hidden=hidden, unit=UNIT)
    assert found["differences"] == [] and "no short formula" in found["notes"][-1]
    assert [x["at"] for x in found["crossings"]] == approx([1 / found["values"]["hidden"] - 1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--of profit", "no result `profit`"),
        ("--of reliability", "`--time`"),
        ("--of mtsf --time 1", "does not depend on time"),
        ("--of mtsf_gradient", "not one number"),
        ("--of mtsf --set gamma=1", "no parameter `gamma`"),
        ("--of mtsf --set nu=-1", "must not be negative"),
        ("--of mtsf --over gamma=0..1", "no parameter `gamma`"),
        ("--of mtsf --over t=0..1", "not a function of `t`"),
        ("--of mtsf --over nu=-2..-1", "has no value there"),
        ("--of mtsf --over nu", "needs a name and a range"),
    ],
)
def test_refusal(compared, options, message):
    assert message in compared(options, code=2, unit=UNIT, pair=PAIR)


def test_files_of_one_name_are_told_apart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = written(tmp_path, "a/m.yaml", UNIT), written(tmp_path, "b/m.yaml", PAIR)
    found = json.loads(derive("compare", *files, "--of", "mtsf", "--json").stdout)
    assert list(found["values"]) == ["m", "b/m.yaml"]
    assert "itself" in derive("compare", files[0], "a/m.yaml", "--of", "mtsf", code=2).output
    assert "two model files" in derive("compare", files[0], "--of", "mtsf", code=2).output


def test_availabilities_that_floats_cannot_tell_apart(compared):
    """The odds of being down are x^4/(1 + x + x^2 + x^3) and 3e-21, which meet near 7.4e-6."""
    chain = "variables: {out: 0..4}\nparameters: {x: 1e-5}\nrules:\n"
    chain += "  - {when: out < 4, then: {out: out + 1}, by: x}\n"
    chain += "  - {when: out > 0, then: {out: out - 1}, by: 1}\ntags: {failed: out == 4}"
    models = dict(chain=chain, unit=UNIT.replace("0.05", "3e-21"))
    found = compared("--of availability --over x=0..0.1 --json", **models)
    at = brentq(lambda x: x**4 / (1 + x + x**2 + x**3) / 3e-21 - 1, 0, 1e-4, xtol=1e-22)
    assert [x["at"] for x in found["crossings"]] == approx([at], rel=1e-10, abs=0)
    assert [x["leaders"] for x in found["stretches"]] == [["chain"], ["unit"]]
    assert found["ranking"] == ["unit", "chain"]


def test_a_flat_crossing_has_no_digits_of_noise(compared):
    models = scores(a="10 + (x - 0.7)^3", b="10", c="10 - (x - 0.7)^4")
    found = compared("--of f --over x=0..3 --json", **models)
    assert [x["at"] for x in found["crossings"]] == [0.7, 0.7]
    assert [x["leaders"] for x in found["stretches"]] == [["b"], ["a"]]


def test_a_vast_range_is_not_said_to_be_narrowed(compared):
    assert "narrowed" not in compared("--of mtsf --over mu=0..1e20", warm=PAIR, cold=COLD)


def test_a_definition_that_differs_from_a_parameter_is_named(compared):
    defined = COLD.replace("mu: 3", "m: 4, mu: 1/m")
    text = compared("--of mtsf", warm=PAIR, cold=defined)
    assert "The values of mu differ: 3 in warm, 0.25 in cold." in text
