"""States, transitions and `initial` as other tools have them, each respelt in this format.

Read entry by entry, such a section would give a fault for every word. It gets one instead.
"""

from __future__ import annotations

import re
from collections.abc import Collection

from derive.read.names import label, split_names
from derive.read.nodes import YamlNode, quote
from derive.read.reader import keyword, listed

_OWN = {"up", "down", "failed"}
_STATUSES = {x: x for x in _OWN} | dict.fromkeys(("working", "operating", "operational"), "up")
_SOURCE, _TARGET = ("from", "source", "src", "start"), ("to", "target", "dst", "dest", "end")
_RATE = ("rate", "by", "clock", "value", "weight", "label")


def respelt_states(node: YamlNode) -> str | None:
    """The advice for a `states` section that is not a status for each name."""
    parts, states = listed(node), []
    groups = _keyed(*parts)
    if node.text and node.text.isdigit():
        states = [("S0", "up"), ("S1", "failed")]
    elif parts and all(part.text and not part.empty for part in parts):
        names = _words(node) or ["S1"]
        states = [(name, "up") for name in names[:-1][:2]] + [(names[-1], "failed")]
    elif all(_first(part, ("name", "id")) for part in parts) and len(parts) > 1:
        for part in parts:
            status = _first(part, ("status", "type")) or "up"
            states.append((_first(part, ("name", "id")), _STATUSES.get(status.lower(), "up")))
    elif not any(x.pairs or {*map(keyword, _words(x))} & _OWN for x in groups.values()):
        for key, names_node in groups.items():
            status = _STATUSES.get(key.removesuffix("_states"), "")
            states += [(name, status) for name in _words(names_node) if status]
    if not states:
        return None
    shown = ", ".join(f"{name}: {status}" for name, status in states[:4])
    return (
        "`states` gives each state's name, and then its status: `up`, `down` or `failed`. "
        f"Write it as in `states: {{{shown}{', ...' * (len(states) > 4)}}}`."
    )


def respelt_transition(item: YamlNode, states: Collection[str]) -> str | None:
    """The advice for an item of `transitions` that has its parts, but not as `A -> B: rate`."""
    key, value = item.pairs[0] if item.pairs else (YamlNode(None, ""), item)
    arrow, moves = key.text or "", []
    if "->" in arrow and "<" not in arrow:
        fields = item if value.empty else value  # they may be lined up under the arrow
        if fields.pairs and "by" not in _keyed(item, value) and (rate := _first(fields, _RATE)):
            return f"a transition's rate or clock has the key `by`. Write `{{by: {rate}}}`."
    elif (source := _first(item, _SOURCE)) and (target := _first(item, _TARGET)):
        moves = [(source, target, _first(item, _RATE) or "rate")]
    elif not item.pairs and len(words := _words(item)) == 3 and {*words[:2]} <= {*states}:
        moves = [(words[0], words[1], words[2])]
    elif arrow in states and value.pairs and value.pairs[0][0].text in states:
        moves = [(arrow, str(to.text), by.text or "rate") for to, by in value.pairs[:2]]
    elif ends := re.fullmatch(r"(.+?)\s*(<-+>|↔|⇄|<-+|←|\sto\s|[-–,>\s])\s*(.+)", arrow):
        a, sign, b = ends.groups()
        if a in states and b in states:
            rate = value.text or "rate"
            moves = [(b, a, rate) if re.fullmatch("<-+|←", sign) else (a, b, rate)]
            moves += [(b, a, "rate")] * bool(re.fullmatch("<-+>|↔|⇄", sign))
    lines = " and ".join(quote(f"- {a} -> {b}: {rate}") for a, b, rate in moves)
    return f"this is not one arrow with its rate. Write {lines}, and so on." if moves else None


def respelt_initial(node: YamlNode, states: Collection[str]) -> str | None:
    """The advice for an `initial` that is several states, or the probability of each."""
    if label(node.text or "") in states or not states:
        return None
    if node.pairs:
        named = [key.text for key, value in node.pairs if value.text not in ("0", "0.0")]
    elif len(words := _words(node)) > 1 and all(re.fullmatch(r"[\d./%]+", x) for x in words):
        named = [state for state, x in zip(states, words, strict=False) if x.strip("0.")]
    elif node.items is not None or re.search("[,*+]", node.text or ""):
        named = [x for word in words for x in [word, *re.findall(r"[^\s*+]+", word)]]
    else:
        return None
    known = [name for name in dict.fromkeys(named) if name in states]
    if node.text and not known:
        return None
    advice = f"`initial` names one state. Write `initial: {(known or [*states])[0]}`."
    if len(known) > 1:
        advice += (
            " For a random start, evaluate the model from each state, and weight the MTSF, "
            "reliability or availability by the probabilities."
        )
    return advice


def _keyed(*nodes: YamlNode) -> dict[str, YamlNode]:
    return {keyword(key.text or ""): value for node in nodes for key, value in node.pairs or ()}


def _first(node: YamlNode, keys: Collection[str]) -> str:
    """The text under the first of these keys that the mapping has."""
    entries = _keyed(node)
    return next((entries[key].text or "" for key in keys if key in entries), "")


def _words(node: YamlNode) -> list[str]:
    texts = split_names(node.text) if node.text else [item.text for item in node.items or ()]
    return [text for text in texts if text]
