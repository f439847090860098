"""The kernel of a span, with its pauses folded into the chain of its clocks.

A pause takes time but no age. Seen in the age it is instantaneous, and leads to each node with the
transform of the time that it takes. So a repair g that is interrupted at the rate b for a time h
ends with the transform g*(s + b - b h*(s)). Queueing theory calls this the completion time (Gaver).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from sympy import Add, Expr, S, expand_mul

from derive.errors import TooLarge
from derive.solver.kernel.chain import Amounts, Chain, ChainIntegrals, Link, routes_from
from derive.solver.kernel.process import Edge, Process
from derive.solver.kernel.rates import rate_sum, spelled_alike
from derive.solver.kernel.spans import Span

MOST_PAUSES = 12  # in one span; the steps of their elimination have no names
LONGEST_ROUTE = 6  # nodes; a longer route is quicker as a chain than as divided differences
_OVER = -1  # stands for a node: the span has ended, by an edge or by discounting

Key = TypeVar("Key")


def amounts_of(
    process: Process, span: Span, integrals: ChainIntegrals, s: Expr
) -> dict[int, Amounts]:
    """For each node, the transforms of the time in it and of each clock's firings there."""
    if not process.running(start := span.ageing[0]):
        return {start: {None: 1 / (s + rate_sum([x.weight for x in process.leaving[start]]))}}
    inner = {k: amounts_of(process, pause, integrals, s) for k, pause in span.pauses.items()}
    outcomes = _outcomes(process, span, inner, s)
    solved = _solved(chain_of(process, span, s, outcomes), integrals)
    found = dict(zip(span.ageing, solved, strict=True))
    visits = _sums(
        (k, edge.weight * found[node][edge.clock] * count)
        for node in span.ageing
        for edge in process.leaving[node]
        if (target := _target(span, edge)) in outcomes
        for k, count in outcomes[target].visits.items()
    )
    for node in (node for node in span.endings if node not in span.ageing):
        each = [(count, inner[k][node]) for k, count in visits.items() if node in inner[k]]
        found[node] = _sums((c, count * x) for count, there in each for c, x in there.items())
    return found


@dataclass
class _Outcome:
    """What follows from entering a pause, as transforms."""

    to: dict[int, Expr]  # the node in which it ends, or `_OVER`
    visits: dict[int, Expr]  # to each node in which a part of the pause starts


def chain_of(
    process: Process, span: Span, s: Expr, outcomes: Mapping[int, _Outcome] | None = None
) -> Chain:
    """The span as a chain. One with pauses needs their outcomes."""
    index, outcomes = {node: i for i, node in enumerate(span.ageing)}, outcomes or {}
    exits, links = [], []

    def ends(target: int) -> Mapping[int, Expr]:
        return outcomes[target].to if target in outcomes else {target: S.One}

    for node in span.ageing:
        leaving: dict[str | None, Expr] = {}
        for clock in (None, *process.running(node)):
            flows = [
                (end, edge.weight * chance)
                for edge in process.leaving[node]
                if edge.clock == clock
                for end, chance in ends(_target(span, edge)).items()
            ]
            away = [(end, flow) for end, flow in flows if end != node]
            all_leave = clock and len(away) == len(flows)
            leaving[clock] = S.One if all_leave else rate_sum([flow for _, flow in away])
            onward = _sums((end, flow) for end, flow in away if end != _OVER)
            links += [Link(index[node], index[end], clock, x) for end, x in onward.items()]
        exits.append(leaving)
    rates = spelled_alike(process.model, [leaving[None] for leaving in exits])
    return Chain([x | {None: rate + s} for x, rate in zip(exits, rates, strict=True)], links)


def _target(span: Span, edge: Edge) -> int:
    return _OVER if edge in span.endings[edge.source] else edge.target


def _outcomes(
    process: Process, span: Span, inner: Mapping[int, Mapping[int, Amounts]], s: Expr
) -> dict[int, _Outcome]:
    """Eliminate the pauses one by one (Gauss and Jordan), with no subtraction."""
    if len(inner) > MOST_PAUSES:
        message = f"a clock waits through over {MOST_PAUSES} states, too many for a formula."
        raise TooLarge(process.model.fault(message))
    rows = {}
    for k, amounts in inner.items():
        edges = (edge for edges in span.pauses[k].endings.values() for edge in edges)
        flows = [(_target(span, e), e.weight * amounts[e.source][e.clock]) for e in edges]
        flows += [
            (_OVER, expand_mul(s * there[None], deep=False)) for there in amounts.values() if s != 0
        ]
        rows[k] = _Outcome(_sums(flows), {k: S.One})
    for k, row in rows.items():
        if row.to.pop(k, None) is not None:
            leaves = Add(*row.to.values())
            row.to = {end: x / leaves for end, x in row.to.items()}
            row.visits = {node: x / leaves for node, x in row.visits.items()}
        if len(row.to) == 1:
            row.to = dict.fromkeys(row.to, S.One)
        for other in rows.values():
            if (flow := other.to.pop(k, None)) is not None:
                other.to = _sums([*other.to.items(), *((j, flow * x) for j, x in row.to.items())])
                more = ((j, flow * x) for j, x in row.visits.items())
                other.visits = _sums([*other.visits.items(), *more])
    return rows


def _solved(chain: Chain, integrals: ChainIntegrals) -> list[Amounts]:
    """Under one clock that fires once, each route is a divided difference of its transform."""
    clock, *others = chain.shares(0)
    plain = not others and all(x[clock] == 1 for x in chain.exits)
    routes = (
        routes_from(0, chain.links) if plain and not any(x.clock for x in chain.links) else None
    )
    if not routes or len(routes[-1].nodes) > LONGEST_ROUTE:
        return integrals.chain(chain)
    found: list[list[tuple[str | None, Expr]]] = [[] for _ in chain.exits]
    for nodes, weight in routes:
        rates = [chain.exits[node][None] for node in nodes]
        found[nodes[-1]].append((None, weight * integrals.passage(clock, [S.Zero, *rates])))
        found[nodes[-1]].append((clock, weight * integrals.passage(clock, rates)))
    return [_sums(each) for each in found]


def _sums(pairs: Iterable[tuple[Key, Expr]]) -> dict[Key, Expr]:
    terms = defaultdict(list)
    for key, term in pairs:
        terms[key].append(term)
    return {key: Add(*each) for key, each in terms.items()}
