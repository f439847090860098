"""The notation of a model: the order of its symbols, their spellings, and the names it takes."""

from __future__ import annotations

import re

from sympy import Symbol

from derive.formula.notation import Notation
from derive.model.base import BaseModel


def notation(model: BaseModel) -> Notation:
    declared = [*model.parameters, *model.definitions]
    latex = {p.symbol: p.latex for p in declared if p.latex}
    latex |= {Symbol(m.name): m.latex for m in model.measures if m.latex}
    printed = [re.sub(r"\\math[a-z]+|[\\{}\s]", "", text) for text in latex.values()]
    values = {p.symbol: p.value for p in model.parameters if p.value is not None}
    return Notation(
        tuple(map(Symbol, model.names)), latex, frozenset([*model.names, *printed]), values=values
    )
