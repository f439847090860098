"""The values and formulas that a paper prints, beside the derived ones."""

from __future__ import annotations

from derive.check.published import compare
from derive.decide.calls import Solved
from derive.emit.latex.document import Block, Code, Paragraph, Ref, Section, Table


def sections(solution: Solved) -> list[Block]:
    if not solution.model.published:
        return []
    rows = compare(solution)
    rest = ("The command ", Code("derive check"), " prints them all.")
    table = Table(
        "published",
        "Published results beside the derived ones.",
        ("Where", "Result", "Printed", "Derived", "Verdict"),
        [(row.where, row.what, row.printed, row.derived, row.verdict) for row in rows],
        keys=2,
        rest=rest,
    )
    text = [
        "Table ", Ref(table), " compares the published results with those derived here. A value "
        "agrees if it is within one unit of its last printed digit. A formula is compared at "
        "random values of the parameters, of which the table shows one.",
    ]  # fmt: skip
    notes = dict.fromkeys(
        (row.where, row.erratum or row.note)
        for row in rows
        if row.erratum or row.verdict == "not compared"
    )
    if not notes:
        return [Section("Published results"), Paragraph(*text), table]
    errata = Table(
        "errata", "Notes on the published results.", ("Where", "Note"), list(notes), rest=rest
    )
    text += [" Table ", Ref(errata), " explains the differences."]
    return [Section("Published results"), Paragraph(*text), table, errata]
