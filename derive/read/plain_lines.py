"""Long runs of plain lines, such as a script writes for thousands of states.

The YAML parser takes 150 µs for a line. So the middle of each run is read here, and one line
that the parser can place stands in for it.
"""

from __future__ import annotations

import re
from itertools import groupby

from derive.read.nodes import YamlNode

Pairs = list[tuple[YamlNode, YamlNode]]
_SHORTEST = 30
_MARK = "\U0010fffc"
_PLAIN = r"[\w(](?:[\w (),.+*/^>-]{0,500}[\w)])?"
_LINE = re.compile(
    rf"( *(?:- )?)({_PLAIN}): (?:({_PLAIN})|\[([A-Za-z]\w*(?:, [A-Za-z]\w*)*)\])", re.ASCII
)


def take_runs(text: str) -> tuple[str, dict[str, Pairs]]:
    """The text without the runs, on the same lines, and the entries behind each stand-in."""
    lines = text.split("\n")
    runs: dict[str, Pairs] = {}
    matches = enumerate([_LINE.fullmatch(line) for line in lines])
    for indent, group in groupby(matches, key=lambda found: found[1] and found[1][1]):
        run = [(index, match) for index, match in group if match]
        if not indent or len(run) < _SHORTEST:
            continue
        # The ends stay, so that the parser sees how the run joins what is around it.
        middle = run[2:-1]
        name = f"{_MARK}{len(runs)}"
        runs[name] = [_entry(index + 1, match) for index, match in middle]
        lines[middle[0][0] : run[-1][0]] = [f"{indent}{name}: x"] + [""] * (len(middle) - 1)
    return "\n".join(lines), runs


def put_back(root: YamlNode, runs: dict[str, Pairs]) -> bool:
    """Restores the runs that stood directly in a section, and says whether all did."""
    left = dict(runs)
    for _, section in root.pairs or ():
        if section.pairs is not None:
            section.pairs = [
                entry for pair in section.pairs for entry in left.pop(pair[0].text or "", [pair])
            ]
        elif section.items is not None:
            items = []
            for item in section.items:
                run = left.pop(item.pairs[0][0].text or "", None) if item.pairs else None
                items += [YamlNode(pair[0].line, pairs=[pair]) for pair in run] if run else [item]
            section.items = items
    return not left


def _entry(line: int, match: re.Match[str]) -> tuple[YamlNode, YamlNode]:
    _, key, value, words = match.groups()
    items = None if value else [YamlNode(line, word) for word in words.split(", ")]
    return YamlNode(line, key), YamlNode(line, value, items)
