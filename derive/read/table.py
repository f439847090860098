"""A table of yearly costs, as a spreadsheet saves it.

The delimiter and the header are those that give most of the wanted columns. Titles, units, totals
and notes around the costs are passed over. `amounts` then reads the cells.
"""

from __future__ import annotations

import csv
import io
import os
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, pairwise

from sympy import Expr

from derive.errors import Fault, ModelError
from derive.read import limits
from derive.read.amounts import Cell, read_amounts
from derive.read.nodes import quote
from derive.read.reader import nearest
from derive.read.text import decode, read_bytes

_DELIMITERS = ",;\t|"
_PAGES = ("cp1250", "cp1251", "cp1253", "cp1254", "cp1256", "cp1257", "cp932", "cp936", "cp949")
_YEAR_HEADER = re.compile(
    r"(?:(?:end of|no\.? of|number of|service|machine|equipment) )?"
    r"(?:years?|yrs?|age|life|period|time|t|n|jahre?|alter|annees?|anos?|anno|jaar|rok|год)"
    r"(?: of \w+| in years| no\.?| number)?(?: ?[(\[,].*| [tn])?"
)
_YEAR = re.compile(  # `3`, `Year 3`, `3rd year`, `2019-20`
    r"(?:[^\W\d]+\.? ?)?([0-9]{1,4})(?:[.,]0*|(?<=[0-9]{4}) ?[-–/] ?(?:[0-9]{2}){1,2})?"
    r"(?: ?[^\W\d]+\.?){0,2}"
)
_FIGURE = re.compile(r"\D{0,5}\d[\d.,' ]*\D{0,5}")
_SUMMARY = re.compile(r"(?:grand |sub-?)?(?:totals?|sum|summe|gesamt|average|mean)(?: costs?)?:?")


@dataclass(frozen=True)
class _Row:
    line: int
    number: int  # as a spreadsheet shows it
    cells: list[str]

    def text(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def cell(self, column: int, header: _Row) -> Cell:
        letters, rest = "", column + 1
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(ord("A") + letter) + letters
        place = f"cell {letters}{self.number} (column {quote(header.text(column))})"
        return Cell(self.text(column), place, self.line)


def read_columns(
    path: str, names: Sequence[str], mark: str | None = None
) -> dict[str, tuple[Expr, ...]]:
    """The values of each named column for the years 1..n. `mark` is the decimal mark, if known."""
    delimiter, header, rows = _find_header(_text(path, names), names, path)
    first, *rest = filter(None, header.cells)
    if len(rest) > 1 and all(map(_FIGURE.fullmatch, rest)) and _key(first) in map(_key, names):
        message = f"the costs of {quote(first)} run along a row. Give each year a row instead."
        raise ModelError(Fault(message, path, header.line))
    faults: list[Fault] = []
    columns = _columns(header, names, path)
    year = _year_column(header, rows, columns)
    rows = _body(header, rows, columns, year)
    if not 0 < len(rows) <= limits.YEARS:
        count = f"over {limits.YEARS:,}" if rows else "no"
        message = f"the table has {count} rows of costs. Give it a row for each year."
        raise ModelError(Fault(message, path, header.line))
    for row in _shifted(header, rows, columns) if delimiter == "," else ():
        message = (
            f"row {row.number} has more cells than the header. "
            "Put numbers that have commas in quotes, or name every column."
        )
        faults.append(Fault(message, path, row.line))
    if year is not None and not faults:
        rows = _by_year(header, rows, year, path, faults)
    cells = [row.cell(column, header) for column in columns for row in rows]
    others = [text for row in rows for index, text in enumerate(row.cells) if index != year]
    try:
        amounts = read_amounts(cells, others, delimiter, mark, path)
    except ModelError as error:
        faults += error.faults
    if faults:
        raise ModelError(*faults[: limits.FAULTS])
    years = len(rows)
    return {name: tuple(amounts[i * years : (i + 1) * years]) for i, name in enumerate(names)}


def _text(path: str, names: Sequence[str]) -> str:
    """The file's text. Of the Windows code pages, the right one is that which gives the names."""
    if os.path.exists(path) and not os.path.isfile(path):
        raise ModelError(Fault("this is not a file. Name a CSV file.", path))
    data = read_bytes(path)
    text, guessed = decode(data, path)
    foreign = [name for name in names if not name.isascii() and name not in text]
    for page in _PAGES if guessed and foreign else ():
        if all(name in data.decode(page, "replace") for name in foreign):
            return decode(data, path, page)[0]
    return text


def _key(text: str) -> str:
    """A heading without its case, accents and spacing."""
    letters = unicodedata.normalize("NFKD", text.replace("_", " ").replace("’", "'").casefold())
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())


def _matches(row: _Row, name: str) -> list[int]:
    """The columns with this heading, or else with this heading and a unit: `Cost (Rs)`."""
    keys, wanted = [_key(text) for text in row.cells], _key(name)
    return (
        [index for index, text in enumerate(row.cells) if text == name]
        or [index for index, key in enumerate(keys) if key == wanted]
        or [index for index, key in enumerate(keys) if re.split(r" ?[(\[]", key)[0] == wanted]
    )


def _rows(text: str, delimiter: str, path: str) -> list[_Row]:
    source = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: list[_Row] = []
    line = 1
    try:
        for number, cells in enumerate(source, 1):
            if any(map(str.strip, cells)):
                rows.append(_Row(line, number, [" ".join(cell.split()) for cell in cells]))
            line = source.line_num + 1
            if len(rows) > 2 * limits.YEARS:
                break
    except csv.Error:
        raise ModelError(Fault("a cell does not end. Close its quotes.", path, line)) from None
    return rows


def _find_header(text: str, names: Sequence[str], path: str) -> tuple[str, _Row, list[_Row]]:
    """The delimiter and the row that give most of the names, and the rows below that."""
    stated = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    best = None
    for delimiter in stated[1] if stated and stated[1] in _DELIMITERS else _DELIMITERS:
        rows = _rows(text, delimiter, path)
        for index, row in enumerate(islice(rows, 50)):
            found = sum(bool(_matches(row, name)) for name in names)
            # A title may have a heading in it too, but has no figures right below it.
            below = rows[index + 1].cells if index + 1 < len(rows) else []
            words = sum(bool(re.match(r"[^\W\d]", cell)) for cell in row.cells)
            figures = any(_FIGURE.fullmatch(cell) for cell in below)
            score = found, words > 1, figures, words
            if best is None or score > best[0]:
                best = score, delimiter, row, rows[index + 1 :]
    if best is None:
        raise ModelError(Fault("the table is empty. Give it a header and a row a year.", path, 1))
    _, delimiter, header, rows = best
    if len(header.cells) == 1:  # one column shows no delimiter, so a comma is part of a number
        lone = [row for row in _rows(text, "\t", path) if row.line > header.line]
        return "," if re.search(r'^"[^"\n]*\d,\d', text, re.MULTILINE) else "", header, lone
    return delimiter, header, rows


def _columns(header: _Row, names: Sequence[str], path: str) -> list[int]:
    faults = []
    found = [_matches(header, name) for name in names]
    headings = [text for text in header.cells if text]
    for name, columns in zip(names, found, strict=True):
        if not columns:
            advice = nearest(name, headings) or f" It has {', '.join(map(quote, headings[:20]))}."
            faults.append(f"the table has no column {quote(name)}.{advice}")
        elif len(columns) > 1:
            faults.append(f"the table has several columns {quote(name)}. Rename all but one.")
    if faults:
        raise ModelError(*(Fault(message, path, header.line) for message in faults))
    return [columns[0] for columns in found]


def _year_column(header: _Row, rows: list[_Row], costs: list[int]) -> int | None:
    """The column headed as years or, failing that, a first column that counts 1, 2, ...."""
    others = [index for index in range(len(header.cells)) if index not in costs]
    named = [index for index in others if _YEAR_HEADER.fullmatch(_key(header.cells[index]))]
    counting = [index for index in named or others[:1] if rows and rows[0].text(index) == "1"]
    return next(iter(counting + named), None)


def _body(header: _Row, rows: list[_Row], costs: list[int], year: int | None) -> list[_Row]:
    """The rows of years, without a line of units above them, or totals and notes below."""

    def is_note(row: _Row) -> bool:
        if year is not None and _YEAR.fullmatch(row.text(year)):
            return False
        texts = [text for text in row.cells if text]
        is_summary = _SUMMARY.fullmatch if year is None else _SUMMARY.match
        if is_summary(_key(texts[0])):
            return True
        numbers = [text for text in texts if _FIGURE.fullmatch(text)]
        if len(header.cells) == 1:  # `n/a` in a lone column is a missing year, not a note
            return not numbers and len(texts[0].split()) > 2
        return not numbers and (year is not None or not any(map(row.text, costs)))

    rows = [row for row in rows if row.cells != header.cells and not row.cells[0].startswith("# ")]
    start, end = 0, len(rows)
    while start < end and is_note(rows[start]):
        start += 1
    while start < end and is_note(rows[end - 1]):
        end -= 1
    return rows[start:end]


def _shifted(header: _Row, rows: list[_Row], costs: list[int]) -> list[_Row]:
    """The rows where a `3,500` without quotes has moved the later cells to the right."""
    width = len(header.cells)
    split = [
        row
        for row in rows
        if len(row.cells) > width
        and any(
            re.fullmatch(r"\D*\d{1,3},\d{3}\b.*", ",".join(row.cells[c : c + 2])) for c in costs
        )
    ]
    if len(split) < len(rows) and len({len(row.cells) for row in rows}) == 1:
        split = []  # every row just ends with a comma
    return [row for row in rows if any(row.cells[width:]) or row in split]


def _by_year(
    header: _Row, rows: list[_Row], column: int, path: str, faults: list[Fault]
) -> list[_Row]:
    """The rows in the order of their years, which run from 1, or through calendar years."""
    by_year: dict[int, _Row] = {}
    for row in rows:
        cell = row.cell(column, header)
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
        faults.append(Fault(message, path, row.line))
    if faults:
        return rows
    years = sorted(by_year)
    before_first = years[0] - 1 if years[0] > 1800 else 0
    for previous, year in pairwise([before_first, *years]):
        if year != previous + 1:
            cell = by_year[year].cell(column, header)
            message = f"{cell.place} has year {year}, but year {previous + 1} is missing. Add it."
            faults.append(Fault(message, path, cell.line))
    return [by_year[year] for year in years]
