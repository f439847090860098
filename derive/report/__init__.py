"""The report on a model, as LaTeX and CSV files, and for Word and the web.

    solution -sections-> facts -templates-> Document -writer-> files

`contents` says which function works out the facts of each section. A section's template puts them
into words, `prose` reads those as the blocks of a `document`, and `latex` or `pandoc` sets them.
"""

from __future__ import annotations

from collections.abc import Sequence

from derive.report.contents import document
from derive.report.latex.writer import render
from derive.report.studies import run_all
from derive.solution import Solution
from derive.templating import Templates


def files(solution: Solution, templates: Templates, columns: int = 1) -> dict[str, str]:
    """The text of each file, by its path within the report's folder."""
    return files_and_copies(solution, templates, columns, ())[0]


def files_and_copies(
    solution: Solution, templates: Templates, columns: int, formats: Sequence[str]
) -> tuple[dict[str, str], dict[str, bytes]]:
    """Those files, and the same report in each of the `formats`, which are `docx` and `html`."""
    studies = run_all(solution)
    tables = {f"{result.study.name}.csv": result.csv() for result in studies}
    choices, chosen = solution.model.report, document(solution, studies, templates)
    if choices.sections or choices.measures:
        whole = document(solution, studies, templates, whole=True)
        texts = render(whole, templates, columns, chosen) | tables
    else:
        texts = render(chosen, templates, columns) | tables
    if not formats:
        return texts, {}
    from derive.report.pandoc import written  # it brings matplotlib, which is slow to import

    return texts, {kind: written(chosen, templates, kind) for kind in formats}
