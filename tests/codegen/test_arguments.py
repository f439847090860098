"""What a generated function takes besides floats: "never", masks, labels and SciPy's laws."""

import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import special, stats

import derive

LIFE = 1000 * special.gamma(1.4)
newer_scipy = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")


@cache
def maintained(pm="deterministic(T)"):
    model = {
        "parameters": {"k": 2.5, "c": 1000, "T": 500, "mp": 0.5, "mf": 0.05},
        "clocks": {"life": "weibull(shape=k, scale=c)", "pm": pm},
        "states": {"U": "up", "P": "down", "F": "failed"},
        "transitions": {"U -> F": "life", "U -> P": "pm", "P -> U": "mp", "F -> U": "mf"},
    }
    return derive.solve(derive.load(model)).functions


@cache
def standby():
    """Its MTSF is (2 - g*(a))/(a (1 - g*(a))), and its availability 1/(a m + g*(a))."""
    model = {
        "parameters": {"life": 10, "a": "1/life"},
        "clocks": {"g": "general"},
        "states": {"A": "up", "B": "up", "F": "failed"},
        "transitions": {"A -> B": "a", "B -> F": "a", "B -> A": "g", "F -> B": "g"},
    }
    return derive.solve(derive.load(model)).functions


@cache
def markov():
    model = {
        "parameters": {"a": 1, "b": 1},
        "states": {"U": "up", "F": "failed"},
        "transitions": {"U -> F": "a", "F -> U": "b"},
    }
    return derive.solve(derive.load(model)).functions


@pytest.mark.parametrize(
    "pm", ["deterministic(T)", "gamma(shape=2.5, rate=1/T)", "uniform(low=1, high=T)"]
)
def test_maintenance_that_never_comes(pm):
    functions = maintained(pm)
    assert functions.availability(T=np.inf) == approx(0.977955695340036, rel=1e-12)
    assert functions.mtsf(T=[500, np.inf]) == approx([functions.mtsf(), LIFE], rel=1e-9)
    assert functions.reliability(700, T=np.inf) == approx(np.exp(-(0.7**2.5)), rel=1e-9)
    slopes = functions.mtsf_gradient(T=np.inf)
    assert slopes["T"] == 0 and slopes["c"] == approx(LIFE / 1000, rel=1e-9)


def test_a_life_that_never_ends():
    assert maintained().availability(c=np.inf) == approx(500 / 502, rel=1e-12)
    assert maintained().mtsf(c=np.inf) == np.inf
    assert standby().availability(life=np.inf, g=stats.expon()) == 1


@pytest.mark.parametrize("name, number", [("k", np.inf), ("mp", np.inf), ("T", -np.inf)])
def test_what_cannot_be_infinite_is_refused_by_name(name, number):
    with pytest.raises(ValueError, match=f"{name} must be finite"):
        maintained().availability_at(1, **{name: number})


def test_a_masked_point_stays_masked_and_its_value_is_not_read():
    rates = np.ma.array([1, -999, 3], mask=[0, 1, 0])
    found = markov().availability(a=rates, b=np.array([[1], [3]]))
    assert found.tolist() == [[1 / 2, None, 1 / 4], [3 / 4, None, 1 / 2]]
    assert markov().state_probabilities(a=rates)["F"].tolist() == [1 / 2, None, 3 / 4]
    assert markov().reliability(rates).mask.tolist() == [False, True, False]
    assert markov().mtsf(a=rates[1]) is np.ma.masked


class Labelled(SimpleNamespace):
    """The part of xarray's `DataArray` that is looked at."""

    def __array__(self, dtype=None, copy=None):
        return np.array([1.0, 3.0], dtype)


def test_labels_that_do_not_pair_by_position_are_refused():
    site, year = (Labelled(dims=(name,), indexes={}) for name in ("site", "year"))
    assert markov().availability(a=site, b=site) == approx([0.5, 0.5])
    with pytest.raises(ValueError, match="a and b have different dimensions"):
        markov().availability(a=site, b=year)
    rates = pd.Series([1, 3], ["x", "y"])
    with pytest.raises(ValueError, match="a and b have different indexes"):
        markov().availability(a=rates, b=rates[::-1])


def assert_standby(law, transform, mean):
    assert standby().mtsf(g=law) == approx(10 * (2 - transform) / (1 - transform), rel=1e-9)
    assert standby().availability(g=law) == approx(1 / (mean / 10 + transform), rel=1e-9)


@newer_scipy
def test_the_newer_distributions_of_scipy():
    def uniform(a, b):
        return 10 * (np.exp(-a / 10) - np.exp(-b / 10)) / (b - a)

    assert_standby(stats.Uniform(a=1, b=3), uniform(1, 3), 2)
    assert_standby(2 * stats.make_distribution(stats.gamma)(a=2.5), 1.2**-2.5, 5)
    parts = [stats.Uniform(a=1, b=3), stats.Uniform(a=20, b=22)]
    mixed = stats.Mixture(parts, weights=[0.9, 0.1])
    assert_standby(mixed, 0.9 * uniform(1, 3) + 0.1 * uniform(20, 22), 3.9)
    assert_standby(stats.Binomial(n=5, p=0.4), (0.6 + 0.4 * np.exp(-0.1)) ** 5, 2)


def test_discrete_distributions():
    assert_standby(stats.poisson(3), np.exp(3 * np.expm1(-0.1)), 3)
    assert_standby(stats.geom(0.2), 0.2 / (np.exp(0.1) - 0.8), 5)
    table = stats.rv_discrete(values=([0.5, 4], [0.75, 0.25]))
    assert_standby(table, 0.75 * np.exp(-0.05) + 0.25 * np.exp(-0.4), 1.375)


def test_a_discrete_clock_in_a_race_and_in_time():
    functions, law = maintained("general"), stats.rv_discrete(values=([400, 600], [0.3, 0.7]))
    life = stats.weibull_min(2.5, scale=1000)
    up = sum(p * life.expect(lambda x, T=T: min(x, T)) for T, p in [(400, 0.3), (600, 0.7)])
    fails = 0.3 * life.cdf(400) + 0.7 * life.cdf(600)
    exact = up / (up + 20 * fails + 2 * (1 - fails))
    assert functions.availability(pm=law) == approx(exact, rel=1e-7)
    waiting = functions.state_probabilities_at([399, 401], pm=law)["P"]
    assert waiting == approx([0, 0.3 * life.sf(400) * np.exp(-0.5)], abs=1e-5)


def test_functions_work_in_a_pool_of_new_processes():
    functions = markov()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(functions.mtsf, a=4).result() == 0.25
        curve = pool.map(partial(functions.reliability, a=2), [0, 1])
        assert list(curve) == approx([1, np.exp(-2)])
    assert pickle.loads(pickle.dumps(functions)).availability(b=3) == 0.75
