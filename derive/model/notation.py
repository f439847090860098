"""The notation of a model: the order of its symbols, their spellings, and the names it takes."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import lru_cache

from sympy import Expr, Rational, S, Symbol, Tuple

from derive.formula.digits import is_short_decimal
from derive.formula.notation import Notation
from derive.formula.variables import t
from derive.laws.base import Law
from derive.model.base import BaseModel
from derive.model.graph import Model


@lru_cache(maxsize=8)
def notation(model: BaseModel) -> Notation:
    declared = [*model.parameters, *model.definitions]
    latex = {p.symbol: p.latex for p in declared if p.latex}
    latex |= {Symbol(m.name): m.latex for m in model.measures if m.latex}
    printed = [re.sub(r"\\math[a-z]+|[\\{}\s]", "", text) for text in latex.values()]
    values = {p.symbol: p.value for p in model.parameters if p.value is not None}
    found = Notation(
        tuple(map(Symbol, model.names)), latex, frozenset([*model.names, *printed]), values=values
    )
    if not isinstance(model, Model):  # its costs may come from a table
        return found
    decimals = frozenset(x for x in model.decimals if not x.is_Integer and is_short_decimal(x))
    laws = (clock.law for clock in model.clocks if decimals and _brings_fractions(clock.law))
    arguments = Tuple(*(x for law in laws for x in law.arguments.values())).free_symbols - {t}
    return replace(found, decimals=decimals, in_fractions=frozenset(arguments))


def _brings_fractions(law: Law) -> bool:
    """Whether the law's formulas have fractions, as Rayleigh's have halves, that nobody typed."""

    def has_fraction(*exprs: Expr) -> bool:
        return any(x.q > 1 for x in Tuple(*exprs).atoms(Rational))

    typed = has_fraction(*law.arguments.values())
    return not typed and has_fraction(law.survival(t), law.moment(1, S.Zero) or S.Zero)
