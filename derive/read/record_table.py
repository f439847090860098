"""A table of observed times, each of which may be marked as cut short."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cache, partial

from derive.errors import Fault, ModelError
from derive.read.nodes import quote
from derive.read.table import FIGURE, SUMMARY, Row, Table, key

_YES = re.compile(r"1(?:[.,]0+)?|y|yes|t|true|x|ja|wahr|oui|vrai|si|sim|verdadero")
_NO = re.compile(r"0(?:[.,]0+)?|n|no|f|false|nein|falsch|non|faux|nao|falso")
_UNIT = re.compile(r"[(\[]\D*[)\]]|h|hrs?|min|(?:in )?(?:hour|minute|day|week|month|year)s")
_STATISTIC = re.compile(r"min(?:imum)?|max(?:imum)?|count|avg|sd|std ?dev|st(?:andard|d\.?) dev.*")


def observed_times(
    table: Table, check: Callable[[float, bool], str], warn: Callable[[Fault], None]
) -> tuple[list[float], list[bool]]:
    """Each time, and whether it is censored. `check` says what is wrong with such a pair."""
    time, *flag = table.columns
    rows = table.body(partial(_is_note, table))
    kept = {row.line for row in rows}
    for row in (x for x in table.rows if x.line not in kept and FIGURE.fullmatch(x.text(time))):
        label = next(filter(None, row.cells))
        if not SUMMARY.fullmatch(key(label)):  # `Max` may be the mechanic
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
