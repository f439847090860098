"""Which clocks must become rates for a model to be solvable, and why a model is not."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from derive.errors import NoFormula
from derive.formula.numbers import put_in
from derive.graphs import reachable
from derive.model.elements import Clock, Transition
from derive.model.graph import Model
from derive.solver.kernel.spans import TwoAges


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
    # A clock that fires and ages on is not then in its last phase: its phase is unknown.
    ages_on = any(move.keep_age and move.clock == clock.name for move in model.transitions)
    return int(count) if count.is_Integer and (count == 1 or not ages_on) else None


def simply_phased(model: Model, general: bool) -> tuple[dict[str, int], bool]:
    """The clocks to replace by phases, with the number for each, and whether that is enough.

    It is enough if a clock then keeps its age only while it runs alone. With `general`, an
    exponential clock stays a clock unless it is in another's way.
    """
    if not model.clocks:
        return {}, True
    counts = {c.name: n for c in model.clocks if (n := phase_count(model, c)) is not None}
    phased = {
        c.name: 1
        for c in model.clocks
        if c.law.pace == 0 or not general and counts.get(c.name) == 1
    }
    keeping = _keeping(model)
    while conflicts := _conflicts(model, keeping, phased):
        candidates = [name for clocks in conflicts for name in clocks if name in counts]
        if not candidates:
            return phased, False
        fewest = min(candidates, key=counts.__getitem__)
        phased[fewest] = counts[fewest]
    return phased, True


def further_phases(model: Model, clash: TwoAges) -> dict[str, int]:
    """The clock of the clash with the fewest phases. If none has any, there are no formulas."""
    clocks = [clock for clock in model.clocks if clock.name in (*clash.aged, *clash.others)]
    counts = {c.name: n for c in clocks if (n := phase_count(model, c)) is not None}
    if not counts:
        raise _refusal(model, clash)
    fewest = min(counts, key=counts.__getitem__)
    return {fewest: counts[fewest]}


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
) -> list[list[str]]:
    """The clocks of each transition across which one keeps its age other than by running alone."""
    found = []
    for move in keeping:
        held = dict.fromkeys(model.holding(move.source) + model.holding(move.target))
        clocks = [name for name in held if name not in phased]
        kept = [name for name in model.kept(move) if name in clocks]
        if kept and (clocks[1:] or kept[0] in (move.clock, *model.paused[move.target])):
            found.append(clocks)
    # A phase that ends is a transition too: every other clock of the state runs on.
    for move in model.transitions:
        clocks = [name for name in model.running[move.source] if name not in phased]
        if len(clocks) > 1 and phased.get(move.clock or "", 1) > 1:
            found.append(clocks)
    return found


def _refusal(model: Model, clash: TwoAges) -> NoFormula:
    move = model.transitions[clash.edge.transition or 0]
    cause = f"across {move.source} -> {move.target}, {_listed(clash.aged)} "
    if clash.others:
        cause += f"and {_listed(clash.others)} come to have different ages"
    else:
        cause += "may or may not have started"
    message = (
        f"{cause}, so this result has no formula. To list a clock under `restart` there would "
        "make a different model, in which it loses its age."
    )
    return NoFormula(model.fault(message, move.line))


def _listed(names: Sequence[str]) -> str:
    return " and ".join(f"`{name}`" for name in names)
