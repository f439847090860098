"""The sections `sizes`, `variables`, `tags` and `rules`."""

from __future__ import annotations

import re
from collections.abc import Mapping

from sympy import Expr, Integer, S, Symbol

from derive.model import operations as op
from derive.model.rules import Rule, Rules, Variable
from derive.read import limits
from derive.read.expressions import Parsed
from derive.read.names import canonical, label
from derive.read.nodes import YamlNode, as_text, quote
from derive.read.numbers import RANGE
from derive.read.parameters import Entries, long_form, ordered
from derive.read.reader import Reader, listed, nearest
from derive.read.rules.amounts import conjunction, is_not_zero
from derive.read.rules.expressions import Scope, names_in
from derive.read.slips import without_ages
from derive.read.states import STATUSES, check_label
from derive.read.transitions import KEYS, clock_names, event_named

_FORM = "Write `- {when: out < 2, then: {out: out + 1}, by: lambda}`."


def read_sizes(reader: Reader, entries: Entries) -> None:
    """Give each size its value, which is the one that was set, if one was."""
    for name, line, node in entries:
        what = f"the size `{name}`"
        value = long_form(reader, node, what)[0]
        if name in reader.settings:
            what, value = (
                f"the value set for {what}",
                YamlNode(None, as_text(reader.settings[name])),
            )
        if value is None:
            reader.fault(line, f"{what} has no value. Give it a whole number.")
        if (size := Scope(reader).whole(value, what) if value else None) is None:
            reader.stop_at_faults()
        reader.sizes[Symbol(name)] = Integer(size)


def read_rules(scope: Scope, fields: Mapping[str, YamlNode]) -> Rules:
    reader, before = scope.reader, len(scope.reader.faults)
    line = next(fields[key].line for key in ("rules", "variables") if key in fields)
    entries = reader.entries(fields.get("variables"), "`variables`")
    nodes = listed(fields["rules"]) if "rules" in fields else []
    if not entries:
        reader.fault(line, "the rules need `variables:`, with lines such as `out: 0..2`.")
    if not nodes:
        reader.fault(line, f"the model has no `rules:`. {_FORM}")
    if max(len(entries), len(nodes)) > limits.RULES:
        reader.stop_at(line, f"there are over {limits.RULES:,} variables or rules. Merge some.")
    variables = [_variable(scope, name, at, node) for name, at, node in entries]
    if len(reader.faults) > before:
        reader.stop_at_faults()
    scope.variables = {x.name: x for x in variables if x}
    tags, typed = _tags(scope, fields.get("tags"))
    always = clock_names(reader, fields.get("always_restart"), "restart")
    rules = [_rule(scope, node, always) for node in nodes]
    reader.stop_at_faults()
    return Rules((*scope.variables.values(),), tags, (*filter(None, rules),), typed, line)


def _check_name(scope: Scope, name: str, kind: str, line: int | None) -> None:
    other = "variable" if name in scope.variables else scope.reader.kinds.get(name, "measure")
    if not other.endswith("measure"):
        scope.reader.fault(line, f"{quote(name)} is both a {other} and a {kind}. Rename one.")


def _variable(scope: Scope, name: str, line: int | None, node: YamlNode) -> Variable | None:
    reader, what = scope.reader, f"the variable {quote(name)}"
    if not name.isidentifier() or len(name) > limits.NAME_LENGTH or name in STATUSES:
        advice = f"Rename it, say to `n_{name}`." if name in STATUSES else "Use letters and `_`."
        reader.fault(line, f"{quote(name)} cannot name a variable. {advice}")
    _check_name(scope, name, "variable", line)
    fields = reader.fields(node, what, ("range", "initial", "about")) if node.pairs else {}
    node, words = fields.get("range", node), tuple[str, ...]()
    ends = RANGE.split((node.items[0] if node.items else node).text or "")
    if len(ends) == 2 and len(listed(node)) == 1:  # PRISM has brackets around a range
        low, high = (scope.whole(YamlNode(line, x.strip()), f"an end of {what}") for x in ends)
    elif node.items:
        words = tuple(map(canonical, reader.words(node, what)))
        low, high = 0, len(words) - 1
        if words in (tuple(map(str, range(len(words)))), ("false", "true")):
            words = ()
        elif len({*words}) < len(words) or not all(map(str.isidentifier, words)):
            reader.fault(line, f"{what} needs a list of different names, or a range: `0..3`.")
    else:
        reader.fault(line, f"{what} has {node.kind}. Write a range, `0..n`, or `[idle, away]`.")
        return None
    if low is None or high is None:
        return None
    about = reader.text(fields.get("about"), f"the `about` of {what}")
    initial: int | None = low
    if "initial" in fields:
        plain = Variable(name, low, high, low, words)
        initial = scope.whole(fields["initial"], f"the initial value of {what}", plain)
    if low > high:
        reader.fault(line, f"{what} has the empty range {low}..{high}. Put the lower end first.")
    elif initial is not None and not low <= initial <= high:
        reader.fault(line, f"{what} starts at {initial}, outside its range {low}..{high}.")
    return Variable(name, low, high, initial or 0, words, about, line)


def _tags(scope: Scope, node: YamlNode | None) -> tuple[dict[str, Expr], dict[str, str]]:
    """Each tag's condition, after those that it names, and the texts of the user's."""
    reader = scope.reader
    entries = reader.entries(node, "`tags`", lambda x: STATUSES.get(x.lower()) or label(x))
    if len(entries) > limits.TAGS:
        reader.stop_at(entries[-1][1], f"there are over {limits.TAGS} tags. Keep those you need.")
    found, lines = {}, {name: line for name, line, _ in entries}
    scope.tags = {*lines, "up"}
    _check_name(scope, "up", "status", node.line if node else None)
    for name, line, value in entries:
        check_label(reader, name, "a tag", line)
        _check_name(scope, name, "tag", line)
        if name == "up":
            advice = "Write the opposite under `failed`, as in `failed: not (...)`."
            reader.fault(line, f"a state is up unless it is `failed` or `down`. {advice}")
        elif re.fullmatch(r"S\d+", name):
            reader.fault(line, f"`{name}` is the name of a state. Rename the tag.")
        if (test := scope.read(value, f"the tag {quote(name)}")) is not None:
            found[name] = op.truth(test)
    found["up"] = conjunction(*(op.negation(Symbol(x)) for x in ("failed", "down") if x in found))
    # A tag is worked out by itself, so only its name counts towards the size of another.
    uses = {k: (Parsed(S.One, (*names_in(x, found),), ()), lines.get(k)) for k, x in found.items()}
    typed = {name: " ".join((value.text or "").split()) for name, _, value in entries}
    return {name: found[name] for name in ordered(reader, uses)}, typed


def _rule(scope: Scope, node: YamlNode, always: frozenset[str]) -> Rule | None:
    reader, line, what = scope.reader, node.line, "a rule"
    if node.pairs is None:
        reader.fault(line, f"{node.kind} is no rule. {_FORM}")
        return None
    before, fields = len(reader.faults), reader.fields(node, what, ("when", "then", *KEYS))
    if missing := [key for key in ("then", "by") if key not in fields]:
        if len(reader.faults) == before:
            reader.fault(line, f"a rule has no `{missing[0]}`. {_FORM}")
        return None
    when = scope.read(fields.get("when", YamlNode(line, "1")), "the `when` of a rule")
    if when == 0:  # the sizes turn it off, and may leave its other expressions with no value
        reader.used.update(re.findall(r"\w+", canonical(fields["by"].text or "")))
        fields |= {"by": YamlNode(line, "0"), "then": YamlNode(line, pairs=[])}
    rate = fields["by"]
    rate = YamlNode(rate.line, without_ages(rate.text, reader.kinds)) if rate.text else rate
    by = scope.read(rate, "the `by` of a rule", ("parameter", "clock"))
    updates, then = reader.entries(fields["then"], "the `then` of a rule"), {}
    for name, at, value in updates:
        if (variable := scope.variables.get(name)) is None:
            advice = nearest(name, scope.variables) or " Add it under `variables`."
            reader.fault(at, f"a rule changes {quote(name)}, which is no variable.{advice}")
        elif (new := scope.read(value, f"the new value of `{name}`", (), variable)) is not None:
            then[name] = new
    event = event_named(reader, fields.get("event"), what)
    restart = always | clock_names(reader, fields.get("restart"), "restart")
    ageing = clock_names(reader, fields.get("keep_age"), "keep its age")
    if when is None or by is None or len(reader.faults) > before:
        return None
    typed = {
        "when": fields["when"].text if "when" in fields else "",
        "then": ", ".join(f"{name}: {value.text}" for name, _, value in updates),
        "by": rate.text,
    }
    when = conjunction(when, is_not_zero(by, scope.tags | scope.variables.keys()))
    texts = {key: " ".join((text or "").split()) for key, text in typed.items()}
    return Rule(when, then, by, event, restart, ageing, line, texts)
