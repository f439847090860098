"""The process for the numeric solver of overlapping clocks, and why a model is beyond it.

That solver, in `runtime/two_ages`, follows two ages at a time. Clocks that start together share one
age until one of them fires, stops or pauses.
"""

from __future__ import annotations

from collections.abc import Iterator

from derive.errors import Fault
from derive.graphs import reachable
from derive.model.elements import Term
from derive.model.graph import Model
from derive.solver.kernel.process import Process, process_with
from derive.solver.kernel.solvable import phase_count

# A node, and some of the clocks that have an age there.
_Marked = tuple[int, frozenset[str]]


def aged_process(model: Model) -> Process:
    """The process with as few clocks in phases as leave one old age beside the fresh ones."""
    counts = {c.name: n for c in model.clocks if (n := phase_count(model, c)) is not None}
    phased = {name: n for name, n in counts.items() if n == 1}
    while True:
        process = process_with(model, phased)
        crowded = [name for _, aged in _entries(process) if len(aged) > 1 for name in sorted(aged)]
        crowded += [name for _, clocks in _beyond_two(process) for name in clocks]
        if not (candidates := [name for name in crowded if name in counts]):
            return process
        fewest = min(candidates, key=counts.__getitem__)
        phased = {**phased, fewest: counts[fewest]}


def too_many_ages(process: Process) -> Fault | None:
    """Why the solver cannot take the process, if it cannot."""
    for node, clocks in _beyond_two(process):
        state = next(x for x in process.model.states if x.name == process.nodes[node].state)
        *others, last = (f"`{name}`" for name in clocks)
        return process.model.fault(
            f"in {state.name} the clocks {', '.join(others)} and {last} all have an age, and "
            "derive can follow only two. Use `derive simulate`, or give all but two of them an "
            "Erlang or exponential law. To list one under `restart` would make a different model, "
            "in which it loses its age.",
            state.line,
        )
    return None


def comes_in_jumps(process: Process, term: Term) -> bool:
    """Whether the count jumps at fixed times, so that it has no rate at t.

    A fixed time is on schedule if it started at the time 0, or as another such time ran out.
    """
    fixed = frozenset(name for name, clock in process.clocks.items() if clock.law.is_fixed)

    def following(marked: _Marked) -> Iterator[_Marked]:
        node, scheduled = marked
        for edge in process.leaving[node]:
            kept = frozenset(edge.kept)
            fresh = fixed.intersection(process.running(edge.target)) - (
                kept & {*process.running(node)}
            )
            yield edge.target, (scheduled & kept).union(fresh if edge.clock in scheduled else ())

    start = process.initial, fixed.intersection(process.running(process.initial))
    return any(
        edge.clock in scheduled and edge.transition in term.transitions
        for node, scheduled in reachable([start], following)
        for edge in process.leaving[node]
    )


def _entries(process: Process) -> list[_Marked]:
    """Each node with the clocks that are not fresh, as in `runtime/two_ages/diagram.py`."""

    def following(entry: _Marked) -> Iterator[_Marked]:
        node, aged = entry
        running = process.running(node)
        for edge in process.leaving[node]:
            held, kept = aged.union(running), frozenset(edge.kept)
            goes_on = not edge.clock and running == process.running(edge.target) and held <= kept
            yield edge.target, aged if goes_on else held & kept

    return list(reachable([(process.initial, frozenset[str]())], following))


def _beyond_two(process: Process) -> Iterator[tuple[int, list[str]]]:
    """Each node that can be entered with three different ages, with its clocks."""
    for node, aged in _entries(process):
        held = aged.union(process.running(node))
        if len(aged) + (held != aged) > 2:
            yield node, [name for name in process.clocks if name in held]
