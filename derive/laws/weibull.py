"""Weibull's law, with the survival function exp(-(x/scale)^shape) or exp(-coefficient x^shape)."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from sympy import (
    Add,
    Expr,
    S,
    exp,
    gamma,
)

from derive.formula.numbers import raised
from derive.laws.base import (
    Law,
    Numeric,
    Sampler,
    ToFloat,
    pace,
    positive,
)
from derive.laws.exponential import Exponential
from derive.runtime.accuracy import above_zero
from derive.runtime.laws.clock_law import ClockLaw
from derive.runtime.process import Number

_LEAST_SHAPE = 0.02  # below it, the mean is beyond 1e64 times the scale


@dataclass(frozen=True)
class _Weibull(Law):
    """What the two ways to write the law share."""

    shape: Expr = positive(typical=(0.8, 2.5), least=_LEAST_SHAPE)

    @abstractmethod
    def sizes(self) -> tuple[Expr, Expr]:
        """The scale, and the coefficient scale^(-shape)."""

    def density(self, x: Expr) -> Expr:
        _, coefficient = self.sizes()
        return coefficient * self.shape * x ** (self.shape - 1) * self.survival(x)

    def moment(self, order: int, rate: Expr) -> Expr | None:
        scale, coefficient = self.sizes()
        if self.shape == 1:
            return Exponential(coefficient).moment(order, rate)
        return scale**order * gamma(1 + order / self.shape) if rate == 0 else None

    def phases(self) -> tuple[Expr, Expr] | None:
        return (S.One, self.sizes()[1]) if self.shape == 1 else None

    def first_of(self, laws: Mapping[str, Law]) -> tuple[Law, dict[str, Expr]] | None:
        """Hazards of one shape are in proportion at every age."""
        alike = {k: x for k, x in laws.items() if isinstance(x, _Weibull) and x.shape == self.shape}
        if len(alike) < len(laws):
            return None
        coefficients = {clock: law.sizes()[1] for clock, law in alike.items()}
        total = Add(*coefficients.values())
        chances = {clock: coefficient / total for clock, coefficient in coefficients.items()}
        return WeibullByCoefficient(self.shape, total), chances

    def numeric(self) -> Numeric:
        return NumericWeibull, [self.shape, self.sizes()[0]]

    def sampler(self, number: ToFloat) -> Sampler:
        return weibull_sampler(number(self.shape), number(self.sizes()[0]))


@dataclass(frozen=True)
class Weibull(_Weibull):
    wording = "a Weibull law with shape {shape} and scale {scale}"

    scale: Expr = positive()

    def survival(self, x: Expr) -> Expr:
        return exp(-raised(x / self.scale, self.shape))

    def sizes(self) -> tuple[Expr, Expr]:
        return self.scale, raised(self.scale, -self.shape)


@dataclass(frozen=True)
class WeibullByCoefficient(_Weibull):
    wording = "a Weibull law with shape {shape} and coefficient {coefficient}"

    coefficient: Expr = pace()

    def survival(self, x: Expr) -> Expr:
        return exp(-self.coefficient * raised(x, self.shape))

    def sizes(self) -> tuple[Expr, Expr]:
        return raised(self.coefficient, -1 / self.shape), self.coefficient


def weibull_sampler(shape: float, scale: float) -> Sampler:
    def hazard(age: np.ndarray) -> np.ndarray:
        return shape / scale * (age / scale) ** (shape - 1)

    return Sampler(_draw, 1 / shape, scale, hazard, scale * math.gamma(1 + 1 / shape))


def _draw(rng: np.random.Generator, power: np.ndarray, scale: np.ndarray) -> np.ndarray:
    return rng.standard_exponential(power.size) ** power * scale


@dataclass(frozen=True)
class NumericWeibull(ClockLaw):
    shape: Number
    scale: Number
    analytic = True

    @property
    def never(self) -> Number:
        return np.isinf(self.scale)

    def curves(self, x: Number) -> tuple[Number, Number]:
        x = above_zero(x)
        power = self.shape * (np.log(x) - np.log(self.scale))
        hazard = np.exp(np.where(power.real < 7, power, 7.0))  # beyond which nothing survives
        survival = np.exp(-hazard)
        return survival, hazard * survival * self.shape / x

    def hazard_at(self, x: Number) -> Number:
        power = self.shape * (np.log(x) - np.log(self.scale))
        return np.exp(np.where(power.real < 300, power, 300.0)) * self.shape / x

    def age_at(self, level: Number) -> Number:
        return np.real(self.scale) * level ** (1 / np.real(self.shape))

    def expectations(self, paths: Sequence[Sequence[Number]]) -> list[Number]:
        k, power = np.real(self.shape), max(map(len, paths)) - 1
        if np.max(k) > 100:  # equal steps would have to be too many
            return super().expectations(paths)
        with np.errstate(divide="ignore"):
            middle = np.log(np.real(self.scale))
        high = middle + np.log(37 + 4 * power / k) / k
        return self.smooth_expectations(paths, middle - 1 / k, high, 30 / np.minimum(k, 1))
