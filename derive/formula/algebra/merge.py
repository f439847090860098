"""Put several formulas under one list of named parts, so that each part is printed once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import chain, count

from sympy import Expr, Symbol

from derive.formula import program
from derive.formula.algebra.fingerprint import fingerprint
from derive.formula.formula import Formula
from derive.formula.program import needed

_LONGEST_INLINED = 8


def merged(formulas: Sequence[Formula]) -> tuple[list[Expr], Mapping[Symbol, Expr]]:
    """The formulas' expressions under one list of named parts.

    Parts of equal value become one. A name that still has several meanings takes the
    number of the first formula with each meaning.
    """
    users = formulas[0]._notation.taken
    where: dict[Symbol, Expr] = {}
    by_value: dict[int, Symbol] = {}
    values: dict[Expr, int] = {}
    origins: dict[Symbol, tuple[str, int]] = {}
    exprs = []
    for number, formula in enumerate(formulas, 1):
        renamed: dict[Symbol, Symbol] = {}
        for name, part in formula.where.items():
            part = part.xreplace(renamed)
            value = fingerprint(part, values)
            if name.name in users:
                where.setdefault(name, part)
                values[name] = value
                continue
            if value not in by_value:
                by_value[value] = new = Symbol(f"#{len(where)}")
                where[new], origins[new], values[new] = part, (name.name, number), value
            renamed[name] = by_value[value]
        exprs.append(formula.expr.xreplace(renamed))
    where = needed(where, exprs)
    # A short product that only one formula uses reads better in its place.
    uses = Counter(x for line in (*exprs, *where.values()) for x in program.mentions(line))
    final: dict[Symbol, Expr] = {}
    for name in (x for expr in exprs for x in program.mentions(expr) if x in origins):
        part = where[name]
        short = part.is_Mul and program.operations(part) <= _LONGEST_INLINED
        if uses[name] == 1 and short and not program.bars(part):
            final[name] = where.pop(name)
    exprs = [expr.xreplace(final) for expr in exprs]
    names = _names({x: origin for x, origin in origins.items() if x in where}, users)
    parts = {names.get(name, name): part.xreplace(names) for name, part in where.items()}
    return [expr.xreplace(names) for expr in exprs], parts


def _names(
    origins: Mapping[Symbol, tuple[str, int]], users: frozenset[str]
) -> dict[Symbol, Symbol]:
    meanings = Counter(name for name, _ in origins.values())
    taken = {*users, *(name for name, n in meanings.items() if n == 1)}
    names = {}
    for symbol, (name, number) in origins.items():
        if meanings[name] > 1:
            choices = chain([f"{name}_{number}"], (f"{name}_{number}_{n}" for n in count(2)))
            name = next(choice for choice in choices if choice not in taken)
            taken.add(name)
        names[symbol] = Symbol(name)
    return names
