"""A state transition diagram, with its clocks and measures."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from sympy import Expr, Symbol

from derive.formula.variables import t
from derive.model.base import BaseModel

Status = Literal["up", "down", "failed"]
Method = Literal["kolmogorov", "supplementary", "regenerative"]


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
    """A time with a law. `arguments` has the law's own names; a hazard's is `rate`, in `t`."""

    name: str
    law: str
    arguments: Mapping[str, Expr] = field(default_factory=dict)
    about: str = ""
    line: int | None = None

    @property
    def pace(self) -> Expr | None:
        """The law's own rate, if it has one. At 0 the clock never fires."""
        if self.law == "hazard":
            # The sign of `a*t^b` is that of `a`. Other shapes have no such factor.
            rate = self.arguments["rate"]
            factor, shape = rate.as_independent(t, as_Add=False) if rate.has(t) else (rate, t)
            return factor if shape.as_base_exp()[0] in (1, t) else None
        names = ("rate", "coefficient", "theta")
        return next((self.arguments[name] for name in names if name in self.arguments), None)


@dataclass(frozen=True)
class Transition:
    source: str
    target: str
    weight: Expr  # a rate, or the probability of this branch when `clock` fires
    clock: str | None = None
    event: str | None = None
    restart: frozenset[str] = frozenset()  # with the clocks of `always_restart`
    line: int | None = None


@dataclass(frozen=True)
class Term:
    """`kind(name)` in a measure: time in `states`, or a count of `transitions`, by position."""

    kind: Literal["fraction", "frequency", "entries"]
    name: str
    states: frozenset[str] = frozenset()
    transitions: frozenset[int] = frozenset()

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


@dataclass(frozen=True, kw_only=True, eq=False)
class Model(BaseModel):
    states: tuple[State, ...]
    initial: str
    transitions: tuple[Transition, ...] = ()  # one for each source
    clocks: tuple[Clock, ...] = ()
    measures: tuple[Measure, ...] = ()  # the user's
    terms: tuple[Term, ...] = ()  # those that the user's measures name
    method: Method = "kolmogorov"
    method_line: int | None = None

    @cached_property
    def up(self) -> frozenset[str]:
        return frozenset(state.name for state in self.states if state.status == "up")

    @cached_property
    def failed(self) -> frozenset[str]:
        """The states that end the MTSF: the failed ones or, where there are none, the down ones."""
        failed = frozenset(state.name for state in self.states if state.status == "failed")
        return failed or frozenset(state.name for state in self.states) - self.up

    @cached_property
    def running(self) -> Mapping[str, tuple[str, ...]]:
        """The clocks that run in each state, in the order declared."""
        fired = {(move.source, move.clock) for move in self.transitions}
        return {
            state.name: tuple(c.name for c in self.clocks if (state.name, c.name) in fired)
            for state in self.states
        }

    def kept(self, move: Transition) -> tuple[str, ...]:
        """The clocks that keep their age across a transition."""
        return tuple(
            clock
            for clock in self.running[move.source]
            if clock in self.running[move.target]
            and clock != move.clock
            and clock not in move.restart
        )
