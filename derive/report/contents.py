"""What a report holds, in order."""

from __future__ import annotations

import re
from collections.abc import Sequence

from derive.analysis.studies import StudyResult
from derive.formula.digits import has_decimals, is_short_decimal
from derive.model.base import BaseModel
from derive.model.graph import Model
from derive.model.notation import notation
from derive.report import (
    description,
    glossary,
    inversion,
    kolmogorov,
    published,
    regenerative,
    results,
    sensitivities,
    studies,
    supplementary,
    values,
)
from derive.report.document import Block, Code, Document, Paragraph
from derive.report.formulas import Formulas
from derive.report.methods import presented
from derive.report.replacement.sections import sections as replacement_sections
from derive.report.symbols import Symbols
from derive.solution import ReplacementSolution, Solution

_DERIVATIONS = {
    "kolmogorov": kolmogorov.sections,
    "supplementary": supplementary.sections,
    "regenerative": regenerative.sections,
}


def document(solution: Solution, studied: Sequence[StudyResult] = ()) -> Document:
    model = solution.model
    title = model.title or model.name
    if isinstance(solution, ReplacementSolution):
        blocks = [
            *_preface(model),
            *replacement_sections(solution),
            *studies.sections(model, studied),
        ]
        return Document(model.name, title, blocks + published.sections(solution), notation(model))
    assert isinstance(model, Model)
    process, general = presented(model)
    symbols = Symbols(model, process)
    formulas = Formulas(solution, symbols, general)
    body = [
        *_DERIVATIONS[model.method](symbols, formulas),
        *results.sections(symbols, formulas),
        *inversion.sections(symbols, formulas),
        *values.sections(solution, symbols),
        *studies.sections(model, studied, symbols.notation()),
        *sensitivities.sections(solution, symbols, formulas),
        *published.sections(solution, symbols),
    ]
    # The notation table lists the symbols that the sections above have used.
    rest = ("All are in ", Code(f"{model.name}.yaml"), ".")
    described = [
        *glossary.sections(symbols, rest, formulas.twice),
        *description.sections(symbols, rest),
    ]
    blocks = [*_preface(model), *described, *body]
    return Document(model.name, title, blocks, symbols.notation(), _uses_decimals(model))


def _uses_decimals(model: Model) -> bool:
    """Whether its rates or laws have numbers such as 0.5, which should not come out as 1/2."""
    exprs = {move.weight for move in model.transitions}
    exprs.update(x for clock in model.clocks for x in clock.law.arguments.values())
    numbers = (x for x in exprs if x.is_Rational and not x.is_Integer)
    return any(map(has_decimals, exprs)) or any(map(is_short_decimal, numbers))


def _preface(model: BaseModel) -> list[Block]:
    source = re.sub(r'(?<!\S)"([^"]+)"(?!\w)', r"“\1”", model.source or "")  # around a title
    texts = [*model.about.split("\n\n"), f"Source: {source}" if source else ""]
    return [Paragraph(text.strip()) for text in texts if text.strip()]
