"""The edges of a process, and the little that a walk along them needs to know."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from sympy import Expr


class Edge(NamedTuple):
    source: int
    target: int
    weight: Expr  # a rate, or the probability of this branch when the clock fires
    clock: str | None
    kept: tuple[str, ...]  # the clocks that keep their age across it
    transition: int | None  # its position in the model; None for the end of a phase

    @property
    def keeps_age(self) -> bool:
        return bool(self.kept)


class Walkable(Protocol):
    """A `Process`, for the walks that decide which process is to be solved."""

    @property
    def initial(self) -> int: ...

    @property
    def leaving(self) -> tuple[tuple[Edge, ...], ...]: ...

    def running(self, node: int) -> tuple[str, ...]: ...
