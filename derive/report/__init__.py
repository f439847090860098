"""The report on a model, as LaTeX and CSV files.

    solution -sections-> facts -templates-> Document -writer-> files

`contents` says which function works out the facts of each section. A section's template puts them
into words, `prose` reads those as the blocks of a `document`, and `latex` sets the blocks.
"""

from __future__ import annotations

from derive.report.contents import document
from derive.report.latex.writer import render
from derive.report.studies import run_all
from derive.solution import Solution
from derive.templating import Templates


def files(solution: Solution, templates: Templates, columns: int = 1) -> dict[str, str]:
    """The text of each file, by its path within the report's folder."""
    studies = run_all(solution)
    tables = {f"{result.study.name}.csv": result.csv() for result in studies}
    return render(document(solution, studies, templates), templates, columns) | tables
