"""The records of a PRISM file."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from derive.read.prism.refusal import Refusal
from derive.read.prism.trees import Tree


class Definition(NamedTuple):
    name: str
    kind: str  # "int", "double" or "bool" for a constant; else "formula" or "label"
    value: Tree | None
    line: int | None


class Variable(NamedTuple):
    name: str
    bounds: tuple[Tree, ...]  # a boolean has none
    initial: Tree | None
    line: int


class Command(NamedTuple):
    """One update of a command. A command with several is read as several."""

    action: str
    guard: Tree
    rate: Tree
    updates: tuple[tuple[str, Tree], ...]
    line: int


class Module(NamedTuple):
    name: str
    variables: list[Variable]
    commands: list[Command]
    line: int


class Copy(NamedTuple):
    """A module that is another with names replaced."""

    name: str
    original: str
    renaming: dict[str, str]
    line: int


class Reward(NamedTuple):
    action: str | None  # None for a reward per unit of time
    guard: Tree
    amount: Tree
    line: int


class Rewards(NamedTuple):
    name: str
    items: list[Reward]
    line: int


@dataclass
class Program:
    definitions: list[Definition] = field(default_factory=list)  # constants and formulas
    labels: list[Definition] = field(default_factory=list)
    shared: list[Variable] = field(default_factory=list)  # the global variables
    modules: list[Module | Copy] = field(default_factory=list)
    rewards: list[Rewards] = field(default_factory=list)
    initial: tuple[Tree, int] | None = None  # `init ... endinit`, and its line
    doubts: list[tuple[str, int | None]] = field(default_factory=list)  # warnings, with lines


Named = TypeVar("Named", bound=Definition | Variable | Module | Copy | Rewards)


def by_name(records: Iterable[Named]) -> dict[str, Named]:
    found: dict[str, Named] = {}
    for record in records:
        if (first := found.setdefault(record.name, record)) is not record:
            lines = sorted([first.line or 0, record.line or 0])
            message = f"`{record.name}` is declared twice, first on line {lines[0]}. Rename one."
            raise Refusal(message, lines[1])
    return found
