"""Values in time that are far below the rest of their curve keep their digits."""

from functools import cache

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import derive


@cache
def unit(life):
    model = {
        "parameters": {"k": 20, "mu": 0},
        "clocks": {"g": life},
        "states": {"U": "up", "D": "failed"},
        "transitions": {"U -> D": "g", "D -> U": "mu"},
    }
    return derive.solve(derive.load(model)).functions


WEIBULL = "weibull(shape=k, scale=1000)"
LIVES = {
    WEIBULL: stats.weibull_min(20, scale=1000),
    "gamma(shape=k, rate=0.02)": stats.gamma(20, scale=50),
    "lognormal(mu=7, sigma=4/k)": stats.lognorm(0.2, scale=np.exp(7)),
}


def test_a_tiny_early_value():
    functions = unit(WEIBULL)
    assert functions.unavailability_at(100) == approx(1e-20, rel=1e-7, abs=0)
    assert functions.unavailability_until(100) == approx(1e-18 / 21, rel=1e-7, abs=0)
    assert functions.state_probabilities_at(100)["D"] == approx(1e-20, rel=1e-7, abs=0)
    slope = functions.unavailability_at_gradient(100)["k"]
    assert slope == approx(1e-20 * np.log(0.1), rel=1e-6, abs=0)


@pytest.mark.parametrize("life", LIVES)
def test_early_values_beside_large_ones_with_repairs(life):
    """So early, a second failure is negligible: U is the chance of a first repair under way."""
    times, law = [60, 100, 200], LIVES[life]
    exact = [
        integrate.quad(lambda x, t=t: law.pdf(x) * np.exp(0.1 * (x - t)), 0, t, epsabs=0)[0]
        for t in times
    ]
    found = unit(life).unavailability_at([*times, 1000], mu=0.1)
    assert found[:3] == approx(exact, rel=1e-6, abs=0)


def test_the_tail_of_an_availability_with_no_repair():
    assert unit(WEIBULL).availability_at(1200) == approx(np.exp(-(1.2**20)), rel=1e-7, abs=0)


def test_nothing_happens_before_the_shortest_life_and_little_just_after_it():
    functions = unit("general")
    late = stats.gamma(20, loc=1)
    assert list(functions.unavailability_at([0.5, 0.99, 1], g=stats.uniform(1, 2), mu=1)) == [0] * 3
    times = [1.1, 2, 3]
    assert functions.unavailability_at(times, g=late) == approx(late.cdf(times), rel=1e-6, abs=0)
