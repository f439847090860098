"""A graph model, from its sections."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from derive.model.graph import Method, Model
from derive.model.kinds import BUILT_IN
from derive.read.ages import with_kept_ages
from derive.read.clocks import read_clocks
from derive.read.measures import Terms, with_measures
from derive.read.nodes import YamlNode, quote
from derive.read.other_forms import respelt_initial
from derive.read.parameters import declared, read_parameters
from derive.read.reader import Reader, keyword, nearest
from derive.read.states import find_state, read_states
from derive.read.transitions import read_transitions

# The three ways to give a graph, each with its own sections.
_FORMS = {
    "components": ("components", "up", "repairers", "fail_while_down", "tags"),
    "rules": ("variables", "rules", "tags"),
    "states": ("states", "initial", "transitions"),
}
_OF_FORMS = tuple(dict.fromkeys(key for keys in reversed(_FORMS.values()) for key in keys))
KEYS = ("method", "sizes", "clocks", "always_restart", "always_resume", *_OF_FORMS, "measures")
KEYS += ("data", "priors")
_METHODS: tuple[Method, ...] = ("kolmogorov", "supplementary", "regenerative")


def read_graph(
    reader: Reader, fields: Mapping[str, YamlNode], heading: Mapping[str, Any], listed: bool
) -> Model:
    """With `listed`, every state that rules reach gets its records, however many there are."""
    for result in BUILT_IN:
        if result.routine:
            reader.declare(result.name, "built-in measure", None)
    entries = {
        kind: declared(reader, fields.get(f"{kind}s"), kind)
        for kind in ("size", "parameter", "clock", "measure")
    }
    if entries["size"]:  # a model with no sizes or rules does not wait for their imports
        from derive.read.rules.sections import read_sizes

        read_sizes(reader, entries["size"])
    parameters, definitions = read_parameters(reader, entries["parameter"])
    clocks, method = read_clocks(reader, entries["clock"]), fields.get("method")
    known = dict(
        heading,
        sizes={symbol.name: int(value) for symbol, value in reader.sizes.items()},
        parameters=parameters,
        definitions=definitions,
        clocks=clocks,
        method=_method(reader, method) or ("regenerative" if clocks else "kolmogorov"),
        method_line=method.line if method else None,
    )
    if _form(reader, fields) == "states":
        terms = _from_states(reader, fields, known)
    else:
        from derive.read.rules.graph import from_rules

        terms = from_rules(reader, fields, known, listed)
    return with_measures(entries["measure"], terms)


def _form(reader: Reader, fields: Mapping[str, YamlNode]) -> str:
    shown = (form for form in _FORMS if form in fields)
    form = next(shown, "rules" if "variables" in fields else "states")
    for key in (key for key in _OF_FORMS if key in fields and key not in _FORMS[form]):
        advice = {
            "initial": "A variable has its start, as in `out: {range: 0..n, initial: 1}`.",
            "tags": "Write a state's tags after its status, as in `S1: [up, busy]`.",
            "up": "Mark the states that are not up, as `failed` or `down`.",
        }.get(key, "Give the graph by `states`, by `rules` or by `components`, but only one way.")
        reader.stop_at(fields[key].line, f"a model with `{form}` has no `{key}`. {advice}")
    return form


def _from_states(reader: Reader, fields: Mapping[str, YamlNode], known: Mapping[str, Any]) -> Terms:
    states = read_states(reader, fields.get("states"), 1 if known["path"] else None)
    initial = next(iter(states), "")
    if (node := fields.get("initial")) and (advice := respelt_initial(node, states)):
        reader.fault(node.line, advice)
    elif node and (text := reader.text(node, "`initial`")):
        initial = find_state(reader, text, states, node.line) or initial
    moves = read_transitions(
        reader, fields.get("transitions"), fields.get("always_restart"), states
    )
    model = Model(**known, states=tuple(states.values()), initial=initial, transitions=moves)
    return Terms(reader, with_kept_ages(reader, fields, model))


def _method(reader: Reader, node: YamlNode | None) -> Method | None:
    text = reader.text(node, "`method`")
    # By its first word, so that `regenerative point` will do.
    method = next((m for m in _METHODS if m == keyword(text).partition("_")[0]), None)
    if node and text and not method:
        advice = nearest(text, _METHODS) or f" Use one of: {', '.join(_METHODS)}."
        reader.fault(node.line, f"there is no method {quote(text)}.{advice}")
    return method
