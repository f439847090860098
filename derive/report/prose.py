"""Sentences with mathematics in them."""

from __future__ import annotations

import re
from collections.abc import Sequence

from derive.report.document import Inline, Math, Paragraph, Text


def text(template: str, *items: Text) -> list[Inline]:
    """Our own words, with LaTeX between `$` signs, and an item in place of each `@`.

    Whatever comes from a user must be an item, and never part of the template.
    """
    remaining = iter(items)
    found: list[Inline] = []
    for piece in filter(None, re.split(r"(\$[^$]*\$|@)", template)):
        if piece == "@":
            found += _flat(next(remaining))
        else:
            found.append(Math(piece[1:-1]) if piece.startswith("$") else piece)
    return found


def say(template: str, *items: Text) -> Paragraph:
    return Paragraph(*text(template, *items))


def joined(items: Sequence[Text], separator: str = ", ") -> list[Inline]:
    return [x for i, item in enumerate(items) for x in [separator] * bool(i) + _flat(item)]


def listed(items: Sequence[Text], word: str = "and") -> list[Inline]:
    """`a, b and c`."""
    return joined([joined(items[:-1]), items[-1]], f" {word} ") if items[1:] else joined(items)


def _flat(item: Text) -> list[Inline]:
    return list(item) if isinstance(item, list | tuple) else [item]
