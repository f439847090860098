"""The high frequencies of a curve with kinks and jumps, which deterministic and uniform times make.

The transform is a sum of terms exp(-s d) F_d(s) over the sums d of the laws' breaks, and no F_d
oscillates. So Filon's method takes each to any frequency, and what the window of `bromwich` left
out of it matters only near t = d. At low frequencies the terms would cancel.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator

import numpy as np

from derive.runtime.in_time.bromwich import BromwichLine
from derive.runtime.in_time.renewal import RenewalKernel, jet_product, renewal_solution
from derive.runtime.quadrature.filon import (
    legendre_expansion,
    legendre_moments,
    panel_nodes,
    split_panels,
)


def delayed_terms(
    kernel: RenewalKernel, s: np.ndarray, weight: np.ndarray, last: float, negligible: float
) -> Iterator[tuple[float, int, np.ndarray]]:
    """Each delay d up to `last` in turn, with a reward's number and the jet of weight * F_d(s).

    The number is negative for the terms that only lead to later ones.
    """
    rows = kernel.rows(s, by_delay=True)
    entered = {j for row in rows.values() for delay, j in row if delay and j < kernel.size}
    follows, _ = renewal_solution(rows, sorted({kernel.initial, *entered}), kernel.size)
    queue = [(0, kernel.initial)]
    terms = {queue[0]: np.eye(1 + len(kernel.steps), 1) * weight}
    while queue:
        delay, column = heapq.heappop(queue)
        term = terms.pop((delay, column))
        yield delay / kernel.ticks_per_unit, column - kernel.size, term
        if column < kernel.size and abs(term.view(float)).max() > negligible:
            for (more, j), value in follows[column].items():
                key = (delay + more, j)
                if key in terms:
                    terms[key] += jet_product(term, value)
                elif key[0] / kernel.ticks_per_unit <= last:
                    terms[key] = jet_product(term, value)
                    heapq.heappush(queue, key)


class KinkSum:
    """Adds up the inverse transforms of terms, each at the times near its delay, in batches.

    A time closer to the delay than `gap` is extrapolated from six on its side of it.
    """

    def __init__(self, edges: np.ndarray, damping: float, gap: float, shape: tuple[int, ...]):
        self.edges, self.damping, self.gap = edges, damping, gap
        self.sums = np.zeros((3, *shape))  # value, last term of the extrapolation, rounding
        self.waiting: list[tuple[np.ndarray, int, int, float, float, float]] = []

    def add(self, coefficients: np.ndarray, reward: int, point: int, lag: float) -> None:
        if abs(lag) >= self.gap:
            self.waiting.append((coefficients, reward, point, lag, 1, 0))
        else:
            u, gap = abs(lag) / self.gap, self.gap if lag >= 0 else -self.gap
            for k, sign in enumerate((-1, 5, -10, 10, -5, 1), 1):
                weight = sign * math.prod(u - j for j in range(1, 7) if j != k) / 120
                self.waiting.append((coefficients, reward, point, k * gap, weight, sign))
        if len(self.waiting) >= 64:
            self.flush()

    def flush(self) -> None:
        if not self.waiting:
            return
        coefficients, reward, point, lag, weight, bend = map(
            np.array, zip(*self.waiting, strict=True)
        )
        self.waiting = []
        moments = legendre_moments(self.edges, -1j * lag, open_end=True)
        value = np.einsum("njpk,kpn->jn", coefficients, moments).real
        value *= np.exp(self.damping * lag) / np.pi
        noise = 1e-16 * abs(coefficients[..., 0]) + 0.1 * abs(coefficients[..., -1])
        span = np.minimum(np.diff(self.edges), 1 / abs(lag[:, None]))
        rounding = np.einsum("njp,np->jn", noise, span)
        added = [value * weight, value * bend, rounding * abs(weight)]
        np.add.at(self.sums.T, (point, reward), np.transpose(added))


def high_frequencies(
    kernel: RenewalKernel,
    line: BromwichLine,
    t: np.ndarray,
    cumulative: bool,
    allowed: np.ndarray,
    tickets: Iterator[int],
) -> tuple[np.ndarray, np.ndarray] | None:
    """What the window leaves out at the rising times t, and its error, as in `low_frequencies`.

    None means that it takes a wider window to keep to the `allowed` error at a fair cost.
    Each term uses up one of the `tickets`.
    """
    reach, gap, caution = 20 / line.width, 2.0**-60 * min(t[0], 1 / kernel.pace), 30
    if kernel.moving.any():
        # The derivative of a moving jump is a spike, whose rounding grows as 1/gap.
        gap, caution = 1e-2 / max(7 * line.width, 4 * kernel.pace), 2
    octaves = 2 ** np.arange(np.log2(100 / (gap * line.width)) + 1)
    edges = line.width * np.append(np.arange(1, 13), 13 * octaves)
    worth = max(abs(base.mixing).max() for base, *_ in kernel.periods)
    negligible = max(1e-5 * allowed.min() / worth, 1e-40)
    expand = legendre_expansion().T.astype(complex)
    bearable = 0.03 * allowed

    while len(edges) < 1000:
        frequency = panel_nodes(edges[:-1], edges[1:]).ravel()
        # The terms need not converge under a tilt, so the line goes back, with the same window.
        back = max(kernel.tilt, 0)
        s = line.damping + back + 1j * frequency
        turned = frequency - 1j * back if back else frequency
        weight = line.window(14 * line.width - turned) / (s - kernel.tilt if cumulative else 1 + 0j)
        total = KinkSum(edges, s[0].real, gap, (*allowed.shape[:2], len(t)))
        span = np.minimum(np.diff(edges), 1e3 * line.width)
        rough, finest = np.zeros(len(span), bool), np.diff(edges) < 3 * line.width
        neighbours = np.zeros((kernel.rewards, len(t)))
        terms = delayed_terms(kernel, s, weight, t[-1] + reach, negligible)
        for number, (delay, reward, term) in enumerate(terms):
            if next(tickets, None) is None:
                return None
            if reward < 0:
                continue
            coefficients = term.reshape(len(term), -1, 16) @ expand
            # A term that is no polynomial on some panel has features far from its delay.
            size, tail = abs(coefficients[..., 0]), abs(coefficients[..., -1])
            size[:, :6] = size[:, 6:7]  # where the window is still opening
            rough |= ~((tail - 1e-10 * size) * span <= bearable[:, reward]).all(0)
            first, last = np.searchsorted(t, (delay - reach, delay + reach))
            neighbours[reward, first:last] += 1
            fair = 12 + (line.nodes / 4 + number / 12) / len(t)  # what the rest costs for each time
            crowded = first < last and neighbours[reward, first] > fair
            if crowded or (rough & finest).any():
                return None
            for point in () if rough.any() else range(first, last):
                lag = t[point] - delay
                total.add(coefficients, reward, point, lag if abs(lag) > 1e-14 * delay else 0)
        if not rough.any():
            total.flush()
            value, bend, rounding = total.sums
            return value, caution * abs(bend) + rounding
        edges = split_panels(edges, rough, 3)
        # A slope by a period multiplies rounding by the cycles, and no cut would mend that.
        bearable[1:] = np.minimum(10 * bearable[1:], 3 * allowed[1:])
    return None
