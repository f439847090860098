"""A model in numbers, as generated code hands it to the numeric solvers."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

# A float, or a one-dimensional array with an entry for each point. It is complex in a transform
# and in a complex-step derivative.
Number = Any
# Two states beside the model's own: the one before the start, and the one after the end.
BEFORE_START = -1
AFTER_END = -2


class AccuracyWarning(RuntimeWarning):
    """A value could not be computed to the stated accuracy."""


class Edge(NamedTuple):
    """A transition. A clock runs in each state that has an edge fired by it."""

    source: int
    target: int
    weight: Number  # a rate, or the probability of this branch when the clock fires
    clock: int | None = None  # a position in `Process.laws`
    keeps_age: bool = False  # a rate, across which the only clock of both states runs on


class Process(NamedTuple):
    """A model at given parameters. Its states are numbered from 0 to `size` - 1."""

    size: int
    initial: int
    failed: Collection[int]
    edges: Sequence[Edge]  # with self-loops and parallel edges
    laws: Sequence[Any] = ()


class Reward(NamedTuple):
    """What is earned per unit of time in a state, and at each passage of an edge, by position."""

    states: Mapping[int, Number]
    edges: Mapping[int, Number]


def add_to(sums: dict[int, Number], key: int, value: Number) -> None:
    sums[key] = sums[key] + value if key in sums else value
