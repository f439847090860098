"""Means and second moments of laws whose tails fall like a power of the age."""

from functools import cache

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import derive
from derive.laws.general import NumericDistribution
from derive.laws.hazard import NumericHazard
from derive.runtime.laws.clock_law import fires
from derive.runtime.laws.competing import race
from derive.runtime.laws.functions_of_age import FromSurvival

LOMAX = {
    "survival": lambda a, b: FromSurvival(
        lambda x: (1 + x / b) ** -a, lambda x: a / b * (1 + x / b) ** (-a - 1)
    ),
    "hazard": lambda a, b: NumericHazard(lambda x: a / (b + x)),
    "scipy": lambda a, b: NumericDistribution(stats.lomax(a, scale=b)),
}


@pytest.mark.parametrize("scale", [1e-6, 1000.0])
@pytest.mark.parametrize("a", [0.3, 0.999, 1.0, 1.001, 1.5, 2.0, 2.001, 3.5, 12.0])
@pytest.mark.parametrize("form", LOMAX)
def test_the_moments_of_a_lomax_law(form, a, scale):
    mean, half_square = fires(LOMAX[form](a, scale), (0, 0), (0, 0, 0))
    assert mean == approx(scale / (a - 1) if a > 1 else np.inf, rel=1e-9, abs=0)
    assert half_square == approx(scale**2 / (a - 1) / (a - 2) if a > 2 else np.inf, rel=1e-9, abs=0)


@pytest.mark.parametrize("a", [0.8, 1.0, 1.001, 1.5, 2.0, 2.001, 4.0, 15.0])
def test_a_scipy_law_whose_survival_function_is_lost_to_rounding(a):
    found = fires(NumericDistribution(stats.fisk(a, scale=1000)), (0, 0), (0, 0, 0))
    exact = [1000**n / n / np.sinc(n / a) if a > n else np.inf for n in (1, 2)]
    assert found == approx(exact, rel=1e-9)


@pytest.mark.parametrize("rate", [1e-3, 1e-12, 1e-60])
def test_a_slow_rate_still_cuts_the_tail_off(rate):
    (time,) = fires(LOMAX["survival"](0.5, 1.0), (0, rate))
    assert time == approx(np.sqrt(np.pi / rate) * special.erfcx(np.sqrt(rate)), rel=1e-9)


def test_two_clocks_with_no_mean_race_to_a_finite_one():
    wins, time = race([LOMAX["survival"](0.6, 2.0), LOMAX["hazard"](0.401, 2.0)], 0.0)
    assert (*wins, time) == approx((0.6 / 1.001, 0.401 / 1.001, 2000), rel=1e-9)


@cache
def unit(life, repair="exponential(rate=1)"):
    model = {
        "parameters": {"a": 1.5, "b": 1000, "c": 0.5},
        "clocks": {"g": life, "h": repair},
        "states": {"U": "up", "F": "failed"},
        "transitions": [{"U -> F": "g"}, {"F -> U": "h"}],
    }
    names = ["mtsf", "mtsf_gradient", "availability", "state_probabilities"]
    return derive.solve(derive.load(model)).functions_for(names)


@pytest.mark.parametrize("life", ["survival((1 + t/b)^(-a))", "hazard(a/(b + t))"])
def test_a_generated_mean_and_its_gradient(life):
    a = np.array([1.001, 1.5])
    assert unit(life).mtsf(a=[1, *a]) == approx([np.inf, *1000 / (a - 1)], rel=1e-9)
    slopes = unit(life).mtsf_gradient(a=a)
    assert slopes["a"] == approx(-1000 / (a - 1) ** 2, rel=1e-9)
    assert slopes["b"] == approx(1 / (a - 1), rel=1e-9)


def test_two_infinite_mean_stays_leave_the_long_run_undefined():
    module = unit("lomax(shape=a, scale=b)", "lomax(shape=c, scale=1)")
    assert module.availability(a=[1.5, 0.5, 2], c=[0.5, 2, 2]) == approx([0, 1, 1000 / 1001])
    with pytest.warns(module.AccuracyWarning, match="not defined"):
        assert module.availability(a=[0.9, 2]) == approx([np.nan, 0], nan_ok=True)
    with pytest.warns(module.AccuracyWarning, match="not defined"):
        assert np.isnan(module.state_probabilities(a=0.9)["F"])


def test_infinite_mean_stays_that_earn_alike_leave_it_defined():
    model = {
        "clocks": {"g": "lomax(shape=0.5, scale=1)", "h": "lomax(shape=0.7, scale=1)"},
        "states": {"U": "up", "F": "failed", "G": "failed"},
        "transitions": [{"U -> F": 1}, {"F -> G": "g"}, {"G -> U": "h"}],
    }
    assert derive.solve(derive.load(model)).functions_for(["availability"]).availability() == 0


@pytest.mark.parametrize("rate", [0, 1e-25, 1e-3])
def test_a_move_that_keeps_the_age_leaves_a_heavy_life_as_it_is(rate):
    model = {
        "parameters": {"a": 1.5, "c": 1},
        "clocks": {"g": "survival((1 + t)^(-a))"},
        "states": {"U": "up", "V": "up", "F": "failed"},
        "transitions": [{"U -> F": "g"}, {"U -> V": "c"}, {"V -> F": "g"}],
    }
    module = derive.solve(derive.load(model)).functions_for(["mtsf", "time_to_failure_variance"])
    for a in (1, 1.001, 2, 2.001):
        life = stats.lomax(a)
        assert module.mtsf(a=a, c=rate) == approx(life.mean(), rel=1e-9)
        variance = life.var() if a > 2 else np.inf
        assert module.time_to_failure_variance(a=a, c=rate) == approx(variance, rel=1e-9)
