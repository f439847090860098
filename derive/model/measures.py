"""Measures in their terms, and which of them are reward rates."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from sympy import Add, Dummy, Expr, S, Symbol

from derive.formula.transforms import Mean
from derive.model.base import BaseModel
from derive.model.elements import Clock, Term
from derive.model.graph import Model
from derive.model.kinds import AVAILABILITY, UNAVAILABILITY, Kind, built_in


@dataclass(frozen=True)
class Reward:
    """A measure that is linear in its terms: `constant + sum(coefficient * term)`."""

    coefficients: Mapping[Term, Expr]
    constant: Expr


def terms(model: Model) -> dict[Symbol, Term]:
    """Every term by its symbol, those behind availability and unavailability included."""
    return {term.symbol: term for term in (*model.built_in_terms, *model.terms)}


def of_states(model: Model) -> list[Term]:
    """The share of time in each state."""
    return [Term("fraction", x.name, frozenset([x.name])) for x in model.states]


def of_life(model: BaseModel) -> dict[Symbol, Kind]:
    """The numbers that describe the time to failure, by the symbols that measures use for them."""
    known = built_in(model.names)
    return {Symbol(x.name): x for x in known if x.source == "life" and "long_run" in x.forms}


def declared(model: Model) -> dict[str, Expr]:
    """Each result that is an expression in terms, as it is written."""
    return {
        AVAILABILITY.name: Symbol("fraction(up)"),
        UNAVAILABILITY.name: Symbol("fraction(not up)"),
        **{measure.name: measure.expr for measure in model.measures},
    }


def in_terms(model: Model) -> dict[str, Expr]:
    """The same measures in parameters, terms and `of_life` alone."""
    known: dict[Symbol, Expr] = {}
    for name, expr in declared(model).items():
        known[Symbol(name)] = expr.xreplace(known)
    return {symbol.name: expr for symbol, expr in known.items()}


@lru_cache(maxsize=8)
def rewards(model: Model) -> Mapping[str, Reward]:
    """The measures that are reward rates, and so have values in time and a transform."""
    known, life = terms(model), of_life(model)
    found = {}
    for name, expr in in_terms(model).items():
        symbols = expr.free_symbols
        # An `average` may be a sum of hundreds of terms, so each meets only its own parts of it.
        parts: dict[Symbol, list[Expr]] = defaultdict(list)
        for part in Add.make_args(expr):
            for symbol in part.free_symbols:
                parts[symbol].append(part)
        slopes = {term: Add(*parts[x]).diff(x) for x, term in known.items() if x in symbols}
        curved = any(known.keys() & slope.free_symbols for slope in slopes.values())
        if curved or symbols & life.keys():
            continue
        found[name] = Reward(slopes, S(expr.xreplace(dict.fromkeys(known, S.Zero))))
    return found


def means(model: BaseModel) -> dict[Mean, Clock]:
    """The clocks whose means the measures use."""
    used = {atom.clock: atom for measure in model.measures for atom in measure.expr.atoms(Mean)}
    return {used[clock.name]: clock for clock in model.clocks if clock.name in used}


def with_means(model: Model, given: Mapping[Mean, Expr] | None = None) -> Model:
    """The model with these expressions for the `means`, or else with those of its own laws."""
    if given is None:
        given = {x: clock.law.expected(1, S.Zero, Dummy()) for x, clock in means(model).items()}
    measures = tuple(replace(x, expr=x.expr.xreplace(given)) for x in model.measures)
    return replace(model, measures=measures) if given else model
