"""The formulas of a replacement model in whole years.

Replacing after n years costs the price, less the resale value, plus the running costs, each
discounted to the day of purchase. That sum over the n years' annuity is the equivalent annual cost.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from sympy import Eq, Expr, Integer, Le, Min, Mul, Piecewise, Pow, S, Symbol

from derive.formula.formula import Formula
from derive.formula.notation import Notation
from derive.formula.numbers import put_in
from derive.formula.program import inlined, operations, pruned
from derive.formula.variables import t
from derive.model.notation import notation
from derive.model.replacement import Cost, Replacement

_LONGEST_UNNAMED = 8  # operations in a running total
_LONGEST_NUMBER = 200  # operations, as in a sum of square roots


@dataclass(frozen=True)
class Yearly:
    model: Replacement

    @cached_property
    def notation(self) -> Notation:
        return notation(self.model)

    @property
    def years(self) -> range:
        return range(1, (self.model.years or 0) + 1)

    @cached_property
    def running(self) -> tuple[Expr, ...]:
        return self._by_year(self.model.running_cost)

    @cached_property
    def resale(self) -> tuple[Expr, ...]:
        return self._by_year(self.model.resale)

    @cached_property
    def discount(self) -> Expr:
        """The symbol of the discount factor 1/(1 + interest), or 1 without interest."""
        if self.model.interest == 0:
            return S.One
        return Symbol(self.notation.letter("v", "q", "z", indexed=False))

    @cached_property
    def averages(self) -> tuple[list[Expr], dict[Symbol, Expr]]:
        """The average cost of each year, and the parts that those name."""
        where = {d.symbol: d.value for d in self.model.definitions}
        if self.discount != 1:
            where[self.discount] = 1 / (1 + self.model.interest)

        def short(total: Expr, letter: str, year: int) -> Expr:
            if operations(total) <= _LONGEST_UNNAMED:
                return total
            where[name := Symbol(f"{letter}_{year}")] = total
            return name

        letters = self.notation.letter("K", "L", "G"), self.notation.letter("a", "f", "h")
        averages, spent, annuity = [], S.Zero, S.Zero
        for year, cost, resale in zip(self.years, self.running, self.resale, strict=True):
            factor = self.discount**year
            spent = short(spent + cost * factor, letters[0], year)
            annuity = short(annuity + factor, letters[1], year)
            averages.append(_over(self.model.purchase_price - resale * factor + spent, annuity))
        return averages, where

    def average(self) -> Formula:
        averages, where = self.averages
        return self._formula(self._in_year(averages), where)

    def depreciation(self) -> Formula:
        price, resale = self.model.purchase_price, self.model.resale
        if isinstance(resale, tuple):
            expr = self._in_year([_over(price - resale[n - 1], Integer(n)) for n in self.years])
        else:
            expr = (price - resale) / t
        return self._formula(expr, self.averages[1])

    def optimum(self) -> tuple[Formula, Formula]:
        """The optimal age and the minimum cost: numbers, or a choice among the years."""
        averages, where = self.averages
        near: dict[Symbol, Expr] = {}
        for name, part in where.items():
            value = put_in(part, near)
            near[name] = value.evalf(50) if value.is_number else name
        numbers = [put_in(average, near) for average in averages]
        if len(numbers) == 1 or all(number.is_number for number in numbers):
            best = _first_least([number.evalf(50) for number in numbers])
            cost = inlined(self._formula(averages[best], where), _is_short_number).expr
            return self._formula(Integer(best + 1), {}), self._formula(cost, where)
        letter = self.notation.letter("A", "E", "M")
        names, least = [Symbol(f"{letter}_{n}") for n in self.years], Symbol(f"{letter}_min")
        where = where | dict(zip(names, averages, strict=True))
        minimum = Min(*names, evaluate=False)
        cases = [(Integer(n), Le(names[n - 1], least)) for n in self.years[:-1]]
        age = Piecewise(*cases, (Integer(len(names)), True), evaluate=False)
        return self._formula(age, where | {least: minimum}), self._formula(minimum, where)

    def _in_year(self, values: list[Expr]) -> Expr:
        cases = ((value, Eq(t, n)) for n, value in enumerate(values, 1))
        return Piecewise(*cases, evaluate=False)

    def _by_year(self, cost: Cost) -> tuple[Expr, ...]:
        if isinstance(cost, tuple):
            return cost
        return tuple(put_in(cost, {t: Integer(year)}) for year in self.years)

    def _formula(self, expr: Expr, where: dict[Symbol, Expr]) -> Formula:
        return pruned(Formula(expr, where, self.notation))


def _is_short_number(expr: Expr) -> bool:
    return bool(expr.is_number and operations(expr) <= _LONGEST_NUMBER)


def _first_least(numbers: list[Expr]) -> int:
    if len(numbers) == 1:
        return 0
    least = min(numbers)
    return next(i for i, x in enumerate(numbers) if x - least <= abs(least) / 10**40)


def _over(total: Expr, years: Expr) -> Expr:
    """The quotient as one fraction. SymPy would divide each term by a number."""
    whole = total.is_Add and years.is_Integer and years > 1
    return Mul(total, Pow(years, -1, evaluate=False), evaluate=False) if whole else total / years
