"""A result, as an expression with named parts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from sympy import Expr, Symbol

from derive.algebra.notation import Notation


@dataclass(frozen=True)
class Formula:
    """`expr`, where each named part uses only parameters, `s`, `t` and earlier parts."""

    expr: Expr
    where: Mapping[Symbol, Expr] = field(default_factory=dict)
    _notation: Notation = field(default_factory=Notation, repr=False, compare=False)

    def expanded(self) -> Expr:
        """One fraction in lowest terms, with no named parts."""
        from derive.algebra.expand import expanded

        return expanded(self)

    def latex(self) -> str:
        """LaTeX for a mathematical environment, with the named parts. It needs only amsmath."""
        from derive.emit.latex.formula import formula_latex

        return formula_latex(self)

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex()}$"

    def __str__(self) -> str:
        from derive.emit.text import formula_text

        return formula_text(self)
