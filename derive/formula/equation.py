"""An equation to print."""

from __future__ import annotations

from dataclasses import dataclass

from sympy import Expr


@dataclass(frozen=True, init=False)
class Equation:
    """`left = right`, or a longer chain of equal sides. These very expressions are printed."""

    sides: tuple[Expr, ...]

    def __init__(self, left: Expr, right: Expr, *more: Expr) -> None:
        object.__setattr__(self, "sides", (left, right, *more))

    @property
    def left(self) -> Expr:
        return self.sides[0]

    @property
    def right(self) -> Expr:
        return self.sides[-1]
