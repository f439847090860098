"""A small formula as factored fractions: in its parameters, or in the parts that mean something."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce

from flint import fmpq
from sympy import Expr, Mul, S, Symbol

from derive.errors import TooLarge
from derive.formula.algebra.collect import Collector
from derive.formula.algebra.field import Budget, Field, Fraction
from derive.formula.algebra.generators import Generators
from derive.formula.algebra.readable_parts import PART, fresh, without_single_uses
from derive.formula.formula import Formula
from derive.formula.program import mentions, operations, pruned

BUDGET = Budget(generators=56, terms=64, work=3_000_000, degree=24)
MOST_TERMS = 48  # in a numerator and its denominator together
MOST_STEPS = 16  # with more, a fraction that is long in the parameters is long in any parts

# The value of each part by its name. That of the formula's own expression is under None.
Values = dict[Symbol | None, Fraction]


class Quotients:
    """Writes one formula in the three forms among which `collapse` chooses.

    The `kept` parts always stay named, and the `meaningful` ones may. Each method raises `TooLarge`
    as soon as it is clear that its result would be too long. Where only the ratios of some parts
    matter, those are the `sides`, and the expression merely lists them.
    """

    def __init__(
        self,
        formula: Formula,
        kept: set[Symbol],
        meaningful: list[Symbol],
        denominator: Symbol,
        sides: Sequence[Symbol] = (),
    ) -> None:
        self._formula, self._kept, self._meaningful = formula, kept, meaningful
        self._denominator, self._sides = denominator, sides
        self._all = {**formula.where, None: S.One if sides else formula.expr}
        self._lines = {
            name: line
            for name, line in self._all.items()
            if name not in kept or not self._uses_only(line, kept)
        }
        generators = Generators(self._lines.values(), formula.where, kept, meaningful)
        self._field = Field(generators, BUDGET)
        self._opened = self._with_parts_put_in()
        self._names: dict[int, Expr] = {}
        for name in filter(self._opened.__contains__, meaningful):
            scale, powers = self._opened[name]
            if scale == 1 and list(powers.values()) == [1]:
                self._names.setdefault(next(iter(powers)), name)

    def in_parameters(self, most_terms: int) -> Formula:
        """One factored fraction in the parameters and the kept parts."""
        if None not in self._opened:
            raise TooLarge
        return self._written(self._opened, self._kept, Collector(self._field), most_terms)

    def in_parts(self, most_terms: int) -> Formula:
        """One factored fraction that may name the meaningful parts too.

        As symbols, the parts hide that (a + b)/C is 1 where C = a + b. So a line takes its value in
        the parameters, with names for its factors, wherever that is shorter.
        """
        named = self._kept.union(self._meaningful)
        if None not in self._opened and len(self._lines.keys() - named) > MOST_STEPS + len(
            self._sides
        ):
            raise TooLarge
        values: Values = {}
        known: dict[Symbol, Fraction] = {}
        for name, line in self._lines.items():
            value = self._field.convert(line, known)
            if name not in named:
                if name in self._opened:
                    value = min(value, self._with_names(self._opened[name]), key=self._field.size)
                known[name] = value = self._with_names(value)
            values[name] = value
        collector = Collector(self._field, self._names)
        formula = self._written(values, named, collector, most_terms)
        return without_single_uses(formula, self._kept.union(self._sides))

    def simplified_steps(self) -> Formula:
        """The same parts, each in the parameters where that is no longer than its step."""
        collector = Collector(self._field)
        where = {}
        for name, line in self._all.items():
            if name in self._opened and not self._uses_only(line, self._kept):
                value = self._opened[name]
                names = {i: x for i, x in self._names.items() if x in where}
                if self._field.size(value := self._with_names(value, names)) <= len(mentions(line)):
                    line = min(collector.expression(value), line, key=operations)
            where[name] = line
        return pruned(self._made_of(where))

    def _made_of(self, lines: dict) -> Formula:
        expr = lines.pop(None)
        return replace(self._formula, expr=self._formula.expr if self._sides else expr, where=lines)

    def _cleared(self, values: Values, collector: Collector) -> Values:
        """The sides, all multiplied by what leaves them with no fraction and no common factor."""
        field = self._field
        sides = {x: field.factored(values[x]) for x in self._sides if values[x].scale}
        used = sorted({i for value in sides.values() for i in value.powers})
        least = {i: min(value.powers.get(i, 0) for value in sides.values()) for i in used}
        unit = reduce(fmpq.gcd, (value.scale for value in sides.values()))
        common = Fraction(unit, {i: n for i, n in least.items() if n})
        if collector.factors(common)[0] < 0:
            common = field.scaled(common, -1)
        return values | {x: field.divided(value, common) for x, value in sides.items()}

    def _with_parts_put_in(self) -> Values:
        """As many lines as the budget allows, with all but the kept parts put in."""
        values: Values = {}
        known: dict[Symbol, Fraction] = {}
        with suppress(TooLarge):
            for name, line in self._lines.items():
                values[name] = self._field.convert(line, known)
                if name not in self._kept:
                    known[name] = values[name]
        return values

    def _uses_only(self, line: Expr, named: set[Symbol]) -> bool:
        """Whether a line uses no parts but named ones, and so can stay as it is written."""
        return all(x in named or x not in self._formula.where for x in mentions(line))

    def _with_names(self, value: Fraction, names: dict[int, Expr] | None = None) -> Fraction:
        """The value with a part's name in place of each factor that equals that part."""
        field, names = self._field, self._names if names is None else names
        if names.keys().isdisjoint(value.powers):
            return value
        rest = Fraction(value.scale, {i: n for i, n in value.powers.items() if i not in names})
        parts = [(field.generator(names[i]), n) for i, n in value.powers.items() if i in names]
        return field.product([rest, *(field.power(*part) for part in parts)])

    def _written(
        self, values: Values, named: set[Symbol], collector: Collector, most_terms: int
    ) -> Formula:
        """The formula whose expression and named parts are factored fractions."""
        factors, needed = {}, {None, *self._sides}
        values = self._cleared(values, collector) if self._sides else values
        for name, line in reversed(self._all.items()):
            if name not in needed:
                continue
            if self._uses_only(line, named) and name not in self._sides:
                needed.update(mentions(line))
            elif collector.terms(values[name]) > min(most_terms, MOST_TERMS):
                raise TooLarge
            else:
                factors[name] = collector.factors(values[name])
                needed.update(x for base, _ in factors[name][1] for x in mentions(base))
        # Measures that are shares of one cycle have one denominator.
        below = Counter(base for _, powers in factors.values() for base, n in powers if n < 0)
        names = fresh(self._formula, self._denominator)
        shared: dict[Expr, Symbol] = {}
        where = {}
        for name in filter(needed.__contains__, self._all):
            if name not in factors:
                where[name] = self._all[name]
                continue
            number, powers = factors[name]
            for base, _ in powers:
                if below[base] > 1 and base not in shared and operations(base) > PART:
                    shared[base] = next(names)
                    where[shared[base]] = base
            where[name] = Mul(number, *(shared.get(base, base) ** n for base, n in powers))
        return self._made_of(where)
