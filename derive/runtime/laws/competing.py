"""Several clocks that start together, of which the first to fire decides: competing risks.

A clock wins with the integral of its density times the survival functions of all the others.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from derive.runtime.accuracy import warn_inexact
from derive.runtime.laws.clock_law import ClockLaw, unless_never
from derive.runtime.process import Number
from derive.runtime.quadrature.ages import adaptive_integrals, none_fires
from derive.runtime.quadrature.trapezoid import trapezoid_integrals


def race(laws: Sequence[ClockLaw], rate: Number) -> tuple[tuple[Number, ...], Number]:
    """The chance that each clock fires first, and the mean stay, beside an exponential rate."""

    def integrand(x: Number) -> list[Number]:
        survivals, densities = zip(*(law.curves(x) for law in laws), strict=True)
        decay = np.exp(-rate * x)
        return [
            math.prod(survivals[:c] + survivals[c + 1 :], start=decay * density)
            for c, density in enumerate(densities)
        ] + [math.prod(survivals, start=decay)]

    with np.errstate(all="ignore"):
        if all(law.analytic for law in laws) and not np.any([np.any(law.never) for law in laws]):
            *wins, time = trapezoid_integrals(integrand, *race_span(laws, rate))
        else:
            *wins, time = adaptive_integrals(integrand, laws, [rate])
        for c, law in enumerate(laws):
            if law.atoms is None:
                continue
            (ages, chances), others = law.atoms, [*laws[:c], *laws[c + 1 :]]
            before, after = ages.real * (1 - 5e-16) - 1e-300, ages.real * (1 + 5e-16)
            just_before = math.prod(other.survival(before) for other in others)
            for rival in (other for other in others if other.atoms is not None):
                if np.any((rival.survival(before) != rival.survival(after)) & (just_before != 0)):
                    raise ValueError(
                        "two deterministic clocks would fire at once: give them different times"
                    )
            alive = math.prod(other.survival(ages) for other in others)
            wins[c] = (chances * np.exp(-rate * ages) * alive).sum(0) + np.zeros(time.shape)
        if (abs(sum(wins) + rate * time - 1) > 1e-9).any():
            warn_inexact("the chances of competing clocks do not sum to 1")
        flat = time.size == 1 and not any(map(np.ndim, [rate, *(law.age_at(1.0) for law in laws)]))
    values = unless_never(none_fires(laws), [each[0] if flat else each for each in (*wins, time)])
    return values[:-1], values[-1]


def race_span(laws: Sequence[ClockLaw], rate: Number) -> tuple[Number, Number, Number]:
    """The `low`, `high` and `tail` of `trapezoid_integrals` that cover all the racing clocks."""
    low, high, tail = -np.log(np.abs(rate)) - 1, np.log(np.divide(700, np.abs(np.real(rate)))), 30.0
    for law in laws:
        first, early, last = np.log(law.age_at(np.array([[1e-13], [0.3], [700.0]])) + 1e-280)
        low, high = np.minimum(low, early), np.minimum(high, last)
        tail = np.maximum(tail, early - first)
    return low, high, tail
