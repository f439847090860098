"""Smooth laws, and random processes with every law."""

import mpmath as mp
import numpy as np
import pytest
from pytest import approx
from scipy import stats

from derive.laws.deterministic import NumericDeterministic
from derive.laws.gamma import NumericGamma
from derive.laws.general import NumericDistribution
from derive.laws.hazard import NumericHazard
from derive.laws.lindley import NumericLindley
from derive.laws.lognormal import NumericLognormal
from derive.laws.rayleigh import NumericRayleigh
from derive.laws.uniform import NumericUniform
from derive.laws.weibull import NumericWeibull
from derive.runtime.in_time.clocks import clocks_in_time, clocks_time_gradient
from derive.runtime.process import AccuracyWarning, Edge, Process, Reward
from tests.runtime.processes import one_unit, rewarded, standby, up
from tests.runtime.volterra import volterra

LAWS = [
    (lambda x: NumericGamma(3.0, 2 * x), lambda x: stats.gamma(3, scale=0.5 / x)),
    (lambda x: NumericWeibull(3.0, x), lambda x: stats.weibull_min(3, scale=x)),
    (lambda x: NumericLognormal(0.2, 0.4 * x), lambda x: stats.lognorm(0.4 * x, scale=np.exp(0.2))),
    (lambda x: NumericRayleigh(x), lambda x: stats.rayleigh(scale=x)),
    (
        lambda x: NumericHazard(lambda t: x * t**3),
        lambda x: stats.weibull_min(4, scale=(4 / x) ** 0.25),
    ),
    (lambda x: NumericUniform(0.5, 1.5), lambda x: stats.uniform(0.5, 1)),
    (lambda x: NumericUniform(0.0, 1.25), lambda x: stats.uniform(0, 1.25)),
    (lambda x: NumericDistribution(stats.expon(0.25, 0.5)), lambda x: stats.expon(0.25, 0.5)),
    (lambda x: NumericDeterministic(0.75), lambda x: 0.75),
    (lambda x: NumericDeterministic(1.0), lambda x: 1.0),
]


def random_process(seed, x, side):
    """States 0 to 2 share a clock, with cycles; 3 has a race of two, and 4 has only rates."""
    random = np.random.default_rng(seed)
    chosen = [seed % len(LAWS), *random.choice(len(LAWS), 2, replace=False)]
    edges = [Edge(0, 1, 0.8 * x, None, True), Edge(1, 2, 0.5, None, True), Edge(2, 3, 0.3)]
    edges += [Edge(*random.integers(3, size=2), random.random(), None, True) for _ in range(2)]
    for source, clock in [(0, 0), (1, 0), (2, 0), (3, 1), (3, 2)]:
        p = random.choice([1, 0.3 * x])
        edges += [Edge(source, random.integers(5), weight, clock) for weight in (p, 1 - p)]
    edges += [Edge(source, random.integers(5), random.random()) for source in (3, 4, 4)]
    states = dict(enumerate(random.choice([0, 1, -0.5 * x], 5)))
    counted = [0, 2, 3, 5, 7, 11, 13]
    if any(each >= 8 for each in chosen) and seed % 2:
        counted = counted[:3]
    reward = Reward(states, dict.fromkeys(counted, x))
    return Process(5, seed % 4, [], edges, [LAWS[each][side](x) for each in chosen]), [reward]


@pytest.mark.parametrize("seed", range(10))
def test_random_processes(seed):
    t, cumulative = np.linspace(0, 4, 129), seed % 2 == 0

    def expected(x):
        process, (reward,) = random_process(seed, x, 1)
        return volterra(process, reward, 4, 128, cumulative)[::4]

    call = (lambda x: random_process(seed, x, 0), t[::4], (1.0,))
    assert clocks_in_time(*call, cumulative=cumulative)[0] == approx(expected(1), abs=5e-9)
    if seed % 3 == 2:
        slope = (expected(1 + 1e-5) - expected(1 - 1e-5)) / 2e-5
        assert clocks_time_gradient(*call, [0], cumulative=cumulative)[0] == approx(slope, abs=1e-7)


def standby_transform(s, rate, repair):
    """The textbook R*(s) of a two-unit cold standby system."""
    z = s + rate
    return (z + rate * (1 - repair(z))) / (z * (z - rate * repair(z)))


@pytest.mark.parametrize(
    ("law", "transform"),
    [
        (NumericGamma(0.1, 1.0), lambda s: (1 + s) ** -0.1),
        (NumericGamma(2.5, 0.5), lambda s: (1 + 2 * s) ** -2.5),
        (NumericLindley(2.0), lambda s: 4 * (s + 3) / (3 * (s + 2) ** 2)),
        (
            NumericWeibull(0.5, 1.0),
            lambda s: mp.sqrt(mp.pi / s) / 2 * mp.exp(1 / (4 * s)) * mp.erfc(1 / (2 * mp.sqrt(s))),
        ),
    ],
)
@pytest.mark.parametrize("rate", [0.5, 1e-6])
def test_reliability_from_a_moment_to_a_trillion_repair_times(law, transform, rate):
    t = np.array([1e-6, 0.3, 1 / rate, 1 / rate**2])
    with mp.workdps(40):
        expected = [
            float(mp.invertlaplace(lambda s: standby_transform(s, mp.mpf(rate), transform), time))
            for time in t
        ]
    (found,) = clocks_in_time(standby, t, (rate, law), until_failure=True)
    assert found == approx(expected, abs=1e-10)


def renewals(law):
    return Process(1, 0, [], [Edge(0, 0, 1.0, 0)], [law]), [Reward({}, {0: 1})]


@pytest.mark.parametrize(("shape", "t"), [(100, 40.0), (1000, 80.2), (10_000, 1.002)])
def test_nearly_regular_renewals_keep_ringing(shape, t):
    call = (renewals, t, (NumericGamma(shape, shape),))
    sums = stats.gamma(shape * np.arange(1, 500), scale=1 / shape)
    assert clocks_in_time(*call, cumulative=True) == [approx(sums.cdf(t).sum(), rel=1e-9)]
    assert clocks_in_time(*call) == [approx(sums.pdf(t).sum(), rel=1e-8)]


def test_peaked_weibull_life():
    t = np.arange(3001) / 100
    density = term = total = stats.weibull_min.pdf(t, 10)
    for _ in range(50):  # the trapezoid rule is all but exact for so flat a start
        term = np.convolve(term, density[:200])[: len(t)] / 100
        total = total + term
    (found,) = clocks_in_time(renewals, t[::125], (NumericWeibull(10.0, 1.0),))
    assert found == approx(total[::125], abs=1e-10)


def test_gradient_near_one_and_at_a_rate_of_zero():
    def build(rate, shape, speed):
        return standby(rate, NumericGamma(shape, speed))

    def exact(rate, shape, speed):
        def transform(s):
            return standby_transform(s, rate, lambda z: (1 + z / speed) ** -shape)

        return mp.invertlaplace(transform, 10)

    for rate in (1e-9, 0.3):
        point = (rate, 2.5, 0.5)
        with mp.workdps(50):
            point, h = np.array([mp.mpf(x) for x in point]), mp.mpf(10) ** -15
            expected = [
                float((exact(*point + e * h) - exact(*point - e * h)) / (2 * h)) for e in np.eye(3)
            ]
        found = clocks_time_gradient(
            build, 10.0, point.astype(float), [0, 1, 2], until_failure=True
        )
        assert found == approx(expected, rel=1e-8, abs=0)
    (slope,) = clocks_time_gradient(one_unit, 3.0, (0.0, NumericDistribution(stats.expon())), [0])
    assert slope == approx(np.exp(-3) - 1, rel=1e-9)


def test_tiny_unavailability_keeps_its_digits():
    build = rewarded(standby, Reward({2: 1}, {}))
    (found,) = clocks_in_time(build, np.array([5.0, 1e6]), (1e-9, NumericDeterministic(1.0)))
    assert found == approx(4.99999999833e-19, rel=1e-8, abs=0)


def test_state_probabilities_over_a_grid():
    t, rate = (each.ravel() for each in np.meshgrid([0, 0.1, 2, 50], [0, 0.5, 3]))
    build = rewarded(one_unit, *up(0), *up(1))
    working, failed = clocks_in_time(build, t, (rate, NumericGamma(1.0, 2.0)))
    assert failed == approx(rate / (rate + 2) * -np.expm1(-(rate + 2) * t), abs=1e-11)
    assert working == approx(1 - failed, abs=1e-11)
    assert working.max() == 1 and failed.min() == 0


@pytest.mark.parametrize(("shape", "rate"), [(0.9, np.inf), (1.0, 2), (1.1, 0)])
def test_rate_of_firing_at_time_zero(shape, rate):
    assert clocks_in_time(renewals, 0.0, (NumericGamma(shape, 2.0),)) == [approx(rate)]


def test_too_sharp_a_curve_warns():
    with pytest.warns(AccuracyWarning, match="too sharp"):
        clocks_in_time(renewals, 2e5, (NumericGamma(1e6, 1e6),))


def test_infinite_time_is_refused():
    with pytest.raises(ValueError, match="t must be finite"):
        clocks_in_time(one_unit, np.inf, (1.0, NumericGamma(2.0, 1.0)))


def test_too_long_a_period_is_refused():
    edges = [Edge(i, i + 1, 1.0, None, True) for i in range(2000)]
    edges += [Edge(i, 0, 1.0, 0) for i in range(2001)]
    with pytest.raises(ValueError, match="too many states"):
        clocks_in_time(
            lambda: (Process(2001, 0, [], edges, [NumericGamma(2.0, 1.0)]), up(0)), 1.0, ()
        )
