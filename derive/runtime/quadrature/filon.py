"""Laplace and Fourier integrals at any frequency, by Filon's method.

The smooth factor is a polynomial on each panel, and the exponential is integrated exactly.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from derive.runtime.accuracy import warn_inexact
from derive.runtime.quadrature.rules import gauss_rule


@cache
def legendre_expansion() -> np.ndarray:
    """The matrix that takes the values at a panel's nodes to coefficients of Legendre's P_k."""
    return np.linalg.inv(np.polynomial.legendre.legvander(2 * gauss_rule(16)[0] - 1, 15))


@cache
def legendre_powers() -> np.ndarray:
    """The integral of P_k(y) y^j over (-1, 1), by k and j."""
    powers = np.zeros((16, 28))
    for j in range(28):
        coefficients = np.polynomial.legendre.poly2leg([0] * j + [1])[:16]
        powers[: j + 1, j] = coefficients / (np.arange(len(coefficients)) + 0.5)
    return powers


def panel_nodes(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return left[:, None] + np.outer(right - left, gauss_rule(16)[0])


def exponential_terms(z: np.ndarray, first: np.ndarray, length: int) -> np.ndarray:
    """first * z^j / j!, by j."""
    terms = np.empty((length, len(z)), complex)
    terms[0] = first
    for j in range(1, length):
        np.multiply(terms[j - 1], z * (1 / j), out=terms[j])
    return terms


def legendre_moments(edges: np.ndarray, s: np.ndarray, open_end: bool = False) -> np.ndarray:
    """The integral of P_k exp(-s x) over each panel, by k, panel and s.

    With `open_end`, the last panel reaches to infinity; it must hold many oscillations.
    """
    # Neighbours share the value at their edge, so the rounding of a huge phase cancels.
    ends = np.exp(-np.outer(edges, s))
    if open_end:
        ends[-1] = 0
    half = np.diff(edges)[:, None] / 2
    z, left, right = half * s, ends[:-1] * half, ends[1:] * half
    slow = abs(z) < 3
    inverse = 1 / np.where(slow, 3, z)
    moments = np.empty((16, *z.shape), complex)
    moments[0] = (left - right) * inverse
    moments[1] = (moments[0] - left - right) * inverse
    for k in range(1, 15):
        moments[k + 1] = moments[k - 1] + (2 * k + 1) * inverse * moments[k]
    terms = exponential_terms(-z[slow], left[slow] * np.exp(-z[slow]), 28)
    moments[:, slow] = (legendre_powers() @ terms.view(float)).view(complex)
    return moments


def refined_panels(
    sample: Callable[[np.ndarray], np.ndarray], edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Cut panels until each column of `sample(x)` is a polynomial on all but the first.

    The result is the edges, and the samples by panel, node and column.
    """
    values = sample(panel_nodes(edges[:-1], edges[1:]).ravel()).reshape(len(edges) - 1, 16, -1)
    while True:
        width = np.diff(edges)[:, None]
        mass = abs(values).mean(1) * width
        middle, tail = (
            abs(legendre_expansion()[k : k + 2] @ values).sum(1) * width for k in (8, 14)
        )
        # Coefficients that are small and do not fall are rounding, which no cut would mend.
        tail[(middle < 30 * tail) & (tail < 1e-8 * mass + 1e-11 * np.minimum(mass.sum(0), 1))] = 0
        error = (tail / (mass.cumsum(0) + 1e-6 * mass.sum(0) + 1e-200)).max(1)
        error[0] = 0
        rough = (error > 1e-12) & (width[:, 0] > 1e-13 * edges[1:])
        if not rough.any() or len(edges) > 3000:
            break
        edges = split_panels(edges, rough, 3)
        pieces = np.where(rough, 3, 1)
        values, new = values.repeat(pieces, 0), rough.repeat(pieces)
        ages = panel_nodes(edges[:-1][new], edges[1:][new])
        values[new] = sample(ages.ravel()).reshape(*ages.shape, -1)
    if not error.max() < 1e-8:
        warn_inexact("the density of a clock is too rough to integrate")
    return edges, values


def split_panels(edges: np.ndarray, rough: np.ndarray, pieces: int) -> np.ndarray:
    cuts = np.linspace(edges[:-1][rough], edges[1:][rough], pieces + 1)[1:-1]
    return np.sort(np.append(edges, cuts))


def panel_transform(edges: np.ndarray, values: np.ndarray, s: np.ndarray) -> np.ndarray:
    """The Laplace transform, by column and s, of samples as `refined_panels` gives them.

    A real s may be negative, and gets only a rough value.
    """
    weights, blocks = np.outer(np.diff(edges), gauss_rule(16)[1])[..., None], []
    if not np.iscomplexobj(s):
        decay = np.exp(np.minimum(-panel_nodes(edges[:-1], edges[1:])[..., None] * s, 600))
        return np.tensordot(values * weights, decay, ([0, 1], [0, 1]))
    mass = abs(values).max(1) * np.diff(edges)[:, None]
    used = 1 + np.flatnonzero((mass > 1e-20 * mass.cumsum(0)).any(1)).max(initial=0)
    for part in np.split(s, range(256, len(s), 256)):
        top = abs(part).max()
        # One Taylor series does for all the early panels, and the late ones are damped away.
        end = min(used, np.searchsorted(edges, 100 / part.real.min()))
        early = min(end, np.searchsorted(edges[1:], 1 / top))
        ages = panel_nodes(edges[:early], edges[1 : early + 1])
        powers = np.vander(top * ages.ravel(), 19, increasing=True) * weights[:early].reshape(-1, 1)
        taylor = values[:early].reshape(-1, values.shape[2]).T @ powers
        total = taylor @ exponential_terms(-part / top, np.ones(1), 19).view(float)
        moments = legendre_moments(edges[early : end + 1], part).view(float)
        total += np.tensordot(legendre_expansion() @ values[early:end], moments, ([1, 0], [0, 1]))
        blocks.append(total.view(complex))
    return np.hstack(blocks)
