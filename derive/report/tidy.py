"""Small steps of algebra for the lines of a derivation."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import count

from sympy import Add, Expr, Symbol, factor, ordered, together

from derive.algebra import program
from derive.algebra.formula import Formula

_MOST_OPERATIONS = 90  # of an expression that SymPy is asked to factor
_MOST_GENERATORS = 9


def tidy(expr: Expr) -> Expr:
    """One fraction, factored, where that is no longer."""
    if expr.is_Atom or program.operations(expr) > _MOST_OPERATIONS:
        return expr
    # Whatever is not rational stands as a symbol, so that SymPy leaves its inside alone.
    opaque = {x: Symbol(f"#{i}") for i, x in enumerate(ordered(set(_opaque(expr))))}
    plain = expr.xreplace(opaque)
    forms = [together(plain)]
    if len(plain.free_symbols) <= _MOST_GENERATORS:
        forms.insert(0, factor(plain))
    best = min([*forms, plain], key=lambda x: program.operations(x) + 3 * (x is plain))
    return best.xreplace({symbol: x for x, symbol in opaque.items()})


def _opaque(expr: Expr) -> Iterator[Expr]:
    if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
        for argument in expr.args:
            yield from _opaque(argument)
    elif not expr.is_Atom or expr.is_infinite:
        yield expr


def collected(pairs: Iterable[tuple[Expr, Expr]]) -> Expr:
    """The sum of rate*unknown, with each unknown and each distinct rate written once."""
    rates = defaultdict(list)
    for rate, unknown in pairs:
        rates[unknown].append(rate)
    unknowns = defaultdict(list)
    for unknown, listed in rates.items():
        unknowns[Add(*listed)].append(unknown)
    return Add(*(rate * Add(*listed) for rate, listed in unknowns.items()))


def merged(formulas: Iterable[Formula]) -> tuple[list[Expr], Mapping[Symbol, Expr]]:
    """The formulas' expressions under one list of named parts. Names that clash are numbered."""
    formulas = list(formulas)
    taken = {symbol.name for formula in formulas for symbol in formula.where}
    taken.update(*(formula._notation.taken for formula in formulas[:1]))
    where: dict[Symbol, Expr] = {}
    by_meaning: dict[tuple[str, Expr], Symbol] = {}
    exprs = []
    for formula in formulas:
        renamed: dict[Symbol, Symbol] = {}
        for name, part in formula.where.items():
            part = part.xreplace(renamed)
            if (name.name, part) not in by_meaning:
                spare = (x for n in count(1) if (x := f"{name.name}_{n}") not in taken)
                new = Symbol(next(spare)) if name in where else name
                taken.add(new.name)
                where[new], by_meaning[name.name, part] = part, new
            if by_meaning[name.name, part] != name:
                renamed[name] = by_meaning[name.name, part]
        exprs.append(formula.expr.xreplace(renamed))
    return exprs, where
