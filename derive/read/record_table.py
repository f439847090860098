"""A table of observed times, each of which may be marked as cut short."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import cache, partial

from derive.errors import Fault, ModelError
from derive.read.nodes import quote
from derive.read.table import FIGURE, SUMMARY, Row, Table, key

_YES = re.compile(r"1(?:[.,]0+)?|y|yes|t|true|x|ja|wahr|oui|vrai|si|sim|verdadero")
_NO = re.compile(r"0(?:[.,]0+)?|n|no|f|false|nein|falsch|non|faux|nao|falso")
_UNIT = re.compile(r"[(\[]\D*[)\]]|h|hrs?|min|(?:in )?(?:hour|minute|day|week|month|year)s")
_STATISTIC = re.compile(
    r"min(?:imum)?|max(?:imum)?|count|avg|sd|std ?dev|st(?:andard|d\.?) dev.*|mt(?:tr|tf|bf|sf)"
)
# Headings of a column whose yes means that the time was cut short, and of one whose yes does not.
_CUT = re.compile(r"(?:is |right[ -])?(?:cens(?:or(?:ed|ing)?)?|suspen(?:ded|sion))\b.*")
_ENDED = re.compile(r"(?:fail(?:ed|ure)|event|status|observed|completed?|closed|finished)\??")


def observed_times(
    table: Table, check: Callable[[float, bool], str], warn: Callable[[Fault], None]
) -> tuple[list[float], list[bool]]:
    """Each time, and whether it is censored. `check` says what is wrong with such a pair."""
    time, *flag = table.columns
    rows = table.body(partial(_is_note, table))
    kept = {row.line for row in rows}
    for row in (x for x in table.rows if x.line not in kept and FIGURE.fullmatch(x.text(time))):
        label = next(filter(None, row.cells))
        # `Max` may be the mechanic, and `Total` a kind of failure if other rows have it too.
        if not SUMMARY.fullmatch(key(label)) or any(label in x.cells for x in rows):
            cause = f"row {row.number} starts with {quote(label)}, so it is left out as a summary."
            warn(table.fault(f"{cause} If it is an observation, rename it.", row))
    while rows and not any(map(rows[-1].text, table.columns)):  # another column is longer
        first_blank = table.cell(rows.pop(), time)
        if rows and any(map(rows[-1].text, table.columns)):
            message = f"{first_blank.place} is empty, so the record ends above it."
            warn(table.fault(message, first_blank))
    faults = table.shifted(rows)
    cells = [table.cell(row, time) for row in rows]
    try:
        times = table.numbers(cells, (x for row in rows for x in row.cells), float, "a time")
    except ModelError as error:
        raise ModelError(*faults, *error.faults) from None
    if totals := set(_totals(table, rows, times, warn)):
        rest = [i for i in range(len(rows)) if i not in totals]
        rows = [rows[i] for i in rest]
        cells = [cells[i] for i in rest]
        times = [times[i] for i in rest]
    for doubt in _doubts_on_headings(table):
        warn(table.fault(doubt))
    censored = [_answer(row.text(flag[0])) if flag else False for row in rows]
    for cell, value, cut in zip(cells, times, censored, strict=True):
        if cause := check(value, bool(cut)):
            faults.append(table.fault(f"{cell.place} has {quote(cell.text)}, {cause}", cell))
    # Where only the censored rows are marked, an empty cell means no.
    only_marks = False not in censored
    for row in (row for row, answer in zip(rows, censored, strict=True) if answer is None):
        if (cell := table.cell(row, flag[0])).text or not only_marks:
            content = f"has {quote(cell.text)}" if cell.text else "is empty"
            advice = "Write yes if the time was cut short, and otherwise no."
            faults.append(table.fault(f"{cell.place} {content}. {advice}", cell))
    if faults:
        raise ModelError(*faults)
    if rows and set(censored) == {None}:
        heading = quote(table.header.text(flag[0]))
        warn(table.fault(f"the column {heading} is empty, so no time counts as cut short."))
    return times, list(map(bool, censored))


def _totals(
    table: Table, rows: list[Row], times: list[float], warn: Callable[[Fault], None]
) -> Iterator[int]:
    """The rows that add up those above them, and say so. One that does not say so gets a warning.

    A label alone cannot tell, since a failure may be `total`. Nor can a sum, as in 1, 2, 3.
    """
    whole, part, count = 0.0, 0.0, 0
    for index, (row, time) in enumerate(zip(rows, times, strict=True)):
        # A file holds rounded numbers.
        if count > 1 and time and min(abs(time - part), abs(time - whole)) <= 0.005 * time:
            if any(SUMMARY.fullmatch(word) for text in row.cells for word in key(text).split()):
                part = 0.0
                yield index
                continue
            if count > 2 and index >= len(rows) - 3:
                cause = f"row {row.number} is the sum of the times above it, and counts as a time."
                warn(table.fault(f"{cause} If it is a total, start the row with `Total`.", row))
        whole, part, count = whole + time, part + time, count + 1


def _doubts_on_headings(table: Table) -> Iterator[str]:
    headings = table.header.cells
    for heading in (headings[column] for column in table.columns[1:]):
        if _ENDED.fullmatch(key(heading)):
            yield (
                f"a yes or 1 in the column {quote(heading)} counts as a time that was cut short. "
                "If it marks the event, add a column with the opposite. If not, head it `Censored`."
            )
    for heading in headings if len(table.columns) == 1 else ():
        if _CUT.fullmatch(key(heading)) and heading != headings[table.columns[0]]:
            cause = f"the column {quote(heading)} is not read, so no time counts as cut short."
            yield f"{cause} Name it under `censored`."


@cache
def _answer(text: str) -> bool | None:
    return True if _YES.fullmatch(key(text)) else False if _NO.fullmatch(key(text)) else None


def _is_note(table: Table, row: Row) -> bool:
    """Whether the row is a line of units, a total or a note."""
    first, *rest = (text for text in row.cells if text)
    label = key(first).rstrip(":")
    if SUMMARY.fullmatch(label) or SUMMARY.fullmatch(label.partition(" ")[0]):
        return True
    if _STATISTIC.fullmatch(label) or _UNIT.fullmatch(key(row.text(table.columns[0]))):
        return True
    if any(map(FIGURE.fullmatch, (first, *rest))):
        return False
    return not any(map(row.text, table.columns)) or not rest and len(first.split()) > 2
