"""A queue whose one clock ages along the whole chain, against the M/G/1/K queue of the textbook."""

from functools import cache

import numpy as np
import pytest
from pytest import approx
from scipy import linalg, stats

import derive
from benchmarks.families import queue


@cache
def functions(n, law):
    model = queue(n) | {"clocks": {"g": law}}
    return derive.solve(derive.load(model)).functions_for(
        ["mtsf", "unavailability", "availability_laplace"]
    )


def scale_function(more, count):
    """Visits to each level at departures: the flows up and down across each cut are equal.

    `more[k]` is the chance of over k arrivals during one service.
    """
    visits = [1.0]
    for j in range(1, count):
        visits.append((more[j - 1] + visits[1:] @ more[j - 1 : 0 : -1]) / (1 - more[0]))
    return np.array(visits)


def blocked(arrivals, load, n):
    """The share of time for which a queue of n states is full."""
    visits = scale_function(arrivals.sf(np.arange(n)), n - 1)
    return 1 - 1 / (1 / visits.sum() + load)


@pytest.mark.parametrize("n", [10, 60, 300])
def test_the_share_of_time_with_a_full_queue(n):
    gamma = functions(n, "gamma(shape=2.5, rate=mu)").unavailability(mu=2.49)
    assert gamma == approx(blocked(stats.nbinom(2.5, 2.49 / 3.49), 2.5 / 2.49, n), rel=1e-9)
    fixed = functions(n, "deterministic(1/mu)").unavailability(mu=1)
    assert fixed == approx(blocked(stats.poisson(1), 1, n), rel=1e-9)


def test_a_thousand_states():
    """With a shape of 1, it is a birth and death process, though the engine cannot know that."""
    model = queue(1000)
    model["parameters"] |= {"k": 1, "mu": 1.5}
    climbs = np.cumsum(1.5 ** np.arange(999))
    found = derive.solve(derive.load(model)).functions_for(["mtsf"]).mtsf()
    assert found == approx(climbs.sum(), rel=1e-9)


@pytest.mark.parametrize("s", [0.5 + 40j, 3 + 900j])
def test_transforms_with_many_waves(s):
    """Each period's transforms come from the matrix exponential of the arrivals."""
    n, one = 10, np.eye(10)
    arrivals = np.eye(n, k=1) - np.diag([1.0] * (n - 1) + [0])
    moved = s * one - arrivals
    for law, fired in [
        ("deterministic(1/mu)", linalg.expm(-moved / 2)),
        ("gamma(shape=2.5, rate=mu)", linalg.fractional_matrix_power(one + moved / 2, -2.5)),
    ]:
        kernel, spent = fired @ np.eye(n, k=-1), np.linalg.solve(moved, one - fired)
        kernel[0], spent[0] = one[1] / (1 + s), one[0] / (1 + s)
        exact = np.linalg.solve(one - kernel, spent[:, :-1].sum(1))[0]
        assert functions(n, law).availability_laplace(s, mu=2) == approx(exact, rel=1e-11)
