"""A heavy tail, replaced far out by an exponential one of the same mass and mean.

A clock that has lasted a million times its median has outlasted all else, so only the mean of its
remaining time still matters to a long-run value. The true tail would need ages at which a float
can no longer add a short step.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from derive.runtime.quadrature.rules import gauss_rule


class ExponentialTail(NamedTuple):
    """The `law` until the age `cut`, which it reaches with the `chance` to last `mean` longer."""

    law: Any
    cut: float
    chance: float
    mean: float
    breaks: tuple[float, ...]
    atom: None = None
    atoms: None = None
    never: bool = False

    def curves(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        survival, density = self.law.curves(np.minimum(x, self.cut))
        late, tail = x > self.cut, self.chance * np.exp((self.cut - x) / self.mean)
        return np.where(late, tail, survival), np.where(late, tail / self.mean, density)

    def age_at(self, level: np.ndarray) -> np.ndarray:
        beyond = level + np.log(self.chance)
        return np.where(beyond > 0, self.cut + self.mean * beyond, self.law.age_at(level))


def with_light_tail(law: Any) -> Any:
    """The law, or an `ExponentialTail` if its tail is heavy but has a finite mean."""
    median, far = np.ravel(law.age_at(np.array([[0.7], [40.0]])))
    cut = 1e6 * median
    if np.any(law.never) or not cut < far:
        return law
    # The tail is integrated in log(age), and what lies beyond is taken as a pure power.
    nodes, weights = gauss_rule(10)
    ages = cut * np.exp([0, *(np.arange(60)[:, None] + nodes).ravel(), 60])
    survival, density = map(np.ravel, law.curves(ages[:, None]))
    areas = ages * survival
    power = ages[-1] * density[-1] / survival[-1] if areas[-1] > 1e-20 * areas[0] else np.inf
    if not (power > 1.001 and survival[0] > 0) or any(age > cut for age in law.breaks):
        return law
    area = (areas[1:-1].reshape(60, -1) @ weights).sum() + areas[-1] / (power - 1)
    return ExponentialTail(law, cut, survival[0], area / survival[0], (*law.breaks, cut))
