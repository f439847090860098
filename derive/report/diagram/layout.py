"""Try several arrangements of the states at several spacings, and keep the clearest."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from derive.report.diagram import graphviz
from derive.report.diagram.graph import Graph, Points
from derive.report.diagram.grid import arrangements
from derive.report.diagram.labels import CLASH, half_sizes, place_labels
from derive.report.diagram.routes import (
    Route,
    crossings,
    curves_of,
    lengths,
    norm,
    routes,
    sampled,
    tenths,
)

SPACINGS = (1.0, 1.2, 1.45, 1.8, 2.3)
CROWDED = 32  # arrows. With more, each try takes long, and the tightest is seldom clear
SHORTEST = 17.0  # of an arrow
TALLEST = 480.0


@dataclass(frozen=True)
class Layout:
    graph: Graph
    places: Points
    routes: list[Route]
    labels: Points
    low: Points  # the corners of the box around everything
    high: Points
    cost: int


def lay_out(graph: Graph, width: float) -> Layout | None:
    """The clearest layout within the width, or None if things overlap in every one."""
    step = _step(graph, width)
    best = None
    for shape, stretches in _shapes(graph, width, step):
        tried = None
        cost = None
        for spacing in SPACINGS[1::3] if len(graph.arrows) > CROWDED else SPACINGS:
            places = _spread(graph, shape, step * spacing, width, stretches)
            if tried is not None and (places == tried).all():
                break
            tried = places
            layout = _within(graph, places, width)
            if layout is None:
                continue
            if best is None or layout.cost < best.cost:
                best = layout
            if cost is not None and layout.cost >= cost:
                break
            cost = layout.cost
    return best


def _step(graph: Graph, width: float) -> Points:
    """The distance across and down between neighbours that suits most labels."""
    widths = sorted(text.width for _, _, text in graph.arrows) or [0.0]
    nodes = np.sort(graph.halves, axis=0)[len(graph.nodes) * 3 // 4]
    arrows = np.array([max(30, widths[len(widths) * 3 // 4] + 14), 28])
    return np.round(2 * nodes + arrows + 8 * (width > 300))


def _shapes(graph: Graph, width: float, step: Points) -> Iterator[tuple[Points, bool]]:
    """Places about one unit apart, and whether they may be stretched more one way."""
    size = len(graph.nodes)
    pinned = {i: node.position for i, node in enumerate(graph.nodes) if node.position}
    if pinned:
        yield from ((shape, True) for shape in _around_pinned(graph, pinned))
        return
    if size == 1:
        yield np.zeros((1, 2)), True
        return
    across = int((width - 2 * graph.halves[:, 0].max()) / (0.88 * step[0])) + 1
    across = max(min(across, size, 9), 1)
    down = min(max(-(-5 * size // (2 * across)), min(size // 2 + 1, 5)), 11)
    if across * down >= size:
        start = tenths(graphviz.layered(graph))
        start -= start.min(axis=0)
        layers = np.array([len(set(start[:, 0])), len(set(start[:, 1]))])
        if layers[0] > across and layers[1] < layers[0]:
            start, layers = -start[:, ::-1] + start[:, ::-1].max(axis=0), layers[::-1]
        start *= (np.minimum(layers, (across, down)) - 1) / np.maximum(start.max(axis=0), 1)
        slots = np.array(list(product(range(across), range(down))), dtype=float)
        start += (slots.max(axis=0) - start.max(axis=0).round()) // 2
        shapes = [_facing(graph, shape) for shape in arrangements(graph, slots, start)]
        yield from ((shape, True) for shape in {s.tobytes(): s for s in shapes}.values())
    if size > 2:
        yield _facing(graph, _unit(graphviz.ring(graph))), False
    if 2 * max(map(len, graph.neighbours)) >= size > 4:
        yield _unit(graphviz.wheel(graph)), False


def _around_pinned(graph: Graph, pinned: dict[int, tuple[float, float]]) -> list[Points]:
    """The model's own positions, with any other states on a grid around them."""
    given = np.array(list(pinned.values()), dtype=float)
    given = _unit(given - given.min(axis=0))
    if len(pinned) == len(graph.nodes):
        return [given]
    given /= max(given.max() / 7, 1)
    margin = 1 if len(graph.nodes) - len(pinned) < 5 else 2 if len(graph.nodes) < 20 else 3
    xs, ys = (range(-margin, int(extent) + margin + 1) for extent in given.max(axis=0))
    slots = np.concatenate([given, np.array(list(product(xs, ys)), dtype=float)])
    start = np.tile(given.mean(axis=0), (len(graph.nodes), 1))
    start[list(pinned)] = given
    return arrangements(graph, slots, start, pinned)


def _facing(graph: Graph, places: Points) -> Points:
    """The places, mirrored to read from the initial state to the right and downwards."""
    drift = sum((places[b] - places[a] for a, b in graph.links), np.zeros(2))
    drift += (places - places[graph.root]).sum(axis=0)
    places = places * np.where(np.round(drift * (1, -1), 1) < 0, -1, 1)
    return np.asarray(places - places.min(axis=0) + 0.0, dtype=float)


def _unit(places: Points) -> Points:
    gaps = norm(places[:, None] - places)
    return (places / (gaps[gaps > 0].min() if gaps.any() else 1.0)).astype(float).round(3)


def _spread(graph: Graph, shape: Points, step: Points, width: float, stretches: bool) -> Points:
    shape = shape - shape.min(axis=0)
    room = np.array([width, TALLEST]) - 2 * np.sort(graph.halves, axis=0)[-2:].min(axis=0)
    most = room / np.maximum(shape.max(axis=0), 1e-3)
    scale = np.minimum(step, most)
    if not stretches:
        scale = np.minimum(step * min(1, (most / step).min() * 1.25), most)
        if abs(scale[0] / scale[1] - 1) < 0.2:  # a circle, rather than nearly one
            scale[:] = scale.min()
    return tenths(shape * scale)


def _within(graph: Graph, places: Points, width: float) -> Layout | None:
    """The layout, narrowed where labels or bends reach past the outer states."""
    for _ in range(3):
        layout = _finished(graph, places)
        if layout is None or (excess := layout.high[0] - layout.low[0] - width) <= 0.2:
            return layout
        if (extent := np.ptp(places[:, 0])) <= excess:
            break
        places = tenths(places * (1 - (excess + 1) / extent, 1))
    return None


def _finished(graph: Graph, places: Points) -> Layout | None:
    apart = (abs(places[:, None] - places) - graph.halves[:, None] - graph.halves).max(axis=2)
    round_ones = norm(places[:, None] - places) - graph.halves[:, None, 0] - graph.halves[:, 0]
    if (np.maximum(apart, round_ones - 9) + 99 * np.eye(len(places)) < 3).any():
        return None
    corners = [places - graph.halves, places + graph.halves]
    courses, centres, cost = routes(graph, places), np.zeros((0, 2)), 0.0
    if courses:
        curves = curves_of(courses)
        long = lengths(curves)
        if any(route.blocked for route in courses) or long.min() < SHORTEST:
            return None
        centres, cost = place_labels(graph, places, curves)
        if cost >= CLASH:
            return None
        cost += 150 * crossings(curves) + sum(40 + abs(r.bend) for r in courses if r.bend)
        cost += 0.3 * long.sum() + 2 * np.maximum(28 - long, 0).sum()
        halves = half_sizes(graph)
        corners += [centres - halves, centres + halves, sampled(curves, 4)[0]]
    everything = np.concatenate(corners)
    low, high = tenths(everything.min(axis=0)), tenths(everything.max(axis=0))
    cost += 0.5 * (high[1] - low[1])  # height is what a page is short of
    return Layout(graph, places, courses, centres, low, high, round(cost + 1e-4))
