"""From YAML text to a tree of nodes. Scalars stay text, so `no`, `01` and `0.10` survive."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from ruamel.yaml import YAML, YAMLError, events

from derive.errors import Fault, ModelError
from derive.read import limits
from derive.read.grouped_digits import readings
from derive.read.mend_yaml import BACKSLASH, TEXT_KEYS, mended, without_tabs
from derive.read.nodes import YamlNode, quote
from derive.read.plain_lines import put_back, take_runs

_TAGS = {f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "null", "seq", "map")}
_TIGHT = re.compile(r"(\w+):([^\s/].*)")  # `{value:0.5}` has no space after its colon
_TOO_MANY = (
    f"there are over {limits.VALUES:,} values, with each alias written out. Make the model smaller."
)
_ADVICE = (
    ("mapping values are not", "Line this line up with its like, and quote a text that has `: `."),
    ("could not find expected ':'", "Write `name: value`, with a space after the colon."),
    ("quoted scalar", "Close the quotation marks."),
    ("flow", "Close each `[` and `{`, and put commas between the entries."),
    ("cannot start any token", "Put the text in quotes."),
    ("alias", "Put a text that starts with `*` in quotes."),
    ("block", "Line this line up with its like, and quote a text that starts with a bracket."),
    ("", "Check the indentation and the punctuation."),
)


def from_yaml(text: str, file: str) -> YamlNode:
    if sum(map(text.count, (",", ": ", "- "))) > limits.VALUES:
        raise ModelError(Fault(_TOO_MANY, file, 1))
    text = mended(text)
    if not re.search(r"^ *(?:- *)?\t[ \t]*[^\s#]", text, re.MULTILINE):
        return _compose(without_tabs(text, 2), file)
    # The file does not say how wide a tab is, so try the usual widths.
    spaces = re.search(r"^\t* +[^\s#]", text, re.MULTILINE)
    trees, errors = [], []
    for width in (2, 4, 8):
        try:
            trees.append(_compose(without_tabs(text, width), file))
        except ModelError as error:
            errors.append(error)
        if trees and not spaces:
            break
    if not trees:
        raise max(errors, key=lambda error: error.faults[0].line or 0)
    if any(tree != trees[0] for tree in trees):
        message = "the meaning depends on the width of a tab. Indent with spaces only."
        raise ModelError(Fault(message, file, text.count("\n", 0, text.index("\t")) + 1))
    return trees[0]


def _compose(text: str, file: str) -> YamlNode:
    shorter, runs = take_runs(text)
    composer = _Composer(shorter, file)
    root = composer.document()
    if not runs or (not composer.anchors and put_back(root, runs)):
        return root
    return _Composer(text, file).document()


class _Composer:
    """Builds the tree from the parser's events, and stops at the limits."""

    def __init__(self, text: str, file: str) -> None:
        self.text, self.file = text, file
        self.events: Iterator[Any] = YAML(typ="base", pure=True).parse(text)
        self.anchors: dict[str, tuple[YamlNode, int]] = {}
        self.values = 0
        self.line = 1

    def document(self) -> YamlNode:
        documents = []
        while not isinstance(event := self.next(), events.StreamEndEvent):
            if isinstance(event, events.NodeEvent) and not (node := self.node(event, 0)).empty:
                documents.append(node)
            if len(documents) > 1:
                self.line = documents[1].line or 1
                raise self.error("a second model starts here. Remove the `---`, or split the file.")
        return documents[0] if documents else YamlNode(1, "")

    def next(self) -> Any:
        try:
            event = next(self.events)
        except YAMLError as error:
            raise self.syntax_error(error) from None
        except (AssertionError, ValueError):  # how the parser refuses a `%YAML` line
            raise self.error("this is not YAML that can be read. Remove any `%` line.") from None
        self.line = event.start_mark.line + 1
        return event

    def node(self, event: Any, depth: int) -> YamlNode:
        before, line = self.values, self.line
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                name = quote("*" + event.anchor)
                raise self.error(
                    f"{name} names no earlier anchor. If it is text, put it in quotes."
                )
            node, size = self.anchors[event.anchor]
            self.count(size)
            return node
        if event.tag and str(event.tag) not in _TAGS:
            raise self.error("`!` starts a YAML tag. Remove it, or put the text in quotes.")
        self.count(1)
        if isinstance(event, events.ScalarEvent):
            node = YamlNode(line, _restored(event.value))
        elif depth >= limits.NESTING:
            raise self.error(f"values are nested over {limits.NESTING} deep. Flatten them.")
        else:
            children = []
            while not isinstance(child := self.next(), events.CollectionEndEvent):
                children.append((self.node(child, depth + 1), child))
            if isinstance(event, events.MappingStartEvent):
                node = YamlNode(line, pairs=self.pairs(children, event.flow_style))
            elif event.flow_style:
                node = YamlNode(line, items=self.flow_items(children))
            else:
                node = YamlNode(line, items=[item for item, _ in children])
        if event.anchor:
            self.anchors[event.anchor] = node, self.values - before
        return node

    def pairs(
        self, children: list[tuple[YamlNode, Any]], flow: bool
    ) -> list[tuple[YamlNode, YamlNode]]:
        """The entries of a mapping, with `<<` merged in, and values that a comma cut made whole."""
        pairs: list[tuple[YamlNode, YamlNode]] = []
        merged: list[tuple[YamlNode, YamlNode]] = []
        for index in range(0, len(children), 2):
            (key, event), (value, _) = children[index : index + 2]
            if value.text == "":
                value = YamlNode(key.line, "")
            if key.text == "<<" and all(part.pairs is not None for part in value.items or [value]):
                merged += [pair for part in value.items or [value] for pair in part.pairs or ()]
                continue
            if flow and value.text == "" and (tight := _TIGHT.fullmatch(key.text or "")):
                key, value = YamlNode(key.line, tight[1]), YamlNode(key.line, tight[2])
            # In braces, a comma ends the value: `{by: f(a, b)}` has the second key `b)`.
            if flow and pairs and value.text == "" and key.text and (last := pairs[-1][1].text):
                gap = self.gap(children[index - 1][1], event)
                prose = (pairs[-1][0].text or "").lower() in TEXT_KEYS
                if _is_unclosed(last) or prose or (gap == "," and _digits_meet(last, key.text)):
                    pairs[-1] = pairs[-1][0], self.joined(pairs[-1][1], gap, key)
                    continue
            pairs.append((key, value))
        own = {key.text for key, _ in pairs}
        for key, value in merged:
            if key.text not in own:
                own.add(key.text)
                pairs.append((key, value))
        return pairs

    def flow_items(self, children: list[tuple[YamlNode, Any]]) -> list[YamlNode]:
        """The items in brackets, with `f(a, b)` and the `3,500` of `[900, 3,500]` kept whole."""
        gaps = [self.gap(a, b) for (_, a), (_, b) in pairwise(children)]
        runs = [[item] for item, _ in children[:1]]  # of digits with bare commas between them
        for gap, (item, _) in zip(gaps, children[1:], strict=True):
            last = runs[-1][-1]
            if last.text and item.text and _is_unclosed(last.text):
                runs[-1][-1] = self.joined(last, gap, item)
            elif last.text and item.text and gap == "," and _digits_meet(last.text, item.text):
                runs[-1].append(item)
            else:
                runs.append([item])
        # The `05` of `0,05` is no number of its own, so such a list has commas in its numbers.
        grouped = any(re.match(r"0\d", item.text or "") for run in runs for item in run[1:])
        if not grouped and ", " not in gaps:
            return [item for run in runs for item in run]
        return [item for run in runs for item in self.numbers(run, grouped)]

    def numbers(self, run: list[YamlNode], grouped: bool) -> list[YamlNode]:
        """One number with commas in it, or several that only lack their spaces."""
        if len(run) == 1:
            return run
        text = ",".join(item.text or "" for item in run)
        found = readings(text)
        if grouped or len(found) == 2:  # `1,200` is refused with the other faults
            return [YamlNode(run[0].line, text)]
        if not found or re.fullmatch(r"[-+]?\d{3,},\d{4,}", text):
            return run
        self.line = run[0].line or self.line
        raise self.error(
            f"{quote(text)} may be one number or {len(run)}. "
            f"Write {quote(next(iter(found.values())))} or {quote(text.replace(',', ', '))}."
        )

    def gap(self, left: Any, right: Any) -> str:
        """The comma between two events, with a space unless it was typed bare."""
        return "," if self.text[left.end_mark.index : right.start_mark.index] == "," else ", "

    def joined(self, left: YamlNode, gap: str, right: YamlNode) -> YamlNode:
        text = f"{left.text}{gap}{right.text}"
        if len(text) > limits.EXPRESSION_LENGTH:
            raise self.error(f"{quote(text)} does not end. Close its bracket, or put it in quotes.")
        return YamlNode(left.line, text)

    def count(self, values: int) -> None:
        self.values += values
        if self.values > limits.VALUES:
            raise self.error(_TOO_MANY)

    def error(self, message: str) -> ModelError:
        return ModelError(Fault(message, self.file, self.line))

    def syntax_error(self, error: YAMLError) -> ModelError:
        context, problem = (getattr(error, part, None) or "" for part in ("context", "problem"))
        # An open quote or bracket, or a missing colon, is noticed only further down.
        earlier = "scanning" in context or "flow" in context
        mark = getattr(error, "context_mark", None) if earlier else None
        mark = mark or getattr(error, "problem_mark", None)
        lines = self.text.rstrip("\n").split("\n")
        self.line = min(mark.line + 1 if mark else self.line, len(lines))
        advice = next(advice for sign, advice in _ADVICE if sign in f"{context} {problem}")
        shown = quote(_restored(lines[self.line - 1].strip()))
        return self.error(f"{shown} is not valid YAML here. {advice}")


def _restored(text: str) -> str:
    """A scalar's text, with the backslashes that `mend_yaml` hid."""
    if text.isascii():
        return text
    # JSON writes a rare character as two escapes, which YAML leaves apart.
    whole = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return whole.replace(BACKSLASH, "\\")


def _is_unclosed(text: str) -> bool:
    return text.count("(") > text.count(")")


def _digits_meet(left: str, right: str) -> bool:
    """Whether a comma between the two texts could be inside one number."""
    return bool(re.fullmatch(r"[-+]?[\d,]+", left)) and right[0].isdigit()
