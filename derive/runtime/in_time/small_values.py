"""The digits of values that are far below the rest of their curve f(t).

An inversion has an error relative to the curve's size, which swamps a slow start and a tail. So
exp(tilt t) f(t) is inverted for those, with a tilt that makes it level near t. The tilt is negative
at the start, and positive in the tail. What even that leaves in doubt gets a warning.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from derive.runtime.accuracy import warn_inexact
from derive.runtime.in_time.band import inverted_band
from derive.runtime.in_time.mission import ended_at_failure
from derive.runtime.in_time.renewal import RenewalKernel, renewal_solution
from derive.runtime.in_time.tail import best_tilt, single_period
from derive.runtime.process import Number, Process, Reward

Variants = Sequence[tuple[Process, Sequence[Reward]]]


class SmallValues:
    """Mends `curves` and `excess`, as `clock_curves` has them at the rising times t, in place."""

    def __init__(
        self,
        variants: Variants,
        steps: Sequence[float],
        t: np.ndarray,
        cumulative: bool,
        curves: np.ndarray,
        excess: np.ndarray,
    ) -> None:
        self.variants, self.steps, self.t, self.cumulative = variants, steps, t, cumulative
        self.curves, self.excess = curves, excess
        # By reward and time, the size to which the error of a value is relative.
        most = [
            np.inf if x.edges else max(map(abs, [0, *x.states.values()])) for x in variants[0][1]
        ]
        self.sizes = np.outer(most, t**cumulative)

    def below(self, share: float) -> np.ndarray:
        return abs(self.curves[0]) < share * self.sizes

    def sharpen(self, kernel: RenewalKernel, reliability: bool) -> None:
        if not self.below(1e-3).any():
            return
        waits = earliest_earnings(*self.variants[0])[:, None] if kernel.ticks else 0
        too_soon = (self.t < waits * (1 + 1e-14)) & (abs(self.curves[0]) < 1e-9)
        self.curves[0, too_soon] = 0
        # At a real s, s F(s) is a mean of the curve over the times up to about 1/s.
        s = 2.0 ** np.arange(np.log2(0.25 / self.t[-1]), np.log2(400 / self.t[0]), 0.5)
        solved, _ = renewal_solution(kernel.rows(s), [kernel.initial], kernel.size)
        means = np.zeros((kernel.rewards, len(s)))
        for (_, column), jet in solved[kernel.initial].items():
            means[column - kernel.size] = abs(jet[0]) * s ** (not self.cumulative)
        if not reliability:
            self.sizes = means[:, np.searchsorted(s, 0.2 / self.t)]
            self.sizes[too_soon] = 0
            self.sharpen_start(s, means)
        late = self.below(1e-3 if reliability else 1e-4) & (not self.cumulative)
        for reward in np.flatnonzero(late.any(1))[: 1 if reliability else None]:
            self.sharpen_tail(reward, np.flatnonzero(late[reward]))
        if reliability:
            self.curves[:, self.below(1e-100)] = 0
        self.curves[0, self.sizes < 1e-150] = 0
        # Between fixed times a curve may well be exactly 0, which is no cause for a warning.
        if (self.below(1e-8) & (self.sizes > 1e-80)).any() and not (self.steps or kernel.ticks):
            warn_inexact("a value is so far below the rest of its curve that it has few digits")

    def sharpen_start(self, s: np.ndarray, means: np.ndarray) -> None:
        pending = self.below(1e-4)
        while pending.any():
            last = np.flatnonzero(pending.any(0))[-1]
            reward, time = pending[:, last].argmax(), self.t[last]
            # A rising curve is below each of these bounds. The least is at the saddle point.
            bounds = np.where(s * time < 300, means[reward] * np.exp(s * time), np.inf)
            best = np.nan_to_num(bounds, nan=np.inf).argmin()
            if (
                bounds[best] < 1e-100 * self.sizes[reward, last]
                and not self.curves[0, reward, last]
            ):
                self.sizes[reward, last] = bounds[best]
            elif s[best] * time > 1 and bounds[best] < 0.01 * self.sizes[reward, last]:
                band = np.flatnonzero(pending.any(0) & (self.t >= time / 2))
                self.tilted(self.variants, np.arange(len(means)), band, -s[best])
            pending &= self.below(1e-4)
            pending[reward, last] = False

    def sharpen_tail(self, reward: int, points: np.ndarray) -> None:
        t = self.t
        variants = [earning_part(x, earned[reward], self.steps) for x, earned in self.variants]
        counts = variants[0][1][0].edges
        if not counts and (direct := single_period(variants, self.steps, t[points])) is not None:
            self.curves[:, reward, points] = direct
            self.excess[:, reward, points], self.sizes[reward, points] = 0, abs(direct[0])
            return
        plain = RenewalKernel(variants[:1], [], t[points[0]], t[points[-1]])
        while len(points):
            points, band = np.split(points, [np.searchsorted(t[points], t[points[-1]] / 2)])
            tilt = best_tilt(plain, t[band[-1]])
            if tilt * t[band[-1]] > 3:
                self.tilted(variants, np.array([reward]), band, tilt)

    def tilted(self, variants: Variants, rewards: Number, band: Number, tilt: float) -> None:
        """Invert with a tilt, and keep each value whose error is then smaller."""
        t = self.t[band]
        kernel = RenewalKernel(variants, self.steps, t[0], t[-1], tilt)
        curves, excess, sizes = inverted_band(kernel, t, self.cumulative)
        curves, sizes = (x * np.exp(-tilt * t) for x in (curves, sizes))
        known, coarse = self.curves[:, rewards][..., band], self.sizes[np.ix_(rewards, band)]
        # A new value may only add digits to the one that is known.
        sound = (excess <= 30) & (abs(curves - known) <= 1e-6 * np.maximum(coarse, abs(known)))
        good = sound.all(0) & (sizes < coarse)
        rows, columns = rewards[good.nonzero()[0]], band[good.nonzero()[1]]
        self.curves[:, rows, columns] = curves[:, good]
        self.excess[:, rows, columns], self.sizes[rows, columns] = excess[:, good], sizes[good]


def earning_part(
    process: Process, reward: Reward, steps: Sequence[float]
) -> tuple[Process, list[Reward]]:
    """The process that stops once it can earn no more, since what follows would limit the tilt."""
    edges = [edge for edge in process.edges if steps or edge.weight]
    earning = {state for state, amount in reward.states.items() if steps or amount}
    earning |= {process.edges[position].source for position in reward.edges}
    while more := {edge.source for edge in edges if edge.target in earning} - earning:
        earning |= more
    # A slow state behind a rate of 0 must not limit it either.
    process = process._replace(edges=process.edges if reward.edges else edges)
    return ended_at_failure(process._replace(failed={*range(process.size)} - earning), [reward])


def earliest_earnings(process: Process, rewards: Sequence[Reward]) -> np.ndarray:
    """For each reward, a time before which the fixed delays of the laws let it earn nothing."""
    least = []
    for law in process.laws:
        first = np.real(min(law.breaks, default=0.0, key=np.real))
        survival, density = law.curves(np.array([first * (1 - 1e-14)]))
        least.append(first if np.all((survival == 1) & (density == 0)) else 0.0)
    running: list[set[int | None]] = [set() for _ in range(process.size)]
    for edge in process.edges:
        running[edge.source].add(edge.clock)
    # A clock that is not fresh may fire at once.
    aged = {(x.target, clock) for x in process.edges for clock in running[x.source] - {x.clock}}
    waits = [
        0.0 if x.clock is None or (x.source, x.clock) in aged else least[x.clock]
        for x in process.edges
    ]
    reached, before = {process.initial: 0.0}, dict[int, float]()
    while reached != before:
        before = dict(reached)
        for edge, wait in zip(process.edges, waits, strict=True):
            arrival = reached.get(edge.source, np.inf) + wait
            reached[edge.target] = min(reached.get(edge.target, np.inf), arrival)
    found = []
    for reward in rewards:
        times = [reached.get(state, np.inf) for state, amount in reward.states.items() if amount]
        times += [reached.get(process.edges[k].source, np.inf) + waits[k] for k in reward.edges]
        found.append(min(times, default=0.0))
    return np.array(found)
