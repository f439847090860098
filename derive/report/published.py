"""The values and formulas that a paper prints, beside the derived ones."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import groupby

from derive.formula.latex.names import name_latex
from derive.formula.latex.printer import LatexPrinter
from derive.formula.variables import s
from derive.model.base import BaseModel
from derive.model.functions import Function, find_function
from derive.model.notation import notation
from derive.report.balance import Balance
from derive.report.diagram.chart import function_name
from derive.report.document import Block, Code, Fixed, Inline, Math, Ref, Section, Table, Text
from derive.report.prose import joined, say, text
from derive.report.symbols import Symbols
from derive.solution import Solution
from derive.verify.audit.published import Comparison, compare

_NUMBER = r"[-+]?[0-9.]{1,16}(?:[eE][-+]?[0-9]{1,4})?"
_GREEK = "alpha|beta|gamma|delta|theta|lambda|mu|phi|psi"
_SYMBOL = re.compile(rf"\b((?:[A-Za-z]|{_GREEK})_[A-Z0-9]{{1,4}}|(?:{_GREEK})(?=\*))\b")
_MINUS = re.compile(r"(?<=[ (])-(?=[ 0-9])")
# Not the star of a transform, as in g*(s).
_PRODUCT = re.compile(r"(?<!\*)(?<!\b[A-Za-z])\*(?!\*)|(?<!\*)\*(?=\w)")


def sections(solution: Solution, symbols: Symbols | None = None) -> list[Block]:
    if not solution.model.published:
        return []
    rows = compare(solution)
    rest = text("The command @ prints them all.", Code("derive check"))
    printer = LatexPrinter(symbols.notation() if symbols else notation(solution.model))
    cells: list[Sequence[Text]] = []
    for where, group in groupby(rows, lambda row: row.where):
        cells += [[_noted(where)]] if where else []
        for row in group:
            what = _what(solution.model, printer, row, symbols)
            cells.append((what, *map(_number, _values(row)), row.verdict))
    table = Table(
        "published",
        "Published results beside the derived ones, under their place in the source.",
        ("Result", "Printed", "Derived", "Verdict"),
        cells,
        tight=True,
        most_rows=600,
        rest=rest,
    )
    lead = (
        "Table @ compares the published results with those derived here. A value agrees if it is "
        "within one unit of its last printed digit."
    )
    if any(row.entry.formula is not None for row in rows):
        lead += (
            " A formula is compared at several values of the parameters. The table shows one such "
            "point, and names the values that differ from the model's."
        )
    noted = (row for row in rows if row.erratum or row.verdict == "not compared")
    notes: dict[str, dict[str, dict[Math, None]]] = {}  # the results, by place and by note
    for row in noted:
        function = find_function(solution.model, row.entry.of)
        results = notes.setdefault(row.where, {}).setdefault(row.erratum or row.note, {})
        results[Math(_name(printer, function, row.entry.state, symbols))] = None
    if not notes:
        return [Section("Published results"), say(lead, Ref(table)), table]
    cells = []
    for where, each in notes.items():
        cells += [[_noted(where)]] if where else []
        cells += [(joined(list(results)), _noted(note)) for note, results in each.items()]
    caption = "Notes on the published results, under their place in the source."
    errata = Table("errata", caption, ("Measure", "Note"), cells, rest=rest)
    lead += " Table @ explains the differences."
    return [Section("Published results"), say(lead, Ref(table), Ref(errata)), table, errata]


def _noted(note: str) -> list[Inline]:
    """A remark on a paper, with names such as `N_1` and `mu_A` set as the paper has them."""
    found: list[Inline] = []
    for i, piece in enumerate(_SYMBOL.split(note)):
        found.append(
            Math(name_latex(piece)) if i % 2 else _MINUS.sub("−", _PRODUCT.sub("·", piece))
        )
    return [piece for piece in found if piece]


def _what(
    model: BaseModel, printer: LatexPrinter, row: Comparison, symbols: Symbols | None
) -> Text:
    """The result and the point where it is compared, in the report's notation."""
    entry, point = row.entry, row.what.rpartition(" at ")[2] if " at " in row.what else ""
    settings = [re.fullmatch(rf"(\w+) = ({_NUMBER})", x) for x in point.split(", ") if x]
    if not all(settings):
        return row.what
    latex = _name(printer, find_function(model, entry.of), entry.state, symbols)
    name: list[Inline] = [Math(latex)]
    if entry.by:
        name = [
            Math(rf"\partial\, {latex} /"),
            Math(rf"\allowbreak\partial {printer.name(entry.by)}"),
        ]
    values = [Math(f"{printer.name(x[1])} = {_digits(x[2])}") for x in settings if x]
    return text("@ at @", name, joined(values)) if values else name


def _name(
    printer: LatexPrinter, function: Function, state: str | None, symbols: Symbols | None
) -> str:
    if symbols and function.form == "laplace":
        nodes = [i for i, node in enumerate(symbols.process.nodes) if node.state == state]
        if not function.by_state:
            return printer.latex(symbols.result(function.measure, "laplace"))
        if len(nodes) == 1:
            return printer.latex(Balance(symbols).probability(nodes[0], s))
    # The point says that it is a function of time.
    return function_name(printer, function, state).latex.removesuffix(r"\;\mathrm{at}\;t")


def _values(row: Comparison) -> list[str]:
    """Beside a power of ten, a formula's value has four digits, unless more tell the two apart."""
    whole = [row.printed, row.derived]
    if row.entry.formula is None or not all(re.fullmatch(_NUMBER, x) for x in whole):
        return whole
    short = [f"{Decimal(x):.3e}" if "e" in x.lower() else x for x in whole]
    return short if short[0] != short[1] or whole[0] == whole[1] else whole


def _number(typed: str) -> Text:
    """With the digits that it was given, since they tell its precision."""
    return Fixed(_digits(typed)) if re.fullmatch(_NUMBER, typed) else typed


def _digits(number: str) -> str:
    figures, _, power = number.lower().partition("e")
    return figures + (rf" \times 10^{{{int(power)}}}" if power else "")
