"""Put a report together: each section's facts go to its template, in the order of the contents."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from derive.analysis.studies import StudyResult
from derive.errors import Fault, ModelError, suggestion
from derive.formula.notation import Notation
from derive.model.base import BaseModel
from derive.model.notation import notation
from derive.report import (
    description,
    glossary,
    inversion,
    kolmogorov,
    numeric,
    published,
    regenerative,
    relations,
    results,
    rules,
    sensitivities,
    studies,
    supplementary,
    values,
)
from derive.report.document import Block, Document, Facts, Figure, Table
from derive.report.formulas import Formulas
from derive.report.prose import Prose
from derive.report.replacement import costs, derivation
from derive.solution import ChainSolution, ReplacementSolution, Solution
from derive.templating import Templates

_CONTENTS = "contents.txt.j2"
# A section's function gives None where the model has no such section.
_OF_GRAPHS: dict[str, Callable[[Formulas], Facts | None]] = {
    "notation": glossary.notation,
    "states": description.states,
    "kolmogorov": kolmogorov.equations,
    "supplementary": supplementary.equations,
    "solution": kolmogorov.solution,
    "time_to_failure": supplementary.time_to_failure,
    "regenerative": regenerative.kernel,
    "relations": relations.relations,
    "numeric": numeric.method,
    "measures": results.measures,
    "inversion": inversion.closed_forms,
    "values": values.values,
    "sensitivity": sensitivities.sensitivity,
}
_WITHOUT_FORMULAS = "notation", "states", "numeric", "values", "sensitivity"
_OF_REPLACEMENTS: dict[str, Callable[..., Facts]] = {
    "costs": costs.given,
    "optimality": derivation.optimality,
    "average_cost": costs.average_cost,
    "depreciation": costs.depreciation,
    "optimal_age": costs.optimum,
}


def document(
    solution: Solution, studied: Sequence[StudyResult] = (), templates: Templates | None = None
) -> Document:
    """The report, before it is set. A section that the contents leave out is never worked out."""
    model, templates = solution.model, templates or Templates()
    sections: dict[str, Callable[[], Facts | None]]
    sections = dict.fromkeys([*_OF_GRAPHS, *_OF_REPLACEMENTS, "large_chain"], lambda: None)
    names: Callable[[], Notation] = partial(notation, model)
    symbols, common = None, {}
    if isinstance(solution, ReplacementSolution):
        letters = derivation.letters(names())
        common = vars(letters)
        sections |= {name: partial(f, solution, letters) for name, f in _OF_REPLACEMENTS.items()}
    elif isinstance(solution, ChainSolution):
        sections["large_chain"] = partial(rules.large_chain, solution)
        sections["sensitivity"] = partial(sensitivities.in_numbers, solution)
    else:
        formulas = Formulas(solution)
        own = _WITHOUT_FORMULAS if formulas.no_formula else _OF_GRAPHS
        sections |= {name: partial(_OF_GRAPHS[name], formulas) for name in own}
        symbols, names = formulas.symbols, formulas.symbols.notation
    sections["preface"] = lambda: _preface(model)
    sections["rules"] = lambda: rules.rules(model)
    sections["estimates"] = lambda: _estimates(solution, names)
    sections["studies"] = lambda: studies.studies(model, studied, names())
    sections["published"] = lambda: published.published(solution, names(), symbols)

    prose = Prose(templates, model.name, **common)
    blocks: list[Block] = []
    for name in _order(templates, list(sections)):
        if (facts := sections.get(name, dict)()) is not None:
            blocks += prose.blocks(f"{name}.txt.j2", facts)
    # The table of notation ends with the symbols that any section has explained.
    for i, block in enumerate(blocks):
        if isinstance(block, Table) and block.part == "notation":
            blocks[i] = replace(block, rows=[*block.rows, *prose.explained.values()])
    blocks += prose.apart
    floats = [block.part for block in blocks if isinstance(block, Table | Figure)]
    prose.check_references([*floats, *blocks])
    return Document(model.name, model.title or model.name, blocks, names())


def _order(templates: Templates, known: Sequence[str]) -> list[str]:
    """The sections that `contents.txt.j2` names, one on each line."""
    names = templates.render(_CONTENTS).split()
    for name in names:
        if name not in known and not templates.is_overridden(f"{name}.txt.j2"):
            advice = suggestion(name, known) or f" Your own needs a file `{name}.txt.j2`."
            message = f"there is no section `{name}`.{advice}"
            raise ModelError(Fault(message, *templates.place(_CONTENTS, name)))
    return names


def _estimates(solution: Solution, names: Callable[[], Notation]) -> Facts | None:
    if not solution.model.records:
        return None
    from derive.report.estimates import estimates  # few models have records

    return estimates(solution, names())


def _preface(model: BaseModel) -> Facts:
    source = re.sub(r'(?<!\S)"([^"]+)"(?!\w)', r"“\1”", model.source or "")  # around a title
    return dict(paragraphs=model.about.split("\n\n"), source=source)
