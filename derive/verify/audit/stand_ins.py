"""Laws for `general` clocks, and formulas in general laws with a model's laws put in."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from sympy import Dummy, Expr, Integer, Rational, S

from derive.formula.transforms import Density, Distribution, Mean, OfClock, Survival
from derive.laws.gamma import Gamma
from derive.model.base import BaseModel
from derive.read.values import AnyModel


def general_clocks(model: BaseModel) -> list[str]:
    return [clock.name for clock in model.clocks if clock.law.is_general]


def with_stand_ins(model: AnyModel, names: Collection[str]) -> AnyModel:
    """The model with a gamma law for each of these clocks. No two are alike, or exponential."""
    if not names:
        return model
    clocks = list(model.clocks)
    for k, clock in enumerate(clocks):
        if clock.name in names:
            law = Gamma(Integer(2 + k % 2), Rational(23 + k, 10), clock=clock.name)
            clocks[k] = replace(clock, law=law)
    return replace(model, clocks=tuple(clocks))


def in_laws(model: BaseModel, expr: Expr) -> Expr:
    """The expression with each clock's law put into its transform, mean, density and survival."""
    clocks = {clock.name: clock for clock in model.clocks}

    def put(atom: OfClock) -> Expr:
        law, age = clocks[atom.clock].law, Dummy()
        if isinstance(atom, Distribution):
            return 1 - law.survival(atom.args[0])
        if isinstance(atom, Density | Survival):
            return (law.density if isinstance(atom, Density) else law.survival)(atom.args[0])
        order, rate = (1, S.Zero) if isinstance(atom, Mean) else (atom.order, atom.args[0])
        moment = law.expected(order, rate, age)
        return moment if isinstance(atom, Mean) else (-1) ** order * moment

    return expr.replace(lambda node: isinstance(node, OfClock), put)
