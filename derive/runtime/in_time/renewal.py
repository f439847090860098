"""The Markov renewal equations of a process in the Laplace domain.

Derivatives travel with the values as *jets*: arrays whose first row is a value, and whose other
rows are its derivatives. A complex step would not do here, since s is complex already.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from derive.runtime.in_time.periods import RenewalPeriod, renewal_periods
from derive.runtime.process import Process, Reward
from derive.runtime.quadrature.filon import panel_nodes, panel_transform, refined_panels
from derive.runtime.quadrature.landmarks import pooled_ages

# For each regenerative state, the jets of its transforms by delay and by `RenewalPeriod` column.
RenewalRows = dict[int, dict[tuple[int, int], np.ndarray]]


def jet_product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The product of two jets, by the product rule."""
    result = a[0] * b
    if len(a) > 1:
        result[1:] += a[1:] * b[0]
    return result


def coarsely(ages: np.ndarray, bits: int) -> np.ndarray:
    """Ages rounded to so many bits, so that no two edges of panels nearly meet."""
    fraction, exponent = np.frexp(ages)
    return np.ldexp(np.round(fraction * 2**bits), exponent - bits)


class RenewalKernel:
    """The transforms of all periods, good for the times from `shortest` to `longest`.

    `variants` holds the model, and then the model with each of the complex `steps`.
    With a `tilt`, they are the transforms of the curves times exp(tilt t).
    """

    def __init__(
        self,
        variants: Sequence[tuple[Process, Sequence[Reward]]],
        steps: Sequence[float],
        shortest: float,
        longest: float,
        tilt: float = 0.0,
    ) -> None:
        process, rewards = variants[0]
        self.size, self.initial, self.rewards = process.size, process.initial, len(rewards)
        self.steps, self.tilt = steps, tilt
        self.periods = list(zip(*(renewal_periods(*each) for each in variants), strict=True))
        self.horizon = 8 * longest

        # Quantiles show the panels where to look for a narrow peak.
        ages = [np.ravel(law.age_at(np.array([1e-14, 0.7, 32]))) for law in process.laws]
        self.quantiles = np.ravel(ages)
        self.landmarks = pooled_ages([age for law in process.laws for age in law.landmarks])
        spreads = [1 - each[0] / each[2] for each in ages if each[0] < each[2]]
        self.bits = max(12, 6 - int(math.log2(min(spreads, default=1))))
        paces = [1 / each[1] for each in ages if each[1] > 0]
        paces += [base.rates.sum(1).max() for base, *_ in self.periods]
        self.pace = max(*paces, 1 / longest)

        self.breaks = {
            (i, number): float(age)
            for i, (base, *_) in enumerate(self.periods)
            for number, (age, _) in enumerate(base.breaks)
            if age < self.horizon
        }
        self.least = min(shortest, 1 / self.pace) * 2.0 ** (-75 if self.breaks else -45)
        # Delays are whole numbers of ticks, so that 3 x 0.1 and 0.3 are one delay.
        decimals = {age: Fraction(repr(age)) for age in self.breaks.values()}
        self.ticks_per_unit = math.lcm(*(each.denominator for each in decimals.values()))
        self.ticks = {age: int(each * self.ticks_per_unit) for age, each in decimals.items()}
        self.speeds = {
            (i, number): self.jet([each.breaks[number][0] - age for each in self.periods[i]])
            for (i, number), age in self.breaks.items()
        }
        # For each row of the jet, whether its argument moves a break.
        self.moving = np.any([np.zeros(len(variants)), *self.speeds.values()], 0)
        self.impulses = {key: self.impulse(*key) for key in self.breaks}

    def jet(self, samples: Sequence[np.ndarray]) -> np.ndarray:
        """The jet of a quantity, from its value in each variant."""
        slopes = (np.imag(each) / step for each, step in zip(samples[1:], self.steps, strict=True))
        return np.array([np.real(samples[0]), *slopes])

    def impulse(self, i: int, number: int) -> tuple[np.ndarray, np.ndarray]:
        """a and b such that a break adds exp(-s age) (a + b s) to the transforms of a period.

        This is a deterministic firing and, in the derivatives, the move of the break itself.
        """
        variants, base = self.periods[i], self.periods[i][0]
        atom = self.jet([each.atom(number) @ each.mixing for each in variants])
        speed = self.speeds[i, number][:, None]
        jump = base.mixed(base.piece(number, np.zeros(1), 0.0)).real
        return atom - speed * jump, -speed * atom[0]

    def tabulated(
        self,
        parts: Sequence[tuple[int, int]],
        curves: Callable[[RenewalPeriod, int, np.ndarray], np.ndarray],
        marks: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Panels, and on them the jets of the columns of each part (a period and a number)."""
        octaves = 2.0 ** np.arange(np.floor(np.log2(self.least)) + 2, np.log2(self.horizon))
        marks = marks[(marks > self.least) & (marks < self.horizon)]
        edges, values = refined_panels(
            lambda x: np.hstack([curves(self.periods[i][0], k, x).real for i, k in parts]),
            np.unique(np.concatenate([[0, self.least, self.horizon], octaves, marks])),
        )
        ages, columns, first = panel_nodes(edges[:-1], edges[1:]).ravel(), [], 0
        for i, number in parts:
            base, *stepped = self.periods[i]
            last = first + len(base.mixing) * (1 if number < 0 else 2)
            known = base.mixed(values[..., first:last].reshape(len(ages), -1))
            columns.append(
                self.jet([known, *(each.mixed(curves(each, number, ages)) for each in stepped)])
            )
            first = last
        return edges, np.concatenate(columns, 2).swapaxes(0, 1).reshape(len(edges) - 1, 16, -1)

    @cached_property
    def whole(self) -> tuple[np.ndarray, np.ndarray]:
        """The panels and samples of each period's curves over all ages."""

        def tilted(period: RenewalPeriod, _: int, x: np.ndarray) -> np.ndarray:
            growth = np.exp(np.minimum(self.tilt * x, 600) * (not period.final))
            return period.curves(x, self.least) * growth[:, None]

        return self.tabulated(
            [(i, -1) for i in range(len(self.periods))],
            tilted,
            np.hstack([coarsely(self.quantiles, self.bits), list(self.ticks), self.landmarks]),
        )

    @cached_property
    def pieces(self) -> tuple[np.ndarray, np.ndarray]:
        """The panels and samples of the smooth piece that starts at 0 and at each break."""
        quantiles, landmarks = (
            np.subtract.outer(ages, [0, *self.ticks]).ravel()
            for ages in (self.quantiles, self.landmarks)
        )
        return self.tabulated(
            [*((i, -1) for i in range(len(self.periods))), *self.breaks],
            lambda period, number, x: period.piece(number, x, self.least),
            np.append(coarsely(quantiles, self.bits), coarsely(landmarks, 44)),
        )

    def rows(self, s: np.ndarray, by_delay: bool = False) -> RenewalRows:
        """The transforms at s. With `by_delay`, each is split into the factors of exp(-s delay)."""
        u = s - self.tilt
        table = panel_transform(*self.pieces, u) if by_delay else panel_transform(*self.whole, s)
        smooth = iter(table.reshape(1 + len(self.steps), -1, len(s)).swapaxes(0, 1))
        rows: RenewalRows = {
            base.start: {(0, j): next(smooth) for j in base.columns} for base, *_ in self.periods
        }
        for (i, number), age in self.breaks.items():
            base, (a, b) = self.periods[i][0], self.impulses[i, number]
            row, delay = rows[base.start], self.ticks[age] if by_delay else 0
            lag = np.exp((self.tilt if by_delay else -u) * age)
            for k, j in enumerate(base.columns):
                added = a[:, k, None] + b[:, k, None] * u
                added = (added + next(smooth) if by_delay else added) * lag
                if added.any() and (j >= 0 or not delay):
                    row[delay, j] = row.get((delay, j), 0) + added
        for (base, *_), row in zip(self.periods, rows.values(), strict=True):
            row[0, -1] = row[0, -1] * u
            if base.final:
                row[0, -1][0] = 1
        return rows


def renewal_solution(
    rows: RenewalRows, starts: Sequence[int], size: int
) -> tuple[RenewalRows, list[np.ndarray]]:
    """What follows from each of `starts` once the undelayed moves are summed out, and the pivots.

    A pivot is the sum of what leaves a state, never 1 minus its loop, so rare failures survive.
    This uses `rows` up.
    """
    order, pivots = list(rows), []
    one = np.zeros_like(rows[order[0]][0, -1])
    one[0] = 1
    rows.update({size + start: {(0, start): one} for start in starts})
    sources = defaultdict(list)
    for i, row in rows.items():
        for key in row:
            sources[key].append(i)
    for k in reversed(order):
        row = rows.pop(k)
        row.pop((0, k), None)
        pivot = np.sum([value for (delay, j), value in row.items() if j < size and not delay], 0)
        pivots.append(pivot[0])
        inverse = 1 / pivot[:1]
        inverse = np.vstack([inverse, -pivot[1:] * inverse * inverse])
        for i in filter(rows.__contains__, sources[0, k]):
            share = jet_product(rows[i].pop((0, k)), inverse)
            for key, value in row.items():
                if key not in rows[i]:
                    sources[key].append(i)
                rows[i][key] = rows[i].get(key, 0) + jet_product(share, value)
    for start in starts:
        del rows[size + start][0, -1]
    return {start: rows[size + start] for start in starts}, pivots
