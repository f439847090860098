"""A report as plain records, which a writer sets. Nothing here belongs to one output format.

A string is always text, and a writer escapes it. Mathematics is a SymPy expression, or a `Look`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from sympy import Expr, Symbol

from derive.formula.digits import DIGITS
from derive.formula.equation import Equation
from derive.formula.formula import Formula
from derive.formula.ledger import Family
from derive.formula.looks import Look
from derive.formula.notation import Notation
from derive.model.functions import Function
from derive.model.graph import Model
from derive.report.diagram.chart import Chart

# What a section's template receives, by name. The template's opening comment explains each.
Facts: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Code:
    """A name or a command, in typewriter type."""

    text: str


@dataclass(frozen=True)
class Ref:
    """The number of some equations. A table or a figure is given by the name of its part."""

    block: Equations | str


@dataclass(frozen=True)
class Remark:
    """A sentence of `words.txt.j2`, which a writer asks for only where it has cut something."""

    macro: str
    arguments: tuple[object, ...] = ()


# A float is a computed value, and is rounded.
Inline: TypeAlias = str | float | Expr | Equation | Look | Code | Ref | Remark
Text: TypeAlias = Inline | Sequence[Inline]


@dataclass(frozen=True)
class Section:
    title: Text
    level: int = 1  # 2 for a subsection


@dataclass(frozen=True, init=False)
class Paragraph:
    """Its items are joined as they are, so the strings carry the spaces."""

    text: tuple[Inline, ...]

    def __init__(self, *text: Inline) -> None:
        object.__setattr__(self, "text", text)


@dataclass(frozen=True, eq=False)
class Equations:
    """Displayed equations, which are also written as the part of that name.

    `where` has the named parts, each using only earlier ones; those that no row needs are dropped.
    """

    part: str
    rows: Sequence[Equation]
    where: Mapping[Expr, Expr] = field(default_factory=dict)
    rest: Text = ""  # where to find what is too long to print
    compact: bool = False  # short rows may share a line, and its number
    omitted: int = 0  # further rows, which were not worth building
    families: Mapping[str, Family] = field(default_factory=dict)  # of the named parts, by name
    digits: int = DIGITS  # how many its numbers need, in a block of the paper
    apart: bool = False  # only the part is written, and the paper leaves it out
    result: bool = False  # its part has the first claim to the file's name

    @property
    def lines(self) -> list[Expr]:
        """The right side of each row, and then each named part."""
        return [*(row.right for row in self.rows), *self.where.values()]

    @staticmethod
    def of(part: str, left: Expr | str, formula: Formula, rest: Text = "") -> Equations:
        """`left = formula`, with the formula's named parts."""
        row = Equation(Symbol(left) if isinstance(left, str) else left, formula.expr)
        return Equations(part, [row], formula.where, rest, result=True)


@dataclass(frozen=True, eq=False)
class Table:
    """A table that is wrapped, split or continued as it must be to stay within the margins."""

    part: str
    caption: Text
    header: Sequence[Text]
    rows: Sequence[Sequence[Text]]  # one with a single cell is a heading for those below it
    keys: int = 1  # the first columns, which each piece of a split table repeats
    thin: bool = False  # if it is long, show evenly spaced rows; otherwise continue it
    rest: Text = ""  # where to find the rows that are left out
    tight: bool = False  # its columns belong side by side, so wrap them hard before splitting
    digits: int | None = None  # significant ones, in place of the usual few; see `cells.py`
    most_rows: int = 120  # of a table that is continued; a longer one shows only its start


@dataclass(frozen=True)
class Diagram:
    """A model's states and transitions. A writer lays them out for its own width."""

    model: Model
    regenerative: frozenset[str]  # the states to mark


@dataclass(frozen=True, eq=False)
class Figure:
    part: str
    caption: Text
    picture: Diagram | Chart


Part = Equations | Table | Figure  # each is also written as a file of its own
Block = Section | Paragraph | Part


@dataclass(frozen=True)
class Document:
    name: str  # the model's, which makes the labels unique
    title: str
    blocks: Sequence[Block]
    notation: Notation = field(default_factory=Notation)
    digits: int | None = None  # of computed values, where the user has chosen them
    sides: Sequence[str] = ()  # the letters of numerators and denominators, if they are settled
    functions: Mapping[str, Function] = field(default_factory=dict)  # after which parts are named
