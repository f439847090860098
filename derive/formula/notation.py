"""How a model's symbols are ordered and set, and the names that are left for us to use."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain, count

from sympy import Expr, Symbol

from derive.formula.digits import DIGITS
from derive.formula.looks import Look, Signs, Word, name_look


@dataclass(frozen=True)
class Notation:
    order: tuple[Symbol, ...] = ()  # the user's symbols, as declared
    latex: Mapping[Symbol, str] = field(default_factory=dict)  # the user's own spellings
    taken: frozenset[str] = frozenset()  # the user's names, and how they print
    looks: Mapping[Symbol, Look] = field(default_factory=dict)  # of the symbols that a report adds
    values: Mapping[Symbol, Expr] = field(default_factory=dict)  # the model's own
    digits: int = DIGITS  # the most that a number is printed with
    # The numbers that the user typed as decimals, if that is known, and the arguments of the laws
    # that bring fractions of their own. `Order` decides from these how to write a number.
    decimals: frozenset[Expr] | None = None
    in_fractions: frozenset[Symbol] = frozenset()

    def look(self, name: str) -> Look:
        """The look of a name. Of a user's own spelling, only a letter or a word is seen into."""
        symbol = Symbol(name)
        if symbol not in self.latex:
            return self.looks.get(symbol) or name_look(name)
        simple = re.fullmatch(r"([A-Za-z])|\\mathrm\{([A-Za-z]+)\}", self.latex[symbol])
        return Signs(symbol) if not simple else Signs(simple[1]) if simple[1] else Word(simple[2])

    def letter(self, *choices: str, indexed: bool = True) -> str:
        """The first choice that cannot be mistaken for a name of the user's.

        With `indexed`, the letter will carry subscripts, so a user's bare `mu` leaves it free.
        """
        used = _letters(self.taken, indexed)
        spare = (choices[0] + choices[0][-1] * n for n in count(1))
        return next(letter for letter in chain(choices, spare) if letter not in used)

    def ages(self) -> tuple[Symbol, Symbol]:
        """The age of a clock, and the variable of an integral within an integral over it."""
        choices = ("x", "y", "z"), ("u", "v", "eta", "zeta")
        outer, inner = (Symbol(self.letter(*each, indexed=False)) for each in choices)
        return outer, inner

    def sides(self) -> tuple[str, str]:
        """The letters for a numerator and for a denominator."""
        choices = ("N", "Theta", "Y"), ("D", "Delta", "Omega")
        above, below = (self.letter(*each, indexed=False) for each in choices)
        return above, below


@lru_cache(maxsize=64)
def _letters(names: frozenset[str], indexed: bool) -> set[str]:
    splits = (re.fullmatch(r"([A-Za-z]*)(.*)", name) for name in names)
    return {m[1] for m in splits if m and (m[2] or not indexed)}
