"""Draws from a posterior, by importance sampling on scrambled Sobol points.

They come in independent batches, whose disagreement gives the error of anything found from them.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from derive.errors import ModelError
from derive.estimate.likelihood import Likelihood
from derive.estimate.maximum import Maximum, log_stretch, search, values_at, with_estimates

_BATCHES = 16
_FREEDOM = 4  # of the t law that is drawn from; its tails must be heavier than the posterior's


@dataclass(frozen=True)
class Summary:
    """A posterior's mean and standard deviation, with its equal-tailed interval."""

    value: Any
    error: Any
    low: Any
    high: Any
    sampling_error: Any  # the largest standard error that the draws leave in the mean or an end


@dataclass(frozen=True)
class Posterior:
    values: Mapping[str, np.ndarray]  # by parameter, with a row for each batch
    weights: np.ndarray
    conjugate: Mapping[str, tuple[float, float]]  # the shape and rate of those with a gamma law

    def parameter(self, name: str, level: float) -> Summary:
        if name not in self.conjugate:
            return summary(self.values[name], self.weights, level)
        shape, rate = self.conjugate[name]
        low, high = special.gammaincinv(shape, [(1 - level) / 2, (1 + level) / 2]) / rate
        return Summary(shape / rate, shape**0.5 / rate, low, high, 0.0)


@np.errstate(all="ignore")
def posterior(found: Sequence[Maximum], seed: int) -> Posterior | None:
    """None unless each parameter has a prior. A number of phases stays at its estimate."""
    groups = []
    for maximum in found:
        own = maximum.likelihood
        symbols = [x for i, x in enumerate(own.symbols) if i not in maximum.whole]
        if any(x.name not in own.model.priors for x in symbols):
            return None
        model = with_estimates(own.model, [maximum])
        groups += [Likelihood(model, own.records, symbols, model.priors)] if symbols else []
    if not groups:
        return None
    rng, width = np.random.default_rng(seed), sum(len(x.symbols) for x in groups)
    # The posterior of a long record is costly, but so nearly normal that few draws will do.
    power = 11 if max(x.size for x in groups) < 2000 else 7
    cubes = [stats.qmc.Sobol(width, seed=rng).random_base2(power) for _ in range(_BATCHES)]
    rows = iter(np.concatenate(cubes).T + 2.0**-31)  # the middle of each cell, and so never 0
    values: dict[str, np.ndarray] = {}
    conjugate, logs = {}, np.zeros(_BATCHES << power)
    for group in groups:
        names, shares = (
            [x.name for x in group.symbols],
            np.array([next(rows) for _ in group.symbols]),
        )
        if form := group.gamma_form:
            shape, rate = conjugate[names[0]] = form[0] + 1, form[1]
            drawn = np.maximum(special.gammaincinv(shape, shares) / rate, 1e-300)
        else:
            drawn, own_logs = _weighted(group, special.stdtrit(_FREEDOM, shares))
            logs += own_logs
        values |= dict(zip(names, drawn.reshape(len(names), _BATCHES, -1), strict=True))
    weights = np.exp(logs - logs.max())
    return Posterior(values, weights.reshape(_BATCHES, -1), conjugate)


def _weighted(density: Likelihood, draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The draws, moved to where the posterior lies, and the logarithms of their weights."""
    summit = search(density, as_density=True)
    if not summit.reached:
        names = ", ".join(f"`{x}`" for x in density.symbols)
        message = f"the posterior of {names} has no peak. Check that the priors allow the record."
        raise ModelError(density.model.fault(message, density.records[0].line))
    centre, axes = summit.point, summit.axes
    # A first round finds the mean and the covariance, which suit a skewed posterior better.
    for part in (draws[:, : draws.shape[1] // 8], draws):
        points = centre[:, None] + axes @ part
        values = values_at(density.bounds, points)
        logs = np.fmax(density(values) + log_stretch(density.bounds, values), -np.inf)
        logs += (_FREEDOM + 1) / 2 * np.log1p(part**2 / _FREEDOM).sum(axis=0)
        weights = np.exp(logs - logs.max())
        centre = np.average(points, axis=1, weights=weights)
        covariance = np.cov(points, aweights=weights, ddof=0) + axes @ axes.T / 10
        axes = np.linalg.cholesky(covariance)
    return values, logs


@np.errstate(all="ignore")
def summary(draws: np.ndarray, weights: np.ndarray, level: float) -> Summary:
    def figures(x: np.ndarray, w: np.ndarray) -> np.ndarray:
        x, w = x[w > 0], w[w > 0] / w.sum()
        if not x.size or np.isnan(x).any():
            return np.full(4, np.nan)
        order, mean = np.argsort(x), x @ w
        below = np.cumsum(w[order]) - w[order] / 2
        ends = np.interp([(1 - level) / 2, (1 + level) / 2], below, x[order])
        return np.array([mean, np.sqrt((x - mean) ** 2 @ w), *ends])

    batches = np.array(list(map(figures, draws, weights)))[:, [0, 2, 3]]
    error = np.std(batches, axis=0, ddof=1).max() / np.sqrt(len(batches))
    mean, deviation, low, high = figures(draws, weights).tolist()
    return Summary(mean, deviation, low, high, float(error))
