"""The integrals along a ray, from each collocation point of one entry to the entries that follow.

A value is a polynomial in the age on each panel of a mesh, and is known by its values at Radau's
points. These include the panel's upper end, from which even a very short step leads into the next
panel. So a life that is a thousand times as long as a repair needs no panels as short as a repair.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from derive.runtime.accuracy import warn_inexact
from derive.runtime.exponential import occupancy
from derive.runtime.quadrature.rules import gauss_rule
from derive.runtime.two_ages.diagram import Entry, EntryGraph

# The ends of the panels of a ray from an old age, as the hazard summed from that age.
OLD_LEVELS = np.array([0.7, 1.8, 3.5, 6, 10, 15, 22, 30, 40, 60])


class Resolution(NamedTuple):
    """How finely the equations are written."""

    meshes: Mapping[int, np.ndarray]  # by clock
    knots: Mapping[int, np.ndarray]  # by clock
    order: int  # the collocation points in a panel of a mesh
    nodes: int  # the Gauss nodes in a panel of a ray
    reach: float  # an endless law is followed to so many times its median
    horizon: float = np.inf  # rays are cut here, since no later time is asked for
    lean: int = 1  # 1 or -1: which way fixed times that would fall together are moved apart


@cache
def radau_points(order: int) -> tuple[np.ndarray, np.ndarray]:
    """The points in (-1, 1], and the matrix from values there to Legendre coefficients."""
    points = np.polynomial.legendre.legroots([0] * (order - 1) + [-1, 1])
    return points, np.linalg.inv(np.polynomial.legendre.legvander(points, order - 1))


@cache
def lagrange_powers(order: int, ages: int) -> np.ndarray:
    """The coefficients of each point's Lagrange polynomial in so many ages, by point and power."""
    one = np.linalg.inv(np.vander(radau_points(order)[0], increasing=True)).T
    return np.kron(one, lagrange_powers(order, ages - 1)) if ages else np.ones((1, 1))


@cache
def partial_integrals(count: int) -> np.ndarray:
    """From a function at Gauss's nodes in (0, 1), its integral up to each of them."""
    series, nodes = np.polynomial.legendre, 2 * gauss_rule(count)[0] - 1
    basis = np.linalg.inv(series.legvander(nodes, count - 1))
    return (series.legvander(nodes, count) @ series.legint(basis, lbnd=-1)).T / 2


class Landing(NamedTuple):
    """Where the nodes of a ray's rule lie in the mesh of a next entry."""

    size: int  # the entry's number of points
    starts: np.ndarray  # the first panel of each run of the ray's panels in one panel of the mesh
    cells: np.ndarray  # by run and point of that panel: the place in a matrix by row and point
    powers: np.ndarray  # of the position in that panel, by power, panel of the ray and node
    lagrange: np.ndarray


def collocation_ages(mesh: np.ndarray, order: int) -> np.ndarray:
    """The points of all panels. An upper end is moved just inside, since a value may jump there."""
    low, high = mesh[:-1, None], mesh[1:, None]
    ages = low + (high - low) * (1 + radau_points(order)[0]) / 2
    return np.minimum(ages, high - np.minimum(2e-12 * high, 1e-3 * (high - low))).ravel()


class Ray:
    """A quadrature rule along the ray from each point of an entry. The points are its *rows*.

    The rule has panels of nodes. The last panel of each row has all its nodes at the ray's end,
    where a fixed time fires.
    """

    def __init__(self, graph: EntryGraph, entry: Entry, fine: Resolution, s: np.ndarray) -> None:
        self.graph, self.entry, self.fine = graph, entry, fine
        self.chain, self.running = graph.chains[entry], graph.running[entry[0]]
        points = [collocation_ages(fine.meshes[clock], fine.order) for clock in entry[1]]
        self.size = math.prod(map(len, points))
        self.ages = {clock: np.zeros(self.size) for clock in self.running}
        for clock, grid in zip(entry[1], np.meshgrid(*points, indexing="ij"), strict=True):
            self.ages[clock] = grid.ravel()
        self.ages |= {twin: self.ages[c] for twin, c in graph.twins.items() if c in self.ages}
        self.events: dict[
            tuple[int, int | None], np.ndarray
        ]  # by state and clock, or None for time
        if self.running:
            self.weigh(s)
        else:  # a row's common factor does not matter, so the rates stand for the chances
            self.rows, self.times = np.arange(self.size), np.zeros((self.size, 1))
            self.events = {(entry[0], None): np.ones((self.size, 1))}
            # A state that ends all earnings is left at once, or its stay would cost digits.
            done = not (graph.leaving[entry[0]] or any(graph.earnings(entry[0], None)))
            self.cut = self.times + done

    def rate_matrix(self) -> np.ndarray:
        """The rates among the states of the chain, and to a last one that ends the ray."""
        rates = np.zeros((len(self.chain) + 1,) * 2)
        for i, state in enumerate(self.chain):
            for edge in self.graph.leaving[state].values():
                if edge.clock is None:
                    ends = self.graph.following(self.entry, edge)
                    rates[i, -1 if ends else self.chain.index(edge.target)] += edge.weight
        np.fill_diagonal(rates, 0)
        return rates

    def shared_knots(self, rates: np.ndarray, s: np.ndarray, longest: float) -> np.ndarray:
        """The times that follow the exponentials of the rates, and the waves of a transform."""
        pace, frequency = rates.sum(1).max() + abs(s.real).max(), abs(s.imag).max()
        ratio = 1 + 1.5 / math.sqrt(1 + len(self.chain) // 4)
        count = math.log(1 + pace * longest) / math.log(ratio)
        knots = (ratio ** np.arange(1, count) - 1) / (pace or 1)
        alive = min(self.graph.clocks[clock].quantiles[6] for clock in self.running)
        span = min(longest, 2 * alive, 40 / max(rates[:-1, -1].min() + s.real.min(), 1e-300))
        waves = np.linspace(0, span, 1 + min(int(span * frequency / 6), 2000), endpoint=False)
        return np.append(knots, waves)

    def old_knots(self, clock: int) -> np.ndarray:
        """By row, the times that follow the next firing of a clock far out in its tail, or 0."""
        scales, ages = self.graph.clocks[clock], self.ages[clock]
        knots = np.zeros((self.size, len(OLD_LEVELS)))
        if (old := ages > scales.quantiles[3]).any():
            if not np.isfinite(scales.hazard(ages[old])).all():
                warn_inexact(
                    "a clock that keeps its age may get too old for its hazard to be known"
                )
            # These are exact for a tail that is a power of the age, and late for a lighter one.
            power = (ages[old] * scales.held_hazard(ages[old]))[:, None]
            growth = np.minimum(OLD_LEVELS / power, OLD_LEVELS / 2)
            knots[old] = ages[old, None] * np.expm1(growth)
        return knots

    def by_hazard(self, clock: int, panels: np.ndarray, width: np.ndarray) -> list[np.ndarray]:
        """A clock's survival and density on the panels of whole rows, given its age there."""
        rows, count = self.rows[panels], self.fine.nodes
        ages = self.ages[clock][rows, None] + self.times[panels]
        hazard = self.graph.clocks[clock].held_hazard(ages)
        steps = hazard * width[panels]
        # Each row is summed by itself, since another may have far greater sums.
        places = np.arange(len(rows)) - np.searchsorted(rows, rows)
        before = np.zeros((self.size, places.max() + 2))
        before[rows, places + 1] = steps @ gauss_rule(count)[1]
        within = (steps @ partial_integrals(count)).clip(0)
        survival = np.exp(-before.cumsum(1)[rows, places, None] - within)
        return [survival, hazard * survival]

    def weigh(self, s: np.ndarray) -> None:
        """Lay the panels, and find at each node the time in each state and each clock's firings."""
        fine, rates = self.fine, self.rate_matrix()
        clocks = {clock: self.graph.clocks[clock] for clock in self.running}
        lean = fine.lean * (sum(scales.atom is not None for scales in clocks.values()) > 1)
        left = {
            clock: min(scales.end, fine.reach * scales.typical) * (1 + 1e-14 * lean * clock)
            - self.ages[clock]
            for clock, scales in clocks.items()
        }
        aging = (c for c in clocks if c in self.graph.aging_on and not clocks[c].bounded)
        old = {clock: self.old_knots(clock) for clock in aging}
        left |= {clock: np.maximum(left[clock], each[:, -1]) for clock, each in old.items()}
        decay = max(rates[:-1, -1].min() + min(s.real.min(), 0), 1e-300)
        least = np.min([*left.values()], axis=0)
        end = least.clip(0, min(fine.horizon, 690 / decay))
        knots = [np.tile(self.shared_knots(rates, s, end.max()), (self.size, 1)), end[:, None]]
        for clock in clocks:
            ages = self.ages[clock][:, None]
            knots += [fine.knots[clock] - ages, fine.meshes.get(clock, np.zeros(0)) - ages]
        bounds = np.sort(np.concatenate([*knots, *old.values()], 1).clip(0, end[:, None]))
        widths = np.full(bounds.shape, np.inf)
        widths[:, :-1] = bounds[:, 1:] - bounds[:, :-1]
        self.rows, places = np.nonzero(widths)
        last = places == bounds.shape[1] - 1
        width = np.where(last, 0.0, widths[self.rows, places])[:, None]
        nodes, weights = gauss_rule(fine.nodes)
        self.times = bounds[self.rows, places, None] + width * nodes

        survivals, densities = {}, {}
        for clock, scales in clocks.items():
            if scales.atom is None:
                curves = scales.curves(self.ages[clock][self.rows, None] + self.times)
                if self.ages[clock].any():
                    # Just before its end a law's survival may round to 0. It only scales the row.
                    so_far = scales.curves(self.ages[clock])[0]
                    so_far = np.where(so_far > 0, so_far, 1.0)[self.rows, None]
                    curves = [each / so_far for each in curves]
                if clock in old and (panels := old[clock][self.rows, 0] > 0).any():
                    # At such ages the survival function itself may underflow.
                    curves[0][panels], curves[1][panels] = self.by_hazard(clock, panels, width)
                survivals[clock], densities[clock] = curves
        alive = math.prod(survivals.values(), start=np.broadcast_to(weights, self.times.shape))
        found: dict[int | None, np.ndarray] = {None: width * alive}
        for clock in clocks:
            if clock in densities:
                others = (each for other, each in survivals.items() if other != clock)
                found[clock] = math.prod(others, start=width * weights * densities[clock])
            else:
                found[clock] = alive * (last & (left[clock] <= end)[self.rows])[:, None]
        if len(self.chain) > 1:
            start = np.eye(len(rates))[0]
            chances = occupancy(rates[None], start, self.times.reshape(1, -1), False)[0].T[:-1]
            chances = chances.reshape(-1, *self.times.shape)
        else:
            chances = np.exp(-rates[0, -1] * self.times)[None]
        late = least > fine.horizon
        self.cut = alive * chances.sum(0) * (last & late[self.rows])[:, None]
        self.events = {
            (state, clock): chance * weight
            for state, chance in zip(self.chain, chances, strict=True)
            for clock, weight in found.items()
        }

    def landing(self, aged: Sequence[int]) -> Landing:
        """The landing in an entry with these aged clocks. Past a mesh's end, the value stays."""
        order, size = self.fine.order, 1
        places, powers = np.zeros((1, len(self.rows)), int), np.ones((1, *self.times.shape))
        for clock in aged:
            mesh = self.fine.meshes[clock]
            ages = self.ages[clock][self.rows, None] + self.times * (clock in self.running)
            panel = np.searchsorted(mesh[1:-1], ages[:, ages.shape[1] // 2])
            low, high = mesh[panel, None], mesh[panel + 1, None]
            position = np.minimum((ages - low) * (2 / (high - low)) - 1, 1.0)
            more = np.empty((len(powers), order, *ages.shape))
            more[:, 0] = powers
            for n in range(1, order):
                np.multiply(more[:, n - 1], position, out=more[:, n])
            count = order * (len(mesh) - 1)
            places = places[:, None] * count + order * panel + np.arange(order)[:, None]
            places, powers = places.reshape(-1, len(panel)), more.reshape(-1, *ages.shape)
            size *= count
        cells = (self.rows * size + places).T
        starts = np.flatnonzero(np.append(True, cells[1:, 0] != cells[:-1, 0]))
        return Landing(size, starts, cells[starts], powers, lagrange_powers(order, len(aged)))

    def tally(self) -> Landing:
        """A landing that sums each event along each row, and last what the horizon cuts off."""
        amounts = np.array([*self.events.values(), self.cut])
        size, starts = len(amounts), np.searchsorted(self.rows, np.arange(self.size))
        cells = np.arange(self.size * size).reshape(-1, size)
        return Landing(size, starts, cells, amounts, np.eye(size))

    def transforms(self, s: np.ndarray) -> tuple[dict[Entry, np.ndarray], np.ndarray]:
        """By s and row: the flow to each point of each next entry, and what the ray earns.

        The earnings are those of each reward and, last, the flow that the discount takes away.
        """
        onward: dict[Entry, np.ndarray] = {}
        for state in self.chain:
            for edge in self.graph.leaving[state].values():
                if target := self.graph.following(self.entry, edge):
                    flow = edge.weight * self.events[state, edge.clock]
                    onward[target] = onward.get(target, 0) + flow
        landings = {aged: self.landing(aged) for aged in {aged for _, aged in onward}}
        parts = [(flow, landings[aged]) for (_, aged), flow in onward.items()]
        *sums, totals = self.integrals([*parts, (np.ones(1), self.tally())], s)
        used, cut = totals[..., :-1], totals[..., -1:]
        prices = np.array([self.graph.earnings(*event) for event in self.events])
        stay = used @ np.array([[clock is None] for _, clock in self.events], float)
        earned = np.concatenate([used @ prices, s[:, None, None] * stay + cut], -1)
        return dict(zip(onward, sums, strict=True)), earned

    def integrals(
        self, parts: Sequence[tuple[np.ndarray, Landing]], s: np.ndarray
    ) -> list[np.ndarray]:
        """For amounts at the nodes, their discounted sums by s, row and point of their landing."""
        found: list[list[np.ndarray]] = [[] for _ in parts]
        step = 1 + 2**17 // self.times.size
        for first in range(0, len(s), step):
            # The values of s are evenly spaced, so each discount is a multiple of the one before.
            waves = np.empty((count := len(s[first : first + step]), *self.times.shape), s.dtype)
            waves[0] = np.exp(-s[first] * self.times)
            factor = np.exp((s[0] - s[1]) * self.times) if count > 1 else 1.0
            for n in range(1, count):
                np.multiply(waves[n - 1], factor, out=waves[n])
            waves = np.ascontiguousarray(waves.transpose(1, 2, 0)).view(float)
            for sums, (amount, landing) in zip(found, parts, strict=True):
                size, starts, cells, powers, lagrange = landing
                if waves.shape[-1] == 1:  # the same sums, but quicker
                    moments = np.einsum("kpn,pn->pk", powers, amount * waves[..., 0])[..., None]
                else:
                    moments = (amount * powers).swapaxes(0, 1) @ waves
                total = np.zeros((self.size * size, waves.shape[-1]))
                total[cells] = lagrange @ np.add.reduceat(moments, starts)
                sums.append(total.view(s.dtype).reshape(self.size, size, count).transpose(2, 0, 1))
        return [np.concatenate(each) for each in found]
