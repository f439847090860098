"""The simulator against a plain Python event loop, in the time that one event takes."""

from __future__ import annotations

import math
import random
from collections.abc import Callable
from functools import partial
from pathlib import Path

import derive
from benchmarks.harness import Row, best_of
from derive.model.elements import Clock
from derive.model.graph import Model
from derive.verify.simulation import Goal, simulate

MODELS = Path(__file__).parent.parent / "models"
EVENTS = 200_000  # of the plain loop


def measure() -> list[Row]:
    return [_row(name) for name in ("degrading_units", "cold_standby", "hinges")]


def _row(name: str) -> Row:
    model = derive.load(MODELS / f"{name}.yaml")
    assert isinstance(model, Model)
    spent = [0]
    goal = Goal(precision=0, events=100 * EVENTS)
    ours = partial(simulate, model, ["unavailability"], goal=goal, progress=spent.append)
    found = ours()["unavailability"]
    assert not isinstance(found, dict)
    if not math.isclose(plain_loop(model, EVENTS), found.value, rel_tol=0.1):
        raise AssertionError(f"the two simulators disagree on {name}")
    events = spent[-1]
    theirs = best_of(partial(plain_loop, model, EVENTS), 3) / EVENTS
    case = f"an event of {name}, simulated"
    return Row(case, "a Python loop", 1e9 * best_of(ours, 3) / events, 1e9 * theirs, "ns")


def plain_loop(model: Model, events: int) -> float:
    """Unavailability from one long run: every transition gets a time, and the first happens."""
    rng, values = random.Random(1), model.values()
    draws = {clock.name: _draw(clock, values, rng) for clock in model.clocks}
    exits: dict[str, list] = {state.name: [] for state in model.states}
    for move in model.transitions:
        rate = float(move.weight.xreplace(values))
        exits[move.source].append((move.target, rate, move.clock, model.kept(move)))
    state, now, down, up = model.initial, 0.0, 0.0, model.up
    due: dict[str, float] = {}
    for _ in range(events):
        first = math.inf
        for target, rate, clock, kept in exits[state]:
            if clock is None:
                when = now + rng.expovariate(rate)
            else:
                if clock not in due:
                    due[clock] = now + draws[clock]()
                when = due[clock]
            if when < first:
                first, following, keep = when, target, kept
        if state not in up:
            down += first - now
        state, now, due = following, first, {clock: due[clock] for clock in keep}
    return down / now


def _draw(clock: Clock, values: dict, rng: random.Random) -> Callable[[], float]:
    given = {key: float(value.xreplace(values)) for key, value in clock.law.arguments.items()}
    shape = given["shape"]
    if clock.law.name == "gamma":
        return partial(rng.gammavariate, shape, 1 / given["rate"])
    return partial(rng.weibullvariate, given["coefficient"] ** (-1 / shape), shape)
