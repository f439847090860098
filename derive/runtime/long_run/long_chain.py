"""Uniformization for a clock that ages through hundreds of states.

The result is a polynomial in the jump matrix P. Its weights are the chances of each number of
ticks of a Poisson process before the clock fires. The terms are summed a block at a time, as
Paterson and Stockmeyer do: the first powers of P are sparse, and serve for every block. The sum
ends when the clock has fired or the chain has come to rest, so a heavy tail does no harm.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from derive.runtime.accuracy import log_one_plus, weighed, with_step
from derive.runtime.laws.clock_law import ClockLaw, fired_and_spent
from derive.runtime.process import Number

LEAST_CHANCE = 1e-290  # numbers that are nearly too small for a float make products very slow


def along_chain(
    law: ClockLaw, rates: np.ndarray, s: Number, starts: Sequence[int]
) -> np.ndarray | None:
    """`under_clock` at one point. None if the ticks are so many that squaring is quicker."""
    from scipy import sparse
    from scipy.sparse.csgraph import shortest_path

    leaving, size = rates[:-1].sum(-1), len(rates) - 1
    pace = leaving.real.max() + 1e-100
    jump = sparse.csr_matrix((rates[:-1, :-1] + np.diag(pace - leaving)) / pace)
    reachable = np.isfinite(shortest_path(abs(jump), unweighted=True, indices=starts))
    power, powers = sparse.identity(size, format="csr"), list[Number]()
    while len(powers) < 128 and len(powers) * power.nnz < 10**7 + size**2:
        powers.append(power.tocoo())
        power = power @ jump
    cells = np.concatenate([each.row * size + each.col for each in powers])
    ends = np.cumsum([0, *(each.nnz for each in powers)])
    table = sparse.csc_matrix(
        (np.concatenate([each.data for each in powers]), cells, ends), (size**2, len(powers))
    )
    leap, state = power.toarray(), np.eye(size)[list(starts)]
    total: Number = 0.0
    for first in range(0, size**2, len(powers)):
        weights = tick_weights(law, pace, s, first, len(powers))
        blocks = (table @ each for each in weights[:, :-1] * [[1], [pace]])
        fired, spent = (banded_product(state, each.reshape(size, size)) for each in blocks)
        total = total + np.array([fired, spent / pace])
        state = banded_product(state, leap)
        # The later ticks are taken to move nothing. What they do move must be small everywhere.
        moving = abs(state[:, leaving != 0]).sum(1)
        least = abs(total).min(-1, initial=np.inf, where=reachable)
        doubt = weighed(abs(weights[:, -1:]), moving)
        if not (doubt > 1e-13 * least + 1e5 * LEAST_CHANCE).any():
            return total + weighed(weights[:, -1, None, None], state)
    return None


def tick_weights(law: ClockLaw, pace: float, s: Number, first: int, length: int) -> np.ndarray:
    """`fired_and_spent` for so many numbers of ticks from `first`, and for all greater ones."""
    from scipy.special import gammainc, gammaln

    ticks = np.arange(first, first + length)[:, None, None]
    scale = np.maximum(ticks, 1)
    at_scale = ticks * np.log(scale) - scale - gammaln(ticks + 1)

    def chances(x: Number) -> np.ndarray:
        # Measured from the peak, the large terms of the logarithm do not cancel.
        mean = pace * x + 1e-300
        gap = (mean - scale) / scale
        log_ratio = np.where(gap.real < -0.5, np.log(mean / scale), log_one_plus(gap))
        each = np.exp(at_scale + np.where(ticks, ticks * log_ratio, 0) - scale * gap)
        more = with_step(gammainc(first + length, mean.real), mean, each[-1].real)
        return np.concatenate([each, more[None]])

    # The rate tells the quadrature at which age these chances peak.
    peak = np.array([pace / (first + length / 2)])
    return fired_and_spent(law, chances, s + np.zeros(1), peak)[..., 0]


def banded_product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """a @ b, with no work on the zeros outside a band or a triangle."""
    # Both are scaled up, so that the product of two tiny entries does not underflow.
    a, b = (np.where(abs(x) < LEAST_CHANCE, 0.0, x * 2.0**480) for x in (a, b))
    product = np.zeros((len(a), b.shape[1]), np.result_type(a, b))

    def span(used: Number) -> slice:
        return slice(used.argmax(), len(used) - used[::-1].argmax()) if used.any() else slice(0)

    for first in range(0, b.shape[1], 64):
        columns = slice(first, first + 64)
        inner = span(b[:, columns].any(1))
        rows = span(a[:, inner].any(1))
        product[rows, columns] = a[rows, inner] @ b[inner, columns]
    return np.where(abs(product) < LEAST_CHANCE * 2.0**960, 0.0, product) * 2.0**-960
