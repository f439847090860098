"""What `words.txt.j2` needs to know to put a measure, a term or a law into words."""

from __future__ import annotations

import re

from sympy import Symbol

from derive.laws.base import Law
from derive.model.elements import Term
from derive.model.kinds import built_in
from derive.model.measures import declared, terms
from derive.report.document import Facts
from derive.report.symbols import Symbols

_LONGEST_PHRASE = 60


def measure_facts(symbols: Symbols, name: str) -> Facts:
    """`phrase` is the user's description if it is short, and `title` may head a section."""
    model = symbols.model
    about = next((x.about for x in model.measures if x.name == name), "").strip().rstrip(". \n")
    definition = declared(model).get(name)
    term = terms(model).get(Symbol(name) if definition is None else definition)
    phrase = about if len(about) <= _LONGEST_PHRASE and "." not in about else ""
    worded = name.islower() and len(name) > 3 and "(" not in name
    return dict(
        name=name,
        symbol=Symbol(name),
        wording=next((kind.wording for kind in built_in(model.names) if kind.name == name), ""),
        about=about,
        phrase=phrase,
        title=phrase if phrase and phrase.isascii() else name.replace("_", " ") if worded else "",
        definition=definition,
        term=term and _term_facts(symbols, term),
    )


def law_facts(law: Law) -> Facts:
    """The law's own wording has the expression of each argument in place of its `{name}`."""
    pieces = re.split(r"\{(\w+)\}", law.wording)
    wording = [law.arguments[x] if i % 2 else x for i, x in enumerate(pieces)]
    return dict(name=law.name, arguments=law.arguments, wording=wording)


def _term_facts(symbols: Symbols, term: Term) -> Facts:
    """`of` says what the term names: a clock, an event, a state, a status or a tag."""
    model, name = symbols.model, term.name
    if term.kind == "frequency":
        is_clock = any(clock.name == name for clock in model.clocks)
        of, shown = ("clock", Symbol(name)) if is_clock else ("event", name)
    elif any(state.name == name for state in model.states):
        of, shown = "state", symbols.state(name)
    else:
        of, shown = "status" if name in ("up", "down", "failed") else "tag", name
    return dict(kind=term.kind, of=of, name=shown)
