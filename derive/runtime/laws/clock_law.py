"""The law of a clock in numbers. A parameter is a `Number`, and may carry a complex step.

A subclass must give `curves`. The integrals of the kernel then come by quadrature, unless it gives
`expectations` in closed form. They are all of one kind, which `fires` describes.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from derive.runtime.accuracy import warn_inexact
from derive.runtime.laws.differences import Convolutions
from derive.runtime.process import Number
from derive.runtime.quadrature.ages import adaptive_integrals
from derive.runtime.quadrature.trapezoid import trapezoid_integrals


@dataclass(frozen=True)
class ClockLaw:
    """The law of the time X after which a clock fires. Ages broadcast as x[..., points]."""

    analytic = False  # at all positive ages

    def __init_subclass__(cls) -> None:
        # Annotations in text make `dataclass` fail in a module that was loaded by its path.
        cls.__annotations__ = dict.fromkeys(cls.__annotations__, object)

    @property
    def breaks(self) -> tuple[Number, ...]:
        """The ages at which the law is not smooth."""
        return ()

    @property
    def landmarks(self) -> tuple[Number, ...]:
        """Real ages that enclose a narrow feature, which the quantiles may not show."""
        return ()

    @property
    def atom(self) -> Number | None:
        """The age at which the clock is sure to fire, if it has no density."""
        return None

    @property
    def atoms(self) -> tuple[Number, Number] | None:
        """If it has no density: the ages at which it may fire and their chances, by atom."""
        return None if self.atom is None else (np.reshape(self.atom, (1, -1)), np.ones((1, 1)))

    @property
    def never(self) -> Number:
        """Whether the clock never fires, as with a rate of 0."""
        return False

    def at_points(self, points: slice, size: int) -> ClockLaw:
        """The law at some of `size` points."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{k: v[points] for k, v in values.items() if np.size(v) > 1})

    def survival(self, x: Number) -> Number:
        with np.errstate(all="ignore"):
            return self.curves(np.asarray(x))[0]

    def density(self, x: Number) -> Number:
        with np.errstate(all="ignore"):
            return self.curves(np.asarray(x))[1]

    def hazard_at(self, x: Number) -> Number:
        """The hazard rate, which is NaN at an age so late that it cannot be had."""
        survival, density = self.curves(x)
        hazard = np.where(abs(survival) > 1e-240 * (1 + abs(x)), density / survival, np.nan)
        if np.any(old := abs(survival) < 1e-30):
            late = self.late_hazard(x)
            hazard = np.where(old & np.isfinite(late) & (np.real(late) > 0), late, hazard)
        return hazard

    def late_hazard(self, x: Number) -> Number:
        """The hazard rate where survival is below 1e-30. A clock with `keep_age` gets so old."""
        return np.nan

    def curves(self, x: Number) -> tuple[Number, Number]:
        """The survival function and the density."""
        raise NotImplementedError

    def age_at(self, level: Number) -> Number:
        """Roughly the real age at which survival is exp(-level); `age_at(0.7)` is typical."""
        low, step, last = -690.0, 1036.0, np.exp(-level)
        for _ in range(44):  # a bisection in log(age)
            step /= 2
            low = low + step * (np.real(self.survival(np.exp(low + step))) > last)
        return np.exp(low + step)

    def expectations(self, paths: Sequence[Sequence[Number]]) -> list[Number]:
        """What `fires` gives. This quadrature does for any law with a density."""
        rates = {id(rate): rate for path in paths for rate in path}.values()
        with np.errstate(all="ignore"):
            *values, mass = adaptive_integrals(
                lambda x: self.integrands(x, [*paths, (0,)]), [self], rates
            )
            flat = np.size(mass) == 1 and not any(map(np.ndim, [*rates, self.age_at(1.0)]))
        if (abs(mass - 1) > 1e-9).any():
            warn_inexact("a clock's density does not integrate to 1")
        return [value[0] if flat else value for value in values]

    def smooth_expectations(
        self, paths: Sequence[Sequence[Number]], low: Number, high: Number, tail: Number
    ) -> list[Number]:
        """A quicker quadrature for an `analytic` law. The range is as for `trapezoid_integrals`."""
        fastest = 1e-300
        for rate in {id(rate): rate for path in paths for rate in path}.values():
            fastest = np.maximum(fastest, abs(rate))
        with np.errstate(all="ignore"):
            low = np.minimum(low, -np.log(fastest) - 1)
            if np.ndim(high) == 0 and np.ptp(low) < 8:
                low = np.min(low)  # the points share their nodes, and so the law's values
            values = trapezoid_integrals(lambda x: self.integrands(x, paths), low, high, tail)
        return list(values if np.ndim(fastest + high) else values[:, 0])

    def integrands(self, x: Number, paths: Sequence[Sequence[Number]]) -> list[Number]:
        """What integrates to `expectations`. By parts, a rate of 0 turns density into survival."""
        (survival, density), convolve, values = self.curves(x), Convolutions(x), []
        for path in paths:
            rest = [rate for rate in path if np.ndim(rate) or rate != 0]
            by_parts = 1 < len(path) > len(rest)
            rates = [0] * (len(path) - len(rest) - 1) + rest if by_parts else path
            values.append(convolve(rates) * (survival if by_parts else density))
        return values


@dataclass(frozen=True)
class NeverFires(ClockLaw):
    """What is left of a law whose time or scale is infinite."""

    @property
    def never(self) -> Number:
        return True

    def curves(self, x: Number) -> tuple[Number, Number]:
        return np.ones(np.shape(x)), np.zeros(np.shape(x))

    def age_at(self, level: Number) -> Number:
        return np.full(np.shape(level), np.inf)

    def expectations(self, paths: Sequence[Sequence[Number]]) -> list[Number]:
        return [np.float64(np.nan)] * len(paths)


def or_never(law: ClockLaw) -> ClockLaw:
    """The law, of which an argument may be infinite. It is so at all points or at none."""
    if np.all(law.never):
        return NeverFires()
    for name in (field.name for field in fields(law)):
        value = getattr(law, name)
        if isinstance(value, np.inexact | np.ndarray) and not np.isfinite(value).all():
            raise ValueError(f"the argument `{name}` of a clock's law must be finite")
    return law


def fires(law: ClockLaw, *paths: Sequence[Number]) -> tuple[Number, ...]:
    """For each path, E[C(X)], where C is the convolution of exp(-r x) over the path's rates r.

    A path lists the exit rates of the states that are passed while the clock runs. Times the rates
    of its moves, E[C(X)] is the chance that the clock fires in the last state. With one more rate
    of 0, it is the mean time spent there. So `(r,)` gives g*(r), and `(0, 0)` the mean.
    """
    return unless_never(law.never, law.expectations(paths))


def fired_and_spent(
    law: ClockLaw, curves: Callable[[Number], Number], s: Number, pace: Number
) -> np.ndarray:
    """E[f(X)] and the integral of f up to X, discounted, for the functions `curves` of the age."""

    def integrand(x: Number) -> np.ndarray:
        values, (survival, density), decay = curves(x), law.curves(x), np.exp(-s * x)
        return np.concatenate([values * (density * decay), values * (survival * decay)])

    fired, spent = np.split(adaptive_integrals(integrand, [law], [pace, s]), 2)
    if law.atoms is not None:
        ages, chances = law.atoms
        fired = (curves(ages + 0 * pace) * (chances * np.exp(-s * ages))).sum(1)
    return np.array([fired, spent])


def expected_time(law: ClockLaw) -> Number:
    """The mean of the clock's time, which is infinite where it never fires."""
    return np.where(law.never, np.inf, law.expectations([(0, 0)])[0])[()]


def unless_never(never: Number, values: Sequence[Number]) -> tuple[Number, ...]:
    """The values, but 0/0 where no clock fires, so that a formula gives way to the table solver."""
    if not np.count_nonzero(never):
        return tuple(values)
    return tuple(value * np.divide(1.0 - never, 1.0 - never) for value in values)
