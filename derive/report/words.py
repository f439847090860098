"""Measures and terms in words."""

from __future__ import annotations

from sympy import Symbol

from derive.emit.latex.document import Inline
from derive.model.graph import Term
from derive.report.symbols import Symbols

BUILT_IN = {
    "mtsf": "mean time to system failure",
    "reliability": "reliability",
    "availability": "availability",
    "unavailability": "unavailability",
}


def heading(symbols: Symbols, measure: str) -> list[Inline]:
    if measure in BUILT_IN:
        return [BUILT_IN[measure].capitalize()]
    if measure.islower() and len(measure) > 3 and "(" not in measure:
        return [measure.replace("_", " ").capitalize()]
    return ["The measure ", Symbol(measure)]


def meaning(symbols: Symbols, term: Term) -> list[Inline]:
    """For a share of time, where the system is; for a count, what is counted, in the plural."""
    model = symbols.model
    if term.kind == "frequency":
        if any(clock.name == term.name for clock in model.clocks):
            return ["firings of the clock ", Symbol(term.name)]
        return [f"events “{term.name}”"]
    if any(state.name == term.name for state in model.states):
        place: list[Inline] = ["the state ", symbols.state(term.name)]
    elif term.name in ("up", "down", "failed"):
        place = [f"{'an' if term.name == 'up' else 'a'} {term.name} state"]
    else:
        place = [f"a state tagged “{term.name}”"]
    return place if term.kind == "fraction" else ["entries into ", *place, " from outside"]


def described(symbols: Symbols, term: Term) -> list[Inline]:
    if term.kind == "fraction":
        return ["share of time in ", *meaning(symbols, term)]
    return [*meaning(symbols, term), ", per unit time"]
