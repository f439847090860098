"""Faults in what a user gave us, in the user's terms."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong. The message gives the cause, then the remedy."""

    message: str
    file: str | None = None
    line: int | None = None

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part is not None)
        return f"{place}: {self.message}" if place else self.message


class ModelError(ValueError):
    """A model or a request that cannot be answered.

    `faults` lists every reason, each with its `message`, `file` and `line`.

    >>> import derive
    >>> try:
    ...     derive.load({"states": {"A": "up"}, "transitions": [{"A -> B": 1}]})
    ... except derive.ModelError as error:
    ...     print(error.faults[0].message)
    there is no state `B`. Add it under `states`.
    """

    def __init__(self, *faults: Fault | str) -> None:
        self.faults = tuple(Fault(f) if isinstance(f, str) else f for f in faults)
        super().__init__(*self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class NoFormula(ModelError):
    """The result has numbers, but no closed form."""


class TooLarge(NoFormula):
    """The work would pass a stated limit of size."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, with a space before it, or nothing."""
    by_case = {other.casefold(): other for other in known}
    nearest = get_close_matches(name.casefold(), by_case, n=1)
    return f" Did you mean `{by_case[nearest[0]]}`?" if nearest else ""
