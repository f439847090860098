"""The course of each arrow between states that have their places."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from derive.report.diagram.graph import Graph, Points

LANE = 2.8  # from the middle to each of two opposite arrows
CLEARANCE = 4.0  # between an arrow and a state that it passes
CHAMFER = 5.5  # what each corner of a down state lacks
BENDS = (0, 10, -10, 18, -18, 27, -27, 38, -38, 52, -52, 70, -70)
LOOP = 27.0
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

    def at(self, t: NDArray) -> Points:
        return _bezier(self.controls, t)

    def points(self, spacing: float = 2.0) -> Points:
        length = norm(np.diff(self.controls, axis=0)).sum()
        return self.at(np.linspace(0, 1, int(length / spacing) + 3))


def norm(vectors: Points) -> NDArray:
    return np.sqrt(vectors[..., 0] ** 2 + vectors[..., 1] ** 2)


def outside(graph: Graph, places: Points, points: Points) -> NDArray:
    """How far each point (a row) lies outside each state (a column)."""
    beyond = abs(points[:, None, :] - places) - graph.halves
    status = np.array([node.status for node in graph.nodes])
    radius = np.where(status == "up", graph.halves[:, 1], 0.0)
    corner = beyond + radius[:, None]
    distance = norm(np.maximum(corner, 0)) + np.minimum(corner.max(axis=2), 0) - radius
    cut = (beyond.sum(axis=2) + CHAMFER) * 0.7071
    return np.where(status == "down", np.maximum(distance, cut), distance)


def routes(graph: Graph, places: Points) -> list[Route]:
    """A route for each arrow: straight, or bent as little as takes it past the other states."""
    pairs = {(a, b) for a, b, _ in graph.arrows}
    found: dict[tuple[int, int], Route] = {}
    blocked = []
    for a, b in graph.links:
        lane = LANE if {(a, b), (b, a)} <= pairs else 0.0
        if _clear(graph, places, a, b, _curve(places[a], places[b], 0, 0), lane):
            found |= _lanes(graph, places, a, b, 0, pairs)
        else:
            blocked.append((a, b, lane))
    for a, b, lane in sorted(blocked, key=lambda x: int(norm(places[x[0]] - places[x[1]]))):
        drawn = np.concatenate([places, *(route.points(4) for route in found.values())])
        options = []
        for bend in BENDS[1:]:
            curve = _curve(places[a], places[b], 0, bend)
            if _clear(graph, places, a, b, curve, lane):
                gaps = norm(_bezier(curve, np.linspace(0.15, 0.85, 40))[:, None] - drawn)
                options.append((abs(bend) + 5 * int((gaps.min(axis=1) < 7 + lane).sum()), bend))
        bend = min(options, key=lambda option: option[0])[1] if options else 0
        found |= _lanes(graph, places, a, b, bend, pairs, blocked=not options)
    for state in sorted(a for a, b in pairs if a == b):
        drawn = np.concatenate([places + 1e4, *(route.points(4) for route in found.values())])
        found[state, state] = _loop(graph, places, state, drawn)
    return [found[a, b] for a, b, _ in graph.arrows]


def crossings(courses: list[Route]) -> int:
    """The number of pairs of arrows that cross."""
    lines = np.array([route.at(np.array([0, 0.23, 0.49, 0.76, 1])) for route in courses])
    start, end = lines[:, :-1].reshape(-1, 2), lines[:, 1:].reshape(-1, 2)
    dx, dy = (end - start).T[:, :, None]

    def side(points: Points) -> NDArray:
        return dx * (points[:, 1] - start[:, 1:]) - dy * (points[:, 0] - start[:, :1]) > 1e-6

    parts = side(start) != side(end)
    count = len(courses)
    return int(np.triu((parts & parts.T).reshape(count, 4, count, 4).any(axis=(1, 3)), 1).sum())


def _bezier(controls: Points, t: NDArray) -> Points:
    t, (p, q, r, s) = t[:, None], controls
    u = 1 - t
    return u * u * u * p + 3 * u * u * t * q + 3 * u * t * t * r + t * t * t * s


def _curve(start: Points, end: Points, lane: float, bend: float) -> Points:
    """A curve between two centres, moved `lane` to the left and bent `bend` further left."""
    along = end - start
    left = np.array([-along[1], along[0]]) / max(float(norm(along)), 1e-9)
    ahead = np.array([0, 0.27, 0.73, 1] if bend else [0, 1 / 3, 2 / 3, 1])[:, None]
    return start + ahead * along + (lane + np.array([0, 1, 1, 0])[:, None] * bend * 4 / 3) * left


def _clear(graph: Graph, places: Points, a: int, b: int, curve: Points, lane: float) -> bool:
    gaps = outside(graph, places, Route(curve).points(4))
    return bool((np.delete(gaps, [a, b], axis=1) >= CLEARANCE + lane).all())


def _lanes(
    graph: Graph,
    places: Points,
    a: int,
    b: int,
    bend: float,
    pairs: set[tuple[int, int]],
    blocked: bool = False,
) -> dict[tuple[int, int], Route]:
    ways = [(p, q, turn) for p, q, turn in ((a, b, bend), (b, a, -bend)) if (p, q) in pairs]
    lane = LANE if len(ways) == 2 else 0
    return {
        (p, q): Route(
            _trimmed(graph, places, p, q, _curve(places[p], places[q], lane, turn)), turn, blocked
        )
        for p, q, turn in ways
    }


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
        route = Route(_trimmed(graph, places, state, state, curve))
        needed = np.concatenate([route.points(4), [far + 4 * out]])  # with room for the label
        gap = np.delete(outside(graph, places, needed), state, axis=1).min(initial=99)
        room = min(gap, norm(needed[:, None] - drawn).min(), 9)
        options.append((round(room), Route(route.controls, 0, gap < 2, loop=True)))
    return max(options, key=lambda option: option[0])[1]


def _trimmed(graph: Graph, places: Points, source: int, target: int, curve: Points) -> Points:
    """The part of the curve that lies outside its two states."""
    t = np.linspace(0, 1, 65)
    gaps = outside(graph, places, _bezier(curve, t)) - 0.3
    ends = []
    for gap, times in ((gaps[:, source], t), (gaps[::-1, target], t[::-1])):
        i = max(int(np.argmax(gap > 0)), 1)
        share = gap[i - 1] / (gap[i - 1] - gap[i]) if gap[i] > 0 >= gap[i - 1] else 0
        ends.append(times[i - 1] + share * (times[i] - times[i - 1]))
    low, high = ends

    def blossom(*times: float) -> Points:
        points = curve
        for time in times:
            points = (1 - time) * points[:-1] + time * points[1:]
        return points[0]

    return tenths(np.array([blossom(*[low] * (3 - k), *[high] * k) for k in range(4)]))


def tenths(values: NDArray) -> NDArray:
    """Rounded to 0.1 pt. The offset keeps the last bit from deciding a tie."""
    return np.floor(values * 10 + 0.5003) / 10
