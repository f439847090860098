"""Laws for priors alone, beside those of clocks: one for any real number, one for a probability."""

from __future__ import annotations

from dataclasses import dataclass

from sympy import Expr, S, betainc_regularized, erfc, exp, gamma, oo, pi, sqrt

from derive.laws.base import Law, positive, real


@dataclass(frozen=True)
class Normal(Law):
    wording = "a normal law with mean {mean} and standard deviation {sd}"

    mean: Expr = real()
    sd: Expr = positive()

    def survival(self, x: Expr) -> Expr:
        return erfc((x - self.mean) / (sqrt(2) * self.sd)) / 2

    def density(self, x: Expr) -> Expr:
        return exp(-((x - self.mean) ** 2) / (2 * self.sd**2)) / (sqrt(2 * pi) * self.sd)

    @property
    def support(self) -> tuple[Expr, Expr]:
        return -oo, oo


@dataclass(frozen=True)
class Beta(Law):
    wording = "a beta law with shapes {a} and {b}"

    a: Expr = positive()
    b: Expr = positive()

    def survival(self, x: Expr) -> Expr:
        return betainc_regularized(self.a, self.b, x, 1)

    def density(self, x: Expr) -> Expr:
        scale = gamma(self.a + self.b) / (gamma(self.a) * gamma(self.b))
        return scale * x ** (self.a - 1) * (1 - x) ** (self.b - 1)

    @property
    def support(self) -> tuple[Expr, Expr]:
        return S.Zero, S.One


OF_PRIORS: dict[str, type[Law]] = {"normal": Normal, "beta": Beta}
