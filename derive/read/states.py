"""The `states` section, and the initial state."""

from __future__ import annotations

import math
import re
from collections.abc import Collection

from derive.model.elements import State, Status
from derive.read import limits
from derive.read.names import label, split_names
from derive.read.nodes import YamlNode, quote
from derive.read.other_forms import respelt_states
from derive.read.reader import Reader, nearest

STATUSES: dict[str, Status] = {"up": "up", "down": "down", "failed": "failed"}
ARROW = re.compile(r"[-−‐‑–—=]{1,3}>|[→⟶➔➝➞⇒⟹↦\uf0e0\uf0ae]")  # the last two are Word's


def read_states(reader: Reader, node: YamlNode | None, line: int | None) -> dict[str, State]:
    if node:
        reader.stop_at(node.line, respelt_states(node))
    entries = reader.entries(node, "`states`", label)
    if not entries and not (node and (node.text or node.items)):
        reader.fault(line, "the model has no states. Add `states:`, with lines such as `S0: up`.")
    if len(entries) > limits.STATES:
        reader.fault(
            entries[limits.STATES][1],
            f"there are over {limits.STATES:,} states. Merge states that behave alike.",
        )
        reader.stop_at_faults()
    states = {name: _state(reader, name, line, value) for name, line, value in entries}
    for state in states.values():
        for tag in state.tags:
            if tag in states:
                reader.fault(state.line, f"{quote(tag)} is both a tag and a state. Rename one.")
    return states


def find_state(reader: Reader, text: str, states: Collection[str], line: int | None) -> str | None:
    if text in states or (text := label(text)) in states:
        return text
    if states:
        advice = nearest(text, states) or " Add it under `states`."
        reader.fault(line, f"there is no state {quote(text)}.{advice}")
    return None


def check_label(reader: Reader, name: str, kind: str, line: int | None) -> None:
    """A state, tag or event may be any short text that can be told from what is around it."""
    if len(name) > limits.NAME_LENGTH or not (
        name.isidentifier()
        or (name.isprintable() and not ARROW.search(name) and len(split_names(name)) == 1)
    ):
        reader.fault(
            line,
            f"{quote(name)} cannot name {kind}. Use up to {limits.NAME_LENGTH} characters, "
            "with no arrow, and commas only inside brackets.",
        )


def _state(reader: Reader, name: str, line: int | None, node: YamlNode) -> State:
    what = f"the state `{name}`" if name.isidentifier() else f"the state {quote(name)}"
    check_label(reader, name, "a state", line)
    if name in STATUSES:
        reader.fault(line, f"`{name}` is a status. Rename the state, say to `S_{name}`.")
    about, position = "", None
    if node.pairs is None:
        words = reader.words(node, what)
    else:
        fields = reader.fields(node, what, ("tags", "status", "about", "position"))
        words = reader.words(fields.get("status"), what) + reader.words(fields.get("tags"), what)
        about = reader.text(fields.get("about"), f"the `about` of {what}")
        if "position" in fields:
            position = _position(reader, fields["position"], what)
    meant = {word: STATUSES.get(word.lower().rstrip(".")) for word in map(label, words)}
    statuses = {status for status in meant.values() if status}
    tags = tuple(word for word, status in meant.items() if not status)
    for tag in tags:
        check_label(reader, tag, "a tag", line)
    if len(statuses) > 1:
        reader.fault(line, f"{what} is both {' and '.join(sorted(statuses))}. Keep one status.")
    elif not statuses:
        advice = nearest(tags[0], STATUSES) if tags else ""
        reader.fault(line, f"{what} has no status. Write `up`, `down` or `failed` first.{advice}")
    return State(name, max(statuses, default="up"), tags, about, position, line)


def _position(reader: Reader, node: YamlNode, what: str) -> tuple[float, float] | None:
    if len(node.items or ()) != 2:
        reader.fault(node.line, f"the position of {what} is not two numbers. Write `[x, y]`.")
        return None
    x, y = (reader.number(item, f"the position of {what}") for item in node.items or ())
    if x is None or y is None:
        return None
    if math.hypot(x, y) > limits.STATES:
        reader.fault(node.line, f"the position of {what} is far out. Give it in grid steps.")
    return float(x), float(y)
