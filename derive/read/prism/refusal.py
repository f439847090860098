"""The refusal of a PRISM file, and how it comes by its line."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager


class Refusal(Exception):
    def __init__(self, message: str, line: int | None = None) -> None:
        self.message, self.line = message, line


@contextmanager
def at(line: int | None, option: str = "") -> Iterator[None]:
    """Gives its place to a refusal that has none: a line of the file, or an option."""
    try:
        yield
    except Refusal as refusal:
        if refusal.line is not None:
            raise
        raise Refusal(f"in `{option}`, " * bool(option) + refusal.message, line) from None
