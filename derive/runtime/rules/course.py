"""Long-run rates and totals of a large chain, and their derivatives.

A chain passes through some states, and then stays in a closed class. Each class is one `Balance`.
So are the passing states: whatever leaves them goes to one further state, which starts the chain
again. The time in a state for each such start is then a ratio of two long-run probabilities, and
a rare failure costs no digits.

A derivative comes as a complex step. The real chain is solved once, and the imaginary part is
formed from the potential h of the reward: a change dq in the rate from i to j adds
(the time in i)*dq*(h_j - h_i). So a whole gradient needs one further solution.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from derive.runtime.accuracy import warn_inexact
from derive.runtime.process import Number
from derive.runtime.rules.balance import Balance
from derive.runtime.rules.chain import RatedChain


def remembered(memory: dict[Any, Any], key: object, make: Callable[[], Any]) -> Any:
    """What `make` gives. The last few results are kept, for the further steps of a gradient."""
    if key not in memory:
        if len(memory) >= 4:
            del memory[next(iter(memory))]
        memory[key] = make()
    return memory[key]


def course_of(chain: RatedChain, until_failure: bool = False, s: float = 0.0) -> Course:
    steps = np.array(chain.coefficients, complex)
    # A step from a rate of 0 opens an edge, so the real chain needs it too.
    real = np.where(steps.real == 0, abs(steps.imag), steps.real)

    def solved() -> Course:
        return Course(chain.matrix(real, until_failure), s)

    return remembered(chain.graph.courses, (real.tobytes(), until_failure, s), solved)


class Stay:
    """The time in each of some states: its share if they are a closed class, else its total.

    For a total, `start` has the chance of starting in each. They are left also at the rate s.
    """

    def __init__(
        self, rates: Any, members: np.ndarray, start: np.ndarray | None = None, s: float = 0.0
    ) -> None:
        from scipy import sparse

        self.members, self.is_closed, size = members, start is None, len(members)
        self.memory: dict[Any, Any] = {}
        rows, place = rates[members], np.full(rates.shape[0], size, np.int32)
        place[members] = np.arange(size)
        local = sparse.csr_matrix((rows.data, place[rows.indices], rows.indptr), (size, size + 1))
        if start is None:
            self.balance = Balance(local[:, :size])
            self.times = self.balance.times / self.balance.times.sum()
        else:
            local += sparse.csr_matrix(s * np.ones((size, 1))) @ sparse.eye(1, size + 1, size)
            self.balance = Balance(
                sparse.vstack([local, sparse.csr_matrix(np.append(start, 0))], "csr")
            )
            self.times = self.balance.times[:size] / self.balance.times[size]

    def mean(self, chain: RatedChain, reward: np.ndarray) -> Number:
        """What the reward earns in these times."""
        self.balance.check()
        if not (self.is_closed or self.balance.times[-1] > 1e-270):
            warn_inexact("a mean time is beyond the range of floats")
        own = reward[self.members]
        value = self.times @ own.real
        if self.is_closed and (base := own.real[self.times.argmax()]):
            # Measured from the usual reward, an availability is 1 less a sum that has all digits.
            value = base + self.times @ (own.real - base) if abs(value) > abs(base) / 2 else value
        steps = np.imag(chain.coefficients)
        if not (steps.any() or np.iscomplexobj(reward)):
            return value
        slope = self.times @ own.imag
        if steps.any():
            slopes = remembered(
                self.memory, own.real.tobytes(), lambda: self.slopes(chain, own.real)
            )
            slope += slopes[steps != 0] @ steps[steps != 0]
        return value + 1j * slope

    def potential(self, chain: RatedChain, own: np.ndarray) -> np.ndarray:
        """For each member, and then for all other states, what is still to be earned from it."""
        flows = self.by_term(chain, 1.0) * np.abs(chain.coefficients)
        rarest = flows[flows > 0].min(initial=np.inf) / flows.sum() if flows.any() else 1.0
        if not self.is_closed:
            return self.balance.potential(np.append(own, -self.times @ own), rarest)
        own = own - own[self.times.argmax()]
        return np.append(self.balance.potential(own - self.times @ own, rarest), 0)

    def by_term(self, chain: RatedChain, gains: Number) -> np.ndarray:
        """The gain of each edge times its flow for a coefficient of 1, summed for each term."""
        graph, times = chain.graph, np.zeros(chain.graph.size)
        times[self.members] = self.times
        flows = times[graph.source] * graph.amount * gains
        return np.bincount(graph.term, flows.astype(float), len(chain.coefficients))

    def slopes(self, chain: RatedChain, own: np.ndarray) -> np.ndarray:
        """The derivative of `mean` by each coefficient."""
        graph, potential = chain.graph, self.potential(chain, own)
        h = np.full(graph.size, potential[-1])
        h[self.members] = potential[:-1]
        return self.by_term(chain, h[graph.target] - h[graph.source])


class Course:
    """Where a chain with these `rates` goes from the state 0, when it also ends at the rate s."""

    def __init__(self, rates: Any, s: float) -> None:
        from scipy.sparse.csgraph import breadth_first_order, connected_components

        self.rates, self.s = rates, s
        reached = np.sort(breadth_first_order(rates, 0, return_predecessors=False))
        count, labels = connected_components(rates, connection="strong")
        of_source = np.repeat(labels, np.diff(rates.indptr))
        is_open = np.full(count, s > 0)
        is_open[of_source[of_source != labels[rates.indices]]] = True
        self.passing = reached[is_open[labels[reached]]]
        closed = reached[~is_open[labels[reached]]]
        self.has_choice = len(np.unique(labels[closed])) > 1
        self.is_end = np.isin(np.arange(len(labels)), closed)
        moving = closed[np.diff(rates.indptr)[closed] > 0]
        moving = moving[np.argsort(labels[moving], kind="stable")]
        groups = np.split(moving, np.flatnonzero(np.diff(labels[moving])) + 1)
        self.classes = [Stay(rates, members) for members in groups if members.size]
        self.first_stay: Stay | None = None

    def passage(self) -> Stay:
        """The total times in the passing states."""
        if self.first_stay is None:
            self.first_stay = Stay(self.rates, self.passing, 1.0 * (self.passing == 0), self.s)
        return self.first_stay

    def final_rates(self, chain: RatedChain, reward: np.ndarray) -> np.ndarray:
        """For each state of a closed class, the rate at which that class earns; 0 for others."""
        rates = np.where(self.is_end, reward, 0.0 * np.sum(chain.coefficients))
        for stay in self.classes:
            rates[stay.members] = stay.mean(chain, reward)
        return rates

    def long_run(self, chain: RatedChain, reward: np.ndarray) -> Number:
        rates = self.final_rates(chain, reward)
        if not self.has_choice or (rates[self.is_end] == rates[self.is_end][0]).all():
            return rates[self.is_end][0]
        graph = chain.graph
        edges = np.flatnonzero(self.is_end[graph.target] & ~self.is_end[graph.source])
        return self.passage().mean(chain, chain.summed(edges, rates[graph.target[edges]]))

    def total(self, chain: RatedChain, reward: np.ndarray) -> Number:
        """It is infinite if the chain can go on earning for ever."""
        if self.final_rates(chain, reward).any() and (drift := self.long_run(chain, reward)):
            return np.inf * np.sign(drift.real or drift.imag)
        return self.passage().mean(chain, reward) if self.passing.size else 0.0

    def probabilities(self) -> np.ndarray:
        """Those of the long run."""
        chances = 1.0 * self.is_end
        if self.has_choice:
            self.passage().balance.check()
            chances *= self.passage().times @ self.rates[self.passing]
        for stay in self.classes:
            stay.balance.check()
            chance = chances[stay.members].sum() if self.has_choice else 1.0
            chances[stay.members] = chance * stay.times
        return chances
