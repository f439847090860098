"""A reliability keeps its digits far in the tail."""

import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy import stats

from derive.laws.deterministic import NumericDeterministic
from derive.laws.gamma import NumericGamma
from derive.laws.general import NumericDistribution
from derive.laws.weibull import NumericWeibull
from derive.runtime.in_time.clocks import clocks_in_time, clocks_time_gradient
from derive.runtime.process import Edge, Process
from tests.runtime.processes import replaced_at_age, standby, up


def reliability(build, t, *arguments):
    return clocks_in_time(build, np.array(t), arguments, until_failure=True)[0]


def slope(build, t, argument):
    return clocks_time_gradient(build, np.array(t), [argument], [0], until_failure=True)[0]


def closely(expected, rel=1e-9):
    return approx(np.array(expected, float), rel=rel, abs=0)


@pytest.mark.parametrize(("rate", "t"), [(1.0, [1, 30, 100, 600]), (1e-6, [1e13, 1e14])])
def test_a_standby_against_its_erlang_phases(rate, t):
    def build(rate):
        return standby(rate, NumericGamma(2.0, 3.0))

    def exact(rate, t):
        moves = mpmath.matrix([[-rate, rate, 0], [0, -rate - 3, 3], [3, 0, -rate - 3]])
        return sum(mpmath.expm(moves * t)[0, :])

    with mpmath.workdps(60):
        x, h = mpmath.mpf(rate), mpmath.mpf("1e-30")
        values = [exact(x, each) for each in t]
        slopes = [(exact(x + h, each) - exact(x, each)) / h for each in t]
    assert reliability(build, t, rate) == closely(values)
    assert slope(build, t, rate) == closely(slopes, 1e-7)


@pytest.mark.parametrize("shape", [0.7, 2.0])
def test_age_replacement_keeps_its_kinks(shape):
    def build():
        edges = [Edge(0, 1, 1.0, 0), Edge(0, 0, 1.0, 1)]
        return Process(
            2, 0, [1], edges, [NumericWeibull(shape, 1.0), NumericDeterministic(1.0)]
        ), up(0)

    t = np.array([7.3, 30, 30.01, 100.3])
    assert reliability(build, t) == closely(np.exp(-np.floor(t) - (t % 1) ** shape))


def test_a_first_life_is_its_own_survival_function():
    def build(scale):
        return Process(2, 0, [1], [Edge(0, 1, 1.0, 0)], [NumericWeibull(2.0, scale)]), up(0)

    t = np.array([0, 1, 5, 20])
    assert reliability(build, t, 1.0) == closely(np.exp(-(t**2)))
    assert slope(build, t, 1.0) == closely(2 * t**2 * np.exp(-(t**2)))


@pytest.mark.parametrize(
    ("law", "t", "expected"),
    [
        (NumericDeterministic(0.1 * 3), [0.29, 0.3, 1], [1, 0, 0]),
        (NumericDistribution(stats.beta(0.5, 0.5)), [0.25, 0.75, 1], [2 / 3, 1 / 3, 0]),
    ],
)
def test_a_first_life_with_a_jump_or_a_pole(law, t, expected):
    def build():
        return Process(2, 0, [1], [Edge(0, 1, 1.0, 0)], [law]), up(0)

    assert reliability(build, t) == closely(expected)


def test_a_stop_that_is_no_failure_is_a_regeneration():
    def build():
        process, _ = replaced_at_age(NumericGamma(1.0, 1.0), NumericGamma(1.0, 2.0), 1.0, 2.0)
        return process, up(0, 2)

    t = np.array([1, 50, 200])
    rates, vectors = np.linalg.eigh([[-3, 2], [2, -2]])
    expected = np.exp(np.outer(t, rates)) @ (vectors[0] * vectors.sum(0))
    assert reliability(build, t) == closely(expected)


def test_the_slope_by_an_idle_rate_of_zero_in_a_huge_time_unit():
    def build(idle):
        edges = [Edge(0, 1, 1e-5), Edge(0, 0, idle), Edge(1, 0, 1.0, 0)]
        return Process(2, 0, [1], edges, [NumericGamma(3.0, 2e-6)]), up(0)

    assert slope(build, [1e5, 3e8], 0.0) * 1e-5 == approx([0, 0], abs=1e-10)


def test_a_rate_of_zero_hides_a_state_that_never_fails():
    def build(rate):
        edges = [Edge(0, 1, 1.0), Edge(0, 2, rate), Edge(0, 0, 1.0, 0)]
        return Process(3, 0, [1], edges, [NumericGamma(2.5, 1.0)]), up(0, 2)

    assert reliability(build, [1, 100], 0.0) == closely(np.exp([-1, -100]))
