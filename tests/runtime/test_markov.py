import mpmath as mp
import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm
from scipy.stats import binom

from derive.runtime.exponential import transition_matrix
from derive.runtime.in_time.markov import markov_in_time, markov_time_gradient
from derive.runtime.process import Edge, Process, Reward
from tests.runtime.processes import identical, rewarded, up


def close(value, rel=1e-11):
    return approx(value, rel=rel, abs=0)


def exact(build, t, arguments, until_failure=False):
    """The reward's rate by mpmath's exponential, at the working precision."""
    process, (reward,) = build(*map(mp.mpf, arguments))
    generator = mp.zeros(process.size)
    for edge in process.edges:
        if not (until_failure and edge.source in process.failed):
            generator[edge.source, edge.target] += edge.weight
            generator[edge.source, edge.source] -= edge.weight
    matrix = mp.expm(generator * t)
    return sum(matrix[0, state] * value for state, value in reward.states.items())


def series(a, b):
    return Process(3, 0, [2], [Edge(0, 1, a), Edge(1, 2, b)]), up(0, 1)


def five_in_standby(a, b):
    edges = [Edge(i, i + 1, a) for i in range(5)] + [Edge(i + 1, i, b) for i in range(5)]
    return Process(6, 0, [5], edges), up(*range(5))


@pytest.mark.parametrize(
    ("build", "arguments", "t", "value"),
    [
        (five_in_standby, (1.0, 2.0), 10.0, 0.8625307417608),
        (series, (0.3, 0.3), 10.0, 4 * np.exp(-3)),
        (series, (0.3, 0.3 * (1 + 1e-12)), 10.0, 4 * np.exp(-3)),
        (identical(2), (0.001, 1.0), 2000.0, 0.9960218780181),
        (identical(2), (1e-6, 10.0), 1e12, 0.8187308022018),
        (identical(1), (1.0, 1.0), 500.0, np.exp(-500)),
        (identical(1), (0.0, 0.0), 5.0, 1),
    ],
)
def test_reliability(build, arguments, t, value):
    assert markov_in_time(build, t, arguments, until_failure=True) == [close(value)]


@pytest.mark.parametrize("t", [1e-4, 0.3, 50.0, 1e9])
def test_tiny_unavailability_keeps_its_digits(t):
    build = rewarded(identical(12), Reward({12: 1}, {}))
    with mp.workdps(150):
        expected = float(exact(build, t, (1e-5, 2)))
    assert markov_in_time(build, np.array([t, 7.0]), (1e-5, 2.0))[0][0] == close(expected)


@pytest.mark.parametrize(
    ("build", "arguments", "t", "until_failure"),
    [
        (series, (0.3, 0.3), 10.0, True),
        (series, (0.3, 0.3 * (1 - 1e-12)), 10.0, True),
        (identical(2), (1e-6, 10.0), 1e12, True),
        (identical(4), (1e-6, 2.0), 3.0, False),
        (identical(4), (1e-6, 2.0), 1e5, False),
        (identical(1), (0.0, 2.0), 3.0, False),
        (identical(2), (0.5, 0.0), 3.0, False),
    ],
)
def test_gradient(build, arguments, t, until_failure):
    with mp.workdps(60):
        expected = [
            float(mp.diff(lambda *x: exact(build, t, x, until_failure), arguments, order))
            for order in ((1, 0), (0, 1))
        ]
    found = markov_time_gradient(build, t, arguments, [0, 1], until_failure)
    assert found == approx(expected, rel=1e-9, abs=1e-50)


@pytest.mark.parametrize("seed", range(10))
def test_random_chains_over_a_ragged_grid(seed):
    random = np.random.default_rng(seed)
    ends, weights = random.integers(0, 5, (14, 2)), random.lognormal(size=14)

    def build(x, price):
        edges = [Edge(i, j, w * x**i) for (i, j), w in zip(ends, weights, strict=True)]
        return Process(5, 1, [4], edges), [Reward({0: price, 1: 2, 4: 3}, {0: 5, 1: price})]

    t, x = random.choice([0, 0.01, 1, 7], 30), random.choice([0.5, 0.7, 1, 2], 30)
    for until_failure in (False, True):
        expected = []
        for time, each in zip(t, x, strict=True):
            matrix = np.zeros((6, 6))
            matrix[[0, 1, 4], 5] = 4, 2, 3
            for (i, j), w, earned in zip(ends, weights, [5, 4] + [0] * 12, strict=True):
                np.add.at(matrix[i], [j, i, 5], w * each**i * np.array([1, -1, earned]))
            matrix[4] *= not until_failure
            row = expm(matrix * time)[1]
            expected.append((row @ matrix[:, 5], row[5]))
        for cumulative in (False, True):
            (found,) = markov_in_time(build, t, (x, 4.0), until_failure, cumulative)
            assert found == approx(np.array(expected)[:, int(cumulative)], rel=1e-10, abs=1e-13)


def test_many_sets_of_arguments():
    a = np.linspace(0, 3, 30000)
    expected = (2 + a * np.exp(-(a + 2) * 0.7)) / (a + 2)
    np.testing.assert_allclose(markov_in_time(identical(1), 0.7, (a, 2.0))[0], expected, 1e-13)


def test_large_chain_of_independent_units():
    n, t = 1000, np.array([0, 0.5, 3, 1e9])

    def build(a, b):
        edges = [Edge(i, i + 1, (n - i) * a) for i in range(n)]
        edges += [Edge(i, i - 1, i * b) for i in range(1, n + 1)]
        out = Reward({i: i / n for i in range(n + 1)}, {})
        return Process(n + 1, 0, [], edges), [out, Reward({250: 1}, {})]

    out = -np.expm1(-4 * t) / 4
    mean, single = markov_in_time(build, t, (1.0, 3.0))
    assert mean == close(out, 1e-10)
    assert single == close(binom.pmf(250, n, out), 1e-9)
    assert markov_in_time(build, t, (1.0, 3.0), cumulative=True)[0] == close((t - out) / 4, 1e-10)
    slope = markov_time_gradient(build, t[:3], (1.0, 3.0), [1])[0]
    assert slope == close(((t * np.exp(-4 * t) - out) / 4)[:3], 1e-9)


def test_large_stiff_chain_is_squared():
    def build():
        edges = [Edge(0, 1, 2e-6), Edge(1, 0, 10.0), Edge(1, 2, 1e-6)]
        return Process(300, 0, [2], edges), up(0, 1)

    assert markov_in_time(build, 1e12, (), until_failure=True) == [close(0.8187308022018)]


def test_edges_of_time():
    assert markov_in_time(identical(2), 0.0, (1.0, 2.0)) == [1]
    assert markov_in_time(identical(2), 0.0, (1.0, 2.0), cumulative=True) == [0]
    assert markov_in_time(identical(2), np.zeros(0), (1.0, 2.0))[0].shape == (0,)
    with pytest.raises(ValueError, match="t must be finite"):
        markov_in_time(identical(2), np.inf, (1.0, 2.0))


def test_transition_matrix():
    rates = np.random.default_rng(0).random((3, 4, 4)) * (1 - np.eye(4))
    t = np.array([0, 0.3, 7])
    for each, time, found in zip(rates, t, transition_matrix(rates, t), strict=True):
        assert found == approx(expm((each - np.diag(each.sum(1))) * time), abs=1e-13)
