"""A document as files: the report, its preamble, and a part for each formula, table and figure."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Sequence
from functools import partial
from itertools import count

from sympy import Expr, S

from derive.formula.enough_digits import with_enough_digits
from derive.formula.equation import Equation
from derive.formula.latex.escape import escape
from derive.formula.latex.fit import Fitted, fit
from derive.formula.latex.lines import aligned, grouped
from derive.formula.latex.printer import LatexPrinter
from derive.formula.latex.shorten import mentioned, needed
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
    Ref,
    Remark,
    Section,
    Table,
)
from derive.report.latex.inline import Setter
from derive.report.latex.tables import layout
from derive.report.prose import Prose
from derive.templating import Templates

# In points, by the number of columns. They fit LaTeX's `article` at 10 pt, the narrowest in common
# use, and leave room for an equation's number in IEEEtran and in our own report.
WIDTHS = {1: 340.0, 2: 225.0}
_MOST_LEADING = 5  # named parts that are moved to the front of a formula's list
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9]", re.IGNORECASE)  # no file names on Windows


def render(document: Document, templates: Templates, columns: int = 1) -> dict[str, str]:
    """The text of each file, by its path within the report's folder."""
    return _Renderer(document, templates, columns).files()


def fitted(block: Equations, document: Document, columns: int = 1) -> Fitted:
    """The equations of a block just as its part prints them."""
    printer = _with_digits(LatexPrinter(document.notation, document.decimals), block, document)
    return fit(block.rows, block.where, printer, WIDTHS[columns], repeats=block.result)


def _with_digits(printer: LatexPrinter, block: Equations, document: Document) -> LatexPrinter:
    """The printer, or another for a block whose numbers need more digits than usual."""
    notation = with_enough_digits(printer.notation, [x.right for x in block.rows], block.where)
    if notation.digits == printer.notation.digits:
        return printer
    return LatexPrinter(notation, document.decimals, printer.label)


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
    """Sets the blocks in order, and remembers which named parts the report has given."""

    def __init__(self, document: Document, templates: Templates, columns: int) -> None:
        self._document = document
        self._templates = templates
        self._columns = columns
        self._width = WIDTHS[columns]
        self._names = part_names(document.blocks)
        references = {
            block if isinstance(block, Equations) else block.part: self._reference(block)
            for block in self._names
        }
        prose = Prose(templates, document.name)
        self._printer = LatexPrinter(document.notation, document.decimals, prose.label)
        self._setter = Setter(self._printer, prose, references)
        self._parts: dict[str, str] = {}
        # The named parts that the report has printed, with their meaning at this point of it.
        self._meanings: dict[Expr, Expr] = {}
        self._sources: dict[Expr, Equations] = {}  # the blocks that gave them
        self._ranges: dict[Equations, str] = {}  # each block's first and last number, in order
        self._recalls: set[tuple[Expr, Equations]] = set()  # the last reminder is not repeated

    def files(self) -> dict[str, str]:
        document = self._document
        texts = [(block, self._block(block).rstrip("\n")) for block in document.blocks]
        blocks = [block for block, text in texts if text]
        body = [text for _, text in texts if text]
        for i, block in enumerate(blocks[1:]):
            # A blank line before a display would leave an empty line of text above it.
            joined = isinstance(block, Equations) and isinstance(blocks[i], Paragraph | Equations)
            body[i] += "" if joined else "\n"
        title = escape(" ".join(document.title.split()))
        report = self._templates.render(
            "report.tex.j2", title=title, blocks=body, columns=self._columns
        )
        preamble = self._templates.render("preamble.tex.j2")
        return {"report.tex": report, "preamble.tex": preamble, **self._parts}

    def _label(self, block: Part) -> str:
        kind = {Equations: "eq", Table: "tab", Figure: "fig"}[type(block)]
        return f"{kind}:{_ascii(self._document.name)}:{self._names[block]}"

    def _reference(self, block: Part) -> str:
        if isinstance(block, Equations) and block.apart:
            return rf"\texttt{{{escape(f'parts/{self._names[block]}.tex')}}}"
        return rf"\{'eqref' if isinstance(block, Equations) else 'ref'}{{{self._label(block)}}}"

    def _block(self, block: Block) -> str:
        """The block as the report has it. Its part is kept for later."""
        if isinstance(block, Section):
            self._recalls = set()
            title = self._setter.latex(block.title)
            return self._templates.render("section.tex.j2", title=title, level=block.level)
        if isinstance(block, Paragraph):
            return _wrapped(self._setter.latex(block.text))
        if isinstance(block, Equations):
            if not block.rows:
                return ""
            part, shown = self._equations(block)
        elif isinstance(block, Table):
            part, shown = self._table(block)
        else:
            picture = self._picture(block).strip("\n")
            caption = self._setter.latex(block.caption)
            part = shown = self._float("figure.tex.j2", block, picture=picture, caption=caption)
        self._parts[f"parts/{self._names[block]}.tex"] = part
        return shown

    def _picture(self, figure: Figure) -> str:
        shown = figure.picture
        if isinstance(shown, Diagram):
            return diagram_tikz(shown.model, self._width, shown.regenerative, self._printer.label)
        return chart_pgfplots(shown, self._printer, self._width)

    def _float(self, template: str, block: Part, where: str = "!htbp", **context: object) -> str:
        label = self._label(block)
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

    def _equations(self, block: Equations) -> tuple[str, str]:
        """The part has every named part. The report leaves out those that it has given."""
        printer = _with_digits(self._printer, block, self._document)
        found = fit(block.rows, block.where, printer, self._width, repeats=block.result)
        note = ""
        if omitted := found.omitted + block.omitted:
            note = _wrapped(self._setter.latex(Remark("left_out", (omitted, block.rest))))
        rows = aligned(found.rows, printer, self._width, block.compact)
        direct = mentioned(S(found.rows[0].right))

        def text(where: Sequence[Equation], note: str) -> str:
            leading = min(sum(part.left in direct for part in where), 2) * (len(found.rows) == 1)
            groups = grouped(_top_down(found.rows, where), printer, self._width, leading)
            return self._templates.render(
                "equations.tex.j2", label=self._label(block), rows=rows, where=groups, note=note
            )

        part = text(found.where, note)
        if block.apart:
            return part, ""
        if found.omitted:
            # What is left out may differ, so nothing here is the same as anything else.
            self._meanings.clear()
            return part, part
        new, known = self._unseen(block, found, len(rows))
        reminders = {(name, self._sources[name]) for name in known}
        if reminders <= self._recalls:
            known = []
        self._recalls = reminders or self._recalls
        if len(new) == len(found.where):
            return part, part
        return part, text(new, _wrapped(f"{self._recalled(known)} {note}".strip()))

    def _unseen(
        self, block: Equations, found: Fitted, count: int
    ) -> tuple[list[Equation], list[Expr]]:
        """The named parts that are new to the report, and the names that it has given before."""
        new: list[Equation] = []
        changed: set[Expr] = set()
        for part in found.where:
            same = self._meanings.get(part.left) == part.right and not changed & mentioned(
                part.right
            )
            if not (same or part.left in block.given):
                new.append(part)
                changed.add(part.left)
        # A part that only known ones use was given with those.
        new = needed(found.rows, new)
        used: set[Expr] = set().union(*(mentioned(S(x.right)) for x in (*found.rows, *new)))
        fresh = {part.left for part in new}
        # The user's own names hold throughout, and need no reminder.
        standing = {*block.given, *self._document.notation.order}
        known = [x.left for x in found.where if x.left in used - fresh - standing]
        label = self._label(block)
        self._ranges[block] = rf"\eqref{{{label}}}" + rf"--\eqref{{{label}:last}}" * (count > 1)
        for equation in (*new, *found.rows):
            if S(equation.left) in mentioned(S(equation.left)):
                self._define(equation)
                self._sources[equation.left] = block
        return new, known

    def _recalled(self, known: Sequence[Expr]) -> str:
        """A sentence that says where the report has given these names."""
        if not known:
            return ""
        blocks = sorted({self._sources[name] for name in known}, key=list(self._ranges).index)
        latex = self._setter.latex(Remark("defined_at", (known, list(map(Ref, blocks)))))
        for block in blocks:
            latex = latex.replace(self._reference(block), self._ranges[block])
        return latex.replace("~", " ")  # a list of numbers may break anywhere

    def _define(self, part: Equation) -> None:
        """Record a meaning. Whatever used the name in another meaning is forgotten."""
        if self._meanings.get(part.left, part.right) != part.right:
            stale = {part.left}
            for name, meaning in list(self._meanings.items()):
                if name in stale or stale & mentioned(S(meaning)):
                    stale.add(name)
                    del self._meanings[name]
        self._meanings[part.left] = part.right


def _top_down(rows: Sequence[Equation], where: Sequence[Equation]) -> list[Equation]:
    """N and D first, and then what they use."""
    first: set[Expr] = set().union(*(mentioned(S(row.right)) for row in rows))
    if sum(part.left in first for part in where) > _MOST_LEADING:
        first.difference_update(*(mentioned(part.right) for part in where))
    return sorted(where, key=lambda part: part.left not in first)
