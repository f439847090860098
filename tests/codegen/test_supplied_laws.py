"""Hazard rates and SciPy distributions at the edge of what a generated function takes."""

from functools import cache

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special, stats

import derive


@cache
def unit(life):
    """A unit with that life, repaired at the rate 1."""
    model = {
        "parameters": {"a": 1, "b": 1},
        "clocks": {"g": life},
        "states": {"U": "up", "F": "failed"},
        "transitions": [{"U -> F": "g"}, {"F -> U": 1}],
    }
    return derive.solve(derive.load(model)).functions_for(["mtsf", "availability", "reliability"])


@pytest.mark.parametrize("life", [stats.pareto(0.8), stats.lomax(1), stats.levy()])
def test_a_life_with_no_finite_mean(life):
    assert unit("general").mtsf(g=life) == np.inf
    assert unit("general").availability(g=life) == 1


def test_finite_and_infinite_means_in_one_array():
    lomax = unit("hazard(a/(b + t))")  # the mean is b/(a - 1)
    assert lomax.mtsf(a=[0.5, 1, 3]) == approx([np.inf, np.inf, 0.5], rel=1e-9)
    assert lomax.availability(a=[0.5, 1, 3]) == approx([1, 1, 1 / 3], rel=1e-9)


def test_a_normal_life_needs_a_negligible_chance_of_a_negative_time():
    assert unit("general").mtsf(g=stats.norm(10, 1)) == approx(10, rel=1e-9)
    with pytest.raises(ValueError, match="negative times"):
        unit("general").mtsf(g=stats.norm(3, 1))


def test_a_histogram_of_measured_times():
    measured = stats.rv_histogram(([1, 3, 2], [0, 1, 2, 4]), density=False)
    assert unit("general").mtsf(g=measured) == approx((0.5 + 3 * 1.5 + 2 * 3) / 6, rel=1e-9)


@pytest.mark.parametrize("rate", ["a*t + (1 - b)/t", "a*t^(b - 1)", "a*t^(2*b - 1.5)"])
def test_arguments_that_leave_a_hazard_no_integral_are_refused(rate):
    with pytest.raises(ValueError, match="no finite integral"):
        unit(f"hazard({rate})").reliability(1, b=0)


def test_a_hazard_that_was_negative_before_t_is_refused():
    with pytest.raises(ValueError, match="negative"):
        unit("hazard(a - b*t + t^2)").reliability(3, b=2.1)


def test_a_hazard_that_overflows_while_the_unit_lives_warns():
    with pytest.warns(RuntimeWarning, match="overflows at the age 710"):
        unit("hazard(a*t*exp(t)/(b + exp(t)))").reliability(1000, a=1e-6)


def test_a_logistic_hazard_stays_on_its_plateau():
    a, t = np.array([0.001, 0.002]), np.array([[10], [700], [4000]])
    expected = np.exp(-a * (np.logaddexp(0, t) - np.log(2)))
    logistic = unit("hazard(a*exp(t)/(b + exp(t)))")
    assert logistic.reliability(t, a=a) == approx(expected, rel=1e-10)
    mean = 2**a / a * special.hyp2f1(a, a, a + 1, -1)
    assert logistic.mtsf(a=a) == approx(mean, rel=1e-9)


def test_a_hazard_that_overflows_soon_after_the_unit_fails():
    total = integrate.quad(lambda t: 0.001 * np.exp(t**5), 0, 1.55, epsrel=1e-13)[0]
    value = unit("hazard(a*exp(b*t^5))").reliability(1.55, a=0.001)
    assert value == approx(np.exp(-total), rel=1e-10)
