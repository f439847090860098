"""The user's own expressions, in decimal arithmetic wherever floats would lose their digits.

An argument counts as the decimal that it prints as, so 1 - 0.7 - 0.3 is 0. A float with more than
15 digits, such as 1/3, is a rounded number: what is left of a difference within that rounding is 0.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, Inexact, localcontext
from functools import lru_cache

import numpy as np

from derive.runtime.accuracy import warn_inexact
from derive.runtime.process import Number


def careful(
    value: Number,
    size: Number,
    exact: Callable[..., Decimal],
    arguments: Sequence[Number],
    results: int = 0,
) -> Number:
    """`value`, whose rounding error is that of `size`; or `exact(*arguments)` if that is too much.

    The last few arguments may be `results` of the model, whose own digits cannot be made up for.
    """
    if not isinstance(value, np.ndarray):
        if 5e4 * abs(value.real) >= abs(size.real):
            return value
        mended, lost = at_one_point(exact, results, value, *map(complex, (size, *arguments)))
        mended = type(value)(mended)
    else:
        sound = 5e4 * abs(value.real) >= abs(size.real)
        if sound.all():
            return value
        doubtful = np.nonzero(~sound)
        columns = [np.broadcast_to(x, value.shape)[doubtful] for x in (value, size, *arguments)]
        points = zip(*(column.tolist() for column in columns), strict=True)
        found, losses = zip(*(at_one_point(exact, results, *x) for x in points), strict=True)
        mended, lost = value.copy(), any(losses)
        mended[doubtful] = found
    if lost:
        warn_inexact("a measure subtracts results that are nearly equal")
    return mended


@lru_cache(maxsize=256)
def at_one_point(
    exact: Callable[..., Decimal], results: int, value: Number, size: Number, *arguments: Number
) -> tuple[Number, bool]:
    """The exact value, and whether it rests on digits that the `results` do not have."""
    reals = [float(x.real) for x in arguments]
    found = change(exact, reals)
    if math.isnan(found):
        return value, False
    rounded = any(float(f"{x:.15g}") != x for x in reals)
    lost = bool(results and not found)
    if found and abs(found) < (1e-7 if results else 1e-14 * rounded) * abs(size.real):
        # How far the value moves with the last digit of each argument.
        steps = np.diag(np.multiply(reals, 2.3e-16)).tolist()
        doubts = [abs(change(exact, reals, step)) for step in steps]
        lost = results > 0 and sum(doubts[-results:]) > 1e-8 * abs(found)
        found = found if abs(found) > sum(doubts) else 0.0
    step = [float(x.imag) for x in arguments]
    return complex(found, change(exact, reals, step)) if any(step) else found, lost


def change(
    exact: Callable[..., Decimal], point: Sequence[float], step: Sequence[float] = ()
) -> float:
    """The value at the point or, with a step, how much it changes over that. NaN if it has none."""
    start, moves = ([Decimal(repr(x)) for x in each] for each in (point, step))
    digits = 30 + min(700, sum(abs(x.adjusted()) for x in (*start, *moves) if x.is_finite()))
    before = math.nan
    for more in (0, 20, 100, 400):
        with localcontext(Context(digits + more, None, MIN_EMIN, MAX_EMAX, traps=[])) as context:
            moved = (x + move for x, move in zip(start, moves, strict=False))
            found = float(exact(*moved) - exact(*start) if moves else exact(*start))
        if not context.flags[Inexact] or found == before != 0:
            return found
        last, before = before, found
    # What rounding leaves of a true 0 shrinks with every digit that is added.
    return 0.0 if abs(found) <= 1e-50 * abs(last) else found
