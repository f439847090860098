"""What a run has found of each term: a share of time, or a count per unit of time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from derive.model.elements import Term
from derive.verify.simulation.chart import Chart

FEW = 20  # a state or edge that was seen less often has not shown what it contributes


@dataclass(frozen=True)
class Shares:
    """A run's estimates, and what they may have missed. Each array has a row for each term."""

    values: NDArray  # [term, 1 + group]: from all groups, then with each group left out
    more: NDArray  # what one episode of a kind that was seldom seen could add
    less: NDArray  # and the share of all time that such an episode could dilute the term with
    slack: NDArray  # a bound on the bias

    def __post_init__(self) -> None:
        # A share of all the time there is must be 1, whatever the rounding of its sum.
        self.values[(self.less == 0) & (abs(self.values - 1) < 1e-13).all(axis=1)] = 1


class Terms:
    """Adds up amounts by state and by edge into amounts by term."""

    def __init__(self, chart: Chart, terms: Sequence[Term]) -> None:
        index = {state.name: k for k, state in enumerate(chart.model.states)}
        self.terms = tuple(terms)
        self.is_time = np.array([term.kind == "fraction" for term in terms])
        self.states = _rows(
            [[index[name] for name in x.states] * (x.kind == "fraction") for x in terms], chart.size
        )
        self.edges = _rows(
            [list(x.transitions) * (x.kind != "fraction") for x in terms], len(chart.source)
        )

    def inside(self, by_state: NDArray, by_edge: NDArray) -> NDArray:
        """The sum of the amounts in each term's states, or on its edges."""
        return self.states @ by_state + self.edges @ by_edge

    def outside(self, by_state: NDArray) -> NDArray:
        """The time that is not in a term's states. For a count, that is all time."""
        others = self.states @ (by_state > 0).astype(float) < (by_state > 0).sum(axis=0)
        total = by_state.sum(axis=0)
        # The subtraction loses what is small beside the total, so allow for its rounding.
        return others * (total * (1 + 1e-15) - self.states @ by_state)


def leave_out(totals: NDArray) -> NDArray:
    """The sum over the groups in the last axis, then that sum without each group in turn."""
    whole = totals.sum(axis=-1, keepdims=True)
    return np.concatenate([whole, np.maximum(whole - totals, 0)], axis=-1)


def seldom(chart: Chart, count: NDArray) -> tuple[NDArray, NDArray]:
    """The states and the edges that can occur, but were seldom seen."""
    passages = count.sum(axis=1)
    entries = np.bincount(chart.target, passages, chart.size)
    exits = np.bincount(chart.source, passages, chart.size)
    return chart.reached & (np.maximum(entries, exits) < FEW), chart.live & (passages < FEW)


def _rows(members: Sequence[Sequence[int]], width: int) -> csr_array:
    starts = np.cumsum([0, *map(len, members)])
    columns = np.array([k for row in members for k in sorted(row)], np.intp)
    return csr_array((np.ones(len(columns)), columns, starts), shape=(len(members), width))
