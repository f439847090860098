"""A law that fires only at separate ages, such as a whole number of days."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from derive.runtime.laws.clock_law import ClockLaw
from derive.runtime.laws.differences import Convolutions
from derive.runtime.process import Number


def discrete_law(given: Any) -> ClockLaw:
    """The law of a discrete distribution of `scipy.stats`, without its chances below 1e-25."""
    table = getattr(given, "dist", None)
    if table is not None and hasattr(table, "xk"):
        ages, chances = table.xk + (given.support()[0] - table.xk[0]), table.pk
    else:
        for reach in 16 * 8 ** np.arange(5):
            ages = given.median() + np.arange(-reach, reach + 1)
            chances = given.pmf(ages)
            if max(chances[0], chances[-1]) < 1e-25 and abs(chances.sum() - 1) < 1e-11:
                break
        else:
            raise ValueError("a discrete distribution has too many values: give a continuous one")
    used = (chances > 1e-25) & (ages >= 0)
    return NumericDiscrete(1.0 * ages[used], chances[used] / chances[used].sum())


@dataclass(frozen=True)
class NumericDiscrete(ClockLaw):
    """Rising ages and their chances, which all points share."""

    ages: np.ndarray
    chances: np.ndarray

    @property
    def breaks(self) -> tuple[Number, ...]:
        return tuple(self.ages)

    @property
    def atoms(self) -> tuple[Number, Number]:
        return self.ages[:, None], self.chances[:, None]

    def at_points(self, points: slice, size: int) -> ClockLaw:
        return self

    def left_after(self) -> np.ndarray:
        """The survival function from each age on."""
        return np.append(self.chances[:0:-1].cumsum()[::-1], 0.0)

    def curves(self, x: Number) -> tuple[Number, Number]:
        passed = np.searchsorted(self.ages, np.real(x), side="right")
        survival = np.append(1.0, self.left_after())[passed]
        return survival, 0 * survival

    def age_at(self, level: Number) -> Number:
        return self.ages[np.searchsorted(-self.left_after(), -np.exp(-level))]

    def expectations(self, paths: Sequence[Sequence[Number]]) -> list[Number]:
        shape = np.broadcast_shapes(*(np.shape(rate) for path in paths for rate in path))
        parts = []
        for first in range(0, len(self.ages), 256):  # to bound the memory for many points
            ages, chances = (x[first : first + 256] for x in self.atoms)
            parts.append([(chances * x).sum(0) for x in map(Convolutions(ages), paths)])
        totals: list[Number] = [sum(each) for each in zip(*parts, strict=True)]
        return totals if shape else [total[0] for total in totals]
