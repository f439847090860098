"""Random times from each law, and the law's hazard at a given age."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from sympy import Expr, Symbol, lambdify

from derive.formula.variables import t

Draw = Callable[[Generator, NDArray, NDArray], NDArray]


@dataclass(frozen=True)
class Law:
    """`draw(rng, a, b)` takes arrays, so that all clocks of one family are drawn in one call."""

    draw: Draw | None  # None for a fixed time
    a: float
    b: float
    hazard: Callable[[NDArray], NDArray]
    scale: float  # the mean, or a time of its order
    low: float = 0.0
    high: float = math.inf
    may_never_fire: bool = False


def law(name: str, given: Mapping[str, float]) -> Law:
    """A law of the model format, other than `general`, `exponential` and `hazard`."""
    match name:
        case "gamma" | "erlang":
            shape, scale = given["shape"], 1 / given["rate"]
            return Law(_gamma, shape, scale, _hazard("gamma", shape, 0, scale), shape * scale)
        case "weibull":
            shape = given["shape"]
            scale = given["scale"] if "scale" in given else given["coefficient"] ** (-1 / shape)
            return Law(
                _weibull,
                1 / shape,
                scale,
                lambda age: shape / scale * (age / scale) ** (shape - 1),
                scale * math.gamma(1 + 1 / shape),
            )
        case "rayleigh":
            return law("weibull", {"shape": 2, "scale": given["sigma"] * math.sqrt(2)})
        case "deterministic":
            time = given["time"]
            return Law(None, time, 0, np.zeros_like, time, time, time)
        case "uniform":
            low, high = given["low"], given["high"]
            hazard = _hazard("uniform", low, high - low)
            return Law(_uniform, low, high - low, hazard, (low + high) / 2, low, high)
        case "lognormal":
            mu, sigma = given["mu"], given["sigma"]
            hazard = _hazard("lognorm", sigma, 0, math.exp(mu))
            return Law(_lognormal, mu, sigma, hazard, math.exp(mu + sigma**2 / 2))
        case "lindley":
            theta = given["theta"]
            return Law(
                _lindley,
                theta,
                0,
                lambda age: theta**2 * (1 + age) / (1 + theta + theta * age),
                (theta + 2) / (theta * (theta + 1)),
            )
    raise ValueError(f"there is no law `{name}`")


def _gamma(rng: Generator, shape: NDArray, scale: NDArray) -> NDArray:
    return rng.standard_gamma(shape) * scale


def _weibull(rng: Generator, power: NDArray, scale: NDArray) -> NDArray:
    return rng.standard_exponential(power.size) ** power * scale


def _uniform(rng: Generator, low: NDArray, width: NDArray) -> NDArray:
    return low + rng.random(low.size) * width


def _lognormal(rng: Generator, mu: NDArray, sigma: NDArray) -> NDArray:
    return np.exp(mu + sigma * rng.standard_normal(mu.size))


def _lindley(rng: Generator, theta: NDArray, _: NDArray) -> NDArray:
    """One exponential stage, and with probability 1/(1 + theta) a second."""
    first, second = rng.standard_exponential((2, theta.size))
    return (first + second * (rng.random(theta.size) * (1 + theta) < 1)) / theta


def _hazard(name: str, *arguments: float) -> Callable[[NDArray], NDArray]:
    def hazard(age: NDArray) -> NDArray:
        import scipy.stats

        family = getattr(scipy.stats, name)
        return np.exp(family.logpdf(age, *arguments) - family.logsf(age, *arguments))

    return hazard


_CERTAIN = 60.0  # a cumulative hazard that no draw passes
_CELLS = 256  # for each factor e of the age; the times drawn are right to about 1e-6


def tabulated(rate: Expr) -> Law:
    """The law with a hazard in `t`: draw its cumulative hazard, and look the age up."""
    function = lambdify([Symbol("x")], rate.xreplace({t: Symbol("x")}).evalf(20), "numpy")

    def hazard(age: NDArray) -> NDArray:
        return np.broadcast_to(function(age), np.shape(age)).astype(float)

    # In log(age) a power of the age is smooth, however steep it is at 0.
    logs = np.concatenate(
        [np.arange(-690, -40, 0.25), np.arange(-40, 40, 1 / _CELLS), np.arange(40, 200, 0.25)]
    )
    nodes, weights = np.polynomial.legendre.leggauss(4)
    half = np.diff(logs) / 2
    ages = np.exp((logs[:-1] + half)[:, None] + half[:, None] * nodes)
    with np.errstate(all="ignore"):
        cells = (hazard(ages) * ages) @ weights * half
    cells[(logs[1:] < -40) & np.isnan(cells)] = 0  # 0/0 by underflow
    total = np.cumsum(np.maximum(cells, 0))
    last = int(np.argmin(np.append(total < _CERTAIN, False)))
    if (bad := np.flatnonzero(~(cells[: last + 1] > -1e-12))).size:
        raise ValueError(f"its hazard is negative or undefined at t = {math.exp(logs[bad[0]]):.3g}")
    total, logs = np.minimum(total[: last + 1], 1e300), logs[1 : last + 2]
    if not total[-1]:
        return Law(None, math.inf, 0, hazard, math.inf, math.inf, may_never_fire=True)
    rising = np.diff(total, prepend=0) > 0
    levels, logs = np.log(total[rising]), logs[rising]

    def draw(rng: Generator, a: NDArray, _: NDArray) -> NDArray:
        level = np.log(rng.standard_exponential(a.size))
        return np.exp(np.interp(level, levels, logs, right=np.inf))

    scale = math.exp(np.interp(min(0, levels[-1] - 1), levels, logs))
    return Law(draw, 0, 0, hazard, scale, may_never_fire=total[-1] < _CERTAIN)
