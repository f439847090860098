import numpy as np
import pytest
from pytest import approx

from derive.runtime.quadrature.bisection import bisected_integrals
from derive.runtime.replacement.discounting import cumulative_integrals


def test_bisection_finds_a_jump_and_a_kink_in_each_column():
    at = np.array([1.7, 2.9])
    sums, excess = bisected_integrals(
        lambda x: np.array([x > at, abs(x - at)]),
        np.array([[1.0], [3.0], [4.0]]),
        lambda sums, _: 1e-13 * sums,
        budget=1000,
    )
    assert sums[0] == approx(np.array([3 - at, ((at - 1) ** 2 + (3 - at) ** 2) / 2]), rel=1e-11)
    assert sums[1] == approx(np.array([[1, 1], 3.5 - at]), rel=1e-14)
    assert excess.max() < 10


@pytest.mark.parametrize("power", [1, 2])
def test_a_running_cost_has_no_integral_past_a_pole(power):
    poles, knots = np.linspace(3, 9, 25), np.array([[1.0], [2.0], [10.5], [11.0]])
    with np.errstate(all="ignore"):
        before, *after = cumulative_integrals(lambda x: (poles - x) ** -power, knots)
    exact = np.log((poles - 1) / (poles - 2)) if power == 1 else 1 / (poles - 2) / (poles - 1)
    assert before == approx(exact, rel=1e-13) and np.isnan(after).all()
