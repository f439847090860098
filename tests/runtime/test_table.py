import math

import mpmath as mp
import numpy as np
import pytest

from derive.runtime.gradient import complex_step
from derive.runtime.long_run.table import accumulated, long_run, markov_kernel
from derive.runtime.process import Edge, Process, Reward


def close(value):
    return pytest.approx(value, rel=1e-11, abs=0)


def time_in(states):
    return Reward(dict.fromkeys(states, 1), {})


def identical(n, a, b):
    edges = [Edge(i, i + 1, (n - i) * a) for i in range(n)] + [Edge(i + 1, i, b) for i in range(n)]
    return Process(n + 1, 0, [n], edges)


def availability(process):
    up = set(range(process.size)) - set(process.failed)
    return long_run(markov_kernel(process, [time_in(sorted(up))]))[0]


def mtsf(process):
    return accumulated(markov_kernel(process, [time_in(range(process.size))], 0, True))[0]


@pytest.mark.parametrize("seed", range(8))
def test_stiff_random_chains_against_mpmath(seed):
    rng, n = np.random.default_rng(seed), 7
    pairs = [(i, (i + 1) % n) for i in range(n)] + rng.integers(n, size=(12, 2)).tolist()
    edges = [Edge(i, j, 10 ** rng.uniform(-7, 5)) for i, j in pairs]
    process = Process(n, 0, [n - 1], edges)
    rewards = [time_in([i]) for i in range(n)] + [Reward({}, {9: 2.0})]
    with mp.workdps(120):
        generator = mp.zeros(n)
        for edge in edges:
            generator[edge.source, edge.target] += edge.weight
            generator[edge.source, edge.source] -= edge.weight

        def times(s, size):
            row = ((s * mp.eye(size) - generator[:size, :size]) ** -1)[0, :]
            row = [complex(x) for x in row] + [0] * (n - size)
            return np.array([*row, 2 * edges[9].weight * row[edges[9].source]])

        assert long_run(markov_kernel(process, rewards)) == close(times(1e-50, n) * 1e-50)
        assert accumulated(markov_kernel(process, rewards, 1 + 2j)) == close(times(1 + 2j, n))
        assert accumulated(markov_kernel(process, rewards, 0, True)) == close(times(0, n - 1))


def test_weights_far_beyond_the_range_of_floats():
    assert availability(identical(4000, 0.1, 1)) == close(-math.expm1(-10))
    slopes = complex_step(lambda a, b: availability(identical(400, a, b)), [0.1, 1], [0, 1])
    assert slopes == close([-100 * math.exp(-10), 10 * math.exp(-10)])
    rates = np.array([0.1, 0.5])
    assert availability(identical(300, rates, 1)) == close(-np.expm1(-1 / rates))
    assert mtsf(identical(300, 1e-6, 1)) == np.inf


def test_two_wells_with_a_barrier_that_underflows():
    n = 801
    towards_end = [Edge(i, i + 1, 0.01 if i < n // 2 else 1) for i in range(n - 1)]
    towards_start = [Edge(i + 1, i, 1 if i < n // 2 else 0.01) for i in range(n - 1)]
    process = Process(n, 0, [], towards_end + towards_start)
    assert long_run(markov_kernel(process, [time_in([0])])) == close([0.99 / 2])


def test_a_derivative_of_an_availability_near_one():
    (slope,) = complex_step(lambda a: availability(identical(4, a, 2)), [1e-6], [0])
    assert slope == pytest.approx(-5.999985e-18, rel=1e-9, abs=0)


def test_rates_of_zero_at_some_points():
    unit = identical(1, np.array([0, 1.0, 1.0, 0]), np.array([9.0, 9.0, 0, 0]))
    assert availability(unit) == close([1, 0.9, 0, 1])
    assert mtsf(unit) == close([np.inf, 1, 1, np.inf])


def test_derivatives_at_a_rate_of_zero():
    def slopes(measure, *rates):
        return complex_step(lambda a, b: measure(identical(1, a, b)), rates, [0, 1])

    assert slopes(availability, 0.0, 4.0) == close([-0.25, 0])
    assert slopes(mtsf, 0.0, 4.0) == [-np.inf, 0]
    assert slopes(availability, 0.0, 0.0) == [-np.inf, 0]


def test_several_closed_classes():
    process = Process(4, 0, [2], [Edge(0, 1, 1), Edge(0, 2, 3), Edge(3, 0, 1)])
    assert availability(process) == close(0.25)
    rewards = [time_in([0]), Reward({1: -2}, {}), Reward({}, {1: 1}), time_in([3])]
    assert accumulated(markov_kernel(process, rewards, 0, True)) == close([0.25, -np.inf, 0.75, 0])
    assert mtsf(process._replace(initial=2)) == 0


def test_prices_may_be_the_only_arrays():
    prices = np.array([1.0, -3.0])
    rewards = [Reward({0: prices}, {0: 10}), time_in([1])]
    profit, down = long_run(markov_kernel(identical(1, 1, 9), rewards))
    assert profit == close(0.9 * prices + 9)
    assert down == close([0.1, 0.1])
