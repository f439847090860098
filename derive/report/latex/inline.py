"""Running text with mathematics in it, and how wide it is."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sympy import Basic, Number

from derive.formula.digits import column
from derive.formula.equation import Equation
from derive.formula.latex.escape import chunks, escape, words
from derive.formula.latex.printer import INLINE, LatexPrinter
from derive.formula.latex.width import math_width, text_width
from derive.formula.looks import Digits, Look
from derive.report.document import Code, Equations, Inline, Ref, Remark, Text
from derive.report.prose import Prose


@dataclass(frozen=True)
class Span:
    """A piece of text as LaTeX, with the widths in points that a table needs to know."""

    latex: str
    width: float  # on one line
    narrowest: float  # where it is wrapped as far as it can be
    number: bool = False
    heading: float = 0  # the width of a cell that runs across the table
    label: bool = False  # such a cell, that names only the row below it


class Setter:
    """Sets the document's text. `references` has the LaTeX that refers to each block."""

    def __init__(
        self,
        printer: LatexPrinter,
        prose: Prose,
        references: Mapping[Equations | str, str],
        digits: int | None = None,
    ) -> None:
        self.digits = digits  # the document's
        self._printer, self._prose, self._references = printer, prose, references

    def latex(self, text: Text) -> str:
        return self.span(text).latex

    def span(self, text: Text) -> Span:
        if isinstance(text, str) or not isinstance(text, Sequence):
            return self._span(text)
        spans = [self._span(item) for item in text]
        if len(spans) == 1:
            return spans[0]
        latex = ""
        for span in spans:
            if span.latex.startswith((r"\ref", r"\eqref")) and latex.endswith(" "):
                latex = latex[:-1] + "~"
            latex += "{}" * (latex.endswith("$") and span.latex.startswith("$")) + span.latex
        # A comma or a bracket may cling to the widest item.
        narrowest = max((span.narrowest for span in spans), default=0) + 7
        return Span(latex, sum(span.width for span in spans), narrowest)

    def _span(self, item: Inline) -> Span:
        if isinstance(item, str | Code):
            text = item if isinstance(item, str) else item.text
            scale = 1.0 if isinstance(item, str) else 1.4
            pieces = [chunk for word in words(text) for chunk in chunks(word)]
            latex = escape(text) if isinstance(item, str) else rf"\texttt{{{escape(text)}}}"
            return Span(
                latex, scale * text_width(text), scale * max(map(text_width, pieces), default=0)
            )
        if isinstance(item, Ref):
            return Span(self._references[item.block], 20, 20)
        if isinstance(item, Remark):
            said = self._prose.said(item)
            self._prose.check_references(self._references)
            return self.span(said)
        if isinstance(item, Look):
            # TeX may break a line after a relation or an operator.
            latex = self._printer.look(item) or "{}"
            left, sign, right = latex.partition(" = " if " = " in latex else r" \times ")
            whole = _unbroken(latex, number=isinstance(item, Digits))
            if not sign or left.count("{") != left.count("}"):
                return whole
            return Span(
                whole.latex, whole.width, max(math_width(x, False) for x in (left + sign, right))
            )
        if isinstance(item, Equation | Basic):
            sides = item.sides if isinstance(item, Equation) else (item,)
            latex = " = ".join(map(self._printer.inline, sides))
            rows = [self._printer.row(side, INLINE) for side in sides]
            narrowest = max(self._printer.narrowest(row) for row in rows)
            width = math_width(latex, display=False)
            return Span(f"${latex}$", width, min(narrowest, width), isinstance(item, Number))
        if math.isnan(item):
            return Span("--", 5, 5, number=True)
        if math.isinf(item):
            return _unbroken("-" * (item < 0) + r"\infty", number=True)
        return self._span(Digits(*column([item], self.digits)))


def _unbroken(latex: str, number: bool = False) -> Span:
    width = math_width(latex, display=False)
    return Span(f"${latex}$", width, width, number)
