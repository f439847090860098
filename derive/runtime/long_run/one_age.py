"""A period whose clocks all have one age x: a Markov chain whose rates are their hazards at x.

Its equations are solved by spectral collocation, on panels in log(x) that are split until every
result has its relative accuracy. The rule is implicit, so fast rates need no small panels. The
survival of a clock that fires only once is divided out, which leaves densities for hazards.

Each age at which a law jumps gets three slivers of panels. The middle one carries the firing of a
fixed time. The outer two have the imaginary widths by which a complex step moves that age.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache

import numpy as np

from derive.runtime.laws.clock_law import ClockLaw
from derive.runtime.process import Number
from derive.runtime.quadrature.ages import OLDEST, age_knots
from derive.runtime.quadrature.rules import chebyshev_rule

# For each state, the weight with which each clock's hazard leaves it. `None` has the exit rate.
AgeExits = Sequence[Mapping[int | None, Number]]
# The source and target of each move, its clock or `None`, and its weight.
AgeLinks = Sequence[tuple[int, int, int | None, Number]]

PANEL_DEGREE = 20
SLIVER = 2e-15  # half the width of a sliver, over its age


def at_one_age(
    laws: Sequence[ClockLaw], exits: AgeExits, links: AgeLinks, order: int = 0
) -> list[Number]:
    """From the state 0: the time in each state and each clock's firings there, as `exits` lists.

    With the `order` 1 they are weighted by the age. Where they cannot be had to full accuracy, this
    raises `FloatingPointError`, so that the formula gives way to the table solver.
    """
    weights = [*(x for each in exits for x in each.values()), *(link[3] for link in links)]
    with np.errstate(all="ignore"):
        if any(np.any(law.never) for law in laws):
            raise FloatingPointError("a clock never fires")
        if any(law.atom is None and law.atoms is not None for law in laws):
            raise FloatingPointError("a clock has a discrete law")
        shape = np.broadcast_shapes(*map(np.shape, [*weights, *(x.age_at(1.0) for x in laws)]))
        size, found = math.prod(shape), []
        for points in (slice(first, first + 16) for first in range(0, size, 16)):

            def part(x: Number, points: slice = points) -> Number:
                return x[points] if np.size(x) > 1 else x

            chain = AgeChain(
                [law.at_points(points, size) for law in laws],
                [{clock: part(x) for clock, x in each.items()} for each in exits],
                [(i, j, clock, part(x)) for i, j, clock, x in links],
                len(range(size)[points]),
            )
            found.append(chain.integrals(order))
    return list(np.hstack(found).reshape(-1, *shape))


def if_reached(value: Number, outflow: Number, *stays: Number) -> Number:
    """A long-run value, provided that the states before its closed class are really left."""
    if not np.all(np.isfinite(sum(stays) / outflow)):
        raise FloatingPointError("the closed class is not reached")
    return value


@cache
def collocation_matrix() -> np.ndarray:
    """From a function at all Chebyshev nodes but the first, its integral up to each of them."""
    series, nodes = np.polynomial.chebyshev, 2 * chebyshev_rule(PANEL_DEGREE)[0][1:] - 1
    basis = np.linalg.inv(series.chebvander(nodes, PANEL_DEGREE - 1))
    return series.chebvander(nodes, PANEL_DEGREE) @ series.chebint(basis, lbnd=-1) / 2


class AgePanels:
    """The laws between the knots. Arrays have the shape (panels, nodes, points)."""

    def __init__(self, laws: Sequence[ClockLaw], once: Sequence[bool], knots: Number) -> None:
        low, high = knots[:-1, None], knots[1:, None]
        width = np.where(high > 1e9 * low, np.log(high) - np.log(low), np.log1p((high - low) / low))
        root = np.exp(width * chebyshev_rule(PANEL_DEGREE)[0][:, None] / 2)
        self.x = np.clip(low * root * root, low, high)

        def around(age: Number) -> Number:
            return 1.0 * ((low < age) & (age <= high))

        step = self.x * np.where(width > 5 * SLIVER, width, 0.0)
        for age in (age for law in laws for age in law.breaks if np.iscomplexobj(age)):
            before, after = (around(age.real * (1 + k * SLIVER)) for k in (-2, 2))
            # Two laws may jump at one age, which must then move only once.
            step = np.where(age.imag * (before - after), 1j * age.imag * (before - after), step)
        # A fixed time fires at its moved age, and finds the other clocks as they are there.
        self.moved: Number = 0.0
        for age in (law.atom for law in laws if law.atom is not None):
            self.x = np.where(firing := around(np.real(age)), np.real(age), self.x)
            self.moved = self.moved + (age - np.real(age)) * firing
        # The chance of each clock's firing, or for `None` the time, in a unit of a panel's length.
        self.measure: dict[int | None, Number] = {None: step}
        self.survival: dict[int, Number] = {}
        self.blind = np.zeros(self.x.shape, bool)  # where a hazard is not known
        ages = self.x.reshape(-1, self.x.shape[-1])
        for clock, law in enumerate(laws):
            if once[clock]:
                survival, density = (x.reshape(self.x.shape) for x in law.curves(ages))
                self.survival[clock] = survival - density * self.moved
            else:
                density = law.hazard_at(ages).reshape(self.x.shape)
                self.blind |= (unknown := ~np.isfinite(density))
                density = np.where(unknown, 0.0, density)
            atom = 0.0 if law.atom is None else around(np.real(law.atom))
            self.measure[clock] = density * step + atom

    def alive(self, clocks: Sequence[int | None]) -> Number:
        each = (self.survival[clock] for clock in self.survival if clock in clocks)
        return math.prod(each, start=np.ones(self.x.shape))


class AgeChain:
    """The chain at a few points, which share the number of their panels."""

    def __init__(
        self, laws: Sequence[ClockLaw], exits: AgeExits, links: AgeLinks, size: int
    ) -> None:
        self.laws, self.exits, self.links, self.size = laws, exits, links, size
        self.once = [
            all(np.all(each.get(clock, 1) == 1) for each in exits)
            and not any(c == clock and clock in exits[j] for _, j, c, _ in links)
            for clock in range(len(laws))
        ]
        atoms = np.sort(
            np.broadcast_arrays(0, *(np.real(x.atom) for x in laws if x.atom is not None)), 0
        )
        if np.any(atoms[1:] <= atoms[:-1] * (1 + 10 * SLIVER)):
            raise FloatingPointError("two fixed times are equal")

    def integrals(self, order: int) -> Number:
        knots, rule = self.first_knots(), chebyshev_rule(PANEL_DEGREE)[1]
        is_time = np.array([clock is None for each in self.exits for clock in each])
        ends: list[Number] = []  # the flows for a unit of log(x), at ages 1e10 times apart
        while len(knots) * len(self.exits) < 20_000 and knots[-1].max() < OLDEST * 1e10:
            panels = AgePanels(self.laws, self.once, knots)
            chances = self.chances(panels)
            flows = np.array(
                [
                    chance * panels.alive([c for c in each if c != clock]) * panels.measure[clock]
                    for chance, each in zip(chances, self.exits, strict=True)
                    for clock in each
                ]
            )
            flows = flows * (panels.x + panels.moved) ** order
            sizes = (rule[0] @ abs(flows)).sum(1)
            if not np.isfinite(sizes).all():
                break
            rough = (abs(rule[1:] @ flows).sum(2) > 1e-11 * sizes[:, None] + 1e-280).any((0, 2))
            # An error in a state's chance is handed on, and may matter to the least of the results.
            shares = sizes / np.where(
                is_time[:, None], sizes[is_time].sum(0), sizes[~is_time].sum(0)
            )
            least = np.where(shares > 0, shares, 1.0).min(0)
            held = 0.0
            for chance, each in zip(chances, self.exits, strict=True):
                alive = abs(panels.alive(list(each)))
                doubt = (abs(rule[1:] @ chance).sum(1) - 1e-11 * abs(chance[:, -1])) * alive[:, 0]
                rough |= (doubt > 1e-12 * least + 1e-280).any(1)
                held = held + abs(chance) * alive * any(
                    not self.once[c] for c in each if c is not None
                )
            rough &= (knots[1:] > knots[:-1] * (1 + 1e-13)).any(1)
            if rough.any():
                ratio = np.exp((np.log(knots[1:][rough]) - np.log(knots[:-1][rough])) / 4)
                more = [
                    np.minimum(knots[:-1][rough] * ratio**k, knots[1:][rough]) for k in (1, 2, 3)
                ]
                knots = np.sort(np.vstack([knots, *more]), 0)
            elif (held * panels.blind > 1e-12 * least).any() or not self.has_all_mass(panels):
                break
            elif (unfinished := abs(flows[:, -1, -1]) > 1e-13 * sizes + 1e-280).any():
                if ((held * panels.blind).any((0, 1)) & unfinished).any():
                    break
                ends.append(flows[:, -1, -1] / np.log(knots[-1] / knots[-2]))
                rest = np.where(unfinished, beyond_last_age(ends, sizes, order), 0.0)
                if not np.isnan(rest).any():
                    return (rule[0] @ flows).sum(1) + rest
                knots = np.vstack([knots, knots[-1] * np.array([[10], [1e3], [1e10]])])
            else:
                return (rule[0] @ flows).sum(1)
        raise FloatingPointError("the integrals over the age do not settle")

    def has_all_mass(self, panels: AgePanels) -> bool:
        """Whether each density integrates to 1, so that no narrow peak of it was missed."""
        weights = chebyshev_rule(PANEL_DEGREE)[1][0]
        totals = (
            (weights @ panels.measure[c]).sum(0) + x[-1, -1] for c, x in panels.survival.items()
        )
        return all(np.all(abs(total - 1) < 1e-9) for total in totals)

    def first_knots(self) -> Number:
        rates = np.concatenate([abs(np.ravel(each[None])) for each in self.exits])
        rates = rates[rates > 0]
        waits: Number = (
            np.unique(np.outer([1 / rates.max(), 1 / rates.min()], [1, 8, 40]))
            if rates.size
            else []
        )
        knots = [*waits, *(age for law in self.laws for age in age_knots([law], [0.0]))]
        for age in (np.real(age) for law in self.laws for age in law.breaks):
            knots += [age * (1 + k * SLIVER) for k in (-3, -1, 1, 3)] + [age + x for x in waits]
        found = np.maximum(np.sort([np.broadcast_to(x, self.size) for x in knots], 0), 1e-300)
        found = np.vstack([found, 3 * found[-1]])
        return found[np.append(True, (found[1:] > found[:-1]).any(1))]

    def classes(self) -> Iterator[list[int]]:
        """The sets of states that lead to each other, each before those that it leads to."""
        reach = np.eye(len(self.exits), dtype=bool)
        for i, j, _, _ in self.links:
            reach[i, j] = True
        for _ in range(len(reach).bit_length()):
            reach = reach @ reach
        for i in np.argsort(-reach.sum(1), kind="stable"):
            if (members := np.flatnonzero(reach[i] & reach[:, i]))[0] == i:
                yield members.tolist()

    def chances(self, panels: AgePanels) -> list[Number]:
        """The chance of each state at each age, over the survival of its clocks that fire once."""
        found: dict[int, Number] = {}
        for members in self.classes():
            moves: dict[tuple[int, int], Number] = {}
            inflow = [0 * panels.x for _ in members]
            for i, j, clock, weight in (link for link in self.links if link[1] in members):
                dropped = [c for c in self.exits[i] if c not in self.exits[j] and c != clock]
                rate, to = weight * panels.measure[clock] * panels.alive(dropped), members.index(j)
                if i in members:
                    moves[to, members.index(i)] = moves.get((to, members.index(i)), 0) + rate
                else:
                    inflow[to] = inflow[to] + rate * found[i]
            for k, i in enumerate(members):
                leaving = (
                    x * panels.measure[c]
                    for c, x in self.exits[i].items()
                    if c not in panels.survival
                )
                moves[k, k] = -sum(leaving)
            start = np.array([float(i == 0) for i in members])
            found |= zip(members, collocated(moves, np.array(inflow), start), strict=True)
        return [found[i] for i in range(len(self.exits))]


def beyond_last_age(ends: Sequence[Number], sizes: Number, order: int) -> Number:
    """The rest of each integral, which may be infinite. It is NaN unless the tail is a power."""
    if len(ends) < 3:
        return np.nan
    earlier, power = np.log([ends[-3] / ends[-2], ends[-2] / ends[-1]]) / math.log(1e10)
    rest, drift = ends[-1] / power, abs(earlier - power)
    settled = (power.real > 0) & (abs(rest) * drift < 1e-10 * abs(power) * (sizes + abs(rest)))
    # The formulas take it that the period ends, so the chance that it lasts must fall to 0.
    endless = (drift < 1e-9) & (power.real < 1e-12) & (power.real > 1e-6 - 1 - order)
    return np.where(endless, np.inf, np.where(settled, rest, np.nan))


def collocated(
    moves: Mapping[tuple[int, int], Number],
    inflow: Number,
    start: Number,
) -> Number:
    """The solution of y' = moves y + inflow, of the shape (states, panels, nodes, points)."""
    (n, count, _, points), integrate = inflow.shape, collocation_matrix()
    kind, inner = np.result_type(inflow, *moves.values()), PANEL_DEGREE
    # Each panel is solved for each unit start, and for the inflow alone.
    given = np.zeros((count, points, n, inner, n + 1), kind)
    given[..., :n] = np.eye(n)[:, None]
    given[..., n] = (integrate @ inflow[:, :, 1:]).transpose(1, 3, 0, 2)
    if any(rate.any() for rate in moves.values()):
        system = np.zeros((count, points, n, inner, n, inner), kind)
        for (i, j), rate in moves.items():
            system[:, :, i, :, j] = -integrate * rate[:, 1:].swapaxes(1, 2)[:, :, None]
        square = system.reshape(count, points, n * inner, -1) + np.eye(n * inner)
        given = np.linalg.solve(square, given.reshape(count, points, -1, n + 1)).reshape(
            given.shape
        )
    starts = np.ones((count + 1, points, n + 1, 1), kind)
    starts[0, :, :n, 0] = start
    for k, across in enumerate(given[:, :, :, -1]):
        starts[k + 1, :, :n] = across @ starts[k]
    later = (given @ starts[:-1, :, None])[..., 0]
    return np.concatenate([starts[:-1, :, :n], later], axis=-1).transpose(2, 0, 3, 1)
