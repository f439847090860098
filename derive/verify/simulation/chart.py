"""A model in numbers, and what its graph alone says about where a run can go."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import count

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components
from sympy import Expr

from derive.errors import ModelError
from derive.formula.numbers import put_in
from derive.laws.base import Sampler
from derive.model.elements import Clock
from derive.model.graph import Model

NONE = -1


@dataclass(frozen=True, eq=False)
class Chart:
    """A model as arrays. Edge i is the model's transition i.

    Each clock has a slot, which is a row of the arrays. Clocks that never run together share one.
    """

    model: Model
    initial: int
    source: NDArray
    target: NDArray
    weight: NDArray  # a rate or a branch's probability; 0 for an edge that is cut
    slot: NDArray  # of the clock that fires the edge; NONE for a rate
    keeps: NDArray  # [slot, edge]: the clock there keeps its age
    clock: NDArray  # [slot, state]: a position in `laws`, or NONE
    laws: tuple[Sampler, ...]
    names: tuple[str, ...]  # of the clocks

    @property
    def size(self) -> int:
        return len(self.model.states)

    def of_clocks(self, field: Callable[[Sampler], float], idle: float) -> NDArray:
        """By slot and state, a field of the law of the clock that runs there, or else `idle`."""
        return np.array([*map(field, self.laws), idle])[self.clock]

    @cached_property
    def rate(self) -> NDArray:
        return np.bincount(self.source, self.weight * (self.slot == NONE), self.size)

    @cached_property
    def aged(self) -> NDArray:
        """By slot and state, whether the clock may have started before the state was entered."""
        aged = np.zeros(self.clock.shape, bool)
        slots, edges = np.nonzero(self.keeps & (self.weight > 0))
        aged[slots, self.target[edges]] = True
        return aged

    @cached_property
    def resumed(self) -> NDArray:
        """[slot, edge]: the clock goes on from its age after it has waited or fired."""
        fired = self.slot == np.arange(len(self.clock))[:, None]
        idle = self.clock == NONE
        return self.keeps & (fired | idle[:, self.source]) & ~idle[:, self.target]

    @cached_property
    def possible(self) -> NDArray:
        """The edges that can be taken: a fresh clock never beats one that must fire sooner."""
        low = self.of_clocks(lambda law: law.low, 0)
        high = self.of_clocks(lambda law: law.high, math.inf)
        deadline = high.min(axis=0, initial=math.inf)
        tied = (low == high) & (low == deadline)
        late = (low >= deadline) & ~tied & ~self.aged | np.isinf(low)
        # The last row is that of the rates.
        late = np.vstack([late, np.zeros(self.size, bool)])
        return (self.weight > 0) & ~late[self.slot, self.source]

    @cached_property
    def graph(self) -> csr_array:
        ends = self.source[self.possible], self.target[self.possible]
        return csr_array((np.ones(len(ends[0])), ends), shape=(self.size, self.size))

    @cached_property
    def reached(self) -> NDArray:
        reached = np.zeros(self.size, bool)
        reached[breadth_first_order(self.graph, self.initial, return_predecessors=False)] = True
        return reached

    @cached_property
    def live(self) -> NDArray:
        """The possible edges out of reachable states."""
        return self.possible & self.reached[self.source]

    @cached_property
    def classes(self) -> NDArray:
        """The number of each state's closed class; NONE if it is transient or unreachable."""
        _, part = connected_components(self.graph, connection="strong")
        leaving = self.live & (part[self.source] != part[self.target])
        closed = self.reached & ~np.isin(part, part[self.source[leaving]])
        classes = np.full(self.size, NONE)
        classes[closed] = np.unique(part[closed], return_inverse=True)[1]
        return classes

    @cached_property
    def traps(self) -> NDArray:
        """The states with a way out that a run may yet never take, by a hazard that dies away."""
        stalls = self.of_clocks(lambda law: law.may_never_fire, True).all(axis=0)
        exits = np.bincount(self.source[self.live], minlength=self.size) > 0
        return stalls & exits & (self.rate == 0)

    @cached_property
    def tail(self) -> float:
        """The moments of a stay are finite below this order. A rate can cut a heavy tail off."""
        stopping = self.weight * (self.slot == NONE) * ~self.keeps.any(axis=0)
        uncut = self.reached & (np.bincount(self.source, stopping, self.size) == 0)
        tails = self.of_clocks(lambda law: law.tail, 0.0).sum(axis=0)
        return float(tails[uncut & (tails > 0)].min(initial=math.inf))

    @cached_property
    def faithful(self) -> bool:
        """Whether every path of live edges can happen.

        Where two bounded clocks run together and one is not fresh, their ages may rule paths out.
        """
        bounded = self.of_clocks(lambda law: law.high < math.inf, False)
        timed = (bounded.sum(axis=0) > 1) & (bounded & self.aged).any(axis=0)
        return not (timed & self.reached).any()

    @cached_property
    def stay(self) -> NDArray:
        """The order of magnitude of the mean time of one stay in each state."""
        with np.errstate(divide="ignore"):
            scales = np.vstack([self.of_clocks(lambda law: law.scale, math.inf), 1 / self.rate])
        return scales.min(axis=0)

    @cached_property
    def pace(self) -> NDArray:
        """The order of magnitude of each edge's rate while a run is in its source."""
        scales = np.vstack([self.of_clocks(lambda law: law.scale, 1), np.ones(self.size)])
        return self.weight * self.live / scales[self.slot, self.source]

    def stopped(self, states: NDArray) -> Chart:
        """The chart in which a run stays in the first of `states` that it enters."""
        weight = np.where(states[self.source], 0, self.weight)
        clock = np.where(states, NONE, self.clock)
        return replace(self, weight=weight, clock=clock, keeps=self.keeps & ~states[self.target])

    def renewed(self, states: NDArray) -> Chart:
        """The chart in which a run starts anew in place of entering one of `states`."""
        ends = states[self.target]
        target = np.where(ends, self.initial, self.target)
        return replace(self.stopped(states), target=target)


def chart(model: Model) -> Chart:
    """The model at its values. An exponential clock has no memory, so it becomes rates."""
    values = model.values()

    @cache
    def number(expr: Expr) -> float:
        return float(put_in(expr, values))

    rates = {}
    for each in model.clocks:
        if each.law.pace is not None and not number(each.law.pace):
            rates[each.name] = 0.0
        elif (phases := each.law.phases()) and each.law.is_exponential:
            rates[each.name] = number(phases[1])
    clocks = [clock for clock in model.clocks if clock.name not in rates]
    laws = tuple(_law(model, clock, number) for clock in clocks)
    position = {clock.name: k for k, clock in enumerate(clocks)}
    index = {state.name: k for k, state in enumerate(model.states)}
    moves = model.transitions
    source = np.array([index[move.source] for move in moves], np.intp)
    target = np.array([index[move.target] for move in moves], np.intp)
    fired = np.array([position.get(move.clock or "", NONE) for move in moves], np.intp)
    weight = np.array([number(move.weight) * rates.get(move.clock or "", 1) for move in moves])

    slots = np.full(len(clocks) + 1, NONE)
    rows: list[NDArray] = []
    holder: list[NDArray] = []
    for k in range(len(clocks)):
        states = source[fired == k]
        # A clock that waits with its age holds its slot meanwhile.
        held = [index[x] for x in index if clocks[k].name in model.holding(x)]
        slots[k] = next(j for j in count() if j == len(rows) or (holder[j][held] == NONE).all())
        if slots[k] == len(rows):
            rows.append(np.full(len(index), NONE))
            holder.append(np.full(len(index), NONE))
        rows[slots[k]][states] = holder[slots[k]][held] = k
    clock = np.array(rows, np.intp).reshape(len(rows), len(index))

    holds = np.array(holder, np.intp).reshape(clock.shape)
    before = holds[:, source]
    keeps = (before != NONE) & (before == holds[:, target])
    for slot, edge in np.argwhere(keeps):
        keeps[slot, edge] = not moves[edge].clears(clocks[before[slot, edge]].name)
    initial, names = index[model.initial], tuple(position)
    return Chart(model, initial, source, target, weight, slots[fired], keeps, clock, laws, names)


def _law(model: Model, clock: Clock, number: Callable[[Expr], float]) -> Sampler:
    try:
        return clock.law.sampler(number)
    except (ValueError, OverflowError) as error:
        cause = error if isinstance(error, ValueError) else "its times are too long for a float"
        message = f"the clock `{clock.name}` cannot be simulated: {cause}. Change its law."
        raise ModelError(model.fault(message, clock.line)) from None
