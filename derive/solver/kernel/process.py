"""The graph that is solved: the model's, with some clocks replaced by exponential phases."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from sympy import Expr, S

from derive.errors import TooLarge
from derive.graphs import reachable
from derive.laws.base import Law
from derive.model.base import Parameter
from derive.model.elements import Clock, Term
from derive.model.graph import Model
from derive.solver.kernel.chain import MOST_LEGS, Link, routes_from
from derive.solver.kernel.edges import Edge
from derive.solver.kernel.solvable import further_phases, simply_phased
from derive.solver.kernel.spans import Span, TwoAges, spans_of

MOST_NODES = 50_000


class Node(NamedTuple):
    """A state, with the phase (from 0) of each Erlang clock that runs in it."""

    state: str
    phases: tuple[tuple[str, int], ...] = ()


@dataclass(frozen=True, eq=False)
class Process:
    """The nodes that can be reached, in the order of their states, and the edges between them."""

    model: Model
    nodes: tuple[Node, ...]
    initial: int
    edges: tuple[Edge, ...]
    clocks: Mapping[str, Clock]  # those that are still clocks
    phased: Mapping[str, int]  # the others, with their numbers of phases
    # Whether a clock keeps its age beside another, through a pause or as it fires. Its periods are
    # then spans, which the runtime's tables of one clock cannot solve.
    overlaps: bool = False

    @cached_property
    def leaving(self) -> tuple[tuple[Edge, ...], ...]:
        leaving: list[list[Edge]] = [[] for _ in self.nodes]
        for edge in self.edges:
            leaving[edge.source].append(edge)
        return tuple(map(tuple, leaving))

    @cached_property
    def failed(self) -> frozenset[int]:
        return frozenset(i for i, node in enumerate(self.nodes) if node.state in self.model.failed)

    @cached_property
    def regenerative(self) -> frozenset[int]:
        """The nodes that can be entered with every clock fresh."""
        if self.overlaps:
            return frozenset(spans_of(self))
        return frozenset([self.initial, *(e.target for e in self.edges if not e.keeps_age)])

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """Each node's subscript: the number in its state's name, or else the state's position."""
        names = [state.name for state in self.model.states]
        numbers = [m[1] for name in names if (m := re.fullmatch(r"[A-Za-z]*_?([0-9]+)", name))]
        if len(set(numbers)) < len(names):
            numbers = [str(position) for position in range(len(names))]
        number = dict(zip(names, numbers, strict=True))
        return tuple(
            "_".join([number[node.state], *(str(phase + 1) for _, phase in node.phases)])
            for node in self.nodes
        )

    def subscript(self, *nodes: int) -> str:
        """`12` for the nodes 1 and 2, but `1_12` where a label is longer than one digit."""
        return self._separator.join(self.labels[node] for node in nodes)

    @cached_property
    def _separator(self) -> str:
        if any(node.phases for node in self.nodes):
            return "_to_"
        return "_" if any(len(label) > 1 for label in self.labels) else ""

    @cached_property
    def fixed_shapes(self) -> Mapping[str, tuple[Expr, int]]:
        """The shape and its value, for each clock in phases whose shape has a parameter."""
        laws = {c.name: c.law for c in self.model.clocks if c.name in self.phased}
        shapes = {name: _phases(law)[0] for name, law in laws.items()}
        return {name: (x, self.phased[name]) for name, x in shapes.items() if x.free_symbols}

    def varying(self) -> dict[int, Parameter]:
        """The parameters that results have derivatives by, by position: all but fixed shapes."""
        shapes = [self.model.in_parameters(shape) for shape, _ in self.fixed_shapes.values()]
        parameters = enumerate(self.model.parameters)
        return {n: p for n, p in parameters if not any(shape.has(p.symbol) for shape in shapes)}

    def running(self, node: int) -> tuple[str, ...]:
        return tuple(c for c in self.model.running[self.nodes[node].state] if c in self.clocks)

    def jumps(self, term: Term) -> bool:
        """Whether the count jumps at fixed times, so that it has no rate at t."""
        fixed = {name for name, clock in self.clocks.items() if clock.law.is_fixed}

        def fixed_firings(start: int) -> list[Edge]:
            period = reachable(
                [start], lambda i: (e.target for e in self.leaving[i] if e.keeps_age)
            )
            return [edge for i in period for edge in self.leaving[i] if edge.clock in fixed]

        starts = reachable([self.initial], lambda i: (edge.target for edge in fixed_firings(i)))
        return any(e.transition in term.transitions for i in starts for e in fixed_firings(i))


def _phases(law: Law) -> tuple[Expr, Expr]:
    """The number of phases and their rate. A clock that never fires is one phase at the rate 0."""
    phases = law.phases()
    return phases if phases and law.pace != 0 else (S.One, S.Zero)


class _Move(NamedTuple):
    target: Node
    weight: Expr
    clock: str | None
    kept: tuple[str, ...]
    transition: int | None


def process_of(model: Model, general: bool = False) -> Process:
    """The model's process. With `general`, exponential clocks stay clocks where they can."""
    phased, simple = simply_phased(model, general)
    # Supplementary variables follow one elapsed time, so there an Erlang clock stays in phases.
    in_phases = not general or model.method == "supplementary"
    if simple and (in_phases or max(phased.values(), default=1) == 1):
        return process_with(model, phased)
    fewer = {name: count for name, count in phased.items() if count == 1}
    if simple:
        # For general laws an Erlang clock stays a clock, if that leaves a formula to read.
        with suppress(TwoAges):
            process = process_with(model, fewer, overlaps=True)
            if all(_is_short(process, span) for span in spans_of(process).values()):
                return process
        return process_with(model, phased)
    while True:
        try:
            spans_of(process := process_with(model, fewer, overlaps=True))
            return process
        except TwoAges as clash:
            fewer |= further_phases(model, clash)


def _is_short(process: Process, span: Span) -> bool:
    inner = (e for i in span.ageing for e in process.leaving[i] if e not in span.endings[i])
    links = [Link(e.source, e.target, e.clock, S.One) for e in inner if e.source != e.target]
    start = span.ageing[0]
    return len(process.running(start)) <= MOST_LEGS and routes_from(start, links) is not None


def process_with(model: Model, phased: Mapping[str, int], overlaps: bool = False) -> Process:
    """The process in which these clocks are phases, with so many for each."""
    clocks = {clock.name: clock for clock in model.clocks if clock.name not in phased}
    rates = {c.name: _phases(c.law)[1] for c in model.clocks if c.name in phased}
    declared = [clock.name for clock in model.clocks]
    leaving: dict[str, list[int]] = {state.name: [] for state in model.states}
    for position, transition in enumerate(model.transitions):
        leaving[transition.source].append(position)

    def enter(state: str, kept: Mapping[str, int]) -> Node:
        staged = (
            name
            for name in sorted(model.holding(state), key=declared.index)
            if phased.get(name, 1) > 1
        )
        return Node(state, tuple((name, kept.get(name, 0)) for name in staged))

    def moves_from(node: Node) -> Iterator[_Move]:
        phases = dict(node.phases)
        running = model.running[node.state]
        unfinished = [x for x, phase in node.phases if x in running and phase + 1 < phased[x]]
        aging = tuple(name for name in model.holding(node.state) if name in clocks)
        for name in unfinished:
            target = enter(node.state, phases | {name: phases[name] + 1})
            yield _Move(target, rates[name], None, aging, None)
        for position in leaving[node.state]:
            move = model.transitions[position]
            if move.clock in unfinished:
                continue
            kept = model.kept(move)
            target = enter(move.target, {name: phases[name] for name in kept if name in phases})
            aged = tuple(name for name in kept if name in clocks)
            if move.clock in clocks:
                yield _Move(target, move.weight, move.clock, aged, position)
            else:
                rate = move.weight * rates[move.clock] if move.clock else move.weight
                yield _Move(target, rate, None, aged, position)

    moves: dict[Node, list[_Move]] = {}

    def successors(node: Node) -> list[Node]:
        if len(moves) >= MOST_NODES:
            message = (
                f"with the phases of its Erlang clocks the model has over {MOST_NODES:,} states. "
                "Lower their shapes, or use `derive simulate`."
            )
            raise TooLarge(model.fault(message))
        moves[node] = [move for move in moves_from(node) if move.weight != 0]
        return [move.target for move in moves[node]]

    initial = enter(model.initial, {})
    order = {state.name: position for position, state in enumerate(model.states)}
    nodes = sorted(reachable([initial], successors), key=lambda n: (order[n.state], n.phases))
    index = {node: position for position, node in enumerate(nodes)}
    edges = (Edge(index[n], index[move.target], *move[1:]) for n in nodes for move in moves[n])
    return Process(model, tuple(nodes), index[initial], tuple(edges), clocks, phased, overlaps)
