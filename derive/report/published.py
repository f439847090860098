"""The values and formulas that a paper prints, beside the derived ones."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import groupby

from sympy import Symbol

from derive.formula.looks import MAY_BREAK, THIN_SPACE, Digits, Look, Signs, name_look
from derive.formula.notation import Notation
from derive.formula.variables import s
from derive.model.base import BaseModel
from derive.model.functions import Function, find_function
from derive.report.balance import Balance
from derive.report.diagram.chart import function_look
from derive.report.document import Facts, Inline, Text
from derive.report.symbols import Symbols
from derive.verify.audit.published import Comparison

_NUMBER = r"[-+]?[0-9.]{1,16}(?:[eE][-+]?[0-9]{1,4})?"
_GREEK = "alpha|beta|gamma|delta|theta|lambda|mu|phi|psi"
_SYMBOL = re.compile(rf"\b((?:[A-Za-z]|{_GREEK})_[A-Z0-9]{{1,4}}|(?:{_GREEK})(?=\*))\b")
_MINUS = re.compile(r"(?<=[ (])-(?=[ 0-9])")
# Not the star of a transform, as in g*(s).
_PRODUCT = re.compile(r"(?<!\*)(?<!\b[A-Za-z])\*(?!\*)|(?<!\*)\*(?=\w)")


def published(
    model: BaseModel, rows: Sequence[Comparison], names: Notation, symbols: Symbols | None
) -> Facts | None:
    """The facts of `published.txt.j2`. `symbols` are those of a graph model's report."""
    if not model.published:
        return None

    def name(row: Comparison) -> Look:
        function = find_function(model, row.entry.of)
        return _name(names, function, row.entry.state, symbols)

    notes: dict[str, dict[str, dict[Look, None]]] = {}  # the results, by place and by note
    for row in rows:
        if row.erratum or row.verdict == "not compared":
            notes.setdefault(row.where, {}).setdefault(row.erratum or row.note, {})[name(row)] = (
                None
            )
    return dict(
        places=[
            (_noted(where), [_compared(row, name(row)) for row in group])
            for where, group in groupby(rows, lambda row: row.where)
        ],
        formulas=any(row.entry.formula is not None for row in rows),
        notes=[
            (_noted(where), [(list(results), _noted(note)) for note, results in each.items()])
            for where, each in notes.items()
        ],
    )


def _noted(note: str) -> list[Inline]:
    """A remark on a paper, with names such as `N_1` and `mu_A` set as the paper has them."""
    pieces = enumerate(_SYMBOL.split(note))
    return [
        name_look(x) if i % 2 else _MINUS.sub("−", _PRODUCT.sub("·", x)) for i, x in pieces if x
    ]


def _compared(row: Comparison, name: Look) -> Facts:
    """The result and the point where it is compared, in the report's notation, and the values."""
    point = row.what.rpartition(" at ")[2] if " at " in row.what else ""
    settings = [re.fullmatch(rf"(\w+) = ({_NUMBER})", x) for x in point.split(", ") if x]
    at = [Signs(Symbol(x[1]), " = ", Digits(x[2])) for x in settings if x]
    result: Text = name
    if not all(settings):
        result, at = row.what, []
    elif by := row.entry.by:
        result = [Signs("∂", THIN_SPACE, " ", name, " /"), Signs(MAY_BREAK, "∂ ", Symbol(by))]
    # A number keeps the digits that it was given, since they tell its precision.
    printed, derived = (Digits(x) if re.fullmatch(_NUMBER, x) else x for x in _values(row))
    return dict(result=result, at=at, printed=printed, derived=derived, verdict=row.verdict)


def _name(names: Notation, function: Function, state: str | None, symbols: Symbols | None) -> Look:
    if symbols and function.form == "laplace":
        nodes = [i for i, node in enumerate(symbols.process.nodes) if node.state == state]
        if not function.by_state:
            return Signs(symbols.result(function.measure, "laplace"))
        if len(nodes) == 1:
            return Signs(Balance(symbols).probability(nodes[0], s))
    return function_look(names, function, state, timed=False)  # the point has the time


def _values(row: Comparison) -> list[str]:
    """The two values. A formula's are cut to four digits beside a power of ten, if that is safe."""
    whole = [row.printed, row.derived]
    if row.entry.formula is None or not all(re.fullmatch(_NUMBER, x) for x in whole):
        return whole
    short = [f"{Decimal(x):.3e}" if "e" in x.lower() else x for x in whole]
    return short if short[0] != short[1] or whole[0] == whole[1] else whole
