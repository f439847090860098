"""Which clocks must become rates for a model to be solvable, and why a model is not."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from derive.errors import ModelError
from derive.formula.numbers import put_in
from derive.graphs import reachable
from derive.model.elements import Clock, Transition
from derive.model.graph import Model


def phase_count(model: Model, clock: Clock) -> int | None:
    """The number of exponential phases that make up the clock's time, if it has such."""
    if clock.law.pace == 0:
        return 1
    if (phases := clock.law.phases()) is None:
        return None
    count, _ = phases
    # Only an argument that must be whole is fixed at its value. Any other stays free to vary.
    if any(x == count and allowed.whole for x, allowed in clock.law.ranged()):
        count = put_in(count, model.values())
    return int(count) if count.is_Integer else None


def phased_clocks(model: Model, general: bool) -> dict[str, int]:
    """The clocks to replace by phases, with the number for each.

    With `general`, an exponential clock stays a clock unless it is in another's way.
    """
    if not model.clocks:
        return {}
    counts = {c.name: n for c in model.clocks if (n := phase_count(model, c)) is not None}
    phased = {
        c.name: 1
        for c in model.clocks
        if c.law.pace == 0 or not general and counts.get(c.name) == 1
    }
    keeping = _keeping(model)
    for move in keeping:
        for name in model.kept(move):
            if name == move.clock or name in model.paused[move.target]:
                if counts.get(name) != 1:
                    cause = "fires and ages on" if name == move.clock else "pauses"
                    message = f"the clock `{name}` {cause}, for which there are no formulas."
                    raise ModelError(model.fault(f"{message} Use `derive simulate`.", move.line))
                phased[name] = 1
    while conflicts := _conflicts(model, keeping, phased):
        candidates = [name for _, clocks in conflicts for name in clocks if name in counts]
        if not candidates:
            raise _refusal(model, conflicts)
        fewest = min(candidates, key=counts.__getitem__)
        phased[fewest] = counts[fewest]
    return phased


def _keeping(model: Model) -> list[Transition]:
    """The transitions that can happen, and across which some clock keeps its age."""
    leaving: dict[str, list[Transition]] = {state.name: [] for state in model.states}
    for move in model.transitions:
        if move.weight != 0:
            leaving[move.source].append(move)
    states = reachable([model.initial], lambda state: (move.target for move in leaving[state]))
    return [move for state in states for move in leaving[state] if model.kept(move)]


def _conflicts(
    model: Model, keeping: Sequence[Transition], phased: Mapping[str, int]
) -> list[tuple[Transition, list[str]]]:
    """Each transition across which one clock keeps its age while another runs, with the clocks."""
    found = []
    for move in keeping:
        running = dict.fromkeys(model.running[move.source] + model.running[move.target])
        clocks = [name for name in running if name not in phased]
        if len(clocks) > 1 and any(name in clocks for name in model.kept(move)):
            found.append((move, clocks))
    # A phase that ends is a transition too: every other clock of the state runs on.
    for move in model.transitions:
        clocks = [name for name in model.running[move.source] if name not in phased]
        if len(clocks) > 1 and phased.get(move.clock or "", 1) > 1:
            found.append((move, clocks))
    return found


def _refusal(model: Model, conflicts: Sequence[tuple[Transition, list[str]]]) -> ModelError:
    faults = []
    for move, clocks in conflicts:
        kept = [name for name in model.kept(move) if name in clocks]
        if kept:
            others = [name for name in clocks if name != kept[0]]
            cause = (
                f"the clock `{kept[0]}` keeps its age across {move.source} -> {move.target} "
                f"while {_listed(others)} also {'runs' if len(others) == 1 else 'run'}"
            )
        else:
            cause = (
                f"in {move.source} the clocks {_listed(clocks)} both keep their age while "
                f"`{move.clock}` passes through its phases"
            )
        remedy = (
            "List the clock under `restart` (or `always_restart`) if it starts afresh, give all "
            "but one of them an Erlang or exponential law, or use `derive simulate`."
        )
        faults.append(model.fault(f"{cause}, so the model has no formulas. {remedy}", move.line))
    return ModelError(*dict.fromkeys(faults))


def _listed(names: Sequence[str]) -> str:
    return " and ".join(f"`{name}`" for name in names)
