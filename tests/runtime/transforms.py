"""Laplace transforms in mpmath, and their divided differences at a precision that hides no loss."""

import mpmath as mp


def gamma(r, shape, rate):
    return (rate / (rate + r)) ** shape


def deterministic(r, time):
    return mp.exp(-r * time)


def uniform(r, low, high):
    return (mp.exp(-r * low) - mp.exp(-r * high)) / (r * (high - low))


def lindley(r, theta):
    return theta**2 * (r + theta + 1) / ((1 + theta) * (r + theta) ** 2)


def rayleigh(r, sigma):
    z = r * sigma
    return 1 - z * mp.sqrt(mp.pi / 2) * mp.exp(z * z / 2) * mp.erfc(z / mp.sqrt(2))


def weibull_half(r, scale):
    """The Weibull law of shape 1/2, whose density is unbounded and whose tail is long."""
    z = 1 / (2 * mp.sqrt(r * scale))
    return mp.sqrt(mp.pi) * z * mp.exp(z * z) * mp.erfc(z)


def weibull(r, shape, scale):
    """The sum of the moments' series, for a shape above 1 and a moderate r."""
    terms = ((-r * scale) ** n * mp.gamma(1 + n / shape) / mp.factorial(n) for n in range(120))
    return mp.fsum(terms)


def lognormal(r, mu, sigma):
    """A mixture of 200 fixed times, by the trapezoidal rule."""
    places = [mp.mpf(n) / 7 for n in range(-125, 75)]
    return mp.fsum(mp.exp(-z * z / 2 - r * mp.exp(mu + sigma * z)) for z in places) / (
        7 * mp.sqrt(2 * mp.pi)
    )


def beta(r, a, b):
    return mp.hyp1f1(a, a + b, -r)


def triangular(r, peak):
    """On (0, 1)."""
    return 2 * (1 - peak - mp.exp(-r * peak) + peak * mp.exp(-r)) / (peak * (1 - peak) * r * r)


def lomax(r, shape):
    return shape * mp.exp(r) * mp.expint(shape + 1, r)


def difference(transform, parameters, path):
    """(-1)^n g*[path], with equal rates moved a little apart."""
    with mp.workdps(30 + 28 * len(path)):
        values = [mp.mpmathify(value) for value in parameters]
        rates = [mp.mpmathify(r) + (i + 1) * mp.mpf(10) ** -25 for i, r in enumerate(path)]
        return mp.fsum(
            transform(r, *values) / mp.fprod(other - r for other in rates if other is not r)
            for r in rates
        )


def slope(function, x):
    """A central difference, to some 30 digits."""
    with mp.workdps(60):
        step = mp.mpf(x) / 10**18
        return (function(x + step) - function(x - step)) / (2 * step)
