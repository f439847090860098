"""The variance of the time to failure, from the cycles that begin in the initial state.

A cycle ends when the process is back in that state, or has failed. Let its length have the mean N,
of which F comes from the cycles that fail, and let M be half its mean square. With the chance D
that a cycle fails, the time to failure is a geometric sum of cycles:

    MTSF = N/D        variance = (2*M*D + N^2 - 2*N*F)/D^2

N and D are sums over the visits to each state. M and F need the times of those visits too, and
these solve the same equations as the visits do, with another flow into each state.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

from sympy import Expr, S, oo

from derive.graphs import closed_classes, reachable
from derive.solver.elimination.lumping import Balance, lumped
from derive.solver.elimination.visits import Visit, kernel_rows
from derive.solver.elimination.weights import Elimination, weighted_sum
from derive.solver.kernel.periods import Integrals
from derive.solver.kernel.timed import Timed


def variance(
    rows: Mapping[int, Visit],
    integrals: Integrals,
    elimination: Elimination,
    subtract: Callable[[Expr, Expr], Expr],
) -> tuple[Expr, frozenset[Expr]]:
    """The variance in the elimination's parts, and those of them that belong to the kernel."""
    process, parts, letters = elimination.process, elimination.parts, elimination.letters
    root = process.initial
    if root not in rows:
        return S.Zero, frozenset()
    states: Mapping[int, Balance] = {
        i: Balance(rows[i].to, rows[i].lost, (), rows[i].certain)
        for i in sorted(reachable([root], lambda i: rows[i].to))
    }
    if not process.clocks:
        states = lumped(states, root)
    closed = closed_classes({i: state.to for i, state in states.items()})
    if any(all(states[i].leak == 0 for i in members) for members in closed):
        return oo, frozenset()

    names = replace(letters, transform=letters.passage, presence=letters.square)
    timed = Timed(integrals)
    aged = kernel_rows(process, timed, timed.s, True, parts, names, timed.weighted)
    # A state with no clock is weighted by the time in it, and so each unit of that adds 1.
    unclocked = Visit({}, S.One, S.Zero, {}, {}, S.Zero, False)
    aged = {i: aged[i] if process.running(i) else unclocked for i in states}
    kernel = frozenset(parts.where)

    visits = elimination.weights(states, root)
    flows: dict[int, list[tuple[Expr, Expr]]] = {i: [] for i in states}
    for i, weight in visits.items():
        for j, time in (*aged[i].to.items(), (i, aged[i].again)):
            flows[j].append((weight, time))
    entry = {j: weighted_sum(flows[j]) for j in states if j != root}
    second = replace(elimination, letters=replace(letters, weight=letters.timed))
    times = second.fed({j: states[j] for j in entry}, entry, lambda k: -k)

    def total(name: str, *sums: tuple[Mapping[int, Expr], Callable[[int], Expr]]) -> Expr:
        pairs = ((x, amount(i)) for weights, amount in sums for i, x in sorted(weights.items()))
        return parts.name(name, weighted_sum(pairs))

    def duration(i: int) -> Expr:
        return rows[i].duration

    def lost(i: int) -> Expr:
        return rows[i].lost

    n = total(letters.numerator, (visits, duration))
    d = total(letters.denominator, (visits, lost))
    m = total(f"{letters.numerator}_2", (times, duration), (visits, lambda i: aged[i].duration))
    f = total(f"{letters.numerator}_1", (times, lost), (visits, lambda i: aged[i].lost))
    spread = parts.name(f"{letters.numerator}_3", subtract(2 * m * d + n**2, 2 * n * f))
    return spread / d**2, kernel | elimination.exit_rates
