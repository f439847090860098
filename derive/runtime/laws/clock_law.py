"""The named laws of a clock. A parameter is a `Number`, and may carry a complex step."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from itertools import count

import numpy as np

from derive.runtime.accuracy import above_zero, log_one_plus, with_step
from derive.runtime.laws.differences import Convolutions, DividedDifferences
from derive.runtime.laws.gaussian import gaussian_ratios
from derive.runtime.process import Number
from derive.runtime.quadrature.ages import adaptive_expectations, smooth_expectations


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
    def atom(self) -> Number | None:
        """The age at which the clock is sure to fire, if it has no density."""
        return None

    @property
    def never(self) -> Number:
        """Whether the clock never fires, as with a rate of 0."""
        return False

    def at(self, points: slice, size: int) -> ClockLaw:
        """The law at some of `size` points."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{k: v[points] for k, v in values.items() if np.size(v) > 1})

    def survival(self, x: Number) -> Number:
        with np.errstate(all="ignore"):
            return self.curves(np.asarray(x))[0]

    def density(self, x: Number) -> Number:
        with np.errstate(all="ignore"):
            return self.curves(np.asarray(x))[1]

    def curves(self, x: Number) -> tuple[Number, Number]:
        """The survival function and the density."""
        raise NotImplementedError

    def age_at(self, level: Number) -> Number:
        """Roughly the real age at which survival is exp(-level); `age_at(0.7)` is typical."""
        raise NotImplementedError

    def expectations(self, paths: Sequence[Sequence[Number]]) -> list[Number]:
        """See `fires`."""
        raise NotImplementedError


def fires(law: ClockLaw, *paths: Sequence[Number]) -> tuple[Number, ...]:
    """E[C(X; path)] for each path, where C convolves exp(-r x) over the path's rates r.

    Times the rates of the moves, this is the chance that the clock fires at the end of a path
    through states with those exit rates. With one more rate of 0, it is the time spent there.
    """
    return unless_never(law.never, law.expectations(paths))


def unless_never(never: Number, values: Sequence[Number]) -> tuple[Number, ...]:
    """The values, but 0/0 where no clock fires: `np.errstate` then tells the caller."""
    if not np.count_nonzero(never):
        return tuple(values)
    return tuple(value * np.divide(1.0 - never, 1.0 - never) for value in values)


@dataclass(frozen=True)
class Gamma(ClockLaw):
    """Also the Erlang and the exponential law."""

    shape: Number
    rate: Number
    analytic = True

    @property
    def never(self) -> Number:
        return self.rate == 0

    def curves(self, x: Number) -> tuple[Number, Number]:
        from scipy.special import digamma, gammainc, gammaincc, gammaln

        z, k = above_zero(self.rate * x), np.real(self.shape)
        log_gamma = with_step(gammaln(k), self.shape, digamma(k))
        density = np.exp((self.shape - 1) * np.log(z) - z - log_gamma)
        survival = with_step(gammaincc(k, z.real), z, -density.real)
        if np.iscomplexobj(self.shape):
            # SciPy has no derivative by the shape: difference the log of the smaller tail.
            def tail(shape: Number) -> Number:
                return np.where(z.real < k, -gammainc(shape, z.real), gammaincc(shape, z.real))

            h = 1e-3 * np.minimum(k, np.sqrt(k))
            near, far = (np.log(tail(k + step) / tail(k - step)) for step in (h, 2 * h))
            survival = with_step(survival, self.shape, tail(k) * (8 * near - far) / (12 * h))
        return survival, self.rate * density

    def age_at(self, level: Number) -> Number:
        from scipy.special import gammainccinv

        with np.errstate(divide="ignore"):
            return gammainccinv(np.real(self.shape), np.exp(-level)) / np.real(self.rate)

    def expectations(self, paths: Sequence[Sequence[Number]]) -> list[Number]:
        def series(r: Number, shape: Number, rate: Number) -> Iterator[Number]:
            yield np.exp(-shape * log_one_plus(r / rate))
            step = 1 / (rate + r)
            for m in count():
                yield (shape + m) / (m + 1) * step

        return list(map(DividedDifferences(series, self.shape, self.rate), paths))


@dataclass(frozen=True)
class Deterministic(ClockLaw):
    time: Number

    @property
    def breaks(self) -> tuple[Number, ...]:
        return (self.time,)

    @property
    def atom(self) -> Number:
        return self.time

    def curves(self, x: Number) -> tuple[Number, Number]:
        survival = 1.0 * (np.real(x) < np.real(self.time))
        return survival, 0 * survival

    def age_at(self, level: Number) -> Number:
        return np.real(self.time) + np.zeros_like(level)

    def expectations(self, paths: Sequence[Sequence[Number]]) -> list[Number]:
        return list(map(Convolutions(self.time), paths))


@dataclass(frozen=True)
class Uniform(ClockLaw):
    low: Number
    high: Number

    @property
    def breaks(self) -> tuple[Number, ...]:
        return self.low, self.high

    def curves(self, x: Number) -> tuple[Number, Number]:
        early, late = np.real(x) < np.real(self.low), np.real(x) >= np.real(self.high)
        density = np.where(early | late, 0.0, np.divide(1, self.high - self.low))
        return early + (self.high - x) * density, density

    def age_at(self, level: Number) -> Number:
        return np.real(self.high) - np.real(self.high - self.low) * np.exp(-level)

    def expectations(self, paths: Sequence[Sequence[Number]]) -> list[Number]:
        # Split each path at the state that it is in at the age `low`.
        width = self.high - self.low + 1e-30 * np.real(self.high) + 1e-100
        before, after = Convolutions(self.low), Convolutions(width)
        return [
            sum(before(path[: i + 1]) * after((0, *path[i:])) for i in range(len(path))) / width
            for path in paths
        ]


@dataclass(frozen=True)
class Lindley(ClockLaw):
    theta: Number
    analytic = True

    @property
    def never(self) -> Number:
        return self.theta == 0

    def curves(self, x: Number) -> tuple[Number, Number]:
        decay = np.exp(-self.theta * x) / (1 + self.theta)
        return (1 + self.theta * (1 + x)) * decay, self.theta**2 * (1 + x) * decay

    def age_at(self, level: Number) -> Number:
        theta = np.real(self.theta)
        with np.errstate(divide="ignore"):
            return (level + np.log1p((level + np.sqrt(2 * level)) / (1 + theta))) / theta

    def expectations(self, paths: Sequence[Sequence[Number]]) -> list[Number]:
        with np.errstate(all="ignore"):
            weight = self.theta**2 / (1 + self.theta)
            stays = [[np.divide(1, self.theta + rate) for rate in path] for path in paths]
            return [weight * math.prod(each) * (1 + sum(each)) for each in stays]


@dataclass(frozen=True)
class Rayleigh(ClockLaw):
    sigma: Number
    analytic = True

    def curves(self, x: Number) -> tuple[Number, Number]:
        z = x / self.sigma
        survival = np.exp(-z * z / 2)
        return survival, z / self.sigma * survival

    def age_at(self, level: Number) -> Number:
        return np.real(self.sigma) * np.sqrt(2 * level)

    def expectations(self, paths: Sequence[Sequence[Number]]) -> list[Number]:
        order = max(map(len, paths))

        def series(rate: Number, sigma: Number) -> Iterator[Number]:
            ratios = gaussian_ratios(rate * sigma, order)
            yield next(ratios) * next(ratios)
            for m, ratio in enumerate(ratios, 1):
                yield (m + 1) / m * sigma * ratio

        return list(map(DividedDifferences(series, self.sigma), paths))


@dataclass(frozen=True)
class Weibull(ClockLaw):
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

    def age_at(self, level: Number) -> Number:
        return np.real(self.scale) * level ** (1 / np.real(self.shape))

    def span(self, rate: Number, power: int) -> tuple[Number, Number, Number]:
        """The range of `trapezoid_integrals`, under a weight x^power exp(-r x) with r <= rate."""
        k, middle = np.real(self.shape), np.log(np.real(self.scale))
        low = np.minimum(middle - 1 / k, -np.log(rate) - 1)
        return low, middle + np.log(37 + 4 * power / k) / k, 30 / np.minimum(k, 1)

    def expectations(self, paths: Sequence[Sequence[Number]]) -> list[Number]:
        narrow = np.max(np.real(self.shape)) > 100  # equal steps would have to be too many
        return (adaptive_expectations if narrow else smooth_expectations)(self, paths)


@dataclass(frozen=True)
class Lognormal(ClockLaw):
    mu: Number
    sigma: Number
    analytic = True

    def curves(self, x: Number) -> tuple[Number, Number]:
        from scipy.special import ndtr

        x = above_zero(x)
        z = (np.log(x) - self.mu) / self.sigma
        bell = np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        return with_step(ndtr(-z.real), z, -bell.real), bell / (self.sigma * x)

    def age_at(self, level: Number) -> Number:
        from scipy.special import ndtri_exp

        return np.exp(np.real(self.mu) - np.real(self.sigma) * ndtri_exp(-level))

    def span(self, rate: Number, power: int) -> tuple[Number, Number, Number]:
        """The range of `trapezoid_integrals`, under a weight x^power exp(-r x) with r <= rate."""
        mu, sigma = np.real(self.mu), np.real(self.sigma)
        low = np.minimum(mu - 3 * sigma, -np.log(rate) - 1)
        return low, mu + sigma * (8.3 + power * sigma), 30 + 5 * sigma

    def expectations(self, paths: Sequence[Sequence[Number]]) -> list[Number]:
        narrow = np.min(np.real(self.sigma)) < 0.005
        return (adaptive_expectations if narrow else smooth_expectations)(self, paths)
