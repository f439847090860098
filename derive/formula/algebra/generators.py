"""The generators of a formula: the symbols and atoms in which it is a rational function.

An atom is a subexpression that is not rational, such as exp(-a*x) or g*(s). Polynomial arithmetic
treats each generator as an independent variable, so related atoms must be written in the same ones,
or they would never cancel: x**(2*k + 1) is taken as x * (x**k)**2.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from functools import reduce

from sympy import Add, Expr, Pow, Rational, S, Symbol, default_sort_key, exp, expand_mul

from derive.errors import TooLarge
from derive.formula.program import mentions, operations

LONGEST_ATOM = 2000  # operations in the arguments of an atom, with the named parts put in
HIGHEST_MULTIPLE = 100  # exp(-x) and exp(-1000x) are treated as unrelated
HIGHEST_POWER = 1000

Powers = list[tuple[Expr, int]]


def is_arithmetic(expr: Expr) -> bool:
    """Whether the outermost operation is a sum, a product or a whole power."""
    whole = expr.is_Pow and expr.exp.is_Integer
    return bool(expr.is_Add or expr.is_Mul or whole and not _is_vast(expr.exp.p))


def _is_vast(power: int) -> bool:
    """Whether a power such as (1 - p)^1000000 must stay as it is, and never be multiplied out."""
    return abs(power) > HIGHEST_POWER


class Generators:
    """Finds the generators of some expressions, and lists them in `found`.

    An atom that is not itself a generator is the product of its `monomials`, which are powers of
    generators, and its `products`, which are powers of other expressions.

    Inside atoms, all `parts` but the `opaque` ones are put in. The parts in `also` are made
    generators too, so that a caller can leave them named. With `thorough`, exp(-(a + b)*x) is taken
    as exp(-a*x) * exp(-b*x).
    """

    def __init__(
        self,
        lines: Iterable[Expr],
        parts: Mapping[Symbol, Expr],
        opaque: Collection[Symbol] = (),
        also: Collection[Symbol] = (),
        thorough: bool = False,
    ) -> None:
        self._parts = {name: part for name, part in parts.items() if name not in opaque}
        self._thorough = thorough
        self._seen: set[Expr] = set()
        self._leaves: set[Expr] = set(also)
        self._powers: dict[Expr, list[tuple[Expr, Expr, Rational]]] = {}
        self.products: dict[Expr, Powers] = {}
        self.monomials: dict[Expr, Powers] = {}
        self._visit(list(lines))
        self._share_powers()
        symbols = sorted((x for x in self._leaves if x.is_Symbol), key=lambda x: x.name)
        atoms = sorted((x for x in self._leaves if not x.is_Symbol), key=default_sort_key)
        self.found: list[Expr] = symbols + atoms

    def _visit(self, nodes: list[Expr]) -> None:
        for node in nodes:
            if node.is_Symbol:
                if node not in self._parts:
                    self._leaves.add(node)
            elif is_arithmetic(node):
                nodes += node.args
            elif not node.is_Rational and node not in self._seen:
                self._seen.add(node)
                nodes += self._take_apart(node)

    def _take_apart(self, atom: Expr) -> list[Expr]:
        """Record an atom, and return what else must be visited."""
        whole = self._with_parts_put_in(atom)
        if whole != atom:
            self.products[atom] = [(whole, 1)]
            return [whole]
        if not (atom.is_Pow or isinstance(atom, exp) or atom is S.Exp1):
            self._leaves.add(atom)
            return []
        base, exponent = (atom.base, atom.exp) if atom.is_Pow else atom.as_base_exp()
        self.products[atom], self._powers[atom] = [], []
        if self._thorough:
            terms = Add.make_args(expand_mul(exponent))
        else:
            terms = (exponent,) if base is S.Exp1 else Add.make_args(exponent)
        for term in terms:
            multiple, rest = term.as_coeff_Mul(rational=True)
            whole_part = multiple.p // multiple.q if rest == 1 and base is not S.Exp1 else 0
            if whole_part and not _is_vast(whole_part):
                self.products[atom].append((base, whole_part))
                multiple -= whole_part
            if multiple:
                self._powers[atom].append((base, rest, multiple))
        return [base for base, _ in self.products[atom]]

    def _share_powers(self) -> None:
        """Give related powers one generator: exp(-2*x) and exp(-3*x) share exp(-x)."""
        families: dict[tuple[Expr, Expr], list[Rational]] = {}
        for powers in self._powers.values():
            for base, rest, multiple in powers:
                families.setdefault((base, rest), []).append(multiple)
        units = {family: _unit(multiples) for family, multiples in families.items()}
        for atom, powers in self._powers.items():
            for base, rest, multiple in powers:
                unit = units[base, rest] or multiple
                generator = exp(unit * rest) if base is S.Exp1 else Pow(base, unit * rest)
                self._leaves.add(generator)
                self.monomials.setdefault(atom, []).append((generator, int(multiple / unit)))

    def _with_parts_put_in(self, atom: Expr) -> Expr:
        needed = {name for name in mentions(atom) if name in self._parts}
        if not needed:
            return atom
        for name in reversed(self._parts):
            if name in needed:
                needed.update(mentions(self._parts[name]))
        put: dict[Symbol, Expr] = {}
        sizes: dict[Symbol, int] = {}
        for name, part in self._parts.items():
            if name in needed:
                sizes[name] = operations(part) + sum(sizes.get(x, 0) for x in mentions(part))
                if sizes[name] > LONGEST_ATOM:
                    raise TooLarge(
                        f"the argument of a function would have over {LONGEST_ATOM:,} operations."
                        " Use the formula with its named parts."
                    )
                put[name] = part.xreplace(put)
        return atom.xreplace(put)


def _unit(multiples: list[Rational]) -> Rational | None:
    """The greatest common divisor, negative if all the multiples are; None if it is too small."""
    unit = abs(reduce(Rational.gcd, multiples))
    if max(map(abs, multiples)) > HIGHEST_MULTIPLE * unit:
        return None
    return -unit if all(multiple < 0 for multiple in multiples) else unit
