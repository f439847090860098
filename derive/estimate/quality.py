"""How well a law fits its record: the AIC beside the exponential law's, and a probability plot."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from derive.estimate.maximum import Maximum
from derive.model.records import Record

_POINTS = 60


class Quality(NamedTuple):
    log_likelihood: float
    aic: float
    exponential_aic: float  # with a rate of its own for each record


class Plot(NamedTuple):
    """The probability of an end by each of some observed times."""

    record: Record
    times: np.ndarray
    observed: np.ndarray  # the middle of each step of the Kaplan-Meier estimate
    fitted: np.ndarray
    exponential: np.ndarray


def quality(maximum: Maximum) -> Quality:
    records, height = maximum.likelihood.records, maximum.height
    simple = sum(r.events * (math.log(r.events / r.exposure) - 1) for r in records if r.events)
    return Quality(height, 2 * (len(maximum.exact) - height), 2 * (len(records) - simple))


@np.errstate(all="ignore")
def plots(maximum: Maximum) -> list[Plot]:
    """One for each record that has three uncensored times or more."""
    likelihood, found = maximum.likelihood, []
    for record, law in zip(likelihood.records, likelihood.laws, strict=True):
        if len(record.times) < 3:
            continue
        times, ended = np.unique(record.times, return_counts=True)
        at_risk = sum(len(x) - np.searchsorted(x, times) for x in (record.times, record.censored))
        alive = np.cumprod(np.append(1, 1 - ended / at_risk))
        chosen = np.linspace(0, len(times) - 1, min(len(times), _POINTS)).round().astype(int)
        times, observed = times[chosen], 1 - (alive[chosen] + alive[chosen + 1]) / 2
        fitted = 1 - likelihood.survival(law, times, maximum.values)
        simple = -np.expm1(-times * record.events / record.exposure)
        found.append(Plot(record, times, observed, fitted, simple))
    return found
