"""Derived values against simulation: at the model's values, and at rates of one order."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from random import Random

import numpy as np
from sympy import Expr

from derive.errors import ModelError
from derive.formula.numbers import put_in
from derive.laws.exponential import Exponential
from derive.model.functions import Function
from derive.model.graph import Model
from derive.model.kinds import AVAILABILITY, MTSF, RELIABILITY, STATES, UNAVAILABILITY
from derive.solution import solve
from derive.verify.audit import points
from derive.verify.audit.findings import (
    Finding,
    NoValue,
    Subject,
    Topic,
    Verdict,
    close,
    text,
    unchecked,
)
from derive.verify.audit.points import Point
from derive.verify.simulation import (
    HEAVY,
    Estimate,
    Goal,
    can_simulate,
    estimates,
    heavy_tailed,
    simulate,
)
from derive.verify.simulation.chart import chart

# The chance that any interval of one audit misses. A fifth of the promised 1 in 1,000, since the
# intervals are approximate.
RISK = 2e-4
ROUNDS = 3
EVENTS = 3_000_000
TELLING = 0.1  # an interval that reaches further than this from the value, relatively, is too wide
CANDIDATES = 8


def against_simulation(subject: Subject, own: Point | None, seed: int) -> Iterator[Topic]:
    model = subject.graph
    sections = []
    if own is not None:
        sections.append(_simulated(subject, own, "at the model's values", ROUNDS * seed))
        yield sections[-1]
    # A formula holds for all rates, and at rates of one order no path is too rare to matter.
    point = _busiest(subject, Random(seed))
    if point is not None and point != own:
        title = f"at scaled rates, since a formula holds for all ({points.described(point)})"
        sections.append(_simulated(subject, point, title, ROUNDS * seed + 1))
        yield sections[-1]
    told = {x.what for section in sections for x in section.findings if x.verdict != "too wide"}
    point = own if point is None else point
    if point is not None and not {MTSF.name, UNAVAILABILITY.name} <= told:
        title = "of the same graph, derived anew with each rate scaled to one order"
        levelled = Subject(solve(_levelled(points.at(model, point))))
        yield _simulated(levelled, point, title, ROUNDS * seed + 2)


def _busiest(subject: Subject, rng: Random) -> Point | None:
    """Of some random points, the one whose time is most evenly shared between up and not up."""
    scored = []
    for _ in range(CANDIDATES if subject.small else CANDIDATES // 2):
        if (point := points.random_point(subject.graph, rng)) is not None:
            try:
                share = subject.code(UNAVAILABILITY.name, point)
                scored.append((abs(math.log(share / 0.3)), point))
            except (NoValue, ValueError):
                scored.append((math.inf, point))
    return min(scored, key=lambda pair: pair[0])[1] if scored else None


def _levelled(model: Model) -> Model:
    """The model with every rate scaled to one order, which its parameters may not allow."""
    values, rng = model.values(), Random(0)
    times = sorted(law.scale for law in chart(model).laws if law.scale < math.inf)
    pace = 1 / times[len(times) // 2] if times else 1

    def level(rate: Expr) -> Expr:
        size = float(put_in(rate, values))
        return rate * points.rounded(pace * (0.7 + 0.7 * rng.random()) / size) if size else rate

    moves = [x if x.clock else replace(x, weight=level(x.weight)) for x in model.transitions]
    clocks = []
    for clock in model.clocks:
        if (phases := clock.law.phases()) and clock.law.is_exponential:
            clock = replace(clock, law=Exponential(level(phases[1]), clock=clock.name))
        clocks.append(clock)
    return replace(model, transitions=tuple(moves), clocks=tuple(clocks))


def _mission(subject: Subject, point: Point) -> float:
    """A time in which the start still matters and clocks fire, but that takes few events."""
    graph = chart(points.at(subject.graph, point))
    times = [graph.stay[graph.initial], *(law.scale for law in graph.laws)]
    longest = max((x for x in times if 0 < x < math.inf), default=1)
    try:
        shares = np.array([*subject.code(STATES.name, point).values()])
    except NoValue:
        shares = graph.reached / graph.reached.sum()
    pace = float(shares @ (1 / graph.stay))
    # Where clocks overlap, the cost of a value in time grows with the cube of the events.
    events = 6.3 if subject.numeric(Function(AVAILABILITY, "at").name) else 41.3
    return float(f"{min(2.37 * longest, events / pace if pace else math.inf):.3g}")


def _simulated(subject: Subject, point: Point, title: str, seed: int) -> Topic:
    model, title = points.at(subject.graph, point), f"Simulation {title}"
    try:
        time = _mission(subject, point)
    except ModelError as error:
        return Topic(title, (unchecked("all", error),))
    derived, found = {}, []
    heavy = heavy_tailed(model, subject.functions.values())
    for name, function in subject.functions.items():
        if function in heavy and can_simulate(model, function):
            found.append(Finding(name, "not checked", "", HEAVY))
        elif can_simulate(model, function):
            try:
                derived[name] = subject.code(name, point, time if function.variable else None)
            except NoValue as error:
                found.append(unchecked(name, error))
    count = sum(len(x) if isinstance(x, dict) else 1 for x in derived.values())
    goal = Goal(1 - RISK / ROUNDS / max(count, 1), 0.01, EVENTS)
    try:
        results = simulate(model, derived, time, seed, goal)
    except ModelError as error:
        return Topic(title, (unchecked("all", error),))
    for name, ours in derived.items():
        function = subject.functions[name]
        label = f"{name}({time:g})" if function.variable else name
        numbers = ours.values() if isinstance(ours, dict) else [ours]
        pairs = zip(estimates({label: results[name]}).items(), numbers, strict=True)
        # Values in time are good to 1e-6, also where the simulation is exact.
        slack = subject.tolerance(name, 1e-6 if function.variable else 1e-9)
        found += [_judged(what, function, x, each, time, slack) for (what, each), x in pairs]
    headlines = [x for x in derived if subject.functions[x].form == "long_run"]
    return Topic(title, tuple(found), ("derived", "simulated"), tuple(headlines))


def _judged(
    what: str, function: Function, ours: float, found: Estimate, time: float, slack: float
) -> Finding:
    """Whether a derived value lies in its simulated interval, and that is narrow enough to tell."""
    _, low, high = found.texts()
    theirs = low if found.low == found.high else f"{low} to {high}"
    margin = slack * abs(ours) + 1e-9 * bool(function.variable)
    verdict: Verdict
    if math.isnan(ours):
        verdict = "differs" if math.isfinite(found.high - found.low) else "too wide"
    elif found.low == found.high:
        same = close(ours, found.low, 1e-9) or abs(ours - found.low) <= margin < math.inf
        verdict = "agrees" if same else "differs"
    elif not (
        found.low <= ours <= found.high
        or found.low - margin <= ours <= found.high + margin
        and margin < math.inf
    ):
        verdict = "differs"
    else:
        size = abs(ours)
        if function.kind in (AVAILABILITY, RELIABILITY) and function.form != "before_failure":
            # Near 1, only the distance from 1 tells anything.
            size = min(size, abs((time if function.form == "until" else 1) - size))
        reach = (found.high - found.low) / 2
        verdict = "agrees" if reach <= TELLING * size < math.inf else "too wide"
    return Finding(what, verdict, text(ours), theirs)
