"""The form of a formula that an author would print.

There are three candidates: one factored fraction; a fraction in the parts that have a meaning,
such as exit rates; and the steps of the elimination, tidied. The one that reads best wins.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import chain, count

from sympy import Expr, Mul, Rational, Symbol

from derive.algebra import program
from derive.algebra.collect import Collector
from derive.algebra.field import Budget, Field, Fraction
from derive.algebra.formula import Formula
from derive.algebra.generators import Generators
from derive.errors import TooLarge

MOST_PARTS = 80  # nobody reads a longer program line by line, so it is only pruned
BUDGET = Budget(generators=72, terms=120, work=3_000_000, degree=24)
MOST_TERMS = 48  # in a numerator and its denominator together
LONGEST_UNNAMED = 18  # operations in a numerator or a denominator that goes without a name
PART = 3  # a named part costs the reader as much as this many operations
BAR = 5  # and so does a fraction within a fraction
ONE_FRACTION = 0.7  # the weight of an operation in a formula that is in the parameters alone

Factors = tuple[Rational, list[tuple[Expr, int]]]


def collapse(
    formula: Formula,
    keep: Collection[Symbol] = (),
    optional: Collection[Symbol] = (),
    fraction: tuple[Symbol, Symbol] | None = None,
) -> Formula:
    """An equal formula that is easier to read.

    The parts in `keep` stay named wherever they are used. Those in `optional` stay named where
    that is shorter. `fraction` has the names for a long numerator and denominator.
    """
    kept = set(keep)
    if len(formula.where) > 20 * MOST_PARTS:
        return program.pruned(formula)
    formula = program.without_trivial_parts(formula, kept)
    if len(formula.where.keys() - kept) > MOST_PARTS:
        return formula
    meaningful = [name for name in formula.where if name in optional and name not in kept]
    steps = program.without_single_uses(formula, kept)
    candidates = [(_cost(steps, kept), steps)]
    with suppress(TooLarge, ZeroDivisionError):
        letters = fraction or _letters(formula)
        for weight, candidate in _fractions(formula, kept, meaningful, letters):
            candidates.append((weight * _cost(candidate, kept), candidate))
    return min(reversed(candidates), key=lambda candidate: candidate[0])[1]


def _cost(formula: Formula, kept: set[Symbol]) -> float:
    free = [part for name, part in formula.where.items() if name not in kept]
    lines = [formula.expr, *formula.where.values()]
    nesting = sum(max(program.bars(line) - 1, 0) for line in lines)
    return program.length(formula) + PART * len(free) + BAR * nesting


def _letters(formula: Formula) -> tuple[Symbol, Symbol]:
    letter = formula._notation.letter
    return Symbol(letter("N", "U", indexed=False)), Symbol(letter("D", "V", indexed=False))


def _fractions(
    formula: Formula, kept: set[Symbol], meaningful: list[Symbol], letters: tuple[Symbol, Symbol]
) -> Iterator[tuple[float, Formula]]:
    """The candidates that are fractions, each with the weight of its operations."""
    lines = {name: part for name, part in formula.where.items() if not _stands(name, formula, kept)}
    generators = Generators([*lines.values(), formula.expr], formula.where, kept, meaningful)
    field = Field(generators, BUDGET)
    plain = _in_parameters(field, lines, formula.expr, kept)
    if None in plain:
        with suppress(TooLarge):
            yield ONE_FRACTION, _written(formula, plain, kept, Collector(field), letters)
    if meaningful:
        names = _named_polynomials(field, plain, meaningful)
        values = _in_parts(field, lines, formula.expr, kept | set(meaningful), plain, names)
        named = kept | set(meaningful)
        yield 1, _written(formula, values, named, Collector(field, names), letters)


def _stands(name: Symbol, formula: Formula, named: set[Symbol]) -> bool:
    """Whether a part stays exactly as it is written: it is named, and so is all that it uses."""
    return name in named and all(
        x in named or x not in formula.where for x in program.mentions(formula.where[name])
    )


# The value of each line. The formula's own expression is under None.
Values = dict[Symbol | None, Fraction]


def _in_parameters(
    field: Field, lines: Mapping[Symbol, Expr], expr: Expr, kept: set[Symbol]
) -> Values:
    """As many lines as the budget allows, with all but the kept parts put in."""
    values: Values = {}
    known: dict[Symbol, Fraction] = {}
    with suppress(TooLarge):
        for name, line in lines.items():
            values[name] = field.convert(line, known)
            if name not in kept:
                known[name] = values[name]
        values[None] = field.convert(expr, known)
    return values


def _named_polynomials(field: Field, plain: Values, meaningful: list[Symbol]) -> dict[int, Expr]:
    names: dict[int, Expr] = {}
    for name in meaningful:
        if name in plain and plain[name].scale == 1 and list(plain[name].powers.values()) == [1]:
            names.setdefault(next(iter(plain[name].powers)), name)
    return names


def _in_parts(
    field: Field,
    lines: Mapping[Symbol, Expr],
    expr: Expr,
    named: set[Symbol],
    plain: Values,
    names: Mapping[int, Expr],
) -> Values:
    """Each line in the named parts.

    As symbols, the parts hide that (a + b)/C is 1 where C = a + b. So a line takes its value in
    the parameters, with names for its factors, wherever that is the shorter one.
    """

    def size(value: Fraction) -> int:
        polynomials = (field.polynomials[i] for i in value.powers)
        return sum(len(factor) * int(factor.total_degree()) for factor in polynomials)

    def with_names(value: Fraction) -> Fraction:
        rest = Fraction(value.scale, {i: n for i, n in value.powers.items() if i not in names})
        parts = [(field.generator(names[i]), n) for i, n in value.powers.items() if i in names]
        return field.product([rest, *(field.power(*part) for part in parts)])

    values: Values = {}
    known: dict[Symbol, Fraction] = {}
    for name, line in chain(lines.items(), [(None, expr)]):
        value = field.convert(line, known)
        if name not in named:
            if name in plain:
                value = min(value, with_names(plain[name]), key=size)
            value = with_names(value)
            known[name] = value
        values[name] = value
    return values


def _written(
    formula: Formula,
    values: Values,
    named: set[Symbol],
    collector: Collector,
    letters: tuple[Symbol, Symbol],
) -> Formula:
    """The formula whose expression and named parts are factored fractions."""
    factors: dict[Symbol | None, Factors] = {}
    needed: set[Symbol | None] = {None}
    lines = {**formula.where, None: formula.expr}
    standing = {}
    for name, line in reversed(lines.items()):
        if name not in needed:
            continue
        if all(x in named or x not in formula.where for x in program.mentions(line)):
            standing[name] = line
            needed.update(program.mentions(line))
        else:
            if collector.terms(values[name]) > MOST_TERMS:
                raise TooLarge("this fraction is too long to print.")
            factors[name] = collector.factors(values[name])
            needed.update(x for base, _ in factors[name][1] for x in program.mentions(base))
    taken = needed | {Symbol(name) for name in formula._notation.taken}
    numerators, denominators = (_fresh(letter, taken, len(factors) > 1) for letter in letters)
    below = Counter(base for _, powers in factors.values() for base, n in powers if n < 0)
    shared: dict[Expr, Symbol] = {}
    where: dict = {}
    for name in lines:
        if name in standing:
            where[name] = standing[name]
        elif name in factors:
            number, powers = factors[name]
            for base, _ in powers:
                if below[base] > 1 and base not in shared and program.operations(base) > 3:
                    shared[base] = next(denominators)
                    where[shared[base]] = base
            powers = [(shared.get(base, base), n) for base, n in powers]
            where[name] = _quotient(number, powers, where, numerators, denominators)
    return replace(formula, expr=where.pop(None), where=where)


def _quotient(
    number: Rational,
    powers: list[tuple[Expr, int]],
    where: dict[Symbol, Expr],
    numerators: Iterator[Symbol],
    denominators: Iterator[Symbol],
) -> Expr:
    """The fraction. If it is long, its numerator and denominator become parts in `where`."""
    above = [abs(number.p), *(base**n for base, n in powers if n > 0)]
    below = [number.q, *(base**-n for base, n in powers if n < 0)]
    sides = Mul(*above), Mul(*below)
    lengths = [program.operations(side) for side in sides]
    if max(lengths) <= LONGEST_UNNAMED or lengths[1] == 0:
        return Mul(number, *(base**n for base, n in powers))
    named = []
    for side, size, names in zip(sides, lengths, (numerators, denominators), strict=True):
        named.append(next(names) if size > 3 else side)
        if size > 3:
            where[named[-1]] = side
    return Mul(number / abs(number), named[0], 1 / named[1])


def _fresh(letter: Symbol, taken: Collection[Symbol | None], indexed: bool) -> Iterator[Symbol]:
    numbered = (Symbol(f"{letter.name}_{k}") for k in count(1))
    return (name for name in chain([] if indexed else [letter], numbered) if name not in taken)
