"""The formulas of a chain: an iterated integral for each route.

A route falls into legs, within which the same clocks run and only rates move the process. The
chance of a leg is a convolution of exponentials times the survival of its clocks, and each change
of leg is one more integral, over the age at which it happens. Where a repair g ends before a life
f, that gives the integral of G(x) dF(x).

Everything is first written in general laws. `AgeCalculus` puts in the model's own.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from sympy import Add, Expr, Mul, S, Tuple, binomial, exp, oo

from derive.errors import NoFormula, TooLarge
from derive.formula.occupancy import Occupancy, convolution_terms
from derive.formula.transforms import density, survival
from derive.graphs import reachable
from derive.model.graph import Model
from derive.solver.kernel.calculus import AgeCalculus
from derive.solver.kernel.chain import MOST_LEGS, MOST_ROUTES, Amounts, Chain, Link, routes_from

_NUMBERS = "The generated functions still give the values."


class _Way(NamedTuple):
    """One route to a node. Its chance at an age over `since` is `chance` times the survivals."""

    node: int
    chance: Expr
    since: Expr
    entries: tuple[int, ...]  # the first node of each leg


class Iterated:
    def __init__(self, model: Model, chain: Chain, calculus: AgeCalculus) -> None:
        self._model, self._chain, self._calculus, self._x = model, chain, calculus, calculus.age
        self._within = [
            link
            for link in chain.links
            if not link.clock and chain.shares(link.source) == chain.shares(link.target)
        ]
        self._ways = [
            _Way(node, self._leg(leg, self._x), S.Zero, (0,)) for node, leg in self._legs(0)
        ]
        for way in self._ways:
            for link in chain.links:
                if link.source == way.node and link not in self._within:
                    self._ways += self._onward(way, link)
            if len(self._ways) > MOST_ROUTES:
                cause = f"clocks overlap along more than {MOST_ROUTES} routes"
                raise TooLarge(model.fault(f"{cause}, which is too many for a formula. {_NUMBERS}"))

    def amounts(self, order: int) -> list[Amounts]:
        """The time and the firings in each node, with the age to the power `order` as a factor."""
        x, calculus = self._x, self._calculus

        def total(node: int, clock: str | None) -> Expr:
            ways = (way for way in self._ways if way.node == node)
            each = (
                calculus.integral(x**order * self._flow(w, clock), x, w.since, oo) for w in ways
            )
            return calculus.in_laws(Add(*(value for value, _ in each)))

        return [{c: total(node, c) for c in exits} for node, exits in enumerate(self._chain.exits)]

    def at_age(self, node: int, clock: str | None) -> Expr:
        """For general laws: the chance of being in the node, or the density of a firing there."""
        flows = (self._flow(way, clock) for way in self._ways if way.node == node)
        return self._calculus.in_laws(Add(*flows))

    def _flow(self, way: _Way, clock: str | None) -> Expr:
        hazard = density(clock, self._x) / survival(clock, self._x) if clock else S.One
        return way.chance * self._alive(way.node) * hazard

    def _alive(self, node: int) -> Expr:
        return Mul(*(survival(c, self._x) ** x for c, x in self._chain.shares(node).items()))

    def _legs(self, start: int) -> Iterator[tuple[int, list[tuple[Expr, int, Expr]] | Expr]]:
        """Each way to a node with no change of clocks: terms (c, n, r) of c x^n e^(-r x).

        With a cycle it is an entry of a matrix exponential instead.
        """
        rates, links = [exits[None] for exits in self._chain.exits], self._within
        if routes := routes_from(start, links):
            for path, weight in routes:
                terms = convolution_terms([rates[node] for node in path])
                yield path[-1], [(weight * c, n, rate) for c, n, rate in terms]
            return
        nodes = reachable([start], lambda i: (link.target for link in links if link.source == i))
        cells = [(i, i, -rates[node]) for i, node in enumerate(nodes)]
        cells += [(nodes.index(i), nodes.index(j), x) for i, j, _, x in links if i in nodes]
        for i, node in enumerate(nodes):
            yield node, Occupancy(0, i, self._x, Tuple(*cells))

    def _leg(self, leg: list[tuple[Expr, int, Expr]] | Expr, length: Expr) -> Expr:
        if isinstance(leg, Expr):
            return leg.xreplace({self._x: length})
        return Add(*(c * length**n * exp(-rate * length) for c, n, rate in leg))

    def _onward(self, way: _Way, link: Link) -> Iterator[_Way]:
        """The ways that take the link at some age u, and one more leg from u to x."""
        if link.target in way.entries or len(way.entries) == MOST_LEGS:
            cause = "comes back to a state" if link.target in way.entries else "fires many times"
            message = f"a clock {cause} with the age kept, which leaves no formula. {_NUMBERS}"
            raise NoFormula(self._model.fault(message))
        x, u, integral = self._x, self._calculus.inner(len(way.entries)), self._calculus.integral
        entry = (link.weight * self._flow(way, link.clock) / self._alive(link.target)).xreplace(
            {x: u}
        )
        for node, leg in self._legs(link.target):
            if isinstance(leg, Expr) and entry.has(Occupancy):
                cause = "rates form one cycle after another while a clock keeps its age"
                message = f"{cause}, which leaves no formula. {_NUMBERS}"
                raise NoFormula(self._model.fault(message))
            if isinstance(leg, Expr) or link.clock and self._calculus.laws[link.clock].is_fixed:
                chance, since = integral(entry * self._leg(leg, x - u), u, way.since, x)
            else:
                # With x outside, the integrals up to many ages can be found in one pass.
                terms = []
                for c, n, rate in leg:
                    for k in range(n + 1):
                        value, since = integral(entry * (-u) ** k * exp(rate * u), u, way.since, x)
                        terms.append(c * binomial(n, k) * x ** (n - k) * exp(-rate * x) * value)
                chance = Add(*terms)
            yield _Way(node, chance, since, (*way.entries, link.target))
