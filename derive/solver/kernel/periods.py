"""What can happen from one regeneration until the next.

A regeneration is a moment at which every running clock is fresh, so that the past no longer
matters. The chance of each next regeneration and the mean time in each state until then are the
global and local kernels of a Markov regenerative process. Papers call this the regenerative point
technique.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from sympy import Add, Expr, Mul, Pow, S, count_ops, expand_mul

from derive.graphs import reachable
from derive.solver.kernel.process import Edge, Process

MOST_ROUTES = 128  # in one period; past this, as with a cycle, it is solved as a matrix


class Route(NamedTuple):
    """A way through a period, along rates that keep the clock's age."""

    nodes: tuple[int, ...]  # from the start; in a period with a cycle, only the last
    rate: Expr  # the product of the rates on the way


@dataclass(frozen=True)
class Period:
    """The time from a regeneration in `start` until the next one.

    It has no clock, or several fresh clocks, or one clock that may run on through other nodes.
    """

    start: int
    clocks: tuple[str, ...]
    exit_rates: Mapping[int, Expr]  # for each node of the period, the start first
    inner_rates: Mapping[tuple[int, int], Expr]  # between its nodes
    endings: Mapping[int, tuple[Edge, ...]]  # the edges that end it, by source
    routes: tuple[Route, ...] | None  # None where there is a cycle, or there are too many


class Integrals(Protocol):
    """The three integrals that a kernel needs. Formulas and generated code each have their own.

    With the `order` 1, the integrand has the age as a further factor.
    """

    def passage(self, clock: str, rates: Sequence[Expr]) -> Expr:
        """The mean, over the clock's time, of the convolution of e^(-r x) for the rates."""

    def race(
        self, clocks: Sequence[str], rate: Expr, order: int = 0
    ) -> tuple[Mapping[str, Expr], Expr]:
        """For fresh clocks beside a rate: the chance that each is first, and the mean time."""

    def cycle(self, period: Period, node: int, s: Expr, order: int = 0) -> tuple[Expr, Expr]:
        """For a period without routes: the chance to fire in the node, and the time in it."""


class Stay(NamedTuple):
    """What happens in the last node of one route, as transforms. The kernel is made of these."""

    route: Route
    time: Expr  # spent in the route's last node
    fires: Mapping[str, Expr]  # the chance that each clock fires there

    @property
    def node(self) -> int:
        return self.route.nodes[-1]

    def flow(self, edge: Edge) -> Expr:
        """The mean number of passages of an edge out of the node. For an ending, this is q*."""
        return edge.weight * (self.fires[edge.clock] if edge.clock else self.time)


def periods_of(process: Process, until_failure: bool = False) -> dict[int, Period]:
    """The period of each regenerative node, in order. `until_failure` stops at a failure."""
    stops = process.failed if until_failure else frozenset()
    periods: dict[int, Period] = {}

    def successors(start: int) -> list[int]:
        periods[start] = period = _period(process, start, stops)
        edges = (edge for edges in period.endings.values() for edge in edges)
        return [edge.target for edge in edges if edge.target not in stops]

    reachable({process.initial} - stops, successors)
    return dict(sorted(periods.items()))


def further_routes(periods: Mapping[int, Period]) -> int:
    """The number of routes that leave their period's start: the size of the kernel."""
    return sum(len(period.routes or period.exit_rates) - 1 for period in periods.values())


def stays(period: Period, integrals: Integrals, s: Expr) -> list[Stay]:
    """The period's transforms at s. At s = 0 they are probabilities and mean times."""
    here = Route((period.start,), S.One)
    rate = period.exit_rates[period.start] + s
    if not period.clocks:
        return [Stay(here, 1 / rate if rate != 0 else S.Infinity, {})]
    if len(period.clocks) > 1:
        fires, time = integrals.race(period.clocks, rate)
        return [Stay(here, time, fires)]
    (clock,) = period.clocks
    found = []
    if period.routes is None:
        for node in period.exit_rates:
            fired, time = integrals.cycle(period, node, s)
            found.append(Stay(Route((node,), S.One), time, {clock: fired}))
    for route in period.routes or ():
        rates = [period.exit_rates[node] + s for node in route.nodes]
        # Time before the clock fires is one more convolution, with e^0.
        time = route.rate * integrals.passage(clock, [S.Zero, *rates])
        found.append(Stay(route, time, {clock: route.rate * integrals.passage(clock, rates)}))
    return found


def rate_sum(rates: Sequence[Expr]) -> Expr:
    """The sum, in which c*rate + (1 - c)*rate is just the rate."""
    total = Add(*rates)
    bracketed = total.is_Add and any(f.is_Add for x in total.args for f in Mul.make_args(x))
    if bracketed and count_ops(total) < 60:
        return min(total, expand_mul(total), key=count_ops)
    return total


def _period(process: Process, start: int, stops: frozenset[int]) -> Period:
    def is_inner(edge: Edge) -> bool:
        return edge.keeps_age and edge.target not in stops

    clocks = process.running(start)
    nodes = reachable([start], lambda i: (e.target for e in process.leaving[i] if is_inner(e)))
    exit_rates, endings = {}, {}
    inner_rates: dict[tuple[int, int], Expr] = {}
    spelling: dict[Expr, Expr] = {}
    for node in nodes:
        # A self-loop that keeps the age changes nothing; it only counts as an event.
        edges = [e for e in process.leaving[node] if not (is_inner(e) and e.target == node)]
        rate = rate_sum([edge.weight for edge in edges if edge.clock is None])
        if len(nodes) > 1:
            # Rates that are equal must look equal, or their divided difference is 0/0.
            rate = spelling.setdefault(_normal_form(process, rate), rate)
        exit_rates[node] = rate
        endings[node] = tuple(edge for edge in edges if not is_inner(edge))
        for edge in filter(is_inner, edges):
            inner_rates[node, edge.target] = inner_rates.get((node, edge.target), 0) + edge.weight
    return Period(start, clocks, exit_rates, inner_rates, endings, _routes(start, inner_rates))


def _normal_form(process: Process, rate: Expr) -> Expr:
    rate = process.model.in_parameters(rate)
    low_powers = all(abs(x.exp.as_coeff_Add()[0]) < 20 for x in rate.atoms(Pow))
    return rate.cancel() if not rate.is_Atom and count_ops(rate) < 40 and low_powers else rate


def _routes(start: int, rates: Mapping[tuple[int, int], Expr]) -> tuple[Route, ...] | None:
    onward = defaultdict(list)
    for (source, target), rate in rates.items():
        onward[source].append((target, rate))
    routes = [Route((start,), S.One)]
    for route in routes:
        for target, rate in onward[route.nodes[-1]]:
            if target in route.nodes or len(routes) == MOST_ROUTES:
                return None
            routes.append(Route((*route.nodes, target), route.rate * rate))
    return tuple(routes)
