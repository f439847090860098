"""A large chain in arrays: its transitions, their rates, and what its states earn."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from derive.runtime.process import Number
from derive.runtime.rules.explore import Quantity, RuleBook, explore

# The position of a rule, and the amount that multiplies one coefficient in its rate.
RateTerm = tuple[int, Quantity]


class ChainGraph:
    """The part of a chain that no parameter changes. It has an edge for each term of each rate."""

    def __init__(self, book: RuleBook, terms: Sequence[RateTerm], failed: Quantity) -> None:
        self.states, sources, targets = explore(book)
        self.size, self.failed = self.states.size, self.states.of(failed) != 0
        self.rules = np.array([rule for rule, _ in terms], int)
        edges = [(np.zeros(0, np.int32),) * 3 + (np.zeros(0),)]
        for k, (rule, quantity) in enumerate(terms):
            amounts = self.states.of(quantity)[sources[rule]]
            used = np.flatnonzero(amounts)
            term = np.full(len(used), k, np.int32)
            edges.append((sources[rule][used], targets[rule][used], term, amounts[used]))
        self.source, self.target, self.term, self.amount = map(
            np.concatenate, zip(*edges, strict=True)
        )
        self.courses: dict[object, Any] = {}  # the last few that were solved


@cache
def chain_graph(rules: Callable[[], tuple[RuleBook, Sequence[RateTerm], Quantity]]) -> ChainGraph:
    return ChainGraph(*rules())


def state_names(graph: ChainGraph) -> list[str]:
    return [f"S{number}" for number in range(graph.size)]


class RatedChain(NamedTuple):
    """A chain at given parameters. Each method gives a reward: a rate of earning in each state."""

    graph: ChainGraph
    coefficients: Sequence[Number]  # one for each term

    def in_states(self, amount: Quantity) -> np.ndarray:
        return self.graph.states.of(amount)

    def at_moves(self, rules: Sequence[int], amount: Quantity) -> np.ndarray:
        """The amount, earned each time that one of these rules moves the chain."""
        graph = self.graph
        rates = self.summed(np.flatnonzero(np.isin(graph.rules, rules)[graph.term]))
        return np.where(rates == 0, 0, rates * graph.states.of(amount))

    def entering(self, test: Quantity) -> np.ndarray:
        inside = self.graph.states.of(test) != 0
        return self.summed(np.flatnonzero(inside[self.graph.target] & ~inside[self.graph.source]))

    def summed(self, edges: np.ndarray, weights: Number = 1.0) -> np.ndarray:
        """The weighted rates of these edges, summed for each source."""
        graph = self.graph
        rates = weights * graph.amount[edges] * np.array(self.coefficients)[graph.term[edges]]
        total = np.bincount(graph.source[edges], rates.real, graph.size)
        if np.iscomplexobj(rates):
            return total + 1j * np.bincount(graph.source[edges], rates.imag, graph.size)
        return 1.0 * total

    def matrix(self, coefficients: np.ndarray, until_failure: bool) -> Any:
        """The rates between different states, at these coefficients, as a CSR matrix."""
        from scipy import sparse

        graph = self.graph
        rates = graph.amount * coefficients[graph.term]
        live = (rates != 0) & (graph.source != graph.target)
        live &= ~graph.failed[graph.source] if until_failure else True
        ends = graph.source[live], graph.target[live]
        return sparse.csr_matrix((rates[live], ends), shape=(graph.size, graph.size))
