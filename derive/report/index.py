"""The index of a report's parts."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from derive.model.functions import Function
from derive.report.document import Equations, Facts, Part, Text


def entries(
    known: Mapping[str, Function], names: Mapping[Part, str], written: Callable[[Text], str]
) -> list[Facts]:
    """The facts of `index.md.j2`. `names` has the name of each part's file."""

    def entry(block: Part, name: str) -> Facts:
        if not isinstance(block, Equations):
            kind = type(block).__name__.lower()
            return dict(name=name, kind=kind, caption=" ".join(written(block.caption).split()))
        stem, _, ending = block.part.partition("-")
        function = known.get(stem) if block.result or ending == "particular" else None
        facts = dict(name=name, kind="equations", part=block.part, stem=stem, ending=ending)
        return facts | dict(function=function)

    return [entry(*pair) for pair in sorted(names.items(), key=lambda pair: pair[1].lower())]
