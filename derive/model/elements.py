"""The elements of a state transition diagram: states, clocks, transitions and measures."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from sympy import Expr, Symbol

from derive.laws.base import Law

Status = Literal["up", "down", "failed"]


@dataclass(frozen=True)
class State:
    name: str
    status: Status  # as written; `Model.failed` says which states end the MTSF
    tags: tuple[str, ...] = ()
    about: str = ""
    position: tuple[float, float] | None = None  # in the diagram, in grid steps, y upwards
    line: int | None = None


@dataclass(frozen=True)
class Clock:
    """A time with a law."""

    name: str
    law: Law
    about: str = ""
    line: int | None = None
    resumes: bool = False  # it keeps its age through the states in which it does not run


@dataclass(frozen=True)
class Transition:
    source: str
    target: str
    weight: Expr  # a rate, or the probability of this branch when `clock` fires
    clock: str | None = None
    event: str | None = None
    restart: frozenset[str] = frozenset()  # with the clocks of `always_restart`
    line: int | None = None
    keep_age: bool = False  # `clock` ages on as if it had not fired

    def clears(self, clock: str) -> bool:
        """Whether the transition takes the clock's age away, wherever it leads."""
        return clock in self.restart or clock == self.clock and not self.keep_age


@dataclass(frozen=True)
class Term:
    """`kind(name)` in a measure: time in `states`, or a count of `transitions`, by position."""

    kind: Literal["fraction", "frequency", "entries", "average"]
    name: str
    states: frozenset[str] = frozenset()
    transitions: frozenset[int] = frozenset()
    # Only a `LargeChain` has the kind "average", and it has no sets of states. This expression in
    # its variables is the condition, or what is earned. Its `transitions` are positions of rules.
    amount: Expr | None = None

    @property
    def symbol(self) -> Symbol:
        return Symbol(f"{self.kind}({self.name})")


@dataclass(frozen=True)
class Measure:
    """An expression in the symbols of parameters, terms, and built-in or earlier measures."""

    name: str
    expr: Expr
    about: str = ""
    latex: str | None = None
    line: int | None = None
    typed: str = field(default="", compare=False)  # the expression as the user wrote it
