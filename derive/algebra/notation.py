"""How a model's symbols are ordered and set, and the names that are left for us to use."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import chain, count

from sympy import Symbol

from derive.model.base import BaseModel
from derive.model.graph import Model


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


def notation(model: BaseModel) -> Notation:
    declared = [*model.parameters, *model.definitions]
    latex = {p.symbol: p.latex for p in declared if p.latex}
    names = [p.name for p in declared]
    if isinstance(model, Model):
        names += [clock.name for clock in model.clocks] + [m.name for m in model.measures]
        latex |= {Symbol(m.name): m.latex for m in model.measures if m.latex}
    printed = [re.sub(r"\\math[a-z]+|[\\{}\s]", "", text) for text in latex.values()]
    return Notation(tuple(map(Symbol, names)), latex, frozenset(names + printed))
