"""How often each state is visited, by elimination without subtraction.

The weights w solve w_j*(all that leaves j) = sum of w_i*(rate from i to j), with w = 1 in the
root. As in the Grassmann-Taksar-Heyman algorithm, 1 - p_kk is never formed: it is the sum of
what leaves k.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from sympy import Expr, S, Symbol

from derive.errors import TooLarge
from derive.formula.algebra.fast_arithmetic import product, reciprocal, total
from derive.graphs import classes
from derive.solver.elimination.lumping import Balance
from derive.solver.elimination.parts import Letters, Parts
from derive.solver.kernel.periods import rate_sum
from derive.solver.kernel.process import Process

MOST_STEPS = 150_000  # rerouted edges in one derivation


@dataclass
class Elimination:
    """Solves the equations of the visits, and names each step in `parts`."""

    process: Process
    parts: Parts
    letters: Letters
    most_steps: int = MOST_STEPS
    exit_rates: set[Symbol] = field(default_factory=set)  # the parts that are a state's own total

    def weights(self, states: Mapping[int, Balance], root: int) -> dict[int, Expr]:
        """The mean number of visits to each state, for each visit to the root."""
        # Without the root, the graph often has no cycle left.
        others = {i: state for i, state in states.items() if i != root}
        return {root: S.One} | self.fed(others, states[root].to, lambda k: -k)

    def visits(self, states: Mapping[int, Balance], start: int) -> dict[int, Expr]:
        """The mean number of visits to each state from `start`, where all are left for good."""
        last = len(self.process.nodes)  # the states that leak are removed last
        return self.fed(states, {start: S.One}, lambda k: k + last * (states[k].leak != 0))

    def fed(
        self, states: Mapping[int, Balance], entry: Mapping[int, Expr], rank: Callable[[int], int]
    ) -> dict[int, Expr]:
        """The visits that follow from the flows of `entry` into the states.

        The classes of the graph are solved one after another, and `rank` breaks ties within one.
        """
        weights: dict[int, Expr] = {}
        arriving = defaultdict(list, {j: [(S.One, rate)] for j, rate in entry.items()})
        for members in classes({i: state.to for i, state in states.items()}):
            inflow = {j: weighted_sum(arriving[j]) for j in members if j in arriving}
            weights |= self._class_weights({j: states[j] for j in members}, inflow, rank)
            for i in members:
                for j, rate in states[i].to.items():
                    arriving[j].append((weights[i], rate))
        return weights

    def _class_weights(
        self, states: Mapping[int, Balance], inflow: Mapping[int, Expr], rank: Callable[[int], int]
    ) -> dict[int, Expr]:
        """The visits within one class, given the flow into each of its states.

        States are removed one at a time, first the one that reroutes the fewest edges (Markowitz's
        rule). The visits then follow in the reverse order.
        """
        # Each rate is kept as a list of terms until it is used, so that it is named only once.
        to = {
            i: {j: [r] for j, r in state.to.items() if j in states} for i, state in states.items()
        }
        away = {
            i: [state.leak, *(rate for j, rate in state.to.items() if j not in states)]
            for i, state in states.items()
        }
        entering = {j: [inflow[j]] if j in inflow else [] for j in states}
        sources: dict[int, dict[int, None]] = {j: {} for j in states}
        for i in states:
            for j in to[i]:
                sources[j][i] = None
        returned = set()  # states that flow has come back to: less leaves them than at first
        queue = [(len(sources[k]) * len(to[k]), rank(k), k) for k in states]
        heapq.heapify(queue)
        back = []
        while queue:
            cost, _, k = heapq.heappop(queue)
            if k not in to or cost != len(sources[k]) * len(to[k]):
                continue
            self._spend(cost)
            before = sources.pop(k)
            onward = {j: self._rerouted(terms, k, j) for j, terms in to.pop(k).items()}
            gone = self._rerouted(away[k], k) if before else total(*away[k])
            if k in returned:
                leaving = self._name(self.letters.exit, total(gone, *onward.values()), k)
            else:
                leaving = self._exit_rate(states[k], k)
            share = reciprocal(leaving)
            own = product(total(*entering[k]), share)
            if onward:
                own = self._name(self.letters.ratio, own, k)
            ratios = {
                i: self._name(self.letters.ratio, product(total(*to[i].pop(k)), share), i, k)
                for i in before
            }
            back.append((k, own, ratios))
            for j, rate in onward.items():
                del sources[j][k]
                if own is not S.Zero:
                    entering[j].append(product(own, rate))
                for i, ratio in ratios.items():
                    if i == j:
                        returned.add(i)
                    else:
                        to[i].setdefault(j, []).append(product(ratio, rate))
                        sources[j][i] = None
            if gone is not S.Zero:
                for i, ratio in ratios.items():
                    away[i].append(product(ratio, gone))
            for i in (*before, *onward):
                heapq.heappush(queue, (len(sources[i]) * len(to[i]), rank(i), i))
        weights: dict[int, Expr] = {}
        for k, own, ratios in reversed(back):
            visits = total(own, *(product(weights[i], ratio) for i, ratio in ratios.items()))
            weights[k] = self._name(self.letters.weight, visits, k)
        return weights

    def _exit_rate(self, state: Balance, node: int) -> Expr:
        if state.certain:
            return S.One
        rate = self._name(self.letters.exit, rate_sum([state.leak, *state.to.values()]), node)
        self.exit_rates.add(rate)
        return rate

    def _rerouted(self, terms: list[Expr], *nodes: int) -> Expr:
        return self._name(self.letters.rerouted, total(*terms), *nodes)

    def _name(self, letter: str, expr: Expr, *nodes: int) -> Expr:
        return self.parts.name(f"{letter}_{self.process.subscript(*nodes)}", expr)

    def _spend(self, steps: int) -> None:
        self.most_steps -= steps
        if self.most_steps < 0:
            message = (
                f"the formula would take over {MOST_STEPS:,} steps to derive. The generated "
                "functions still give its values; for a formula, merge states that behave alike."
            )
            raise TooLarge(self.process.model.fault(message))


def weighted_sum(pairs: Iterable[tuple[Expr, Expr]]) -> Expr:
    """The sum of weight*value, with each distinct value written once."""
    weights = defaultdict(list)
    for weight, value in pairs:
        if value != 0:
            weights[value].append(weight)
    return total(*(product(value, total(*listed)) for value, listed in weights.items()))
