"""The helpers that a model cannot reach, though the code that it carries names them.

The numeric solvers branch on what a model has, such as clocks that race. Where the graph rules a
branch out for all values of the parameters, its helper is set to None in the generated module. So
a mistake here raises an error, and cannot give a wrong number.
"""

from __future__ import annotations

from types import FunctionType

from derive.laws.base import Law
from derive.runtime import thresholds
from derive.solver.dispatch import Dispatch
from derive.solver.kernel.process import Process


def left_out(dispatch: Dispatch) -> dict[str, str]:
    """Each such helper by name, with the reason."""
    own = [plan.table for plan in dispatch.plans if not plan.by_ages]
    found = _left_out_by_kernel(own[0] if own else dispatch.whole.table)
    for process in (x for x in dispatch.processes if x not in own):
        # Where clocks overlap, the laws' own methods and the matrix exponential are still of use.
        unused = _left_out_by_kernel(process)
        for name in ("ClockLaw.age_at", "ClockLaw.expectations"):
            if name not in unused:
                found.pop(name, None)
        if any(edge.kept for edge in process.edges if not edge.clock):
            found.pop("occupancy", None)
    return found


def _left_out_by_kernel(process: Process) -> dict[str, str]:
    laws, nodes = [clock.law for clock in process.clocks.values()], range(len(process.nodes))
    found: dict[str, str] = {}

    def leave_out(reason: str, *names: str) -> None:
        found.update(dict.fromkeys(names, reason))

    if len(nodes) ** 2 <= thresholds.DENSE_FILL:
        leave_out("the states are few", "censor_densely")
    if len(nodes) <= thresholds.DENSE_STATES:
        leave_out("the states are few", "sparse_occupancy")
    if len(nodes) < thresholds.LONG_CHAIN:
        long_rows = "censor_long_rows", "weighted_long_rows", "TableSolver.stacked"
        leave_out("the states are few", "along_chain", *long_rows)
    if not laws:
        return found
    if not any(edge.keeps_age for edge in process.edges):
        leave_out("no clock outlasts a transition", "occupancy", "ClockGraph.by_matrix")
    if all(len(process.running(node)) < 2 for node in nodes):
        leave_out("no clocks race", "ClockGraph.by_race")
    for method in ("age_at", "expectations"):
        if all(_replaces(law.numeric()[0], method) for law in laws):
            leave_out("each law has its own", f"ClockLaw.{method}")
    if not any(map(_has_breaks, laws)):
        delays = "RenewalKernel.pieces", "RenewalKernel.impulse", "RenewalPeriod.atom"
        leave_out("no law has a fixed delay", "high_frequencies", *delays)
    return found


def _replaces(numeric: type, method: str) -> bool:
    """Whether a numeric law defines this method, and never calls on its base class."""
    own = (x for name, x in vars(numeric).items() if not name.startswith("__"))
    names = {name for x in own if isinstance(x, FunctionType) for name in x.__code__.co_names}
    return method in vars(numeric) and not names & {"super", "ClockLaw"}


def _has_breaks(law: Law) -> bool:
    """Whether the numeric law may have an age at which it is not smooth."""
    from derive.runtime.laws.clock_law import ClockLaw
    from derive.runtime.laws.functions_of_age import FromSurvival

    numeric, _ = law.numeric()
    if numeric is FromSurvival:
        return bool(law.breaks)
    return getattr(numeric, "breaks", None) is not ClockLaw.breaks
