"""Laws that generated code gives as functions of the age, such as `lambda t: np.exp(-a * t)`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from derive.runtime.accuracy import above_zero
from derive.runtime.laws.clock_law import ClockLaw
from derive.runtime.process import Number
from derive.runtime.quadrature.landmarks import feature_ages

# A user's formula may lose five digits in a subtraction before it is done again in decimals.
ROUNDING = 1e-10


@dataclass(frozen=True)
class FunctionsOfAge(ClockLaw):
    """Its functions hold the parameters of all points, and so need an age for each."""

    def at_points(self, points: slice, size: int) -> ClockLaw:
        chosen = np.arange(size)[points]

        def part(value: Any) -> Any:
            def restricted(x: Number) -> Number:
                ages = np.ones((*np.shape(x)[:-1], size), np.result_type(x))
                ages[..., chosen] = x
                return value(ages)[..., chosen]

            if isinstance(value, tuple):
                return tuple(map(part, value))
            if callable(value):
                return restricted if np.size(value(np.float64(1))) > 1 else value
            return value[points] if np.size(value) > 1 else value

        if len(chosen) == size:
            return self
        return replace(self, **{x.name: part(getattr(self, x.name)) for x in fields(self)})


@dataclass(frozen=True)
class FromSurvival(FunctionsOfAge):
    """A law by its survival function and its density, which are smooth between the `kinks`."""

    survival_at: Callable[[Number], Number]
    density_at: Callable[[Number], Number]
    kinks: tuple[Number, ...] = ()
    switches: tuple[Callable[[Number], Number], ...] = ()  # as for `feature_ages`
    late_rate: Callable[[Number], Number] | None = None  # for `late_hazard`

    def __post_init__(self) -> None:
        with np.errstate(all="ignore"):
            if np.any(abs(self.survival_at(np.float64(0)) - 1) > ROUNDING):
                raise ValueError("a survival function must be 1 at the age 0")

    @property
    def breaks(self) -> tuple[Number, ...]:
        return self.kinks

    @cached_property
    def landmarks(self) -> tuple[Number, ...]:  # type: ignore[override]
        return feature_ages(self.density_at, self.switches)

    @cached_property
    def never(self) -> Number:  # type: ignore[override]
        return self.survival(1e100) == 1

    def curves(self, x: Number) -> tuple[Number, Number]:
        x = above_zero(x)
        survival, density = np.broadcast_arrays(self.survival_at(x), self.density_at(x), x)[:2]
        # At the far ends of the range of floats, a formula may give 0/0 or overflow.
        survival = np.where(np.isnan(survival), 1.0 * (x.real < 1e-100), survival)
        density = np.where(np.isfinite(density) & (survival != 0), density, 0.0)
        if np.any(
            (abs(survival.real - 0.5) > 0.5 + ROUNDING) | (density.real * x.real < -ROUNDING)
        ):
            raise ValueError("a survival function must lie between 0 and 1, and never rise")
        return survival, density

    def late_hazard(self, x: Number) -> Number:
        return self.late_rate(x) if self.late_rate else np.nan
