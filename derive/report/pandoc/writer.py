"""What the writers for Word and the web share: a document's blocks as pandoc's."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from base64 import b64encode
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import zip_longest
from typing import NamedTuple

from derive.errors import TooLarge
from derive.formula.equation import Equation
from derive.formula.latex.escape import revealed
from derive.formula.latex.lines import aligned, grouped
from derive.formula.latex.printer import LatexPrinter
from derive.formula.latex.shorten import top_down
from derive.report.diagram.drawing import draw
from derive.report.diagram.image import chart_image, drawing_image
from derive.report.document import (
    Block,
    Code,
    Diagram,
    Document,
    Equations,
    Figure,
    Paragraph,
    Part,
    Ref,
    Remark,
    Section,
    Table,
    Text,
)
from derive.report.latex.inline import Setter, Span
from derive.report.latex.tables import (
    MOST_LINES,
    column_widths,
    folded,
    is_flush_right,
    printed,
    side_by_side,
)
from derive.report.latex.writer import PAPER_WIDTHS, fitted, with_digits
from derive.report.naming import paper
from derive.report.pandoc.mathematics import for_pandoc, unaligned
from derive.report.pandoc.tree import Cell, Node, attributes, node, table
from derive.report.prose import Prose
from derive.templating import Templates

# In points at 10 pt. LibreOffice sets formulas at 12 pt, and cuts off what is wider than a cell.
_WIDTH = 285.0
PAGE = 450.0  # the width of the text in points: A4 with margins of an inch
_TABLE = 385.0  # what a table may take by TeX's measure, since its mathematics comes out wider
_IMAGE_SCALE = 0.8  # images are drawn for a screen, with larger type than a paper's
_NUMBER = re.compile(r"(-?[0-9.]+)(?: \\times 10\^\{(-?[0-9]+)\})?")


class Number(NamedTuple):
    """The number of an equation, a table or a figure. Each kind is counted by itself."""

    kind: str
    value: int


class Display(NamedTuple):
    """The LaTeX lines of each numbered equation of a block, and of each named part under them."""

    rows: list[list[str]]
    where: list[list[str]]
    note: Text


@dataclass(frozen=True)
class _Cell(Span):
    content: Sequence[Node] = ()


class Writer(ABC):
    """Sets the blocks. A format says how it marks numbers, equations and headings."""

    image: str  # the format of the pictures

    def __init__(self, document: Document, templates: Templates) -> None:
        document = paper(document, partial(fitted, document=document))
        self.document, self.templates = document, templates
        self.title = " ".join(document.title.split())
        self._prose = Prose(templates)
        self.label = self._prose.label
        self._printer = LatexPrinter(document.notation, self.label)
        self._setter = Setter(self._printer, self._prose, defaultdict(str), document.digits)
        self._displays: dict[Equations, Display] = {}
        # A reference may come before its block, so all is numbered first.
        self._numbers: dict[Part | str, list[Number]] = {}
        counts: Counter[str] = Counter()
        for block in document.blocks:
            if isinstance(block, Table | Figure):
                kind = type(block).__name__
                counts[kind] += 1
                self._numbers[block] = self._numbers[block.part] = [Number(kind, counts[kind])]
            elif isinstance(block, Equations):
                self._displays[block] = self._display(block)
                first = counts["Equation"] + 1
                counts["Equation"] += len(self._displays[block].rows)
                values = range(first, counts["Equation"] + 1)
                self._numbers[block] = [Number("Equation", value) for value in values]

    @abstractmethod
    def file(self) -> bytes:
        """The whole report."""

    @abstractmethod
    def respelt(self, latex: str) -> str:
        """Mathematics as the programs that show this format want it."""

    @abstractmethod
    def heading(self, level: int, title: list[Node]) -> Node:
        """A numbered heading."""

    @abstractmethod
    def target(self, number: Number) -> Node:
        """The number where it is given."""

    @abstractmethod
    def reference(self, number: Number) -> Node:
        """The number where the text refers to it."""

    @abstractmethod
    def equations(self, rows: list[list[str]], numbers: Sequence[Number] = ()) -> list[Node]:
        """Displayed equations, each given by its lines of LaTeX."""

    @abstractmethod
    def cell(self, content: list[Node], held: bool) -> Cell:
        """A table's cell. One that is `held` stays on the page of the next row."""

    @abstractmethod
    def spaced(self, panel: Node) -> list[Node]:
        """A table, with room below it."""

    def blocks(self) -> list[Node]:
        found: list[Node] = []
        for block, following in zip_longest(self.document.blocks, self.document.blocks[1:]):
            leads = isinstance(block, Paragraph) and isinstance(following, Equations)
            found += map(self.lead_in, self._block(block)) if leads else self._block(block)
        return found

    def lead_in(self, paragraph: Node) -> Node:
        """A paragraph that goes on into equations."""
        return paragraph

    def line(self, latex: str) -> Node:
        """One line of a displayed equation."""
        respelt = self.respelt(for_pandoc(unaligned(latex)))
        return node("Para", [node("Math", node("DisplayMath"), respelt)])

    def bracketed(self, number: Node) -> list[Node]:
        return [node("Str", "("), number, node("Str", ")")]

    def _block(self, block: Block) -> list[Node]:
        if isinstance(block, Section):
            return [self.heading(block.level, self._text(block.title))]
        if isinstance(block, Paragraph):
            return [node("Para", self._text(block.text))]
        if isinstance(block, Table):
            return self._table(block)
        if isinstance(block, Figure):
            caption = [None, self._caption(block, block.caption)]
            return [node("Figure", attributes(), caption, [node("Plain", [self._picture(block)])])]
        rows, where, note = self._displays[block]
        found = self.equations(rows, self._numbers[block])
        if where:
            found += [
                self.lead_in(node("Para", self._text(self.label("where")))),
                *self.equations(where),
            ]
        return found + [node("Para", self._text(note))] * bool(note)

    def _display(self, block: Equations) -> Display:
        """Equations share a number just as they do in the LaTeX report in one column."""
        printer = with_digits(self._printer, block.digits)
        rows = aligned(block.rows, printer, _WIDTH, PAPER_WIDTHS[1] * block.compact)
        parts = top_down(block.rows, [Equation(*pair) for pair in block.where.items()])
        groups = grouped(parts, printer, _WIDTH)
        where = [lines for group in groups for lines in group]
        for lines in (every := [*rows, *where]):
            lines[-1] += "." if lines is every[-1] else ","
        note = Remark("left_out", (block.omitted, block.rest)) if block.omitted else ""
        return Display(rows, where, note)

    def _text(self, text: Text) -> list[Node]:
        if isinstance(text, str):
            return [node("Str", text)] if text else []
        if isinstance(text, Sequence):
            return [x for item in text for x in self._text(item)]
        if isinstance(text, Remark):
            return self._text(self._prose.said(text))
        if isinstance(text, Code):
            return [node("Code", attributes(), text.text)]
        if isinstance(text, Ref):
            return self._reference(text)
        latex = self._setter.span(text).latex
        if not latex.startswith("$"):  # a value that is not a number
            return self._text("–")
        # A number is plain text, which a reader can search for and paste into a spreadsheet.
        if number := _NUMBER.fullmatch(latex[1:-1]):
            figures, power = (x.replace("-", "−") for x in number.groups(""))
            raised = [*self._text("\u00a0×\u00a010"), node("Superscript", self._text(power))]
            return self._text(figures) + raised * bool(power)
        if word := re.fullmatch(r"\\text\{([^{}]{2,})\}", latex := for_pandoc(latex[1:-1])):
            return self._text(word[1])
        # As mathematics, the letters of a word in italics would stand far apart.
        if word := re.fullmatch(r"\\mathit\{((?:[a-z0-9]|\\_)+)\}", latex):
            return [node("Emph", self._text(word[1].replace("\\", "")))]
        return [node("Math", node("InlineMath"), self.respelt(latex))]

    def _reference(self, ref: Ref) -> list[Node]:
        if isinstance(ref.block, str):
            return [self.reference(self._numbers[ref.block][0])]
        first, *others = (self.bracketed(self.reference(x)) for x in self._numbers[ref.block])
        return [*first, *self._text("–"), *others[-1]] if others else first

    def _caption(self, block: Table | Figure, *sentences: Text) -> list[Node]:
        (number,) = self._numbers[block]
        name = [*self._text(f"{self.label(number.kind)}\u00a0"), self.target(number)]
        words = [x for sentence in sentences for x in self._text(" ") + self._text(sentence)]
        return [node("Plain", [node("Strong", name + self._text(".")), *words])]

    def _table(self, block: Table) -> list[Node]:
        """The table, folded if it is long and narrow, and in several panels if it is too wide."""
        rows, headings, notes = printed(block, self._setter.digits)
        texts = list(zip(block.header, *rows, strict=True))
        columns = [list(map(self._measured, column)) for column in texts]
        groups, cut = side_by_side(block, columns, _TABLE)
        panels: list[Sequence[Sequence[Span]]] = [[columns[i] for i in group] for group in groups]
        if pieces := not headings and folded(columns, 0.85 * _TABLE, MOST_LINES):
            panels = [pieces]
        notes += cut
        caption = self._caption(block, block.caption, *notes, *[block.rest] * bool(notes))
        first, *others = panels
        return [
            *self._panel(first, headings, caption),
            *(x for panel in others for x in self._panel(panel, headings, [])),
        ]

    def _measured(self, text: Text) -> _Cell:
        span = self._setter.span(text)
        if span.latex.startswith("$") and not span.number:  # LibreOffice sets it in larger type
            span = replace(span, width=1.2 * span.width, narrowest=1.2 * span.narrowest)
        return _Cell(**vars(span), content=self._text(text))

    def _panel(
        self, columns: Sequence[Sequence[Span]], headings: Mapping[int, Text], caption: list[Node]
    ) -> list[Node]:
        size, rows = len(columns[0]), []
        for i, row in enumerate(zip(*columns, strict=True)):
            cells = [list(x.content) if isinstance(x, _Cell) else [] for x in row]
            if i in headings:
                cells = [[node("Emph", self._text(headings[i]))]]
            # A short table stays on one page, and a long one leaves no stray rows.
            held = size < 16 or i < 3 or i > size - 4 or i in headings
            rows.append([self.cell(x, held and i < size - 1) for x in cells])
        widths = [width + 14 for width in column_widths(columns, _TABLE)]
        specs = [
            ("Right" if is_flush_right(column) else "Left", width / max(sum(widths), _TABLE - 20))
            for column, width in zip(columns, widths, strict=True)
        ]
        return self.spaced(table(attributes(), caption, specs, rows[:1], rows[1:]))

    def _picture(self, figure: Figure) -> Node:
        """The image, or a sentence that says why there is none."""
        shown = figure.picture
        if isinstance(shown, Diagram):
            try:
                drawing = draw(shown.model, PAGE * 0.9, shown.regenerative, self.label)
            except TooLarge as error:
                return node("Str", self.label(str(error)))
            content = drawing_image(drawing, self.image)
        else:
            content = chart_image(shown, self._printer, self.image)
        width = min(self.width(content) * _IMAGE_SCALE, PAGE)
        kind = {"svg": "svg+xml"}.get(self.image, self.image)
        source = f"data:image/{kind};base64,{b64encode(content).decode()}"
        marks = ["", [], [["width", f"{width / 72:.2f}in"]]]
        return node("Image", marks, self._text(revealed(figure.part)), [source, ""])

    @abstractmethod
    def width(self, image: bytes) -> float:
        """The width in points at which an image was drawn."""
