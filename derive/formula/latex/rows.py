"""Mathematics in pieces between which a line may break."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

# Where an expression stands. Fractions are stacked in the first two, and have a slash in the rest.
DISPLAY, FRACTION, INLINE, SCRIPT = range(4)
_BRACKETS = (("(", ")"), ("[", "]"), (r"\{", r"\}"))


class Piece(NamedTuple):
    """What stays on one line. `joint` leads it within a line, and `opening` at a line's start."""

    text: str
    joint: str = " "
    opening: str = "{}"
    depth: float = 0  # of brackets; the deeper, the worse a place to break


class MathRow(NamedTuple):
    pieces: tuple[Piece, ...]
    tall: bool = False
    brackets: int = 0  # how deep they nest

    @property
    def text(self) -> str:
        first, *rest = self.pieces
        return first.text + "".join(piece.joint + piece.text for piece in rest)

    def around(self, before: str = "", after: str = "") -> MathRow:
        pieces = list(self.pieces)
        pieces[0] = Piece(before + pieces[0].text, *pieces[0][1:])
        pieces[-1] = Piece(pieces[-1].text + after, *pieces[-1][1:])
        return MathRow(tuple(pieces), self.tall, self.brackets)

    def led(self, joint: str, opening: str, depth: float) -> MathRow:
        first = Piece(self.pieces[0].text, joint, opening, depth)
        return MathRow((first, *self.pieces[1:]), self.tall, self.brackets)


def atom(text: str, tall: bool = False) -> MathRow:
    return MathRow((Piece(text),), tall)


def chain(rows: Iterable[MathRow]) -> MathRow:
    rows = list(rows)
    pieces = tuple(piece for row in rows for piece in row.pieces)
    return MathRow(pieces, any(row.tall for row in rows), max(row.brackets for row in rows))


def bracketed(row: MathRow, round_: bool = False) -> MathRow:
    # Fixed sizes, since a line cannot break between \left and \right.
    left, right = _BRACKETS[0 if round_ else row.brackets % 3]
    size = r"\bigg" if row.tall else r"\big" if row.brackets else ""
    inner = tuple(Piece(*piece[:3], piece.depth + 1) for piece in row.pieces)
    row = MathRow(inner, row.tall, row.brackets + 1)
    return row.around(f"{size}l{left}", f"{size}r{right}") if size else row.around(left, right)
