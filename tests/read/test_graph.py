from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy
from sympy import Rational, Symbol, symbols

from derive.errors import ModelError
from derive.model.measures import terms
from derive.read import load, parameter_named, with_values
from tests.read.helpers import STANDBY, read, refusal, repaired_by, unit

a, b, p, q = symbols("a b p q")
MODELS = sorted((Path(__file__).parents[2] / "models").glob("*.yaml"))


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_our_models_load_without_a_warning(path):
    model = load(path)
    assert (model.name, model.warnings) == (path.stem, ())


def test_records():
    model = read(STANDBY)
    assert [(x.name, x.value, x.line) for x in model.parameters] == [
        ("lambda", Rational(1, 100), 3),
        ("mu_1", Rational(1, 2), 4),
        ("C", 1000, 5),
    ]
    assert model.clocks[0].law.arguments == {"shape": 2, "rate": Symbol("mu_1")}
    assert [(m.source, m.target, m.weight, m.clock) for m in model.transitions[:2]] == [
        ("S0", "S1", 2 * Symbol("lambda"), None),
        ("S1", "S0", 1, "g"),
    ]
    assert (model.initial, model.method, model.failed) == ("S0", "regenerative", {"S2"})
    assert [(str(c.expr), c.relation) for c in model.conditions] == [
        ("mu_1", ">="),
        ("lambda", ">="),
    ]


@pytest.mark.parametrize(
    "value",
    [
        0.1,
        "0.1",
        Fraction(1, 10),
        Decimal("0.1"),
        np.float64(0.1),
        np.float32(0.1),
        Rational(1, 10),
        sympy.Float(0.1),
    ],
)
def test_python_numbers_are_exact(value):
    assert load(unit(parameters={"a": value, "b": 1})).parameters[0].value == Rational(1, 10)
    assert with_values(load(unit()), {"a": value}).parameters[0].value == Rational(1, 10)


def test_names_that_libraries_reserve():
    model = load(unit(parameters={"E": 1, "I": 9}, transitions=[{"U -> F": "E"}, {"F -> U": "I"}]))
    assert [move.weight.subs(model.values()) for move in model.transitions] == [1, 9]


def test_definitions_follow_what_they_use():
    model = load(unit(parameters={"a": "2*c", "b": None, "c": "d + 1", "d": 3}))
    assert [x.name for x in model.definitions] == ["c", "a"]
    assert [(x.name, x.value) for x in model.parameters] == [("b", None), ("d", 3)]
    assert model.values()[a] == 8


def test_a_long_chain_of_definitions_needs_no_recursion():
    chain = {f"x{i}": f"x{i + 1} + 1" for i in range(1500)}
    model = load(unit(parameters={"a": "x0", "b": 1, **chain, "x1500": 0}))
    assert model.values()[a] == 1500


def test_long_forms():
    model = load(
        unit(
            clocks={"g": "general", "h": "exponential(b)"},
            always_restart=["h"],
            initial="(1, 0)",
            states={"U": "up", "(1, 0)": {"tags": ["busy", "Up"], "position": [1, -0.5]}},
            transitions=[{"U, (1,0) -> U": {"by": "a", "event": "shock", "restart": ["g"]}}],
        )
    )
    assert (model.initial, model.states[1].position) == ("(1,0)", (1, -0.5))
    assert [(m.source, m.event, m.restart) for m in model.transitions] == [
        ("U", "shock", {"g", "h"}),
        ("(1,0)", "shock", {"g", "h"}),
    ]


def branches(first, second, **parameters):
    return unit(
        parameters=parameters,
        clocks={"g": "general"},
        transitions=[{"U -> F": first}, {"U -> U": second}],
    )


def test_branches():
    def sums(model):
        return [c.expr for c in load(model).conditions if c.relation == "=="]

    assert sums(branches("p*g", "(1 - p) g", p=0.3)) == []
    assert sums(branches("p/(p + q)*g", "g*q/(p + q)", p=1, q=2)) == []
    assert sums(branches("p*g", "q*g", p=0.3, q=0.7)) == [p + q - 1]
    assert "must sum to 1" in str(refusal(branches("p*g", "q*g", p=0.3, q=0.6)))
    assert "sum to 2, not 1" in str(refusal(branches("g", "g")))
    assert "1 - p must not be negative" in str(refusal(branches("p*g", "(1-p)*g", p=2)))
    assert "one clock" in str(refusal(branches("g + p", "g", p=1)))


@pytest.mark.parametrize(
    ("law", "arguments"),
    [
        ("general", {}),
        ("exponential(a)", {"rate": a}),
        ("Erlang(rate=a, shape=3)", {"shape": 3, "rate": a}),
        ("weibull(shape=2, scale=a)", {"shape": 2, "scale": a}),
        ("weibull(shape=2, coefficient=a)", {"shape": 2, "coefficient": a}),
        ("deterministic(time=a)", {"time": a}),
        ("uniform(low=0, high=a)", {"low": 0, "high": a}),
        ("lognormal(μ=-1, σ=a)", {"mu": -1, "sigma": a}),
        ("rayleigh(a)", {"sigma": a}),
        ("lindley(a)", {"theta": a}),
        ("hazard(a + 2t)", {"rate": a + 2 * Symbol("t")}),
    ],
)
def test_laws(law, arguments):
    (clock,) = load(repaired_by(law)).clocks
    assert (clock.law.name, clock.law.arguments) == (law.partition("(")[0].lower(), arguments)


def test_terms():
    model = load(
        unit(
            clocks={"g": "general"},
            states={"A": "up", "B": ["up", "busy"], "C": ["down", "busy"]},
            transitions=[
                {"A -> B": {"by": "a", "event": "fault"}},
                {"B -> C": {"by": "a", "event": "fault"}},
                {"C -> A": "0.5*g"},
                {"C -> B": "0.5*g"},
            ],
            measures={
                "x": "entries(busy) + entries(failed) + frequency(g) + frequency(fault)",
                "y": "fraction(C) + fraction(Up) + mttf",
            },
        )
    )
    assert {str(term.symbol): term.transitions or term.states for term in model.terms} == {
        "entries(busy)": {0},
        "entries(failed)": {1},
        "frequency(g)": {2, 3},
        "frequency(fault)": {0, 1},
        "fraction(C)": {"C"},
        "fraction(up)": {"A", "B"},
    }
    assert (
        model.terms[-1]
        == terms(load(unit(states={"A": "up", "B": "up"}, transitions=[])))[Symbol("fraction(up)")]
    )
    assert Symbol("mtsf") in model.measures[1].expr.free_symbols


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (
            unit(transitions=[{"U -> F": "lamda"}], parameters={"lambda": 1}),
            "Did you mean `lambda`?",
        ),
        (unit(transitions=[{"U -> f": "a"}]), "Did you mean `F`?"),
        (unit(transitions=[{"U -> F": "ab"}]), "write `a*b`"),
        (unit(transitions=[{"U -> F": "a*t"}]), "hazard"),
        (unit(transitions=[{"U -> F": "gamma(a)"}]), "under `clocks`"),
        (unit(transitions=[{"U -> F": "a - b"}]), "but a = 1, b = 9"),
        (unit(transitions=[{"U -> F": "1/(b - 9)"}]), "divides by zero"),
        (unit(transitions=[{"U -> F": "sqrt(a - b)"}]), "root of a negative"),
        (unit(transitions=[{"U -> F": "b^b^b"}]), "beyond"),
        (unit(transitions=[{"U -> F": "gumbel_hougaard(1, a/b, 2)"}]), "at least 1"),
        (unit(transitions=[{"U -> F": -1}]), "must not be negative"),
        (unit(transitions=[{"U -> F, U": "a"}]), "several targets"),
        (unit(transitions=[{"U <-> F": "a"}]), "not one arrow"),
        (unit(transitions=["U -> F"]), "no rate or clock"),
        (unit(transitions=[{"U -> F": {"by": "a", "restart": "g"}}]), "no clock `g`"),
        (unit(transition=[]), "Did you mean `transitions`?"),
        (unit(parameters={"a": "b", "b": "a"}), "`a -> b -> a`"),
        (unit(parameters={"a": 1, "b": 1, "t": 1}), "reserved"),
        (unit(parameters={"a": 1, "b": 1, "_c": 1}), "Start with a letter"),
        (unit(parameters={"a": 1, "b": 1, "λ": 1, "lambda": 2}), "twice"),
        (unit(parameters={"a": 1, "b": 1, "lambda": 1, "lambda_": 2}), "same name in Python"),
        (unit(parameters={"a": float("nan"), "b": 1}), "not a finite number"),
        (unit(parameters={"a": True, "b": 1}), "no name or number"),
        (unit(measures={"a": "availability"}), "already a parameter"),
        (unit(measures={"availability": "a"}), "already a built-in measure"),
        (unit(measures={"x_at": "a", "x": "availability"}), "generated for `x`"),
        (unit(measures={"mtsf_gradient": "a"}), "generated for `mtsf`"),
        (unit(measures={"state_probabilities": "a"}), "generated for"),
        (unit(measures={"x": "y", "y": "a"}), "later measure"),
        (unit(measures={"x": "reliability"}), "no long-run value"),
        (unit(measures={"x": "frequency(F)"}), "entries(F)"),
        (unit(measures={"x": "availability/(b - 9)"}), "divides by zero"),
        (unit(states={"U": "up", "F": "faild"}), "Did you mean `failed`?"),
        (unit(states={"U": ["up", "down"], "F": "up"}), "both down and up"),
        (unit(states={"U": ["up", "F"], "F": "down"}), "both a tag and a state"),
        (unit(states={"U": "up", "F": "down", "up": "up"}), "is a status"),
        (unit(measures={"x": "0", "y": "availability/x"}), "divides by zero"),
        (unit(measures={"x": 9, "y": "x^x", "z": "x^y", "z_at": 1}), "beyond"),
        (unit(measures={"x": "(2*availability)^900", "y": "x^900"}), "power above"),
        (unit(states={}), "no states"),
        (unit(initial="X"), "no state `X`"),
        (unit(method="kolmogorow"), "Did you mean `kolmogorov`?"),
        (repaired_by("weibul(shape=1, scale=1)"), "Did you mean `weibull`?"),
        (repaired_by("gamma(2, a)"), "`gamma(shape=..., rate=...)`"),
        (repaired_by("gamma(shape=2, scale=a)"), "wrong arguments"),
        (repaired_by("erlang(shape=k, rate=a)", k=2.5), "whole number"),
        (repaired_by("uniform(low=2, high=a)"), "above its low"),
        (repaired_by("deterministic(0)"), "must be positive"),
        (repaired_by("hazard(a - t)"), "negative or undefined"),
        (repaired_by("hazard(a*t + 1/t)"), "fire at once"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusal(model, message):
    assert message in str(refusal(model))


def test_a_measure_may_take_a_name_that_is_not_generated():
    model = load(unit(measures={"x": "1/availability", "x_at": "a"}))
    assert [measure.name for measure in model.measures] == ["x", "x_at"]


def test_all_faults_come_at_once_and_cause_no_others():
    text = (
        STANDBY.replace("0.01", "0.0.1")
        .replace("gamma(", "gama(")
        .replace("S0: up", "S0: upp")
        .replace("S1 -> S2", "S1 -> S3")
        .replace("40*", "D*")
        .replace("of: mtsf\n    over", "of: mtfs\n    over")
    )
    faults = refusal(text).faults
    assert [(f.file, f.line) for f in faults] == [("m.yaml", n) for n in (3, 7, 9, 15, 18, 21)]


def test_deterministic_clocks_that_would_fire_at_once():
    def model(b, first):
        return unit(
            parameters={"a": 2, "b": b},
            clocks={"g": "deterministic(a)", "h": "deterministic(2*b)"},
            states={"N": "up", "U": "up", "F": "failed"},
            transitions=[{"N -> U": first}, {"N, U -> F": "g"}, {"U -> F": "h"}],
        )

    assert "fire at once" in str(refusal(model(1, {"by": 1, "restart": "g"})))
    assert load(model(1, 1)).kept(load(model(1, 1)).transitions[0]) == ("g",)
    with pytest.raises(ModelError, match="fire at once"):
        with_values(load(model(3, {"by": 1, "restart": "g"})), {"b": 1})


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (unit(states={"U": "up", "F": "down", "X": "up"}), "`X` cannot be reached"),
        (unit(parameters={"a": 1, "b": 1, "c": 1}), "`c` is not used"),
        (unit(clocks={"g": "general"}), "`g` fires no transition"),
        (unit(transitions=[{"U -> F": "a"}, {"F -> F": "b"}]), "`F` has no way out"),
        (unit(initial="F"), "MTSF is 0"),
        (unit(states={"U": ["up", "Busy"], "F": ["down", "busy"]}), "different tags"),
        (
            unit(states={"U": "up", "F": ["down", "busy"]}, measures={"x": "fraction(bussy)"}),
            "Did you mean `busy`?",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_warning(model, message):
    (warning,) = load(model).warnings
    assert message in warning.message


@pytest.mark.parametrize(
    ("given", "name"),
    [
        ("plant", "plant"),
        ("my-model", "my_model"),
        ("2unit", "model_2unit"),
        ("class", "class_model"),
        ("numpy", "numpy_model"),
        ("math", "math_model"),
        ("../../x", "x"),
        ("__init__", "init"),
        ("..", "model"),
    ],
)
def test_a_model_is_named_so_that_it_can_be_imported(given, name):
    model = load(unit(name=given))
    assert (model.name, len(model.warnings)) == (name, int(given != name))


def test_with_values():
    model = read(STANDBY.replace("C: 1e3", "C: 2*lambda"))
    for name in ("lambda", "lambda_", "λ"):
        assert parameter_named(model, name).name == "lambda"
        assert with_values(model, {name: "1/24"}).values()[Symbol("C")] == Rational(1, 12)
    assert model.parameters[0].value == Rational(1, 100)
    for values, message in [
        ({"C": 1}, "is defined as"),
        ({"lamda": 1}, "Did you mean `lambda`"),
        ({"lambda": -1}, "must not be negative"),
        ({"lambda": 1, "λ": 2}, "set twice"),
        ({"lambda": float("inf")}, "not a number"),
        ({"lambda": [1, 2]}, "type list"),
    ]:
        with pytest.raises(ModelError, match=message):
            with_values(model, values)
