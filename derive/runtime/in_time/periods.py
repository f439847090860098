"""What happens between two regeneration points, as functions of the time since the first."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from derive.runtime.exponential import occupancy, transition_matrix
from derive.runtime.process import Number, Process, Reward
from derive.runtime.regeneration import PeriodGraph


class RenewalPeriod:
    """From a fresh start in the first of `states` until the next; the clock runs on in the others.

    Its curves are the probability of being in each of `states`, and then for each clock the
    density of its firing there. `mixing` sums them into the kernel's `columns`: -1 is the time
    spent, j < size the flow that regenerates in j, and size + r the rate of the reward r.
    """

    def __init__(
        self,
        graph: PeriodGraph,
        states: Sequence[int],
        earning: Mapping[int, Sequence[tuple[int, int | None, Number]]],
    ) -> None:
        self.start, process = states[0], graph.process
        clocks = sorted(graph.branches[self.start])
        self.laws, kinds = [process.laws[clock] for clock in clocks], [None, *clocks]
        (rates,) = graph.rate_matrix(states)
        self.rates = rates if rates.imag.any() else rates.real

        mixing: dict[int, np.ndarray] = defaultdict(
            lambda: np.zeros((len(kinds), len(states)), complex)
        )
        mixing[-1][0] = 1
        for k, state in enumerate(states):
            for column, clock, value in earning[state]:
                mixing[column][kinds.index(clock), k] += value
        self.columns = list(mixing)
        self.final = len(mixing) == 1  # it never ends, and earns nothing
        self.mixing = np.array([weights.ravel() for weights in mixing.values()]).T

        # The age of each break of a law, in order, and the law's position.
        self.breaks = sorted(
            ((age, c) for c, law in enumerate(self.laws) for age in law_breaks(law)),
            key=lambda each: np.real(each[0]),
        )

    def curves(self, x: np.ndarray, least: float) -> np.ndarray:
        """The curves, by age and curve. Ages below `least` are as good as 0."""
        clocks = [smoothed_curves(law, x, least) for law in self.laws]
        return self.combined(self.unfired(x), racing_curves(clocks, x))

    def piece(self, number: int, x: np.ndarray, least: float) -> np.ndarray:
        """The curves at x after the break `number`, and beside them those without that break.

        Both run on smoothly through the later breaks. The number -1 stands for the start.
        """
        origin = np.real(self.breaks[number][0]) if number >= 0 else 0.0
        states = self.unfired(origin + x)
        sides = (number + 1, number) if number >= 0 else (0,)
        return np.hstack(
            [self.combined(states, self.continued(k, origin, x, least)) for k in sides]
        )

    def mixed(self, curves: np.ndarray) -> np.ndarray:
        """The columns from curves, or from the difference of the two sides of a piece."""
        after, *before = np.hsplit(curves, curves.shape[1] // len(self.mixing))
        return (after - sum(before)) @ self.mixing

    def atom(self, number: int) -> np.ndarray:
        """The probabilities with which a clock fires at the very age of the break `number`."""
        age, c = self.breaks[number]
        x, firing = np.array([age]), np.zeros((len(self.laws) + 1, 1), complex)
        if share := firing_share(self.laws[c], age):
            others = [at for at, d in self.breaks if d != c and firing_share(self.laws[d], at)]
            firing[c + 1] = share * self.continued(number, age, np.zeros(1), 0.0)[0]
            if firing.real.any() and np.real(age) in np.real(others):
                raise ValueError("two deterministic clocks fire at once: give them unequal times")
        return self.combined(transition_matrix(self.rates, x)[:, 0, :-1], firing)[0]

    def continued(self, passed: int, origin: Number, x: np.ndarray, least: float) -> np.ndarray:
        """The race of the clocks at origin + x, if just the first `passed` breaks lay behind."""
        clocks, start = [], np.real(origin)
        for c, law in enumerate(self.laws):
            behind = (np.real(age) for age, d in self.breaks[:passed][::-1] if d == c)
            ahead = (np.nextafter(np.real(age), -1) for age, d in self.breaks[passed:] if d == c)
            end = next(ahead, np.inf)
            inside = np.clip(start + x, next(behind, -1), end)
            survival, density = smoothed_curves(law, inside + (origin - start), least)
            clocks.append((survival - density * np.maximum(start - end + x, 0), density))
        return racing_curves(clocks, x)

    def unfired(self, x: np.ndarray) -> np.ndarray:
        """The probability of each state if no clock were to fire."""
        if len(self.rates) == 2:
            return np.exp(-self.rates[0, 1] * x)[:, None]
        return occupancy(self.rates[None], np.eye(1, len(self.rates)), x[None], False)[0, :, :-1]

    @staticmethod
    def combined(states: np.ndarray, clocks: np.ndarray) -> np.ndarray:
        """The curves by age: each row of `clocks` times the probability of each state."""
        return (clocks.T[:, :, None] * states[:, None, :]).reshape(len(states), -1)


def law_breaks(law: Any) -> Sequence[Number]:
    """The ages at which a law is not smooth. A uniform law of no width has one."""
    if len(law.breaks) == 2 and np.real(law.breaks[0]) == np.real(law.breaks[1]):
        return [sum(law.breaks) / 2]
    return law.breaks


def firing_share(law: Any, age: Number) -> float:
    """The chance that the clock fires at this very age, if it has not fired before."""
    before, after = law.survival(np.array([np.nextafter(np.real(age), -1), np.real(age)])).real
    return 1 - after / before if before - after == 1 or law.atoms and before else 0.0


def smoothed_curves(law: Any, x: np.ndarray, least: float) -> tuple[Number, Number]:
    """Survival and density, with the mass of a pole at 0 spread evenly up to the age `least`."""
    with np.errstate(all="ignore"):
        survival, density = law.curves(np.append(x, [least / 2, least]))
    if density[-2].real > 1.001 * density[-1].real:
        density[:-2] = np.where(x.real < least, (1 - survival[-1]) / least, density[:-2])
        survival[:-2] = np.where(x.real < least, (1 + survival[-1]) / 2, survival[:-2])
    return survival[:-2], density[:-2]


def racing_curves(clocks: Sequence[tuple[Number, Number]], x: np.ndarray) -> np.ndarray:
    """The probability that no clock has fired, and the density of each one's firing first."""
    rows = [np.ones(len(x))]
    for survival, density in clocks:
        rows = [*(row * survival for row in rows), rows[0] * density]
    return np.array(rows)


def renewal_periods(process: Process, rewards: Sequence[Reward]) -> list[RenewalPeriod]:
    """The period of each regenerative state that can be reached, from the initial one on."""
    # For each state: a column of the kernel, the clock whose firing adds to it, and how much.
    earning: dict[int, list[tuple[int, int | None, Number]]] = defaultdict(list)
    for edge in (edge for edge in process.edges if not edge.keeps_age):
        earning[edge.source].append((edge.target, edge.clock, edge.weight))
    for column, reward in enumerate(rewards, process.size):
        for state, value in reward.states.items():
            earning[state].append((column, None, value))
        for position, value in reward.edges.items():
            edge = process.edges[position]
            earning[edge.source].append((column, edge.clock, value * edge.weight))
    graph = PeriodGraph(process)
    chains = [graph.chain(start)[0] for start in graph.starts()]
    if sum(len(states) ** 2 for states in chains) > 1_200_000:  # their curves would pass 2 GB
        raise ValueError(
            "clocks keep their age through too many states for values in time: "
            "use exponential laws, or estimate the values with `derive simulate`"
        )
    return [RenewalPeriod(graph, states, earning) for states in chains]
