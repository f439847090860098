"""How a model's symbols are ordered and set, and the names that are left for us to use."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import chain, count

from sympy import Symbol


@dataclass(frozen=True)
class Notation:
    order: tuple[Symbol, ...] = ()  # the user's symbols, as declared
    latex: Mapping[Symbol, str] = field(default_factory=dict)  # where the name does not say it
    taken: frozenset[str] = frozenset()  # the user's names, and how they print

    def letter(self, *choices: str, indexed: bool = True) -> str:
        """The first choice that cannot be mistaken for a name of the user's.

        With `indexed`, the letter will carry subscripts, so a user's bare `mu` leaves it free.
        """
        splits = (re.fullmatch(r"([A-Za-z]*)(.*)", name) for name in self.taken)
        used = {m[1] for m in splits if m and (m[2] or not indexed)}
        spare = (choices[0] + choices[0][-1] * n for n in count(1))
        return next(letter for letter in chain(choices, spare) if letter not in used)
