"""Values in time by small steps, with Richardson's extrapolation to steps of length 0.

Every event is put off to the end of the step in which it falls, so the probability of each state
and each pair of ages can be carried forward. The lattice holds every time at which a curve can
jump or have a kink. The error is then a power series in the step, and ever finer lattices remove
its terms one by one.

The lattice repeats with a period that divides all fixed times. Within the period it has a few
*stretches* between kinks, each of which is cut into equal steps.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from derive.runtime.quadrature.rules import gauss_rule
from derive.runtime.two_ages.diagram import EntryGraph
from derive.runtime.two_ages.masses import AgeMasses
from derive.runtime.two_ages.meshes import ClockScales
from derive.runtime.two_ages.query import CurveQuery

LATTICE_WORK = 2e9  # array cells that the finest lattice may pass over
LATTICE_LEVELS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 40, 48, 64)  # steps in a part


def common_unit(ages: Sequence[float]) -> float:
    """The longest time of which these are all whole multiples, or 0 if that is very short."""
    ratios = [Fraction(age / ages[0]).limit_denominator(5000) for age in ages]
    if any(abs(x * ages[0] - age) > 1e-12 * age for x, age in zip(ratios, ages, strict=True)):
        return 0.0
    parts = math.lcm(*(x.denominator for x in ratios))
    return ages[0] * math.gcd(*(int(x * parts) for x in ratios)) / parts


def lattice_stretches(graph: EntryGraph, end: float) -> Iterator[np.ndarray]:
    """The ends of the stretches in one period: first for an even lattice, which is exact."""
    clocks = graph.clocks.values()
    breaks = [age for scales in clocks for age in scales.breaks if age <= end * (1 + 1e-12)]
    if unit := common_unit(breaks or [end]):
        yield np.array([0, unit])
    # A clock that pauses would resume out of step with an uneven lattice.
    if breaks and all(graph.holding(x) == graph.running[x[0]] for x in graph.chains):
        fixed = [scales.atom for scales in clocks if scales.atom in breaks]
        if period := common_unit(fixed or [end]):
            soft = [0, *(age for age in breaks if age not in fixed)]
            sums = np.unique(np.round(np.add.outer(soft, soft) / period % 1, 12))
            yield period * np.append(sums[sums < 1], 1)


class Lattice:
    """Steps that repeat with the period, and the chance that each clock fires in each."""

    def __init__(self, graph: EntryGraph, ends: np.ndarray, level: int, end: float) -> None:
        self.ends = ends
        spreads = [2 * scales.spread for scales in graph.clocks.values() if scales.atom is None]
        scale = min([end / 2, *spreads, *(0.5 / (graph.pace(x) or 1e-300) for x in graph.states)])
        self.parts = np.ceil(np.diff(ends) / scale).clip(1, 1e9).astype(int) * level
        self.count = self.parts.sum() * end / ends[-1] + 8  # roughly

    def times(self, end: float) -> tuple[np.ndarray, np.ndarray]:
        """The times up to a few steps past `end`, and the positions of the ends of stretches."""
        period = self.ends[-1]
        pieces = zip(self.ends[:-1], self.ends[1:], self.parts, strict=True)
        one = np.concatenate([np.linspace(*piece, endpoint=False) for piece in pieces])
        repeats = np.arange(int(end / period) + 3)[:, None]
        times = (period * repeats + one).ravel()
        marks = (len(one) * repeats + np.cumsum(self.parts) - self.parts).ravel()
        return times[: np.searchsorted(times, end * (1 + 1e-12), "right") + 5], marks

    def chances(self, graph: EntryGraph, clock: int, count: int) -> np.ndarray:
        """The chance to fire in a step, by the step's place in the period and the age in steps."""
        scales = graph.clocks[clock]
        ages_on = clock in graph.aging_on and not scales.bounded
        last = scales.end if scales.bounded else np.inf if ages_on else scales.quantiles[6]
        widths = np.repeat(np.diff(self.ends) / self.parts, self.parts if len(self.ends) > 2 else 1)
        oldest = int(min(count, last / widths.mean() + len(widths) + 4))
        # There is a row of ages for each place at which the clock can start.
        places, passed = np.arange(len(widths))[:, None], np.arange(oldest + 1)
        steps = widths[(places + passed) % len(widths)]
        ages = steps.cumsum(1) - steps
        if scales.atom is None:
            survival = scales.curves(ages)[0]
            for age in scales.breaks:
                share_kink(survival, ages, scales, age)
        else:  # a fixed time that is a little off the lattice is shared between two steps
            survival = ((last - ages) / steps).clip(0, 1)
            survival[survival < 1e-9] = 0
        now, then = survival[:, 1:], survival[:, :-1]
        chances = np.where(then != 0, 1 - now / then, 1.0)
        if ages_on and (old := now < 1e-200).any():
            nodes, weights = gauss_rule(4)
            start, step = ages[:, :-1][old][:, None], steps[:, :-1][old][:, None]
            total = (scales.hazard(start + step * nodes) * step) @ weights
            # A hazard that is unknown, or far too high for the steps, must spoil the result.
            chances[old] = np.where(total < 100, -np.expm1(-total), 1e30)
        return np.hstack([0 * places, chances[(places - passed[:-1]) % len(widths), passed[:-1]]])


def share_kink(survival: np.ndarray, ages: np.ndarray, scales: ClockScales, kink: float) -> None:
    """Move a kink of each row of `survival` to the four nearest ages, by interpolation's weights.

    Left between two steps, it would cause an error that is no power series.
    """
    before, after = scales.curves(kink * np.array([1 - 1e-9, 1 + 1e-9]))[1]
    for row, each in zip(survival, ages, strict=True):
        first = max(int(np.searchsorted(each, kink)) - 2, 0)
        near = each[first : first + 4]
        if len(near) == 4 and abs(near - kink).min() > 1e-11 * kink:
            shared = np.subtract.outer(near, near).clip(0) @ polynomial_weights(near, kink)
            row[first : first + 3] += (before - after) * (shared - (near - kink).clip(0))[:3]


def polynomial_weights(points: np.ndarray, at: float) -> np.ndarray:
    """The weights that give, from values at the points, their polynomial's value `at`."""
    gaps = np.subtract.outer(points, points) + np.eye(len(points))
    return np.where(np.eye(len(points)), 1.0, (at - points) / gaps).prod(1)


def lattice_values(lattice: Lattice, masses: AgeMasses, query: CurveQuery) -> np.ndarray:
    """The curves of one lattice by reward and time, from the nearest steps of the same stretch."""
    times, marks = lattice.times(query.times[-1])
    graph, steps = masses.graph, np.diff(times)[:, None]
    earned = masses.run(steps, {x: lattice.chances(graph, x, len(times)) for x in graph.clocks})
    values, found = earned.cumsum(0) - earned if query.cumulative else earned / steps, []
    for time in query.times:
        n = np.searchsorted(times, time * (1 + 1e-12), "right") - 1
        k = np.searchsorted(marks, n, "right")
        low, high = marks[k - 1], min(marks[k], len(values))
        near = slice(max(low, min(n - 2, high - 6)), min(max(n + 4, low + 6), high))
        found.append(polynomial_weights(times[near], time) @ values[near])
    return np.transpose(found)


def stretch_of(variant: EntryGraph, base: EntryGraph, end: float) -> float:
    """The factor by which all fixed times of a variant are longer, or else 1.

    A lattice that grows with them keeps each jump of a count within one step.
    """
    atoms = ((x.atom, base.clocks[c].atom) for c, x in variant.clocks.items() if c in base.clocks)
    factors = {moved / age for moved, age in atoms if moved and age and age <= end}
    return factors.pop() if len(factors) == 1 else 1.0


def lattice_ladder(query: CurveQuery, ends: np.ndarray) -> Iterator[np.ndarray]:
    """The mixed curves of ever finer lattices, while the work allows. Too few are not begun."""
    end, variants = query.times[-1], [*map(AgeMasses, query.variants)]
    count, first = Lattice(query.base, ends, 1, end).count, variants[0]
    # The cost of the calls grows as the steps do, and that of the cells once more for each age.
    power = 1 + max(len(groups) for _, groups in first.holders)
    calls, cells = 3000 * count * first.calls, first.most_cells(count, end) / 30
    for level in LATTICE_LEVELS:
        work = calls * max(level, 6) + cells * max(level, 6) ** power
        if work > LATTICE_WORK * (1 + (level > 6)):
            return
        curves = []
        for masses in variants:
            lattice = Lattice(query.base, ends, level, end)
            lattice.ends = ends * stretch_of(masses.graph, query.base, end)
            curves.append(lattice_values(lattice, masses, query))
        yield np.tensordot(query.mix, curves, 1)
        cells = first.cells / level**power


def extrapolated(found: Sequence[np.ndarray], depth: int) -> tuple[np.ndarray, np.ndarray]:
    """The limit of the last `depth` lattices, and its error.

    Two limits may agree by chance, so the error also heeds the limits that came before.
    """

    def limit(count: int, depth: int) -> np.ndarray:
        steps = 1 / np.array(LATTICE_LEVELS[:count])[-depth:]
        return np.tensordot(polynomial_weights(steps, 0), found[:count][-depth:], 1)

    n = len(found)
    (best, *rivals), (shallow, *_) = limit(n, depth), limit(n, min(n, depth) - 1)
    before, earlier = limit(n - 1, depth)[0], limit(n - 2, depth)[0]
    error = np.max(abs(best - [*rivals, shallow, before]), 0)
    return best, np.maximum(error, 0.3 * abs(before - earlier))


def stepped_curves(query: CurveQuery) -> tuple[np.ndarray, np.ndarray]:
    """The curves and their relative errors, which are infinite if the lattice is too large."""
    curves = np.zeros((len(query.base.rewards), len(query.times)))
    errors = curves + np.inf
    for ends in lattice_stretches(query.base, query.times[-1]):
        found = []
        for each in lattice_ladder(query, ends):
            found.append(each)
            # A deep extrapolation removes more terms, and a shallow one magnifies less noise.
            for depth in (6, 4) if len(found) > 3 else ():
                limit, error = extrapolated(found, depth)
                error /= query.size(limit)
                # A finer lattice that disagrees shows that an earlier agreement was by chance.
                errors = np.fmax(errors, abs(limit - curves) / query.size(limit) - error)
                curves, errors = np.where(error < errors, limit, curves), np.fmin(error, errors)
            if errors.max() <= query.aim:
                break
        if len(found) > 3:
            break
    return curves, 3 * errors  # in trials the true error was up to three times the estimate
