"""A table as a spreadsheet saves it: text with any delimiter, or a workbook.

The delimiter or sheet, and the header, are those that give most of the wanted columns. Titles,
units, totals and notes around the numbers are passed over. `amounts` then reads the cells.
"""

from __future__ import annotations

import csv
import io
import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, TypeVar

from derive.errors import Fault, ModelError
from derive.read import limits
from derive.read.amounts import Cell, Stored, read_amounts
from derive.read.nodes import YamlNode, quote
from derive.read.reader import Reader, nearest
from derive.read.text import decode, read_bytes

Found = TypeVar("Found")
_DELIMITERS = ",;\t|"
_PAGES = ("cp1250", "cp1251", "cp1253", "cp1254", "cp1256", "cp1257", "cp932", "cp936", "cp949")
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # how .xlsx and .ods start, and how .xls does
_ABOVE = 50  # the header is among this many rows
FIGURE = re.compile(r"\D{0,5}\d[\d.,' ]*\D{0,5}")
SUMMARY = re.compile(
    r"(?:grand |sub-?)?(?:totals?|sum|summe|gesamt|average|mean|median)(?: costs?)?:?"
)


class Row(NamedTuple):
    line: int
    number: int  # as a spreadsheet shows it
    cells: list[str]

    def text(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    path: str
    delimiter: str
    mark: str | None  # the decimal mark, if the model gives it
    header: Row
    rows: list[Row]  # all that follow the header
    columns: list[int]  # the wanted ones

    def fault(self, message: str, row: Row | Cell | None = None) -> Fault:
        return Fault(message, self.path, (row or self.header).line)

    def cell(self, row: Row, column: int) -> Cell:
        return Cell(row.text(column), row.line, row.number, column, self.header.text(column))

    def body(self, is_note: Callable[[Row], bool]) -> list[Row]:
        """The rows without the notes above and below them, comments, or a repeated header."""
        heading = self.header.cells
        rows = [x for x in self.rows if x.cells != heading and not x.cells[0].startswith("# ")]
        start, end = 0, len(rows)
        while start < end and is_note(rows[start]):
            start += 1
        while start < end and is_note(rows[end - 1]):
            end -= 1
        return rows[start:end]

    def shifted(self, rows: list[Row]) -> list[Fault]:
        """The rows where a `3,500` without quotes has moved the later cells to the right."""
        width = len(self.header.cells)
        long = [row for row in rows if len(row.cells) > width and self.delimiter == ","]
        split = {
            row.line
            for row in long
            for column in self.columns
            if re.fullmatch(r"\D*\d{1,3},\d{3}\b.*", ",".join(row.cells[column : column + 2]))
        }
        if len(split) < len(rows) and len({len(row.cells) for row in rows}) == 1:
            split = set()  # every row just ends with a comma
        advice = "Put numbers that have commas in quotes, or name every column."
        return [
            self.fault(f"row {row.number} has more cells than the header. {advice}", row)
            for row in long
            if any(row.cells[width:]) or row.line in split
        ]

    def numbers(
        self, cells: Sequence[Cell], others: Iterable[str], kind: Callable[[str], Found], what: str
    ) -> list[Found]:
        """See `read_amounts`."""
        return read_amounts(cells, others, self.delimiter, self.mark, self.path, kind, what)


def from_table(
    reader: Reader,
    fields: Mapping[str, YamlNode],
    folder: str,
    names: Sequence[str],
    read: Callable[[Table], Found],
) -> tuple[Found | None, str]:
    """What `read` makes of the table that `table`, `sheet` and `decimal` give, and its path."""
    path = os.path.join(folder, reader.text(fields["table"], "`table`").replace("\\", "/"))
    sheet = reader.text(fields.get("sheet"), "`sheet`")
    try:
        return read(_table(path, names, sheet, _decimal_mark(reader, fields.get("decimal")))), path
    except ModelError as error:
        for fault in error.faults[: limits.FAULTS]:
            if fault.line is None:
                reader.fault(fields["table"].line, f"the table `{path}`: {fault.message}")
            else:
                reader.faults[fault] = None
        return None, path


def _decimal_mark(reader: Reader, node: YamlNode | None) -> str | None:
    text = reader.text(node, "`decimal`").lower()
    mark = {"point": ".", ".": ".", "comma": ",", ",": ","}.get(text)
    if node and text and not mark:
        reader.fault(node.line, f"`decimal` is {node.kind}. Write `point` or `comma`.")
    return mark


def _table(path: str, names: Sequence[str], sheet: str, mark: str | None) -> Table:
    if os.path.exists(path) and not os.path.isfile(path):
        raise ModelError(Fault("this is not a file. Name a CSV or .xlsx file.", path))
    data = read_bytes(path)
    if data.startswith(_WORKBOOKS) and len(data) <= limits.FILE_BYTES:
        delimiter, (header, *rows) = "", _from_workbook(data, names, sheet, path)
    else:
        delimiter, (header, *rows) = _from_text(_text(data, names, path), names, path)
    first, *rest = filter(None, header.cells)
    if len(rest) > 1 and all(map(FIGURE.fullmatch, rest)) and key(first) in map(key, names):
        message = f"the numbers of {quote(first)} run along a row. Put them in a column instead."
        raise ModelError(Fault(message, path, header.line))
    return Table(path, delimiter, mark, header, rows, _columns(header, names, path))


def _from_workbook(data: bytes, names: Sequence[str], sheet: str, path: str) -> list[Row]:
    """The header and the rows below it, from the sheet that has the names."""
    from python_calamine import CalamineError, CalamineWorkbook

    sheets = {}
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in (x for x in book.sheet_names if key(sheet) in ("", key(x))):
            cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            rows = (Row(n, n, list(map(_as_text, row))) for n, row in enumerate(cells, 1))
            sheets[name] = [row for row in rows if any(row.cells)]
    except CalamineError:
        message = "this is no workbook that can be read. Save it as .xlsx or CSV, with no password."
        raise ModelError(Fault(message, path)) from None
    if not sheets:
        known = ", ".join(map(quote, book.sheet_names))
        raise ModelError(Fault(f"there is no sheet {quote(sheet)}. It has {known}.", path))
    scores = _header_scores(sheets, names, path)
    whole = list(dict.fromkeys(x for (x, _), score in scores.items() if score[0] == len(names)))
    if whole[1:]:
        cause = f"the sheets {quote(whole[0])} and {quote(whole[1])} both have these columns."
        raise ModelError(Fault(f"{cause} Choose one, as in `sheet: {whole[0]}`.", path))
    name, index = max(scores, key=scores.__getitem__)
    return sheets[name][index:]


def _as_text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(f"{value:.15g}")  # the digits that a spreadsheet keeps
    return " ".join(str(value).split())


def _text(data: bytes, names: Sequence[str], path: str) -> str:
    """The file's text. Of the Windows code pages, the right one is that which gives the names."""
    text, guessed = decode(data, path)
    foreign = [name for name in names if not name.isascii() and name not in text]
    for page in _PAGES if guessed and foreign else ():
        if all(name in data.decode(page, "replace") for name in foreign):
            return decode(data, path, page)[0]
    return text


def key(text: str) -> str:
    """A heading without its case, accents and spacing."""
    letters = unicodedata.normalize("NFKD", text.replace("_", " ").replace("’", "'").casefold())
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())


def _matches(row: Row, name: str) -> list[int]:
    """The columns with this heading, or else with this heading and a unit: `Cost (Rs)`."""
    keys, wanted = [key(text) for text in row.cells], key(name)
    return (
        [index for index, text in enumerate(row.cells) if text == name]
        or [index for index, key in enumerate(keys) if key == wanted]
        or [index for index, key in enumerate(keys) if re.split(r" ?[(\[]", key)[0] == wanted]
    )


def _rows(text: str, delimiter: str, path: str) -> Iterator[Row]:
    source = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for number, cells in enumerate(source, 1):
            if any(tidy := [" ".join(cell.split()) for cell in cells]):
                yield Row(line, number, tidy)
            line = source.line_num + 1
    except csv.Error:
        raise ModelError(Fault("a cell does not end. Close its quotes.", path, line)) from None


def _from_text(text: str, names: Sequence[str], path: str) -> tuple[str, list[Row]]:
    """The delimiter that gives most of the names, with the header and the rows below it."""
    stated = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    delimiters = stated[1] if stated and stated[1] in _DELIMITERS else _DELIMITERS
    tops = {x: list(islice(_rows(text, x, path), _ABOVE + 1)) for x in delimiters}
    scores = _header_scores(tops, names, path)
    delimiter, index = max(scores, key=scores.__getitem__)
    header = tops[delimiter][index]
    if len(header.cells) == 1:  # one column shows no delimiter, so a comma is part of a number
        lone = [row for row in _rows(text, "\t", path) if row.line > header.line]
        return "," if re.search(r'^"[^"\n]*\d,\d', text, re.MULTILINE) else "", [header, *lone]
    return delimiter, list(_rows(text, delimiter, path))[index:]


def _header_scores(
    readings: Mapping[str, list[Row]], names: Sequence[str], path: str
) -> dict[tuple[str, int], tuple[int, ...]]:
    """How much each of the first rows, in each way to read the file, looks like the header."""
    scores: dict[tuple[str, int], tuple[int, ...]] = {}
    for reading, rows in readings.items():
        for index, row in enumerate(rows[:_ABOVE]):
            found = sum(bool(_matches(row, name)) for name in names)
            # A title may have a heading in it too, but has no figures right below it.
            below = rows[index + 1].cells if index + 1 < len(rows) else []
            words = sum(bool(re.match(r"[^\W\d]", cell)) for cell in row.cells)
            figures = any(FIGURE.fullmatch(cell) for cell in below)
            scores[reading, index] = found, words > 1, figures, words
    if not scores:
        raise ModelError(Fault("the table is empty. Give it a header, and rows below.", path, 1))
    return scores


def _columns(header: Row, names: Sequence[str], path: str) -> list[int]:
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
