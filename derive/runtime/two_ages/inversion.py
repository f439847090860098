"""Values in time from their Laplace transforms, by the trapezoid rule on Bromwich's line.

A smooth window cuts the frequencies off, which averages the curve over a short time around t. The
amplitude of the highest frequencies that it lets through estimates the error.
"""

from __future__ import annotations

import numpy as np

from derive.runtime.two_ages.collocation import Collocation
from derive.runtime.two_ages.diagram import Arrow, EntryGraph
from derive.runtime.two_ages.query import CurveQuery

INVERSION_WORK = 2e8  # frequencies, times the terms of the sums at a low one


def ringing_frequency(graph: EntryGraph, t: float) -> float:
    """The highest frequency of a cycle that may be so regular as to go on ringing until t.

    Such a cycle leaves a gap in the spectrum, below which the sum would seem to have converged.
    """

    def spread(edge: Arrow) -> float:
        return 1 / edge.weight if edge.clock is None else graph.clocks[edge.clock].spread

    highest = 0.0
    for clock, scales in graph.clocks.items():
        period = scales.typical
        steady = [
            edge
            for edge in graph.edges
            if spread(edge) ** 2 * t < 2 * period**3 or clock in edge.kept and spread(edge) < period
        ]
        for firing in (edge for edge in steady if edge.clock == clock):
            reached = [firing.target]
            for state in reached:
                reached += {edge.target for edge in steady if edge.source == state} - {*reached}
            if firing.source in reached and period < t:
                highest = max(highest, 2 * np.pi / period)
    return highest


def inverted_curves(query: CurveQuery) -> tuple[np.ndarray, np.ndarray]:
    """The curves and their relative errors. The window widens, and the meshes are refined."""
    from scipy.special import erfc

    t, aim = query.times, query.aim
    methods = [Collocation(graph, 1.6 * t[-1]) for graph in query.variants]
    spacing, width, damping = 2 * np.pi / (3 * t[-1]), 12 / t[0], 6.5 / t[-1]
    # A few frequencies are enough to fit the meshes, and far cheaper than all.
    for method in methods:
        fit_meshes(method, damping + 1j * width * np.arange(3), aim / 10)
    cost = methods[0].work + methods[0].points(methods[0].meshes) ** 3 / 10
    widest = max(width, min(INVERSION_WORK / cost, 3000) * spacing / 9)
    needed = ringing_frequency(query.base, t[-1]) / 4
    width = max(width, needed) if needed <= widest else width
    attempts = 0
    while True:
        s = damping + 1j * spacing * np.arange(9 * width / spacing)
        window, narrower = (erfc(s.imag / w - 4.5) / 2 for w in (width, 0.7 * width))
        waves = np.exp(np.outer(s, t)) * spacing / np.pi / (s[:, None] if query.cumulative else 1)
        waves[0] /= 2
        fine, rough = (
            np.tensordot(
                query.mix, [totals_along(method, s, low) for method in methods], 1
            ).swapaxes(1, 2)
            for low in (False, True)
        )
        curves, rival = ((fine[row] * window) @ waves for row in (0, -1))
        size = query.size(curves.real)
        blur = (abs(fine[0] * (window - narrower) @ waves) + abs((curves - rival).real)) / size
        coarseness = abs(((fine[0] - rough[0]) * window @ waves).real) / size
        errors = blur + coarseness + (np.inf if needed > widest else 0)
        if blur.max() > aim and needed <= widest >= 2 * width:
            width *= 2 if blur.max() < 1e-4 or widest < 4 * width else 4
        elif coarseness.max() <= max(aim, blur.max()) or attempts > 1:
            break
        elif needed > widest or len(s) * methods[0].work > 2 * INVERSION_WORK:
            break  # a finer mesh would not help, or would take minutes
        else:
            attempts += 1
            sample = s[: len(s) // 2 : len(s) // 8]
            importance = (coarseness / size).max(1)
            if not all(x.refine(x.solved(sample), importance) for x in methods):
                break
    if methods[0].overflows(methods[0].solved(s[:1].real)):
        errors = errors + np.inf
    return curves.real, errors


def fit_meshes(method: Collocation, s: np.ndarray, aim: float) -> None:
    """Refine the meshes until the transforms at s are accurate, beside the first of them."""
    while True:
        solver = method.solved(s)
        importance = 1 / (abs(solver.totals[0]) + 1e-300)
        error = abs(solver.totals - method.solved(s, rough=True).totals) * importance
        if error.max() <= aim or method.rounds > 3 or not method.refine(solver, importance):
            return


def totals_along(method: Collocation, s: np.ndarray, rough: bool) -> np.ndarray:
    """The transforms by s and reward, in batches that fit in memory. Low ones need few panels."""
    step = int(np.clip(2**22 // method.points(method.meshes) ** 2, 1, 64))
    batches = (s[first : first + step] for first in range(0, len(s), step))
    return np.concatenate([method.solved(batch, rough).totals for batch in batches])
