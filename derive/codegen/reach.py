"""The helpers that a model cannot reach, though the code that it carries names them.

The numeric solvers branch on what a model has, such as clocks that race. Where the graph rules a
branch out for all values of the parameters, its helper is set to None in the generated module. So
a mistake here raises an error, and cannot give a wrong number.
"""

from __future__ import annotations

from derive.laws.base import Law
from derive.runtime import thresholds
from derive.solver.kernel.process import Process


def left_out(process: Process) -> dict[str, str]:
    """Each such helper by name, with the reason."""
    laws, nodes = [clock.law for clock in process.clocks.values()], range(len(process.nodes))
    cases = [
        (len(nodes) ** 2 <= thresholds.DENSE_FILL, "the states are few", ["censor_densely"]),
        (len(nodes) <= thresholds.DENSE_STATES, "the states are few", ["sparse_occupancy"]),
        (
            all(len(process.running(node)) < 2 for node in nodes),
            "no clocks race",
            ["ClockGraph.by_race"],
        ),
        (
            laws and not any(edge.keeps_age for edge in process.edges),
            "no clock runs on across a transition",
            ["occupancy"],
        ),
        (_has_few_paths(process), "a clock runs through few states", ["ClockGraph.by_matrix"]),
        (
            not any(map(_has_breaks, laws)),
            "no law has a fixed delay",
            [
                "high_frequencies",
                "RenewalKernel.pieces",
                "RenewalKernel.impulse",
                "RenewalPeriod.atom",
            ],
        ),
    ]
    return {name: reason for holds, reason, names in cases if holds for name in names}


def _has_few_paths(process: Process) -> bool:
    """Whether the paths along which a clock keeps its age are few and short, with no cycle."""
    kept = {(x.source, x.target) for x in process.edges if x.keeps_age and x.source != x.target}
    paths: list[tuple[int, ...]] = list(kept)
    for path in paths:
        if len(path) > thresholds.LONGEST_PATH or len(paths) > thresholds.MOST_PATHS:
            return False
        paths += [(*path, target) for source, target in kept if source == path[-1]]
    return True


def _has_breaks(law: Law) -> bool:
    """Whether the numeric law may have an age at which it is not smooth."""
    from derive.runtime.laws.clock_law import ClockLaw
    from derive.runtime.laws.functions_of_age import FromSurvival

    numeric, _ = law.numeric()
    if numeric is FromSurvival:
        return bool(law.breaks)
    return getattr(numeric, "breaks", None) is not ClockLaw.breaks
