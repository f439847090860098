"""The named parts of a closed form in t: rates, roots and long coefficients."""

from __future__ import annotations

from dataclasses import replace
from itertools import count

from sympy import Add, Expr, Mul, Symbol

from derive.formula.algebra.collect import Collector
from derive.formula.algebra.field import Field, Fraction
from derive.formula.formula import Formula
from derive.formula.program import mentions, operations, pruned
from derive.formula.variables import s

LONGEST_RATE = 4  # operations in a rate or a coefficient of s that goes without a name
LONGEST_WEIGHT = 12  # and in the coefficient of an exponential
LETTERS = {
    "rate": ("k", "rho", "kappa"),
    "weight": ("c", "w", "b"),
    "angle": ("omega", "nu"),
    "square": ("Delta", "Q"),
    "factor": ("a", "e", "h"),
}


class PartNamer:
    """Writes the values of a field, and gathers in `where` the parts that it names."""

    def __init__(self, formula: Formula, field: Field) -> None:
        self._field, self._collector = field, Collector(field)
        definitions = [name for name in formula.where if name in formula._notation.order]
        self.where = _parts_of(formula, definitions)
        # Definitions are put in, since poles may meet through them, and named again afterwards.
        self._definitions = {_put_in(formula, name): name for name in reversed(definitions)}
        symbols = {x for line in (*field.generators, *self.where) for x in mentions(line)}
        taken = formula._notation.taken | {x.name for x in symbols}
        letter = replace(formula._notation, taken=taken).letter
        self.root = Symbol(letter("r", "z", "x", indexed=False))
        self._letters = {kind: letter(*own) for kind, own in LETTERS.items()}
        self._letters["root"] = self.root.name
        self._known: dict[Expr, Symbol] = {}
        self._totals: dict[Symbol, int] = {}

    def named(self, expr: Expr, kind: str, longest: int = LONGEST_WEIGHT) -> Expr:
        """A name for the expression, with the letter of its `kind`, unless it is short."""
        if operations(expr) <= longest:
            return expr
        if expr not in self._known:
            names = (Symbol(f"{self._letters[kind]}_{k}") for k in count(1))
            self._known[expr] = next(name for name in names if name not in self.where)
            self.where[self._known[expr]] = expr
        return self._known[expr]

    def written(self, value: Fraction) -> Expr:
        return self._collector.expression(value).xreplace(self._definitions)

    def rate(self, value: Fraction) -> Expr:
        """The rate of an exponential. A named sum is remembered, so that `weight` can use it."""
        name = self.named(self.written(value), "rate", LONGEST_RATE)
        if name in self._known.values() and value.scale == 1 and list(value.powers.values()) == [1]:
            (i,) = value.powers
            if self._field.polynomials[i].total_degree() == 1:
                self._totals[name] = i
        return name

    def weight(self, value: Fraction) -> Expr:
        """A coefficient, with a named total rate in place of its terms if that is much shorter."""
        field = self._field
        best, renamed = value, {}
        for name, i in self._totals.items():
            for monomial, number in field.polynomials[i].terms():
                if number == 1 and any(monomial):
                    j = list(monomial).index(1)
                    other = self._with_total(value, i, j)
                    if field.size(other) < min(field.size(best), field.size(value) * 2 / 3):
                        best, renamed = other, {field.generators[j]: name}
        if renamed and all(x.is_Symbol for x in field.generators):
            return self.named(self._collector.expression(best).xreplace(renamed), "weight")
        return self.named(self.written(value), "weight")

    def _with_total(self, value: Fraction, total: int, j: int) -> Fraction:
        """The value when the generator j stands for a whole sum, of which it was one term."""
        field = self._field
        if field.size(value) > 1000:
            return value
        images = list(field.context.gens())
        images[j] = 2 * images[j] - field.polynomials[total]
        factors = [Fraction(value.scale, {})]
        for i, n in value.powers.items():
            if field.polynomials[i].degrees()[j] > 3:
                return value
            factors.append(field.power(field.fraction(field.polynomials[i].compose(*images)), n))
        return field.product(factors)

    def in_s(self, value: Fraction) -> Expr:
        """A function of s, with names for the long coefficients of its polynomials."""
        moving = {i: n for i, n in value.powers.items() if self._field.degree(i, s)}
        fixed = Fraction(value.scale, {i: n for i, n in value.powers.items() if i not in moving})
        return Mul(self.weight(fixed), *(self._polynomial(i) ** n for i, n in moving.items()))

    def _polynomial(self, i: int) -> Expr:
        numbers = self._field.coefficients(i, s)
        sign = -1 if numbers[-1].scale < 0 else 1
        terms = [
            self.named(self.written(self._field.scaled(number, sign)), "factor", LONGEST_RATE)
            * s**k
            for k, number in reversed(list(enumerate(numbers)))
        ]
        return sign * Add(*terms)


def _parts_of(formula: Formula, names: list[Symbol]) -> dict[Symbol, Expr]:
    return dict(pruned(replace(formula, expr=Add(*names))).where)


def _put_in(formula: Formula, name: Symbol) -> Expr:
    """A part with all earlier parts put in, or its name if that leaves one symbol or number."""
    expr = name
    for part, line in reversed(_parts_of(formula, [name]).items()):
        expr = expr.xreplace({part: line})
    return name if expr.is_Atom else expr
