"""The variance of the time to failure, against closed forms and solvers of the tests' own."""

import math

import mpmath
import numpy as np
import pytest
import sympy
from scipy import stats

import derive
from derive.formula.evaluation.evaluate import value
from derive.verify.simulation import Goal, simulate
from tests.reference import LAWS, RandomModel, markov_chain, renewal_total

NAME = "time_to_failure_variance"
pytestmark = pytest.mark.filterwarnings("error")


def solved(transitions, clocks=None, parameters=None, **more):
    """The states are those that the transitions name. The first is initial, and F has failed."""
    names = dict.fromkeys(name for arrow in transitions for name in arrow.split(" -> "))
    model = {
        "parameters": parameters or {},
        "clocks": clocks or {},
        "states": {name: "failed" if name == "F" else "up" for name in names},
        "transitions": [
            {arrow: by} for arrow, x in transitions.items() for by in np.ravel(x).tolist()
        ],
    }
    return derive.solve(derive.load({key: x for key, x in (model | more).items() if x}))


def function(solution, name=NAME):
    return getattr(solution.functions_for([name]), name)


def by_formula(solution):
    return float(value(solution.formula(NAME), solution.model.values(), 15))


def test_two_units_in_parallel():
    solution = derive.solve(derive.load("models/parallel_pair.yaml"))
    assert solution.functions.time_to_failure_variance(lambda_=0.5, mu=2) == pytest.approx(45)
    assert solution.formula(NAME, values={"lambda": "0.5", "mu": 2}).expr == 45
    # The life is the sum of two exponential times, whose rates are the roots of a quadratic.
    lam, mu = sympy.symbols("lambda mu")
    expected = ((3 * lam + mu) / (2 * lam**2)) ** 2 - 1 / lam**2
    assert sympy.cancel(solution.formula(NAME).expanded() - expected) == 0
    assert sympy.cancel(solution.sensitivity(NAME, "mu").expanded() - expected.diff(mu)) == 0
    slopes = solution.functions.time_to_failure_variance_gradient(lambda_=0.5, mu=2)
    assert slopes["lambda_"] == pytest.approx(float(expected.diff(lam).subs({lam: 0.5, mu: 2})))


@pytest.mark.parametrize("seed", range(12))
def test_random_chains_against_the_inverse_of_the_generator(seed):
    model = RandomModel(seed, ["erlang", "exponential"][: seed % 3])
    generator, alive = markov_chain(model, "mtsf", until_failure=True)
    inner = -generator[np.ix_(alive > 0, alive > 0)]
    means = np.linalg.solve(inner, np.ones(len(inner)))
    expected = 2 * np.linalg.solve(inner, means)[0] - means[0] ** 2
    solution = derive.solve(derive.load(model.as_dict()))
    assert function(solution)() == pytest.approx(expected, 1e-9)
    assert by_formula(solution) == pytest.approx(expected, 1e-9)


def from_the_transform(model, **changes):
    """E[T^2] is -2 R*'(0), and R*(s) is smooth enough to be differenced."""

    def transform(s):
        return renewal_total(model, "mtsf", s, True, **changes)

    mean = transform(0.0)
    steps = np.arange(-4, 5) * 0.004 / max(mean, 1)
    slope = np.polynomial.Polynomial.fit(steps, [transform(s) for s in steps], 8).deriv()(0)
    return -2 * slope - mean**2


@pytest.mark.parametrize("fresh", [False, True])
@pytest.mark.parametrize("seed, law", list(enumerate(LAWS)))
@pytest.mark.slow
def test_random_models_with_clocks_against_the_transform(seed, law, fresh):
    model = RandomModel(100 + seed, [law, "weibull"][: 1 + fresh], fresh, size=4)
    solution, expected = derive.solve(derive.load(model.as_dict())), from_the_transform(model)
    assert function(solution)() == pytest.approx(expected, 1e-8)
    if law in ("deterministic", "lindley") or (law, fresh) == ("gamma", False):
        assert by_formula(solution) == pytest.approx(expected, 1e-8)


@pytest.mark.parametrize("laws", [["gamma"], ["deterministic"], ["weibull", "deterministic"]])
def test_the_gradient_against_differences(laws):
    model = RandomModel(7, laws, fresh=len(laws) > 1, size=4)
    slopes = function(derive.solve(derive.load(model.as_dict())), f"{NAME}_gradient")()
    for name in ("u", "a_g"):
        up, down = (
            from_the_transform(model, **{name: model.values[name] + h}) for h in (1e-4, -1e-4)
        )
        assert slopes[name] == pytest.approx((up - down) / 2e-4, rel=1e-5, abs=1e-6)


def weibull_variance(k):
    with mpmath.workdps(50):
        return float(mpmath.gamma(1 + mpmath.mpf(2) / k) - mpmath.gamma(1 + mpmath.mpf(1) / k) ** 2)


NARROW = {
    "deterministic(1000)": 0,
    "uniform(low=1000, high=1000 + 2^-10)": 2**-20 / 12,
    "gamma(shape=1e6 + 0.5, rate=1000)": 1.0000005,
    "gamma(shape=1e10 + 0.5, rate=1e5)": 1.00000000005,
    "weibull(shape=50, scale=1)": weibull_variance(50),
    "weibull(shape=1e5, scale=700)": 700**2 * weibull_variance(10**5),
    "lognormal(mu=5, sigma=1e-5)": math.expm1(1e-10) * math.exp(10 + 1e-10),
    "inverse_gaussian(mean=100, shape=1e12)": 1e-6,
}


@pytest.mark.parametrize("law, variance", NARROW.items())
def test_a_nearly_fixed_life(law, variance):
    alone = solved({"A -> F": "g"}, {"g": law})
    assert function(alone)() == pytest.approx(variance, rel=1e-8, abs=1e-24)
    assert by_formula(alone) == pytest.approx(variance, rel=1e-8, abs=0)
    twice = solved({"A -> B": "g", "B -> C": "1e4", "C -> F": "g"}, {"g": law})
    assert function(twice)() == pytest.approx(2 * variance + 1e-8, rel=1e-8, abs=0)


@pytest.mark.parametrize("law", ["deterministic(1000)", "weibull(shape=1e5, scale=700)"])
def test_a_nearly_fixed_life_that_runs_through_a_cycle_of_states(law):
    moves = {"A -> B": "0.01", "B -> A": "0.03", "A -> F": "g", "B -> F": "g"}
    assert function(solved(moves, {"g": law}))() == pytest.approx(NARROW[law], rel=1e-8, abs=1e-20)


def test_a_fixed_life_that_a_rare_shock_may_end():
    def exact(rate):
        with mpmath.workdps(80):
            x = 100 * mpmath.mpf(rate)
            return (1 - mpmath.exp(-2 * x) - 2 * x * mpmath.exp(-x)) / mpmath.mpf(rate) ** 2

    moves = {"A -> F": ["g", "a"]}
    solution = solved(moves, {"g": "deterministic(100)"}, {"a": 0.1})
    rates = [1e-15, 1e-9, 1e-5, 0.1, 100]
    expected = [float(exact(rate)) for rate in rates]
    assert function(solution)(a=[0, *rates]) == pytest.approx([0, *expected], rel=1e-8, abs=1e-24)
    slope = function(solution, f"{NAME}_gradient")(a=1e-15)["a"]
    assert slope == pytest.approx(100**3 / 3, 1e-8)


def test_a_life_of_very_many_repairs():
    solution = solved(
        {"A -> B": "a", "B -> A": "g", "B -> F": "a", "B -> B": "b"},
        {"g": "deterministic(1)"},
        {"a": 1e-40, "b": 0},
    )
    assert function(solution)() == pytest.approx(1e160, 1e-9)


def test_a_long_chain_of_phases():
    solution = solved(
        {f"S{i} -> {f'S{i + 1}' if i < 499 else 'F'}": "a" for i in range(500)}, {}, {"a": 2}
    )
    assert function(solution)() == pytest.approx(125, 1e-10)


@pytest.mark.parametrize("law", ["lomax(shape=k, scale=3)", "survival((1 + t/3)^(-k))"])
def test_it_is_infinite_where_the_second_moment_is(law):
    solution = solved({"A -> F": "g"}, {"g": law}, {"k": 3})
    shapes = [0.5, 1, 1.5, 2, 2.05, 2.5, 3]
    expected = [stats.lomax(k, scale=3).var() if k > 2 else math.inf for k in shapes]
    assert function(solution)(k=shapes) == pytest.approx(expected, 1e-8)


def test_formulas_that_are_infinite():
    heavy = solved({"A -> F": "g"}, {"g": "lomax(shape=k, scale=3)"}, {"k": 1.5})
    assert (
        heavy.formula(NAME, values={}).expr == heavy.formula(NAME, values={"k": 1}).expr == sympy.oo
    )
    assert by_formula(heavy) == math.inf
    safe = solved({"A -> F": "a", "A -> B": "b"}, {}, {"a": 2, "b": 1})
    assert safe.formula(NAME).expr == sympy.oo
    assert list(function(safe)(b=[1, 0])) == [math.inf, 0.25]


def test_a_rate_cuts_off_a_heavy_tail():
    solution = solved({"A -> F": ["g", "0.1"]}, {"g": "lomax(shape=0.5, scale=3)"})
    first, second = (
        mpmath.quad(lambda x, n=n: x**n * mpmath.exp(-x / 10) / mpmath.sqrt(1 + x / 3), [0, 9, 900])
        for n in (0, 1)
    )
    assert function(solution)() == pytest.approx(float(2 * second - first**2), 1e-8)


def test_a_clock_that_never_fires_and_a_system_that_starts_failed():
    solution = solved({"A -> F": ["g", "0.5"]}, {"g": "gamma(shape=2.5, rate=r)"}, {"r": 0})
    assert function(solution)() == pytest.approx(4)
    assert function(solution)(r=[0, 1])[0] == pytest.approx(4)
    failed = solved({"F -> A": "1", "A -> F": "g"}, {"g": "deterministic(1)"})
    assert function(failed)() == 0 and failed.formula(NAME).expr == 0


def test_a_general_law():
    solution = solved({"A -> B": "g", "B -> F": "2"}, {"g": "general"})
    assert function(solution)(g=stats.gamma(2.5, scale=2)) == pytest.approx(10.25, 1e-9)


def test_a_measure_may_use_it():
    measures = {"spread": f"sqrt({NAME})/mtsf"}
    solution = solved(
        {"A -> F": "g"}, {"g": "gamma(shape=k, rate=3)"}, {"k": 6.25}, measures=measures
    )
    assert function(solution, "spread")() == pytest.approx(0.4)
    assert function(solution, "spread")(k=1e6) == pytest.approx(1e-3, 1e-8)
    assert function(solution, "spread_gradient")()["k"] == pytest.approx(-0.5 * 6.25**-1.5)
    assert float(solution.formula("spread", values={}).expanded()) == pytest.approx(0.4)
    found = simulate(solution.model, ["spread"], goal=Goal(events=10**6))["spread"]
    assert found.low < 0.4 < found.high < 0.42


@pytest.mark.parametrize("name", [NAME, f"{NAME}_gradient"])
def test_it_gives_way_to_the_users_name(name):
    moves = {"A -> F": "1", "F -> A": "3"}
    assert function(solved(moves, measures={name: "2*availability"}), name)() == 1.5
    solution = solved(moves, {}, {name: 5}, measures={"own": f"{name}*availability"})
    assert solution.functions.own() == 3.75


@pytest.mark.parametrize("seed, law", [(1, "exponential"), (2, "lognormal"), (3, "deterministic")])
def test_the_simulator_against_the_transform(seed, law):
    model = RandomModel(seed, [law], size=4)
    found = simulate(derive.load(model.as_dict()), [NAME], goal=Goal(events=10**6))[NAME]
    assert found.low < from_the_transform(model) < found.high < 1.1 * found.low


def test_a_law_that_is_too_narrow_for_floats_warns():
    with pytest.warns(RuntimeWarning):
        function(solved({"A -> F": "g"}, {"g": "general"}))(g=stats.norm(1000, 1e-4))


def test_a_steep_law_with_its_numbers_written_in():
    module = solved({"A -> F": "g"}, {"g": "weibull(shape=2000, scale=1000)"}).functions
    assert module.time_to_failure_variance() == pytest.approx(1e6 * weibull_variance(2000), 1e-8)
