"""The probability of each state and each pair of ages on a lattice, carried forward in steps.

There is an array for each *holder*: a state, with the clocks that have an age there in groups that
started together. The array has an axis for the age of each group, counted in steps.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from derive.runtime.two_ages.diagram import EntryGraph

Holder = tuple[int, tuple[tuple[int, ...], ...]]


class Transfer(NamedTuple):
    """Where an edge takes what fires."""

    weight: float
    target: Holder
    lost: tuple[int, ...]  # the axes of the source whose ages are cleared
    order: list[int]  # of the other axes, in the target
    place: tuple[slice | None, ...]  # an index that adds the axes of fresh clocks


class AgeMasses:
    """The holders of a model, and what each clock or, for None, the rates do to them."""

    def __init__(self, graph: EntryGraph) -> None:
        self.graph, self.cells = graph, 0
        self.pausing = {
            c for x in graph.chains for c in {*graph.holding(x)} - {*graph.running[x[0]]}
        }
        # Fixed times come last, since every other event of a step came before its end.
        turns = [None, *sorted(graph.clocks, key=lambda c: graph.clocks[c].atom is not None)]
        self.moves: dict[int | None, dict[Holder, list[Transfer]]] = {turn: {} for turn in turns}
        self.holders = [self.entered(graph.start[0], [])]
        for state, groups in self.holders:
            for edge in graph.leaving[state].values():
                kept = [tuple(clock for clock in group if clock in edge.kept) for group in groups]
                left = [group for group in kept if group]
                target = self.entered(edge.target, left)
                lost = tuple(axis for axis, group in enumerate(kept) if not group)
                order = [left.index(group) for group in target[1] if group in left]
                place = tuple(slice(None) if group in left else None for group in target[1])
                transfer = Transfer(edge.weight, target, lost, order, place)
                self.moves[edge.clock].setdefault((state, groups), []).append(transfer)
                self.holders += [target] * (target not in self.holders)
        self.calls = 2 * len(self.holders) + 3 * len(graph.edges)  # roughly, of NumPy in a step

    def entered(self, state: int, aged: Sequence[tuple[int, ...]]) -> Holder:
        """The holder of a state entered with these groups. Only twins pause in one group."""
        fresh = [c for c in self.graph.running[state] if not any(c in group for group in aged)]
        leaders = {c: self.graph.twins.get(c, c) for c in fresh if c in self.pausing}
        groups = [tuple(c for c in leaders if leaders[c] == x) for x in {*leaders.values()}]
        groups.append(tuple(c for c in fresh if c not in self.pausing))
        return state, tuple(sorted(group for group in (*aged, *groups) if group))

    def most_cells(self, count: float, end: float) -> float:
        """A bound on the cells that so many steps until the time `end` pass over."""
        shares = {clock: min(x.end / end, 0.6) for clock, x in self.graph.clocks.items()}
        sizes = ([count * min(shares[c] for c in group) for group in x[1]] for x in self.holders)
        return 6 * count * sum(map(math.prod, sizes))

    def run(self, steps: np.ndarray, chances: Mapping[int, np.ndarray]) -> np.ndarray:
        """What each reward earns in each step. The lattice gives each clock's `chances`."""
        graph, self.cells = self.graph, 0
        mass = {holder: np.zeros((1,) * len(holder[1])) for holder in self.holders}
        mass[self.holders[0]] += 1
        limits = [
            [min(chances[c].shape[1] * (c in graph.running[state]) for c in x) for x in groups]
            for state, groups in mass
        ]
        prices = {
            turn: np.array([graph.earnings(state, turn) for state, _ in moves if turn is not None])
            for turn, moves in self.moves.items()
        }
        stays = np.array([graph.earnings(state, None) for state, _ in mass])
        earned = np.zeros((len(steps), len(graph.rewards)))
        for n, step in enumerate(steps):
            earned[n] = step * (np.array([each.sum() for each in mass.values()]) @ stays)
            mass = dict(zip(mass, map(aged_by_a_step, mass.values(), limits), strict=True))
            self.cells += 6 * sum(each.size for each in mass.values())
            for turn, moves in self.moves.items():
                chance = step if turn is None else chances[turn][n % len(chances[turn])]
                fired = fired_in_a_step(mass, moves, turn, chance)
                if turn in graph.aging_on and not sum(abs(each.sum()) for each in fired) < 2:
                    return earned + np.nan  # the clock got to an age that the lattice has spoilt
                if prices[turn].any():
                    earned[n] += [each.sum() for each in fired] @ prices[turn]
        return earned


def aged_by_a_step(mass: np.ndarray, limits: Sequence[int]) -> np.ndarray:
    """The array moved one place along each axis that has a limit, at which the oldest pile up."""
    if not any(limits):
        return mass
    older = np.zeros([n + bool(limit) for n, limit in zip(mass.shape, limits, strict=True)])
    older[tuple(slice(bool(limit), None) for limit in limits)] = mass
    for axis, limit in enumerate(limits):
        view = older.swapaxes(0, axis)
        if limit and (limit < len(view) or not np.count_nonzero(view[-1])):
            view[-2] += view[-1]
            older = view[:-1].swapaxes(0, axis)
    return older


def fired_in_a_step(
    mass: dict[Holder, np.ndarray],
    moves: Mapping[Holder, Sequence[Transfer]],
    clock: int | None,
    chance: np.ndarray,
) -> Iterable[np.ndarray]:
    """Move what fires, with the chance that `chance` gives by age. Return it, by source."""
    found = []
    for source, transfers in moves.items():
        here = mass[source]
        shape = [n if clock in group else 1 for group, n in zip(source[1], here.shape, strict=True)]
        found.append(here * chance[: math.prod(shape)].reshape(shape))
        here -= found[-1] * sum(x.weight for x in transfers) if clock is None else found[-1]
    for fired, transfers in zip(found, moves.values(), strict=True):
        for weight, target, lost, order, place in transfers:
            arrived, there = (weight * fired.sum(lost)).transpose(order)[place], mass[target]
            if any(n > m for n, m in zip(arrived.shape, there.shape, strict=True)):
                mass[target] = np.zeros(np.maximum(arrived.shape, there.shape))
                mass[target][tuple(map(slice, there.shape))] = there
            mass[target][tuple(map(slice, arrived.shape))] += arrived
    return found
