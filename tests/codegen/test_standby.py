"""Generated functions of a cold standby, where its repair law strains the quadrature."""

from functools import cache

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special

import derive


@cache
def standby(repair, *names):
    model = {
        "parameters": {"a": 1, "b": 1},
        "clocks": {"g": repair},
        "states": {"A": "up", "B": "up", "C": "failed"},
        "transitions": [{"A -> B": "a"}, {"B -> A": "g"}, {"B -> C": "a"}, {"C -> B": "g"}],
    }
    return derive.solve(derive.load(model)).functions_for(names)


def test_a_very_narrow_lognormal_is_nearly_a_fixed_time():
    functions = standby("lognormal(mu=0, sigma=b)", "availability", "reliability")
    assert functions.availability(b=1e-5) == approx(1 / (1 + np.exp(-1)), rel=1e-9)
    fixed = np.exp(-2.5) * (1 + 2.5 + 1.5**2 / 2 + 0.5**3 / 6)
    assert functions.reliability(2.5, b=1e-5) == approx(fixed, rel=1e-8)


def test_a_very_narrow_weibull():
    order = np.arange(30)
    transform = ((-1) ** order * special.gamma(1 + order / 1000) / special.gamma(order + 1)).sum()
    value = standby("weibull(shape=1000, scale=b)", "availability").availability()
    assert value == approx(1 / (transform + special.gamma(1.001)), rel=1e-9)


@pytest.mark.parametrize("repair", ["weibull(shape=20, scale=b)", "hazard(20*t^19)"])
@pytest.mark.parametrize("frequency", [5, 100, 1000])
def test_a_transform_at_a_high_frequency(repair, frequency):
    def density(x):
        return 20 * x**19 * np.exp(-(x**20) - 2 * x)

    cos, sin = (
        integrate.quad(density, 0, 1.3, weight=wave, wvar=frequency, epsabs=1e-13)[0]
        for wave in ("cos", "sin")
    )
    s, g = 1 + 1j * frequency, cos - 1j * sin
    expected = (1 + (1 - g) / (s + 1)) / (s + 1 - g)
    value = standby(repair, "reliability_laplace").reliability_laplace(s)
    assert value == approx(expected, rel=1e-9)


def test_a_transform_with_a_cycle_under_the_clock():
    model = {
        "clocks": {"g": "weibull(shape=1, scale=1)"},
        "states": {"U": "up", "D": "failed"},
        "transitions": [{"U -> D": 2}, {"D -> U": 3}, {"U -> U": "g"}, {"D -> U": "g"}],
    }
    functions = derive.solve(derive.load(model)).functions_for(["availability_laplace"])
    s = np.array([0.3 + 2j, 0.05 - 3j])
    assert functions.availability_laplace(s) == approx((s + 4) / (s * (s + 6)), rel=1e-9)


@pytest.mark.parametrize("life", ["gamma(shape=1, rate=a)", "weibull(shape=1, scale=1/a)"])
def test_the_slope_of_a_failure_rate_at_the_start(life):
    model = {
        "parameters": {"a": 2, "k": 1},
        "clocks": {"g": life.replace("shape=1", "shape=k")},
        "states": {"U": "up", "F": "failed"},
        "transitions": [{"U -> F": "g"}, {"F -> U": 3}],
        "measures": {"failures": "entries(failed)"},
    }
    functions = derive.solve(derive.load(model)).functions_for(["failures_at_gradient"])
    assert functions.failures_at_gradient(0)["a"] == approx(1, rel=1e-9)


@pytest.mark.parametrize("repair", ["rayleigh(b)", "uniform(low=b, high=3*b)"])
def test_rates_shuffled_over_many_decades(repair):
    second = {"r": 2, "u": 13 / 3}[repair[0]]
    rates = np.array([1e-11, 0.03, 1e-12, 2.0, 1e-4])
    function = standby(repair, "unavailability").unavailability
    values = function(a=rates)
    assert values[[0, 2]] == approx(rates[[0, 2]] ** 2 * second / 2, rel=1e-9, abs=0)
    assert values == approx([function(a=rate) for rate in rates], rel=1e-10, abs=0)
