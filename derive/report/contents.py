"""Put a report together: each section's facts go to its template, in the order of the contents."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

from derive.analysis.studies import StudyResult
from derive.errors import Fault, ModelError, suggestion
from derive.formula.digits import DIGITS
from derive.formula.looks import Rounded, Signs
from derive.formula.notation import Notation
from derive.model.base import BaseModel, ReportChoices
from derive.model.functions import functions
from derive.model.notation import notation
from derive.report import (
    conclusion,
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
from derive.solution import ChainSolution, GraphSolution, ReplacementSolution, Solution
from derive.templating import Templates
from derive.verify.audit.published import compare

_CONTENTS = "contents.txt.j2"
_PREFACE = "preface"  # every paper has it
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
_WITHOUT_FORMULAS = "notation", "states", "numeric", "inversion", "values", "sensitivity"
_WITH_NUMBERS = {"values", "inversion", "optimal_age", "studies", "sensitivity", "conclusion"}
# Such a section goes on from those before it, and has their symbols.
_FOLLOWS = {
    "relations": ("regenerative",),
    "solution": ("kolmogorov", "supplementary"),
    "time_to_failure": ("kolmogorov", "supplementary"),
}
_OF_REPLACEMENTS: dict[str, Callable[..., Facts]] = {
    "costs": costs.given,
    "optimality": derivation.optimality,
    "average_cost": costs.average_cost,
    "depreciation": costs.depreciation,
    "optimal_age": costs.optimum,
}


def document(
    solution: Solution,
    studied: Sequence[StudyResult] = (),
    templates: Templates | None = None,
    whole: bool = False,
) -> Document:
    """The report, before it is set: with what the model's `report` key chooses, or `whole`.

    The facts of a section may have blocks under `apart`, which are only written as parts.
    """
    model, templates = solution.model, templates or Templates()
    choices = ReportChoices() if whole else model.report
    sections: dict[str, Callable[[], Facts | None]]
    sections = dict.fromkeys([*_OF_GRAPHS, *_OF_REPLACEMENTS, "large_chain"], lambda: None)
    contents = _contents(templates)
    order = _chosen(contents, choices, model)
    names: Callable[[], Notation] = partial(notation, model)
    symbols, common = None, {}
    if isinstance(solution, ReplacementSolution):
        letters = derivation.letters(names())
        common, names = vars(letters), partial(derivation.with_discount, names(), solution)
        sections |= {name: partial(f, solution, letters) for name, f in _OF_REPLACEMENTS.items()}
    elif isinstance(solution, ChainSolution):
        sections["large_chain"] = partial(rules.large_chain, solution)
        sections["sensitivity"] = partial(sensitivities.in_numbers, solution)
    elif isinstance(solution, GraphSolution):
        derived = any(name in order for name in ("solution", "relations"))
        formulas = Formulas(solution, choices.measures, derived)
        own = _WITHOUT_FORMULAS if formulas.no_formula else _OF_GRAPHS
        sections |= {name: partial(_OF_GRAPHS[name], formulas) for name in own}
        symbols, names = formulas.symbols, formulas.symbols.notation
    # The conclusion draws on the rankings, which a replacement model has no section for.
    ranked = sections["sensitivity"] = cache(sections["sensitivity"])
    if isinstance(solution, ReplacementSolution) and not model.years:  # a table has kinks
        ranked = cache(partial(sensitivities.in_numbers, solution))
    sections["conclusion"] = lambda: conclusion.conclusion(model, ranked(), names())
    listing = {"large_chain"} if isinstance(solution, ChainSolution) else {"notation", "costs"}
    unlisted = listing.isdisjoint(order) and not _WITH_NUMBERS.isdisjoint(order)
    sections["preface"] = lambda: _preface(model, unlisted)
    sections["rules"] = lambda: rules.rules(model)
    sections["estimates"] = lambda: _estimates(solution, names, choices)
    sections["studies"] = lambda: studies.studies(model, studied, names())
    # This comes before the sections, while their formulas are being derived ahead.
    compared = compare(solution) if "published" in order else []
    sections["published"] = lambda: published.published(model, compared, names(), symbols)

    prose = Prose(templates, **common)
    written: dict[str, list[Block]] = {}
    apart: list[Block] = []
    # Later sections use what earlier ones have found, whatever their order in the paper.
    for name in (name for name in contents if name in order):
        _require_known(name, sections, templates)
        if (facts := sections.get(name, dict)()) is not None:
            written[name] = prose.blocks(f"{name}.txt.j2", facts)
            apart += [replace(block, apart=True) for block in facts.get("apart", ())]
    shown = {x for name, blocks in written.items() if blocks for x in (name, contents[name])}
    for word in (x for x in choices.sections if x not in shown and x != _PREFACE):
        message = f"`report` asks for the section `{word}`, but this model has nothing for it."
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    blocks = [block for name in order for block in written.get(name, ())]
    # The table of notation ends with the symbols that any section has explained.
    for i, block in enumerate(blocks):
        if isinstance(block, Table) and block.part == "notation":
            special = glossary.special_functions(symbols, blocks) if symbols else []
            blocks[i] = replace(block, rows=[*block.rows, *prose.explained.values(), *special])
    floats = [block.part for block in blocks if isinstance(block, Table | Figure)]
    prose.check_references([*floats, *blocks])
    return Document(
        model.name,
        model.title or model.name,
        [*blocks, *apart],
        names(),
        digits=model.report.digits,
        sides=symbols.sides if symbols else (),
        functions=functions(model),
    )


def _contents(templates: Templates) -> dict[str, str]:
    """The sections that `contents.txt.j2` names, in order, each with the name of its group."""
    lines = (line.rpartition(":") for line in templates.render(_CONTENTS).splitlines())
    return {name: group.strip() or name for group, _, names in lines for name in names.split()}


def _chosen(contents: Mapping[str, str], choices: ReportChoices, model: BaseModel) -> list[str]:
    """The sections of the paper. One that is listed by itself is taken out of its group."""
    groups = list(dict.fromkeys(contents.values()))
    faults = []
    for word in (x for x in choices.sections if x not in groups and x not in contents):
        advice = suggestion(word, [*groups, *contents]) or f" There are {', '.join(groups)}."
        faults.append(model.fault(f"a report has no section `{word}`.{advice}", choices.line))
    if faults:
        raise ModelError(*faults)
    if not choices.sections:
        return list(contents)
    words = dict.fromkeys([_PREFACE, *choices.sections])
    homes = {name: name if name in words else group for name, group in contents.items()}
    chosen = [name for word in words for name in contents if homes[name] == word]
    whole = (x for name in chosen for x in (*_FOLLOWS.get(name, ()), name))
    return [name for name in dict.fromkeys(whole) if name in contents]


def _require_known(name: str, known: Collection[str], templates: Templates) -> None:
    if name not in known and not templates.is_overridden(f"{name}.txt.j2"):
        advice = suggestion(name, known) or f" Your own needs a file `{name}.txt.j2`."
        message = f"there is no section `{name}`.{advice}"
        raise ModelError(Fault(message, *templates.place(_CONTENTS, name)))


def _estimates(
    solution: Solution, names: Callable[[], Notation], choices: ReportChoices
) -> Facts | None:
    if not solution.model.records:
        return None
    from derive.report.estimates import estimates  # few models have records

    return estimates(solution, names(), choices.measures)


def _preface(model: BaseModel, with_values: bool) -> Facts:
    stated = [(x.symbol, x.value) for x in model.parameters if with_values]
    source = re.sub(r'(?<!\S)"([^"]+)"(?!\w)', r"“\1”", model.source or "")  # around a title
    values = [Signs(x, " = ", Rounded(float(y), DIGITS)) for x, y in stated if y is not None]
    return dict(paragraphs=model.about.split("\n\n"), source=source, values=values)
