"""A derivation's named parts, and the letters that name them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from sympy import Expr, Symbol

from derive.formula.notation import Notation
from derive.formula.program import needed


@dataclass(frozen=True)
class Letters:
    """The letters of the names that we make up. None can be mistaken for one of the user's."""

    probability: str  # p_ij, from one regeneration to the next
    transform: str  # q_ij, the same as a transform in s
    sojourn: str  # mu_i, the mean time
    presence: str  # psi_i, the same as a transform in s
    integral: str
    exit: str  # the total rate out of a state
    rerouted: str  # a rate once other states are eliminated
    ratio: str
    weight: str  # visits to a state, for each visit to the first
    numerator: str
    rest: str  # the denominator less the numerator
    denominator: str
    slope: str  # a derivative
    passage: str  # m_ij, the mean time from one regeneration to the next, times p_ij
    square: str  # nu_i, half the mean square of the sojourn
    timed: str  # the weight of a state, with each visit counted by its time

    @classmethod
    def beside(cls, names: Notation) -> Letters:
        return cls(
            probability=names.letter("p", "P", "pi"),
            transform=names.letter("q", "Q", "chi"),
            sojourn=names.letter("mu", "tau", "T"),
            presence=names.letter("psi", "Psi"),
            integral=names.letter("I", "J"),
            exit=names.letter("C", "Lambda", "c", "E"),
            rerouted=names.letter("r", "rho", "varrho"),
            ratio=names.letter("f", "h", "kappa"),
            weight=names.letter("w", "omega", "v"),
            numerator=names.sides()[0],
            rest=names.letter("M", "W", "Z", indexed=False),
            denominator=names.sides()[1],
            slope=names.letter("d", "delta", "zeta"),
            passage=names.letter("m", "n", "ell"),
            square=names.letter("nu", "sigma", "xi"),
            timed=names.letter("z", "y", "eta"),
        )


class Parts:
    """An ordered `{Symbol: expression}` that grows as a derivation goes."""

    def __init__(self, where: Mapping[Symbol, Expr] | None = None) -> None:
        self.where: dict[Symbol, Expr] = dict(where or {})
        self._names: dict[Expr, Symbol] = {}

    def copy(self) -> Parts:
        other = Parts(self.where)
        other._names = dict(self._names)
        return other

    def name(self, name: str, expr: Expr) -> Expr:
        """A symbol for the expression, unless it is no longer than one, or has a name already."""
        if expr.is_Atom or expr.is_Mul and expr.as_coeff_Mul()[1].is_Symbol:
            return expr
        known = self._names.get(expr)
        return self.define(name, expr) if known is None else known

    def define(self, name: str, expr: Expr) -> Symbol:
        """A new symbol for the expression."""
        symbol, repeat = Symbol(name), 1
        while symbol in self.where:
            repeat += 1
            symbol = Symbol(f"{name}_{repeat}")
        self.where[symbol] = expr
        self._names.setdefault(expr, symbol)
        return symbol

    def include(self, where: Mapping[Symbol, Expr], expr: Expr) -> Expr:
        """Take in another derivation, renaming its parts where they clash. Gives its `expr`."""
        renamed: dict[Symbol, Expr] = {}
        for symbol, part in needed(where, [expr]).items():
            part = part.xreplace(renamed)
            if self.where.get(symbol) != part:
                renamed[symbol] = self.define(symbol.name, part)
        return expr.xreplace(renamed)
