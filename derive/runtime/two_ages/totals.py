"""Long-run values, totals before failure and transforms, for generated code.

All are discounted totals. At a discount far below any rate of the model, a total is that until
failure, and the ratio of a total to the total time is a long-run rate. This needs no search for
closed classes of states.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from derive.runtime.accuracy import warn_inexact
from derive.runtime.in_time.mission import arguments_at, is_swept
from derive.runtime.process import Number, Reward
from derive.runtime.terms import reward_of
from derive.runtime.two_ages.collocation import Collocation, refuse_ties
from derive.runtime.two_ages.diagram import Diagram, EntryGraph, stopped_at_failure
from derive.runtime.two_ages.tails import with_light_tail

NO_DISCOUNT = 1e-120
ENDLESS = 1e90  # a larger total owes its end to the discount alone


def point_by_point(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function of scalars, as one that takes an array with an entry for each point."""

    def on_arrays(*arguments: Any) -> Any:
        sizes = [len(x) for x in arguments if is_swept(x)]
        if not sizes:
            return function(*arguments)
        return np.transpose([function(*arguments_at(arguments, k)) for k in range(sizes[0])])

    return on_arrays


def settled_totals(
    diagram: Diagram,
    rewards: Sequence[Reward],
    s: complex,
    finish: Callable[[Number], Number],
    moment: int = 1,
) -> np.ndarray:
    """`finish` of the rewards' totals, refined until it is accurate, or else with a warning."""
    # A total in which gains and losses cancel is measured against the sum of both.
    gross = [Reward(*({k: abs(x) for k, x in part.items()} for part in each)) for each in rewards]
    if s == NO_DISCOUNT:
        used = {edge.clock for edge in diagram.edges if edge.weight}
        # A clock that fires and ages on outlasts its own survival function, so its tail must stay.
        used -= {edge.clock for edge in diagram.edges if edge.weight and edge.clock in edge.kept}
        laws = [with_light_tail(x) if k in used else x for k, x in enumerate(diagram.laws)]
        diagram = diagram._replace(laws=laws)
    graph = EntryGraph(diagram, [*rewards, *gross])
    method, at = Collocation(graph), np.array([s])
    graph.warn_of_endless_firing()
    refuse_ties(graph, abs(s), totals=s == abs(s))
    errors: list[float] = []
    while True:
        solver = method.solved(at)
        if graph.aging_on and method.overflows(solver, moment) and method.lengthen(64):
            continue
        (values, sizes), (rivals, _) = (
            map(finish, each.totals.reshape(2, -1)) for each in (solver, method.solved(at, True))
        )
        errors.append(np.max(np.where(values == rivals, 0.0, abs(values - rivals) / abs(sizes))))
        importance = 1 / (abs(solver.totals[0, len(rewards) :]) + 1e-300)
        # A result that was slow to settle may have done so by chance, and must go further.
        if errors[-1] <= 3e-7 or len(errors) > 4 and errors[-1] > errors[-4] / 2:
            break
        if not method.refine(solver, np.append(importance, 0 * importance)):
            break
    if errors[-1] > 3e-7:
        errors[-1] = max(errors[-1], min(errors[-2:]) * 2, errors[-2:][0] / 10)
    if not errors[-1] <= 1e-6 or method.overflows(solver, moment):
        warn_inexact("the equation in the age of a clock does not settle to 1e-6")
    return values


def ages_totals(
    diagram: Diagram, rewards: Sequence[Reward], s: Number = 0, until_failure: bool = False
) -> list[Number]:
    """Each reward's expected total, discounted at the rate s. It may be infinite."""

    def finish(totals: np.ndarray) -> np.ndarray:
        return np.where(abs(totals) > ENDLESS, np.copysign(np.inf, totals.real), totals)

    if until_failure:
        diagram, rewards = stopped_at_failure(diagram, rewards)
    return list(settled_totals(diagram, rewards, s or NO_DISCOUNT, finish))


def ages_long_run(diagram: Diagram, rewards: Sequence[Reward]) -> list[Number]:
    """Each reward's rate in the long run, from the initial state."""

    def finish(totals: np.ndarray) -> np.ndarray:
        return np.where(abs(totals) <= 1e30, 0.0, totals / totals[-1])

    time = reward_of([(1.0, range(diagram.size))])
    return list(settled_totals(diagram, [*rewards, time], NO_DISCOUNT, finish)[:-1])


def ages_term_rates(
    diagram: Diagram, fractions: Sequence[Sequence[int]], counts: Sequence[Sequence[int]] = ()
) -> list[Number]:
    """The long-run share of time in each set of states, then the rate of each set of edges."""
    rewards = [reward_of(states=[(1.0, states)]) for states in fractions]
    rewards += [reward_of(edges=[(1.0, edges)]) for edges in counts]
    # The rest of each share is settled too, so that 1 less a share near 1 has its digits.
    rests = [reward_of([(1.0, {*range(diagram.size)} - {*states})]) for states in fractions]
    return ages_long_run(diagram, rewards + rests)[: len(rewards)]


def ages_variance(diagram: Diagram) -> list[Number]:
    """The variance of the time to failure. A complex step in s gives the slope of R's transform."""

    def finish(totals: np.ndarray) -> np.ndarray:
        return np.where(totals.real > ENDLESS, np.inf, -2e150 * totals.imag - totals.real**2)

    alive = stopped_at_failure(diagram, [reward_of([(1.0, range(diagram.size))])])
    return list(settled_totals(*alive, NO_DISCOUNT + 1e-150j, finish, 2))
