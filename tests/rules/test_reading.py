"""What rules mean, and how their faults are told."""

import pickle
from fractions import Fraction

import pytest
from sympy import Symbol

import derive
from derive.read import with_values
from tests.read.helpers import read, refusal

VACATIONS = """\
sizes: {n: 4, k: 2}
parameters: {lambda: 0.01, nu: 0.2, eta: 1, mu: 0.5}
clocks: {g: "gamma(shape=2.5, rate=mu)"}
variables:
  out: 0..n
  server: [present, away]
rules:
  - {when: not failed, then: {out: out + 1}, by: (n - out)*lambda}
  - {when: out > 0 and server == present, then: {out: out - 1}, by: g, event: repair}
  - {when: out == 0 and server == present, then: {server: away}, by: nu}
  - {when: server == away, then: {server: present}, by: eta}
tags:
  failed: out > n - k
  busy: out > 0 and server == present
measures:
  waiting: average(out)
  behind: frequency(repair, out - 1)
"""


def counter(when="x < 3", then=None, by="a", high=3, **sections):
    rules = [{"when": when, "then": then or {"x": "x + 1"}, "by": by}]
    rules.append({"when": "x > 0", "then": {"x": 0}, "by": "b", "event": "reset"})
    model = {"parameters": {"a": 1, "b": 2}, "variables": {"x": f"0..{high}"}, "rules": rules}
    return {**model, "tags": {"failed": "x == 3"}, **sections}


def test_rules_give_the_results_of_the_same_graph_listed():
    moves = {f"{s}{k} -> {s}{k + 1}": f"{4 - k}*lambda" for s in "PA" for k in range(3)}
    moves |= {f"A{k} -> P{k}": "eta" for k in range(4)} | {"P0 -> A0": "nu"}
    moves |= {f"P{k} -> P{k - 1}": {"by": "g", "event": f"from{k}"} for k in (1, 2, 3)}
    listed = {
        "parameters": {"lambda": 0.01, "nu": 0.2, "eta": 1, "mu": 0.5},
        "clocks": {"g": "gamma(shape=2.5, rate=mu)"},
        "states": {f"{s}{k}": [("up", "failed")[k == 3], f"n{k}"] for s in "PA" for k in range(4)},
        "transitions": moves,
        "measures": {
            "waiting": "fraction(n1) + 2*fraction(n2) + 3*fraction(n3)",
            "behind": "frequency(from2) + 2*frequency(from3)",
        },
    }
    names = ["mtsf", "unavailability", "waiting", "behind", "behind_before_failure"]
    ours, theirs = (
        derive.solve(x).functions_for(names) for x in (read(VACATIONS), derive.load(listed))
    )
    for name in names:
        assert getattr(ours, name)() == pytest.approx(getattr(theirs, name)(), 1e-12)


def test_states_have_short_names_and_a_meaning():
    model = read(VACATIONS)
    assert (model.initial, len(model.states), model.warnings) == ("S0", 8, ())
    assert model.states[1].about == "out = 0, server = away"
    assert (model.states[6].status, model.states[6].tags) == ("failed", ("busy",))
    assert len(pickle.loads(pickle.dumps(model)).states) == 8


def test_a_size_is_no_argument_and_another_value_makes_another_graph():
    model = with_values(read(VACATIONS), {"lambda": 0.02})
    larger = with_values(with_values(model, {"n": 6}), {"k": 3})
    assert [p.name for p in model.parameters] == ["lambda", "nu", "eta", "mu"]
    assert (larger.sizes, len(larger.states)) == ({"n": 6, "k": 3}, 10)
    assert larger.values()[Symbol("lambda")] == Fraction(1, 50)
    with pytest.raises(derive.ModelError, match="with n = 2.5, .* no whole number"):
        with_values(model, {"n": 2.5})


def test_a_size_that_names_another_follows_it():
    model = derive.load(counter("x < m", high="m", sizes={"n": 100, "m": "floor(0.29*n)"}))
    assert [len(x.states) for x in (model, with_values(model, {"n": 10}))] == [30, 3]


def test_updates_read_the_old_values():
    swap = {"then": {"x": "y", "y": "x"}, "by": 1}
    model = derive.load(
        {"variables": {"x": "0..5", "y": {"range": "0..5", "initial": 4}}, "rules": [swap]}
    )
    assert [state.about for state in model.states] == ["x = 0, y = 4", "x = 4, y = 0"]


@pytest.mark.parametrize(
    "when, count",
    [
        ("x*0.1 < 0.3", 4),
        ("0.3 - 0.1*x > 0", 4),
        ("x/49*49 <= 0", 2),
        ("floor(x*0.1*30) != 9", 4),
        ("mod(x, 4) != 3 and not x >= 9 or false", 4),
        ("mod(x - 5, 4) != 1", 3),
        ("0 <= x < ceil(5/2)", 4),
        ("if(x > 0, 6/x, 9) > 1", 7),
        ("(x < 2) + (x < 5) + (x < 7) >= 2", 6),
        ("max(x, 2, 1) = 2 & !(min(x, 9) ≥ 5)", 4),
        ("2^x < 2^5", 6),
    ],
)
def test_conditions_hold_as_they_do_in_exact_arithmetic(when, count):
    assert len(derive.load(counter(when, high=20)).states) == count


@pytest.mark.parametrize(
    "by", ["(3 - x)*a", "3*a - x*a", "if(x < 3, a, 0)", "1 - b^(x - 3)", "(0.3 - 0.1*x)*a"]
)
def test_a_rule_whose_rate_is_zero_through_its_variables_adds_nothing(by):
    assert len(derive.load(counter("true", by=by)).states) == 4


@pytest.mark.parametrize("high", [3, 600])
@pytest.mark.parametrize(
    "by, rate",
    [
        ("min(a*(x + 1), b)", lambda x: min(0.8 * (x + 1), 2)),
        ("max(a, b)/(1 + mod(x, 3))", lambda x: 2 / (1 + x % 3)),
        ("a^min(x, 9)", lambda x: 0.8 ** min(x, 9)),
        ("b - a*min(x, 2)", lambda x: 2 - 0.8 * min(x, 2)),
        ("if(x == 1, a, b*x + a)", lambda x: 0.8 if x == 1 else 2 * x + 0.8),
    ],
)
def test_rates_that_mix_variables_and_parameters(by, rate, high):
    by = by.replace("(x + 1)", "(min(x, 9) + 1)")
    model = counter(f"x < {high}", by=by, high=high, parameters={"a": 0.8, "b": 2})
    model["rules"][1]["when"] = f"x == {high}"
    model["tags"] = {"failed": f"x == {high}"}
    mtsf = derive.solve(derive.load(model)).functions_for(["mtsf"]).mtsf()
    assert mtsf == pytest.approx(sum(1 / rate(x) for x in range(high)), 1e-10)


def test_a_value_may_have_the_name_of_a_status():
    rules = [
        {"when": "unit == up", "then": {"unit": "failed"}, "by": 1},
        {"when": "failed", "then": {"unit": "up"}, "by": 3},
    ]
    model = {
        "variables": {"unit": ["up", "failed"]},
        "rules": rules,
        "tags": {"failed": "unit == failed"},
    }
    assert derive.solve(derive.load(model)).formula("availability").expr == Fraction(3, 4)


def test_a_new_name_gives_way_to_a_parameter():
    model = counter(by="min(x + 1) + and", parameters={"min": 2, "and": 1, "b": 1, "average": 3})
    model["measures"] = {"cost": "average(2)"}
    solution = derive.solve(derive.load(model))
    assert solution.model.transitions[0].weight == Symbol("min") + Symbol("and")
    assert solution.functions_for(["cost"]).cost() == 6


def test_an_average_with_values_of_both_signs():
    model = counter(measures={"mean_gap": "average(a*(x - 1) + if(failed, b, 0))"})
    solution = derive.solve(derive.load(model))
    chances = [Fraction(2, 3), Fraction(2, 9), Fraction(2, 27), Fraction(1, 27)]
    right = sum(p * (x - 1) for x, p in enumerate(chances)) + 2 * chances[3]
    assert solution.formula("mean_gap", values={}).expanded() == right
    assert solution.functions_for(["mean_gap"]).mean_gap() == pytest.approx(float(right), 1e-13)


@pytest.mark.parametrize(
    "old, new, line, words",
    [
        ("when: not failed", "when: out < 9", 8, "where out = 4, server = present, the rate"),
        ("{out: out - 1}", "{out: out - 2}", 9, "out = 1, server = present.* -1, which is outside"),
        ("{out: out - 1}", "{out: out/2}", 9, "0.5, which is no whole number"),
        ("out > 0 and server == present, then", "out > lambda, then", 9, "parameter `lambda`"),
        ("{server: away}", "{server: awy}", 10, "Did you mean `away`"),
        ("{server: away}", "{sever: away}", 10, "Did you mean `server`"),
        ("when: server == away", "when: away", 11, "Write `server == away`"),
        ("by: eta", "by: eta/out", 11, "out = 0, server = away divides by zero"),
        ("by: eta", "by: (out - 2)*eta", 11, "out = 0, server = away, the rate -2\\*eta"),
        ("by: g,", "by: out*g,", 9, "from the state with out = 2, server = present sum to 2"),
        ("failed: out > n - k", "failed: out > n - k or not up", 13, "defined by itself"),
        ("failed: out > n - k", "up: out < 3", 13, "unless it is `failed`"),
        ("average(out)", "fraction(out > 1)", 16, r"average\(out > 1\)"),
        ("average(out)", "average(ot)", 16, "`ot`, which is not declared"),
        ("out: 0..n", "out: n..0", 5, "empty range"),
        ("out: 0..n", "out: {range: 0..n, initial: 5}", 5, "outside its range"),
        ("k: 2}", "k: lambda}", 1, "Move it under `sizes`"),
        ("tags:", "states: {A: up}\ntags:", 12, "only one way"),
        ("out > n - k", "out % 2", 13, r"mod\(a, b\)"),
    ],
)
def test_a_fault_names_the_line_and_a_state(old, new, line, words):
    text = VACATIONS.replace(old, new)
    if "out < 9" in new:
        text = text.replace("(n - out)*lambda", "(3.5 - out)*lambda").replace("out < 9", "out < 5")
        text = text.replace("0..n", "0..9")
    with pytest.raises(derive.ModelError, match=words) as caught:
        read(text)
    assert line in [fault.line for fault in caught.value.faults]


def test_idle_rules_and_dead_ends_get_a_warning():
    model = counter()
    model["rules"][1]["when"] = "x > 3"
    idle, stuck = sorted(fault.message for fault in derive.load(model).warnings)[::-1]
    assert "applies in no state" in idle and "no way out of the state with x = 3" in stuck


def test_rules_that_explode_are_refused(monkeypatch):
    assert "over 1,000,000 states" in str(
        refusal(counter("true", high=10**9) | {"rules": [{"then": {"x": "x + 1"}, "by": "a + b"}]})
    )
    monkeypatch.setattr("derive.runtime.rules.explore.MOST_STATES", 5000)
    bits = [f"x{k}" for k in range(70)]
    rules = [{"then": {x: f"1 - {x}"}, "by": 1} for x in bits]
    assert "5,000 states" in str(
        refusal({"variables": dict.fromkeys(bits, "0..1"), "rules": rules})
    )


def test_more_combinations_than_64_bits_can_number():
    bits = [f"x{k}" for k in range(80)]
    rules = [{"when": "not failed", "then": {x: 1}, "by": 1} for x in bits]
    tags = {"failed": " + ".join(bits) + " == 2"}
    model = derive.load({"variables": dict.fromkeys(bits, "0..1"), "rules": rules, "tags": tags})
    assert len(model.states) == 1 + 80 + 80 * 79 // 2
    assert derive.solve(model).functions.mtsf() == pytest.approx(1 / 80 + 1 / 79, 1e-12)


def test_a_rule_that_the_sizes_turn_off_needs_no_value():
    model = counter(sizes={"z": 0})
    model["rules"].append({"when": "z > 0 and x == 0", "then": {"x": "3/z"}, "by": "a/z"})
    assert derive.load(model).warnings == ()


def test_rates_with_many_forms_that_are_sums_once_multiplied_out():
    model = counter("x < 800", by="(x + 1)*a - x*(a - b)", high=800, tags={"failed": "x == 800"})
    del model["rules"][1]
    right = sum(1 / (1 + 2 * x) for x in range(800))
    assert derive.solve(derive.load(model)).functions.mtsf() == pytest.approx(right, 1e-11)
