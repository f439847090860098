"""Changes to a formula's parts that make it easier to read, and leave its value as it is."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, count

from sympy import Add, Expr, Mul, Symbol

from derive.formula.formula import Formula
from derive.formula.program import bars, depth, is_divisor, mentions, operations, pruned, uses

PART = 3  # a named part costs the reader as much as this many operations
LONGEST = 20  # the most operations in a part after others were put into it
DEEPEST = 2  # the most levels of sums in such a part
LONGEST_UNNAMED = 18  # operations in a numerator or a denominator that goes without a name
LONGEST_SHARED = 1  # the same for a denominator that several results have

Letters = tuple[Symbol, ...]  # the names for a numerator and a denominator


def without_trivial_parts(formula: Formula, keep: Collection[Symbol]) -> Formula:
    """Put in numbers, symbols and their multiples, and give equal parts one name."""
    put: dict[Symbol, Expr] = {}
    first: dict[Expr, Symbol] = {}
    where = {}
    for name, part in formula.where.items():
        part = _substituted(part, put)
        if name in keep:
            where[name] = part
        elif part.is_Atom or part.is_Mul and part.as_coeff_Mul()[1].is_Symbol:
            put[name] = part
        elif first.setdefault(part, name) is not name:
            put[name] = first[part]
        else:
            where[name] = part
    return pruned(replace(formula, expr=_substituted(formula.expr, put), where=where))


def without_single_uses(formula: Formula, keep: Collection[Symbol]) -> Formula:
    """Put in each part that is used once, where the line stays short and shallow.

    A product of three symbols or fewer is put in twice too.
    """
    counts = uses(formula)
    where: dict[Symbol, Expr] = {}

    def absorbing(line: Expr) -> Expr:
        loose = [x for x in mentions(line) if x in where and counts[x] <= 2 and x not in keep]
        flat = {x: operations(where[x]) for x in loose if not depth(where[x])}
        short = [x for x, size in flat.items() if size <= (3 if counts[x] == 1 else 2)]
        single = [x for x in loose if counts[x] == 1 and x not in short]
        if short and _is_plain(longer := line.xreplace({x: where[x] for x in short}), line):
            line = longer
            counts.update(y for x in short if counts[x] == 2 for y in mentions(where[x]))
        for name in single:
            size = operations(line)
            if not size or size + operations(where[name]) <= LONGEST:
                longer = line.xreplace({name: where[name]})
                line = longer if not size or _is_plain(longer, line) else line
        return line

    for name, part in formula.where.items():
        where[name] = absorbing(part)
    return pruned(replace(formula, expr=absorbing(formula.expr), where=where))


def _is_plain(longer: Expr, line: Expr) -> bool:
    """Whether `longer` has few levels of fractions and sums, or no more than `line` has."""
    levels = (bars, 1), (depth, DEEPEST)
    return all((n := of(longer)) <= most or n <= of(line) for of, most in levels)


def with_common_factors_out(formula: Formula, keep: Collection[Symbol]) -> Formula:
    """Write a*g + b*g as (a + b)*g, in each part that is a sum."""

    def gathered(line: Expr) -> Expr:
        rows = [set(Mul.make_args(term)) for term in line.args] if line.is_Add else [set()]
        common = [x for x in set.intersection(*rows) if not x.is_Number]
        if not common or depth(line) > DEEPEST:
            return line
        return Mul(*common, Add(*(Mul(*row.difference(common)) for row in rows)))

    where = {k: part if k in keep else gathered(part) for k, part in formula.where.items()}
    return replace(formula, where=where)


def with_sums_named(formula: Formula, keep: Collection[Symbol]) -> Formula:
    """Name each sum without brackets that occurs often enough, such as a total exit rate."""
    counts: Counter[Expr] = Counter()
    nodes = [formula.expr, *(part for name, part in formula.where.items() if name not in keep)]
    for node in nodes:
        if node.is_Add and len(node.args) > 2 and depth(node) == 1 and not bars(node):
            counts[_without_sign(node)] += 1
        elif depth(node) and not hasattr(node, "bound_symbols"):
            nodes += node.args
    names = {part: name for name, part in reversed(list(formula.where.items())) if part in counts}
    numbered = None
    for total, n in counts.items():
        if total not in names and (n - 1) * operations(total) > PART + 1:
            numbered = numbered or abbreviations(formula)
            names[total] = next(numbered)
    names = {total: name for total, name in names.items() if counts[total] > 1}
    if not names:
        return formula
    new = {name: total for total, name in names.items() if name not in formula.where}
    where: dict = {}
    for name, line in {**formula.where, None: formula.expr}.items():
        if name not in keep and names.get(line) != name or name is None:
            line = _with_names(line, {x: y for x, y in names.items() if y in where or y in new})
            where |= {x: new[x] for x in mentions(line) if x in new and x not in where}
        where[name] = line
    return replace(formula, expr=where.pop(None), where=where)


def _without_sign(total: Expr) -> Expr:
    """A sum of negative terms prints as minus a sum, so it counts as that sum."""
    return -total if all(term.as_coeff_Mul()[0] < 0 for term in total.args) else total


def _with_names(expr: Expr, names: dict[Expr, Symbol]) -> Expr:
    """As `xreplace`, but integrals stay as they are: a name must not capture their variable."""
    if expr in names or not depth(expr) or hasattr(expr, "bound_symbols"):
        return names.get(expr, expr)
    if expr.is_Add and (total := _without_sign(expr)) in names:
        return -names[total]
    args = tuple(_with_names(arg, names) for arg in expr.args)
    return expr if args == expr.args else expr.func(*args)


def abbreviations(formula: Formula) -> Iterator[Symbol]:
    """L_1, L_2, ... in a letter that the formula does not have yet."""
    taken = formula._notation.taken | {x.name for x in (*formula.where, *formula._notation.order)}
    return fresh(
        formula, Symbol(replace(formula._notation, taken=taken).letter("L", "K", "B", "H"))
    )


def with_long_sides_named(formula: Formula, letters: Letters) -> Formula:
    """Write the expression as N/D, with N and D as parts, if it is a long fraction."""
    factors = Mul.make_args(formula.expr)
    below = list(filter(is_divisor, factors))
    if not below or operations(formula.expr) < LONGEST_UNNAMED:
        return formula
    number = formula.expr.as_coeff_Mul(rational=True)[0]
    above = [x for x in factors if x not in below and not x.is_Rational]
    sides = Mul(abs(number.p), *above), Mul(number.q, *(x.base**-x.exp for x in below))
    if max(map(operations, sides)) <= LONGEST_UNNAMED and len(formula.where) < 3:
        return formula
    where, named = dict(formula.where), []
    for side, letter in zip(sides, letters, strict=True):
        named.append(next(fresh(formula, letter, bare=True)) if operations(side) > 2 else side)
        if named[-1] != side:
            where[named[-1]] = side
    return replace(formula, expr=Mul(number / abs(number), named[0], 1 / named[1]), where=where)


def with_quotients_written(
    formula: Formula, numerators: Sequence[Symbol], denominator: Symbol
) -> list[Formula]:
    """Each numerator over the denominator. A side that is not short keeps a name, N_k or D."""
    above, below = map(Symbol, formula._notation.sides())
    names, where = fresh(formula, above), dict(formula.where)
    written: dict[Expr, Expr] = {}
    for side in (*numerators, denominator):
        part = where.pop(side)
        longest = LONGEST_SHARED if side == denominator else LONGEST_UNNAMED // 2
        is_made_of_parts = side == denominator and not where.keys().isdisjoint(mentions(part))
        if operations(part) > longest or part.is_Add and (bars(part) or is_made_of_parts):
            name = next(fresh(formula, below, bare=True) if side == denominator else names)
            where[name], part = part, name
        written[side] = part
    # A numerator that equals the denominator gives 1, and not N/D under two names.
    sides = (
        denominator if formula.where[x] == formula.where[denominator] else x for x in numerators
    )
    quotients = (written[side] / written[denominator] for side in sides)
    return [replace(formula, expr=quotient, where=where) for quotient in quotients]


def without_lone_subscripts(
    formula: Formula, letters: Letters, keep: Collection[Symbol]
) -> Formula:
    """Rename N_1 to N where there is no N_2, and likewise the denominator."""
    put = {}
    for letter in letters:
        pattern = re.compile(rf"{re.escape(letter.name)}(_\d+)?")
        found = [x for x in formula.where if pattern.fullmatch(x.name)]
        if (
            len(found) == 1
            and found[0] not in keep
            and next(fresh(formula, letter, True)) == letter
        ):
            put[found[0]] = letter
    where = {put.get(name, name): _substituted(part, put) for name, part in formula.where.items()}
    return replace(formula, expr=_substituted(formula.expr, put), where=where)


def fresh(formula: Formula, letter: Symbol, bare: bool = False) -> Iterator[Symbol]:
    """The unused names among L_1, L_2, ... for a letter L. With `bare`, L itself comes first."""
    taken = formula._notation.taken | {x.name for x in (*uses(formula), *formula.where)}
    names = chain([letter.name] * bare, (f"{letter.name}_{k}" for k in count(1)))
    return (Symbol(name) for name in names if name not in taken)


def _substituted(expr: Expr, put: Mapping[Symbol, Expr]) -> Expr:
    """`xreplace`, which costs next to nothing where there is nothing to replace."""
    return expr.xreplace(put) if put and not put.keys().isdisjoint(mentions(expr)) else expr
