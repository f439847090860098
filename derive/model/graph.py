"""A state transition diagram, with its clocks and measures."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from sympy import Expr

from derive.graphs import reachable
from derive.model.base import BaseModel
from derive.model.elements import Term, Transition
from derive.model.rules import Rules, state_name

Method = Literal["kolmogorov", "supplementary", "regenerative"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Model(BaseModel):
    """A graph model. `BaseModel` holds its states, transitions, clocks and measures."""

    initial: str
    terms: tuple[Term, ...] = ()  # those that the user's measures name
    method: Method = "kolmogorov"
    method_line: int | None = None
    rules: Rules | None = None  # what the graph was made from, unless it was listed

    @cached_property
    def built_in_terms(self) -> tuple[Term, Term]:
        """The shares of time that are the availability and the unavailability."""
        others = frozenset(state.name for state in self.states) - self.up
        return Term("fraction", "up", self.up), Term("fraction", "not up", others)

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

    @cached_property
    def paused(self) -> Mapping[str, tuple[str, ...]]:
        """The clocks that may wait in each state with an age, from which they will resume."""
        paused: dict[str, tuple[str, ...]] = {state.name: () for state in self.states}
        for clock in (clock.name for clock in self.clocks if clock.resumes):
            onward, back = defaultdict(list), defaultdict(list)
            for move in self.transitions:
                if move.weight != 0 and not move.clears(clock):
                    onward[move.source].append(move.target)
                    back[move.target].append(move.source)
            runs = [state for state, running in self.running.items() if clock in running]
            after, before = (set(reachable(runs, x.__getitem__)) for x in (onward, back))
            for state in (after & before).difference(runs):
                paused[state] += (clock,)
        return paused

    def holding(self, state: str) -> tuple[str, ...]:
        """The clocks that may have an age in a state, whether they run or wait."""
        return self.running[state] + self.paused[state]

    def kept(self, move: Transition) -> tuple[str, ...]:
        """The clocks that keep their age across a transition."""
        after = self.holding(move.target)
        return tuple(x for x in self.holding(move.source) if x in after and not move.clears(x))


class RatePart(NamedTuple):
    """A term of a rule's rate: a number from the variables, times an expression in parameters."""

    rule: int
    amount: Expr
    coefficient: Expr


@dataclass(frozen=True, kw_only=True, eq=False)
class LargeChain(Model):
    """Rules with no clock that reach too many states to list. It has numbers, but no formulas.

    Its `states` and `transitions` are made on demand, so the solver keeps to its rules.
    """

    rules: Rules
    rate_parts: tuple[RatePart, ...]

    @cached_property
    def weights(self) -> Collection[Expr]:
        return dict.fromkeys(part.coefficient for part in self.rate_parts)

    @cached_property
    def built_in_terms(self) -> tuple[Term, Term]:
        up, others = (Term("fraction", x, amount=self.rules.status(x)) for x in ("up", "not up"))
        return up, others

    @cached_property
    def failed(self) -> frozenset[str]:
        return frozenset(
            map(state_name, self.rules.values(self.rules.ending).nonzero()[0].tolist())
        )
