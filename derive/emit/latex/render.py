"""A document as files: the report, its preamble, and a part for each formula, table and figure."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Sequence
from itertools import count

from sympy import Expr, S

from derive.algebra.notation import Notation
from derive.emit.latex.document import (
    Block,
    Document,
    Equation,
    Equations,
    Figure,
    Paragraph,
    Section,
    Table,
)
from derive.emit.latex.escape import escape
from derive.emit.latex.fit import Fitted, fit, mentioned, needed
from derive.emit.latex.inline import Setter
from derive.emit.latex.lines import aligned
from derive.emit.latex.printer import Printer
from derive.emit.latex.tables import layout
from derive.emit.templates import Templates

# In points, by the number of columns. They fit LaTeX's `article` at 10 pt, the narrowest in common
# use, and leave room for an equation's number in IEEEtran and in our own report.
WIDTHS = {1: 340.0, 2: 225.0}
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9]", re.IGNORECASE)  # no file names on Windows


def render(document: Document, templates: Templates, columns: int = 1) -> dict[str, str]:
    """The text of each file, by its path within the report's folder."""
    return _Renderer(document, templates, columns).files()


def fitted(block: Equations, document: Document, columns: int = 1) -> Fitted:
    """The equations of a block just as its part prints them."""
    return fit(block.rows, block.where, _printer(document, block), WIDTHS[columns])


def part_names(blocks: Sequence[Block]) -> dict[Block, str]:
    """A name for each part that no other has, even where a file system ignores case."""
    parts = [block for block in blocks if isinstance(block, Equations | Table | Figure)]
    names: dict[Block, str] = {}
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


def _printer(document: Document, block: Equations) -> Printer:
    ours, own = document.notation, block.notation or Notation()
    order = tuple(dict.fromkeys((*ours.order, *own.order)))
    notation = Notation(order, {**ours.latex, **own.latex}, ours.taken | own.taken)
    return Printer(notation, document.decimals)


def _wrapped(latex: str) -> str:
    return textwrap.fill(latex, 100, break_long_words=False, break_on_hyphens=False)


class _Renderer:
    def __init__(self, document: Document, templates: Templates, columns: int) -> None:
        self._document = document
        self._templates = templates
        self._columns = columns
        self._width = WIDTHS[columns]
        self._names = part_names(document.blocks)
        references = {block: self._reference(block) for block in self._names}
        self._setter = Setter(Printer(document.notation, document.decimals), references)
        self._parts: dict[str, str] = {}
        # The named parts that the report has printed, with their meaning at this point of it.
        self._meanings: dict[Expr, Expr] = {}

    def files(self) -> dict[str, str]:
        document = self._document
        body = [self._block(block).rstrip("\n") for block in document.blocks]
        for i, block in enumerate(document.blocks[1:]):
            # A blank line before a display would leave an empty line of text above it.
            joined = isinstance(block, Equations) and isinstance(document.blocks[i], Paragraph)
            body[i] += "" if joined else "\n"
        title = escape(" ".join(document.title.split()))
        report = self._templates.render(
            "report.tex.j2", title=title, blocks=body, columns=self._columns
        )
        preamble = self._templates.render("preamble.tex.j2")
        return {"report.tex": report, "preamble.tex": preamble, **self._parts}

    def _label(self, block: Block) -> str:
        kind = {Equations: "eq", Table: "tab", Figure: "fig"}[type(block)]
        return f"{kind}:{_ascii(self._document.name)}:{self._names[block]}"

    def _reference(self, block: Block) -> str:
        return rf"\{'eqref' if isinstance(block, Equations) else 'ref'}{{{self._label(block)}}}"

    def _block(self, block: Block) -> str:
        """The block as the report has it. Its part is kept for later."""
        if isinstance(block, Section):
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
            picture = block.draw(self._width).strip("\n")
            caption = self._setter.latex(block.caption)
            part, shown = self._float("figure.tex.j2", block, picture=picture, caption=caption)
        self._parts[f"parts/{self._names[block]}.tex"] = part
        return shown

    def _float(self, template: str, block: Block, **context: object) -> tuple[str, str]:
        part, shown = (
            self._templates.render(template, label=self._label(block), placement=where, **context)
            for where in ("!htbp", "H")
        )
        return part, shown

    def _table(self, block: Table) -> tuple[str, str]:
        laid = layout(block, self._setter, self._width)
        caption = self._setter.latex(block.caption)
        if laid.note:
            caption = f"{caption}{laid.note} {self._setter.latex(block.rest)}".rstrip()
        return self._float("table.tex.j2", block, caption=caption, floats=laid.floats)

    def _equations(self, block: Equations) -> tuple[str, str]:
        printer = _printer(self._document, block)
        found = fit(block.rows, block.where, printer, self._width)
        note = ""
        if omitted := found.omitted + block.omitted:
            rest = self._setter.latex(block.rest)
            more = "1 more equation is" if omitted == 1 else f"{omitted:,} more equations are"
            note = _wrapped(f"For reasons of length, {more} left out or cut short. {rest}")

        def text(where: Sequence[Equation]) -> str:
            rows = aligned(found.rows, printer, self._width, block.compact)
            return self._templates.render(
                "equations.tex.j2",
                label=self._label(block),
                rows=rows,
                where=aligned(_top_down(where), printer, self._width, True) if where else [],
                note=note,
            )

        new = self._unseen(found)
        part = text(found.where)
        return part, part if len(new) == len(found.where) else text(new)

    def _unseen(self, found: Fitted) -> list[Equation]:
        """The named parts that the report has not yet given in this meaning."""
        new = []
        for part in found.where:
            if self._meanings.get(part.left) != part.right:
                new.append(part)
                self._define(part)
        for row in found.rows:
            if S(row.left) in mentioned(S(row.left)):
                self._define(row)
        # One that only a known part uses was given with that part.
        return needed(found.rows, new)

    def _define(self, part: Equation) -> None:
        if self._meanings.get(part.left, part.right) != part.right:
            stale = {part.left}
            for name, meaning in list(self._meanings.items()):
                if name in stale or stale & mentioned(S(meaning)):
                    stale.add(name)
                    del self._meanings[name]
        self._meanings[part.left] = part.right


def _top_down(where: Sequence[Equation]) -> list[Equation]:
    """N and D first, and then what they use."""
    used: set[Expr] = set().union(*(mentioned(part.right) for part in where))
    return sorted(where, key=lambda part: part.left in used)
