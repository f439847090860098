"""The mean and the mean square of the time T to failure, in numbers.

The visits to each state solve the kernel's equations. The sum of the times of those visits solves
the same equations with another flow into each state, and gives E[T^2].
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from derive.runtime.accuracy import weighed
from derive.runtime.long_run.table import KernelRow, KernelTable, accumulated, markov_kernel
from derive.runtime.process import BEFORE_START, Number, Process, Reward, add_to


def markov_variance(process: Process) -> list[Number]:
    """With n states the variance is at least E[T]^2/n, so little can cancel."""
    life = Life(markov_kernel(process, [], until_failure=True), {})
    return [life.or_infinite(life.square - life.mean**2)]


class Life:
    """The visits to each regenerative state before failure, and the first two moments of T.

    For each state with a clock, `aged` has E[length; next state] of its period, and half the mean
    square of the length. A state with no clock is weighted by the time in it, not by its visits.
    """

    def __init__(
        self, kernel: KernelTable, aged: Mapping[int, tuple[Mapping[int, Number], Number]]
    ) -> None:
        self.kernel = kernel
        self.visits = self.fed(kernel.rows[BEFORE_START].moves)
        stays = {i: sum(kernel.rows[i].stays.values()) for i in self.visits}
        self.mean = sum(weighed(self.visits[i], stay) for i, stay in stays.items())
        self.endless = np.isinf(self.mean)
        flows: dict[int, Number] = {}
        half_square: Number = 0.0
        for i, visits in self.visits.items():
            moves, square = aged.get(i, ({i: 1.0}, 0.0))
            half_square = half_square + weighed(visits, square)
            for j, time in moves.items():
                add_to(flows, j, np.where(self.endless, 0.0, weighed(visits, time))[()])
        self.times = self.fed(flows)
        self.square = 2 * (half_square + sum(weighed(self.times[i], x) for i, x in stays.items()))
        self.endless = self.endless | np.isinf(self.square)

    def fed(self, flows: Mapping[int, Number]) -> dict[int, Number]:
        """The visits to each state that follow from these flows into the states."""
        rows = {i: KernelRow(row.moves, {i: 1.0}, {}) for i, row in self.kernel.rows.items()}
        rows[BEFORE_START] = KernelRow(flows, {}, {})
        states = [i for i in rows if i != BEFORE_START]
        each = [Reward({i: 1.0}, {}) for i in states]
        found = accumulated(KernelTable(self.kernel.process, each, rows))
        return dict(zip(states, found, strict=True))

    def or_infinite(self, variance: Number) -> Number:
        return np.where(self.endless, np.inf, variance)[()]
