"""What `derive export` says in comments, since the PRISM language cannot."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

from derive.model.kinds import AVAILABILITY, BUILT_IN, UNAVAILABILITY
from derive.read.expressions import FUNCTIONS

_HEADING = re.compile(r'^// MTSF: R\{"mtsf"\}=\? \[F "failed"\] +availability: S=\? \["up"\]', re.M)
_MEASURE = re.compile(r"// (\w+) = (?:(\w+_gain_*) - (\w+_cost_*)|(.*), of long-run values)")
_RENAMED = re.compile(r"^const double (\w+).*?// (\w+) in the model", re.M)
_WORD = re.compile(r"\b(fraction|frequency|entries)\(((?:[^()]|\([^()]*\))*)\)|\b[A-Za-z]\w*")
_SHARES = {"fraction(up)": AVAILABILITY.name, "fraction(not up)": UNAVAILABILITY.name}


def is_exported(source: str) -> bool:
    return bool(_HEADING.search(source))


def lost_measures(
    source: str, rewards: Mapping[str, str], constants: Mapping[str, str]
) -> Iterator[tuple[str, str | None, int]]:
    """The name, expression and line of each measure that is not one reward.

    The mappings give our names for the file's. Where a comment names something else, the
    expression is None.
    """
    known = {x: x for x in (*FUNCTIONS, *(kind.name for kind in BUILT_IN))} | dict(constants)
    known |= {own: constants[x] for x, own in _RENAMED.findall(source) if x in constants}
    known |= _SHARES

    def ours(word: re.Match[str]) -> str:
        if word[1] and word[0] not in _SHARES:
            name = re.sub(r"\W", "_", f"{word[1]}_{word[2]}", flags=re.ASCII)
            if f"{name}_" in rewards:  # two things wanted this name, and either may have got it
                raise KeyError(name)
            return rewards[name]
        return known[word[0]]

    for line, text in enumerate(source.split("\n"), 1):
        if found := _MEASURE.fullmatch(text.strip()):
            try:
                if found[2]:
                    yield found[1], f"{rewards[found[2]]} - {rewards[found[3]]}", line
                else:
                    yield found[1], _WORD.sub(ours, found[4]), line
            except KeyError:
                yield found[1], None, line
