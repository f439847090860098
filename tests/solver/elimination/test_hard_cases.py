"""Faults that general tools have on this job, each with its right value."""

from math import exp

import numpy as np
import pytest
import sympy

import derive
from benchmarks.families import identical
from derive.formula.evaluation.evaluate import value
from derive.formula.variables import t
from tests.reference import by_substitution


def solved(parameters, states, *transitions, **more):
    model = {"parameters": parameters, "states": states, "transitions": list(transitions), **more}
    return derive.solve(derive.load(model))


def one_unit(failure="lambda", repair="mu", values=(0.1, 2), **more):
    parameters = dict(zip((failure, repair), values, strict=True))
    edges = {"U -> F": failure}, {"F -> U": repair}
    return solved(parameters, {"U": "up", "F": "failed"}, *edges, **more)


def near(expected, rel=1e-10):
    return pytest.approx(expected, rel=rel, abs=0)


def test_a_denominator_of_degree_five():
    states = {f"S{k}": "up" if k < 5 else "failed" for k in range(6)}
    edges = [x for k in range(5) for x in ({f"S{k} -> S{k + 1}": "a"}, {f"S{k + 1} -> S{k}": "b"})]
    standby = solved({"a": 1, "b": 2}, states, *edges)
    assert standby.functions.reliability(10) == near(0.8625307417608)
    closed = standby.formula("reliability", values={}).expanded()
    assert float(closed.subs(t, 10)) == near(0.8625307417608)
    assert float(value(standby.formula("reliability"), standby.model.values() | {t: 10})) == near(
        0.8625307417608
    )


def test_poles_that_meet_only_in_value():
    states = {"U0": "up", "U1": "up", "F": "failed"}
    series = solved({"a": 0.3, "b": 0.3}, states, {"U0 -> U1": "a"}, {"U1 -> F": "b"})
    b = 0.3 * (1 + np.array([-1e-12, 0, 1e-12]))
    assert series.functions.reliability(10, b=b) == near([4 * exp(-3)] * 3)
    assert series.functions.reliability_gradient(10, b=b)["b"] == near([-15 * exp(-3)] * 3)
    assert series.formula("reliability", values={}).expanded().subs(t, 10) == 4 * sympy.exp(-3)
    slope = series.sensitivity("reliability", "b", values={}).expanded()
    assert slope.subs(t, 10) == -15 * sympy.exp(-3)


def test_no_overflow_in_a_closed_form():
    pair = derive.solve(derive.load(identical(2)))
    assert pair.functions.reliability(2000, a=0.001, b=1) == near(0.9960218780181)
    closed = sympy.lambdify(("t", "a", "b"), pair.formula("reliability").expanded(), "math")
    assert closed(2000, 0.001, 1) == near(0.9960218780181, 1e-8)


def test_cancellation_under_a_clock():
    standby = solved(
        {"lambda": 1e-9},
        {"S0": "up", "S1": "up", "S2": "failed"},
        *({"S0 -> S1": "lambda"}, {"S1 -> S2": "lambda"}, {"S1 -> S0": "g"}, {"S2 -> S1": "g"}),
        clocks={"g": "deterministic(1)"},
    )
    assert standby.functions.unavailability() == near(4.99999999833e-19)


def test_cancellation_in_a_derivative():
    module = derive.solve(derive.load(identical(4))).functions
    assert module.availability_gradient(a=1e-6, b=2)["a"] == near(-5.999985e-18, 1e-7)


def test_a_long_stiff_mission():
    module = derive.solve(derive.load(identical(2))).functions
    assert module.reliability(1e12, a=1e-6, b=10) == near(0.8187308022018)


def test_a_derivative_at_the_edge_of_a_copula():
    solution = derive.solve(derive.load("models/auto_unit.yaml"))
    module = solution.functions
    gradient = module.availability_gradient()
    for name in ("phi_D", "eta", "m"):
        above = (module.availability(**{name: 1 + 1e-7}) - module.availability()) / 1e-7
        assert gradient[name] == pytest.approx(above, abs=1e-8)
        slope = by_substitution(solution.sensitivity("availability", name), solution.model.values())
        assert slope == pytest.approx(above, abs=1e-8)
    assert np.isfinite(list(module.availability_at_gradient(5).values())).all()


def test_a_delay():
    edges = {"U -> F": "lambda"}, {"F -> U": "g"}
    clocks = {"g": "deterministic(2)"}
    module = solved({"lambda": 1}, {"U": "up", "F": "failed"}, *edges, clocks=clocks).functions
    assert module.availability_at([0, 1, 2.5]) == near([1, 0.367879441171, 0.385350328480], 1e-6)


@pytest.mark.parametrize(
    "names", [("E", "I"), ("N", "D"), ("np", "float"), ("S", "pi"), ("w_1", "C_1"), ("type", "Any")]
)
def test_names_that_libraries_or_we_would_use(names):
    unit = one_unit(*names, values=(1, 9), measures={"sum": "exp(0*availability + 1)", "len": 3})
    assert unit.functions.availability() == near(0.9)
    assert unit.functions.availability_at([50.0]) == near([0.9])
    assert unit.functions.sum() == near(exp(1))
    failure, repair = map(sympy.Symbol, names)
    assert unit.formula("availability").expanded() == repair / (failure + repair)


def test_a_rate_of_zero_cuts_the_graph():
    module = one_unit().functions
    assert (module.availability(lambda_=0), module.mtsf(lambda_=0)) == (1, np.inf)
    assert module.availability(lambda_=0, mu=0) == 1
    assert module.availability_gradient(lambda_=0)["lambda_"] == near(-0.5)
    assert one_unit().formula("mtsf", values={"lambda": 0}).expr == sympy.oo


@pytest.mark.parametrize(
    "law",
    ["erlang(shape=2, rate=a)", "weibull(shape=2, coefficient=a)", "lindley(a)", "hazard(a*t)"],
)
def test_a_clock_with_a_rate_of_zero_never_fires(law):
    edges = {"U -> F": "f"}, {"F -> U": "1"}
    unit = solved({"a": 1}, {"U": "up", "F": "failed"}, *edges, clocks={"f": law})
    assert (unit.functions.availability(a=0), unit.functions.mtsf(a=0)) == (1, np.inf)
    assert unit.functions.reliability(3, a=0) == near(1, 1e-8)
    assert unit.formula("mtsf", values={"a": 0}).expr == sympy.oo


def test_a_rate_of_zero_that_the_formula_does_not_show():
    states = {"U": "up", "F": "failed"}
    worn = solved({"a": 1, "c": 0.5}, states, {"U -> F": "(1 - c)*a"})
    assert worn.formula("availability").expr == 0
    assert list(worn.functions.availability(c=[0.5, 1])) == [0, 1]


def test_integer_arguments_do_not_wrap_around():
    mtsf = derive.solve(derive.load(identical(3))).functions.mtsf
    for big in (np.int64(3_000_000), np.full(2, 3_000_000), np.int32(3_000_000)):
        assert mtsf(a=big, b=big) == near(mtsf(a=3e6, b=3e6))


@pytest.mark.parametrize("n", [60, 300])
def test_products_overflow_in_a_long_chain(n):
    module = derive.solve(derive.load(identical(n))).functions_for(["availability"])
    assert module.availability() == near(1 - exp(-10))
    assert module.availability(a=1e6, b=1) == near(1 - exp(-1e-6), 1e-9)


def test_several_closed_classes():
    states = {"U": "up", "A": "up", "B": "failed"}
    forked = solved({"a": 1, "b": 3}, states, {"U -> A": "a"}, {"U -> B": "b"})
    assert (forked.functions.availability(), forked.functions.mtsf()) == (0.25, np.inf)
    assert forked.formula("availability", values={}).expr == sympy.Rational(1, 4)
    assert forked.formula("mtsf").expr == sympy.oo
    assert forked.functions.unavailability_before_failure() == 0


def test_a_result_that_ignores_an_argument_has_its_shape():
    module = derive.solve(derive.load("models/degrading_units.yaml")).functions
    assert module.mtsf(k_1=np.ones((2, 3))).shape == (2, 3)
    assert module.mtsf_gradient(k_1=np.ones((2, 3)))["k_2"].shape == (2, 3)


def test_decimals_are_exact():
    unit = solved({}, {"U": "up", "F": "failed"}, {"U -> F": 0.1}, {"F -> U": 0.2})
    assert unit.formula("availability").expr == sympy.Rational(2, 3)
    assert unit.functions.mtsf() == near(10)
    assert unit.functions.reliability_gradient(1) == {}


def test_twenty_distinct_rates():
    pairs = [(i, j) for i in range(5) for j in range(5) if i != j]
    rates = {f"r_{i}{j}": 1 + i + j * j for i, j in pairs}
    states = {f"S{i}": "up" if i < 4 else "failed" for i in range(5)}
    dense = solved(rates, states, *({f"S{i} -> S{j}": f"r_{i}{j}"} for i, j in pairs))
    generator = np.array([[rates.get(f"r_{i}{j}", 0) for j in range(5)] for i in range(5)])
    generator = generator - np.diag(generator.sum(axis=1))
    expected = np.linalg.solve(-generator[:4, :4], np.ones(4))[0]
    assert float(dense.formula("mtsf").expanded().xreplace(dense.model.values())) == near(expected)


def test_a_fitted_shape_with_many_digits():
    edges = {"U -> F": "f"}, {"F -> U": "1"}
    clocks = {"f": "weibull(shape=k, scale=0.012)"}
    unit = solved({"k": "1.523456789012"}, {"U": "up", "F": "failed"}, *edges, clocks=clocks)
    expected = 0.012 * float(sympy.gamma(1 + 1 / 1.523456789012))
    assert float(unit.formula("mtsf", values={}).expanded()) == near(expected)


def test_a_model_that_starts_failed():
    edges = {"U -> F": "a"}, {"F -> U": "a"}
    unit = solved({"a": 2}, {"F": "failed", "U": "up"}, *edges)
    assert (unit.functions.mtsf(), unit.functions.reliability(0), unit.formula("mtsf").expr) == (
        0,
        0,
        0,
    )
    assert unit.functions.availability() == 0.5


def test_down_time_counts_in_the_mtsf_only_beside_a_failed_state():
    edges = [{"U -> D": "a"}, {"D -> F": "b"}]
    both = solved({"a": 1, "b": 4}, {"U": "up", "D": "down", "F": "failed"}, *edges)
    only_down = solved({"a": 1, "b": 4}, {"U": "up", "D": "down", "F": "down"}, *edges)
    assert (both.functions.mtsf(), only_down.functions.mtsf()) == (1.25, 1)


def test_a_measure_of_the_mtsf_and_other_measures():
    measures = {"uptime": "availability/entries(failed)", "gap": "uptime + 2*mtsf"}
    unit = one_unit(measures=measures)
    assert unit.functions.gap() == near(30)
    assert unit.functions.gap_gradient()["lambda_"] == near(-300)
    assert unit.formula("gap").expanded() == 3 / sympy.Symbol("lambda")
    with pytest.raises(derive.ModelError, match="long-run value only"):
        unit.formula("uptime_at")


def test_a_measure_that_divides_by_a_term_that_is_always_zero():
    measures = {"calls": "entries(busy)", "gap": "availability/calls"}
    measures["odds"] = "calls/entries(failed)"
    states = {"S0": "up", "S1": ["up", "busy"]}
    stuck = solved({"a": 1}, states, {"S0 -> S1": "a"}, measures=measures)
    assert stuck.functions.gap() == np.inf
    with pytest.raises(derive.ModelError, match="divides by 0"):
        stuck.formula("gap")
    with pytest.warns(RuntimeWarning, match="not defined"):
        assert np.isnan(stuck.functions.odds_gradient()["a"])


def test_a_term_that_cancels_between_two_measures():
    measures = {"gap": "mu/entries(failed)", "back": "gap*entries(failed)*availability"}
    unit = one_unit(measures=measures)
    assert unit.functions.back() == near(2 * 2 / 2.1)
    assert by_substitution(unit.formula("back"), unit.model.values()) == near(2 * 2 / 2.1)


def test_a_profit_keeps_its_shape():
    unit = one_unit(measures={"profit": "5*availability - 3*entries(failed)"})
    assert unit.formula("profit").expr == sympy.sympify("5*availability - 3*entries_failed")
