import math

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from derive.laws.deterministic import NumericDeterministic
from derive.laws.gamma import NumericGamma
from derive.laws.general import NumericDistribution
from derive.laws.hazard import NumericHazard
from derive.laws.lindley import NumericLindley
from derive.laws.lognormal import NumericLognormal
from derive.laws.uniform import NumericUniform
from derive.laws.weibull import NumericWeibull
from derive.runtime.laws.competing import race


def close(value):
    return pytest.approx(value, rel=1e-9, abs=0)


@pytest.mark.parametrize("rate", [0, 1e-9, 3.0, 1e9, 0.2 + 4j])
@pytest.mark.parametrize(
    "make",
    [
        lambda r: NumericGamma(1, r),
        lambda r: NumericHazard(lambda x: r),
        lambda r: NumericWeibull(1, 1 / r),
    ],
)
def test_exponential_clocks_win_in_proportion_to_their_rates(make, rate):
    rates = [2.0, 1e-10, np.array([0.5, 700.0])]
    wins, time = race([make(r) for r in rates], rate)
    total = sum(rates) + rate
    assert time == close(1 / total)
    for win, r in zip(wins, rates, strict=True):
        assert win == close(r / total)


@pytest.mark.parametrize("shape", [0.3, 2.0, 25.0])
def test_a_tiny_chance_keeps_its_digits(shape):
    (_, rare), time = race([NumericWeibull(shape, 1.0), NumericWeibull(shape, 1e4)], 0)
    total = 1 + 1e-4**shape
    assert rare == close(1e-4**shape / total)
    assert time == close(math.gamma(1 + 1 / shape) * total ** (-1 / shape))


def test_unlike_laws_against_mpmath():
    wins, time = race([NumericWeibull(3, 2), NumericLognormal(1, 0.5), NumericLindley(0.5)], 0.1)

    def others(x):
        return mp.exp(-0.6 * x - (x / 2) ** 3) * (1 + x / 3)

    def z(x):
        return (mp.log(x) - 1) * 2

    ages = [0, 1, 2, 4, 12]
    assert wins[1] == close(float(mp.quad(lambda x: others(x) * mp.npdf(z(x)) * 2 / x, ages)))
    assert time == close(float(mp.quad(lambda x: others(x) * mp.ncdf(-z(x)), ages)))


@pytest.mark.parametrize(
    "life", [NumericWeibull(2, 1.0), NumericDistribution(stats.weibull_min(2))]
)
def test_age_replacement_and_its_derivative_by_the_age(life):
    age = np.array([1e-7, 0.5, 5.0])
    (failure, planned), time = race([life, NumericDeterministic(age + 1e-100j)], 0)
    alive = np.exp(-(age**2))
    assert failure.real == close(-np.expm1(-(age**2)))
    assert planned.real == close(alive)
    assert time.real == close([math.erf(x) * math.pi**0.5 / 2 for x in age])
    assert failure.imag * 1e100 == close(2 * age * alive)
    assert planned.imag * 1e100 == close(-2 * age * alive)
    assert time.imag * 1e100 == close(alive)


@pytest.mark.parametrize(("low", "high"), [(1 + 1e-100j, 3), (1, 3 + 1e-100j), (1e-100j, 3)])
def test_the_ends_of_a_uniform_law_move(low, high):
    (first, _), _ = race([NumericUniform(low, high), NumericUniform(0, 10)], 0)
    assert first.real == close(1 - (low + high).real / 20)
    assert first.imag * 1e100 == close(-1 / 20)


def test_fixed_times_may_tie_only_where_neither_is_first():
    with pytest.raises(ValueError, match="at once"):
        race([NumericDeterministic(2.0), NumericDeterministic(np.array([1.0, 2.0]))], 0.1)
    assert race([NumericDeterministic(2), NumericDeterministic(2), NumericDeterministic(1)], 0) == (
        (0, 0, 1),
        close(1),
    )
    assert race([NumericDeterministic(0.0), NumericWeibull(2, 1)], 1.0) == (
        pytest.approx((1, 0)),
        pytest.approx(0),
    )
