"""What is asked of either method for values in time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from derive.runtime.two_ages.diagram import EntryGraph


class CurveQuery(NamedTuple):
    """Curves by reward and time: those of a model, or a difference quotient of its `variants`."""

    base: EntryGraph
    variants: Sequence[EntryGraph]
    mix: np.ndarray  # a row of weights for the variants; a second row gives a rival to that
    times: np.ndarray  # rising, and within a small factor of each other
    cumulative: bool
    floor: np.ndarray  # by reward: a smaller value is measured against this size
    aim: float  # the relative error at which a method may stop

    def size(self, curves: np.ndarray) -> np.ndarray:
        return np.maximum(abs(curves), self.floor) + 1e-300
