"""A rational function as an author would write it: factored, and each factor collected.

A sum such as a*b + a*c + d can be collected by any symbol that recurs in it, as in Horner's rule,
and each group can then be factored and collected in turn. A greedy search tries the commonest
symbols, and keeps the form with the fewest operations and brackets.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache
from operator import add, le, sub
from typing import NamedTuple

from flint import fmpz_mpoly
from sympy import Expr, Integer, Mul, Rational

from derive.formula.algebra.fast_arithmetic import product, total
from derive.formula.algebra.field import Field, Fraction, factors_of
from derive.formula.algebra.signs import has_both_signs, leads_with_minus
from derive.formula.variables import s

BRACKET = 1.5  # a pair of brackets has to save more operations than this
DEEPEST = 2  # levels of brackets within a factor
COLLECTED = 200  # a sum with more terms than this is not collected
SEARCHED = 12  # with more terms than this, collect by the commonest symbol without trying others


class PricedProduct(NamedTuple):
    """A number times powers of generators and sums. `cost` is the effort of reading it."""

    number: int
    powers: tuple[tuple[Expr | PricedSum, int], ...]
    cost: float


class PricedSum(NamedTuple):
    """A sum of products. `cost` is the effort of reading it."""

    terms: tuple[PricedProduct, ...]
    cost: float


class Collector:
    """Writes a field's fractions. `names` has symbols for some polynomials, by position."""

    def __init__(self, field: Field, names: Mapping[int, Expr] | None = None) -> None:
        self._field = field
        self._names = {repr(field.polynomials[i]): name for i, name in (names or {}).items()}
        self._totals = {name: field.polynomials[i] for i, name in (names or {}).items()}
        self._sums, self._products = _found(tuple(field.generators), tuple(self._names.items()))

    def terms(self, value: Fraction) -> int:
        """The number of terms in all the sums of a value."""
        sizes = (len(self._field.polynomials[i]) for i in value.powers)
        return sum(size for size in sizes if size > 1)

    def factors(self, value: Fraction) -> tuple[Rational, list[tuple[Expr, int]]]:
        """A number and powers, whose product is the value."""
        value = self._field.factored(value)
        polynomials = [(self._field.polynomials[i], n) for i, n in value.powers.items()]
        product = self._product(int(value.scale.p), polynomials, DEEPEST)
        number = Rational(product.number, int(value.scale.q))
        return number, [(_built(base), n) for base, n in product.powers]

    def expression(self, value: Fraction) -> Expr:
        number, powers = self.factors(value)
        return Mul(number, *(base**n for base, n in powers))

    def _product(
        self, number: int, factors: list[tuple[fmpz_mpoly, int]], depth: int
    ) -> PricedProduct:
        generators = self._field.generators
        for k, (factor, n) in enumerate(factors):
            if leads_with_minus(factor, generators, self._totals):
                factors[k], number = (-factor, n), -number if n % 2 else number
        if number < 0 and depth == DEEPEST:  # the outermost product
            # A rate of change may well be negative, but -(a - b) is still written b - a.
            for k, (factor, n) in enumerate(factors):
                if n == 1 and has_both_signs(factor) and not _is_complement(factor):
                    factors[k], number = (-factor, n), -number
                    break
        powers = tuple((self._base(factor, depth), n) for factor, n in factors)
        return _priced(number, powers)

    def _base(self, factor: fmpz_mpoly, depth: int) -> Expr | PricedSum:
        if len(factor) == 1:
            return self._field.generators[factor.degrees().index(1)]
        return self._names.get(repr(factor)) or self._sum(factor, depth)

    def _factored(self, polynomial: fmpz_mpoly, depth: int) -> PricedProduct:
        key = repr(polynomial), depth
        if key not in self._products:
            number, factors = factors_of(polynomial)
            self._products[key] = self._product(number, list(factors), depth)
        return self._products[key]

    def _sum(self, polynomial: fmpz_mpoly, depth: int) -> PricedSum:
        key = repr(polynomial), depth
        if key not in self._sums:
            self._sums[key] = self._shortest(polynomial, depth)
        return self._sums[key]

    def _shortest(self, polynomial: fmpz_mpoly, depth: int) -> PricedSum:
        """The cheapest form found for a sum, with at most `depth` levels of brackets."""
        generators = self._field.generators
        monomials = [[(i, int(n)) for i, n in enumerate(m) if n] for m in polynomial.monoms()]
        best = _added(
            [
                _priced(int(number), tuple((generators[i], n) for i, n in monomial))
                for number, monomial in zip(polynomial.coeffs(), monomials, strict=True)
            ]
        )
        if depth == 0 or not 3 <= len(polynomial) <= COLLECTED:
            return best
        if with_total := self._with_a_total(polynomial, depth):
            return min(best, with_total, key=lambda candidate: candidate.cost)
        if s in generators and polynomial.degrees()[i := generators.index(s)] > 1:
            return self._by_powers(polynomial, i, depth)  # a transform goes by powers of s
        counts = Counter(i for monomial in monomials for i, _ in monomial)
        common = sorted((i for i in counts if counts[i] > 1), key=lambda i: (-counts[i], i))
        tried = common[: 2 if len(polynomial) <= SEARCHED else 1]
        candidates = [best, *(self._by_powers(polynomial, i, depth) for i in tried)]
        return min(candidates, key=lambda candidate: candidate.cost)

    def _by_powers(self, polynomial: fmpz_mpoly, position: int, depth: int) -> PricedSum:
        """The polynomial collected by the powers of one generator."""
        groups: dict[int, dict] = {}
        for monomial, number in polynomial.terms():
            groups.setdefault(monomial[position], {})[monomial] = number
        terms: list[PricedProduct] = []
        for power, group in groups.items():
            terms += self._terms(self._field.context.from_dict(group), depth, is_rest=power == 0)
        return _added(terms)

    def _with_a_total(self, polynomial: fmpz_mpoly, depth: int) -> PricedSum | None:
        """The sum as q*C + r, with the named sum C that leaves the fewest terms in r."""
        degrees = polynomial.degrees()
        totals = (x for x in self._totals.values() if all(map(le, x.degrees(), degrees)))
        options = [(_multiple_within(polynomial, total), total) for total in totals]
        rests = [(polynomial - multiple * total, multiple * total) for multiple, total in options]
        rest, taken = min(rests, key=lambda pair: len(pair[0]), default=(polynomial, polynomial))
        if len(rest) > len(polynomial) - 3:
            return None
        others = self._terms(rest, depth, is_rest=True) if len(rest) else []
        return _added([self._factored(taken, depth - 1), *others])

    def _terms(self, group: fmpz_mpoly, depth: int, is_rest: bool) -> Sequence[PricedProduct]:
        """A group of terms as one product. The rest, which lack the symbol, may stay apart."""
        product = self._factored(group, depth - 1)
        if not is_rest or len(group) == 1:
            return [product]
        spread = self._sum(group, depth)
        is_product = sum(n for _, n in product.powers) > 1
        return [product] if is_product and product.cost < spread.cost + 1 else spread.terms


@lru_cache(maxsize=64)
def _found(generators: tuple[Expr, ...], names: tuple) -> tuple[dict, dict]:
    """The sums and products written so far. A model's results have many of them in common."""
    return {}, {}


def _multiple_within(polynomial: fmpz_mpoly, total: fmpz_mpoly) -> fmpz_mpoly:
    """A large q with positive terms, such that subtracting q*total leaves none negative."""
    left = {tuple(map(int, monomial)): number for monomial, number in polynomial.terms()}
    terms = [(tuple(map(int, monomial)), number) for monomial, number in total.terms()]
    multiple = {}
    for monomial in list(left) if not has_both_signs(total) else ():
        base = tuple(map(sub, monomial, terms[0][0]))
        if min(base) >= 0:
            needed = [(tuple(map(add, base, other)), number) for other, number in terms]
            times = min(left.get(key, 0) // number for key, number in needed)
            if times > 0:
                multiple[base] = times
                for key, number in needed:
                    left[key] -= times * number
    return polynomial.context().from_dict(multiple)


def _is_complement(polynomial: fmpz_mpoly) -> bool:
    """Whether the polynomial has a constant term, as 1 - p has."""
    return not any(polynomial.monomial(len(polynomial) - 1))


def _priced(number: int, powers: tuple[tuple[Expr | PricedSum, int], ...]) -> PricedProduct:
    cost: float = max(len(powers) - (abs(number) == 1), 0)
    for base, n in powers:
        cost += (abs(n) > 1) + (_bracketed(base) if isinstance(base, PricedSum) else 0)
    return PricedProduct(number, powers, cost)


def _bracketed(total: PricedSum) -> float:
    """The cost of a sum in brackets. An engineer reads 1 - p almost as one symbol."""
    numbers = sorted((term.number, len(term.powers)) for term in total.terms)
    return 0.5 if numbers == [(-1, 1), (1, 0)] else total.cost + BRACKET


def _added(terms: Sequence[PricedProduct]) -> PricedSum:
    return PricedSum(tuple(terms), len(terms) - 1 + sum(term.cost for term in terms))


@lru_cache(maxsize=1 << 12)
def _built(node: Expr | PricedSum | PricedProduct) -> Expr:
    if isinstance(node, PricedSum):
        return total(*map(_built, node.terms))
    if isinstance(node, PricedProduct):
        return product(Integer(node.number), *(_built(base) ** n for base, n in node.powers))
    return node
