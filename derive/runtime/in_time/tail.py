"""Two ways to keep the digits of a reliability that has fallen far below 1.

An inversion has an error relative to the curve's size, which would swamp the tail. If nothing
regenerates before failure, no inversion is needed. Otherwise exp(a t) R(t) is inverted, for an a
that makes it level near t: this is exponential tilting.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from derive.runtime.in_time.periods import renewal_periods
from derive.runtime.in_time.renewal import RenewalKernel, renewal_solution
from derive.runtime.process import Process, Reward


def single_period(
    variants: Sequence[tuple[Process, Sequence[Reward]]], steps: Sequence[float], t: np.ndarray
) -> np.ndarray | None:
    """The jet of a reliability with no inversion; None if a regeneration can precede failure."""
    jet = []
    for (process, rewards), step in zip(variants, [0, *steps], strict=True):
        period, *later = renewal_periods(process, rewards)
        if period.start in period.columns or not all(each.final for each in later):
            return None
        if period.final or not len(t):
            return np.zeros((len(variants), len(t)))
        period.curves(t[-1] * np.linspace(0.01, 1, 200) ** 3, 0.0)  # refuses a negative hazard
        ages = t
        for number, (age, _) in enumerate(period.breaks):
            period.atom(number)  # refuses a tie
            ages = np.where(abs(t - age.real) <= 1e-14 * t, age.real, ages)
        value = period.mixed(period.curves(ages, 0.0))[:, period.columns.index(process.size)]
        jet.append(value.imag / step if step else value.real)
    return np.array(jet)


def best_tilt(kernel: RenewalKernel, t: float) -> float:
    """The rate at which a reliability falls near t: the saddle point of exp(s t) R*(s).

    Left of the first pole, some pivot is negative. Where R* is large, the pivots cancel.
    """
    s = -np.arange(0.5, 250) / t
    solved, pivots = renewal_solution(kernel.rows(s), [kernel.initial], kernel.size)
    transform = np.real(solved[kernel.initial].get((0, kernel.size), [0 * s])[0])
    sound = (np.real(pivots) > 0).all(0) & (transform > 0) & (transform < 100 * t)
    bound = np.where(np.logical_and.accumulate(sound), s * t + np.log(transform), np.inf)
    return -s[bound.argmin()]
