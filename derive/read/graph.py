"""A graph model, from its sections."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from derive.model.graph import Method, Model
from derive.model.kinds import BUILT_IN
from derive.read.ages import with_kept_ages
from derive.read.clocks import read_clocks
from derive.read.measures import with_measures
from derive.read.nodes import YamlNode, quote
from derive.read.other_forms import respelt_initial
from derive.read.parameters import declared, read_parameters
from derive.read.reader import Reader, keyword, nearest
from derive.read.states import find_state, read_states
from derive.read.transitions import read_transitions

KEYS = (
    "method",
    "clocks",
    "always_restart",
    "always_resume",
    "states",
    "initial",
    "transitions",
    "measures",
)
_METHODS: tuple[Method, ...] = ("kolmogorov", "supplementary", "regenerative")


def read_graph(reader: Reader, fields: Mapping[str, YamlNode], heading: Mapping[str, Any]) -> Model:
    for result in BUILT_IN:
        if result.routine:
            reader.declare(result.name, "built-in measure", None)
    entries = {
        kind: declared(reader, fields.get(f"{kind}s"), kind)
        for kind in ("parameter", "clock", "measure")
    }
    parameters, definitions = read_parameters(reader, entries["parameter"])
    clocks = read_clocks(reader, entries["clock"])
    states = read_states(reader, fields.get("states"), 1 if heading["path"] else None)
    initial = next(iter(states), "")
    if (node := fields.get("initial")) and (advice := respelt_initial(node, states)):
        reader.fault(node.line, advice)
    elif node and (text := reader.text(node, "`initial`")):
        initial = find_state(reader, text, states, node.line) or initial
    moves = read_transitions(
        reader, fields.get("transitions"), fields.get("always_restart"), states
    )
    method = fields.get("method")
    model = Model(
        **heading,
        parameters=parameters,
        definitions=definitions,
        states=tuple(states.values()),
        initial=initial,
        transitions=moves,
        clocks=clocks,
        method=_method(reader, method) or ("regenerative" if clocks else "kolmogorov"),
        method_line=method.line if method else None,
    )
    return with_measures(reader, entries["measure"], with_kept_ages(reader, fields, model))


def _method(reader: Reader, node: YamlNode | None) -> Method | None:
    text = reader.text(node, "`method`")
    # By its first word, so that `regenerative point` will do.
    method = next((m for m in _METHODS if m == keyword(text).partition("_")[0]), None)
    if node and text and not method:
        advice = nearest(text, _METHODS) or f" Use one of: {', '.join(_METHODS)}."
        reader.fault(node.line, f"there is no method {quote(text)}.{advice}")
    return method
