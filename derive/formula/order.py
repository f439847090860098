"""The order and the signs in which an author would write a sum or a product."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from sympy import (
    Add,
    Derivative,
    Dummy,
    Expr,
    Integral,
    Mul,
    Rational,
    S,
    Sum,
    Symbol,
    cos,
    erfc,
    exp,
    sin,
    uppergamma,
)
from sympy.core.function import AppliedUndef

from derive.formula.digits import is_long, is_short_decimal
from derive.formula.notation import Notation
from derive.formula.operators import DOTS, Convolution, Differential
from derive.formula.transforms import Mean, Transform
from derive.formula.variables import s, t

Power = tuple[Expr, Expr]  # a base and its exponent
Key = tuple[Any, ...]
# The kinds of factor, in their order within a product.
NUMBER, DECLARED, MADE_UP, VARIABLE, FUNCTION, SUM, TIME, IN_TIME, UNKNOWN, INTEGRAL = range(10)


@dataclass(frozen=True)
class Product:
    """A term: its sign, and the factors above and below the line. Numbers come first."""

    negative: bool
    above: tuple[Power, ...]
    below: tuple[Power, ...]


def negated(total: Expr) -> Expr:
    return Add(*(-term for term in total.args))


class Order:
    """Sorts terms and factors for the printers. Parameters come in the order of declaration."""

    def __init__(self, notation: Notation) -> None:
        self._declared = {symbol.name: i for i, symbol in enumerate(notation.order)}
        self._keys: dict[Expr, Key] = {}
        self._in_fractions = notation.in_fractions
        typed = notation.decimals
        self._tenths = typed is None or any(x.q % 5 == 0 for x in typed)
        # What follows the point of a typed number x also does so in 1 - x and x + 1.
        self._typed = {(sign * x.p % x.q, x.q) for x in typed or () for sign in (1, -1)}

    def is_decimal(self, number: Expr, decimals: bool, powers: Sequence[Power] = ()) -> bool:
        """Whether a number before these factors is written with a point, and not as a fraction.

        It is if it comes from the user's decimals, or if `decimals` says that such stand near it.
        """
        if not isinstance(number, Rational) or is_long(number):
            return True
        if number.q == 1 or not is_short_decimal(number):
            return False
        typed = (number.p % number.q, number.q) in self._typed
        if number.q % 5 == 0:
            return typed or decimals and (self._tenths or number.q > 10)
        ours = (x in self._in_fractions or n == S.Half or isinstance(x, erfc) for x, n in powers)
        return not any(ours) and (typed or decimals and self._tenths)

    def terms(self, expr: Expr, decimals: bool = False) -> list[Product]:
        """The terms of a sum, led by a positive one where there is one."""
        if not expr.is_Add:
            return [self._product(expr, decimals, alone=True)]
        # The halves beside a root come from a quadratic equation.
        roots = [x for term in expr.args for x in _powers(term)[1] if x[1] == S.Half]
        terms = [self._product(term, decimals, False, roots) for term in self.summands(expr)]
        first = next((i for i, term in enumerate(terms) if not term.negative), 0)
        return [terms[first], *terms[:first], *terms[first + 1 :]]

    def summands(self, total: Expr) -> list[Expr]:
        """The terms of a sum in order: powers of s fall, and a constant is first or last."""
        falling = any(map(_degree, total.args)) or total.as_coeff_Add()[1] == t
        return sorted(total.args, key=lambda term: self._term_key(term, falling))

    def kind(self, base: Expr) -> int:
        """The kind of a factor, from `NUMBER` to `INTEGRAL`."""
        return int(self.key(base)[0])

    def key(self, expr: Expr) -> Key:
        """A key that sorts any expressions, and does not depend on hashes."""
        if expr not in self._keys:
            self._keys[expr] = self._key(expr)
        return self._keys[expr]

    def _key(self, expr: Expr) -> Key:
        if expr.is_Number or expr.is_NumberSymbol:
            return NUMBER, (), abs(expr) if expr.is_comparable else S.Zero, ()
        if isinstance(expr, Symbol):
            if expr == DOTS:
                return INTEGRAL, (), 0, ()
            if expr == t:
                return TIME, (), 0, ()
            if expr == s or isinstance(expr, Dummy):
                return VARIABLE, _natural(expr.name), 0, ()
            if expr.name in self._declared:
                return DECLARED, (), self._declared[expr.name], ()
            return MADE_UP, _natural(expr.name), 0, ()
        if expr.is_Mul and expr.is_number:
            return NUMBER, (), S.Infinity, tuple(sorted(map(self.key, expr.args)))
        inner = tuple(self.key(arg) for arg in expr.args if isinstance(arg, Expr))
        name = _natural(type(expr).__name__)
        if expr.is_Add:
            return SUM, (), len(inner), tuple(sorted(inner))
        if expr.is_Mul:
            return SUM, name, 0, tuple(sorted(inner))
        if isinstance(expr, exp | cos | sin):
            return IN_TIME, (), isinstance(expr, cos) + 2 * isinstance(expr, sin), inner
        if isinstance(expr, Derivative):
            return UNKNOWN, inner[0][1], 1, inner
        if isinstance(expr, AppliedUndef) and not isinstance(expr, Transform | Mean):
            return UNKNOWN, name, 0, inner
        if isinstance(expr, Differential):
            return INTEGRAL, (), 0, inner
        if isinstance(expr, Convolution):
            return IN_TIME, name, 0, inner
        return INTEGRAL if isinstance(expr, Integral | Sum) else FUNCTION, name, 0, inner

    def _term_key(self, term: Expr, falling: bool) -> Key:
        number, powers = _powers(term)
        keys = sorted((self.key(base), _falling(power)) for base, power in powers)
        if term == DOTS:
            return (1,)
        if not keys:
            return (0, 2 if falling or number.is_negative else 0)
        late = [key for key in keys if key[0][0] >= IN_TIME]
        unknown = [key for key in late if key[0][0] >= UNKNOWN]
        declared = [key for key in keys if key[0][0] == DECLARED]
        rising = sum(power for base, power in powers if base == t and power.is_Number)
        last = [((INTEGRAL + 1,),)]
        by_unknown = unknown[::-1] or last
        return -_degree(term), 1, by_unknown, late, rising, declared + last, len(keys), keys

    def _product(
        self, term: Expr, decimals: bool, alone: bool, near: Sequence[Power] = ()
    ) -> Product:
        """A term with its sums turned to read well. `alone` says that it is in no sum."""
        number, powers = _powers(term)
        negative = bool(number.is_extended_negative)
        turnable = []
        for i, (base, power) in enumerate(powers):
            if not (base.is_Add and power.is_Integer):
                continue
            leading = self._natural_sign(base)
            if leading < 0:
                powers[i] = negated(base), power
                negative ^= bool(power.is_odd)
            mixed = len({x.could_extract_minus_sign() for x in base.args}) > 1
            if power.is_odd and mixed and (alone or not leading) and t not in base.args:
                turnable.append(i)
        if negative and turnable:
            base, power = powers[turnable[-1]]
            powers[turnable[-1]], negative = (negated(base), power), False
        roots = [base for base, power in powers if power == S.Half and base.is_number]
        if len(roots) > 1:
            powers = [x for x in powers if x[0] not in roots] + [(Mul(*roots), S.Half)]
        powers.sort(key=lambda pair: self.key(pair[0]))
        above = [(b, p) for b, p in powers if not p.could_extract_minus_sign()]
        below = [(b, -p) for b, p in powers if p.could_extract_minus_sign()]
        product = Product(negative, tuple(above), tuple(below))
        size = abs(number)
        if not self.is_decimal(size, decimals, [*powers, *near]) and size.q != 1:
            product = replace(product, below=((S(size.q), S.One), *below))
            size = S(size.p)
        if size != 1 or not above:
            product = replace(product, above=((size, S.One), *above))
        return product

    def _natural_sign(self, total: Expr) -> int:
        """-1 for a sum that reads better negated, as g*(s) - 1 does; 0 where either will do."""
        signs = {term.could_extract_minus_sign() for term in total.args}
        if len(signs) == 1:
            return -1 if signs.pop() else 1
        if t in total.args or -t in total.args:  # the time since something
            return 1 if t in total.args else -1
        constant, rest = total.as_coeff_Add()
        if _degree(leading := max(total.args, key=_degree)):
            return -1 if leading.could_extract_minus_sign() else 1
        chances = rest.has(Transform, exp, uppergamma) or any(
            self.kind(symbol) == MADE_UP for symbol in rest.free_symbols
        )
        return 0 if not (constant and chances) else 1 if constant > 0 else -1


def _powers(term: Expr) -> tuple[Expr, list[Power]]:
    """The number in a product, and the base and exponent of each other factor."""
    number, factors = S.One, list(Mul.make_args(term))
    powers: list[Power] = []
    for factor in factors:
        if factor.is_Mul:
            factors += factor.args
        elif factor.is_Number:
            number *= factor
        else:
            powers.append(factor.args if factor.is_Pow else (factor, S.One))
    # SymPy keeps x apart from x**(k - 1), where an author writes x**k.
    for base in {base for base, power in powers if not power.is_Number}:
        total = Add(*(power for other, power in powers if other == base))
        powers = [x for x in powers if x[0] != base] + [(base, total)] * (total != 0)
    return number, powers


def _degree(term: Expr) -> int:
    """The degree in the variable whose powers are written highest first."""
    powers = (factor.as_base_exp() for factor in Mul.make_args(term))
    return sum(
        max(int(power), 0)
        for base, power in powers
        if (base == s or isinstance(base, Dummy)) and power.is_Integer
    )


def _falling(power: Expr) -> Expr:
    return -power if power.is_Rational else S.Zero


def _natural(name: str) -> Key:
    """A key that sorts `x_2` before `x_10`."""
    parts = re.split(r"([0-9]+)", name)
    return tuple((len(part), part) if i % 2 else (0, part) for i, part in enumerate(parts))
