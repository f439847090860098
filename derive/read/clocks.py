"""The `clocks` section: each clock's law, and what must hold of its arguments."""

from __future__ import annotations

import re

from sympy import Expr

from derive.model.elements import Clock
from derive.read import limits
from derive.read.expressions import plain_signs
from derive.read.names import split_names
from derive.read.nodes import YamlNode
from derive.read.parameters import Entries
from derive.read.reader import Reader, keyword, nearest

# The ways to give each law's arguments.
LAWS: dict[str, tuple[tuple[str, ...], ...]] = {
    "general": ((),),
    "exponential": (("rate",),),
    "erlang": (("shape", "rate"),),
    "gamma": (("shape", "rate"),),
    "weibull": (("shape", "scale"), ("shape", "coefficient")),
    "deterministic": (("time",),),
    "uniform": (("low", "high"),),
    "lognormal": (("mu", "sigma"),),
    "rayleigh": (("sigma",),),
    "lindley": (("theta",),),
    "hazard": (("rate",),),
}
_OTHER_NAMES = {"constant": "deterministic", "fixed": "deterministic", "arbitrary": "general"}
_OTHER_NAMES |= {"exp": "exponential", "det": "deterministic"}


def read_clocks(reader: Reader, entries: Entries) -> tuple[Clock, ...]:
    if len(entries) > limits.CLOCKS:
        line = entries[limits.CLOCKS][1]
        reader.fault(line, f"there are over {limits.CLOCKS:,} clocks. Let states share them.")
    clocks = []
    for name, line, node in entries:
        what, about = f"the clock `{name}`", ""
        if node.pairs is not None:
            fields = reader.fields(node, what, ("law", "about"))
            about = reader.text(fields.get("about"), f"the `about` of {what}")
            node = fields.get("law", YamlNode(line, ""))
        law, arguments = _law(reader, node, what) or ("general", {})
        clocks.append(Clock(name, law, arguments, about, line))
        _require(reader, clocks[-1])
    return tuple(clocks)


def _law(reader: Reader, node: YamlNode, what: str) -> tuple[str, dict[str, Expr]] | None:
    call = re.fullmatch(r"([\w -]+)(?:\((.*)\))?", plain_signs(node.text or "").strip(), re.DOTALL)
    law = keyword(call[1]).replace("_", "") if call else ""
    if not call or law not in LAWS:
        advice = nearest(_OTHER_NAMES.get(law, law), LAWS) or (
            f" Write a law such as `gamma(shape=2, rate=mu)`. The laws are {', '.join(LAWS)}."
        )
        reader.fault(node.line, f"{what} has {node.kind}, which is not a law.{advice}")
        return None
    forms = LAWS[law]
    given = []
    for part in filter(None, split_names(call[2] or "")):
        key, named, text = part.rpartition("=")
        # Only a lone argument goes unnamed: books differ on whether a scale or a rate comes second.
        key = keyword(key) if named else forms[0][0] if len(forms[0]) == 1 else ""
        parsed = reader.expression(
            YamlNode(node.line, text.strip()), what, ["t"] * (law == "hazard")
        )
        given.append((key, parsed))
    form = next((f for f in forms if sorted(f) == sorted(key for key, _ in given)), None)
    if form is None:
        usage = " or ".join(f"`{law}({', '.join(f'{key}=...' for key in f)})`" for f in forms)
        cause = "needs its arguments by name" if "" in dict(given) else "has the wrong arguments"
        reader.fault(node.line, f"in {what}, {node.kind} {cause}. Write {usage.replace('()', '')}.")
        return None
    values = {key: parsed.expr for key, parsed in given if parsed}
    return (law, {key: values[key] for key in form}) if len(values) == len(form) else None


def _require(reader: Reader, clock: Clock) -> None:
    for key, value in clock.arguments.items():
        subject = f"the {key} of the clock {clock.name}, {value},"
        if clock.law == "hazard":
            # A hazard with no such factor is tried at the model's values.
            if clock.pace is not None:
                reader.require(clock.pace, ">=", f"{subject} must not be negative", clock.line)
        elif key == "high":
            low = clock.arguments["low"]
            reader.require(value - low, ">", f"{subject} must be above its low, {low}", clock.line)
        elif key in ("low", "rate", "coefficient", "theta"):
            reader.require(value, ">=", f"{subject} must not be negative", clock.line)
        elif key != "mu":
            reader.require(value, ">", f"{subject} must be positive", clock.line)
