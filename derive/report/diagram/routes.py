"""The course of each arrow between states that have their places."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from derive.report.diagram.graph import Graph, Points

LANE = 2.8  # from the middle to each of two opposite arrows
CLEARANCE = 4.0  # between an arrow and a state that it passes
CHAMFER = 5.5  # what each corner of a down state lacks
BENDS = (0, 10, -10, 18, -18, 27, -27, 38, -38, 52, -52, 70, -70)
LOOP = 27.0
_MIDDLE = np.linspace(0.15, 0.85, 40)  # of a curve, where it should keep away from others
_COMPASS = [(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)]
_HALF_WINDS = [(x * a, y * b) for a, b in ((1, 2), (2, 1)) for x in (1, -1) for y in (1, -1)]


@dataclass(frozen=True)
class Route:
    """A cubic Bezier curve from the edge of one state to the edge of another."""

    controls: Points
    bend: float = 0
    blocked: bool = False  # it runs through a state
    loop: bool = False

    @property
    def straight(self) -> bool:
        return not self.bend and not self.loop

    def points(self, spacing: float = 2.0) -> Points:
        return sampled(self.controls[None], spacing)[0]


def curves_of(courses: Iterable[Route]) -> Points:
    """The controls of all the routes. NumPy is far quicker on all at once than on each in turn."""
    return np.array([route.controls for route in courses]).reshape(-1, 4, 2)


def bezier(curves: Points, t: NDArray) -> Points:
    """The points of curves at `t`, which is broadcast against all but their last two axes."""
    t, (p, q, r, s) = t[..., None], (curves[..., k, :] for k in range(4))
    u = 1 - t
    return u * u * u * p + 3 * u * u * t * q + 3 * u * t * t * r + t * t * t * s


def lengths(curves: Points) -> NDArray:
    return norm(np.diff(curves, axis=1)).sum(axis=1)


def sampled(curves: Points, spacing: float) -> tuple[Points, NDArray]:
    """Points along the curves, and the curve that each lies on."""
    counts = (lengths(curves) / spacing).astype(int) + 3
    owner = np.repeat(np.arange(len(curves)), counts)
    steps = np.arange(len(owner)) - (counts.cumsum() - counts)[owner]
    return bezier(curves[owner], steps / (counts - 1)[owner]), owner


def norm(vectors: Points) -> NDArray:
    return np.sqrt(vectors[..., 0] ** 2 + vectors[..., 1] ** 2)


def outside(graph: Graph, places: Points, points: Points, states: NDArray | None = None) -> NDArray:
    """How far each point (a row) lies outside each state (a column), or outside its own one."""
    if states is None:
        points, states = points[:, None], np.arange(len(places))
    x, y = (abs(points[..., k] - places[states, k]) - graph.halves[states, k] for k in (0, 1))
    status = np.array([node.status for node in graph.nodes])[states]
    radius = np.where(status == "up", graph.halves[states, 1], 0.0)
    cut = (x + y + CHAMFER) * 0.7071
    x, y = x + radius, y + radius
    distance = np.sqrt(np.maximum(x, 0) ** 2 + np.maximum(y, 0) ** 2)
    distance = distance + np.minimum(np.maximum(x, y), 0) - radius
    return np.where(status == "down", np.maximum(distance, cut), distance)


def routes(graph: Graph, places: Points) -> list[Route]:
    """A route for each arrow: straight, or bent as little as takes it past the other states."""
    pairs = {(a, b) for a, b, _ in graph.arrows}
    links = [_Way(a, b, LANE * ({(a, b), (b, a)} <= pairs)) for a, b in graph.links]
    clear = _clear(graph, places, links)
    found = _lanes(graph, places, compress(links, clear), pairs)
    blocked = compress(links, ~clear)
    for link in sorted(blocked, key=lambda x: int(norm(places[x.source] - places[x.target]))):
        drawn = np.concatenate([places, sampled(curves_of(found.values()), 4)[0]])
        ways = [link._replace(bend=bend) for bend in BENDS[1:]]
        ways = list(compress(ways, _clear(graph, places, ways)))
        best, least = link, np.inf
        for way, curve in zip(ways, _curves(places, ways, aside=False), strict=True):
            if abs(way.bend) >= least:
                break
            gaps = norm(bezier(curve, _MIDDLE)[:, None] - drawn).min(axis=1)
            if (cost := abs(way.bend) + 5 * (gaps < 7 + way.lane).sum()) < least:
                best, least = way, cost
        found |= _lanes(graph, places, [best], pairs, blocked=not ways)
    for state in sorted(a for a, b in pairs if a == b):
        drawn = np.concatenate([places + 1e4, sampled(curves_of(found.values()), 4)[0]])
        found[state, state] = _loop(graph, places, state, drawn)
    return [found[a, b] for a, b, _ in graph.arrows]


def crossings(curves: Points) -> int:
    """The number of pairs of arrows that cross."""
    lines = bezier(curves[:, None], np.array([0, 0.23, 0.49, 0.76, 1]))
    start, end = lines[:, :-1].reshape(-1, 2), lines[:, 1:].reshape(-1, 2)
    dx, dy = (end - start).T[:, :, None]

    def side(points: Points) -> NDArray:
        return dx * (points[:, 1] - start[:, 1:]) - dy * (points[:, 0] - start[:, :1]) > 1e-6

    parts = side(start) != side(end)
    count = len(curves)
    return int(np.triu((parts & parts.T).reshape(count, 4, count, 4).any(axis=(1, 3)), 1).sum())


class _Way(NamedTuple):
    """From one centre to another, moved `lane` to the left and bent `bend` further left."""

    source: int
    target: int
    lane: float
    bend: float = 0


def _ends(ways: Sequence[_Way]) -> NDArray:
    return np.array([way[:2] for way in ways], dtype=int).reshape(-1, 2)


def _curves(places: Points, ways: Sequence[_Way], aside: bool) -> Points:
    """The curve of each way: `aside` in its lane, or else down the middle."""
    start, end = places[_ends(ways).T][:, :, None]
    lane, bend = np.array([way[2:] for way in ways]).reshape(-1, 2).T[:, :, None]
    along = end - start
    left = along[..., ::-1] * (-1, 1) / np.maximum(norm(along), 1e-9)[..., None]
    ahead = np.where(bend, [0, 0.27, 0.73, 1], [0, 1 / 3, 2 / 3, 1])
    beside = lane * aside + np.array([0, 1, 1, 0]) * bend * 4 / 3
    return start + ahead[..., None] * along + beside[..., None] * left


def _clear(graph: Graph, places: Points, ways: Sequence[_Way]) -> NDArray:
    """Whether each way keeps its distance from all the states but its own two."""
    points, owner = sampled(_curves(places, ways, aside=False), 4)
    gaps = outside(graph, places, points)
    np.put_along_axis(gaps, _ends(ways)[owner], np.inf, axis=1)
    close = gaps.min(axis=1) < CLEARANCE + np.array([way.lane for way in ways])[owner]
    return np.bincount(owner[close], minlength=len(ways)) == 0


def _lanes(
    graph: Graph,
    places: Points,
    links: Iterable[_Way],
    pairs: set[tuple[int, int]],
    blocked: bool = False,
) -> dict[tuple[int, int], Route]:
    """The routes of the arrows that run along the links, in either direction."""
    both = (x for a, b, lane, bend in links for x in ((a, b, lane, bend), (b, a, lane, -bend)))
    ways = [_Way(*x) for x in both if x[:2] in pairs]
    curves = _trimmed(graph, places, _ends(ways), _curves(places, ways, aside=True))
    return {x[:2]: Route(curve, x.bend, blocked) for x, curve in zip(ways, curves, strict=True)}


def _loop(graph: Graph, places: Points, state: int, drawn: Points) -> Route:
    """A loop on the side of the state that has the most room."""
    options = []
    for direction in np.array([*_COMPASS, *_HALF_WINDS], dtype=float):
        out = direction / norm(direction)
        left = np.array([-out[1], out[0]])
        half = graph.halves[state]
        base = places[state] + np.sign(out) * (half - half.min())
        far = base + out * (half.min() + LOOP - 6)
        curve = np.array([base, far + 19 * left, far - 19 * left, base])
        route = Route(_trimmed(graph, places, np.array([[state, state]]), curve[None])[0])
        needed = np.concatenate([route.points(4), [far + 4 * out]])  # with room for the label
        gap = np.delete(outside(graph, places, needed), state, axis=1).min(initial=99)
        room = min(gap, norm(needed[:, None] - drawn).min(), 9)
        options.append((round(room), Route(route.controls, 0, gap < 2, loop=True)))
    return max(options, key=lambda option: option[0])[1]


def _trimmed(graph: Graph, places: Points, ends: NDArray, curves: Points) -> Points:
    """The part of each curve that lies outside the two states at its ends."""
    t = np.linspace(0, 1, 65)
    points, rows, limits = bezier(curves[:, None], t), np.arange(len(curves)), []
    for states, step in zip(ends.T, (1, -1), strict=True):
        gaps, times = outside(graph, places, points[:, ::step], states[:, None]) - 0.3, t[::step]
        i = np.maximum(np.argmax(gaps > 0, axis=1), 1)
        before, after = gaps[rows, i - 1], gaps[rows, i]
        leaves = (after > 0) & (before <= 0)
        share = np.divide(before, before - after, out=np.zeros(len(rows)), where=leaves)
        limits.append((times[i - 1] + share * (times[i] - times[i - 1]))[:, None, None])
    low, high = limits

    def blossom(*times: NDArray) -> Points:
        points = curves
        for time in times:
            points = (1 - time) * points[:, :-1] + time * points[:, 1:]
        return points

    return tenths(np.hstack([blossom(*[low] * (3 - k), *[high] * k) for k in range(4)]))


def tenths(values: NDArray) -> NDArray:
    """Rounded to 0.1 pt. The offset keeps the last bit from deciding a tie."""
    return np.floor(values * 10 + 0.5003) / 10
