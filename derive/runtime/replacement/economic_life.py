"""The age at which the average cost of equipment is least, in continuous time.

The average cost falls while the marginal cost is below it. A scan over all scales of age finds
where the marginal cost overtakes it, and Newton's method refines each such age.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from derive.runtime.gradient import complex_step
from derive.runtime.process import Number
from derive.runtime.quadrature.landmarks import pooled_ages
from derive.runtime.replacement.costs import ContinuousCosts
from derive.runtime.replacement.discounting import cumulative_integrals, present_value


def economic_life(
    costs_of: Callable[..., ContinuousCosts],
    arguments: Sequence[Number],
) -> Number:
    """The optimal age for each point of the arguments. It may be 0 or infinite."""
    costs = costs_of(*arguments)
    arguments = np.broadcast_arrays(*map(np.atleast_1d, arguments))
    ages = np.full(arguments[0].shape if arguments else 1, np.nan)
    if costs.stationary is not None:
        ages[:] = np.where(
            (costs.stationary > 0) & (costs.stationary < np.inf), costs.stationary, 1
        )
        excess, size = marginal_excess(costs, ages[None], costs.spent(ages[None]))
        ages[~((costs.first_loss() > 0) & (np.abs(excess) < 1e-13 * size)[0])] = np.nan
        ages[ages != costs.stationary] = np.nan
    pending = np.flatnonzero(np.isnan(ages))
    for start in range(0, pending.size, 32):  # a scan takes a thousand times the memory of a point
        part = pending[start : start + 32]
        ages[part] = searched_life(costs_of(*(x[part] for x in arguments)), part.size)
    return ages


def economic_life_slopes(
    costs_of: Callable[..., ContinuousCosts], arguments: Sequence[Number], wanted: Iterable[int]
) -> list[Number]:
    """The derivatives of the optimal age, which keeps the marginal cost equal to the average."""
    wanted, costs = list(wanted), costs_of(*arguments)
    best = economic_life(costs_of, arguments)
    inside = (best > 0) & (best < np.inf)
    ages = np.where(inside, best, 1.0)[None]
    rise = marginal_rise(costs, ages)

    def moved(*stepped: Number) -> Number:
        changed = costs_of(*stepped)
        excess = changed.marginal(ages) - changed.averages(ages, changed.spent(ages))
        return (ages - 1j * np.where(inside, np.imag(excess) / rise, 0))[0]

    slopes = complex_step(moved, arguments, wanted)
    excess, size = marginal_excess(costs, ages, costs.spent(ages))
    corner = inside & ~(np.abs(excess) < 1e-9 * size)[0]
    for k, position in enumerate(wanted if corner.any() else ()):  # the optimum moves with a kink
        step, shifted = 1e-6 * np.abs(arguments[position]) + 1e-12, list(arguments)
        shifted[position] = shifted[position] + step
        slopes[k] = np.where(corner, (economic_life(costs_of, shifted) - best) / step, slopes[k])
    return slopes


def marginal_excess(
    costs: ContinuousCosts,
    ages: Number,
    spent: Number,
) -> tuple[Number, Number]:
    """Marginal less average cost, which has the sign of the average's slope; and its scale."""
    marginal, annuity = costs.marginal(ages), present_value(ages, costs.force)
    resale = costs.resale(ages) * np.exp(-costs.force * ages)
    size = np.abs(marginal) + (np.abs(costs.price) + np.abs(resale) + np.abs(spent)) / annuity
    return marginal - (costs.price - resale + spent) / annuity, size


def marginal_rise(costs: ContinuousCosts, ages: Number) -> Number:
    """The slope of the marginal cost by the age."""
    return np.imag(costs.marginal(ages * (1 + 1e-30j))) / (1e-30 * ages)


def searched_life(costs: ContinuousCosts, count: int) -> Number:
    """The best of 0, infinity and every age at which the average cost turns upwards."""
    powers = [np.arange(-9, -1, 1 / 8), np.arange(-1, 3, 1 / 128), np.arange(3, 6, 1 / 32)]
    ages = 10.0 ** np.concatenate([*powers, np.arange(6, 15, 1 / 8)])
    ages = np.union1d(ages, pooled_ages(costs.landmarks, 8))[:, None]
    spent = costs.spent(ages) + np.zeros((len(ages), count))
    excess, size = marginal_excess(costs, ages, spent)
    signs = np.where(np.abs(excess) > 1e-13 * size, np.sign(excess), 0)
    # Costs that cease to exist, as sqrt(10 - t) does, end the range. An overflow does not.
    ended = np.isnan(excess) & np.isfinite(costs.marginal(ages + 0j) + costs.resale(ages + 0j))
    ended &= np.isfinite(present_value(ages, costs.force)) & ~np.isinf(spent)
    ended &= np.isnan(spent) | np.isnan(costs.marginal(ages) + costs.resale(ages))
    signs = np.where(np.maximum.accumulate(ended, axis=0), 1, signs)
    if np.isinf(spent[0]).any():
        raise ValueError("the running cost must have a finite integral from the age 0")
    loss = np.broadcast_to(costs.first_loss(), (1, count))
    signs = np.concatenate([-np.sign(loss), signs])
    ages, spent = np.concatenate([[[1e-200]], ages]), np.concatenate([0 * signs[:1], spent])
    if np.any(ended[0] | np.isnan(loss)):
        raise ValueError("the costs must be defined from the age 0 on, at these parameters")

    # Where rounding hides the sign, the last clear one holds.
    clear = np.maximum.accumulate(np.where(signs != 0, np.arange(len(ages))[:, None], 0), axis=0)
    held = np.take_along_axis(signs, clear, 0)
    turns = (held[:-1] < 0) & (held[1:] > 0)
    columns = np.arange(count)
    best, least = np.zeros(count), costs.average(np.zeros(count))
    while turns.any():
        row, there = turns.argmax(axis=0), turns.any(axis=0)
        turns[row, columns] = False
        low = clear[row, columns]
        high = np.where(there, ages[row + 1, 0], ages[low, 0])
        age, cost = turning_age(costs, ages[low, 0], high, spent[low, columns])
        better = there & (cost < least) & ~np.isclose(cost, least, 1e-13, 0)
        best, least = np.where(better, age, best), np.where(better, cost, least)
    if np.any(held[-1] < 0):
        never = (held[-1] < 0) & ((costs.limit() < least) | (least == np.inf))
        best = np.where(never, np.inf, best)
    return best


def turning_age(
    costs: ContinuousCosts, low: Number, high: Number, spent_at_low: Number
) -> tuple[Number, Number]:
    """Where the marginal cost overtakes the average, and its value: Newton, in a bracket."""
    start = low

    def spent(age: Number) -> Number:
        if costs.accumulated is not None:
            return costs.accumulated(age[None])
        ends = np.array([start, age])
        return spent_at_low + cumulative_integrals(costs.discounted, ends, costs.landmarks)

    age = np.sqrt(low * high)
    for _ in range(100):
        excess, size = (row[0] for row in marginal_excess(costs, age[None], spent(age)))
        low, high = np.where(excess < 0, age, low), np.where(excess < 0, high, age)
        newton = age - excess / marginal_rise(costs, age)
        found = (np.abs(excess) <= 4e-16 * size) | (np.abs(newton - age) <= 4e-16 * age)
        found &= np.isfinite(excess)
        if np.all(found | (high - low <= 8e-16 * high)):
            break
        usable = (newton > low) & (newton < high)
        age = np.where(found, age, np.where(usable, newton, np.sqrt(low * high)))
    age = np.where(found, age, low)
    return age, costs.averages(age[None], spent(age))[0]
