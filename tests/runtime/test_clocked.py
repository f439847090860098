import math

import numpy as np
import pytest
from scipy import stats

from derive.laws.deterministic import NumericDeterministic
from derive.laws.gamma import NumericGamma
from derive.laws.general import NumericDistribution
from derive.laws.hazard import NumericHazard
from derive.laws.lognormal import NumericLognormal
from derive.laws.uniform import NumericUniform
from derive.laws.weibull import NumericWeibull
from derive.runtime.gradient import complex_step
from derive.runtime.long_run.clocked import clock_kernel
from derive.runtime.long_run.table import accumulated, long_run, markov_kernel
from derive.runtime.process import Edge, Process, Reward


def close(value):
    return pytest.approx(value, rel=1e-9, abs=0)


def queue(size, arrivals, law):
    """M/G/1/K, which has failed when it is full."""
    edges = [Edge(i, i + 1, arrivals, None, i > 0) for i in range(size)]
    return Process(size + 1, 0, [size], edges + [Edge(i + 1, i, 1, 0) for i in range(size)], [law])


def shares(process):
    return long_run(clock_kernel(process, [Reward({i: 1}, {}) for i in range(process.size)]))


def mtsf(process):
    always = Reward(dict.fromkeys(range(process.size), 1), {})
    return accumulated(clock_kernel(process, [always], 0, True))[0]


def by_phases(process, rewards, shape, rate):
    """The same process with its Erlang clock as phases, and the rewards to match."""
    edges, origins = [], []
    for position, edge in enumerate(process.edges):
        for phase in range(shape) if edge.clock is None else [shape - 1]:
            weight = edge.weight if edge.clock is None else edge.weight * rate
            target = edge.target * shape + phase * edge.keeps_age
            edges.append(Edge(edge.source * shape + phase, target, weight))
            origins.append(position)
    for state in {edge.source for edge in process.edges if edge.clock is not None}:
        edges += [Edge(state * shape + k, state * shape + k + 1, rate) for k in range(shape - 1)]
    failed = [state * shape + phase for state in process.failed for phase in range(shape)]
    return Process(process.size * shape, 0, failed, edges), [
        Reward(
            {i * shape + phase: r for i, r in reward.states.items() for phase in range(shape)},
            {k: reward.edges[origin] for k, origin in enumerate(origins) if origin in reward.edges},
        )
        for reward in rewards
    ]


@pytest.mark.parametrize("spread", [1, 5])
@pytest.mark.parametrize("seed", range(6))
def test_random_models_against_erlang_phases(seed, spread):
    rng, n = np.random.default_rng(seed), 5
    pairs = [(i, (i + 1) % n) for i in range(n)] + rng.integers(n, size=(seed, 2)).tolist()
    edges = [
        Edge(i, j, 10 ** rng.uniform(-spread, spread), None, i * j > 0 and rng.random() < 0.8)
        for i, j in pairs + [(2, 1)] * (seed % 2)
    ]
    edges += [Edge(i, int(rng.integers(n)), p, 0) for i in range(1, n) for p in (0.3, 0.7)]
    process = Process(n, 0, [n - 1], edges, [NumericGamma(3, 2.0)])
    rewards = [Reward({i: 1}, {}) for i in range(n)]
    rewards += [Reward({}, {k: 1}) for k in range(len(edges))]
    phased = by_phases(process, rewards, 3, 2.0)
    assert long_run(clock_kernel(process, rewards)) == close(long_run(markov_kernel(*phased)))
    for cut in [(0, True), (0.5 + 1j, False)]:
        expected = accumulated(markov_kernel(*phased, *cut))
        assert accumulated(clock_kernel(process, rewards, *cut)) == close(expected)


@pytest.mark.parametrize(
    "law", [NumericGamma(1, 1.0), NumericWeibull(1, 1.0), NumericDistribution(stats.expon())]
)
def test_a_long_queue_keeps_its_tiny_probabilities(law):
    expected = 0.5 ** np.arange(101)
    assert shares(queue(100, 0.5, law)) == close(expected / expected.sum())


@pytest.mark.parametrize(
    ("law", "second_moment"),
    [
        (NumericDeterministic(1.0), 1),
        (NumericUniform(0, 2), 4 / 3),
        (NumericLognormal(-0.08, 0.4), math.exp(0.16)),
    ],
)
def test_the_mean_queue_of_pollaczek_and_khinchine(law, second_moment):
    mean = np.arange(41) @ shares(queue(40, 0.3, law))
    assert mean == close(0.3 + 0.09 * second_moment / 1.4)


@pytest.mark.parametrize("speed", [1.0, 1e10])
def test_a_cycle_within_a_fixed_period_and_its_derivatives(speed):
    def down(a, b, period):
        edges = [Edge(0, 1, a, None, True), Edge(1, 0, b, None, True), Edge(0, 0, 1, 0)]
        return shares(
            Process(2, 0, [1], [*edges, Edge(1, 0, 1, 0)], [NumericDeterministic(period)])
        )[1]

    def exact(a, b, period):
        return a / (a + b) * (1 + np.expm1(-(a + b) * period) / ((a + b) * period))

    values = [np.array([0.2, 3.0]), speed, 2.0]
    assert down(*values) == close(exact(*values))
    wanted = [0, 1, 2] if speed == 1 else [0, 1]
    found, expected = (complex_step(f, values, wanted) for f in (down, exact))
    assert np.array(found) == close(np.array(expected))


@pytest.mark.parametrize("size", [2, 12])
@pytest.mark.parametrize(
    "make", [lambda r: NumericGamma(1, r), lambda r: NumericHazard(lambda x: r)]
)
def test_a_clock_with_a_rate_of_zero_never_fires(make, size):
    process = queue(size, 0.5, make(np.array([0, 0.5])))
    assert shares(process)[-1] == close([1, 1 / (size + 1)])
    assert mtsf(process) == close([2 * size, size * (size + 1)])


def test_many_points_of_a_hazard_go_in_parts():
    rate = np.linspace(0.5, 2, 70)
    weights = (0.5 / rate) ** np.arange(11)[:, None]
    law = NumericHazard(lambda x: rate, (), lambda x: rate * x)
    assert shares(queue(10, 0.5, law))[0] == close(1 / weights.sum(0))


def test_a_race_in_which_a_clock_cannot_win_at_some_points():
    edges = [Edge(0, 1, 1, 0), Edge(0, 0, 1, 1), Edge(1, 0, 1.0)]
    laws = [NumericUniform(1, 3), NumericDeterministic(np.array([0.5, 2.0, 4.0]))]
    assert mtsf(Process(2, 0, [1], edges, laws)) == close([np.inf, 1.75 / 0.5, 2])
