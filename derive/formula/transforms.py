"""The transform, mean, density and survival of a general law, as SymPy functions."""

from __future__ import annotations

from functools import cache

from sympy import Expr, S
from sympy.core.function import AppliedUndef, UndefinedFunction


class OfClock(AppliedUndef):
    """A function that stands for something of a clock's law."""

    clock: str


class Transform(OfClock):
    """The `order`-th derivative of g*(x) for the clock g. It prints as `g_star(x)`."""

    order: int

    def fdiff(self, argindex: int = 1) -> Expr:
        return transform(self.clock, self.args[0], self.order + 1)

    @property
    def _diff_wrt(self) -> bool:
        return False


class Mean(OfClock):
    """The mean of the clock's time. It has no argument, and prints as `mean_g()`."""


class Density(OfClock):
    """The density g(x) of the clock's time. It prints as `density_g(x)`."""


class Survival(OfClock):
    """The probability that the clock's time is over x. It prints as `survival_g(x)`."""

    def fdiff(self, argindex: int = 1) -> Expr:
        return -density(self.clock, self.args[0])


class Distribution(OfClock):
    """The probability G(x) that the clock's time is at most x. It prints as `distribution_g(x)`."""

    def fdiff(self, argindex: int = 1) -> Expr:
        return density(self.clock, self.args[0])


def transform(clock: str, x: Expr, order: int = 0) -> Expr:
    """The `order`-th derivative of g* at x. At 0, g* is 1 and its slope is minus the mean."""
    if x == 0 and order < 2:
        return -mean(clock) if order else S.One
    name = f"{clock}_star" + (f"_{order}" if order else "")
    return function_of_clock(name, Transform, clock=clock, order=order)(x)


def mean(clock: str) -> Expr:
    return function_of_clock(f"mean_{clock}", Mean, clock=clock)()


def density(clock: str, x: Expr) -> Expr:
    return function_of_clock(f"density_{clock}", Density, clock=clock)(x)


def survival(clock: str, x: Expr) -> Expr:
    return function_of_clock(f"survival_{clock}", Survival, clock=clock)(x)


def distribution(clock: str, x: Expr) -> Expr:
    return function_of_clock(f"distribution_{clock}", Distribution, clock=clock)(x)


@cache
def function_of_clock(name: str, kind: type, **about: object) -> UndefinedFunction:
    """The SymPy function of this name. It is cached, since SymPy is slow to make a class."""
    return UndefinedFunction(name, (kind,), **about)
