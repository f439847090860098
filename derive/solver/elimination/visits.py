"""The kernel as one equation for each regenerative state."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache

from sympy import Add, Expr, Integral, S

from derive.errors import NoFormula, TooLarge
from derive.model.elements import Term
from derive.solver.elimination.parts import Letters, Parts
from derive.solver.kernel.periods import (
    Integrals,
    Period,
    further_routes,
    is_endless,
    periods_of,
    stays,
    whole_lives,
)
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
    # The time in some states together, where that is just a clock's time.
    lives: tuple[tuple[frozenset[str], Expr], ...] = ()

    def earns(self, term: Term) -> Expr:
        if term.kind != "fraction":
            return Add(*(count for at, count in self.counts.items() if at in term.transitions))
        return self.duration if term.states >= self.time.keys() else self.spent(term.states)

    def spent(self, states: frozenset[str]) -> Expr:
        whole, time = next((x for x in self.lives if x[0] <= states), (frozenset[str](), S.Zero))
        return Add(
            time, *(x for state, x in self.time.items() if state in states and state not in whole)
        )


def kernel_rows(
    process: Process,
    integrals: Integrals,
    s: Expr,
    until_failure: bool,
    parts: Parts,
    letters: Letters,
    finished: Callable[[Expr], Expr] = lambda entry: entry,
) -> dict[int, Visit]:
    """Each regenerative state's row at s, which is 0 for the long run. `parts` gains names.

    Each entry of a row with clocks is passed through `finished`.
    """
    stops = process.failed if until_failure else frozenset()
    chance = letters.probability if s == 0 else letters.transform
    sojourn = letters.sojourn if s == 0 else letters.presence

    @cache
    def with_integrals_named(expr: Expr) -> Expr:
        found = expr.atoms(Integral)
        # An integral that has another's variable free cannot stand alone.
        bound = {x for i in found for x in i.variables}
        alone = [i for i in found if bound.isdisjoint(i.free_symbols)]
        inner = [i for i in alone if not any(j is not i and i.has(j) for j in alone)]
        inner = sorted(inner, key=str) if inner[1:] else inner  # printing one takes long
        numbered = {i: parts.name(next_integral(parts, letters), i) for i in inner}
        return with_integrals_named(expr.xreplace(numbered)) if inner else expr

    def named(name: str, expr: Expr) -> Expr:
        return parts.name(name, with_integrals_named(expr))

    def clock_row(period: Period) -> Visit:
        start = period.start
        times, fires = defaultdict(list), defaultdict(list)
        ends = stays(process, period, integrals, s)
        for stay in ends:
            times[stay.node].append(finished(stay.time))
            if _is_infinite(times[stay.node][-1]):
                message = (
                    f"the clock `{period.clocks[0]}` has an infinite mean at these values, so this "
                    "result is only a limit. The generated function gives it."
                )
                raise InfiniteMean(process.model.fault(message))
            for clock, fired in stay.fires.items():
                fires[stay.node, clock].append(finished(fired))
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
        by_state = {state: Add(*terms) for state, terms in time.items()}
        lives = []
        for clock, nodes in whole_lives(process, period) if len(ends) > 1 else ():
            life = finished(integrals.passage(clock, [S.Zero, s]))
            is_all = len(nodes) == len(period.exit_rates)
            name = f"{sojourn}_{process.subscript(start)}_{'all' if is_all else clock}"
            states = frozenset(process.nodes[node].state for node in nodes)
            lives.append((states, named(name, life)))
        # Of two lives, that in the up states gives the availability its usual form.
        lives.sort(key=lambda life: (-len(life[0]), not life[0] <= process.model.up))
        row = _row(start, to, stops, by_state, counts, S.Zero, start not in to)
        row = replace(row, lives=tuple(lives))
        whole = named(f"{sojourn}_{process.subscript(start)}_all", row.spent(frozenset(time)))
        return replace(row, duration=whole)

    def rate_row(start: int) -> Visit:
        counts, to = defaultdict(list), defaultdict(list)
        for edge in process.leaving[start]:
            to[edge.target].append(edge.weight)
            counts[edge.transition].append(edge.weight)
        return _row(start, to, stops, {process.nodes[start].state: S.One}, counts, S.One, False)

    if not process.clocks:
        return {i: rate_row(i) for i in range(len(process.nodes)) if i not in stops}
    periods = periods_of(process, until_failure, MOST_ROUTES)
    if further_routes(periods) > MOST_ROUTES:
        message = (
            f"clocks keep their age along more than {MOST_ROUTES:,} routes, which is too many for "
            "a formula. The generated functions still give the values."
        )
        raise TooLarge(process.model.fault(message))
    for period in periods.values() if s == 0 else ():
        if is_endless(process, period):
            message = (
                f"the clock `{period.clocks[0]}` can keep its age for ever, so the process need "
                "not start afresh, and this result has no formula."
            )
            raise NoFormula(process.model.fault(message))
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


def next_integral(parts: Parts, letters: Letters) -> str:
    """The name for one more integral."""
    known = sum(isinstance(part, Integral) for part in parts.where.values())
    return f"{letters.integral}_{known + 1}"
