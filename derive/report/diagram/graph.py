"""What a diagram shows, before anything has a place. Lengths are in TeX points."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]  # a row of x and y for each


class Text(NamedTuple):
    latex: str  # for text mode
    plain: str  # for an image, where LaTeX cannot be set
    width: float
    height: float


class StateMark(NamedTuple):
    text: Text
    status: str
    initial: bool = False
    regenerative: bool = False
    position: tuple[float, float] | None = None


class Arrow(NamedTuple):
    """All of the transitions from one state to another, by position."""

    source: int
    target: int
    text: Text


@dataclass(frozen=True)
class Graph:
    nodes: tuple[StateMark, ...]
    arrows: tuple[Arrow, ...]
    notes: tuple[Text, ...] = ()  # what each abbreviation stands for

    @cached_property
    def root(self) -> int:
        return next(i for i, node in enumerate(self.nodes) if node.initial)

    @cached_property
    def neighbours(self) -> list[list[int]]:
        """The other states that an arrow joins to each, in either direction."""
        joined: list[set[int]] = [set() for _ in self.nodes]
        for source, target, _ in self.arrows:
            joined[source].add(target)
            joined[target].add(source)
        return [sorted(others - {i}) for i, others in enumerate(joined)]

    @cached_property
    def links(self) -> list[tuple[int, int]]:
        """Each joined pair once, with the state that is reached first in front."""
        order = [self.root]
        for state in order:
            order += [b for a, b, _ in self.arrows if a == state and b not in order]
        order += [i for i in range(len(self.nodes)) if i not in order]
        return [(a, b) for i, a in enumerate(order) for b in order[i:] if b in self.neighbours[a]]

    @cached_property
    def halves(self) -> Points:
        """Half of each node's width and height. A hub grows, to have room for its arrowheads."""
        widest = max(node.text.width for node in self.nodes)
        even = min(max(11.0, widest / 2 + 3.5), 13.0)
        halves = []
        for i, node in enumerate(self.nodes):
            ends = sum((a == i) + (b == i) for a, b, _ in self.arrows)
            height = max(even if widest < 21 else 11.0, min(ends * 0.9, 30.0))
            width = height if widest < 21 else max(height, node.text.width / 2 + 6)
            trim = 1.0 if node.status == "failed" else 0.0  # a square looks larger than a circle
            halves.append((width - trim, height - trim))
        return np.round(halves, 1)
