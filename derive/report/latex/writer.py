"""A document as files: the report, its preamble, and a part for each formula, table and figure."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cache, lru_cache, partial
from itertools import count

from sympy import S

from derive.formula.enough_digits import with_enough_digits
from derive.formula.equation import Equation
from derive.formula.latex.escape import escape
from derive.formula.latex.fit import Fitted, fit
from derive.formula.latex.lines import aligned, grouped
from derive.formula.latex.printer import LatexPrinter
from derive.formula.latex.shorten import mentioned, top_down
from derive.memo import Memo
from derive.report.diagram.pgfplots import chart_pgfplots
from derive.report.diagram.tikz import diagram_tikz
from derive.report.document import (
    Block,
    Diagram,
    Document,
    Equations,
    Figure,
    Paragraph,
    Part,
    Remark,
    Section,
    Table,
)
from derive.report.index import entries
from derive.report.latex.inline import Setter
from derive.report.latex.tables import layout
from derive.report.naming import paper
from derive.report.prose import Prose
from derive.templating import Templates

# In points, by the number of columns. They fit LaTeX's `article` at 10 pt, the narrowest in common
# use, and leave room for an equation's number in IEEEtran and in our own report.
WIDTHS = {1: 340.0, 2: 225.0}
PAPER_WIDTHS = {1: 372.0, 2: 225.0}  # the report's own page is wider than `article`
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9]", re.IGNORECASE)  # no file names on Windows


def render(
    document: Document, templates: Templates, columns: int = 1, chosen: Document | None = None
) -> dict[str, str]:
    """The text of each file, by its path in the report's folder.

    The parts are those of the whole document, even where the paper is a `chosen` selection.
    """
    parts = _Renderer(document, templates, columns)
    report = parts if chosen is None else _Renderer(chosen, templates, columns)
    preamble = templates.render("preamble.tex.j2")
    with parts.ahead():
        return {"report.tex": report.report(), "preamble.tex": preamble, **parts.parts()}


def fitted(block: Equations, document: Document, columns: int = 1) -> Fitted:
    """The equations of a block just as its part prints them."""
    return _fitted(block, LatexPrinter(document.notation), WIDTHS[columns])


def _fitted(block: Equations, printer: LatexPrinter, width: float) -> Fitted:
    notation = with_enough_digits(printer.notation, [x.right for x in block.rows], block.where)
    printer = with_digits(printer, notation.digits)
    return fit(block.rows, block.where, printer, width, repeats=block.result)


@lru_cache(maxsize=16)  # a printer remembers what it has set
def with_digits(printer: LatexPrinter, digits: int) -> LatexPrinter:
    """The printer, or another for a block whose numbers need more digits than usual."""
    if digits == printer.notation.digits:
        return printer
    return LatexPrinter(replace(printer.notation, digits=digits), printer.label)


def part_names(blocks: Sequence[Block]) -> dict[Part, str]:
    """A name for each part that no other has, even where a file system ignores case."""
    parts = [block for block in blocks if isinstance(block, Part)]
    names: dict[Part, str] = {}
    used = set()
    for block in sorted(parts, key=lambda x: not (isinstance(x, Equations) and x.result)):
        stem = _ascii(block.part)[:100] or "part"
        choices = (f"{stem}-{n}" if n > 1 else stem for n in count(1))
        names[block] = next(
            x for x in choices if x.lower() not in used and not _DEVICES.fullmatch(x)
        )
        used.add(names[block].lower())
    return names


def _ascii(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]", lambda m: "-" if m[0] == " " else f"-{ord(m[0]):x}-", name)


def _wrapped(latex: str) -> str:
    return textwrap.fill(latex, 100, break_long_words=False, break_on_hyphens=False)


class _Renderer:
    """Sets a document's blocks. What the paper and a part have in common is set only once."""

    def __init__(self, document: Document, templates: Templates, columns: int) -> None:
        self._document = document
        self._templates = templates
        self._columns = columns
        self._width = WIDTHS[columns]
        self._names = part_names([x for x in document.blocks if not _is_empty(x)])
        self._labels = {block: self._label(block, name) for block, name in self._names.items()}
        self._references: dict[Equations | str, str] = {
            block.part: rf"\ref{{{label}}}"
            for block, label in self._labels.items()
            if not isinstance(block, Equations)
        }
        prose = Prose(templates)
        self._printer = LatexPrinter(document.notation, prose.label)
        self._setter = Setter(self._printer, prose, self._references, document.digits)
        self._fitted = cache(partial(_fitted, printer=self._printer, width=self._width))
        self._float_texts = cache(self._set_float)
        self._aligned = cache(self._align)
        self._displays = Memo()

    def ahead(self) -> AbstractContextManager[None]:
        """Have the equations' parts set meanwhile, from the last on."""
        blocks = (block for block in reversed(self._names) if isinstance(block, Equations))
        return self._displays.ahead(partial(self._part, block) for block in blocks)

    def report(self) -> str:
        blocks, width = paper(self._document, self._fitted).blocks, PAPER_WIDTHS[self._columns]
        shown = (x for x in self._document.blocks if isinstance(x, Equations) and x.rows)
        printed = (x for x in blocks if isinstance(x, Equations))
        for own, block in zip((x for x in shown if not x.apart), printed, strict=True):
            label = self._labels[block] = self._labels[own]
            several = len(self._aligned(tuple(block.rows), block.compact, block.digits, width)) > 1
            self._references[block] = rf"\eqref{{{label}}}" + rf"--\eqref{{{label}:last}}" * several
        body = [self._block(block).rstrip("\n") for block in blocks]
        for i, following in enumerate(blocks[1:]):
            # A blank line before a display would leave an empty line of text above it.
            joined = isinstance(following, Equations) and isinstance(
                blocks[i], Paragraph | Equations
            )
            body[i] += "" if joined else "\n"
        title = escape(" ".join(self._document.title.split()))
        return self._templates.render(
            "report.tex.j2", title=title, blocks=body, columns=self._columns
        )

    def parts(self) -> dict[str, str]:
        """Each part, and their index."""
        listed = entries(self._document.functions, self._names, self._setter.latex)
        texts = {f"parts/{name}.tex": self._part(block) for block, name in self._names.items()}
        return texts | {"index.md": self._templates.render("index.md.j2", parts=listed)}

    def _label(self, block: Part, name: str) -> str:
        kind = {Equations: "eq", Table: "tab", Figure: "fig"}[type(block)]
        return f"{kind}:{_ascii(self._document.name)}:{name}"

    def _block(self, block: Block) -> str:
        """The block as the paper has it."""
        if isinstance(block, Section):
            title = self._setter.latex(block.title)
            return self._templates.render("section.tex.j2", title=title, level=block.level)
        if isinstance(block, Paragraph):
            return _wrapped(self._setter.latex(block.text))
        if isinstance(block, Equations):
            where = tuple(Equation(*pair) for pair in block.where.items())
            found = Fitted(tuple(block.rows), where, 0, block.digits)
            return self._equations(block, found, PAPER_WIDTHS[self._columns])
        return self._float_texts(block)[1]

    def _part(self, block: Part) -> str:
        if isinstance(block, Equations):
            return self._displays.get(
                self._names[block], lambda: self._equations(block, self._fitted(block), self._width)
            )
        return self._float_texts(block)[0]

    def _set_float(self, block: Table | Figure) -> tuple[str, str]:
        """A table or a figure as its part has it, and as the paper has it."""
        if isinstance(block, Table):
            return self._table(block)
        picture, caption = self._picture(block).strip("\n"), self._setter.latex(block.caption)
        text = self._float("figure.tex.j2", block, picture=picture, caption=caption)
        return text, text

    def _picture(self, figure: Figure) -> str:
        shown = figure.picture
        if isinstance(shown, Diagram):
            return diagram_tikz(shown.model, self._width, shown.regenerative, self._printer.label)
        return chart_pgfplots(shown, self._printer, self._width)

    def _float(self, template: str, block: Part, where: str = "!htbp", **context: object) -> str:
        label = self._labels[block]
        return self._templates.render(template, label=label, placement=where, **context)

    def _table(self, block: Table) -> tuple[str, str]:
        """The table as its part has it, and as the report has it."""
        laid = layout(block, self._setter, self._width)
        sentences = [block.caption, *laid.notes, block.rest] if laid.notes else [block.caption]
        caption = " ".join(map(self._setter.latex, sentences)).rstrip()
        table = partial(self._float, "table.tex.j2", block, caption=caption, floats=laid.floats)
        part = table(running=None)
        # A table cannot run on in two columns. Where one can, none floats, so they stay in order.
        return part, part if self._columns == 2 else table("H", running=laid.running)

    def _align(
        self, rows: tuple[Equation, ...], compact: bool, digits: int, width: float
    ) -> list[list[str]]:
        return aligned(rows, with_digits(self._printer, digits), width, width * compact)

    def _equations(self, block: Equations, found: Fitted, width: float) -> str:
        note = ""
        if omitted := found.omitted + block.omitted:
            note = _wrapped(self._setter.latex(Remark("left_out", (omitted, block.rest))))
        direct = mentioned(S(found.rows[0].right))
        leading = min(sum(part.left in direct for part in found.where), 2) * (len(found.rows) == 1)
        printer = with_digits(self._printer, found.digits)
        rows = self._aligned(found.rows, block.compact, found.digits, width)
        if block.result and len(rows) == 1:  # papers refer to the label of its last equation too
            rows = self._aligned(found.rows, False, found.digits, width)
        return self._templates.render(
            "equations.tex.j2",
            label=self._labels[block],
            rows=rows,
            where=grouped(top_down(found.rows, found.where), printer, width, leading),
            note=note,
        )


def _is_empty(block: Block) -> bool:
    return isinstance(block, Equations) and not block.rows
