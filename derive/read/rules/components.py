"""The `components` section. It is turned into the text of rules, which are then read as any are.

Each component has one variable, the number of its units that are out. A repairer who is shared has
one more, for the component in hand.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from derive.model.rules import Component, Rules, Variable
from derive.read.names import canonical
from derive.read.nodes import YamlNode, quote
from derive.read.reader import Reader, keyword
from derive.read.rules.expressions import Scope
from derive.read.rules.sections import read_rules
from derive.read.slips import without_ages

# The first choice is the default.
_CHOICES = {
    "repairers": ("shared", "each", "unlimited"),
    "fail_while_down": ("false", "true", "no", "yes"),
}
_OWN_KEYS = ("count", "need", "fails", "spare_fails", "repair", "about", *_CHOICES)


def read_components(scope: Scope, fields: Mapping[str, YamlNode]) -> Rules:
    reader, line = scope.reader, fields["components"].line
    entries = reader.entries(fields["components"], "`components`")
    if not entries:
        reader.fault(line, "there are no components. Write `pump: {fails: lambda, repair: mu}`.")
    found = [_component(reader, name, at, node, fields) for name, at, node in entries]
    own_tags = reader.entries(fields.get("tags"), "`tags`", str.strip)
    for at in (at for name, at, _ in own_tags if name == "failed"):
        reader.fault(at, "components say when the system works, as in `up: pump and valve`.")
    up = fields.get("up", YamlNode(line, " and ".join(name for name, _, _ in entries)))
    reader.stop_at_faults()
    parts = [x for x in found if x]
    _refuse_shared_clocks(reader, parts)
    _try_texts(reader, parts, up, [*(name for name, _, _ in own_tags), "failed"])
    queue = [x for x in parts if x.repairers == "shared"]
    repairer = "repairer" * (len(queue) > 1)
    while repairer in reader.kinds or any(x.name == repairer for x in parts):
        repairer += "_"

    variables: list[tuple[int | None, str, object]] = [
        (x.line, x.out, {"range": f"0..{x.count}", "about": x.typed.get("about", "")})
        for x in parts
    ]
    if repairer:
        variables.append((line, repairer, ["idle", *(f"at_{x.name}" for x in queue)]))
    tags: list[tuple[int | None, str, object]]
    tags = [(x.line, x.name, f"{x.out} <= {x.count - x.need}") for x in parts]
    tags.append((up.line, "failed", f"not ({up.text})"))
    if reader.kinds.get("busy", "measure") == "measure" and all(x[0] != "busy" for x in own_tags):
        tags.append((line, "busy", " or ".join(f"{x.out} > 0" for x in parts if x.repairers) or 0))
    tags += [(at, name, value) for name, at, value in own_tags]
    rules = [_failure(x, repairer) for x in parts]
    rules += [_repair(x, repairer, queue) for x in parts if x.repairers]
    sections = {
        "variables": YamlNode(line, pairs=[_pair(*entry) for entry in variables]),
        "tags": YamlNode(line, pairs=[_pair(*entry) for entry in tags]),
        "rules": YamlNode(line, items=rules),
    }
    return replace(read_rules(scope, {**fields, **sections}), components=tuple(parts))


def _component(
    reader: Reader, name: str, line: int | None, node: YamlNode, top: Mapping[str, YamlNode]
) -> Component | None:
    what, scope, before = f"the component {quote(name)}", Scope(reader), len(reader.faults)
    if not name.isidentifier() or name.lower() in ("up", "down", "failed", "busy"):
        reader.fault(line, f"{quote(name)} cannot name a component. Use a word such as `pump_a`.")
    elif not (kind := reader.kinds.get(name, "measure")).endswith("measure"):
        reader.fault(line, f"`{name}` is both a {kind} and a component. Rename one.")
    fields = reader.fields(node, what, _OWN_KEYS)
    count, need = (
        scope.whole(fields[key], f"the `{key}` of {what}") if key in fields else 1
        for key in ("count", "need")
    )
    if count is not None and need is not None and not 1 <= need <= count:
        cause = f"{what} needs {need} of {count} units."
        reader.fault(line, f"{cause} `need` must be at least 1, and at most `count`.")
    if "fails" not in fields:
        reader.fault(line, f"{what} has no `fails`. Give the failure rate of one unit.")
    clocks, clock = [*reader.named("clock")], None
    typed = {"about": reader.text(fields.get("about"), f"the `about` of {what}")}
    for key in (key for key in ("fails", "spare_fails", "repair") if key in fields):
        subject = f"the `{key}` of {what}"
        typed[key] = without_ages(reader.text(fields[key], subject), reader.kinds)
        clock = canonical(typed[key]) if canonical(typed[key]) in clocks else None
        if clock and key != "repair":
            advice = "For a life with another law, write `rules` with a clock for each unit."
            reader.fault(fields[key].line, f"{subject} must be a rate. {advice}")
    repairers, while_down = (_choice(reader, key, {**top, **fields}) for key in _CHOICES)
    if clock and repairers == "unlimited" and count != 1:
        cause = f"with `repairers: unlimited`, the units of {what} would each need a clock"
        reader.fault(line, f"{cause}. Give `repair` a rate, or write `repairers: each`.")
    if count is None or need is None or len(reader.faults) > before:
        return None
    repairers = repairers if "repair" in fields else ""
    return Component(
        name, count, need, typed, repairers, while_down in ("true", "yes"), clock, line
    )


def _choice(reader: Reader, key: str, fields: Mapping[str, YamlNode]) -> str:
    word = keyword(reader.text(fields.get(key), f"`{key}`")) or _CHOICES[key][0]
    if word not in _CHOICES[key]:
        choices = ", ".join(_CHOICES[key])
        reader.fault(fields[key].line, f"`{key}` is {quote(word)}. Use one of: {choices}.")
    return word


def _refuse_shared_clocks(reader: Reader, parts: Sequence[Component]) -> None:
    """One clock has one age, so it cannot time two repairs that may go on at once."""
    first: dict[str | None, Component] = {}
    for part in (x for x in parts if x.clock):
        other = first.setdefault(part.clock, part)
        if other is not part and {other.repairers, part.repairers} != {"shared"}:
            reader.stop_at(
                part.line,
                f"`{other.name}` and `{part.name}` may be repaired at once, so they cannot share "
                f"the clock `{part.clock}`. Declare a second clock with the same law.",
            )


def _try_texts(
    reader: Reader, parts: Sequence[Component], up: YamlNode, tags: Sequence[str]
) -> None:
    """Read the user's expressions once by themselves, so that a fault speaks of what was typed."""
    scope = Scope(reader)
    scope.variables = {x.out: Variable(x.out, 0, x.count, 0) for x in parts}
    scope.tags = {*(x.name for x in parts), *tags, "busy"}
    scope.read(up, "`up`")
    for part in parts:
        for key in (key for key in part.typed if key != "about"):
            node, what = YamlNode(part.line, part.typed[key]), f"the `{key}` of `{part.name}`"
            scope.read(node, what, ("parameter", "clock"))
    reader.stop_at_faults()


def _failure(part: Component, repairer: str) -> YamlNode:
    fails, sound = part.typed["fails"], f"{part.count} - {part.out}"
    by = _times(f"({sound})", fails) if part.count > 1 else fails
    if spare := part.typed.get("spare_fails"):
        working = _times(f"min({sound}, {part.need})", fails)
        by = f"{working} + {_times(f'max({part.count - part.need} - {part.out}, 0)', spare)}"
    then = {part.out: f"{part.out} + 1"}
    if repairer and part.repairers == "shared":
        then[repairer] = f"if({repairer} == idle, at_{part.name}, {repairer})"
    when = f"{part.out} < {part.count}" + " and not failed" * (not part.fails_while_down)
    return _node(part.line, dict(when=when, then=then, by=by, event=f"{part.name}_failure"))


def _repair(part: Component, repairer: str, queue: Sequence[Component]) -> YamlNode:
    repair = part.typed["repair"]
    when, then = f"{part.out} > 0", {part.out: f"{part.out} - 1"}
    by = _times(part.out, repair) if part.repairers == "unlimited" and part.count > 1 else repair
    if repairer and part.repairers == "shared":
        when, following = f"{repairer} == at_{part.name}", "idle"
        for other in reversed(queue):
            following = f"if({other.out} > {int(other is part)}, at_{other.name}, {following})"
        then[repairer] = following
    return _node(part.line, dict(when=when, then=then, by=by, event=f"{part.name}_repair"))


def _times(factor: str, rate: str) -> str:
    return f"{factor}*{rate}" if rate.isidentifier() else f"{factor}*({rate})"


def _pair(line: int | None, key: str, value: object) -> tuple[YamlNode, YamlNode]:
    return YamlNode(line, key), _node(line, value)


def _node(line: int | None, value: object) -> YamlNode:
    """Text, lists and dicts as if they stood on the user's line."""
    if isinstance(value, dict):
        return YamlNode(line, pairs=[_pair(line, *entry) for entry in value.items()])
    if isinstance(value, list):
        return YamlNode(line, items=[_node(line, item) for item in value])
    return value if isinstance(value, YamlNode) else YamlNode(line, str(value))
