"""The variables and rules that a model's states and transitions were made from."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from sympy import Expr, S, Symbol

from derive.model.operations import negation, on_arrays
from derive.runtime.rules.explore import RuleBook, Space, Update, explore

Record = TypeVar("Record")


@dataclass(frozen=True)
class Variable:
    name: str
    low: int
    high: int
    initial: int
    words: tuple[str, ...] = ()  # the names of its values, which then count from 0
    about: str = ""
    line: int | None = None

    def shown(self, value: float) -> str:
        is_word = 0 <= value < len(self.words) and value % 1 == 0
        return self.words[int(value)] if is_word else f"{value + 0:.15g}"


@dataclass(frozen=True)
class Rule:
    """A transition from each state where `when` holds. Its expressions name variables and tags."""

    when: Expr  # it is 0 too where the variables make `by` 0
    then: Mapping[str, Expr]
    by: Expr  # a rate, or a probability times a clock
    event: str | None = None
    restart: frozenset[str] = frozenset()
    keep_age: frozenset[str] = frozenset()
    line: int | None = None
    typed: Mapping[str, str] = field(default_factory=dict)  # `when`, `then` and `by`, as text


@dataclass(frozen=True)
class Component:
    """Like units, of which some must work. Its rules are made from this."""

    name: str
    count: int
    need: int
    typed: Mapping[str, str]  # the texts of `fails`, `spare_fails`, `repair` and `about`
    repairers: str  # empty if it is not repaired
    fails_while_down: bool
    clock: str | None
    line: int | None

    @property
    def out(self) -> str:
        """The variable that counts its units that have failed."""
        return f"{self.name}_out"


@dataclass(frozen=True, eq=False)
class Rules:
    variables: tuple[Variable, ...]
    tags: Mapping[str, Expr]  # each names only variables and earlier tags; the statuses are here
    rules: tuple[Rule, ...]
    typed: Mapping[str, str]  # the text of each tag that the user has
    line: int | None = None
    components: tuple[Component, ...] = ()  # if the user gave these, and not the rules

    @cached_property
    def space(self) -> Space:
        """The states that can be reached. Raises what `explore` does."""
        variables = {x.name: (x.low, x.high, x.initial) for x in self.variables}
        updates = [
            Update(on_arrays(x.when), {name: on_arrays(new) for name, new in x.then.items()})
            for x in self.rules
        ]
        return explore(
            RuleBook(variables, {k: on_arrays(x) for k, x in self.tags.items()}, updates)
        )

    @property
    def size(self) -> int:
        return self.space.states.size

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset([*(x.name for x in self.variables), *self.tags])

    def status(self, name: str) -> Expr:
        """The condition of `up`, `not up`, `down` or `failed`. A state that is both has failed."""
        failed, down = (Symbol(x) if x in self.tags else S.Zero for x in ("failed", "down"))
        conditions = {"failed": failed, "down": down * negation(failed), "up": Symbol("up")}
        return negation(Symbol("up")) if name == "not up" else conditions[name]

    @cached_property
    def ending(self) -> Expr:
        """The condition that ends the MTSF, as in `Model.failed`."""
        return self.status("failed" if self.values(self.status("failed")).any() else "not up")

    def values(self, expr: Expr) -> np.ndarray:
        """An expression in variables and tags, in every state."""
        return self.space.states.of(on_arrays(expr))

    def meaning(self, state: int | np.ndarray) -> str:
        """The values of the variables in a state, which is given by its number or its values."""
        values = state if isinstance(state, np.ndarray) else self.space.states.table[:, state]
        pairs = zip(self.variables, values.tolist(), strict=True)
        return ", ".join(f"{x.name} = {x.shown(value)}" for x, value in pairs)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "space"}


def state_name(number: int) -> str:
    return f"S{number}"


class OnDemand(Sequence[Record]):
    """The records of a large chain. Each is made only when it is looked at."""

    def __init__(self, count: int, record: Callable[[int], Record]) -> None:
        self._numbers, self._record = range(count), record

    def __len__(self) -> int:
        return len(self._numbers)

    def __iter__(self) -> Iterator[Record]:
        return map(self._record, self._numbers)

    def __getitem__(self, index: Any) -> Any:
        chosen = self._numbers[index]
        return [*map(self._record, chosen)] if isinstance(chosen, range) else self._record(chosen)
