"""The `clocks` section: each clock's law, and what must hold of its arguments."""

from __future__ import annotations

import re
from collections.abc import Mapping
from os.path import commonprefix

from derive import laws
from derive.laws.base import Law
from derive.model.elements import Clock
from derive.read import limits
from derive.read.expressions import plain_signs
from derive.read.names import split_names
from derive.read.nodes import YamlNode
from derive.read.parameters import Entries
from derive.read.reader import Reader, keyword

_SYNONYMS = {"constant": "deterministic", "fixed": "deterministic", "arbitrary": "general"}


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
        law = read_law(reader, node, what, name) or laws.forms("general")[0](clock=name)
        for argument, expr, relation, words in law.demands():
            subject = f"the {argument} of the clock {name}, {law.arguments[argument]},"
            reader.require(expr, relation, f"{subject} {words}", line)
        clocks.append(Clock(name, law, about, line))
    return tuple(clocks)


def _known() -> dict[str, str]:
    return {_squeezed(name): name for name in laws.names()}


def read_law(
    reader: Reader, node: YamlNode, what: str, clock: str, more: Mapping[str, type[Law]] = {}
) -> Law | None:
    """A law with its arguments. `more` are further laws by name, beside those of clocks."""
    known = _known() | {name: name for name in more}
    call = re.fullmatch(r"([\w -]+)(?:\((.*)\))?", plain_signs(node.text or "").strip(), re.DOTALL)
    typed = _squeezed(call[1]) if call else ""
    if not call or typed not in known:
        reader.fault(
            node.line, f"{what} has {node.kind}, which is not a law. {_hint(typed, known)}"
        )
        return None
    name, forms = known[typed], [more[typed]] if typed in more else laws.forms(known[typed])
    ranges = {key: allowed for form in forms for key, allowed in form.ranges().items()}
    spelt = {_squeezed(key): key for key in ranges}
    given = []
    for part in filter(None, split_names(call[2] or "")):
        key, named, text = part.rpartition("=")
        # Only a lone argument goes unnamed: books differ on whether a scale or a rate comes second.
        key = spelt.get(_squeezed(key), key) if named else "".join(ranges) * (len(ranges) == 1)
        also = ["t"] if key in ranges and ranges[key].of_age else []
        given.append((key, reader.expression(YamlNode(node.line, text.strip()), what, also)))
    form = next((x for x in forms if sorted(x.ranges()) == sorted(key for key, _ in given)), None)
    if form is None:
        calls = (f"`{name}({', '.join(f'{key}=...' for key in x.ranges())})`" for x in forms)
        usage = " or ".join(calls).replace("()", "")
        cause = "needs its arguments by name" if "" in dict(given) else "has the wrong arguments"
        reader.fault(node.line, f"in {what}, {node.kind} {cause}. Write {usage}.")
        return None
    values = {key: parsed.expr for key, parsed in given if parsed}
    return form(**values, clock=clock) if len(values) == len(given) else None


def _squeezed(name: str) -> str:
    """A name without case or punctuation, so that `Log-normal` is `lognormal`."""
    return keyword(name).replace("_", "")


def _hint(typed: str, known: dict[str, str]) -> str:
    """Advice on an unknown law. One is offered only for an abbreviation, a synonym or a slip.

    Names that are further apart are often different laws, as `hypoexponential` and `xgamma` are
    from `hyperexponential` and `gamma`. To offer the nearest would lead to another model.
    """
    meant = [x for key, x in known.items() if len(typed) > 2 and key.startswith(typed)]
    meant = meant or [x for key, x in known.items() if _is_slip(typed, key)]
    if typed in _SYNONYMS or len(meant) == 1:
        return f"Did you mean `{_SYNONYMS.get(typed) or meant[0]}`?"
    return (
        f"Write a law such as `gamma(shape=2, rate=mu)`. The laws are {', '.join(known.values())}. "
        "Give any other by its survival function, as in `survival(exp(-a*t - b*t^2))`."
    )


def _is_slip(typed: str, name: str) -> bool:
    """Whether one letter after the first is wrong, missing or extra, or two have changed places."""
    start = len(commonprefix([typed, name]))
    end = len(commonprefix([typed[start:][::-1], name[start:][::-1]]))
    ours, theirs = name[start : len(name) - end], typed[start : len(typed) - end]
    swapped = len(ours) == 2 and ours == theirs[::-1]
    # A digit at the end counts a law's parameters, as in `weibull3`.
    return start > 0 and not theirs.isdigit() and (swapped or max(len(ours), len(theirs)) == 1)
