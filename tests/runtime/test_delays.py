"""Curves with kinks and jumps: at them, just beside them, and after hundreds of periods."""

from fractions import Fraction

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from derive.laws.deterministic import NumericDeterministic
from derive.laws.gamma import NumericGamma
from derive.laws.general import NumericDistribution
from derive.laws.uniform import NumericUniform
from derive.laws.weibull import NumericWeibull
from derive.runtime.in_time.clocks import clocks_in_time, clocks_time_gradient
from derive.runtime.process import AccuracyWarning, Edge, Process, Reward
from tests.runtime.processes import (
    inspected,
    inspected_and_repaired,
    one_unit,
    replaced_at_age,
    rewarded,
    standby,
    up,
)
from tests.runtime.volterra import volterra


def around(*kinks):
    return np.add.outer(kinks, [-1e-9, 0, 1e-9, 0.03]).ravel()


def periods_in(t, period):
    return np.array([Fraction(f"{time:.14g}") // Fraction(str(period)) for time in t], float)


def test_fixed_repair_time():
    t = np.append([0, 1, 2.5], around(2, 4, 6, 40, 1000))
    (found,) = clocks_in_time(one_unit, t, (1.0, NumericDeterministic(2.0)))
    assert found[:3] == approx([1, 0.367879441171, 0.385350328480], abs=1e-11)
    k = np.arange(501)
    worked = t[:, None] - 2 * k  # by a unit that is up after k repairs
    assert found == approx((stats.poisson.pmf(k, abs(worked)) * (worked >= 0)).sum(1), abs=1e-9)


def test_periodic_inspection():
    t = around(0.1, 0.3, 0.7, 3 * 0.1, 50)
    n = periods_in(t, 0.1)
    since = t - 0.1 * n
    working = np.exp(-2 * since)
    assert clocks_in_time(inspected, t, (2.0, 0.1))[0] == approx(working, abs=1e-9)
    by_rate, by_interval = clocks_time_gradient(inspected, t, (2.0, 0.1), [0, 1])
    assert by_rate == approx(-since * working, abs=1e-8)
    assert by_interval == approx(2 * n * working, rel=1e-6, abs=1e-7)

    counts = rewarded(inspected, Reward({}, {1: 1, 2: 1}), Reward({}, {2: 1}))
    inspections, repairs = clocks_in_time(counts, t, (2.0, 0.1), cumulative=True)
    assert inspections == approx(n, abs=1e-8)
    assert repairs == approx(n * -np.expm1(-0.2), abs=1e-8)


def test_two_fixed_times():
    t, (rate, interval, repair) = around(1, 2.0731, 7.2193, 120.8772), (0.1, 1.0, 0.0731)
    n, k = np.ogrid[:125, :125]  # inspections so far, and those that found a failure
    since = t[:, None, None] - n * interval - k * repair
    chance = stats.binom.pmf(k, n, -np.expm1(-rate)) * ((since > -1e-12) & (since < 1 - 1e-12))
    expected = chance * np.exp(-rate * since)
    call = (inspected_and_repaired, t, (rate, interval, repair))
    assert clocks_in_time(*call)[0] == approx(expected.sum((1, 2)), abs=1e-9)
    (slope,) = clocks_time_gradient(call[0], t[:12], call[2], [2])
    assert slope == approx((expected * rate * k).sum((1, 2))[:12], abs=1e-7)


def test_age_replacement_of_a_weibull_unit():
    process, (reward,) = replaced_at_age(stats.weibull_min(3, scale=2), 1.0, 2.0, 5.0)
    expected = volterra(process, reward, 12, 480)[::10]
    arguments = (NumericWeibull(3.0, 2.0), NumericDeterministic(1.0), 2.0, 5.0)
    (found,) = clocks_in_time(replaced_at_age, np.linspace(0, 12, 49), arguments)
    assert found == approx(expected, abs=1e-8)
    (before,) = clocks_in_time(replaced_at_age, 1 - 1e-9, arguments)
    assert before - found[4] == approx(np.exp(-1 / 8), abs=1e-8)


@pytest.mark.parametrize("service", [20.0, 300.0, 1e5])
def test_hundreds_of_short_services(service):
    """Up for exactly 1, then down for an exponential time: a sum of gamma distributions."""
    t, n = (
        np.append(around(1, 2), np.array([0.97, 1, 1.04]) * 300 / service + 300),
        np.arange(1, 400),
    )
    starts = stats.gamma(n, scale=1 / service)
    since = t[:, None] - n
    expected = (t < 1) + (starts.cdf(since) - starts.cdf(since - 1)).sum(1)
    arguments = (NumericWeibull(2.0, 1e12), NumericDeterministic(1.0), 1.0, service)
    assert clocks_in_time(replaced_at_age, t, arguments)[0] == approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    "life", [NumericWeibull(3.0, 2.0), NumericDistribution(stats.weibull_min(3, scale=2))]
)
def test_derivative_by_the_age_of_replacement(life):
    def build(age):
        return replaced_at_age(life, NumericDeterministic(age), 2.0, 5.0)

    t = np.array([1 - 1e-9, 1, 1 + 1e-9, 2 - 1e-9, 2, 2.4])
    step = np.array([1, -1, -1, 1, -1, 1]) * 1e-4  # away from the kink
    values = [clocks_in_time(build, t, (1 + k * step,))[0] for k in range(4)]
    expected = np.dot([-11, 18, -9, 2], values) / (6 * step)
    assert clocks_time_gradient(build, t, (1.0,), [0])[0] == approx(expected, abs=2e-7)


def test_derivatives_by_the_ends_of_a_uniform_law():
    def build(low, high):
        return Process(2, 0, [1], [Edge(0, 1, 1.0, 0)], [NumericUniform(low, high)]), up(0)

    t = around(1, 3)
    inside = (t >= 1) & (t < 3)
    expected = np.array([inside * (3 - t) / 4, inside * (t - 1) / 4])
    assert np.array(clocks_time_gradient(build, t, (1.0, 3.0), [0, 1])) == approx(
        expected, abs=1e-8
    )


@pytest.mark.parametrize("width", [0, 1e-9, 1e-4, 0.05])
def test_narrow_uniform_law(width):
    t = np.array([2 + width / 2, 2 + width, 2.5, 3.9])
    x, w = np.polynomial.legendre.leggauss(20)
    span = np.minimum(t - 2, width)
    worked = t[:, None] - 2 - np.outer(span, x + 1) / 2
    expected = np.exp(-t) + worked * np.exp(-worked) @ w / 2 * (span / width if width else 1)
    assert clocks_in_time(one_unit, t, (1.0, NumericUniform(2.0, 2 + width)))[0] == approx(
        expected, abs=1e-7
    )


def test_singular_density_after_a_delay():
    edges = [Edge(0, 1, 1.0, 0), Edge(1, 2, 1.0, 1)]
    process, t = (
        Process(3, 0, [], edges, [NumericDeterministic(1.0), NumericGamma(0.5, 1.0)]),
        around(1),
    )
    (found,) = clocks_in_time(lambda: (process, up(2)), t, ())
    assert found == approx(stats.gamma.cdf(t - 1, 0.5), abs=1e-8)
    with pytest.warns(AccuracyWarning):  # the density is infinite
        clocks_in_time(lambda: (process, [Reward({}, {1: 1})]), 1.0, ())


def test_mission_of_a_million_repair_times():
    rate, t = 1e-3, np.array([1e3, 1e6])
    pole = 0.0  # of R*(s), where s + rate = rate exp(-(s + rate))
    for _ in range(20):
        pole = rate * np.expm1(-(pole + rate))
    z = pole + rate
    residue = (z - pole) / (z * (1 + z))
    (found,) = clocks_in_time(standby, t[1:], (rate, NumericDeterministic(1.0)), until_failure=True)
    assert found == approx(residue * np.exp(pole * t[1:]), abs=1e-10)


def test_fixed_time_of_zero():
    t = np.array([0, 1e-3, 5])
    assert clocks_in_time(one_unit, t, (1.0, NumericDeterministic(0.0)))[0] == approx(1, abs=1e-11)
    arguments = (NumericWeibull(2.0, 1.0), NumericDeterministic(0.0), 1.0, 1.0)
    assert clocks_in_time(replaced_at_age, t, arguments)[0] == approx(0, abs=1e-11)


def test_fixed_times_that_tie_are_refused():
    with pytest.raises(ValueError, match="fire at once"):
        clocks_in_time(
            replaced_at_age, 3.0, (NumericDeterministic(1.0), NumericDeterministic(1.0), 1.0, 1.0)
        )


def test_millions_of_periods_warn():
    with pytest.warns(AccuracyWarning, match="too sharp"):
        clocks_in_time(inspected, 1e7 + 0.3, (0.5, 1.0))


def test_reliability_ignores_the_inspections():
    t = np.append(around(1, 10), 300)
    call = (inspected, t, (0.2, 1.0))
    (reliability,) = clocks_in_time(*call, until_failure=True)
    assert reliability == approx(np.exp(-0.2 * t), abs=1e-11)
    assert reliability[-1] == approx(np.exp(-60), rel=1e-9, abs=0)
    assert clocks_time_gradient(*call, [1], until_failure=True)[0] == approx(0, abs=1e-8)
