"""The time that is left to a clock of a given age: its residual life.

The cumulative hazard that is left is exponential with mean 1, whatever the age. So a table of the
cumulative hazard turns an age into a level, and that level plus a draw into the age of firing.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from derive.laws.base import Sampler

CELLS = 1024  # of the table, for each factor e of the age


def residual(law: Sampler) -> Callable[[Generator, NDArray], NDArray]:
    """A function that draws the time left for each of an array of ages."""
    if law.draw is None:
        return lambda rng, age: np.maximum(law.a - age, 0)
    steps = np.exp(np.r_[-600:-20:0.125, -20 : 20 : 1 / CELLS, 20:100:0.125])
    if law.high < math.inf:
        ages = law.low + (law.high - law.low) * steps / (1 + steps)
    else:
        ages = law.low + law.scale * steps
    ages = np.unique(ages[ages < law.high])
    nodes, weights = np.polynomial.legendre.leggauss(3)
    half = np.diff(ages) / 2
    with np.errstate(all="ignore"):
        hazard = law.hazard((ages[:-1] + half)[:, None] + half[:, None] * nodes) @ weights / 2
    # Where the survival function underflows, the last hazard that is known has to serve.
    known = np.maximum.accumulate(np.where(np.isfinite(hazard), np.arange(len(hazard)), 0))
    hazard = np.clip(np.nan_to_num(hazard[known], posinf=0), 0, 1e200)
    levels = np.r_[0, np.cumsum(2 * half * hazard)]

    def draw(rng: Generator, age: NDArray) -> NDArray:
        level = np.interp(age, ages, levels) + rng.standard_exponential(age.size)
        return np.maximum(np.interp(level, levels, ages, right=law.high) - age, 0)

    return draw
