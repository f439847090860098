"""What all values in time share: the points of a call, and the end at the first failure."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from derive.runtime.accuracy import warn_inexact
from derive.runtime.process import Edge, Number, Process, Reward

ProcessBuilder = Callable[..., tuple[Process, Sequence[Reward]]]
RISES = "the computed reliability rises, so a feature of a law was missed"


def is_swept(argument: Any) -> bool:
    """Whether an argument has a value for each point, and not one for all."""
    return isinstance(argument, np.ndarray) and argument.ndim > 0


def mission_times(t: Number, arguments: Sequence[Any]) -> np.ndarray:
    """The time of each point: an array with no axis if nothing is swept."""
    if not np.isfinite(t).all():
        raise ValueError("t must be finite: for the limit, call the long-run function")
    shape = np.broadcast_shapes(np.shape(t), *(x.shape for x in arguments if is_swept(x)))
    return np.broadcast_to(np.asarray(t, float), shape)


def like_points(arguments: Sequence[Any], size: int) -> Iterator[np.ndarray]:
    """Tables of the positions of all points. Those in one row have the same arguments."""
    keys = np.array([x.real for x in arguments if is_swept(x)] or [np.zeros(size)])
    order = np.lexsort(keys)
    firsts = np.flatnonzero(np.diff(keys[:, order], prepend=np.nan).any(0))
    counts = np.diff(firsts, append=size)
    for length in sorted(set(counts)):
        yield order[firsts[counts == length, None] + np.arange(length)]


def arguments_at(arguments: Sequence[Any], points: Number) -> list[Any]:
    """The arguments at some of the points."""
    return [x[points] if is_swept(x) else x for x in arguments]


def ended_at_failure(
    process: Process,
    rewards: Sequence[Reward],
) -> tuple[Process, list[Reward]]:
    """The process that stays for good in the first failed state, and earns nothing there."""
    failed = set(process.failed)
    edges: list[Edge] = []
    places = {}
    for position, edge in enumerate(process.edges):
        if edge.source not in failed:
            places[position] = len(edges)
            edges.append(edge._replace(keeps_age=False) if edge.target in failed else edge)
    return process._replace(edges=edges), [
        Reward(
            {state: value for state, value in reward.states.items() if state not in failed},
            {places[edge]: value for edge, value in reward.edges.items() if edge in places},
        )
        for reward in rewards
    ]


def never_rising(t: np.ndarray, reliability: np.ndarray) -> np.ndarray:
    """A reliability with the rises that rounding has made taken out. Times are the last axis."""
    order = np.argsort(t, axis=-1, kind="stable")
    ordered = np.take_along_axis(reliability, order, -1)
    falling = np.where(np.isnan(ordered), np.nan, np.fmin.accumulate(ordered, axis=-1))
    if (ordered - falling > 2e-6).any():
        warn_inexact(RISES)
    return np.take_along_axis(falling, order.argsort(-1), -1)
