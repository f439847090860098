"""Values in time and their derivatives, for generated code.

Inversion suits smooth curves however stiff the model, and the lattice suits kinks while it stays
small. The likelier of the two goes first, and the other gets the times that it could not settle.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from derive.runtime.accuracy import warn_inexact
from derive.runtime.in_time.clocks import fixed_arguments, initial_rates
from derive.runtime.in_time.mission import arguments_at, mission_times, never_rising
from derive.runtime.process import Number
from derive.runtime.two_ages.collocation import Collocation, refuse_ties
from derive.runtime.two_ages.diagram import EntryGraph, stopped_at_failure
from derive.runtime.two_ages.inversion import inverted_curves
from derive.runtime.two_ages.lattice import stepped_curves
from derive.runtime.two_ages.query import CurveQuery
from derive.runtime.two_ages.stencils import stencil


def ages_in_time(
    build: Callable[..., Any],
    t: Number,
    arguments: Sequence[Any],
    until_failure: bool = False,
    cumulative: bool = False,
) -> list[Number]:
    """Each reward's rate at t, or its total over (0, t]."""
    times = mission_times(t, arguments)
    values = np.empty((len(build(*arguments_at(arguments, 0))[1]), times.size))
    for points, fixed in fixed_arguments(arguments, times.size):
        graph, at = graph_of(build, fixed, until_failure), times.ravel()[points]
        curves = banded_curves(graph, [graph], np.ones((1, 1)), at, cumulative)
        for value, curve, reward in zip(values, curves, graph.rewards, strict=True):
            # An error, however small, must not take a probability below 0 or above 1.
            rates, most = [0, *reward.states.values()], at if cumulative else 1
            bounded = curve.clip(min(rates) * most, max(rates) * most)
            value[points] = curve if reward.edges else bounded
            if until_failure and not cumulative:
                value[points] = never_rising(at, value[points])
    return list(values.reshape(len(values), *times.shape))


def ages_time_gradient(
    build: Callable[..., Any],
    t: Number,
    arguments: Sequence[Any],
    wanted: Sequence[int],
    domain: Any,
    until_failure: bool = False,
    cumulative: bool = False,
) -> list[Number]:
    """The derivatives of the only reward by the arguments at the positions `wanted`."""
    times = mission_times(t, arguments)
    slopes = np.empty((len(wanted), times.size))
    for points, fixed in fixed_arguments(arguments, times.size):
        base, at = graph_of(build, fixed, until_failure), times.ravel()[points]
        for slope, position in zip(slopes, wanted, strict=True):
            unit = abs(fixed[position]) or 1 / max(at.max(), 1.0)
            moved, mix = stencil(domain, fixed, position, 1e-5 * unit)
            variants = [graph_of(build, each, until_failure) for each in moved]
            slope[points] = banded_curves(base, variants, mix * unit, at, cumulative)[0] / unit
    return list(slopes.reshape(len(wanted), *times.shape))


def graph_of(build: Callable[..., Any], arguments: Sequence[Any], stopped: bool) -> EntryGraph:
    return EntryGraph(*stopped_at_failure(*build(*arguments)) if stopped else build(*arguments))


def curve_sizes(graph: EntryGraph, t: float, cumulative: bool) -> np.ndarray:
    """Each curve's typical size until t: its mean, weighted by exp(-3u/t) at the time u."""
    totals = Collocation(graph, 5 * t).solved(np.array([3 / t]), rough=True).totals
    return 3 * abs(totals.T) / (1 if cumulative else t)


def banded_curves(
    base: EntryGraph, variants: list[EntryGraph], mix: np.ndarray, t: np.ndarray, cumulative: bool
) -> np.ndarray:
    """Curves by reward and time, as `CurveQuery` describes them, in bands of like times."""
    t, back = np.unique(np.where(t > 0, t.clip(1e-100), 0), return_inverse=True)
    curves = np.zeros((len(base.rewards), len(t)))
    errors = np.where(t > 0, np.inf, curves)
    if t[0] == 0 and not cumulative:
        diagrams: list[Any] = [graph.diagram for graph in variants]
        rates = np.array([*map(initial_rates, diagrams, (graph.rewards for graph in variants))])
        curves[:, 0] = mix[0] @ (rates - rates[0] if len(mix) > 1 else rates)
    if t[-1] > 0:
        base.warn_of_endless_firing(t[-1])
        refuse_ties(base, 1 / t[-1], t[-1])
    bound = 1e-5 if len(variants) == 1 else 1e-3
    first_break = min([np.inf, *(age for x in base.clocks.values() for age in x.breaks)])
    # After many cycles, the random times have as a rule smoothed the kinks away.
    random = any(x.atom is None for x in base.clocks.values())
    faded = 12 * max(x.typical for x in base.clocks.values()) if random else np.inf
    end = len(t)
    while end and t[end - 1] > 0:
        band = np.arange(np.searchsorted(t, t[end - 1] / 2.5), end)
        floor = 1e-2 * curve_sizes(base, t[end - 1], cumulative)
        kinked = first_break / 2 < t[end - 1] < faded
        for method in (inverted_curves, stepped_curves)[:: -1 if kinked else 1]:
            if len(todo := band[~(errors[:, band] <= bound).all(0)]):
                query = CurveQuery(base, variants, mix, t[todo], cumulative, floor, bound / 4)
                found, error = method(query)
                better = ~(error >= errors[:, todo]) | np.isinf(errors[:, todo]) & (found != 0)
                curves[:, todo] = np.where(better, found, curves[:, todo])
                errors[:, todo] = np.where(better, error, errors[:, todo])
        end = band[0]
    if not errors.max() <= bound:
        causes = ["fixed times with no short common unit"] * bool(first_break < np.inf)
        causes += ["a clock that keeps its age and fires very often"] * bool(base.aging_on)
        warn_inexact(
            "the curve is too sharp to follow at some of these times. The cause may be "
            + ", or ".join([*causes, "a long mission with very regular cycles"])
        )
    return curves[:, back]
