"""The `measures` section, and the states and transitions behind each term."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import partial
from typing import Literal

from sympy import Expr, Symbol

from derive.formula.transforms import mean
from derive.model.base import python_name
from derive.model.elements import Measure, Term
from derive.model.functions import functions
from derive.model.graph import Model
from derive.model.kinds import AVAILABILITY, BUILT_IN, MTSF, RELIABILITY, STATES, built_in
from derive.read import limits
from derive.read.arithmetic import BadExpression
from derive.read.expressions import Call
from derive.read.names import canonical, label, split_names
from derive.read.nodes import quote
from derive.read.parameters import Entries, fits, long_form
from derive.read.reader import Reader, nearest
from derive.read.states import STATUSES

TermKind = Literal["fraction", "frequency", "entries"]
_KINDS: tuple[TermKind, ...] = ("fraction", "frequency", "entries")
_LOGIC = re.compile(r"\s*(?:[-+|&;!~]|\b(?:or|and|not)\b|\s)\s*", re.IGNORECASE)
_SUFFIXES = ("_at", "_until", "_before_failure", "_laplace", "_gradient", STATES.name)


def with_measures(entries: Entries, terms: Terms) -> Model:
    """The model of `terms`, with its measures."""
    reader, model = terms.reader, terms.model
    if len(entries) > limits.MEASURES:
        line = entries[limits.MEASURES][1]
        reader.fault(line, f"there are over {limits.MEASURES} measures. Keep those that you need.")
        reader.stop_at_faults()
    aliases = {alias: kind for kind in BUILT_IN for alias in kind.aliases}
    own = [*model.names, *(name for name, _, _ in entries)]
    known = [*(kind.name for kind in built_in(own)), *aliases]
    by_name = {kind.name: kind for kind in built_in(own)} | aliases
    measures = []
    for name, line, node in entries:
        what = f"the measure `{name}`"
        value, about, latex = long_form(reader, node, what)
        calls = terms.calls(line)
        if value is None:
            reader.fault(line, f"{what} is empty. Write an expression, such as `fraction(busy)`.")
        # Papers print `MTSF` and `Availability`, which serve where the model has no such name.
        words = set(re.findall(r"\w+", value.text or "") if value else ()) - reader.kinds.keys()
        spelt = aliases | {x: by_name[x.lower()] for x in words if x.lower() in by_name}
        parsed = reader.expression(value, what, [*known, *spelt], calls) if value else None
        known.append(name)
        if name.removesuffix("_gradient") in aliases:
            reader.fault(line, f"`{name}` is built in. Remove or rename the measure.")
        # A faulty measure keeps its name, so that the studies of it are not faults too.
        expr = parsed.expr if parsed else Symbol(AVAILABILITY.name)
        for used in parsed.names if parsed else ():
            if used == RELIABILITY.name or spelt.get(used) == RELIABILITY:
                reader.fault(line, f"in {what}, `{used}` has no long-run value. Use `{MTSF.name}`.")
            elif kind := spelt.get(used):
                expr = expr.xreplace({Symbol(used): Symbol(kind.name)})
                if used in reader.kinds:
                    doubt = f"`{used}` may be the parameter or the {kind.symbol}"
                    reader.fault(line, f"in {what}, {doubt}. Rename it.")
        measures.append(Measure(name, expr, about, latex, line, value and value.text or ""))
    if not fits(reader, ((m.name, m.expr, m.line) for m in measures)):
        reader.stop_at_faults()
    named = {symbol for measure in measures for symbol in measure.expr.free_symbols}
    kept = tuple(term for symbol, term in terms.found.items() if symbol in named)
    return replace(model, measures=tuple(measures), terms=kept)


class Terms:
    """Reads the calls in a measure, such as `fraction(busy)`, and keeps the terms that it meets."""

    def __init__(self, reader: Reader, model: Model) -> None:
        self.reader, self.model = reader, model
        self.found: dict[Symbol, Term] = {}

    def calls(self, line: int | None) -> dict[str, Call]:
        calls: dict[str, Call] = {
            kind: Call(("X",), partial(self.term, line, kind), verbatim=True) for kind in _KINDS
        }
        # With a parameter or a measure of this name, `mean(x)` stays the product that it reads as.
        if self.reader.kinds.get("mean", "clock") == "clock":
            calls["mean"] = Call(("clock",), self._mean, verbatim=True)
        return calls

    def term(self, line: int | None, kind: TermKind, text: str) -> Expr:
        name = self.one_name(kind, text)
        is_count = kind == "frequency"
        return self.symbol(self.counting(name) if is_count else self.in_states(kind, name, line))

    def symbol(self, term: Term) -> Symbol:
        """The term's symbol. If another term has that name already, this one gains a prime."""
        if self.found.setdefault(term.symbol, term) == term:
            return term.symbol
        return self.symbol(replace(term, name=f"{term.name}'"))

    def one_name(self, kind: TermKind, text: str) -> str:
        name = label(text.strip("\"'“”‘’"))
        if not name or len(split_names(name)) > 1:
            advice = "For several states, give them a tag."
            raise BadExpression(f"must give `{kind}` one name. {advice}")
        return name

    def counting(self, name: str) -> Term:
        moves, states = self.model.transitions, self.model.states
        self.check_countable(name, (x for s in states for x in (s.name, s.status, *s.tags)))
        counted = frozenset(i for i, move in enumerate(moves) if name in (move.clock, move.event))
        return Term("frequency", name, transitions=counted)

    def check_countable(self, name: str, of_states: Iterable[str]) -> None:
        known = [*self.reader.named("clock"), *self.reader.events]
        if name not in known:
            entries = f" To count the moves into states, write `entries({name})`."
            advice = entries if name in of_states else nearest(name, known)
            raise BadExpression(
                f"counts {quote(name)}, which is no clock or event."
                + (advice or " Label the transitions with `{by: ..., event: label}`.")
            )

    def in_states(self, kind: TermKind, name: str, line: int | None) -> Term:
        """The time in, or the entries into, the states with a name, tag or status."""
        model = self.model
        inside = frozenset(s.name for s in model.states if name == s.name or name in s.tags)
        if name == "not up":  # the term behind `unavailability` has this name
            others = frozenset(s.name for s in model.states) - model.up
            if inside and inside != others:
                cause = "uses `not up`, which means every state that is not up."
                raise BadExpression(f"{cause} Rename it.")
            inside = others
        elif not inside and name.lower() in STATUSES:
            name = name.lower()
            with_status = frozenset(s.name for s in model.states if s.status == name)
            inside = model.failed if name == "failed" else with_status
        if not inside:
            known = dict.fromkeys(n for s in model.states for n in (s.status, *s.tags, s.name))
            self.warn_of_nothing(kind, name, line, known)
        if kind == "fraction":
            return Term(kind, name, states=inside)
        moves = enumerate(model.transitions)
        entering = (k for k, move in moves if move.target in inside and move.source not in inside)
        return Term(kind, name, transitions=frozenset(entering))

    def warn_of_nothing(
        self, kind: TermKind, name: str, line: int | None, known: Collection[str]
    ) -> None:
        """No state has the name. That is a fault where it plainly means something else."""
        if name in self.reader.named("clock") or name in self.reader.events:
            raise BadExpression(f"needs states for `{kind}`. To count, write `frequency({name})`.")
        if len(words := _LOGIC.split(name)) > 1 and all(w in known for w in words if w):
            raise BadExpression(f"must give `{kind}` one name. Give the states in question a tag.")
        advice = nearest(name, known) or " Give it to a state, or change the measure."
        if name == "down" and self.model.failed:
            advice = " For the failed states, write `failed`."
        cause = f"no state has the tag, status or name {quote(name)}"
        self.reader.warn(line, f"{cause}, so {quote(f'{kind}({name})')} is 0.{advice}")

    def _mean(self, text: str) -> Expr:
        clock, clocks = canonical(text), list(self.reader.named("clock"))
        if clock not in clocks:
            advice = nearest(clock, clocks) or " The mean time at a rate r is `1/r`."
            raise BadExpression(f"takes the mean of {quote(text)}, which is no clock.{advice}")
        return mean(clock)


def refuse_clashes(reader: Reader, model: Model) -> None:
    """A measure must not take the name of a function that is generated for another."""
    for measure in model.measures:
        if measure.name.endswith(_SUFFIXES):
            others = tuple(m for m in model.measures if measure.name.startswith(f"{m.name}_"))
            relevant = model.measures[: max(map(model.measures.index, others), default=-1) + 1]
            rest = replace(model, measures=tuple(m for m in relevant if m is not measure))
            if (taken := functions(rest).get(python_name(measure.name))) and taken.kind.routine:
                reader.fault(
                    measure.line,
                    f"`{measure.name}` is the name of a function that is generated for "
                    f"`{taken.measure}`. Rename the measure.",
                )
