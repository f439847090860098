"""Generated functions of time, against closed forms and against their own transforms.

A transform is inverted by the Fourier series method of Abate and Whitt, in code that the generated
modules do not share.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray
from sympy import Rational

from derive.errors import NoFormula
from derive.model.functions import Function
from derive.model.kinds import AVAILABILITY, RELIABILITY
from derive.verify.audit import points
from derive.verify.audit.findings import (
    Finding,
    NoValue,
    Subject,
    along,
    by_key,
    compared,
    direction_of,
)
from derive.verify.audit.points import Point
from derive.verify.audit.reference import has_integrals

TOLERANCE = 2e-6  # absolute for a probability, and relative for a larger value
TIMES = Rational(173, 100), Rational(117, 100), Rational(59, 100)  # the first that is not at a kink
AVERAGED = 13  # the order of Euler's summation
SHIFT = 20.0  # the Fourier series of the inverse is wrong by about exp(-SHIFT)
# It also magnifies the transform's error by exp(SHIFT/2), and one with no formula has fewer digits.
NUMERIC_SHIFT = 15.0


def _euler(terms: int) -> NDArray:
    """Abate and Whitt's weights, which average the last partial sums."""
    binomial = np.array([math.comb(AVERAGED, k) for k in range(AVERAGED + 1)]) / 2**AVERAGED
    return np.concatenate([np.ones(terms - AVERAGED - 1), binomial[::-1].cumsum()[::-1]])


def _smooth(terms: int) -> NDArray:
    """Weights that fade so gently that a kink or jump spoils the sum only near itself."""
    return np.exp(-36 * (np.arange(terms) / terms) ** 8)


def _inverse(
    transform: Callable[[NDArray], Mapping[str, NDArray]],
    time: float,
    floor: float,
    cheap: bool,
    shift: float,
    tolerance: float,
) -> dict[str, float] | None:
    """The inverse at a time, or None if it does not settle. `cheap` allows far longer sums."""
    for short, long in [(_euler(28), _euler(36)), (_smooth(1024), _smooth(2048))][: 1 + cheap]:
        k = np.arange(len(long))
        signs = (-1.0) ** k * np.where(k, 1, 0.5) * math.exp(shift / 2) / time
        line = (shift / 2 + 1j * math.pi * k) / time
        terms = {key: x.real * signs for key, x in transform(line).items()}
        sums = [(x[: len(short)] @ short, x @ long) for x in terms.values()]
        if all(abs(a - b) <= tolerance / 20 * max(abs(b), floor) for a, b in sums):
            return {key: b for key, (_, b) in zip(terms, sums, strict=True)}
    return None


class Transforms:
    """The generated transforms at a point. Each is computed once, and none after one has failed."""

    def __init__(self, subject: Subject, point: Point) -> None:
        self.subject, self.point = subject, point
        self._found: dict[tuple, Mapping[str, NDArray]] = {}
        self._failure = ""

    def of(self, function: Function, s: NDArray) -> Mapping[str, NDArray]:
        name = f"{function.measure}_laplace"
        if (key := (name, s[0], len(s))) not in self._found:
            if self._failure:
                raise NoValue(self._failure)
            try:
                self.subject.code(name, self.point, s[-1])  # a quadrature that fails does so slowly
                self._found[key] = by_key(self.subject.code(name, self.point, s))
            except NoValue as error:
                self._failure = f"the transform has no value to invert: {error}"
                raise NoValue(self._failure) from None
        return {k: x / s if function.form == "until" else x for k, x in self._found[key].items()}


def values_in_time(transforms: Transforms, function: Function) -> Iterator[Finding]:
    """Compare a function of time with the inverse of its transform, which `code` checks."""
    subject, point = transforms.subject, transforms.point
    name, floor = function.name, 1 + 1000 * subject.floor(function, point)
    kinked = any(clock.law.breaks for clock in subject.model.clocks)
    transform = "availability_laplace"
    cheap = kinked and not (
        subject.numeric(transform) or has_integrals(subject.solution.single(transform))
    )
    tolerance = subject.tolerance(name, TOLERANCE)
    numeric = subject.numeric(f"{function.measure}_laplace")
    times, shift = (TIMES[::2], NUMERIC_SHIFT) if numeric else (TIMES, SHIFT)
    for time in times:
        code = by_key(subject.code(name, point, float(time)))
        of = partial(transforms.of, function)
        if inverse := _inverse(of, float(time), floor, cheap, shift, tolerance):
            break
    else:
        raise NoValue("the inverse of the transform does not settle")
    place = points.described({"t": time} | point)
    for key, number in code.items():
        yield compared(f"{name}{key} at {place}", number, inverse[key], tolerance, floor)
    if not subject.model.clocks and function.kind in (AVAILABILITY, RELIABILITY):
        with suppress(NoFormula):
            exact = subject.exact(subject.solution.single(name, values=point), point | {"t": time})
            yield compared(f"{name} at {place}", code[""], exact, 1e-8, floor)


def slope_by_values(subject: Subject, function: Function, point: Point) -> Iterator[Finding]:
    """The gradient against differences of the values, which are checked themselves."""
    name, step = replace(function, gradient=False).name, Rational(1, 500)
    for time in map(float, TIMES) if function.transient else [None]:
        gradient = subject.code(function.name, point, time)
        direction = direction_of(point, gradient)
        a, b, c, d = (
            subject.code(
                name, point | {x: point[x] + k * step * y for x, y in direction.items()}, time
            )
            for k in (-2, -1, 1, 2)
        )
        if not np.isfinite([a, b, c, d]).all():
            raise NoValue("the result is not finite")
        size = abs(b) + 0.1 * function.transient + 100 * subject.floor(function, point)
        narrow, wide = (c - b) / (2 * float(step)), (d - a) / (4 * float(step))
        if abs(narrow - wide) <= (2e-5 if function.transient else 1e-3) * (size + abs(narrow)):
            yield along(function.name, point, gradient, (4 * narrow - wide) / 3, size, 2e-4)
            return
    raise NoValue("differences of the values do not settle")
