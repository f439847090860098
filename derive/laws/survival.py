"""Any law, by its survival function of the age t."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from sympy import (
    Dummy,
    Expr,
    Min,
    Mul,
    Piecewise,
    S,
    oo,
    powdenest,
    powsimp,
)

from derive.formula.numbers import put_in, raised
from derive.formula.variables import t
from derive.laws.base import (
    Demand,
    Law,
    Probe,
    function_of_age,
)
from derive.laws.base.law import TRIED_AGES


@dataclass(frozen=True)
class Survival(Law):
    wording = "the survival function {function}"

    function: Expr = function_of_age(typical=(5, 8))  # a heavier tail would defeat a simulation

    def survival(self, x: Expr) -> Expr:
        _, end = self.support
        alive = put_in(self.function, {t: x})
        return alive if end == oo else Piecewise((alive, x < end), (0, True))

    def density(self, x: Expr) -> Expr:
        return put_in(powsimp(-self.function.diff(t), combine="exp"), {t: x})

    @cached_property
    def support(self) -> tuple[Expr, Expr]:  # type: ignore[override]
        factors = Mul.make_args(self.function)
        return S.Zero, Min(*(_zero_of(factor.as_base_exp()[0]) for factor in factors))

    def demands(self) -> Iterator[Demand]:
        if (end := self.support[1]) != oo:
            yield Demand("function", end, ">", f"must reach 0 at a positive age, {end}")

    def flaws(self, probe: Probe) -> Iterator[str]:
        what = f"the survival function of the clock `{self.clock}`"
        start = probe(self.function, S.Zero)
        if start is not None and start.is_finite and abs(start - 1) > 1e-12:
            yield f"{what} is {float(start):.10g} at t = 0. Write one that starts at 1."
            return
        end, before = probe(self.support[1], S.Zero) if self.breaks else oo, S.One
        for age in (x for x in TRIED_AGES if end is not None and end.is_comparable and x < end):
            if (now := probe(self.function, age)) is None:
                return
            if not now.is_nonnegative or now > before + 1e-30:
                yield (
                    f"{what} rises, or is negative or undefined, by t = {float(age):g}. Write the "
                    "probability that the time is over t, which falls from 1 towards 0."
                )
                return
            before = now


def _zero_of(factor: Expr) -> Expr:
    """The age at which a factor of the form a - b*t^k is 0, and so ends the law; else infinity."""
    positive = {x: Dummy(positive=True) for x in factor.free_symbols - {t}}
    constant, term = factor.xreplace(positive).as_independent(t, as_Add=True)
    if not (constant.is_positive and term.could_extract_minus_sign()):
        return oo
    if (power := t * term.diff(t) / term).has(t):
        return oo
    end = powdenest(raised(-constant / put_in(term, {t: S.One}), 1 / power))
    return end.xreplace({dummy: x for x, dummy in positive.items()})
