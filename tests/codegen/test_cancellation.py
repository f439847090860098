"""Users' expressions near their cancellations, against mpmath at the numbers as typed."""

import math
import random

import mpmath
import numpy as np
import pytest
from mpmath import mp, mpf

import derive
from derive.formula.evaluation.evaluate import value
from tests.cli import running

pytestmark = pytest.mark.filterwarnings("error")

REMAINDER = """\
parameters: {p: 0.8, q: 0.2, lam: 0.01}
states: {U: up, A: down, B: down, F: failed}
transitions: [U -> A: lam*p, U -> B: lam*q, U -> F: lam*(1 - p - q), "A, B -> U": 1]
studies:
  split: {of: availability, over: {p: [0.7]}, set: {q: 0.3}}
"""


def solved(parameters, transitions, **more):
    states = {
        name: "failed" if name == "F" else "up" for x in transitions for name in x.split(" -> ")
    }
    model = {"parameters": parameters, "states": states, "transitions": transitions, **more}
    return derive.solve(derive.load(model))


def test_a_remainder_of_zero(tmp_path, monkeypatch):
    file = running.written(tmp_path, "split.yaml", REMAINDER)
    module = derive.solve(derive.load(file)).functions
    pairs = [(0.8, 0.2), (0.7, 0.3), (1 / 3, 2 / 3), (0.9999, 1 - 0.9999), (0.1 + 0.2, 0.7)]
    for p, q in pairs:
        assert module.availability(p=p, q=q) == pytest.approx(100 / 101, 1e-14)
        assert module.mtsf(p=p, q=q) == math.inf
        assert module.reliability(1e30, p=p, q=q) == 1
    p = np.linspace(0, 1, 101)
    assert module.availability(p=p, q=1 - p) == pytest.approx(np.full(101, 100 / 101), 1e-14)
    assert module.mtsf(p=0.7, q=0.299999999999) == pytest.approx(1.01e14, 1e-11)
    assert module.mtsf_gradient(p=0.7, q=0.299999999999)["q"] == pytest.approx(1.01e26, 1e-10)
    assert module.availability(p=0.7, q=0.299999999999) == 0
    with pytest.raises(ValueError, match=r"lam\*\(-p - q \+ 1\) must not be negative"):
        module.mtsf(p=0.7, q=0.300000000001)
    monkeypatch.chdir(tmp_path)
    running.derive("build", file)
    assert "0.99009" in next(tmp_path.glob("generated/**/split.csv")).read_text("utf-8-sig")


def test_branches_and_a_law_with_a_remainder():
    moves = {"A -> B": "p*g", "A -> C": "q*g", "A -> F": "(1 - p - q)*g", "B -> A": 1, "C -> A": 1}
    parameters = {"p": 0.7, "q": 0.3, "a": 1.1, "b": 1.099999999999}
    module = solved(parameters, moves, clocks={"g": "deterministic(a - b)"}).functions
    assert module.mtsf() == math.inf
    assert module.mtsf(p=0, q=0) == pytest.approx(1e-12, rel=1e-13, abs=0)


@pytest.mark.parametrize(
    "ok", ["(1 - ber)^bits", "exp(bits*log(1 - ber))", "(1 - ber)^2.24e14", "exp(bits*logarithm)"]
)
def test_a_large_power_of_a_number_near_one(ok):
    parameters = {"lam": 1e-6, "mu": "1/24", "ber": 1e-15, "bits": 2.24e14}
    parameters |= {"logarithm": "log(1 - ber)", "ok": ok}
    moves = {"OK -> DEG": "8*lam", "DEG -> OK": "ok*mu", "DEG -> F": "(1 - ok)*mu + 7*lam"}
    solution = solved(parameters, moves)
    right = [622570.15655408, 51983105.4371817]
    assert solution.functions.mtsf(ber=[1e-15, 1e-17]) == pytest.approx(right, 1e-13)
    assert float(solution.formula("mtsf", values={}).expanded()) == pytest.approx(right[0], 1e-13)
    exact = value(solution.formula("mtsf"), solution.model.values(), 15)
    assert float(exact) == pytest.approx(right[0], 1e-13)
    # The power underflows: every degraded spell ends in a loss.
    lost = 1 / 8e-6 + 1 / (1 / 24 + 7e-6)
    assert solution.functions.mtsf(ber=0.01) == pytest.approx(lost, 1e-13)
    assert float(solution.formula("mtsf", values={"ber": 0.01}).expanded()) == pytest.approx(lost)


@pytest.mark.parametrize(
    "rate, right",
    [
        ("0.9999^365", math.exp(365 * math.log1p(-1e-4))),
        ("1 - 0.99999999999999999999^1e6", 1e-14 - 5e-29),
        ("1 - exp(-1e-20)", 1e-20),
        ("1 - sqrt(1 - 2e-18)", 1e-18),
    ],
)
def test_constants(rate, right):
    assert 1 / solved({}, {"A -> F": rate}).functions.mtsf() == pytest.approx(right, 1e-13, abs=0)


MEASURES = {
    "(1 - availability)*525600": lambda a, b: (1 - a) * 525600,
    "-log(1 - availability)/log(10)": lambda a, b: -mpmath.log10(1 - a),
    "-log(availability)": lambda a, b: -mpmath.log(a),
    "1/availability - 1": lambda a, b: 1 / a - 1,
    "1 - availability^3": lambda a, b: 1 - a**3,
    "1 - (1 - unavailability)^n": lambda a, b: 1 - a**7,
    "availability - fraction(A)": lambda a, b: b,
    "n - n*fraction(A) - n*fraction(B)": lambda a, b: 7 * (1 - a),
    "1 - earlier": lambda a, b: 1 - a,
}


@pytest.mark.parametrize("clock", [False, True])
@pytest.mark.parametrize("measure", MEASURES)
def test_one_minus_a_share_near_one(measure, clock):
    moves = {"A -> B": "2*lam", "B -> F": "lam", "B -> A": "mu", "F -> A": "g" if clock else "mu"}
    clocks = {"clocks": {"g": "deterministic(1/mu)"}} if clock else {}
    measures = {"earlier": "availability", "own": measure}
    solution = solved({"lam": 1e-9, "mu": 0.5, "n": 7}, moves, measures=measures, **clocks)

    def exact(lam):
        b = 2 * lam / (lam + mpf("0.5"))
        whole = 1 + b + 2 * b * lam
        return MEASURES[measure]((1 + b) / whole, b / whole)

    with mp.workdps(80):
        right, slope = float(exact(mpf("1e-9"))), float(mpmath.diff(exact, mpf("1e-9")))
    module = solution.functions_for(["own", "own_gradient"])
    assert module.own() == pytest.approx(right, rel=1e-11, abs=0)
    assert module.own(lam=[1e-9, 0.1])[0] == pytest.approx(right, rel=1e-11, abs=0)
    assert module.own_gradient()["lam"] == pytest.approx(slope, rel=1e-9, abs=0)


def test_one_minus_a_share_in_time():
    moves, measures = {"A -> F": "a", "F -> A": "b"}, {"out": "c*(1 - availability)"}
    module = solved({"a": 1e-20, "b": 1, "c": 0.3}, moves, measures=measures).functions
    assert module.out_at(2) == pytest.approx(3e-21 * (1 - math.exp(-2)), rel=1e-9, abs=0)
    assert module.out_laplace(1) == pytest.approx(1.5e-21, rel=1e-12, abs=0)


def test_a_measure_that_must_lose_its_digits_warns():
    measures = {"gain": "mtsf - 1/a", "profit": "c*availability - fraction(F)"}
    parameters = {"a": 1e-3, "b": 1e12, "c": 1e-3}
    module = solved(
        parameters, {"A -> B": "a", "B -> F": "b", "F -> A": 1}, measures=measures
    ).functions
    with pytest.warns(module.AccuracyWarning, match="nearly equal"):
        module.gain()
    assert module.gain(b=1e-2) == pytest.approx(100, 1e-12)
    # A profit passes through 0 in the ordinary way.
    assert module.profit() == pytest.approx(0, abs=1e-15)


def test_a_value_with_more_digits_than_a_float_warns():
    def warnings(c):
        model = solved({"c": c}, {"A -> F": "1 - c", "F -> A": 1}).model
        return " ".join(fault.message for fault in model.warnings)

    assert "`1 - c` is 1e-20" in warnings("1 - 1e-20")
    assert not warnings("1 - 1e-12") and not warnings("1/3")


def test_so_does_a_value_that_is_set(tmp_path):
    file = running.written(tmp_path, "split.yaml", REMAINDER)
    result = running.derive("eval", file, "mtsf", "--set", "q=0.2 - 1e-20")
    assert "is lost in part" in result.stderr


def random_expression(rng):
    """A positive expression in x and y that cancels where they are small, in text."""

    def near_one(depth):
        small = rng.choice(["x", "y", "x*y", "(x + y)", "3*x", "x/7"])
        forms = [f"(1 - {small})", f"exp(-{small})", f"1/(1 + {small})"]
        if depth:
            a, b = near_one(depth - 1), near_one(depth - 1)
            forms = [
                f"({a})*({b})",
                f"({a})^n",
                f"({a})^5",
                f"sqrt({a})",
                f"(0.3*({a}) + 0.7*({b}))",
            ]
        return rng.choice(forms)

    a = near_one(rng.randrange(3))
    second_order = [
        "exp(-x) - 1 + x",
        "1 - (1 - x)^n - n*x*(1 - x)^(n - 1)",
        "x - log(1 + x)",
        "sqrt(1 + y^2) - 1",
    ]
    first_order = [f"1 - {a}", f"-log({a})", f"1/({a}) - 1", f"(1 - {a})^2", f"r - r*{a}"]
    return rng.choice([*first_order, rng.choice(second_order), f"1 - r^n*{a}"])


@pytest.mark.parametrize("seed", range(48))
def test_random_expressions(seed):
    rng = random.Random(seed)
    text = random_expression(rng)
    typed = {name: f"{rng.randrange(1, 999)}e-{rng.randrange(5, 24)}" for name in "xy"}
    typed |= {"n": str(rng.choice([3, 40, 900])), "r": "0." + "9" * rng.randrange(1, 14)}
    exact = eval(
        f"lambda x, y, n, r: {text}".replace("^", "**")
        .replace("0.3", "3/mpf(10)")
        .replace("0.7", "7/mpf(10)"),
        vars(mpmath),
    )
    place = seed % 4
    solution = [
        lambda: solved(typed, {"A -> F": text}),
        lambda: solved(typed | {"d": text}, {"A -> F": "2*d"}, measures={"own": "1/(2*mtsf)"}),
        lambda: solved(typed, {"A -> F": "g"}, clocks={"g": f"weibull(shape=1, scale=1/({text}))"}),
        lambda: solved(typed, {"A -> F": "g"}, clocks={"g": f"deterministic(1/({text}))"}),
    ][place]()
    with mp.workdps(200):
        point = [mpf(x) for x in typed.values()]

        def life(*arguments):
            return 1 / exact(*arguments) / (2 if place == 1 else 1)

        right = float(life(*point))
        slopes = [float(mpmath.diff(life, point, k)) for k in np.eye(4, dtype=int).tolist()]
    module = solution.functions_for(["mtsf", "mtsf_gradient", "reliability"])
    assert module.mtsf() == pytest.approx(right, 1e-10), text
    assert module.mtsf(x=[float(typed["x"]), 1e-4])[0] == pytest.approx(right, 1e-10)
    assert [*module.mtsf_gradient().values()] == pytest.approx(slopes, rel=1e-8, abs=1e-14 * right)
    assert float(solution.formula("mtsf", values={}).expanded()) == pytest.approx(right, 1e-10)
    if place < 3:
        assert module.reliability(right) == pytest.approx(math.exp(-1), 1e-9)


@pytest.mark.parametrize(
    "survival, mean, variance",
    [
        ("1 - t^3/(1 + t^3)", 1.2091995761561452, 0.9562355373361),
        ("1 - (1 - (1 + t)^(-3))^2", 0.8, 1.26),
        ("1 - t^2/(1 + t^2)", math.pi / 2, math.inf),
        ("(1.0001*exp(-t) - exp(-1.0001*t))/0.0001", 1 + 1 / 1.0001, 1 + 1 / 1.0001**2),
        ("(exp(-t) - exp(-2*t))/t", math.log(2), 1 - math.log(2) ** 2),
    ],
)
def test_a_survival_function_that_cancels(survival, mean, variance):
    solution = solved({}, {"A -> F": "g"}, clocks={"g": f"survival({survival})"})
    module = solution.functions_for(["mtsf", "time_to_failure_variance"])
    assert (module.mtsf(), module.time_to_failure_variance()) == pytest.approx(
        (mean, variance), 1e-9
    )


@pytest.mark.parametrize("k", [1e-4, 1e-9, 1e-13])
def test_a_quotient_whose_derivative_cancels(k):
    costs = {"purchase_price": 25000, "running_cost": "3000 + 500*(exp(k*t) - 1)/k"}
    machine = derive.solve(derive.load({"kind": "replacement", "parameters": {"k": k}, **costs}))
    assert machine.functions.average_cost(10) == pytest.approx(
        8000 + 5e4 * k / 6 + 5e5 * k**2 / 24, 1e-11
    )
    assert machine.functions.average_cost_gradient(10)["k"] == pytest.approx(
        5e4 / 6 + 5e5 * k / 12, 1e-6
    )
    module = solved({"k": k}, {"A -> F": "k/(exp(k) - 1)"}).functions_for(["mtsf_gradient"])
    assert module.mtsf_gradient()["k"] == pytest.approx(0.5 + k / 3, 1e-8)


def test_a_share_that_is_exactly_zero():
    measures = {"own": "1 - availability^n"}
    module = solved({"a": 0.1, "n": 3}, {"A -> F": "a"}, measures=measures).functions
    assert module.own() == 1 and module.own_gradient() == {"a": 0, "n": 0}


def test_a_profit_with_a_fixed_cost_and_a_count_stays_a_reward():
    model = {
        "states": {"U": "up", "F": "failed"},
        "transitions": [{"U -> F": 1}, {"F -> U": 3}],
        "measures": {"profit": "100*availability - 80 - 4*entries(F)"},
    }
    module = derive.solve(derive.load(model)).functions
    assert (module.profit(), module.profit_at(0)) == pytest.approx((75 - 80 - 3, 100 - 80 - 4))


def test_a_share_near_one_inside_a_quotient():
    moves = {"A -> F": "a", "F -> A": "0.5"}
    measures = {"down_time": "(1 - availability)/entries(failed)", "odds": "1/(1 - availability)"}
    module = solved({"a": 1e-18}, moves, measures=measures).functions_for([*measures])
    assert (module.down_time(), module.odds()) == pytest.approx((2, 5e17), 1e-12)


def test_a_mixture_keeps_its_rare_part():
    clocks = {"g": "hyperexponential(p=1 - e, rate1=1, rate2=1e-16)"}
    module = solved({"e": 1e-17}, {"A -> F": "g"}, clocks=clocks).functions_for(
        ["mtsf", "reliability"]
    )
    assert (module.mtsf(), module.reliability(100)) == pytest.approx((1.1, 1e-17), 1e-9, 0)


def test_single_precision_means_the_decimal_that_it_prints_as():
    module = solved({"p": 0.5, "q": 0.25}, {"A -> F": "1 - p - q"}).functions_for(["mtsf"])
    assert module.mtsf(p=np.float32(0.9), q=np.float32(0.1)) == math.inf
    assert [*module.mtsf(p=np.float32([0.8, 0.5]), q=np.float32([0.2, 0]))] == [math.inf, 2]


@pytest.mark.parametrize("high", [2, 700])
@pytest.mark.parametrize(
    "by, rate",
    [
        ("max(0, 1 - (1 - e)^2)", 2e-17),
        ("1 - min(1, p + q, 3*p)", 1e-12),
        ("(k + 1) - (k + 1)*(1 - e) - k*e", 1e-17),
        ("(1 - p - q)*(1 + k) + k*(p + q - 1)", 1e-12),
    ],
)
def test_differences_in_rules(by, rate, high):
    rules = [{"when": f"k < {high}", "then": {"k": "k + 1"}, "by": 1}, {"then": {"d": 1}, "by": by}]
    model = {"variables": {"k": f"0..{high}", "d": "0..1"}, "rules": rules, "tags": {"failed": "d"}}
    model["parameters"] = {"e": 1e-17, "p": 0.7, "q": 0.299999999999}
    assert derive.solve(derive.load(model)).functions_for(["mtsf"]).mtsf() == pytest.approx(
        1 / rate, 1e-10
    )


def test_a_hazard_with_a_ramp_that_would_overflow():
    clocks = {"g": "hazard(1e-4 + 1e-6*log(1 + exp(t - 5000)))"}
    module = solved({}, {"A -> F": "g"}, clocks=clocks).functions_for(["reliability"])
    right = math.exp(-0.7 - 1e-6 * (2000**2 / 2 + math.pi**2 / 6))
    assert module.reliability(7000) == pytest.approx(right, 1e-9)


def test_a_hazard_that_overflows_as_it_rises_gives_a_warning():
    clocks = {"g": "hazard(1e-4 + 1e-6*log(2 + exp(t - 5000)))"}
    with pytest.warns(RuntimeWarning) as caught:
        solved({}, {"A -> F": "g"}, clocks=clocks).functions_for(["mtsf"]).mtsf()
    assert "overflows" in str(caught[0].message)
