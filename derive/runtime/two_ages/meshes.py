"""Where a clock's law, and a value as a function of its age, need short panels.

A law has *knots*, between which its density is close to a polynomial. A value has a *mesh* of its
own, which starts from the law's quantiles and from the ages at which the value may have a kink.
"""

from __future__ import annotations

import heapq
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from derive.runtime.quadrature.rules import gauss_rule

# The quantiles that are used, as minus the logarithm of the survival function.
HAZARD_LEVELS = (0.17, 0.7, 1.8, 5.0, 11.0, 21.0, 36.0, 80.0, 200.0, 400.0, 690.0)


class ClockScales:
    """A numeric law, with the ages at which it changes."""

    def __init__(self, law: Any) -> None:
        self.law = law
        if law.atom is None and law.atoms is not None:
            raise ValueError("clocks that overlap cannot have a discrete distribution")
        self.atom = None if law.atom is None else float(law.atom)
        self.breaks = sorted({float(age) for age in law.breaks if 0 < age < np.inf})
        ages = np.ravel(law.age_at(np.array(HAZARD_LEVELS)[:, None]))
        self.typical, self.spread = ages[1], (ages[2] - ages[0]) / 2
        self.quantiles = np.minimum(ages, 1e30 * self.typical)
        ends = [age for age in self.breaks if age >= self.typical and self.curves(age)[0] <= 0]
        self.bounded = bool(ends)
        self.end = ends[0] if ends else self.quantiles[-1]

    def curves(self, ages: Any) -> list[np.ndarray]:
        """The survival function and the density, at ages of any shape."""
        column = np.reshape(ages, (-1, 1))
        found = np.broadcast_arrays(*self.law.curves(column))
        return [each.reshape(np.shape(ages)) for each in found]

    def hazard(self, ages: Any) -> np.ndarray:
        """The hazard rate, at ages of any shape. It is NaN where the law cannot tell it."""
        return self.law.hazard_at(np.reshape(ages, (-1, 1))).reshape(np.shape(ages))

    def held_hazard(self, ages: np.ndarray) -> np.ndarray:
        """`hazard`, with a late value that is known in place of NaN."""
        found = self.hazard(ages)
        if np.isfinite(found).all():
            return found
        known = self.hazard(self.quantiles)
        return np.where(np.isfinite(found), found, known[np.isfinite(known)][-1])

    def oldest(self) -> float:
        """The age to which a clock that ages on can be followed before its firings crowd."""
        ages = self.typical * 2.0 ** np.arange(0, 80, 0.25)
        sound = ages * self.hazard(ages) < 1e8
        return ages[np.logical_and.accumulate(sound)].max(initial=0)

    def knots(self, shortest: float, precision: float) -> np.ndarray:
        """Ages between which a short Gauss rule finds the law's mass.

        The chance to fire within the model's `shortest` time has this relative `precision`.
        """
        if self.atom is not None:
            return np.zeros(0)
        inner = self.quantiles[[1] if self.bounded else [0, 1, 2, 3, 4, 5, 6, 7, 8]]
        knots = within_ratio(
            np.unique(np.clip([0, *inner, *self.breaks, self.end], 0, self.end)), 4
        )
        floor = max(precision * (1 - self.curves(shortest)[0]), 1e-15)
        nodes, weights = gauss_rule(6)
        low, high = knots[:-1], knots[1:]
        found = [knots]
        while len(low) and len(found) < 50 and sum(map(len, found)) < 2000:
            ages = low[:, None] + np.outer(high - low, [0, *nodes, 1])
            survival, density = self.curves(ages)
            mass = survival[:, 0] - survival[:, -1]
            error = abs(density[:, 1:-1] @ weights * (high - low) - mass)
            rough = error > np.where(low > 0, 100 * precision * mass + 1e-12, floor)
            low, high = low[rough], high[rough]
            # A pole at the age 0 needs panels that shrink geometrically.
            graded = np.outer(high[low == 0], 4.0 ** -np.arange(1, 5)).ravel()
            found.append(np.append(graded, (low + high)[low > 0] / 2))
            low, high = np.sort(np.append(low, found[-1])), np.sort(np.append(high, found[-1]))
        return np.unique(np.concatenate(found))


def within_ratio(ages: np.ndarray, ratio: float) -> np.ndarray:
    """Rising ages, with more put in so that none but the first two are further apart than this."""
    more = [
        np.geomspace(low, high, 1 + int(np.ceil(np.log(high / low) / np.log(ratio))))[1:-1]
        for low, high in zip(ages[:-1], ages[1:], strict=True)
        if 0 < ratio * low < high
    ]
    return np.sort(np.concatenate([ages, *more]))


def kink_ages(
    clocks: Mapping[int, ClockScales], beside: Mapping[int, Collection[int]]
) -> dict[int, list[float]]:
    """For each clock, the ages at which a value may jump or have a kink, the sharpest first.

    A break at the age b makes one at b - d, if a clock beside it has a break at d: the two then
    fall together. Each step through a density, and not a fixed time, makes the kink smoother.
    """
    found: dict[int, list[float]] = {clock: [] for clock in clocks}
    soft = {clock: int(scales.atom is None) for clock, scales in clocks.items()}
    queue = [(soft[c], 0, c, age) for c, scales in clocks.items() for age in scales.breaks]
    heapq.heapify(queue)
    while queue:
        order, steps, clock, age = heapq.heappop(queue)
        known = found[clock]
        if order > 3 or len(known) >= (100 if order < 2 else 16):
            continue
        if any(abs(age - other) < 1e-13 * max(known) for other in known):
            continue
        known.append(age)
        for other in beside[clock]:
            for gap in (age - each for each in clocks[other].breaks):
                if abs(gap) > 1e-13 * max(known):
                    owner = clock if gap > 0 else other
                    heapq.heappush(queue, (order + soft[other], steps + 1, owner, abs(gap)))
    return found


def first_mesh(
    scales: ClockScales, kinks: list[float], short: float, ages_on: bool, horizon: float
) -> np.ndarray:
    """The ends of the panels for one clock's age. `short` is the least time of what runs beside it.

    A clock that fires and `ages_on` reaches ages at which its survival function is tiny.
    """
    ages = scales.quantiles
    if scales.bounded:
        end, inner = scales.end, []
    elif ages_on:
        end, inner = min(ages[-2], 1e12 * scales.typical), list(ages[:-2])
    else:
        end, inner = min(ages[-3], 4 * ages[6]), list(ages[[0, 1, 2, 3, 4, 6]])
    if horizon < end:
        end, inner = horizon, [*inner, horizon / 8, horizon / 3]
    mesh = within_ratio(np.unique(np.clip([0, *inner, *kinks, end], 0, end)), 8)
    # Just before a break, a value changes on the scale of the other times.
    layers = [
        age - gap
        for age in scales.breaks[:4]
        for gap in max(short, 1e-9 * age) * 3.0 ** np.arange(19)
        if age <= end and 1.5 * gap < age - mesh[np.searchsorted(mesh, age) - 1]
    ]
    return np.unique(np.append(mesh, layers))


def finer_mesh(mesh: np.ndarray, chosen: np.ndarray, kinks: Collection[float]) -> np.ndarray:
    """The mesh with the chosen panels split, more finely towards the age 0 and towards a kink."""
    more = []
    for low, high in zip(mesh[:-1][chosen], mesh[1:][chosen], strict=True):
        shares = [1 / 2] if low else [1 / 64, 1 / 16, 1 / 4, 1 / 2]
        shares += [7 / 8] * (high in kinks) + [1 / 8] * (low in kinks)
        more += [low + share * (high - low) for share in shares if high - low > 1e-8 * high]
    return np.unique(np.append(mesh, more))
