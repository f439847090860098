"""Generated functions of time, against closed forms and against their own transforms."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray
from sympy import Rational

from derive.check import points
from derive.check.findings import Finding, NoValue, Subject, along, by_key, compared, direction_of
from derive.check.points import Point
from derive.check.reference import has_integrals
from derive.errors import NoFormula
from derive.model.functions import Function

TOLERANCE = 2e-6  # of a probability's whole range, or of a larger value
TIMES = Rational(173, 100), Rational(117, 100), Rational(59, 100)  # the first that is not at a kink
SHIFT = 20.0  # the Fourier series of the inverse is wrong by about exp(-SHIFT)


def _euler(terms: int, tail: int = 13) -> NDArray:
    """Abate and Whitt's weights, which average the last partial sums."""
    binomial = np.array([math.comb(tail, k) for k in range(tail + 1)]) / 2**tail
    return np.concatenate([np.ones(terms - tail - 1), binomial[::-1].cumsum()[::-1]])


def _smooth(terms: int) -> NDArray:
    """Weights that fade so gently that a kink or jump spoils the sum only near itself."""
    return np.exp(-36 * (np.arange(terms) / terms) ** 8)


def _inverse(
    transform: Callable[[NDArray], Mapping[str, NDArray]], time: float, floor: float, cheap: bool
) -> dict[str, float] | None:
    """None where sums of two lengths disagree. Only a `cheap` transform gets the long sums."""
    for short, long in [(_euler(28), _euler(36)), (_smooth(1024), _smooth(2048))][: 1 + cheap]:
        k = np.arange(len(long))
        signs = (-1.0) ** k * np.where(k, 1, 0.5) * math.exp(SHIFT / 2) / time
        line = (SHIFT / 2 + 1j * math.pi * k) / time
        terms = {key: x.real * signs for key, x in transform(line).items()}
        sums = [(x[: len(short)] @ short, x @ long) for x in terms.values()]
        if all(abs(a - b) <= TOLERANCE / 20 * max(abs(b), floor) for a, b in sums):
            return {key: b for key, (_, b) in zip(terms, sums, strict=True)}
    return None


def values_in_time(
    subject: Subject, function: Function, point: Point, seen: dict
) -> Iterator[Finding]:
    """The transform is held against its formula elsewhere, so its inverse is a reference."""
    name, floor = function.name, 1 + 1000 * subject.floor(function, point)

    def transform(s: NDArray) -> Mapping[str, NDArray]:
        key = function.measure, s[0], len(s)  # a value at t and a total share their transform
        if key not in seen:
            seen[key] = by_key(subject.code(f"{function.measure}_laplace", point, s))
        found = seen[key]
        return {k: x / s if function.form == "until" else x for k, x in found.items()}

    kinked = any(clock.law in ("deterministic", "uniform") for clock in subject.model.clocks)
    cheap = kinked and not has_integrals(subject.solution.formula("availability_laplace"))
    for time in TIMES:
        code = by_key(subject.code(name, point, float(time)))
        if inverse := _inverse(transform, float(time), floor, cheap):
            break
    else:
        raise NoValue("the inverse of the transform does not settle")
    place = points.described({"t": time} | point)
    for key, number in code.items():
        yield compared(f"{name}{key} at {place}", number, inverse[key], TOLERANCE, floor)
    if not subject.model.clocks and function.measure in ("reliability", "availability"):
        with suppress(NoFormula):
            exact = subject.exact(subject.solution.formula(name, values=point), point | {"t": time})
            yield compared(f"{name} at {place}", code[""], exact, 1e-8, floor)


def slope_in_time(subject: Subject, function: Function, point: Point) -> Iterator[Finding]:
    """The gradient against differences of the values, which are checked themselves."""
    name, step = function.name.removesuffix("_gradient"), Rational(1, 500)
    for time in map(float, TIMES):
        gradient = subject.code(function.name, point, time)
        direction = direction_of(point, gradient)
        a, b, c, d = (
            subject.code(
                name, point | {x: point[x] + k * step * y for x, y in direction.items()}, time
            )
            for k in (-2, -1, 1, 2)
        )
        size = abs(b) + 0.1 + 100 * subject.floor(function, point)
        narrow, wide = (c - b) / (2 * float(step)), (d - a) / (4 * float(step))
        if abs(narrow - wide) <= 2e-5 * (size + abs(narrow)):
            yield along(function.name, point, gradient, (4 * narrow - wide) / 3, size, 2e-4)
            return
    raise NoValue("differences of the values do not settle")
