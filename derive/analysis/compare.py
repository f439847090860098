"""Rank models by one result, and find where one overtakes another.

Two models cross where the difference of their results changes its sign. The search for roots gives
every such point. Between them the order is fixed, so it is read where it is clearest.

Availabilities that agree to their last digits are told apart by the unavailabilities.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import combinations, pairwise

import numpy as np
from numpy.typing import NDArray

from derive.analysis.objective import SPARSE, Objective, Sample, Slice, Span, narrowed, objective
from derive.analysis.roots import Roots, roots
from derive.analysis.scan import grid, scan
from derive.errors import ModelError
from derive.formula.digits import DIGITS, digits
from derive.read.rivals import takes
from derive.solution import Solution

Pair = tuple[str, str]


@dataclass(frozen=True)
class Crossing:
    at: float  # where only whole numbers count, the first one past the old order
    between: Pair  # in the order in which the models were given
    leader: str  # the one of the two that leads beyond this point
    jump: bool  # whether the order changes without the two being equal


@dataclass(frozen=True)
class Stretch:
    low: float
    high: float
    leaders: tuple[str, ...]  # several where they tie, and none where a model has no value


@dataclass(frozen=True)
class Contest:
    crossings: tuple[Crossing, ...]
    stretches: tuple[Stretch, ...]
    notes: tuple[str, ...]


def ranked(
    solutions: Mapping[str, Solution], name: str, time: float | None, sign: int
) -> tuple[dict[str, float], list[list[str]]]:
    """The values, and the models by rank with ties together. With `sign` 1 the highest leads."""
    goals = {label: objective(x, name, [], time) for label, x in solutions.items()}
    values = {label: goal.value([]) for label, goal in goals.items()}
    rounding = 2 * max(goal.rounding for goal in goals.values())
    ranks: list[list[str]] = []
    for label in sorted(
        (x for x in values if not np.isnan(values[x])), key=lambda x: -sign * values[x]
    ):
        if ranks and np.isclose(values[label], values[ranks[-1][0]], rounding, 0):
            ranks[-1].append(label)
        else:
            ranks.append([label])
    if name == "availability" and any(x[1:] and values[x[0]] > 0.5 for x in ranks):
        ranks = ranked(solutions, "unavailability", time, -sign)[1]
    return values, ranks


def contest(
    solutions: Mapping[str, Solution], name: str, asked: Span, time: float | None, sign: int
) -> Contest:
    """Every crossing of two models within the range, and who leads on each stretch of it."""
    goals = _goals(solutions, name, asked.name, time)
    varying = [goal for goal in goals.values() if goal.names]
    span = reduce(lambda span, goal: _fitted(goal, span), varying, asked)
    notes = list(narrowed(asked, span))
    if asked.high - span.high >= 1:
        notes.append(f"The range is narrowed: a table of costs ends at year {digits(span.high)}.")
    size = max(min(goal.scan_size for goal in varying), 2 * SPARSE)
    lines = {label: _remembered(_line(goal, sign)) for label, goal in goals.items()}
    for label, goal in goals.items():
        if (valid := _valid(goal, lines[label], span, size)) != span:
            ends = f"from {digits(valid.low)} to {digits(valid.high)}"
            notes.append(f"The range is narrowed: {label} has a value for {span.name} {ends}.")
        span = valid

    gaps = _gaps(lines)
    if name == "availability":
        rests = _goals(solutions, "unavailability", span.name, time)
        finer = _gaps({label: _line(goal, -sign) for label, goal in rests.items()})
        gaps = {pair: partial(_sharper, gap, finer[pair]) for pair, gap in gaps.items()}
    x = grid(span, size)
    found = {pair: _meetings(gap, span, size) for pair, gap in gaps.items()}
    crossings, cuts = [], set()
    for pair, gap in gaps.items():
        marks = [*found[pair].points, *found[pair].jumps]
        pieces = _pieces(span, x, marks)
        changes = list(_changes(pieces, _signs(gap, x, pieces)))
        for at, order in changes:
            jump = at in found[pair].jumps and not span.whole
            crossings.append(Crossing(at, pair, pair[order < 0], jump))
            # This gives the warnings that the scan held back.
            for goal in (goals[label] for label in pair):
                goal.value([at] * len(goal.names))
        cuts |= {at for at, _ in changes} | {end for ends in found[pair].stretches for end in ends}
        # Models often agree at a rate or a time of 0, which is not worth a word.
        touches = {at for at in found[pair].points if abs(at) > 1e-6 * (span.high - span.low)}
        touches -= {at for at, _ in changes}
        if touches and not span.whole:
            at_each = ", ".join(digits(at) for at in sorted(touches))
            notes.append(f"{' and '.join(pair)} meet at {span.name} = {at_each} without crossing.")

    pieces = _pieces(span, x, list(cuts))
    signs = {pair: _signs(gap, x, pieces) for pair, gap in gaps.items()}
    stretches: list[Stretch] = []
    for i, (low, high) in enumerate(pieces):
        beaten = {pair[int(signs[pair][i] > 0)] for pair in gaps if signs[pair][i]}
        undefined = any(np.isnan(signs[pair][i]) for pair in gaps)
        leaders = tuple(label for label in goals if label not in beaten and not undefined)
        if stretches and stretches[-1].leaders == leaders:
            low = stretches.pop().low
        stretches.append(Stretch(low, high, leaders))
    return Contest(tuple(sorted(crossings, key=lambda c: c.at)), tuple(stretches), tuple(notes))


def _goals(
    solutions: Mapping[str, Solution], name: str, key: str, time: float | None
) -> dict[str, Objective]:
    """Each model's result, as a function of `key` if it has that."""
    return {
        label: objective(x, name, [key] * (key in ("t", "s") or takes(x.model, key)), time)
        for label, x in solutions.items()
    }


def _fitted(goal: Objective, span: Span) -> Span:
    """The range as this model needs it. An earlier one may have left a single whole number."""
    return span if span.low == span.high and span.whole else goal.fitted(span)


def _line(goal: Objective, sign: int) -> Slice:
    """`sign` times the result along the range. It is level if the model lacks the parameter."""
    if goal.names:
        return goal.line(np.zeros(1), 0, sign)
    value = sign * goal.value([])
    noise = goal.rounding * abs(value) if np.isfinite(value) else 0.0
    return lambda x, slopes=True: Sample(0 * x + value, 0 * x, 0 * x + noise)


def _remembered(line: Slice) -> Slice:
    """The same function, which scans a grid only once for all the pairs that it is in."""
    known: dict[tuple[bytes, bool], Sample] = {}

    def along(x: NDArray, slopes: bool = True) -> Sample:
        key = x.tobytes(), slopes
        known[key] = known.get((key[0], True)) or known.get(key) or line(x, slopes)
        return known[key]

    return along


def _valid(goal: Objective, line: Slice, span: Span, size: int) -> Span:
    """The range without the ends at which the model has no value."""
    _, x, sample = scan(line, span, size)
    valid = x[~np.isnan(sample.values)].tolist()
    if not valid:
        raise goal.refusal([span] * len(goal.names))
    if len(valid) == 1 and not span.whole:
        raise ModelError(goal.model.fault(f"only one `{span.name}` of that range has a value."))
    just_zero = not span.whole and x[0] == 0 and valid[0] == x[1]
    return replace(span, low=span.low if just_zero else valid[0], high=valid[-1])


def _gaps(lines: Mapping[str, Slice]) -> dict[Pair, Slice]:
    return {(a, b): partial(_gap, lines[a], lines[b]) for a, b in combinations(lines, 2)}


def _gap(first: Slice, second: Slice, x: NDArray, slopes: bool = True) -> Sample:
    a, b = first(x, slopes), second(x, slopes)
    with np.errstate(invalid="ignore"):  # two infinite values tie
        values = np.where(a.values == b.values, 0, a.values - b.values)
        return Sample(values, a.slopes - b.slopes, a.noise + b.noise)


def _sharper(gap: Slice, other: Slice, x: NDArray, slopes: bool = True) -> Sample:
    """The gap, from the `other` way to work it out where it is close to its noise."""
    found = gap(x, slopes)
    if not (close := np.flatnonzero(np.abs(found.values) < 1e4 * found.noise)).size:
        return found
    near, table = other(x[close], slopes), np.array(found)
    table[:, close] = np.where(near.noise < found.noise[close], near, table[:, close])
    return Sample(*table)


def _meetings(gap: Slice, span: Span, size: int) -> Roots:
    """The roots of the gap. Where it is flat, they lose the digits that rounding decides."""

    def shortest(at: float) -> float:
        x = np.clip([float(digits(at, count)) for count in range(1, DIGITS)], span.low, span.high)
        # A point on the way tells this root from another. The noise is a generous bound.
        values, _, noise = gap(np.append(x, at + 0.618 * (x - at)), False)
        level = (np.abs(values) <= noise / 16).reshape(2, -1).all(axis=0)
        return next(iter(x[level].tolist()), at)

    found = roots(gap, span, size) or Roots(())
    return found if span.whole else replace(found, points=tuple(map(shortest, found.points)))


def _pieces(span: Span, x: NDArray, cuts: list[float]) -> list[tuple[float, float]]:
    """The range, cut at these points. Whole numbers are a piece each."""
    if span.whole:
        return [(n, n) for n in x.tolist()]
    return list(pairwise(sorted({span.low, *cuts, span.high})))


def _signs(gap: Slice, x: NDArray, pieces: list[tuple[float, float]]) -> list[float]:
    """The sign on each piece, where it stands out most from the noise: 1, -1, 0 or NaN."""
    middles = np.mean(pieces, axis=1)
    values, _, noise = map(np.append, gap(x, False), gap(middles, False))
    points, signs = np.append(x, middles), []
    with np.errstate(all="ignore"):
        clear = np.nan_to_num(np.abs(values) / (noise + 1e-290), nan=-1)
    for middle, (low, high) in zip(middles, pieces, strict=True):
        inside = np.flatnonzero((low < points) & (points < high) | (points == middle))
        best = inside[np.argmax(clear[inside])]
        signs.append(float(np.sign(values[best]) * (clear[best] > 1)))
    return signs


def _changes(
    pieces: list[tuple[float, float]], signs: list[float]
) -> Iterator[tuple[float, float]]:
    """Each point at which one sign ends and the other follows, with that other sign."""
    signed = [i for i, sign in enumerate(signs) if sign]
    for i, j in pairwise(signed):
        if signs[i] * signs[j] < 0:
            yield pieces[i + 1][0], signs[j]
