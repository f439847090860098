"""A law at given values, as the simulator takes it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from sympy import Expr

if TYPE_CHECKING:
    from numpy import ndarray
    from numpy.random import Generator

ToFloat = Callable[[Expr], float]  # gives an expression's number at the model's values


@dataclass(frozen=True)
class Sampler:
    """`draw(rng, a, b)` takes arrays, so that all clocks of one family are drawn in one call."""

    draw: Callable[[Generator, ndarray, ndarray], ndarray] | None  # None for the fixed time `a`
    a: float
    b: float
    hazard: Callable[[ndarray], ndarray]
    scale: float  # the mean, or a time of its order
    low: float = 0.0
    high: float = math.inf
    may_never_fire: bool = False
    tail: float = math.inf  # the survival function falls like age^(-tail)
