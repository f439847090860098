"""The inversion at rising times within a factor of 4, which share one Bromwich line."""

from __future__ import annotations

from itertools import islice

import numpy as np

from derive.runtime.in_time.bromwich import BromwichLine, highest_resonance, low_frequencies
from derive.runtime.in_time.delays import high_frequencies
from derive.runtime.in_time.renewal import RenewalKernel


def inverted_band(
    kernel: RenewalKernel, t: np.ndarray, cumulative: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The curves and their excesses by row of the jet, reward and time; and each value's scale.

    The window widens until each time is accurate, or a wider one no longer helps. A value that
    cannot be told from rounding is returned as 0.
    """
    # A tilt magnifies the rounding of far kinks, so it takes a window that is narrow in time.
    line = BromwichLine(t[-1], max(24 / t[0], 5 * abs(kernel.tilt) * bool(kernel.ticks)))
    low, error, typical = low_frequencies(kernel, line, t, cumulative)
    delayed = any(0 < age < 8 * t[-1] for age in kernel.ticks)
    scale = np.maximum(typical, abs(low).max(-1, keepdims=True)) + 1e-200
    aim = np.full((len(low), 1, 1), 3e-8)
    aim[0] /= 1 if delayed else 100
    # A derivative may be 0, and one by a fixed time even as a sum of spikes that cancel.
    allowed = aim * np.maximum(scale, np.where(kernel.moving, 1, 1e-3)[:, None, None] * scale[0])
    most = 2**27 // max(64, len(kernel.whole[0]))  # frequencies, each costing every panel
    # Many evenly spaced jumps look smooth through a window that ends below their frequency.
    gaps = np.diff(sorted(kernel.ticks))
    comb = 2 * np.pi / np.median(gaps) if len(gaps) > 8 else 0.0
    ringing = line._replace(width=max(highest_resonance(kernel, line, t[0]), comb) / 7)
    if line.width >= ringing.width and (error <= allowed).all():
        return np.where(abs(low) < 1e-12 * scale, 0, low), error / allowed, scale[0]
    if ringing.nodes > most and t[-1] > most / 8 * max([0, *kernel.ticks]):
        return low, np.full(low.shape, np.inf), scale[0]

    curves, excess = low.copy(), np.full(low.shape, np.inf)
    base, points = line, np.arange(len(t))
    # Each delayed term uses up a ticket, which bounds the work of all attempts together.
    tickets = iter(range(most // 4 * (1 + kernel.rewards)))
    while len(points) and line.nodes < most:
        high = None
        if delayed:
            terms = (300 + max(line.nodes, min(ringing.nodes, most)) // 6) * (1 + kernel.rewards)
            high = high_frequencies(
                kernel, line, t[points], cumulative, allowed, islice(tickets, terms)
            )
        if line is not base and (high or line.width >= ringing.width):
            low, error, _ = low_frequencies(kernel, line, t[points], cumulative)
        before = excess[..., points].max((0, 1))
        answers = [(low, error)] if line.width >= ringing.width else []
        for value, doubt in [*answers, (low + high[0], high[1])] if high else answers:
            doubt = doubt / np.maximum(allowed, aim * abs(value))
            better = doubt < excess[..., points]
            curves[..., points] = np.where(better, value, curves[..., points])
            excess[..., points] = np.where(better, doubt, excess[..., points])
        after = excess[..., points].max((0, 1))
        # Once the kinks are counted or the answer will do, go on only while that helps.
        stalled = (after > before / 2) & ((after <= 30) | bool(high))
        points = points[(after > 1) & ~stalled]
        line = line._replace(
            width=4 * line.width if delayed else max(2 * line.width, ringing.width)
        )
    return np.where(abs(curves) < 1e-12 * scale, 0, curves), excess, scale[0]
