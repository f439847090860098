"""The YAML of an imported model. Each of its lines knows the line of the file that it came from."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from derive.model.kinds import MTSF
from derive.read.prism.exported import is_exported, lost_measures
from derive.read.prism.labels import add_tags, as_tags
from derive.read.prism.listing import Listing, NotListed
from derive.read.prism.modules import synchronised
from derive.read.prism.program import Command, Definition, Reward
from derive.read.prism.refusal import Refusal, at
from derive.read.prism.scope import Scope
from derive.read.prism.spelling import Names, Spelling
from derive.read.prism.trees import (
    FALSE,
    ONE,
    TRUE,
    ZERO,
    Tree,
    is_arithmetic,
    joined,
    named,
    text_of,
    tree,
)

Line = tuple[str, int | None]
_WIDTH = 120  # a longer rule takes a line for each key
_FIXED = "its value is written into conditions or updates, which do not follow a change here"


class Writer:
    def __init__(self, scope: Scope, failed: str | None, source: str) -> None:
        self.scope, self._source = scope, source
        self._comments = [line.partition("//")[2].strip() for line in source.split("\n")]
        self._exported = is_exported(source)
        self._spelt = Spelling(scope)
        self._commands = synchronised(scope.modules)
        counted = {x.action for each in scope.program.rewards for x in each.items}
        actions = dict.fromkeys(x.action for x in self._commands if x.action or "" in counted)
        events = Names(set(actions))
        self._events = {x: events.new(x or "unlabelled", "event") for x in actions}
        self._labels = as_tags(scope, self._spelt.names, failed, self._exported)
        try:
            self._listing: Listing | None = Listing(scope, self._commands, self._labels)
        except NotListed:
            self._listing = None

    def lines(self, file: str) -> list[Line]:
        # Sizes, parameters and tags are collected while the other sections are written.
        for name, origin in self.scope.definitions.items():
            if origin.kind in ("int", "bool"):
                self._spelt.meaning(name, True)
        if not self._listing:
            add_tags(self.scope, self._spelt, self._labels)
        measures = list(self._measures())
        graph = self._listed(self._listing) if self._listing else self._by_rules()
        parameters = list(self._parameters())
        sections = {
            "sizes": self._definitions(self._spelt.sizes),
            "parameters": parameters,
            **graph,
            "tags": self._definitions(self._spelt.tags),
            "measures": measures,
        }
        found: list[Line] = [(f"# Imported from {_printable(file)}.", None)]
        for key, entries in sections.items():
            if body := [(f"  {text}", line) for text, line in entries]:
                found += [("", None), (f"{key}:", None), *body]
        return found

    def _by_rules(self) -> dict[str, list[Line]]:
        if not self._commands or not self.scope.variables:
            cause = "a model needs a variable, and a command that changes it. Add them."
            raise Refusal(cause, self.scope.modules[0].line)
        rules = [line for command in self._commands for line in self._rule(command)]
        return {"variables": list(self._variables()), "rules": rules}

    def _listed(self, listing: Listing) -> dict[str, list[Line]]:
        states: list[Line] = []
        for number in listing.numbers:
            tags = [name for name, members in listing.tags.items() if number in members]
            status = next((x for x in ("failed", "down") if x in tags), "up")
            words = ", ".join([status, *(x for x in tags if x not in ("failed", "down"))])
            states.append((f"S{number}: [{words}]", listing.variable.line))
        moves: list[Line] = []
        for source, target, command in listing.moves:
            rate, event = (
                text_of(self._spelt(command.rate, False)),
                self._events.get(command.action),
            )
            by = f"{{by: {_scalar(rate)}, event: {event}}}" if event else _scalar(rate)
            moves += [(f"- S{source} -> S{target}: {by}", command.line)] * (
                source != target or bool(event)
            )
        start: list[Line] = [(f"S{listing.initial}", listing.variable.line)]
        return {"states": states, "initial": start, "transitions": moves}

    def _definitions(self, entries: dict[str, tuple[Tree, Definition]]) -> Iterator[Line]:
        for name, (value, origin) in entries.items():
            yield self._entry(name, _scalar(text_of(value)), origin.name, origin.line)

    def _parameters(self) -> Iterator[Line]:
        spelt, constants = self._spelt, self.scope.definitions
        for name, origin in constants.items():
            if origin.kind == "double" and name not in spelt.fixed:
                spelt.meaning(name, False)
        for name, origin in constants.items():
            if origin.kind != "double":
                continue
            if (ours := spelt.ours[name]) not in spelt.parameters:
                value = text_of(spelt.meaning(name, name in spelt.fixed))
                yield f"# {name} = {value} is written out where it is used.", origin.line
                continue
            known, note = spelt.parameters[ours][0], _FIXED * (name in spelt.fixed)
            yield self._entry(
                ours, _scalar(text_of(known)) if known else "", name, origin.line, note
            )
            if note:
                cause = f"`{name}` is a parameter, but {note.removesuffix(' here')}"
                self.scope.program.doubts.append(
                    (f"{cause}. To change it, import again.", origin.line)
                )

    def _variables(self) -> Iterator[Line]:
        for name, bounds, initial, line in self.scope.variables.values():
            with at(line):
                low, high = map(self._spelt, bounds or (ZERO, ONE))
                start = self._spelt(initial) if initial else low
            start = {TRUE: ONE, FALSE: ZERO}.get(start, start)
            text = _scalar(f"{text_of(low)}..{text_of(high)}")
            if start != low:
                text = f"{{range: {text}, initial: {_scalar(text_of(start))}}}"
            yield self._entry(self._spelt.ours[name], text, name, line)

    def _rule(self, command: Command) -> Iterator[Line]:
        spelt, line = self._spelt, command.line
        with at(line):
            changes = ((x, spelt(new)) for x, new in command.updates if new != named(x))
            then = ", ".join(f"{spelt.ours[x]}: {_scalar(text_of(new))}" for x, new in changes)
            keys = [f"when: {_scalar(text_of(spelt(command.guard)))}"] * (command.guard != TRUE)
            keys += [f"then: {{{then}}}", f"by: {_scalar(text_of(spelt(command.rate, False)))}"]
        if command.action in self._events:
            keys.append(f"event: {self._events[command.action]}")
        event = self._events.get(command.action, "")
        note = self._comment(event if command.action else "", command.action, line)
        if len(short := f"- {{{', '.join(keys)}}}") <= _WIDTH:
            yield short + note, line
        else:
            yield f"- {keys[0]}{note}", line
            yield from ((f"  {key}", line) for key in keys[1:])

    def _measures(self) -> Iterator[Line]:
        names, ours = self._spelt.names, {}
        for number, (name, items, line) in enumerate(self.scope.program.rewards, 1):
            if self._exported and name == MTSF.name:
                continue
            ours[name] = names.new(name or f"reward_{number}", "measure")
            with at(line):
                total = text_of(joined("+", self._terms(items)))
            yield self._entry(ours[name], _scalar(total), name or ours[name], line)
        lost = lost_measures(self._source, ours, self._spelt.ours) if self._exported else ()
        for name, text, line in lost:
            if text:
                yield f"{names.new(name, 'measure')}: {_scalar(text)}", line
            else:
                message = f"the measure `{name}` could not be restored from this comment. Add it."
                self.scope.program.doubts.append((message, line))

    def _terms(self, items: Iterable[Reward]) -> Iterator[Tree]:
        for action, guard, amount, _ in items:
            if action is not None and action not in self._events:
                continue  # every command has an action, so `[]` counts nothing
            factor, each = ONE, self._spelt(amount, False)
            if not self.scope.varies(amount) and is_arithmetic(each):
                factor, each = each, ONE
            if self._listing and action is None:
                yield joined("*", [factor, self._share(self._listing, guard)])
                continue
            test = self._spelt(guard)
            if test != TRUE:
                each = test if each == ONE else tree("if", test, each, ZERO)
            if action is None:
                term = ONE if each == ONE else tree("average", each)
            else:
                term = tree("frequency", named(self._events[action]), *[each] * (each != ONE))
            yield joined("*", [factor, term])

    def _share(self, listing: Listing, guard: Tree) -> Tree:
        """The share of time in which a condition holds. Its states get a tag if they have none."""
        members = listing.earning[guard]
        if len(members) in (0, len(listing.numbers)):
            return ONE if members else ZERO
        name = next(
            (x for x, tagged in listing.tags.items() if tagged == members and x != "down"), ""
        )
        name = name or self._spelt.names.new("earning", "tag")
        listing.tags[name] = members
        return tree("fraction", named(name))

    def _entry(self, name: str, value: str, own: str, line: int | None, note: str = "") -> Line:
        return f"{name}: {value}".rstrip() + self._comment(name, own, line, note), line

    def _comment(self, name: str, own: str, line: int | None, note: str = "") -> str:
        """What a reader should know of an entry, and the comment on its line in the file."""
        notes = [f"`{own}` in the PRISM file" * (name != own), note]
        notes += [self._comments[line - 1]] if line else []
        return f"  # {_printable('; '.join(filter(None, notes)))}" * any(notes)


def _scalar(text: str) -> str:
    """An expression as YAML, in quotes if it would not be one value between braces."""
    if re.fullmatch(r"-?[\w(.][\w ().+*/^<>=!-]*", text, re.ASCII):
        return text
    return "'" + _printable(text).replace("'", "''") + "'"


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)
