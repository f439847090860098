"""Peaks, steps and gaps that are far narrower than the law or the costs that have them."""

from functools import cache

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special, stats
from sympy import Rational

import derive
from derive.formula.evaluation.evaluate import value
from derive.formula.variables import t
from derive.runtime.in_time.mission import never_rising

VALUES = {"base": 1e-4, "peak": 0.05, "at": 5000, "w": 10}
# Each shape of z = (t - at)/w, with its integral over z.
SHAPES = {
    "exp(-((t - at)/w)^2)": lambda z: np.sqrt(np.pi) / 2 * special.erf(z),
    "1/(1 + ((t - at)/w)^2)": np.arctan,
    "1/(1 + exp((at - t)/w)) - 1/(1 + exp((at + 2*w - t)/w))": lambda z: (
        np.logaddexp(0, -z) - np.logaddexp(0, 2 - z)
    ),
}
BELL = next(iter(SHAPES))


@cache
def unit(life, **values):
    model = {
        "parameters": (values or VALUES) | {"mu": 0},
        "clocks": {"g": life},
        "states": {"U": "up", "D": "failed"},
        "transitions": {"U -> D": "g", "D -> U": "mu"},
    }
    return derive.solve(derive.load(model))


def peaked(shape=BELL):
    return unit(f"hazard(base + peak*({shape}))")


def survival(x, shape=BELL, base=1e-4, peak=0.05, at=5000, w=10):
    return np.exp(-base * x - peak * w * (SHAPES[shape]((x - at) / w) - SHAPES[shape](-at / w)))


def area(f, at, w):
    steps = w * 4.0 ** np.arange(20)
    knots = np.unique(np.clip([0, *(at - steps), *(at + steps)], 0, 1e6))
    return sum(integrate.quad(f, a, b)[0] for a, b in zip(knots, knots[1:], strict=False))


def test_a_peak_in_a_hazard():
    functions = peaked().functions
    assert functions.reliability(7000) == approx(0.204696491648544, rel=1e-12)
    assert functions.mtsf() == approx(6434.23794891, rel=1e-11)
    slope = -10 * np.sqrt(np.pi) * 0.204696491648544
    assert functions.reliability_gradient(7000)["peak"] == approx(slope, rel=1e-8)


@pytest.mark.parametrize("shape", SHAPES)
def test_peaks_of_any_shape_place_and_width(shape):
    functions = peaked(shape).functions_for(["mtsf", "reliability", "reliability_gradient"])
    for at, w in [(5000, 10), (31234.5, 0.01), (0.7, 1e-4)]:
        values = {"at": at, "w": w, "peak": 0.5 / w}
        times = np.array([at / 2, at - w, at + w / 3, 1.4 * at])
        exact = survival(times, shape, **values)
        assert functions.reliability(times, **values) == approx(exact, rel=1e-8)
        mean = area(lambda x, values=values: survival(x, shape, **values), at, w)
        assert functions.mtsf(**values) == approx(mean, rel=1e-8)
        slope = (np.log(exact[-1]) + 1e-4 * times[-1]) / values["peak"] * exact[-1]
        assert functions.reliability_gradient(times[-1], **values)["peak"] == approx(slope)


def test_each_point_of_a_sweep_has_its_own_peak():
    at = np.linspace(1000, 9000, 7)
    means = [area(lambda x, at=x: survival(x, at=at), x, 10) for x in at]
    assert peaked().functions.mtsf(at=at) == approx(means, rel=1e-9)


def test_a_peak_that_is_met_again_after_each_repair():
    functions = peaked().functions
    late = functions.availability_at(4e5, mu=0.01)
    assert late == approx(6434.23794891 / 6534.23794891, rel=1e-8)


def test_a_step_in_a_survival_function():
    life = unit("survival(exp(-base*t)*(1 - peak + peak/(1 + exp((t - at)/w))))")

    def exact(x):
        return np.exp(-1e-4 * x) * (0.95 + 0.05 * special.expit((5000 - x) / 0.1))

    functions = life.functions_for(["mtsf", "availability_until"])
    assert functions.mtsf(w=0.1) == approx(area(exact, 5000, 0.1), rel=1e-9)
    until = area(exact, 5000, 0.1) - 0.95e4 * np.exp(-0.7)
    assert functions.availability_until(7000, w=0.1) == approx(until, rel=1e-8)


def test_the_sampler_sees_a_peak():
    values = {"at": 5000, "w": 0.01, "peak": 50}
    law = unit(f"hazard(1e-4 + 50*{BELL})".replace("at", "5000").replace("w", "0.01"), a=1)
    sampler, ones = law.model.clocks[0].law.sampler(float), np.ones(40_000)
    sample = sampler.draw(np.random.default_rng(1), sampler.a * ones, sampler.b * ones)
    for age in (4999, 5000, 5001):
        assert np.mean(sample > age) == approx(survival(age, **values), abs=0.01)


def test_a_formula_with_a_peak_has_its_value_in_mpmath():
    model = peaked().model
    alive = derive.Formula(model.clocks[0].law.survival(t))
    found = value(alive, model.values() | {t: Rational(7000)}, 12)
    assert float(found) == approx(0.204696491648544, rel=1e-12)
    assert float(value(peaked().formula("mtsf"), model.values(), 8)) == approx(6434.23794891)


def test_a_rise_of_the_reliability_is_removed_if_it_is_rounding_and_else_warns():
    times = np.array([2.0, 1.0, 3.0])
    assert list(never_rising(times, np.array([0.5, 0.6, 0.5 + 1e-12]))) == [0.5, 0.6, 0.5]
    with pytest.warns(RuntimeWarning, match="rises"):
        never_rising(times, np.array([0.2, 0.6, 0.5]))


def test_a_density_with_gaps():
    functions = unit("general", a=1).functions
    gaps = stats.rv_histogram(([1, 0, 1], [1, 3, 20, 22]), density=False)
    times = [0.5, 2, 3, 10, 20.4, 30]
    assert functions.unavailability_at(times, g=gaps) == approx([0, 0.25, 0.5, 0.5, 0.6, 1])
    spike = stats.rv_histogram(([50, 1, 49], [0, 700, 700.001, 1500]), density=False)
    assert functions.mtsf(g=spike) == approx(spike.mean(), rel=1e-9)
    assert functions.time_to_failure_variance(g=spike) == approx(spike.var(), rel=1e-9)


def test_many_small_steps_are_not_smoothed_away():
    law = stats.geom(0.01)
    found = unit("general", a=1).functions.unavailability_at([70.1, 70.9], g=law)
    assert found == approx([law.cdf(70)] * 2, rel=1e-7)


def test_an_overhaul_in_the_running_costs():
    model = {
        "parameters": {"at": 7.3, "w": 0.001},
        "kind": "replacement",
        "purchase_price": 1000,
        "running_cost": f"10*t + 500/w*{BELL}",
    }
    functions = derive.solve(derive.load(model)).functions
    total = 1000 + 500 + 500 * np.sqrt(np.pi)
    assert functions.average_cost(10) == approx(total / 10, rel=1e-9)
    # Replacing just before the overhaul beats the smooth optimum after it.
    assert functions.optimal_age() == approx(7.3, abs=0.01)
    assert functions.minimum_cost() == approx(1000 / 7.3 + 36.5, rel=1e-3)
