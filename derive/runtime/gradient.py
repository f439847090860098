"""Derivatives by the complex step, which subtracts nothing and so loses no digits.

For an analytic f and a tiny h, f(x + ih) is f(x) + ih f'(x) to the precision of a float. So the
same code that gives a value gives its derivative, as the imaginary part over h.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from derive.runtime.process import Number


def complex_step(
    function: Callable[..., Number], arguments: Sequence[Number], wanted: Iterable[int]
) -> list[Number]:
    """The derivatives of `function(*arguments)` by the arguments at the positions `wanted`.

    At an argument of 0 the derivative is that from above. It is infinite where the value jumps
    there, leaves infinity or rises like a square root. It is 0 where the value stays infinite.
    """

    def stepped(position: int, step: Number) -> tuple[Number, Number]:
        moved = list(arguments)
        moved[position] = moved[position] + 1j * step
        value = function(*moved)
        with np.errstate(all="ignore"):
            slope = np.where(np.isnan(value), np.nan, np.imag(value) / step)
            return np.real(value), np.where(np.isinf(value), 0.0, slope)

    slopes, here = [], None
    for position in wanted:
        size = np.abs(arguments[position])
        if np.isinf(size).any():  # a time that never comes has no effect
            slopes.append(np.zeros(size.shape)[()])
            continue
        at_zero = size == 0
        step = np.where(at_zero, 1e-60, np.maximum(1e-40 * size, 1e-300))[()]
        above, slope = stepped(position, step)
        if at_zero.any():
            here = np.real(function(*arguments)) if here is None else here
            closer = stepped(position, np.where(at_zero, 1e-80, step)[()])[1]
            with np.errstate(all="ignore"):
                # A slope that depends on so small a step tends to 0 or to infinity.
                limit = np.where(abs(closer) < 0.99 * abs(slope), 0.0, slope)
                grows = abs(closer) > 1.01 * abs(slope) + 1e-6 * abs(here)  # noise aside
                limit = np.where(grows, np.sign(closer) * np.inf, limit)
                jump = above - here
                jumps = np.isinf(jump) | (abs(jump) > 1e-7 * (abs(here) + abs(above)) + 1e-25)
                slope = np.where(at_zero, np.where(jumps, np.sign(jump) * np.inf, limit), slope)
        slopes.append(slope[()])
    return slopes
