"""Chains whose elimination fills in, so that it ends on a dense matrix."""

import numpy as np
import pytest

from derive.runtime.long_run.table import accumulated, long_run, markov_kernel
from derive.runtime.process import Edge, Process, Reward


def independent_units(n, failure, first=0):
    """Unit i fails at (i + 1)*failure and has its own repairer. Bit i says that it is out."""
    return [
        Edge(first + state, first + (state ^ 1 << i), 1.0 if state >> i & 1 else (i + 1) * failure)
        for state in range(2**n)
        for i in range(n)
    ]


def all_out(n, failure):
    return np.prod([(i + 1) * failure / (1 + (i + 1) * failure) for i in range(n)], axis=0)


@pytest.mark.parametrize(("n", "failure"), [(8, 1e-6), (8, np.array([1e-6, 0.3, 2]))])
def test_two_closed_classes_of_independent_units(n, failure):
    size = 2**n
    edges = [*independent_units(n, failure, 1), *independent_units(n, 2 * failure, 1 + size)]
    edges += [Edge(0, 1, 1.0), Edge(0, 1 + size, 3.0)]
    rewards = [Reward({size: 1.0}, {}), Reward({2 * size: 1.0}, {})]
    first, second = long_run(markov_kernel(Process(1 + 2 * size, 0, [], edges), rewards))
    assert first == pytest.approx(all_out(n, failure) / 4, rel=1e-12, abs=0)
    assert second == pytest.approx(all_out(n, 2 * failure) * 3 / 4, rel=1e-12, abs=0)


def test_a_transform_on_a_dense_chain():
    rates = np.random.default_rng(0).uniform(size=(40, 40))
    edges = [Edge(i, j, rate) for (i, j), rate in np.ndenumerate(rates)]
    kernel = markov_kernel(Process(40, 0, [], edges), [Reward({7: 1.0}, {})], s=1 + 2j)
    expected = np.linalg.inv(np.diag(1 + 2j + rates.sum(1)) - rates)[0, 7]
    assert accumulated(kernel)[0] == pytest.approx(expected, rel=1e-12)
