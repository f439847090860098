"""Long-run rates and totals of rewards, from a model's table of transitions.

`censoring` gives the mean number of visits to each regenerative state. A total is what those visits
earn. A long-run rate is what they earn over the time that they take, within each closed class: the
renewal-reward theorem. A transform is a total in which the process also ends at the rate s.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from derive.runtime.long_run.censoring import censor, visit_weights
from derive.runtime.long_run.extended_float import ExtendedFloat, narrowed, widened
from derive.runtime.long_run.long_rows import censor_long_rows, weighted_long_rows
from derive.runtime.process import AFTER_END, BEFORE_START, Number, Process, Reward, add_to
from derive.runtime.thresholds import LONG_CHAIN


class KernelRow(NamedTuple):
    """What follows a regeneration until the next one. A common factor does not matter."""

    moves: Mapping[int, Number]  # the chance of each next regeneration state, or of AFTER_END
    stays: Mapping[int, Number]  # the time spent in each state
    firings: Mapping[int, Number]  # the chance of each edge that a clock fires


class KernelTable(NamedTuple):
    process: Process
    rewards: Sequence[Reward]
    rows: Mapping[int, KernelRow]  # by regeneration state; BEFORE_START leads to the first

    def has_long_rows(self) -> bool:
        """Whether the moves fill about a triangle of a large matrix. A full one is not meant."""
        entries, size = sum(len(row.moves) for row in self.rows.values()), self.process.size
        return LONG_CHAIN * size < entries < 0.6 * size**2


def markov_kernel(
    process: Process, rewards: Sequence[Reward], s: Number = 0, until_failure: bool = False
) -> KernelTable:
    """The kernel of a process without clocks, discounted at the rate s."""
    ends = set(process.failed if until_failure else ())
    moves: list[dict[int, Number]] = [{AFTER_END: s} for _ in range(process.size)]
    for edge in process.edges:
        add_to(moves[edge.source], AFTER_END if edge.target in ends else edge.target, edge.weight)
    rows = {state: KernelRow(row, {state: 1.0}, {}) for state, row in enumerate(moves)}
    first = AFTER_END if process.initial in ends else process.initial
    return KernelTable(process, rewards, {**rows, BEFORE_START: KernelRow({first: 1.0}, {}, {})})


def long_run(kernel: KernelTable) -> list[Number]:
    """Each reward's rate in the long run, from the initial state."""
    return at_all_points(kernel, TableSolver.long_run_rates)


def accumulated(kernel: KernelTable) -> list[Number]:
    """Each reward's expected total: infinite if the process can go on earning for ever."""
    return at_all_points(kernel, TableSolver.totals)


def at_all_points(
    kernel: KernelTable, result: Callable[[TableSolver], list[Number]]
) -> list[Number]:
    """Solve each group of like points: in floats, or with `ExtendedFloat` if those overflow."""

    def at(points: Number) -> list[Number]:
        wide = kernel.has_long_rows()
        try:
            with np.errstate(all="ignore" if wide else "raise"):
                return result(TableSolver(kernel, points, wide))
        except MemoryError:
            if not np.ndim(points):
                raise
            return [np.array(each) for each in zip(*map(at, points), strict=True)]
        except FloatingPointError:
            with np.errstate(all="ignore"):
                return result(TableSolver(kernel, points, wide=True))

    tables = [table for record in (*kernel.rows.values(), *kernel.rewards) for table in record]
    swept = (table for table in tables if np.ndarray in map(type, table.values()))
    numbers = [value for table in swept for value in table.values()]
    numbers += [edge.weight for edge in kernel.process.edges]
    sizes = {value.size for value in numbers if isinstance(value, np.ndarray) and value.ndim}
    if not sizes:
        return at(0)
    groups = list(alike_points(kernel, 0 if 0 in sizes else max(sizes)))
    parts = [at(points if len(points) > 1 else points[0]) for points in groups]
    results = []
    for position in range(len(kernel.rewards)):
        pieces = [part[position] for part in parts]
        whole = np.empty(sum(map(len, groups)), np.result_type(float, *{p.dtype for p in pieces}))
        for points, piece in zip(groups, pieces, strict=True):
            whole[points] = piece
        results.append(whole)
    return results


def alike_points(kernel: KernelTable, size: int) -> Iterator[Number]:
    """Groups of points at which the same moves are possible, small enough to fit in memory."""
    weights = [weight for row in kernel.rows.values() for weight in row.moves.values()]
    kinds = np.zeros(size, int)
    for weight in {id(weight): weight for weight in weights}.values():
        if isinstance(weight, np.ndarray) and not weight.all():
            kinds = np.unique(2 * kinds + (weight == 0), return_inverse=True)[1]
    most = 1 + 2_000_000 // len(weights)
    for kind in np.unique(kinds):
        points = np.flatnonzero(kinds == kind)
        yield from np.array_split(points, -(-len(points) // most))


class TableSolver:
    """A kernel with its states eliminated, at points that have the same graph."""

    def __init__(self, kernel: KernelTable, points: Number, wide: bool) -> None:
        self.kernel, self.points, self.wide = kernel, points, wide
        self.by_rows = wide and kernel.has_long_rows()
        if self.by_rows:
            rows = {state: row.moves for state, row in kernel.rows.items()}
            self.removals, self.chances = censor_long_rows(rows, self.stacked)
            return
        weights = (edge.weight for edge in kernel.process.edges)
        if not any(map(np.iscomplexobj, weights)) and not kernel.process.laws:
            self.eliminate([])
            return
        # Weights are counted from one state of each class. Were that a rare one, whose own
        # derivative is large, a complex step would cancel in the shares of the others.
        self.eliminate([kernel.process.initial])
        if commonest := self.better_roots():
            self.eliminate(commonest)

    def better_roots(self) -> list[int]:
        """The commonest state of each class, if a complex step has met a root that is rare."""
        shares = (x for removal in self.removals for x in removal.shares.values())
        if not self.chances or not any(np.iscomplexobj(narrowed(x)) for x in shares):
            return []
        seeds, roots, is_rare = dict.fromkeys(self.chances, self.lift(1.0)), [], False
        for weights in visit_weights(self.removals, seeds).values():
            sizes = {state: np.max(abs(narrowed(x))) for state, x in weights.items()}
            roots.append(max(sizes, key=sizes.__getitem__))
            is_rare |= sizes[roots[-1]] > 1e3
        return roots if is_rare else []

    def eliminate(self, last: list[int]) -> None:
        kernel = self.kernel
        moves: dict[int, dict[int, Number]] = {}
        pending = [BEFORE_START]
        while pending:
            state = pending.pop()
            if state not in moves and state != AFTER_END:
                moves[state] = {
                    target: self.lift(weight)
                    for target, weight in kernel.rows[state].moves.items()
                    if target != state and np.count_nonzero(self.pick(weight))
                }
                pending += moves[state]
        self.removals = censor(moves, last)
        self.chances = {root: p for root, p in moves[BEFORE_START].items() if root != AFTER_END}

    def pick(self, value: Number) -> Number:
        """A number at this solver's points."""
        if isinstance(value, np.ndarray):
            value = value[self.points] if value.size > 1 else value.flat[0]
        return np.float64(1) * value  # NumPy's scalars report overflow

    def lift(self, value: Number) -> Number:
        """A number at this solver's points, as an `ExtendedFloat` if the solver is `wide`."""
        return widened(self.pick(value)) if self.wide else self.pick(value)

    def stacked(self, row: Mapping[int, Number]) -> tuple[np.ndarray, ExtendedFloat]:
        """The keys of a row, and its values at this solver's points as one array."""
        try:
            table = np.array(list(row.values()))
        except ValueError:  # only some of them differ between the points
            table = np.array(np.broadcast_arrays(*row.values()))
        table = table.reshape(len(row), -1)
        return np.fromiter(row, int), widened(1.0 * table[:, self.points % table.shape[1]])

    def usage(
        self,
        weights: Mapping[int, Number],
    ) -> tuple[dict[int, Number], dict[int, Number]]:
        """The time in each state and the firings of each edge, for weights of regenerations."""
        if self.by_rows:
            rows = [(weight, self.kernel.rows[state]) for state, weight in weights.items()]
            return (
                weighted_long_rows(((x, row.stays) for x, row in rows), self.stacked),
                weighted_long_rows(((x, row.firings) for x, row in rows), self.stacked),
            )
        times: dict[int, Number] = {}
        firings: dict[int, Number] = {}
        for state, weight in weights.items():
            row = self.kernel.rows[state]
            for sums, amounts in ((times, row.stays), (firings, row.firings)):
                for key, amount in amounts.items():
                    add_to(sums, key, weight * self.lift(amount))
        return times, firings

    def earned(
        self, reward: Reward, times: Mapping[int, Number], firings: Mapping[int, Number]
    ) -> Number:
        """What a reward earns from these times in states and firings of edges."""
        total = self.lift(0.0)
        for state, amount in reward.states.items():
            if state in times:
                total = total + times[state] * self.lift(amount)
        for position, amount in reward.edges.items():
            edge = self.kernel.process.edges[position]
            if position in firings:
                total = total + firings[position] * self.lift(amount)
            elif edge.clock is None and edge.source in times:
                total = total + times[edge.source] * self.lift(edge.weight) * self.lift(amount)
        return total

    def class_rates(self, weights: Mapping[int, Number]) -> Iterator[Number]:
        """Each reward's rate within one closed class."""
        times, firings = self.usage(weights)
        cycle = sum(times.values(), self.lift(0.0))
        shares = [narrowed(time / cycle) for time in times.values()]
        stepped = any(np.iscomplexobj(share) for share in shares)
        usual = np.array(list(times))[np.argmax(np.real(np.broadcast_arrays(*shares)), axis=0)]
        for reward in self.kernel.rewards:
            # A derivative of a share near 1 cancels, so measure from the most usual state.
            base = 0.0
            if stepped:
                base = sum(self.pick(r) * (usual == state) for state, r in reward.states.items())
            varying = Reward({}, reward.edges) if np.any(base) else reward
            rest = self.earned(varying, times, firings)
            for state, time in times.items() if np.any(base) else ():
                extra = self.pick(reward.states.get(state, 0.0)) - base
                rest = rest + time * (ExtendedFloat(extra) if self.wide else extra)
            rate = base + narrowed(rest / cycle)
            yield np.where(self.undecided(reward, times), np.nan, rate)[()] if self.wide else rate

    def undecided(self, reward: Reward, times: Mapping[int, Number]) -> Number:
        """Where states with infinite mean stays earn at different rates, which leaves inf/inf."""
        low, high = np.array(np.inf), np.array(-np.inf)
        for state, time in times.items():
            if np.any(endless := time.power > 1e8):
                rate = np.real(narrowed(self.earned(reward, {state: self.lift(1.0)}, {})))
                low = np.where(endless, np.minimum(low, rate), low)
                high = np.where(endless, np.maximum(high, rate), high)
        return low < high

    def classes(self) -> Iterator[tuple[Number, Iterator[Number]]]:
        """The chance of ending in each closed class, and the rewards' rates there."""
        seeds = dict.fromkeys(self.chances, self.lift(1.0))
        for root, weights in visit_weights(self.removals, seeds).items():
            yield narrowed(self.chances[root]), self.class_rates(weights)

    def long_run_rates(self) -> list[Number]:
        rates = [np.float64(0)] * len(self.kernel.rewards)
        for chance, within in self.classes():
            chance = chance if len(self.chances) > 1 else 1.0
            rates = [rate + chance * more for rate, more in zip(rates, within, strict=True)]
        return rates

    def totals(self) -> list[Number]:
        weights = visit_weights(self.removals, {BEFORE_START: self.lift(1.0)})[BEFORE_START]
        times, firings = self.usage(weights)
        drifts = [0.0] * len(self.kernel.rewards)
        for chance, within in self.classes():
            drifts = [
                drift + (abs(chance) + 1e-200) * (rate.real + rate.imag)
                for drift, rate in zip(drifts, within, strict=True)
            ]
        finite = (narrowed(self.earned(reward, times, firings)) for reward in self.kernel.rewards)
        return [
            np.where(
                drift == 0, total, np.where(np.isnan(drift), np.nan, np.copysign(np.inf, drift))
            )[()]
            for drift, total in zip(drifts, finite, strict=True)
        ]
