"""Pandoc's tree of a document, as JSON, and the program itself.

The kinds of node are those of the Haskell package pandoc-types, in `Text.Pandoc.Definition`.
"""

from __future__ import annotations

import json
import os
import subprocess
import warnings
from collections.abc import Sequence
from typing import Any, TypeAlias

from derive.errors import ModelError

Node: TypeAlias = dict[str, Any]
Cell: TypeAlias = Sequence[Node]  # its blocks


def node(kind: str, *content: object) -> Node:
    return {"t": kind, "c": content if content[1:] else content[0]} if content else {"t": kind}


def attributes(name: str = "", kind: str = "", style: str = "") -> list[object]:
    """An identifier, a class for HTML, and a style for Word."""
    return [name, kind.split(), [["custom-style", style]] if style else []]


def table(
    marks: list[object],
    caption: Sequence[Node],
    columns: Sequence[tuple[str, float]],
    head: Sequence[Sequence[Cell]],
    body: Sequence[Sequence[Cell]],
) -> Node:
    """A column has its side and its share of the page's width, or 0. A lone cell runs across."""
    none = attributes()

    def rows(cells: Sequence[Sequence[Cell]]) -> list[object]:
        left, usual = node("AlignLeft"), node("AlignDefault")
        return [
            [
                none,
                [[none, usual if row[1:] else left, 1, len(columns) // len(row), x] for x in row],
            ]
            for row in cells
        ]

    specs = [
        [node(f"Align{side}"), node("ColWidth", share) if share else node("ColWidthDefault")]
        for side, share in columns
    ]
    bodies = [[none, 0, [], rows(body)]]
    return node("Table", marks, [None, caption], specs, [none, rows(head)], bodies, [none, []])


def converted(blocks: Sequence[Node], title: str, *options: str) -> bytes:
    """What pandoc makes of the blocks. Its complaints become warnings."""
    import pypandoc

    meta = {"title": node("MetaInlines", [node("Str", title)])}
    tree = {"pandoc-api-version": [1, 23, 1], "meta": meta, "blocks": blocks}
    try:
        result = subprocess.run(
            # A folder that is not there keeps a user's own defaults for pandoc out of the report.
            [pypandoc.get_pandoc_path(), "-fjson", "-o-", f"--data-dir={os.devnull}", *options],
            input=json.dumps(tree).encode(),
            capture_output=True,
            env={**os.environ, "SOURCE_DATE_EPOCH": "315532800"},  # 1980, the start of ZIP's dates
        )
    except OSError as error:
        raise ModelError("pandoc could not be run. Try: pip install pypandoc-binary") from error
    said = " ".join(result.stderr.decode(errors="replace").split())[:300]
    if result.returncode:
        raise ModelError(f"pandoc stopped: {said}")
    if said:
        warnings.warn(f"pandoc says: {said}", RuntimeWarning, stacklevel=1)
    return result.stdout
