"""Sums of money in a table's cells: `₹1,20,000`, `1.234,50 €`, `(300)`."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from sympy import Expr

from derive.errors import Fault, ModelError
from derive.read.arithmetic import BadExpression, decimal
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


@dataclass(frozen=True)
class Cell:
    text: str
    place: str  # "cell B3 (column `Cost`)"
    line: int


def read_amounts(
    cells: Sequence[Cell], others: Iterable[str], delimiter: str, mark: str | None, path: str
) -> list[Expr]:
    """The cells' exact values. `others` are the table's other cells, which may show its style."""
    found = [_readings(cell.text) for cell in cells]
    shown = {m for options in found if len(options) == 1 for m in options}
    shown = shown or {m for text in others if len(options := _readings(text)) == 1 for m in options}
    if mark is None and len(shown) == 1:
        (mark,) = shown
    elif mark is None and not shown:
        mark = _usual_mark([cell.text for cell in cells], delimiter)
    amounts, faults = [], []
    for cell, options in zip(cells, found, strict=True):
        values = {text for its_mark, text in options.items() if mark in (None, its_mark)}
        try:
            if len(values) != 1:
                raise BadExpression(_cause(cell, options, mark))
            text = values.pop()
            amounts.append(decimal(text.lstrip("+-")) * (-1 if text[0] == "-" else 1))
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


def _cause(cell: Cell, options: dict[str, str], mark: str | None) -> str:
    """Why a cell has no single value, as the end of a sentence that begins with its place."""
    if not cell.text:
        return "is empty. Write the amount, or 0."
    has = f"has {quote(cell.text)}"
    if not options:
        return f"{has}, which is not an amount. Write a plain number, or 0."
    if mark:
        return f"{has}, but the table has a decimal {_MARKS[mark]}. Write the number that way."
    low, high = sorted(options.values(), key=lambda text: "." not in text)
    return (
        f"{has}, which may be {high} or {low}. "
        "Add `decimal: point` or `decimal: comma` to the model, or write the number plainly."
    )
