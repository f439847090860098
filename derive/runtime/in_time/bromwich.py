"""The low frequencies of a curve, by the trapezoid rule on Bromwich's line Re s = constant.

This is the Fourier-series method of inverting a Laplace transform. A smooth window cuts the
frequencies off. In time that is an average over the 12/width or so on either side of t, so a kink
further away than that does no harm.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from derive.runtime.accuracy import warn_inexact
from derive.runtime.in_time.renewal import RenewalKernel, renewal_solution


class BromwichLine(NamedTuple):
    """The line for times up to `longest`, and a window that closes from 1 to 13 times `width`."""

    longest: float
    width: float

    @property
    def damping(self) -> float:
        """Re s. Aliasing then adds exp(-31) of the curve, and rounding grows by exp(6.2)."""
        return 6.2 / self.longest

    @property
    def spacing(self) -> float:
        return 2 * np.pi / (5 * self.longest)

    @property
    def nodes(self) -> int:
        return int(13 * self.width / self.spacing)

    def window(self, frequency: np.ndarray) -> np.ndarray:
        from scipy.special import erfc

        return erfc(frequency / self.width - 7) / 2


def low_frequencies(
    kernel: RenewalKernel, line: BromwichLine, t: np.ndarray, cumulative: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The windowed curves, the amplitude of their last octave, and their typical size.

    All are by row of the jet, reward and time.
    """
    shape = (1 + len(kernel.steps), kernel.rewards)
    total = np.zeros((2, *shape, len(t)), complex)
    waves = np.exp(np.outer(1j * line.spacing * np.arange(128), t))
    block = 128 * int(np.clip(2**14 // kernel.whole[1].shape[2], 1, 32))
    for first in range(0, line.nodes, block):
        frequency = line.spacing * np.arange(first, min(first + block, line.nodes))
        s = line.damping + 1j * frequency
        rows = kernel.rows(s)
        for row in rows.values() if first == 0 and not kernel.tilt else ():
            # The solver would scale a loss away.
            if abs(sum(x[0, 0] for (_, j), x in row.items() if j < kernel.size) - 1) > 1e-7:
                warn_inexact("a clock's density does not integrate to 1")
        solved, _ = renewal_solution(rows, [kernel.initial], kernel.size)
        transform = np.zeros((*shape, len(s)), complex)
        for (_, column), value in solved[kernel.initial].items():
            transform[:, column - kernel.size] = value / (s - kernel.tilt) if cumulative else value
        if first == 0:
            typical = abs(transform * s)[..., :8].max(-1, keepdims=True)
            transform[..., 0] /= 2
        window = line.window(frequency)
        terms = np.array([transform * window, transform * (window - line.window(2 * frequency))])
        for k in range(0, len(s), 128):
            part = terms[..., k : k + 128]
            total += np.tensordot(part, waves[: part.shape[-1]], 1) * np.exp(s[k] * t)
    total *= line.spacing / np.pi
    return total[0].real, abs(total[1]), typical


def highest_resonance(kernel: RenewalKernel, line: BromwichLine, shortest: float) -> float:
    """The highest frequency at which the process may still ring at the time `shortest`.

    Nearly regular cycles leave gaps in the spectrum, where a sum seems to have converged.
    Ringing that has not decayed by exp(-25) needs a loop whose gain, 25/t to the left of the
    axis, is at least 1. Then an elimination on the gains meets a pivot that is not positive.
    """
    frequency = line.width * 2 ** np.arange(0, 30, 0.25)
    rows = kernel.rows(line.damping + np.append([0, 25 / shortest], 1j * frequency))
    cycle = 0.0
    for start, row in rows.items():
        gains = {}
        for key, (value, *_) in row.items():
            if 0 <= key[1] < kernel.size:
                here, right = abs(value[:2])
                gains[key] = abs(value[None, 2:]) * here / max(right, here * np.exp(-25), 1e-300)
        cycle += row[0, -1][0, 0].real / (line.damping - kernel.tilt) if gains else 0
        rows[start] = {**gains, (0, -1): np.ones((1, len(frequency))) - sum(gains.values())}
    _, pivots = renewal_solution(rows, [], kernel.size)
    ringing = ~(np.array(pivots) > 0).all(0) & (frequency * cycle > 1)
    return 1.2 * frequency[ringing].max(initial=0)
