"""Discounted totals of rewards, by collocation on meshes that are refined where it matters.

The total from an entry is what its ray earns, and then the total from the entry at which the ray
ends. That is an integral equation in the age, and collocation demands it at a few points of each
panel. It is solved at two orders, whose difference estimates the error of the lower one.

While that is too large, panels are split by the method of dual-weighted residuals: a panel's share
of the error is the number of arrivals in it, times what its polynomial leaves out of the value.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from derive.runtime.process import Reward
from derive.runtime.two_ages.blocks import BlockSolver
from derive.runtime.two_ages.diagram import EntryGraph
from derive.runtime.two_ages.meshes import finer_mesh, first_mesh, kink_ages, within_ratio
from derive.runtime.two_ages.rays import Ray, Resolution, radau_points

MOST_POINTS = 1600  # in one entry; its matrix is dense
MOST_TERMS = 4e6  # in the sums of a ray on average, past which the meshes are refined no more


class Collocation:
    """The meshes of one model, and the solution on them."""

    def __init__(self, graph: EntryGraph, horizon: float = np.inf) -> None:
        self.graph, self.horizon, self.rounds, self.work = graph, horizon, 0, 0
        clocks = graph.clocks
        beside = {clock: graph.companions(clock) for clock in clocks}
        self.kinks = kink_ages(clocks, {clock: others for clock, (others, _) in beside.items()})
        short = {
            clock: min([1 / (pace or 1e-300), *(clocks[other].typical for other in others)])
            for clock, (others, pace) in beside.items()
        }
        precision = 1e-9 if horizon == np.inf else 1e-7
        self.knots = {
            clock: scales.knots(min(short[clock], scales.typical, horizon / 4), precision)
            for clock, scales in clocks.items()
        }
        self.meshes = {
            c: first_mesh(clocks[c], self.kinks[c], short[c], c in graph.aging_on, horizon)
            for c in sorted({clock for _, aged in graph.chains for clock in aged})
        }
        if horizon < np.inf:
            self.lengthen(np.inf)
        self.order = 8 if all(len(aged) < 2 for _, aged in graph.chains) else 5
        while self.points(self.meshes) > 2 * MOST_POINTS:
            longest = max(self.meshes, key=lambda clock: len(self.meshes[clock]))
            self.meshes[longest] = np.append(self.meshes[longest][:-1:2], self.meshes[longest][-1])

    def lengthen(self, factor: float) -> bool:
        """Let the meshes of clocks that age on reach so much further. False if none can."""
        grown = False
        for clock, mesh in self.meshes.items():
            scales = self.graph.clocks[clock]
            if clock in self.graph.aging_on and not scales.bounded and mesh[-1] < self.horizon:
                end = min(factor * mesh[-1], self.horizon, scales.oldest())
                if end > mesh[-1]:
                    self.meshes[clock], grown = within_ratio(np.append(mesh, end), 8), True
        return grown

    def points(self, meshes: dict[int, np.ndarray]) -> int:
        """The number of points of the largest entry."""
        sizes = {clock: self.order * (len(mesh) - 1) for clock, mesh in meshes.items()}
        return max(math.prod(sizes[clock] for clock in aged) for _, aged in self.graph.chains)

    def solved(self, s: np.ndarray, rough: bool = False, lean: int = 1) -> BlockSolver:
        """The solution at evenly spaced values of s. A `rough` one is coarser in every way."""
        order = self.order - rough * (self.order // 4)
        nodes = 8 + min(self.rounds, 8) - 2 * rough
        reach = 1e24 if rough else 1e30
        fine = Resolution(self.meshes, self.knots, order, nodes, reach, self.horizon, lean)
        flows, earned, work = {}, {}, 0
        for entry in self.graph.chains:
            ray = Ray(self.graph, entry, fine, s)
            flows[entry], earned[entry] = ray.transforms(s)
            work += ray.times.size * order ** len(entry[1])
        self.work = self.work if rough else work
        return BlockSolver(flows, earned, self.graph.start)

    def residuals(self, solver: BlockSolver) -> Iterator[tuple[int, np.ndarray]]:
        """For each aged clock of each entry, the error by panel, s and reward."""
        values, highest = solver.values(), radau_points(self.order)[1][-2:]
        for entry, arrivals in solver.arrivals().items():
            shape = [n for c in entry[1] for n in (len(self.meshes[c]) - 1, self.order)]
            for k, clock in enumerate(entry[1]):
                mass, value = (
                    np.moveaxis(x.reshape(len(x), *shape, -1), (2 * k + 1, 2 * k + 2), (0, -1))
                    for x in (arrivals, values[entry])
                )
                error = mass.sum(-1) * abs(value @ highest.T).sum(-1)
                yield clock, error.sum(tuple(range(2, 2 * len(entry[1]))))

    def overflows(self, solver: BlockSolver, moment: int = 1) -> bool:
        """Whether the process comes to the end of a mesh, beyond which the ages may matter.

        They may for a clock that fires and ages on, and in a tail that is heavy for this `moment`.
        An age beyond the horizon never does, since no clock is older than the process.
        """
        for clock, mesh in self.meshes.items():
            scales = self.graph.clocks[clock]
            reach = mesh[-1] / scales.typical
            heavy = reach**moment * scales.curves(mesh[-1])[0] > 1e-7
            endless = not scales.bounded and mesh[-1] < self.horizon
            if endless and (heavy or clock in self.graph.aging_on):
                masses = [
                    each[0]
                    .reshape([self.order * (len(self.meshes[c]) - 1) for c in aged])
                    .swapaxes(0, aged.index(clock))
                    for (_, aged), each in solver.arrivals().items()
                    if clock in aged
                ]
                share = sum(x[-1].sum() for x in masses) / sum(x.sum() for x in masses)
                # In a heavy tail, the rare clock that ages on so far takes much of the time.
                if share * reach ** (moment - 1 + (clock in self.graph.aging_on)) > 1e-8:
                    return True
        return False

    def refine(self, solver: BlockSolver, importance: np.ndarray) -> bool:
        """Split the worst panels, for totals of this importance by s and reward. False if spent."""
        errors = {clock: np.zeros(len(mesh) - 1) for clock, mesh in self.meshes.items()}
        for clock, error in self.residuals(solver):
            errors[clock] += np.nan_to_num(error * importance).sum((1, 2))
        worst = max((error.max() for error in errors.values()), default=0)
        self.rounds += 1
        for share in (0.01, 0.2, 0.99):
            finer = {
                clock: finer_mesh(mesh, errors[clock] > share * worst, self.kinks[clock])
                for clock, mesh in self.meshes.items()
            }
            if self.points(finer) <= MOST_POINTS * (1 + (self.order < 8)):
                self.meshes = finer
                return self.rounds < 12 and self.work < MOST_TERMS * len(self.graph.chains)
        return False


def refuse_ties(
    graph: EntryGraph,
    s: float,
    horizon: float = np.inf,
    totals: bool = False,
) -> None:
    """Raise an error if fixed times fall together, and it matters which of them comes first.

    Where only the rewards' `totals` at s are wanted, it matters only if it changes one of them.
    """
    fixed = [clock for clock, scales in graph.clocks.items() if scales.atom is not None]
    if not any(len({*fixed} & {*graph.running[state]}) > 1 for state in graph.states):
        return
    edges = enumerate(graph.diagram.edges)
    counts = [Reward({}, {k: 1.0}) for k, edge in edges if edge.clock in fixed]

    def both_orders(rewards: Sequence[Reward], rough: bool) -> Iterator[np.ndarray]:
        method = Collocation(EntryGraph(graph.diagram, rewards), horizon)
        return (method.solved(np.array([s]), rough, lean).totals for lean in (1, -1))

    one, other = both_orders(counts, True)
    if np.any(abs(one - other) > 1e-6 * abs(one).sum()):
        if totals:
            one, other = both_orders(graph.rewards, False)
            if np.all(abs(one - other) <= 3e-7 * abs(one)):
                return
        raise ValueError("two deterministic clocks would fire at once: give them different times")
