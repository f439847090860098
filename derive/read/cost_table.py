"""A table of yearly costs: which of its rows are years, and in what order."""

from __future__ import annotations

import re
from functools import partial
from itertools import pairwise

from sympy import Expr

from derive.errors import Fault, ModelError
from derive.read import limits
from derive.read.arithmetic import decimal
from derive.read.nodes import quote
from derive.read.table import FIGURE, SUMMARY, Row, Table, key

_YEAR_HEADER = re.compile(
    r"(?:(?:end of|no\.? of|number of|service|machine|equipment) )?"
    r"(?:years?|yrs?|age|life|period|time|t|n|jahre?|alter|annees?|anos?|anno|jaar|rok|год)"
    r"(?: of \w+| in years| no\.?| number)?(?: ?[(\[,].*| [tn])?"
)
_YEAR = re.compile(  # `3`, `Year 3`, `3rd year`, `2019-20`
    r"(?:[^\W\d]+\.? ?)?([0-9]{1,4})(?:[.,]0*|(?<=[0-9]{4}) ?[-–/] ?(?:[0-9]{2}){1,2})?"
    r"(?: ?[^\W\d]+\.?){0,2}"
)


def yearly_costs(table: Table) -> list[tuple[Expr, ...]]:
    """The values of each wanted column for the years 1..n."""
    year = _year_column(table)
    rows = table.body(partial(_is_note, table, year))
    if not 0 < len(rows) <= limits.YEARS:
        count = f"over {limits.YEARS:,}" if rows else "no"
        message = f"the table has {count} rows of costs. Give it a row for each year."
        raise ModelError(table.fault(message))
    faults = table.shifted(rows)
    if year is not None and not faults:
        rows = _by_year(table, rows, year, faults)
    cells = [table.cell(row, column) for column in table.columns for row in rows]
    others = [text for row in rows for index, text in enumerate(row.cells) if index != year]
    try:
        amounts = table.numbers(cells, others, _exact, "an amount")
    except ModelError as error:
        faults += error.faults
    if faults:
        raise ModelError(*faults)
    return [tuple(amounts[i : i + len(rows)]) for i in range(0, len(cells), len(rows))]


def _exact(text: str) -> Expr:
    return decimal(text.lstrip("+-")) * (-1 if text[0] == "-" else 1)


def _year_column(table: Table) -> int | None:
    """The column headed as years or, failing that, a first column that counts 1, 2, ...."""
    headings, rows = table.header.cells, table.rows
    others = [index for index, _ in enumerate(headings) if index not in table.columns]
    named = [index for index in others if _YEAR_HEADER.fullmatch(key(headings[index]))]
    counting = [index for index in named or others[:1] if rows and rows[0].text(index) == "1"]
    return next(iter(counting + named), None)


def _is_note(table: Table, year: int | None, row: Row) -> bool:
    """Whether the row is a line of units, a total or a note."""
    if year is not None and _YEAR.fullmatch(row.text(year)):
        return False
    texts = [text for text in row.cells if text]
    is_summary = SUMMARY.fullmatch if year is None else SUMMARY.match
    if is_summary(key(texts[0])):
        return True
    numbers = [text for text in texts if FIGURE.fullmatch(text)]
    if len(table.header.cells) == 1:  # `n/a` in a lone column is a missing year, not a note
        return not numbers and len(texts[0].split()) > 2
    return not numbers and (year is not None or not any(map(row.text, table.columns)))


def _by_year(table: Table, rows: list[Row], column: int, faults: list[Fault]) -> list[Row]:
    """The rows in the order of their years, which run from 1, or through calendar years."""
    by_year: dict[int, Row] = {}
    for row in rows:
        cell = table.cell(row, column)
        found = _YEAR.fullmatch(cell.text)
        if not found:
            content = f"has {quote(cell.text)}" if cell.text else "is empty"
            message = f"{cell.place} {content}. Write the year as a whole number."
        elif int(found[1]) == 0:
            message = f"{cell.place} has year 0. Start at 1; the price goes in `purchase_price`."
        elif by_year.setdefault(int(found[1]), row) is not row:
            message = f"{cell.place} repeats year {int(found[1])}. Give each year one row."
        else:
            continue
        faults.append(table.fault(message, row))
    if faults:
        return rows
    years = sorted(by_year)
    before_first = years[0] - 1 if years[0] > 1800 else 0
    for previous, year in pairwise([before_first, *years]):
        if year != previous + 1:
            cell = table.cell(by_year[year], column)
            message = f"{cell.place} has year {year}, but year {previous + 1} is missing. Add it."
            faults.append(table.fault(message, cell))
    return [by_year[year] for year in years]
