"""Times and sums of money in a table's cells: `₹1,20,000`, `1.234,50 €`, `(300)`."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

from derive.errors import Fault, ModelError
from derive.read.arithmetic import BadExpression
from derive.read.expressions import plain_signs
from derive.read.grouped_digits import readings
from derive.read.nodes import quote

# `k`, `m` and `lakh` change the amount, so only known words for money are passed over.
_CURRENCY = re.compile(
    r"(?<![^\W\d])(?:(?:US|AU?|CA?|NZ|HK|R|S)?\$|(?:Rs|Re|Rp|RM|Tk|kr|Fr|zł|Kč|Ft|lei|руб|R|INR|USD"
    r"|EUR|GBP|JPY|CNY|RMB|CHF|CAD|AUD|NZD|NGN|ZAR|PKR|BDT|LKR|NPR|IDR|MYR|SGD|BRL|MXN|SEK|NOK|DKK"
    r"|PLN|CZK|HUF|TRY|RUB|KRW|AED|SAR|EGP|KES|GHS|ETB|euros?|rupees?|dollars?)(?![^\W\d])\.?)",
    re.IGNORECASE,
)
_MARKS = {".": "point", ",": "comma"}
_POINTED = re.compile(r"[0-9]+\.(?![0-9]{3}$)[0-9]+")  # a point that cannot group digits
Number = TypeVar("Number")


class Stored(str):
    """A number that a workbook holds as one, so that no decimal mark is in doubt."""


class Cell(NamedTuple):
    text: str
    line: int
    row: int
    column: int
    heading: str

    @property
    def place(self) -> str:
        letters, rest = "", self.column + 1
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"cell {letters}{self.row} (column {quote(self.heading)})"


def read_amounts(
    cells: Sequence[Cell],
    others: Iterable[str],
    delimiter: str,
    mark: str | None,
    path: str,
    kind: Callable[[str], Number],
    what: str,
) -> list[Number]:
    """The cells' values, each made by `kind` of a plain decimal. `what` is "a time" or the like.

    `others` are the table's other cells, which may show its style.
    """
    found = [_readings(cell.text) for cell in cells]
    shown = {m for options in found if len(options) == 1 for m in options}
    shown = shown or {m for text in others if len(options := _readings(text)) == 1 for m in options}
    if mark is None and len(shown) == 1:
        (mark,) = shown
    elif mark is None and not shown:
        mark = _usual_mark([x.text for x in cells if not isinstance(x.text, Stored)], delimiter)
    amounts, faults = [], []
    for cell, options in zip(cells, found, strict=True):
        values = {text for its_mark, text in options.items() if mark in (None, its_mark)}
        try:
            if len(values) != 1:
                raise BadExpression(_cause(cell, options, mark, what))
            amounts.append(kind(values.pop()))
        except BadExpression as error:
            faults.append(Fault(f"{cell.place} {error}", path, cell.line))
    if faults:
        raise ModelError(*faults)
    return amounts


def _bare(text: str) -> str:
    """The text without its currency."""
    return "".join(c for c in _CURRENCY.sub("", text) if unicodedata.category(c) != "Sc")


def _readings(text: str) -> dict[str, str]:
    """The plain decimal that an amount means, for each decimal mark with which it is one."""
    if isinstance(text, Stored) or text.isascii() and text.isdigit():
        return dict.fromkeys(_MARKS, text)
    if _POINTED.fullmatch(text):  # a long record is read several times as fast for this
        return {".": text}
    text = _bare(text)
    text = re.sub(r"(?<=\d)(?:/-|[.,]--?)$", "", plain_signs(text).strip().removeprefix("'"))
    if negative := re.fullmatch(r"\((.*)\)|(.+)-", text):  # as accountants write it
        text = "-" + (negative[1] or negative[2] or "").strip()
    return readings(text)


def _usual_mark(texts: Sequence[str], delimiter: str) -> str | None:
    """The decimal mark where no cell settles it, as with `20,000` and `1,200`."""
    if delimiter == ",":
        # A spreadsheet with decimal commas mostly separates its cells with semicolons. But a sum
        # that is set as money does not have three decimals.
        return None if any(re.search(r"\d\.\d", x) and _bare(x) != x for x in texts) else "."
    marks = {mark for text in texts for mark in re.findall(r"\d([.,])\d", text)}
    if len(marks) != 1:
        return None
    (mark,) = marks
    # Nobody writes 20,000 in every row to mean 20; nor 950 beside 1,200 to mean 1.2.
    whole = all(digits == "000" for text in texts for digits in re.findall(r"\d[.,](\d+)", text))
    bare = any(re.fullmatch(r"\D*\d{3}\D*", text) for text in texts)
    if delimiter == ";":  # where the comma is usually decimal
        return {",": ".", ".": ","}[mark] if whole or (bare and mark == ".") else None
    if mark == ",":
        return "." if whole or bare else None
    return None if bare or delimiter else "."  # tabs are the same in every country


def _cause(cell: Cell, options: dict[str, str], mark: str | None, what: str) -> str:
    """Why a cell has no single value, as the end of a sentence that begins with its place."""
    otherwise = ", or 0" * (what == "an amount")
    if not cell.text:
        return f"is empty. Write the {what.split()[-1]}{otherwise}."
    has = f"has {quote(cell.text)}"
    if not options:
        return f"{has}, which is not {what}. Write a plain number{otherwise}."
    if mark:
        return f"{has}, but the table has a decimal {_MARKS[mark]}. Write the number that way."
    low, high = sorted(options.values(), key=lambda text: "." not in text)
    return (
        f"{has}, which may be {high} or {low}. "
        "Add `decimal: point` or `decimal: comma` to the model, or write the number plainly."
    )
