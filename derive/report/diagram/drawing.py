"""A model's diagram as shapes and texts with their places, key included, ready to be set."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from derive.errors import TooLarge
from derive.memo import Memo
from derive.model.graph import LargeChain, Model
from derive.report.diagram.content import graph_of, regenerative_states, words
from derive.report.diagram.graph import Graph, Points, Text
from derive.report.diagram.layout import CROWDED, Layout, lay_out
from derive.report.diagram.routes import CHAMFER, Route, norm

MOST_STATES, MOST_ARROWS = 40, 100
GREYS = {"up": 0, "down": 12, "failed": 28}  # in percent
DOT = 1.2
LAYOUTS = Memo()
# The widest label before it is abbreviated, and the scale: at 0.75 the type is 6 pt.
_ATTEMPTS = ((90.0, 1.0), (90.0, 0.875), (34.0, 1.0), (34.0, 0.875), (34.0, 0.75))


class Shape(NamedTuple):
    """Up is round, down has cut corners, and failed is square. `x` and `y` are its centre."""

    status: str
    x: float
    y: float
    half_width: float
    half_height: float
    bold: bool = False

    def corners(self) -> list[tuple[float, float]]:
        w, h = self.half_width, self.half_height
        cut = min(CHAMFER, h * 0.55)
        quarter = [(w, h - cut), (w - cut, h)] if self.status == "down" else [(w, h)]
        half = [*quarter, *((-x, y) for x, y in reversed(quarter))]
        return [(self.x + sign * x, self.y + sign * y) for sign in (1, -1) for x, y in half]


class Label(NamedTuple):
    text: Text
    x: float
    y: float
    anchor: Literal["center", "east", "west", "base west"] = "center"  # the point that is at x, y


@dataclass(frozen=True)
class Drawing:
    shapes: tuple[Shape, ...]
    dots: tuple[tuple[float, float], ...]
    arrows: tuple[Route, ...]
    labels: tuple[Label, ...]
    box: tuple[float, float, float, float]  # left, bottom, right, top
    scale: float


def draw(
    model: Model,
    width: float,
    regenerative: Collection[str] | None = None,
    label: Callable[[str], str] = str,
) -> Drawing:
    """The diagram within a width in points. Raises `TooLarge` where it could not be read.

    `label` rewords the key.
    """
    if isinstance(model, LargeChain):
        raise TooLarge(f"With {len(model.states):,} states, the diagram is too large to draw.")
    states, arrows = len(model.states), len({(m.source, m.target) for m in model.transitions})
    if states <= MOST_STATES and arrows <= MOST_ARROWS:
        marked = regenerative_states(model) if regenerative is None else regenerative
        failed = "failed" if any(s.status == "failed" for s in model.states) else "down (failed)"
        for longest, scale in _ATTEMPTS[:: 2 if arrows > CROWDED else 1]:
            room = width / scale - 2
            graph = graph_of(model, marked, longest, room)
            if layout := LAYOUTS.get((graph, room), partial(lay_out, graph, room)):
                key = [(sign, words(label(meaning))) for sign, meaning in _key(graph, failed)]
                return _drawing(layout, room, scale, key)
    message = f"With {states:,} states and {arrows:,} arrows, the diagram is too large to draw"
    if states <= MOST_STATES and arrows <= MOST_ARROWS:
        given = any(state.position for state in model.states)
        message = "The diagram cannot be drawn legibly at this width"
        message += " with the positions that the model gives" if given else ""
    raise TooLarge(f"{message}.")


def _drawing(layout: Layout, room: float, scale: float, key: list[tuple[str, Text]]) -> Drawing:
    graph = layout.graph
    shapes, dots, labels = [], [], []
    for node, (x, y), half in zip(graph.nodes, layout.places, graph.halves, strict=True):
        shapes.append(Shape(node.status, x, y, half[0], half[1], node.initial))
        labels.append(Label(node.text, x, y + node.regenerative))
        if node.regenerative:
            dots.append((x, y - 6.6))
    labels += map(_beside, (arrow.text for arrow in graph.arrows), layout.labels, layout.routes)

    (left, bottom), (right, top) = layout.low, layout.high
    middle, y = (left + right) / 2, bottom - 7
    for row in [*_rows(key, room), *_rows([("", note) for note in graph.notes], room)]:
        y -= max(text.height for _, text in row) + 4
        x = middle - _length(row) / 2
        left, right = min(left, x), max(right, 2 * middle - x)
        for sign, text in row:
            if sign == "dot":
                dots.append((x + 6, y + 2.4))
            elif sign:
                status = "up" if sign == "bold" else sign
                shapes.append(Shape(status, x + 4, y + 2.4, 4, 4, sign == "bold"))
            labels.append(Label(text, x + 11 * bool(sign), y, "base west"))
            x += _length([(sign, text)]) + 10
    box = (left - 0.8, y - 4, right + 0.8, top + 0.8)
    return Drawing(tuple(shapes), tuple(dots), tuple(layout.routes), tuple(labels), box, scale)


def _beside(text: Text, centre: Points, route: Route) -> Label:
    """The label, anchored at the end next to its arrow so that a narrower font leaves no gap."""
    offsets = route.points() - centre
    x, y = centre
    nearest = norm(np.maximum(abs(offsets) - (text.width / 2, text.height / 2), 0)).round(1)
    across = offsets[nearest <= nearest.min() + 0.5, 0].mean().round(1)
    if abs(across) < 0.4 * text.width:
        return Label(text, x, y)
    if across > 0:
        return Label(text, x + text.width / 2, y, "east")
    return Label(text, x - text.width / 2, y, "west")


def _key(graph: Graph, failed: str) -> list[tuple[str, str]]:
    present = [status for status in GREYS if any(node.status == status for node in graph.nodes)]
    key = [(status, failed if status == "failed" else status) for status in present]
    key.append(("bold", "initial"))
    return key + [("dot", "regenerative")] * any(node.regenerative for node in graph.nodes)


def _length(row: list[tuple[str, Text]]) -> float:
    return sum(11 * bool(sign) + text.width + 10 for sign, text in row) - 10


def _rows(items: list[tuple[str, Text]], room: float) -> Iterator[list[tuple[str, Text]]]:
    row: list[tuple[str, Text]] = []
    for item in items:
        if row and _length([*row, item]) > room:
            yield row
            row = []
        row.append(item)
    if row:
        yield row
