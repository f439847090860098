"""The values and formulas that a paper prints, beside the derived ones."""

from __future__ import annotations

from derive.check.published import compare
from derive.decide.calls import Solved
from derive.emit.latex.document import Block, Code, Ref, Section, Table
from derive.report.prose import say, text


def sections(solution: Solved) -> list[Block]:
    if not solution.model.published:
        return []
    rows = compare(solution)
    rest = text("The command @ prints them all.", Code("derive check"))
    table = Table(
        "published",
        "Published results beside the derived ones.",
        ("Where", "Result", "Printed", "Derived", "Verdict"),
        [(row.where, row.what, row.printed, row.derived, row.verdict) for row in rows],
        keys=2,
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
