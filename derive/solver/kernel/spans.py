"""The periods of a process whose clocks overlap, and yet have one age.

Clocks that start at a regeneration share their age for as long as they run on, whichever of them
fire. A period can therefore go on until a clock starts afresh beside an aged one. It can also
pause: all its clocks wait, and what runs meanwhile has periods of its own.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from derive.graphs import reachable
from derive.solver.kernel.edges import Edge, Walkable


class TwoAges(Exception):
    """Across the edge, the `aged` clocks come to differ in age from the `others`."""

    def __init__(self, edge: Edge, aged: frozenset[str], others: frozenset[str]) -> None:
        self.edge, self.aged, self.others = edge, sorted(aged), sorted(others - aged)


@dataclass(frozen=True, eq=False)
class Span:
    """The nodes that the clocks of a regeneration live through."""

    ageing: tuple[int, ...]  # where they run; the start comes first
    pauses: Mapping[int, Span]  # where they wait, by the node in which other clocks start
    endings: Mapping[int, tuple[Edge, ...]]  # for every node, the edges after which no age is left


def spans_of(process: Walkable, stops: frozenset[int] = frozenset()) -> dict[int, Span]:
    """The span of each regenerative node. Raises `TwoAges` where there is none."""
    spans: dict[int, Span] = {}

    def successors(start: int) -> list[int]:
        spans[start] = span = _span(process, start, stops, frozenset())
        edges = (edge for edges in span.endings.values() for edge in edges)
        return [edge.target for edge in edges if edge.target not in stops]

    reachable({process.initial} - stops, successors)
    return dict(sorted(spans.items()))


def _span(process: Walkable, start: int, stops: frozenset[int], waiting: frozenset[str]) -> Span:
    """The span from `start`, within a pause of the `waiting` clocks."""
    held = {start: frozenset(process.running(start))}  # the clocks of this span in each node
    ageing, entered = [], [start]
    pauses: dict[int, Span] = {}
    endings: dict[int, tuple[Edge, ...]] = {}

    def hold(node: int, kept: frozenset[str], edge: Edge) -> None:
        if held.setdefault(node, kept) != kept:
            raise TwoAges(edge, kept, held[node].union(process.running(node)))

    def ends(edge: Edge) -> bool:
        kept = held[edge.source].intersection(edge.kept)
        if not kept or edge.target in stops:
            return True
        running = frozenset(process.running(edge.target))
        if running != kept and running & (kept | waiting) or waiting.difference(edge.kept):
            raise TwoAges(edge, (kept - running or kept), running | waiting)
        hold(edge.target, kept, edge)
        if edge.target not in entered:
            entered.append(edge.target)
            entries[edge.target] = edge
        return False

    entries: dict[int, Edge] = {}
    for node in entered:
        if held[node] == frozenset(process.running(node)):
            ageing.append(node)
            endings[node] = tuple(filter(ends, process.leaving[node]))
            continue
        pauses[node] = _span(process, node, stops, waiting | held[node])
        for inner, edges in pauses[node].endings.items():
            hold(inner, held[node], entries[node])
            found = tuple(filter(ends, edges))
            if endings.setdefault(inner, found) != found:
                raise TwoAges(entries[node], held[node], frozenset(process.running(inner)))
    return Span(tuple(ageing), pauses, endings)
