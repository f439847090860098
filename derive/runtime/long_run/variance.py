"""The variance of the time T to failure in a model with clocks, in numbers.

Where the life is nearly fixed, E[T^2] - E[T]^2 cancels. The variance is then a sum of squares.
Give each state the mean time at which it is entered. A passage from one state to the next departs
from the difference of their times by some amount, and the squares of these add up to the variance.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from derive.runtime.accuracy import warn_inexact, weighed
from derive.runtime.laws.clock_law import ClockLaw, fired_and_spent
from derive.runtime.long_run.clocked import ClockGraph, Period, clock_kernel, merged_where
from derive.runtime.long_run.life import Life
from derive.runtime.long_run.table import KernelRow
from derive.runtime.process import AFTER_END, Number, Process


def sound_difference(a: Number, b: Number) -> Number:
    """a - b in a formula, which gives way to the table solver where that would cancel."""
    if not np.all(np.real(a - b) > 0.03 * np.real(a)):
        raise FloatingPointError("the difference cancels")
    return a - b


def last_difference(a: Number, b: Number) -> Number:
    """a - b where clocks overlap. Their table solver has fewer digits, so it is of no help."""
    endless = np.isinf(a)  # a mean square that is infinite makes the variance so
    a, b = np.where(endless, 1.0, a), np.where(endless, 0.0, b)
    if not np.all(np.real(a - b) > 1e-7 * np.real(a)):
        warn_inexact("the time is so nearly fixed that its variance is lost beside its square")
    return np.where(endless, np.inf, np.where(np.real(a - b) < 1e-14 * np.real(a), 0.0, a - b))


def clock_variance(process: Process) -> list[Number]:
    graph = ClockGraph(process, 0, until_failure=True)
    kernel = clock_kernel(process, [], until_failure=True)
    aged = {}
    for i, row in weighted_rows(graph, graph.regenerations(), 0.0, 1):
        # These add up to the period's mean, which the kernel has more exactly than a quadrature.
        scale = np.nan_to_num(sum(kernel.rows[i].stays.values()) / sum(row.moves.values()))
        moves = {j: scale * time for j, time in row.moves.items()}
        idle = graph.idle(i)
        aged[i] = merged_where(idle, {i: 1.0}, moves), np.where(idle, 0, sum(row.stays.values()))
    life = Life(kernel, aged)
    variance = life.square - life.mean**2
    cancels = ~life.endless & (np.real(variance) < 0.01 * np.real(life.square))
    if np.any(cancels):
        variance = np.where(cancels, sum_of_squares(graph, life, cancels), variance)
        for law in (law for law in process.laws if law.atom is None):
            if np.any(cancels & (law.age_at(6.0) < (1 + 8e-7) * law.age_at(1e-3))):
                warn_inexact("a law is too narrow for floats to show its variance in full")
    return [life.or_infinite(variance)]


def sum_of_squares(graph: ClockGraph, life: Life, wanted: Number) -> Number:
    """The variance with no subtraction of large numbers, at the `wanted` points."""
    rows, when = life.kernel.rows, {AFTER_END: np.where(wanted, life.mean, 0.0)}
    waits = {}  # the mean stay in a state with no clock, whose mean time is that of leaving it
    for i, visits in life.visits.items():
        if np.any(reached := wanted & (visits != 0)):
            leaving = sum(rate for j, rate in rows[i].moves.items() if j != i)
            waits[i] = np.where(reached & graph.idle(i), np.divide(1, leaving), 0.0)
            when[i] = np.where(reached, life.times[i] / visits, 0.0) - waits[i]
    total = when[graph.process.initial] ** 2
    for i, wait in waits.items():
        for j in when.keys() & rows[i].moves.keys():
            gap = when[j] - when[i]
            square = rows[i].moves[j] * (wait**2 + (wait - gap) ** 2) * (j != i)
            if not np.all(idle := graph.idle(i)):
                ((_, row),) = weighted_rows(graph, [i], gap, 2)
                square = np.where(idle, square, row.moves.get(j, 0.0))
            total = total + weighed(life.visits[i], square)
    return total


def weighted_rows(
    graph: ClockGraph, starts: Iterable[int], centre: Number, power: int
) -> Iterator[tuple[int, KernelRow]]:
    """Rows of the kernel, with each age x of a period weighted by (x - centre)^power."""

    def weighted(clock: int, rivals: Iterable[int] = ()) -> WeightedLaw:
        laws = graph.process.laws
        return WeightedLaw(laws[clock], [laws[c] for c in rivals if c != clock], centre, power)

    chained: dict[int, list[int]] = {}
    for start in starts:
        clocks, rate = list(graph.branches[start]), graph.leaving[start]
        if graph.kept[start]:
            chained.setdefault(clocks[0], []).append(start)
            continue
        fired = {}
        for clock in clocks:
            law = weighted(clock, clocks)
            found = fired_and_spent(
                law, lambda x: np.ones_like(x)[None], rate, 0 * rate + np.zeros(1)
            )
            chance, time = found[:, 0]
            fired[start, clock] = chance
        yield start, graph.row(Period({start: time}, fired))
    for clock, among in chained.items():
        law = weighted(clock)
        for chain in graph.chains(among):
            for start, period in graph.by_matrix(law, clock, *chain):
                yield start, graph.row(period)


@dataclass(frozen=True)
class WeightedLaw(ClockLaw):
    """A law's curves, times (age - centre)^power and the chance that no rival has fired."""

    law: ClockLaw
    rivals: Sequence[ClockLaw]
    centre: Number
    power: int

    @property
    def breaks(self) -> tuple[Number, ...]:
        return tuple(age for law in (self.law, *self.rivals) for age in law.breaks)

    @property
    def landmarks(self) -> tuple[Number, ...]:
        return tuple(age for law in (self.law, *self.rivals) for age in law.landmarks)

    @property
    def atoms(self) -> tuple[Number, Number] | None:
        found = self.law.atoms
        return found and (found[0], found[1] * self.factor(found[0]))

    @property
    def never(self) -> Number:
        return math.prod(law.never for law in (self.law, *self.rivals)) != 0

    def at_points(self, points: slice, size: int) -> ClockLaw:
        centre = np.broadcast_to(self.centre, size)[points]
        return WeightedLaw(self.law.at_points(points, size), [], centre, self.power)

    def factor(self, x: Number) -> Number:
        return math.prod(
            (law.survival(x) for law in self.rivals), start=(x - self.centre) ** self.power
        )

    def curves(self, x: Number) -> tuple[Number, Number]:
        factor, (survival, density) = self.factor(x), self.law.curves(x)
        return factor * survival, factor * density

    def age_at(self, level: Number) -> Number:
        # The weight lifts the tail, which must therefore be followed further.
        ages = [law.age_at(np.minimum(2 * level, 700.0)) for law in (self.law, *self.rivals)]
        return np.min(np.broadcast_arrays(*ages, np.real(self.centre) + np.inf), axis=0)
