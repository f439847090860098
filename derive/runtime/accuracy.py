"""Small tools that keep digits, and the warning for when they are lost all the same."""

from __future__ import annotations

import warnings

import numpy as np

from derive.runtime.process import AccuracyWarning, Number


def warn_inexact(reason: str) -> None:
    warnings.warn(f"the result may be inexact: {reason}", AccuracyWarning, stacklevel=2)


def log_one_plus(z: Number) -> Number:
    """log(1 + z). NumPy's log1p loses the digits of a small complex z."""
    if not np.iscomplexobj(z):
        return np.log1p(z)
    x, y = z.real, z.imag
    size = np.where(abs(z) < 0.5, np.log1p(x * (2 + x) + y * y) / 2, np.log(abs(1 + z)))
    return size + 1j * np.arctan2(y, 1 + x)


def logistic(z: Number) -> Number:
    """1/(1 + exp(-z)). An overflow would turn a complex z into NaN."""
    rising = np.real(z) < 0
    small = np.exp(np.where(rising, z, -z))
    return (np.where(rising, small, 1) / (1 + small))[()]


def log_logistic(z: Number) -> Number:
    rising = np.real(z) < 0
    return (np.where(rising, z, 0) - log_one_plus(np.exp(np.where(rising, z, -z))))[()]


def with_step(value: Number, z: Number, slope: Number) -> Number:
    """f(z) from f and f' at the real part of z, whose imaginary part is a complex step."""
    if not np.iscomplexobj(z):
        return value
    return value + 1j * np.where(np.isfinite(slope), z.imag * slope, 0.0)


def mills_ratio(z: Number) -> Number:
    """The survival function of the normal law over its density, though both may underflow."""
    from scipy.special import erfcx

    ratio = np.sqrt(np.pi / 2) * erfcx(np.real(z) / np.sqrt(2))
    return with_step(ratio, z, np.real(z) * ratio - 1)


def above_zero(x: Number) -> Number:
    """An age, with 0 moved to just above it so that it has a logarithm."""
    return np.where(np.real(x) > 1e-300, x, 1e-300)


def check_tail(beyond: Number, total: Number) -> None:
    """Warn if what may lie beyond the range of an integral is not small beside it."""
    if (~(abs(beyond) <= 1e-10 * abs(total) + 1e-270) & ~np.isnan(total)).any():
        warn_inexact("a clock may never fire, its tail is too heavy, or s lies too far left of 0")


def weighed(visits: Number, amount: Number) -> Number:
    """Their product. A state that is never visited adds nothing, even if its stay is infinite."""
    endless = np.isinf(visits) | np.isinf(amount)
    return np.where((visits == 0) | (amount == 0), 0.0, np.where(endless, np.inf, visits * amount))
