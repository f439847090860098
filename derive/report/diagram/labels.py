"""Put each label beside its arrow, clear of states, arrows and other labels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from derive.report.diagram.graph import Graph, Points
from derive.report.diagram.routes import bezier, norm, sampled, tenths

CLASH = 10**6
GAP = 1.8  # between a label and its arrow
_NEAR = 16  # an arrow that is further from a label does not matter to it
_ALONG = np.array([0.5, 0.44, 0.56, 0.38, 0.62, 0.31, 0.69, 0.24, 0.76, 0.17, 0.83])
_POINT = np.zeros(2)  # the half size of a box that is a point


class Labels(NamedTuple):
    centres: Points
    cost: int  # `CLASH` or more where something touches, or a label could be another arrow's


def half_sizes(graph: Graph) -> Points:
    return np.array([(text.width, text.height) for _, _, text in graph.arrows]).reshape(-1, 2) / 2


def place_labels(graph: Graph, places: Points, curves: Points) -> Labels:
    halves = half_sizes(graph)
    points, owner = sampled(curves, 2)
    head = norm(points - curves[owner, 3]) < 5
    spots = _spots(curves, halves[:, None])
    # From here on, a row is a label and a point near it, and a column is one of the label's spots.
    low, high = spots.min(axis=1) - halves - _NEAR, spots.max(axis=1) + halves + _NEAR
    x, y = ((low[:, k, None] < points[:, k]) & (points[:, k] < high[:, k, None]) for k in (0, 1))
    label, point = np.nonzero(x & y)
    groups = 4 * label + 2 * (owner[point] != label) + head[point]
    order = np.argsort(groups, kind="stable")
    label, point = label[order], point[order]
    found, starts = np.unique(groups[order], return_index=True)

    def least(boxes: Points, arrowhead: float) -> NDArray:
        """For each label's box at each spot: the gap to its own arrow, and that to any other."""
        x, y = (spots[..., k].copy().take(label, axis=0) for k in (0, 1))
        for k, side in enumerate((x, y)):  # in place, since these are large
            side -= points[point, k, None]
            np.abs(side, out=side)
            side -= boxes[label, k, None]
            np.square(np.maximum(side, 0, out=side), out=side)
        gaps = np.full((4 * len(spots), spots.shape[1]), np.inf)
        gaps[found] = np.sqrt(np.minimum.reduceat(np.add(x, y, out=x), starts)).round(3)
        gaps = np.minimum(gaps[::2], gaps[1::2] - arrowhead).clip(max=99)
        return np.array([gaps[::2], gaps[1::2]])

    mine, other = least(halves, 1.2)
    state = _gap(spots, halves[:, None], places[:, None, None], graph.halves[:, None, None]).min(0)
    crowding = 1.5 * np.maximum(10 - other, 0) ** 2 + 3 * np.maximum(4 - state, 0) ** 2
    # A label whose middle is nearer to another arrow makes the reader look twice.
    lead = least(halves * (0.5, 0), 0)
    crowding += 12 * np.maximum(lead[0] + 3 - lead[1], 0)
    clash = (mine < 1) | (other < GAP + 2) | (state < 1)
    outward = np.round(norm(spots - places.mean(axis=0)))
    inner = outward < np.roll(outward, len(_ALONG), axis=1)
    aside = np.tile(np.round(60 * abs(_ALONG - 0.5)), 2).astype(int)
    own = aside + 2 * inner + np.round(crowding).astype(int) + CLASH * clash
    return _choose(spots, halves, own)


def _spots(curves: Points, halves: Points) -> Points:
    """Where each label's centre may go: along the left of its arrow, then along its right."""
    behind, here, ahead = (bezier(curves[:, None], _ALONG + x) for x in (-0.01, 0, 0.01))
    along = ahead - behind
    left = along[..., ::-1] * (-1, 1) / np.maximum(norm(along), 1e-9)[..., None]
    reach = GAP + (abs(left) * halves).sum(axis=2, keepdims=True)
    # Beside a slanting arrow, the label's nearest corner is what the eye takes for its place.
    slide = left * reach + 0.6 * (np.clip(4 * left, -1, 1) * halves + GAP * left - left * reach)
    slide += left * (reach - (slide * left).sum(axis=2, keepdims=True))
    return tenths(np.hstack([here + slide, here - slide]))


def _gap(centre: Points, half: Points, other: Points, other_half: Points = _POINT) -> NDArray:
    """The distance between boxes."""
    # One axis at a time, since NumPy is slow on a last axis of length two.
    x, y = (
        np.maximum(abs(centre[..., k] - other[..., k]) - half[..., k] - other_half[..., k], 0)
        for k in (0, 1)
    )
    return np.sqrt(x * x + y * y).round(3)


def _choose(spots: NDArray, halves: Points, own: NDArray) -> Labels:
    """Move each label to its best spot in turn, and pairs that still clash together."""
    labels, chosen = np.arange(len(spots)), own.argmin(axis=1)

    def between(gaps: NDArray) -> NDArray:
        return CLASH * (gaps < 2) + (2 * np.maximum(6 - gaps, 0) ** 2).round().astype(int)

    # What it costs a label, at each of its spots, that each other label is where it is.
    against = between(_gap(spots[:, :, None], halves[:, None, None], spots[labels, chosen], halves))
    against[labels, :, labels] = 0

    def move(i: int, spot: int) -> None:
        if spot != chosen[i]:
            chosen[i] = spot
            against[:, :, i] = between(_gap(spots, halves[:, None], spots[i, spot], halves[i]))
            against[i, :, i] = 0

    for _ in range(4):
        before = chosen.copy()
        for i, costs in enumerate(against):
            total = own[i] + costs.sum(axis=1)
            move(i, total.argmin())
            if costs[chosen[i]].any():
                j = int(costs[chosen[i]].argmax())
                both = between(_gap(spots[i][:, None], halves[i], spots[j], halves[j]))
                both += (total - costs[:, j])[:, None]
                both += own[j] + against[j].sum(axis=1) - against[j, :, i]
                first, second = divmod(int(both.argmin()), len(both))
                move(i, first)
                move(j, second)
        if (before == chosen).all():
            break
    cost = (own + against.sum(axis=2))[labels, chosen].sum()
    return Labels(spots[labels, chosen], int(cost))
