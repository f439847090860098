"""The collocation equations, solved by eliminating one entry at a time.

They are those of a Markov chain on the collocation points, though some of its flows are negative.
As in the method of Grassmann, Taksar and Heyman, what leaves a point is summed from its flows and
never taken as 1 less its loop, so rare events keep their digits. Every array has s as first axis.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from derive.runtime.two_ages.diagram import Entry


class BlockSolver:
    """`flows` and `earned` are as `Ray.transforms` gives them, by entry. It uses them up."""

    def __init__(
        self,
        flows: dict[Entry, dict[Entry, np.ndarray]],
        earned: dict[Entry, np.ndarray],
        start: Entry,
    ) -> None:
        self.flows, self.earned, self.start = flows, earned, start
        self.outflows = {entry: self.outflow(entry) for entry in flows}
        self.inverses: dict[Entry, np.ndarray] = {}
        self.shares: dict[Entry, dict[Entry, np.ndarray]] = {}
        sources: dict[Entry, dict[Entry, None]] = {entry: {} for entry in flows}
        for entry, row in flows.items():
            for target in row:
                sources[target][entry] = None

        def cost(entry: Entry) -> tuple[bool, bool, int]:
            return entry == start, not entry[1], len(sources[entry]) * len(flows[entry])

        while sources:
            entry = min(sources, key=cost)
            inverse = self.inverses[entry] = self.inverse(entry)
            visits = inverse + inverse[:, :1] * (np.arange(inverse.shape[1]) > 0)[:, None]
            feeding = [source for source in sources.pop(entry) if source in sources]
            self.shares[entry] = {source: flows[source].pop(entry) @ visits for source in feeding}
            for source, share in self.shares[entry].items():
                earned[source] = earned[source] + share @ earned[entry]
                for target, flow in flows[entry].items():
                    flows[source][target] = flows[source].get(target, 0) + share @ flow
                    sources[target][source] = None
        self.totals = (self.inverses[start] @ earned[start])[:, 0, :-1]  # by s and reward

    def outflow(self, entry: Entry) -> np.ndarray:
        return self.earned[entry][..., -1] + sum(x.sum(-1) for x in self.flows[entry].values())

    def inverse(self, entry: Entry) -> np.ndarray:
        """The matrix that gives the value at an entry's first point, and the others less that one.

        In these unknowns the first column is what leaves the entry. That may be tiny, but nothing
        cancels in it.
        """
        loops = self.flows[entry].pop(entry, None)
        leaving = self.outflow(entry)
        diagonal = np.arange(leaving.shape[1])
        if loops is None:
            inverse = np.eye(len(diagonal)) / leaving[:, None]
            inverse[:, 1:, 0] = -inverse[:, :1, 0]
            return inverse
        matrix = -loops
        matrix[:, diagonal, diagonal] = 0
        matrix[:, diagonal, diagonal] = leaving - matrix.sum(-1)
        matrix[..., 0] = leaving
        try:
            return np.linalg.inv(matrix)
        except np.linalg.LinAlgError:
            raise ValueError(
                "the ages of the clocks cannot be followed at these values: their times lie too "
                "far apart, or a clock that keeps its age fires without end"
            ) from None

    def arrivals(self) -> Mapping[Entry, np.ndarray]:
        """The discounted number of arrivals at each point."""
        visits = {self.start: self.inverses[self.start]}
        for entry, shares in list(self.shares.items())[-2::-1]:
            visits[entry] = np.sum([visits[source] @ x for source, x in shares.items()], 0)
        return {entry: abs(visits[entry][:, 0] * self.outflows[entry]) for entry in visits}

    def values(self) -> Mapping[Entry, np.ndarray]:
        """Each reward's total from each point, less that from the start."""
        values: dict[Entry, np.ndarray] = {}
        for entry, inverse in reversed(self.inverses.items()):
            gain, lost = self.earned[entry][..., :-1], self.earned[entry][..., -1:]
            onward = sum(flow @ values[target] for target, flow in self.flows[entry].items())
            found = inverse @ (gain - lost * self.totals[:, None] + onward)
            # Where the process stays for good, the level is mere rounding and would hide the shape.
            found[:, :1] *= abs(found[:, :1]) > 1e-12 * abs(inverse[:, :1]) @ abs(gain)
            found[:, 1:] += found[:, :1]
            values[entry] = found
        return values
