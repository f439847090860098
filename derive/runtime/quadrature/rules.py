"""The two fixed rules of quadrature, each on the interval from 0 to 1."""

from __future__ import annotations

from functools import cache

import numpy as np


@cache
def gauss_rule(n: int) -> tuple[np.ndarray, np.ndarray]:
    """The nodes and weights of Gauss and Legendre, which are exact below the degree 2n."""
    nodes, weights = np.polynomial.legendre.leggauss(n)
    return (nodes + 1) / 2, weights / 2


@cache
def chebyshev_rule(n: int = 24) -> tuple[np.ndarray, np.ndarray]:
    """The nodes of Clenshaw and Curtis, which include both ends, and three rows of weights.

    The first row gives the integral. The others give the last two Chebyshev coefficients, whose
    size is about that of the error.
    """
    angles = np.pi * np.arange(n + 1) / n
    series = np.cos(np.outer(np.arange(n + 1), angles)) * 2 / n
    series[:, [0, n]] /= 2
    series[[0, n]] /= 2
    weights = 1 / (1 - np.arange(0, n + 1, 2) ** 2.0) @ series[::2]
    return (1 - np.cos(angles)) / 2, np.array([weights, series[-2], series[-1]])
