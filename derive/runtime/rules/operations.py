"""The operations of rules, on many states at once. A condition is 1 or 0, as a float."""

from __future__ import annotations

from functools import reduce

import numpy as np

from derive.runtime.process import Number


def equal(a: Number, b: Number) -> Number:
    return 1.0 * (a == b)


def unequal(a: Number, b: Number) -> Number:
    return 1.0 * (a != b)


def less(a: Number, b: Number) -> Number:
    return 1.0 * (a < b)


def at_most(a: Number, b: Number) -> Number:
    return 1.0 * (a <= b)


def all_of(*tests: Number) -> Number:
    return 1.0 * reduce(np.logical_and, tests)


def any_of(*tests: Number) -> Number:
    return 1.0 * reduce(np.logical_or, tests)


def either(test: Number, a: Number, b: Number) -> Number:
    return np.where(test, 1.0 * a, b)


def least(*numbers: Number) -> Number:
    return reduce(np.minimum, numbers)


def most(*numbers: Number) -> Number:
    return reduce(np.maximum, numbers)


def gap(a: Number, b: Number) -> Number:
    """a - b, where 0.3 - 3*0.1 is 0, as it is in the numbers as typed."""
    return np.where(abs(a - b) < 1e-14 * abs(a), 0.0, a - b)


def rounded_down(x: Number) -> Number:
    return np.round(x) - (gap(x, np.round(x)) < 0)
