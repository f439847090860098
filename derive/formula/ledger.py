"""One meaning for each symbol, across many formulas.

Each formula names its own parts, so two of them may both have an N. A ledger takes formulas in the
order in which they are printed. A part that it has seen keeps its first name and is not given
again, and a new part gets a name that nothing else has.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from sympy import Expr, Function, Integral, S, Symbol, fraction
from sympy.core.function import AppliedUndef

from derive.formula.algebra.fingerprint import fingerprint
from derive.formula.equation import Equation
from derive.formula.latex.shorten import needed, top_down
from derive.formula.notation import Notation
from derive.formula.operators import Entry

_SPARE = ("v", "u", "y", "z", "h", "b", "k", "eta", "xi", "zeta", "chi", "omega", "kappa")


@dataclass(frozen=True)
class Family:
    """Parts that have one kind of meaning, and so one letter.

    Those of a `numbered` family are counted as they come. Others keep their subscripts, which may
    be states, and take another letter where those are in use.
    """

    name: str
    numbered: bool = False
    letters: tuple[str, ...] = ()  # the first that is free; with none, the parts' own
    about: tuple[object, ...] = ()  # what else the meaning depends on


NUMERATOR, DENOMINATOR = Family("numerator", True), Family("denominator", True)
INTEGRAL = Family("integral", True, ("I", "J"))
ABBREVIATION = Family("abbreviation", True, ("L", "K", "z"))


@dataclass(frozen=True)
class Entered:
    """Equations in the ledger's names."""

    rows: list[Equation]
    where: list[Equation]  # only the parts that are new
    letters: dict[Family, str]  # the families that have just got a letter


class Ledger:
    """The names in `notation.taken` and `notation.looks` are settled, and are never changed.

    >>> from sympy import symbols
    >>> a, b, A, B, N, D = symbols("a b A B N D")
    >>> ledger = Ledger(Notation())
    >>> for left, above in ((A, a**2), (B, b**2)):
    ...     found = ledger.enter([Equation(left, N / D)], [Equation(N, above), Equation(D, a + b)])
    ...     print(found.rows[0].sides, [part.sides for part in found.where])
    (A, N_1/D_1) [(N_1, a**2), (D_1, a + b)]
    (B, N_2/D_1) [(N_2, b**2)]
    """

    def __init__(self, notation: Notation, sides: Sequence[str] = ()) -> None:
        self._settled = notation.taken | {symbol.name for symbol in notation.looks}
        self._letters = dict(zip((NUMERATOR, DENOMINATOR), sides or notation.sides(), strict=True))
        self._taken = {*notation.taken, *(f"{x}_0" for x in self._letters.values())}
        self._counts: Counter[Family] = Counter()
        self._names: dict[tuple[int, Family | None], str] = {}  # of the parts so far, by value
        self._stated: dict[int, Expr] = {}  # the left sides of the rows so far, likewise
        self._defined: set[Expr] = set()

    def enter(
        self,
        rows: Sequence[Equation],
        where: Sequence[Equation],
        families: Mapping[str, Family] | None = None,
    ) -> Entered:
        """A part that is in none of the `families` is an abbreviation, unless it is settled."""
        families = self._families(rows, where, families or {})
        values: dict[Expr, int] = {}
        known: dict[Expr, Expr] = {}  # with what stands for them
        first: dict[int, Expr] = {}
        twins: dict[Expr, Expr] = {}
        for part in (x for x in where if _name(x.left) in families):
            symbol = _symbol(part.left)
            # A matrix that is given entry by entry is never taken for another.
            whole = part.right if symbol == part.left else Symbol(f"{symbol}:{len(self._names)}")
            value = values[symbol] = fingerprint(whole, values)
            if name := self._names.get((value, _side(families[symbol.name]))):
                known[symbol] = _called(name, symbol)
            elif families[symbol.name] == ABBREVIATION and value in self._stated:
                known[symbol] = self._stated[value]
                values[symbol] = fingerprint(known[symbol], {})
            elif first.setdefault(value, symbol) != symbol:
                twins[symbol] = first[value]
        for row in (x for x in rows if x.left.is_Symbol):
            self._stated.setdefault(fingerprint(row.right, values), row.left)
        given = {*known, *twins, *(x for x in self._defined if _name(x) not in families)}
        rows, new = (
            _renamed(rows, twins),
            _renamed((x for x in where if x.left not in given), twins),
        )
        new = needed(rows, new)
        own = [_symbol(x.left) for x in top_down(rows, new) if _name(x.left) in families]
        letters = self._choose_letters([symbol.name for symbol in own], families)
        for symbol in dict.fromkeys(own):
            name = self._next(symbol.name, family := families[symbol.name])
            for side in (_side(family), None):
                self._names.setdefault((values[symbol], side), name)
            known[symbol] = _called(name, symbol)
        rows, new = _renamed(rows, known), _renamed(new, known)
        self._defined.update(equation.left for equation in (*rows, *new))
        return Entered(rows, new, letters)

    def reopen(self) -> None:
        """Let the settled names be defined once more, as they are under other laws."""
        self._defined.clear()

    def _families(
        self, rows: Sequence[Equation], where: Sequence[Equation], given: Mapping[str, Family]
    ) -> dict[str, Family]:
        """The family of each part that may be renamed."""
        sides: dict[str, Family] = {}
        for row in rows:
            above, below = fraction(S(row.right).as_coeff_Mul()[1])
            if below != 1:
                sides |= {_name(above): NUMERATOR, _name(below.as_base_exp()[0]): DENOMINATOR}
        found = {}
        for part in where:
            name = _name(part.left)
            if re.fullmatch(rf"{self._letters[NUMERATOR]}_\d+", name):
                sides.setdefault(name, NUMERATOR)
            if name in given or name and name not in self._settled:
                family = given.get(name, ABBREVIATION)
                is_integral = isinstance(part.right, Integral)
                usual = INTEGRAL if is_integral else sides.get(name, family)
                found[name] = usual if family == ABBREVIATION else family
        return found

    def _choose_letters(
        self, names: Sequence[str], families: Mapping[str, Family]
    ) -> dict[Family, str]:
        """A letter for each family that has none, or whose subscripts are in use."""
        chosen = {}
        for name in names:
            family = families[name]
            lacking = family not in self._letters
            if lacking or not family.numbered and self._lettered(name, family) in self._taken:
                choices = *(family.letters or name.split("_")[:1]), *_SPARE
                letter = Notation(taken=frozenset(self._taken)).letter(*choices)
                chosen[family] = self._letters[family] = letter
                self._taken.add(f"{letter}_taken")
        return chosen

    def _lettered(self, name: str, family: Family) -> str:
        return "_".join([self._letters[family], *name.split("_")[1:]])

    def _next(self, name: str, family: Family) -> str:
        self._counts[family] += 1
        name = self._lettered(f"_{self._counts[family]}" if family.numbered else name, family)
        self._taken.add(name)
        return name


def _side(family: Family) -> Family | None:
    """A numerator or a denominator never borrows the name of an equal part of another kind."""
    return family if family in (NUMERATOR, DENOMINATOR) else None


def _symbol(left: Expr) -> Expr:
    """What the left side of a part defines: itself, or the matrix that it is an entry of."""
    return left.args[0] if isinstance(left, Entry) else left


def _name(left: Expr) -> str:
    """The name of a symbol or a function, and nothing for any other expression."""
    symbol = _symbol(left)
    return symbol.name if isinstance(symbol, Symbol | AppliedUndef) else ""


def _called(name: str, like: Expr) -> Expr:
    return Function(name)(*like.args) if like.args else Symbol(name)


def _renamed(equations: Iterable[Equation], names: Mapping[Expr, Expr]) -> list[Equation]:
    if not names:
        return list(equations)
    return [Equation(*(S(side).xreplace(names) for side in x.sides)) for x in equations]
