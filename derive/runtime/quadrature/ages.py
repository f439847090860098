"""Integrals over all ages of clocks with any laws, each to its own relative accuracy.

The laws' quantiles, breaks and landmarks say where panels begin. The range ends once a clock is
sure to have fired. A tail that falls like a power of the age has no such end: it is
followed until it is a pure power, and the rest is added in closed form.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from derive.runtime.accuracy import check_tail, warn_inexact
from derive.runtime.process import Number
from derive.runtime.quadrature.bisection import bisected_integrals

OLDEST = 1e150  # its square is still a float


def adaptive_integrals(
    integrand: Callable[[Number], Any], laws: Sequence[Any], rates: Iterable[Number]
) -> Number:
    """The integrals over the ages at which none of the `laws` has fired, by output and point.

    `integrand` takes ages of the shape (nodes, points), where points may be 1, and gives a sequence
    of values that broadcast with them. `rates` are those of the exponentials in it.
    """

    def values(x: Number) -> Number:
        found = integrand(x)
        return found if isinstance(found, np.ndarray) else np.array(np.broadcast_arrays(*found))

    def allowed(sums: Number, size: Number) -> Number:
        # Waves that cancel leave their rounding behind, which no smaller panel would mend.
        return 2e-11 * abs(sums.sum(0)) + 1e-13 * size + 1e-280

    knots = age_knots(laws, rates)
    sums, excess = bisected_integrals(values, knots, allowed, budget=4000)
    if not ((np.linalg.norm(excess, axis=0) <= 50) | none_fires(laws)).all():
        warn_inexact("an integral over a clock's age does not settle")
    total = with_tail(np.where(none_fires(laws), np.nan, sums.sum(0)), values, knots[-1])
    # A complex step in the age of a jump moves the jump.
    for age in (age for law in laws for age in law.breaks if np.iscomplexobj(age)):
        sides = values(np.maximum(age.real * np.array([[1 - 1e-15], [1 + 1e-15]]), 1e-300)).real
        total = total + 1j * age.imag * (sides[:, 0] * (age.real > 0) - sides[:, 1])
    return total


def none_fires(laws: Sequence[Any]) -> Number:
    return np.all(np.broadcast_arrays(*(law.never for law in laws)), axis=0)


def age_knots(laws: Sequence[Any], rates: Iterable[Number]) -> Number:
    """Rising ages of the shape (knots, points), between which the clocks hold no surprise."""
    ages = [law.age_at(np.array([1e-12, 1e-3, 0.7, 6.0, 35.0, 700.0])[:, None]) for law in laws]
    breaks = [np.real(age) for law in laws for age in law.breaks]
    knots = [*(age for each in ages for age in each), *breaks]
    knots += [age for law in laws for age in law.landmarks]
    # The points share the knots of the rates, and so the values of a law that they share.
    given = np.concatenate([np.ravel(rate) for rate in rates])
    if given.any():
        knots += [1 / abs(given).max(), 1 / abs(given[given != 0]).min()]
    late = reduce(np.minimum, [each[-2] for each in ages])
    last: Number = reduce(np.minimum, [each[-1] for each in ages], OLDEST)
    # A power tail is left early, since its density underflows long before its survival does.
    slowest = np.where(given.real > 0, given.real, np.inf).min()
    far = 1e30 * reduce(np.maximum, [late, 1 / slowest, *breaks])
    if np.any(far < last):
        *_, pure = power_tail(lambda x: math.prod(law.survival(x) for law in laws), far)
        last = np.where(pure & (far < last), far, last)
    last = np.where(none_fires(laws), 1.0, np.maximum(last, 1e-300))
    ordered = np.sort(np.clip(np.broadcast_arrays(*knots), 1e-300, last), 0)
    first = np.where(ordered > 1e-300, ordered, ordered[-1]).min(axis=0)
    below = np.maximum(first * np.array([0, 1e-40, 1e-12, 1e-4])[:, None], 1e-300)
    return np.sort(np.concatenate([below, ordered]), axis=0)


def power_tail(function: Callable[[Number], Number], end: Number) -> tuple[Number, ...]:
    """x f(x) at `end`, the powers by which it falls over two stretches before, and if they agree.

    The value is taken just past `end`, so that it is 0 where a law stops there.
    """
    x = end * 1.001 * np.array([[1e-20], [1e-10], [1.0]])
    first, second, last = np.moveaxis(function(x) * x, -2, 0)
    earlier, power = np.log([first / second, second / last]) / math.log(1e10)
    return last, earlier, power, (abs(earlier - power) < 1e-6) & (abs(power.imag) < 1e-6)


def with_tail(total: Number, integrand: Callable[[Number], Number], end: Number) -> Number:
    """Integrals up to `end`, with what lies beyond. That is infinite if it falls as 1/x or less."""
    last, earlier, power, pure = power_tail(integrand, end)
    rest = np.where(pure, last * 1.001**power / power, 0.0)
    doubt = np.where(pure, rest * (1 - power / earlier), 10 * last)
    # A pure power is known to diverge. Of another tail that is a guess, and it gets a warning.
    known = pure & (np.maximum(earlier.real, power.real) < 1e-13)
    guessed = ~pure & (end >= OLDEST) & (power.real < 4e-4) & (abs(power.imag) < 1e-20)
    total = total + np.where(known, 0.0, rest)
    check_tail(np.where(known, 0.0, doubt), total)
    # The derivative in a complex step has a tail of its own, which may be heavier.
    check_tail(np.where(pure & ~known, doubt.imag, 0.0), 100 * (abs(total.imag) + abs(rest.imag)))
    return np.where((known | guessed) & ~np.isnan(total), np.copysign(np.inf, last.real), total)
