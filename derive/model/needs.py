"""The part of a model that some of its results depend on.

What happens after a failure cannot change the MTSF, so a value that makes no sense there is no
reason to refuse it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace

from sympy import Expr, S, Symbol, log

from derive.formula.program import needed
from derive.graphs import reachable
from derive.model import measures
from derive.model.elements import Transition
from derive.model.functions import Function
from derive.model.graph import Model


def needed_by(model: Model, wanted: Collection[Function]) -> Model:
    """The model without the measures, clocks, definitions and conditions that these do not use."""
    declared = {Symbol(x.name): x.expr for x in model.measures}
    used = needed(declared, [Symbol(function.measure) for function in wanted])
    part = replace(model, measures=tuple(x for x in model.measures if Symbol(x.name) in used))
    lasting, terms = measures.in_terms(part), measures.terms(part)
    if all(
        x.until_failure or x.measure in lasting and not lasting[x.measure].has(*terms)
        for x in wanted
    ):
        part = until_failure(part)
    named = needed({x.symbol: x.value for x in model.definitions}, _expressions(part))
    part = replace(part, definitions=tuple(x for x in model.definitions if x.symbol in named))
    dropped = _limited(model) - _limited(part)
    # A rate below 0 is a slip wherever it stands.
    kept = (
        x
        for x in model.conditions
        if x.expr not in dropped or _is_a_sign(x.expr, x.relation, model)
    )
    return replace(part, conditions=tuple(kept))


def before_failure(model: Model, moves: Iterable[Transition]) -> set[str]:
    """The states that these transitions lead to before any failure."""
    onward = defaultdict(list)
    for move in moves:
        onward[move.source].append(move.target)
    reached = reachable([model.initial], lambda x: onward[x] * (x not in model.failed))
    return {*reached} - model.failed


def until_failure(model: Model) -> Model:
    """The model with every transition cut that only a failure leads to. Each keeps its position."""
    alive = before_failure(model, model.transitions)
    moves = [
        x if x.source in alive else replace(x, weight=S.Zero, clock=None) for x in model.transitions
    ]
    used = {move.clock for move in moves} | {x.name for x in measures.means(model).values()}
    clocks = tuple(clock for clock in model.clocks if clock.name in used)
    return replace(model, transitions=tuple(moves), clocks=clocks)


def deciding_failure(model: Model) -> Model:
    """The part until failure, less each clock that only ticks there, like an inspection."""
    part = until_failure(model)
    acting = {
        move.clock
        for move in part.transitions
        if move.target != move.source
        or {*part.holding(move.source)} - {move.clock, *part.kept(move)}
    }
    idle = {clock.name for clock in part.clocks} - acting
    moves = (
        replace(x, weight=S.Zero, clock=None, keep_age=False) if x.clock in idle else x
        for x in part.transitions
    )
    return until_failure(replace(part, transitions=tuple(moves)))


def _expressions(model: Model) -> list[Expr]:
    arguments = (x for clock in model.clocks for x in clock.law.arguments.values())
    return [*{x.weight for x in model.transitions}, *arguments, *(x.expr for x in model.measures)]


def _limited(model: Model) -> set[Expr]:
    """The quantities on which the reader may have put a condition."""
    branches: dict[tuple[str, str], Expr] = defaultdict(lambda: -S.One)
    for move in model.transitions:
        if move.clock:
            branches[move.source, move.clock] += move.weight
    found = {move.weight for move in model.transitions} | {*branches.values()}
    found |= {demand.expr for clock in model.clocks for demand in clock.law.demands()}
    everything = [*_expressions(model), *(x.value for x in model.definitions if x.value)]
    found |= {copula.args[0] - 1 for expr in everything for copula in expr.atoms(log)}
    return found | {x.as_coeff_Mul()[1] for x in found}


def _is_a_sign(expr: Expr, relation: str, model: Model) -> bool:
    return relation == ">=" and any(expr == parameter.symbol for parameter in model.parameters)
