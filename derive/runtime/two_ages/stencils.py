"""Derivatives by differences. A complex step cannot pass through meshes that follow the kinks."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from derive.runtime.accuracy import warn_inexact
from derive.runtime.evaluate import holds


def stencil(
    domain: Any, arguments: Sequence[Any], position: int, step: float
) -> tuple[list[list[Any]], np.ndarray]:
    """Four sets of arguments, and two rows of weights that give the derivative from their values.

    The second row is of a lower order, and serves to estimate the error. At the edge of the
    domain, all the arguments lie inside it.
    """

    def moved(steps: float) -> list[Any]:
        return [x + steps * step if k == position else x for k, x in enumerate(arguments)]

    def allowed(steps: float) -> bool:
        pairs = zip(domain.rules, domain.limits(*moved(steps)), strict=True)
        return all(x == "==" or holds(x.replace("rate", ">="), limit) for (x, _), limit in pairs)

    if allowed(-2) and allowed(2):
        weights = np.array([[1, -8, 8, -1], [0, -6, 6, 0]]) / 12
        return [moved(steps) for steps in (-2, -1, 1, 2)], weights / step
    side = 1 if allowed(3) else -1
    weights = np.array([[-11, 18, -9, 2], [-9, 12, -3, 0]]) / 6
    return [moved(side * steps) for steps in range(4)], side * weights / step


def differences_of(
    function: Callable[..., float], domain: Any, arguments: Sequence[Any], wanted: Sequence[int]
) -> list[float]:
    """The derivatives of `function(*arguments)` by the arguments at the positions `wanted`."""
    slopes = []
    for position in wanted:
        # An argument of 0 gives no scale, so ever shorter steps are tried.
        size, attempts = abs(arguments[position]), []
        for step in [1e-3 * size, 3e-5 * size] if size else 10.0 ** -np.arange(3, 14, 2):
            points, weights = stencil(domain, arguments, position, step)
            values = np.array([function(*point) for point in points], float)
            if np.isinf(values).any():
                # As for a complex step: 0 if the value stays infinite, and else a jump.
                jump = weights[0] @ np.where(np.isinf(values), np.sign(values), 0)
                attempts.append((0.0, 0.0 if np.isinf(values).all() else jump * np.inf))
                break
            slope, rival = weights @ (values - values[0])
            # A share near 1 changes in proportion to what it lacks.
            level = min(abs(values[0]), abs(1 - values[0]) + 1e-7)
            attempts.append(
                (abs(slope - rival) / (abs(slope) + 1e-5 * level / step + 1e-300), slope)
            )
            if attempts[-1][0] <= 1e-4:
                break
        doubt, slope = min(attempts)
        if not doubt <= 1e-3:
            warn_inexact("a derivative does not settle: the value may have a kink here")
        slopes.append(slope)
    return slopes
