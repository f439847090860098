"""The numbers of a table as digits, the same for every writer."""

from __future__ import annotations

import math
from collections.abc import Sequence

from derive.formula.digits import DIGITS, column
from derive.formula.looks import Digits
from derive.formula.variables import t
from derive.report.document import Table, Text


def with_digits(
    table: Table, rows: Sequence[Sequence[Text]], count: int | None = None
) -> list[list[Text]]:
    """These rows of the table, with `Digits` for each finite float. `count` is the document's."""
    found = [list(row) for row in rows]
    whole = [row for row in found if len(row) == len(table.header)]
    columns = [
        [x if isinstance(x := row[j], float) else math.nan for row in whole]
        for j in range(len(table.header))
    ]
    for j, values in enumerate(columns):
        # The first columns hold what the user chose, and so does a table that asks for all digits.
        typed = j < table.keys or table.digits == DIGITS
        beside = (
            [] if typed else [columns[k] for k in (j - 1, j + 1) if table.keys <= k < len(columns)]
        )
        texts = column(
            values,
            table.digits if typed else count or table.digits,
            typed,
            table.header[0] == t,
            beside,
        )
        for row, value, text in zip(whole, values, texts, strict=True):
            row[j] = Digits(text) if math.isfinite(value) else row[j]
    return found
