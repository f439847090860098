"""What can happen from one regeneration until the next.

A regeneration is a moment at which every running clock is fresh, so that the past no longer
matters. The chance of each next regeneration and the mean time in each state until then are the
global and local kernels of a Markov regenerative process. Papers call this the regenerative point
technique.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from sympy import Expr, S

from derive.graphs import closed_classes, reachable
from derive.solver.kernel.chain import ChainIntegrals, Link, Route, routes_from
from derive.solver.kernel.pauses import amounts_of
from derive.solver.kernel.process import Edge, Process
from derive.solver.kernel.rates import rate_sum, spelled_alike
from derive.solver.kernel.spans import Span, spans_of


@dataclass(frozen=True)
class Period:
    """The time from a regeneration in `start` until the next one.

    It has no clock, or several fresh clocks, or one clock that may run on through other nodes.
    Where clocks overlap it has a `span` instead of rates and routes.
    """

    start: int
    clocks: tuple[str, ...]
    exit_rates: Mapping[int, Expr]  # for each node of the period, the start first
    inner_rates: Mapping[tuple[int, int], Expr]  # between its nodes
    endings: Mapping[int, tuple[Edge, ...]]  # the edges that end it, by source
    routes: tuple[Route, ...] | None  # None where there is a cycle, or there are too many
    span: Span | None = None


class Integrals(ChainIntegrals, Protocol):
    """All the integrals that a kernel needs."""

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


def periods_of(
    process: Process, until_failure: bool = False, most: float = math.inf
) -> dict[int, Period]:
    """The period of each regenerative node, in order. `until_failure` stops at a failure.

    The search is given up once the periods have over `most` further routes.
    """
    stops = process.failed if until_failure else frozenset()
    if process.overlaps:
        return {i: _of_span(process, i, span) for i, span in spans_of(process, stops).items()}
    periods: dict[int, Period] = {}

    def successors(start: int) -> list[int]:
        nonlocal most
        if most < 0:
            return []
        periods[start] = period = _period(process, start, stops)
        most -= further_routes({start: period})
        edges = (edge for edges in period.endings.values() for edge in edges)
        return [edge.target for edge in edges if edge.target not in stops]

    reachable({process.initial} - stops, successors)
    return dict(sorted(periods.items()))


def further_routes(periods: Mapping[int, Period]) -> int:
    """The number of routes that leave their period's start: the size of the kernel."""
    return sum(len(period.routes or period.exit_rates) - 1 for period in periods.values())


def whole_lives(process: Process, period: Period) -> Iterator[tuple[str, list[int]]]:
    """Each clock that runs undisturbed until it fires, with the nodes in which it does."""
    for clock in () if period.span and period.span.pauses else period.clocks:
        nodes = [node for node in period.exit_rates if clock in process.running(node)]
        if all(
            (clock in edge.kept and edge not in period.endings[node]) != (edge.clock == clock)
            for node in nodes
            for edge in process.leaving[node]
        ):
            yield clock, nodes


def is_endless(process: Process, period: Period) -> bool:
    """Whether the period can come to nodes from which no edge leads to its end."""
    onward = {
        i: [-1 if edge in edges else edge.target for edge in process.leaving[i]]
        for i, edges in period.endings.items()
        if period.span
    }
    return bool(closed_classes(onward))


def stays(process: Process, period: Period, integrals: Integrals, s: Expr) -> list[Stay]:
    """The period's transforms at s. At s = 0 they are probabilities and mean times."""
    here = Route((period.start,), S.One)
    rate = period.exit_rates[period.start] + s
    if not period.clocks:
        return [Stay(here, 1 / rate if rate != 0 else S.Infinity, {})]
    if period.span:
        amounts = amounts_of(process, period.span, integrals, s)
        return [
            Stay(
                Route((i,), S.One), amounts[i][None], {c: amounts[i][c] for c in process.running(i)}
            )
            for i in period.exit_rates
        ]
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


def _period(process: Process, start: int, stops: frozenset[int]) -> Period:
    def is_inner(edge: Edge) -> bool:
        return edge.keeps_age and edge.target not in stops

    clocks = process.running(start)
    nodes = reachable([start], lambda i: (e.target for e in process.leaving[i] if is_inner(e)))
    exit_rates, endings = {}, {}
    inner_rates: dict[tuple[int, int], Expr] = {}
    for node in nodes:
        # A self-loop that keeps the age changes nothing; it only counts as an event.
        edges = [e for e in process.leaving[node] if not (is_inner(e) and e.target == node)]
        exit_rates[node] = rate_sum([edge.weight for edge in edges if edge.clock is None])
        endings[node] = tuple(edge for edge in edges if not is_inner(edge))
        for edge in filter(is_inner, edges):
            inner_rates[node, edge.target] = inner_rates.get((node, edge.target), 0) + edge.weight
    alike = dict(zip(nodes, spelled_alike(process.model, [*exit_rates.values()]), strict=True))
    routes = routes_from(start, [Link(i, j, None, x) for (i, j), x in inner_rates.items()])
    return Period(start, clocks, alike, inner_rates, endings, routes)


def _of_span(process: Process, start: int, span: Span) -> Period:
    if not (clocks := process.running(start)):
        # The age of a clock that might wait here is 0, since this is a regeneration.
        rate = rate_sum([edge.weight for edge in process.leaving[start]])
        return Period(start, (), {start: rate}, {}, span.endings, routes_from(start, ()))
    return Period(start, clocks, dict.fromkeys(span.endings, S.Zero), {}, span.endings, None, span)
