import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from derive.laws.deterministic import NumericDeterministic
from derive.laws.gamma import NumericGamma
from derive.laws.general import NumericDistribution, supplied_law
from derive.laws.hazard import NumericHazard
from derive.laws.lindley import NumericLindley
from derive.laws.lognormal import NumericLognormal
from derive.laws.rayleigh import NumericRayleigh
from derive.laws.uniform import NumericUniform
from derive.laws.weibull import NumericWeibull
from derive.runtime.laws.clock_law import fires
from derive.runtime.process import AccuracyWarning
from tests.runtime import transforms


def close(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=1e-280)


CLOSED = {
    "gamma": (NumericGamma, transforms.gamma, (2.5, 0.5)),
    "wide gamma": (NumericGamma, transforms.gamma, (0.02, 0.01)),
    "narrow gamma": (NumericGamma, transforms.gamma, (1e4, 3e3)),
    "deterministic": (NumericDeterministic, transforms.deterministic, (2.0,)),
    "uniform": (NumericUniform, transforms.uniform, (1.0, 3.0)),
    "lindley": (NumericLindley, transforms.lindley, (0.5,)),
    "rayleigh": (NumericRayleigh, transforms.rayleigh, (2.0,)),
}
NAMED = CLOSED | {
    "weibull 2": (lambda s: NumericWeibull(2, s * 2**0.5), transforms.rayleigh, (2.0,)),
    "weibull 1/2": (lambda s: NumericWeibull(0.5, s), transforms.weibull_half, (2.0,)),
    "hazard": (lambda s: NumericHazard(lambda x: x / s**2), transforms.rayleigh, (2.0,)),
    "singular hazard": (
        lambda s: NumericHazard(lambda x: 0.5 / np.sqrt(x * s)),
        transforms.weibull_half,
        (2.0,),
    ),
    "hazard with its integral": (
        lambda s: NumericHazard(lambda x: x / s**2, (), lambda x: (x / s) ** 2 / 2),
        transforms.rayleigh,
        (2.0,),
    ),
    "constant hazard": (
        lambda r: NumericHazard(lambda x: r),
        lambda s, r: transforms.gamma(s, 1, r),
        (0.5,),
    ),
}
ALL = NAMED | {
    "lognormal": (NumericLognormal, transforms.lognormal, (0.3, 1.0)),
    "narrow lognormal": (NumericLognormal, transforms.lognormal, (0.3, 0.02)),
    "poles at both ends": (
        lambda *p: NumericDistribution(stats.beta(*p)),
        transforms.beta,
        (0.5, 0.5),
    ),
    "kink": (lambda c: NumericDistribution(stats.triang(c)), transforms.triangular, (0.3,)),
    "heavy tail": (lambda c: NumericDistribution(stats.lomax(c)), transforms.lomax, (2.5,)),
    "shifted pole": (
        lambda k, loc: NumericDistribution(stats.gamma(k, loc=loc)),
        lambda r, k, loc: transforms.gamma(r, k, 1) * mp.exp(-r * loc),
        (0.5, 2.0),
    ),
}


def paths_over(r):
    return [(r,), (0, r), (0, 0, r), (0, 0), (r, r * (1 + 1e-9)), (0, r, 2 * r), (r, 1e-10 * r)]


@pytest.mark.parametrize("name", ALL)
def test_entries_match_high_precision_differences(name):
    make, transform, parameters = ALL[name]
    rates = np.array([1e-9, 0.7, 200] if "lognormal" in name else [1e-9, 0.01, 0.7, 9, 1e8])
    together = fires(make(*parameters), *paths_over(rates))
    for i, rate in enumerate(rates):
        expected = [
            float(transforms.difference(transform, parameters, p)) for p in paths_over(rate)
        ]
        assert [np.broadcast_to(value, rates.shape)[i] for value in together] == close(expected)
        if name in NAMED:
            assert list(fires(make(*parameters), *paths_over(float(rate)))) == close(expected)


@pytest.mark.parametrize("name", CLOSED)
def test_long_paths_whose_order_differs_between_points(name):
    make, transform, parameters = CLOSED[name]
    rng = np.random.default_rng(0)
    a, b, c = 10 ** rng.uniform(-3, 1, (3, 8))
    b[0], c[1] = a[0], 0
    path = (a, b, 0, a, c, b.copy(), 0.3)
    (found,) = fires(make(*parameters), path)
    points = np.array(np.broadcast_arrays(*path)).T
    assert found == close([float(transforms.difference(transform, parameters, p)) for p in points])


@pytest.mark.parametrize("name", NAMED)
def test_complex_rates(name):
    make, transform, parameters = NAMED[name]
    for s in [0.5 + 3j, 1e-6 + 1e-6j, 2 - 9j] + [-0.005 + 0.4j] * (name in CLOSED):
        paths = [(s,), (0, s), (0, s, s + 1e-7), (s + 1, s + 1)]
        expected = [complex(transforms.difference(transform, parameters, p)) for p in paths]
        assert list(fires(make(*parameters), *paths)) == close(expected)


@pytest.mark.parametrize("name", NAMED)
def test_complex_steps_in_rates_and_parameters(name):
    make, transform, parameters = NAMED[name]
    for rate in [1e-3, 0.8] + [1e6] * (name == "rayleigh"):
        values = (rate, *parameters)
        for i, value in enumerate(values):

            def moved(x, i=i, values=values):
                return (*values[:i], x, *values[i + 1 :])

            def exact(x, moved=moved):
                r, *rest = moved(x)
                return transforms.difference(transform, rest, (0, r, r))

            r, *rest = moved(value + 1e-100j)
            found = fires(make(*rest), (0, r, r))[0].imag * 1e100
            assert found == close(float(transforms.slope(exact, value)), 1e-8)


def test_weibull_of_any_shape_with_arrays_of_parameters():
    shapes, scales = np.array([1.7, 4.0, 40.0]), np.array([1.0, 3.0, 0.2])
    chance, time = fires(NumericWeibull(shapes + 1e-100j, scales), (0.4,), (0, 0.4))
    for i, (k, scale) in enumerate(zip(shapes, scales, strict=True)):
        exact = transforms.weibull(mp.mpf(0.4), k, scale)
        assert (chance[i].real, time[i].real) == close((float(exact), float(1 - exact) / 0.4))
        slope = transforms.slope(lambda x, scale=scale: transforms.weibull(0.4, x, scale), k)
        assert chance[i].imag * 1e100 == close(float(slope), 1e-8)


@pytest.mark.parametrize(
    ("law", "frozen"),
    [
        (NumericGamma(2.5, 0.5), stats.gamma(2.5, scale=2)),
        (NumericWeibull(0.7, 3), stats.weibull_min(0.7, scale=3)),
        (NumericUniform(1, 3), stats.uniform(1, 2)),
        (NumericLognormal(0.3, 0.8), stats.lognorm(0.8, scale=np.exp(0.3))),
        (NumericRayleigh(2), stats.rayleigh(scale=2)),
        (NumericHazard(lambda x: 3 / (1 + x)), stats.lomax(3)),
    ],
)
def test_curves_and_typical_ages(law, frozen):
    x = np.array([1e-6, 0.5, 2.0, 11.0])
    assert law.survival(x) == close(frozen.sf(x))
    assert law.density(x) == close(frozen.pdf(x))
    assert law.survival(0.0) == close(1)
    assert law.age_at(0.7) == close(frozen.isf(np.exp(-0.7)), 1e-4)


def test_gamma_survival_has_a_derivative_by_its_shape():
    for x in (0.01, 2.0, 60.0):
        exact = transforms.slope(lambda k, x=x: mp.gammainc(k, x, regularized=True), 2.5)
        assert NumericGamma(2.5 + 1e-100j, 1).survival(x).imag * 1e100 == close(float(exact))


def test_hazard_closed_over_an_array():
    a = np.array([0.1, 2.0, 5e4])
    (mean,) = fires(NumericHazard(lambda x: 2 * a * x), (0, 0))
    assert mean == close(np.sqrt(np.pi / a) / 2)


def test_a_twin_takes_over_during_a_fixed_repair():
    rate = 1e-9
    idle, down = fires(NumericDeterministic(1.0), (rate,), (0, 0, rate))
    assert rate * down / (1 + idle / rate) == close(4.99999999833e-19, 1e-11)


@pytest.mark.parametrize(
    "frozen", [stats.norm(5, 1), stats.skellam(3, 1), stats.gamma, 2.0, stats.gamma([1, 2])]
)
def test_what_is_no_law_of_a_time_is_refused(frozen):
    with pytest.raises(ValueError, match="such as scipy.stats"):
        supplied_law(frozen)


def test_negative_hazard_is_refused():
    with pytest.raises(ValueError, match="negative"):
        fires(NumericHazard(lambda x: 1 - x), (0, 1.0))


@pytest.mark.parametrize(
    ("law", "path"),
    [
        (NumericHazard(lambda x: np.exp(-x)), (0, 0)),
        (NumericHazard(lambda x: 1 / (3 + x) * (1 + 2 / np.log(3 + x))), (0, 0)),
        (NumericLognormal(0, 3), (1e4j,)),
        (NumericWeibull(1, 1), (-0.9,)),
        (NumericDistribution(stats.expon()), (-0.999,)),
    ],
)
def test_what_cannot_be_integrated_gives_a_warning(law, path):
    with pytest.warns(AccuracyWarning):
        fires(law, path)


@pytest.mark.parametrize(
    "law", [NumericGamma(2, 0.0), NumericWeibull(2, np.inf), NumericHazard(lambda x: 0 * np.exp(x))]
)
def test_a_clock_that_never_fires_is_signalled(law):
    with np.errstate(invalid="raise"), pytest.raises(FloatingPointError):
        fires(law, (0, 0))
