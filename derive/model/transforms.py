"""The transform and the mean of a general law, as SymPy functions."""

from __future__ import annotations

from sympy import Expr, S
from sympy.core.function import AppliedUndef, UndefinedFunction


class Transform(AppliedUndef):
    """The `order`-th derivative of g*(x) for the clock g. It prints as `g_star(x)`."""

    clock: str
    order: int

    def fdiff(self, argindex: int = 1) -> Expr:
        return transform(self.clock, self.args[0], self.order + 1)

    @property
    def _diff_wrt(self) -> bool:
        return False


class Mean(AppliedUndef):
    """The mean of the clock's time. It has no argument, and prints as `mean_g()`."""

    clock: str


def transform(clock: str, x: Expr, order: int = 0) -> Expr:
    if x == 0 and order < 2:
        return -mean(clock) if order else S.One
    name = f"{clock}_star" + (f"_{order}" if order else "")
    return UndefinedFunction(name, (Transform,), clock=clock, order=order)(x)


def mean(clock: str) -> Expr:
    return UndefinedFunction(f"mean_{clock}", (Mean,), clock=clock)()
