"""The values and formulas that a paper prints, beside the derived ones."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from derive.algebra.notation import notation
from derive.check.published import Row, compare
from derive.decide.calls import Solved
from derive.diagram.chart import function_name
from derive.emit.latex.document import Block, Code, Fixed, Inline, Math, Ref, Section, Table, Text
from derive.emit.latex.printer import Printer
from derive.model.base import BaseModel
from derive.model.functions import find_function
from derive.report.prose import joined, say, text

_NUMBER = r"[-+]?[0-9.]{1,16}(?:[eE][-+]?[0-9]{1,4})?"


def sections(solution: Solved) -> list[Block]:
    if not solution.model.published:
        return []
    rows = compare(solution)
    rest = text("The command @ prints them all.", Code("derive check"))
    printer = Printer(notation(solution.model))
    cells: list[Sequence[Text]] = []
    for where, group in groupby(rows, lambda row: row.where):
        cells += [[where]] if where else []
        for row in group:
            what = _what(solution.model, printer, row)
            cells.append((what, _number(row.printed), _number(row.derived), row.verdict))
    table = Table(
        "published",
        "Published results beside the derived ones.",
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
        lead += " A formula is compared at random values of the parameters; the table shows one."
    noted = (row for row in rows if row.erratum or row.verdict == "not compared")
    notes = list(dict.fromkeys((row.where, row.erratum or row.note) for row in noted))
    if not notes:
        return [Section("Published results"), say(lead, Ref(table)), table]
    errata = Table("errata", "Notes on the published results.", ("Where", "Note"), notes, rest=rest)
    lead += " Table @ explains the differences."
    return [Section("Published results"), say(lead, Ref(table), Ref(errata)), table, errata]


def _what(model: BaseModel, printer: Printer, row: Row) -> Text:
    """The result and the point where it is compared, in the report's notation."""
    entry, point = row.entry, row.what.rpartition(" at ")[2] if " at " in row.what else ""
    settings = [re.fullmatch(rf"(\w+) = ({_NUMBER})", x) for x in point.split(", ") if x]
    if not all(settings):
        return row.what
    function = find_function(model, entry.of)
    if function.form == "at":
        function = replace(function, form="long_run")  # the point says that it is one in time
    latex = function_name(printer, function, entry.state).latex
    name: list[Inline] = [Math(latex)]
    if entry.by:
        name = [
            Math(rf"\partial\, {latex} /"),
            Math(rf"\allowbreak\partial {printer.name(entry.by)}"),
        ]
    values = [Math(f"{printer.name(x[1])} = {_digits(x[2])}") for x in settings if x]
    return text("@ at @", name, joined(values)) if values else name


def _number(typed: str) -> Text:
    """With the digits that it was given, since they tell its precision."""
    return Fixed(_digits(typed)) if re.fullmatch(_NUMBER, typed) else typed


def _digits(number: str) -> str:
    figures, _, power = number.lower().partition("e")
    return figures + (rf" \times 10^{{{int(power)}}}" if power else "")
