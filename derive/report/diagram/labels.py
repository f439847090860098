"""Put each label beside its arrow, clear of states, arrows and other labels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from derive.report.diagram.graph import Graph, Points
from derive.report.diagram.routes import Route, norm, tenths

CLASH = 10**6
GAP = 1.8  # between a label and its arrow
_ALONG = np.array([0.5, 0.44, 0.56, 0.38, 0.62, 0.31, 0.69, 0.24, 0.76, 0.17, 0.83])
_POINT = np.zeros(2)  # the half size of a box that is a point


class Labels(NamedTuple):
    centres: Points
    cost: int  # `CLASH` or more where something touches, or a label could be another arrow's


def half_sizes(graph: Graph) -> Points:
    return np.array([(text.width, text.height) for _, _, text in graph.arrows]).reshape(-1, 2) / 2


def place_labels(graph: Graph, places: Points, routes: list[Route]) -> Labels:
    halves = half_sizes(graph)
    lines = [route.points() for route in routes]
    points = np.concatenate(lines)
    owner = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    head = np.concatenate([norm(line - line[-1]) < 5 for line in lines])
    spots = np.array([_spots(route, half) for route, half in zip(routes, halves, strict=True)])
    aside = np.tile(np.round(60 * abs(_ALONG - 0.5)), 2).astype(int)
    own = []
    for i, half in enumerate(halves):
        near = (abs(points - spots[i].mean(axis=0)) < np.ptp(spots[i], axis=0) + half + 12).all(1)
        gaps = _gap(spots[i][:, None], half, points[near]) - 1.2 * head[near]
        mine = gaps[:, owner[near] == i].min(axis=1, initial=99)
        other = gaps[:, owner[near] != i].min(axis=1, initial=99)
        state = _gap(spots[i][:, None], half, places, graph.halves).min(axis=1)
        crowding = 1.5 * np.maximum(10 - other, 0) ** 2 + 3 * np.maximum(4 - state, 0) ** 2
        # A label whose middle is nearer to another arrow makes the reader look twice.
        middle = _gap(spots[i][:, None], half * (0.5, 0), points[near])
        lead = [middle[:, (owner[near] == i) == ours].min(1, initial=99) for ours in (True, False)]
        crowding += 12 * np.maximum(lead[0] + 3 - lead[1], 0)
        clash = (mine < 1) | (other < GAP + 2) | (state < 1)
        outward = norm(spots[i] - places.mean(axis=0)).reshape(2, -1)
        inner = (np.round(outward) < np.round(outward[::-1])).ravel()
        own.append(aside + 2 * inner + np.round(crowding).astype(int) + CLASH * clash)
    return _choose(spots, halves, np.array(own))


def _spots(route: Route, half: Points) -> Points:
    """Where the label's centre may go: along the left of the arrow, then along its right."""
    along = route.at(_ALONG + 0.01) - route.at(_ALONG - 0.01)
    left = along[:, ::-1] * (-1, 1) / np.maximum(norm(along), 1e-9)[:, None]
    reach = GAP + (abs(left) * half).sum(axis=1, keepdims=True)
    # Beside a slanting arrow, the label's nearest corner is what the eye takes for its place.
    slide = left * reach + 0.6 * (np.clip(4 * left, -1, 1) * half + GAP * left - left * reach)
    slide += left * (reach - (slide * left).sum(axis=1, keepdims=True))
    return tenths(np.concatenate([route.at(_ALONG) + slide, route.at(_ALONG) - slide]))


def _gap(centre: Points, half: Points, other: Points, other_half: Points = _POINT) -> NDArray:
    """The distance between boxes."""
    # One axis at a time, since NumPy is slow on a last axis of length two.
    x, y = (
        np.maximum(abs(centre[..., k] - other[..., k]) - half[k] - other_half[..., k], 0)
        for k in (0, 1)
    )
    return np.round(np.sqrt(x * x + y * y), 3)


def _choose(spots: NDArray, halves: Points, own: NDArray) -> Labels:
    """Move each label to its best spot in turn, and pairs that still clash together."""
    count = len(spots)
    chosen = own.argmin(axis=1)

    def between(gaps: NDArray) -> NDArray:
        return CLASH * (gaps < 2) + np.round(2 * np.maximum(6 - gaps, 0) ** 2).astype(int)

    def against(i: int, *ignored: int) -> NDArray:
        gaps = _gap(spots[i][:, None], halves[i], spots[np.arange(count), chosen], halves)
        gaps[:, [i, *ignored]] = 99
        return between(gaps)

    for _ in range(4):
        before = chosen.copy()
        for i in range(count):
            costs = against(i)
            chosen[i] = np.argmin(own[i] + costs.sum(axis=1))
            if costs[chosen[i]].any():
                j = int(costs[chosen[i]].argmax())
                both = between(_gap(spots[i][:, None], halves[i], spots[j], halves[j]))
                both += (own[i] + against(i, j).sum(axis=1))[:, None]
                both += own[j] + against(j, i).sum(axis=1)
                chosen[i], chosen[j] = divmod(int(both.argmin()), len(both))
        if (before == chosen).all():
            break
    cost = sum(int(own[i, k] + against(i)[k].sum()) for i, k in enumerate(chosen))
    return Labels(spots[np.arange(count), chosen], cost)
