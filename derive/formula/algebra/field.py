"""Rational functions in FLINT, kept as products of powers of polynomials, under a size budget.

Elimination divides by the same few sums again and again. As long as those stay factors, a product
only adds exponents, and a sum multiplies out only what its terms do not share.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from math import comb, prod
from operator import add, or_
from typing import NamedTuple

from flint import fmpq, fmpz, fmpz_mpoly, fmpz_mpoly_ctx
from flint.utils.flint_exceptions import DomainError
from sympy import Expr, Symbol

from derive.errors import TooLarge
from derive.formula.algebra.generators import Generators, is_arithmetic


class Budget(NamedTuple):
    """Limits by size, so that every machine gives the same answer."""

    generators: int
    terms: int  # in any one polynomial
    work: int  # products of one machine word by another, in all
    degree: int = 20_000
    words: int = 40_000_000  # of memory: in one product, and in all the polynomials that are kept


class Fraction(NamedTuple):
    """A number times powers of a field's polynomials. `powers` has exponents by position."""

    scale: fmpq
    powers: Mapping[int, int]


ZERO = Fraction(fmpq(0), {})
ONE = Fraction(fmpq(1), {})
Factors = tuple[int, Sequence[tuple[fmpz_mpoly, int]]]
_FACTORS: dict[tuple[int, str], Factors] = {}
_MOST_REMEMBERED = 2000
_AT_ONCE = 12  # monomials that are added in one step, and not in pairs


class Field:
    """Exact arithmetic on the rational functions of some generators.

    `polynomials` lists the generators, and then each polynomial that has been met. Two of those are
    split into factors only when they turn out to share one, since a gcd costs much less than
    factoring (this is factor refinement). A method raises `TooLarge` when it would pass the budget.
    """

    def __init__(self, generators: Generators, budget: Budget) -> None:
        self.generators = generators.found
        self.budget = budget
        self._atoms = generators
        self._count = len(self.generators)
        if self._count > budget.generators:
            raise _too_large(f"it has more than {budget.generators:,} symbols")
        self.context = fmpz_mpoly_ctx.get(("x", max(self._count, 1)), "lex")
        self.polynomials: list[fmpz_mpoly] = list(self.context.gens()[: self._count])
        self._position = {generator: i for i, generator in enumerate(self.generators)}
        self._alike: dict[tuple, list[int]] = {}
        self._coprime: set[tuple[int, int]] = set()
        self._splits: dict[int, tuple[int, int]] = {}
        self._work = self._kept = 0

    def generator(self, expr: Expr) -> Fraction:
        """One of the generators, as a fraction."""
        return Fraction(ONE.scale, {self._position[expr]: 1})

    def convert(self, expr: Expr, parts: Mapping[Symbol, Fraction]) -> Fraction:
        """The value of an expression, given the values of the parts that it names."""
        if expr.is_Symbol:
            return parts.get(expr) or self.generator(expr)
        if expr.is_Rational:
            return Fraction(fmpq(expr.p, expr.q), {})
        if expr.is_Add:
            return self.sum([self.convert(arg, parts) for arg in expr.args])
        if expr.is_Mul:
            return self.product([self.convert(arg, parts) for arg in expr.args])
        if expr.is_Pow and is_arithmetic(expr):
            return self.power(self.convert(expr.base, parts), expr.exp.p)
        if expr not in self._atoms.products:
            return self.generator(expr)
        factors = [(self.convert(x, parts), n) for x, n in self._atoms.products[expr]]
        factors += [(self.generator(x), n) for x, n in self._atoms.monomials.get(expr, ())]
        return self.product(self.power(*factor) for factor in factors)

    def power(self, base: Fraction, exponent: int) -> Fraction:
        if exponent == 0:
            return ONE
        if abs(exponent) > self.budget.degree:
            raise _too_large(f"its degree is over {self.budget.degree:,}")
        self._spend(base.scale.height_bits() * abs(exponent) // 8)
        return Fraction(base.scale**exponent, {i: n * exponent for i, n in base.powers.items()})

    def scaled(self, value: Fraction, number: fmpq | int) -> Fraction:
        return Fraction(value.scale * number, value.powers)

    def divided(self, above: Fraction, below: Fraction) -> Fraction:
        return self.product([above, self.power(below, -1)])

    def product(self, factors: Iterable[Fraction]) -> Fraction:
        """The product, in lowest terms."""
        scale, powers = ONE.scale, dict[int, int]()
        for factor in factors:
            scale *= factor.scale
            for i, n in factor.powers.items():
                powers[i] = powers.get(i, 0) + n
        self._spend(200 * len(powers) + scale.height_bits())
        return Fraction(scale, self._cancelled(powers)) if scale else ZERO

    def sum(self, terms: Sequence[Fraction]) -> Fraction:
        """The sum, in lowest terms. Adding in pairs keeps most of the operands small."""
        terms = [term for term in terms if term.scale]
        if 2 < len(terms) <= _AT_ONCE and all(i < self._count for x in terms for i in x.powers):
            return self._add(*terms)
        while len(terms) > 1:
            pairs = [self._add(a, b) for a, b in zip(terms[::2], terms[1::2], strict=False)]
            terms = [term for term in pairs if term.scale] + terms[2 * len(pairs) :]
        return terms[0] if terms else ZERO

    def _add(self, *terms: Fraction) -> Fraction:
        rows = [self._refined(term.powers) for term in terms]
        shared = {i: min([row.get(i, 0) for row in rows]) for i in reduce(or_, rows)}
        unit = reduce(fmpq.gcd, [term.scale for term in terms])
        rests = (
            self.multiplied({i: row.get(i, 0) - n for i, n in shared.items()}, (x.scale / unit).p)
            for x, row in zip(terms, rows, strict=True)
        )
        return self.product([self.fraction(reduce(add, rests)), Fraction(unit, shared)])

    def fraction(self, polynomial: fmpz_mpoly) -> Fraction:
        """A polynomial as a fraction, with its number and its monomial taken out."""
        if polynomial.is_zero():
            return ZERO
        self._spend(20 * self._words(polynomial))
        monomial = polynomial.term_content()
        if polynomial.leading_coefficient() < 0:
            monomial = -monomial
        powers = {i: int(n) for i, n in enumerate(monomial.degrees()) if n}
        if len(polynomial) > 1:
            powers[self._stored(polynomial if monomial.is_one() else polynomial / monomial)] = 1
        return Fraction(fmpq(monomial.leading_coefficient()), powers)

    def split(self, value: Fraction) -> tuple[fmpz_mpoly, fmpz_mpoly]:
        """The numerator and the denominator, multiplied out."""
        above = {i: n for i, n in value.powers.items() if n > 0}
        below = {i: -n for i, n in value.powers.items() if n < 0}
        return self.multiplied(above, value.scale.p), self.multiplied(below, value.scale.q)

    def multiplied(self, powers: Mapping[int, int], number: fmpz | int = 1) -> fmpz_mpoly:
        """A product of powers, none of them negative, as one polynomial."""
        exponents = [0] * self.context.nvars()
        factors = []
        for i, n in powers.items():
            if n > self.budget.degree:
                raise _too_large(f"its degree is over {self.budget.degree:,}")
            if i < self._count:
                exponents[i] = n
            else:
                factors += [self.polynomials[i]] * n
        result = self.context.term(number, exponents)
        for factor in sorted(factors, key=len):
            result = self.times(result, factor)
        return result

    def times(self, a: fmpz_mpoly, b: fmpz_mpoly) -> fmpz_mpoly:
        """The product of two polynomials, refused beforehand if it could pass the budget."""
        pairs = len(a) * len(b)
        if not pairs:
            return a * b
        width = self._count // 8 + 1 + _limbs(a) + _limbs(b)
        self._spend(pairs * width // 3)
        if pairs * width > self.budget.words and _most_terms(a, b) * width > self.budget.words:
            raise self._too_many_terms()
        result = a * b
        if len(result) > 10 * self.budget.terms:  # a sum may still cancel down to the budget
            raise self._too_many_terms()
        return result

    def factored(self, value: Fraction) -> Fraction:
        """The same value, with every polynomial irreducible."""
        powers: dict[int, int] = {}
        for i, n in value.powers.items():
            polynomial = self.polynomials[i]
            if polynomial.total_degree() == 1:
                powers[i] = powers.get(i, 0) + n
                continue
            self._spend(self._words(polynomial) * int(polynomial.total_degree()) ** 2)
            for factor, multiplicity in factors_of(polynomial)[1]:
                j = self._stored(factor)
                powers[j] = powers.get(j, 0) + n * multiplicity
        return Fraction(value.scale, {i: n for i, n in powers.items() if n})

    def size(self, value: Fraction) -> int:
        """Roughly the number of symbols that it takes to write the value."""
        polynomials = (self.polynomials[i] for i in value.powers)
        return sum(len(factor) * int(factor.total_degree()) for factor in polynomials)

    def degree(self, i: int, generator: Expr) -> int:
        """The degree of polynomial `i` in a generator."""
        position = self._position.get(generator)
        return 0 if position is None else int(self.polynomials[i].degrees()[position])

    def coefficients(self, i: int, generator: Expr) -> list[Fraction]:
        """The coefficients of polynomial `i` in a generator, from the constant up."""
        k = self._position[generator]
        groups: list[dict] = [{} for _ in range(self.degree(i, generator) + 1)]
        self._spend(300 * self._words(self.polynomials[i]))
        for monomial, number in self.polynomials[i].terms():
            groups[monomial[k]][(*monomial[:k], 0, *monomial[k + 1 :])] = number
        return [self.fraction(self.context.from_dict(group)) for group in groups]

    def generators_in(self, value: Fraction) -> list[Expr]:
        degrees = [self.polynomials[i].degrees() for i in value.powers]
        return [x for k, x in enumerate(self.generators) if any(row[k] for row in degrees)]

    def checked(self, polynomial: fmpz_mpoly) -> fmpz_mpoly:
        """The polynomial itself, unless it has too many terms for the budget."""
        if len(polynomial) > self.budget.terms:
            raise self._too_many_terms()
        return polynomial

    def _stored(self, polynomial: fmpz_mpoly) -> int:
        """The position of a polynomial, which has no common factor and leads with a plus."""
        alike = self._alike.setdefault((len(polynomial), polynomial.degrees()), [])
        for i in alike:
            if self.polynomials[i] == polynomial:
                return i
        self._kept += self._words(polynomial)
        if self._kept > self.budget.words:
            raise self._too_many_terms()
        alike.append(len(self.polynomials))
        self.polynomials.append(polynomial)
        return alike[-1]

    def _refined(self, powers: Mapping[int, int]) -> dict[int, int]:
        """The powers, with each polynomial that was found to be a product taken apart."""
        refined: dict[int, int] = {}
        pending = list(powers.items())
        for i, n in pending:
            if i in self._splits:
                pending += [(j, n) for j in self._splits[i]]
            else:
                refined[i] = refined.get(i, 0) + n
        return {i: n for i, n in refined.items() if n}

    def _cancelled(self, powers: dict[int, int]) -> dict[int, int]:
        """The powers, split until no numerator shares a factor with a denominator."""
        while True:
            powers = self._refined(powers)
            above = [i for i, n in powers.items() if n > 0 and i >= self._count]
            below = [i for i, n in powers.items() if n < 0 and i >= self._count]
            self._spend(50 * len(above) * len(below))
            if not any(self._share_a_factor(i, j) for i in above for j in below):
                for i in above + below:
                    self.checked(self.polynomials[i])
                return powers

    def _share_a_factor(self, i: int, j: int) -> bool:
        """Whether two polynomials have a common factor. If so, both are split at it."""
        pair = min(i, j), max(i, j)
        if pair in self._coprime:
            return False
        if len(self.polynomials[i]) < len(self.polynomials[j]):
            i, j = j, i
        large, small = self.polynomials[i], self.polynomials[j]
        self._spend(30 * self._words(large))
        try:  # the usual case, and far cheaper than a gcd
            quotient = large / small
        except DomainError:
            pass
        else:
            self._spend(self._words(quotient) * len(small) // 3)
            self._splits[i] = j, self._stored(quotient)
            return True
        # A sum such as a + b has no factors but itself.
        if small.total_degree() == 1 or (common := large.gcd(small)).is_one():
            self._coprime.add(pair)
            return False
        self._spend(self._words(large) * len(common))
        for k in pair:
            if self.polynomials[k] != common:
                self._splits[k] = self._stored(common), self._stored(self.polynomials[k] / common)
        return True

    def _words(self, polynomial: fmpz_mpoly) -> int:
        """The machine words that the polynomial takes."""
        return len(polynomial) * (self._count // 8 + 1 + _limbs(polynomial))

    def _spend(self, work: int) -> None:
        self._work += work
        if self._work > self.budget.work:
            raise _too_large(f"it takes more than {self.budget.work:,} multiplications")

    def _too_many_terms(self) -> TooLarge:
        return _too_large(f"it takes a polynomial of more than {self.budget.terms:,} terms")


def factors_of(polynomial: fmpz_mpoly) -> Factors:
    """A number and irreducible powers. The results of a model have the same few sums in common."""
    key = polynomial.context().nvars(), repr(polynomial)
    if key not in _FACTORS:
        if len(_FACTORS) > _MOST_REMEMBERED:
            _FACTORS.clear()
        number, factors = polynomial.factor()
        _FACTORS[key] = int(number), tuple((factor, int(n)) for factor, n in factors)
    return _FACTORS[key]


def _limbs(polynomial: fmpz_mpoly) -> int:
    """The machine words in a typical coefficient."""
    return polynomial.coefficient(len(polynomial) // 2).bit_length() // 64 + 1


def _most_terms(a: fmpz_mpoly, b: fmpz_mpoly) -> int:
    """A bound on the terms of a product, from its degrees."""
    degrees = [int(m + n) for m, n in zip(a.degrees(), b.degrees(), strict=True) if m + n]
    total = int(a.total_degree() + b.total_degree())
    return min(prod(n + 1 for n in degrees), comb(total + len(degrees), total))


def _too_large(reason: str) -> TooLarge:
    return TooLarge(
        f"this formula is too large to multiply out: {reason}. Use it with its named parts,"
        " or give some of the parameters a value first."
    )
