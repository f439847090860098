"""A period seen in the age x of its clocks: a Markov chain whose rates are their hazards at x.

With h_c for the hazard of the clock c, and 1 for that of `None`, the chance P_j of the node j obeys

    dP_j/dx = (the sum of weight*h_c*P_i over the links into j) - (the sum of exits[j][c]*h_c)*P_j

A period starts in the node 0. All that a kernel needs are the integrals of h_c*P_j over all ages:
the firings of c in j and, for `None`, the time in j.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple, Protocol

from sympy import Expr, S

MOST_ROUTES = 128  # in one period; past this, as with a cycle, it is solved as a matrix
MOST_LEGS = 4  # stretches of a route with the same clocks; each is one more integral, nested

Amounts = Mapping[str | None, Expr]  # something for each clock of a node, and for `None`


class Link(NamedTuple):
    source: int
    target: int
    clock: str | None
    weight: Expr


class Chain(NamedTuple):
    # For each node, its exit rate and the share of each clock's firings that leave it. That share
    # is 1 unless the clock can fire and age on.
    exits: Sequence[Amounts]
    links: Sequence[Link]

    def shares(self, node: int) -> dict[str, Expr]:
        return {clock: share for clock, share in self.exits[node].items() if clock}


class Route(NamedTuple):
    """A way through a period, along rates that keep the clock's age."""

    nodes: tuple[int, ...]  # from the start; in a period with a cycle, only the last
    rate: Expr  # the product of the rates on the way


def routes_from(start: int, links: Collection[Link]) -> tuple[Route, ...] | None:
    """Every route along the links; None where they have a cycle, or the routes are too many."""
    onward: dict[int, list[Link]] = {}
    for link in links:
        onward.setdefault(link.source, []).append(link)
    routes = [Route((start,), S.One)]
    for route in routes:
        for link in onward.get(route.nodes[-1], ()):
            if link.target in route.nodes or len(routes) == MOST_ROUTES:
                return None
            routes.append(Route((*route.nodes, link.target), route.rate * link.weight))
    return tuple(routes)


class ChainIntegrals(Protocol):
    """The integrals that a chain needs. Formulas and generated code each have their own.

    With the `order` 1, the integrand has the age as a further factor.
    """

    def passage(self, clock: str, rates: Sequence[Expr]) -> Expr:
        """The mean, over the clock's time, of the convolution of e^(-r x) for the rates."""

    def race(
        self, clocks: Sequence[str], rate: Expr, order: int = 0
    ) -> tuple[Mapping[str, Expr], Expr]:
        """For fresh clocks beside a rate: the chance that each is first, and the mean time."""

    def chain(self, chain: Chain, order: int = 0) -> list[Amounts]:
        """For clocks of one age: the time in each node, and each clock's firings there."""
