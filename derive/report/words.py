"""Measures, terms and laws in words."""

from __future__ import annotations

import re

from sympy import Symbol

from derive.model.elements import Clock, Term
from derive.report.document import Inline
from derive.report.prose import text
from derive.report.symbols import Symbols

BUILT_IN = {
    "mtsf": "mean time to system failure",
    "reliability": "reliability",
    "availability": "availability",
    "unavailability": "unavailability",
}


def heading(symbols: Symbols, measure: str) -> list[Inline]:
    if (about := symbols.about(measure)) and about.isascii():
        return [about[0].upper() + about[1:]]
    if measure.islower() and len(measure) > 3 and "(" not in measure:
        return [measure.replace("_", " ").capitalize()]
    return text("The measure @", Symbol(measure))


def meaning(symbols: Symbols, term: Term) -> list[Inline]:
    """For a share of time, where the system is; for a count, what is counted, in the plural."""
    model = symbols.model
    if term.kind == "frequency":
        if any(clock.name == term.name for clock in model.clocks):
            return text("completions of the clock @", Symbol(term.name))
        return text("events “@”", term.name)
    if any(state.name == term.name for state in model.states):
        one = whole = text("the state @", symbols.state(term.name))
    elif term.name in ("up", "down", "failed"):
        one = text(f"{'an' if term.name == 'up' else 'a'} {term.name} state")
        whole = text(f"the set of {term.name} states")
    else:
        one = text("a state tagged “@”", term.name)
        whole = text("the set of states tagged “@”", term.name)
    return one if term.kind == "fraction" else text("entries into @", whole)


def described(symbols: Symbols, term: Term) -> list[Inline]:
    kind = "share of time in @" if term.kind == "fraction" else "rate of @"
    return text(kind, meaning(symbols, term))


def law(clock: Clock) -> list[Inline]:
    """`a gamma law with shape k and rate mu`."""
    wording, given = clock.law.wording, clock.law.arguments
    return text(
        re.sub(r"\{\w+\}", "@", wording), *map(given.get, re.findall(r"\{(\w+)\}", wording))
    )
