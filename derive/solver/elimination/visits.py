"""The kernel as one equation for each regenerative state."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

from sympy import Add, Expr, Integral, S

from derive.errors import NoFormula, TooLarge
from derive.model.elements import Term
from derive.solver.elimination.parts import Letters, Parts
from derive.solver.kernel.periods import Integrals, Period, further_routes, periods_of, stays
from derive.solver.kernel.process import Process

MOST_ROUTES = 1000


class InfiniteMean(NoFormula):
    """The mean length of a period is infinite, as under a clock with a very heavy tail."""


@dataclass(frozen=True)
class Visit:
    """What one visit to a regenerative state brings.

    Only ratios within a row matter. So where there is no clock the row is multiplied by the exit
    rate: it holds the rates themselves, and a time of 1.
    """

    to: Mapping[int, Expr]  # the flow to each other regenerative state
    again: Expr  # the flow back to this state
    lost: Expr  # the flow into failure, where that ends the process
    time: Mapping[str, Expr]  # the mean time in each state
    counts: Mapping[int, Expr]  # the mean number of passages of each transition
    duration: Expr  # the sum of `time`
    certain: bool  # `to`, `lost` and s*duration are known to sum to 1

    def earns(self, term: Term) -> Expr:
        if term.kind != "fraction":
            return Add(*(count for at, count in self.counts.items() if at in term.transitions))
        times = [time for state, time in self.time.items() if state in term.states]
        return self.duration if len(times) == len(self.time) else Add(*times)


def kernel_rows(
    process: Process,
    integrals: Integrals,
    s: Expr,
    until_failure: bool,
    parts: Parts,
    letters: Letters,
) -> dict[int, Visit]:
    """Each regenerative state's row at s, which is 0 for the long run. `parts` gains names."""
    stops = process.failed if until_failure else frozenset()
    chance = letters.probability if s == 0 else letters.transform
    sojourn = letters.sojourn if s == 0 else letters.presence

    @cache
    def with_integrals_named(expr: Expr) -> Expr:
        found = sorted(expr.atoms(Integral), key=str)
        # An integral inside another has that one's variable free, so it cannot stand alone.
        outer = [i for i in found if not any(j is not i and j.has(i) for j in found)]
        numbered = {i: parts.name(next_integral(parts, letters), i) for i in outer}
        return expr.xreplace(numbered)

    def named(name: str, expr: Expr) -> Expr:
        return parts.name(name, with_integrals_named(expr))

    def clock_row(period: Period) -> Visit:
        start = period.start
        times, fires = defaultdict(list), defaultdict(list)
        ends = stays(period, integrals, s)
        for stay in ends:
            if _is_infinite(stay.time):
                message = (
                    f"the clock `{period.clocks[0]}` has an infinite mean at these values, so this "
                    "result is only a limit. The generated function gives it."
                )
                raise InfiniteMean(process.model.fault(message))
            times[stay.node].append(stay.time)
            for clock, fired in stay.fires.items():
                fires[stay.node, clock].append(fired)
        time, counts, to = defaultdict(list), defaultdict(list), defaultdict(list)
        for node in period.exit_rates:
            at = process.subscript(start) if node == start else process.subscript(start, node)
            there = named(f"{sojourn}_{at}", Add(*times[node]))
            time[process.nodes[node].state].append(there)
            for edge in process.leaving[node]:
                flow = edge.weight * (Add(*fires[node, edge.clock]) if edge.clock else there)
                if edge in period.endings[node] and flow != 0:
                    flow = named(f"{chance}_{process.subscript(start, edge.target)}", flow)
                    to[edge.target].append(flow)
                counts[edge.transition].append(flow)
        if len(ends) > 1 and _runs_to_the_end(period):
            duration = integrals.passage(period.clocks[0], [S.Zero, s])
        else:
            duration = Add(*(each for listed in time.values() for each in listed))
        duration = named(f"{sojourn}_{process.subscript(start)}_all", duration)
        by_state = {state: Add(*terms) for state, terms in time.items()}
        return _row(start, to, stops, by_state, counts, duration, start not in to)

    def rate_row(start: int) -> Visit:
        counts, to = defaultdict(list), defaultdict(list)
        for edge in process.leaving[start]:
            to[edge.target].append(edge.weight)
            counts[edge.transition].append(edge.weight)
        return _row(start, to, stops, {process.nodes[start].state: S.One}, counts, S.One, False)

    if not process.clocks:
        return {i: rate_row(i) for i in range(len(process.nodes)) if i not in stops}
    periods = periods_of(process, until_failure)
    if further_routes(periods) > MOST_ROUTES:
        message = (
            f"clocks keep their age along more than {MOST_ROUTES:,} routes, which is too many for "
            "a formula. The generated functions still give the values."
        )
        raise TooLarge(process.model.fault(message))
    return {i: clock_row(period) if period.clocks else rate_row(i) for i, period in periods.items()}


def _row(
    start: int,
    to: Mapping[int, list[Expr]],
    stops: frozenset[int],
    time: Mapping[str, Expr],
    counts: Mapping[int | None, list[Expr]],
    duration: Expr,
    certain: bool,
) -> Visit:
    onward = {j: Add(*flows) for j, flows in to.items() if j != start and j not in stops}
    lost = Add(*(flow for j, flows in to.items() if j in stops for flow in flows))
    counted = {at: Add(*flows) for at, flows in counts.items() if at is not None}
    return Visit(onward, Add(*to.get(start, ())), lost, time, counted, duration, certain)


def _is_infinite(time: Expr) -> bool:
    """Whether a term or factor of the time is infinite. An integral's limit does not count."""
    if time.is_Add or time.is_Mul:
        return any(map(_is_infinite, time.args))
    return bool(time.is_infinite) if time.is_Atom else False


def _runs_to_the_end(period: Period) -> bool:
    """Whether only its clock ends the period, which then lasts just the clock's time."""
    return all(edge.clock for edges in period.endings.values() for edge in edges)


def next_integral(parts: Parts, letters: Letters) -> str:
    """The name for one more integral."""
    known = sum(isinstance(part, Integral) for part in parts.where.values())
    return f"{letters.integral}_{known + 1}"
