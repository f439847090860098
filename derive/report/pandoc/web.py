"""The report as one HTML file that needs nothing else."""

from __future__ import annotations

import re
from collections.abc import Sequence
from html import escape as html_text

from derive.formula.latex.escape import STAND_INS, latex_spelling, revealed
from derive.report.document import Document
from derive.report.pandoc.mathematics import for_browsers, goes_on, unaligned
from derive.report.pandoc.tree import Cell, Node, attributes, converted, node
from derive.report.pandoc.writer import Number, Writer
from derive.templating import Templates

# Pandoc writes accents that have no width, which Chromium sets beside their letters.
_ACCENTS = str.maketrans("\u0300\u0301\u0302\u0303\u0306\u0307\u0308\u030c", "`´ˆ˜˘˙¨ˇ")


class WebWriter(Writer):
    image = "svg"

    def __init__(self, document: Document, templates: Templates) -> None:
        super().__init__(document, templates)
        self._section = [0, 0]
        self._contents: list[Node] = []

    def file(self) -> bytes:
        blocks = self.blocks()
        title = node("Para", [node("Str", self.label("Contents"))])
        contents = [_raw("<nav>"), title, *self._contents, _raw("</nav>")]
        options = "-thtml", "--mathml", "--wrap=none", "--eol=lf"
        body = converted([*contents, *blocks], self.title, *options).decode()
        # The button has the LaTeX as it was before it was respelt for pandoc.
        body = re.sub(r"</?semantics>|<annotation .*?</annotation>", "", body, flags=re.S)
        body = re.sub('(?<=<mo accent="true">).', lambda x: x[0].translate(_ACCENTS), body)
        # Within MathML, pandoc writes the stand-ins of punctuation by their numbers.
        for stand_in in STAND_INS.values():
            body = body.replace(f"&#{ord(stand_in)};", stand_in)
        page = self.templates.render(
            "report.html.j2",
            title=html_text(self.title),
            body=revealed(body, html_text),
            copied=html_text(self.label("Copied")),
        )
        return page.encode()

    def respelt(self, latex: str) -> str:
        return for_browsers(latex)

    def heading(self, level: int, title: list[Node]) -> Node:
        section, subsection = self._section
        self._section = [section + 1, 0] if level == 1 else [section, subsection + 1]
        number = ".".join(map(str, self._section[:level]))
        title = [node("Str", f"{number}\u2002"), *title]
        link = node("Link", attributes(kind=f"level-{level}"), title, [f"#section-{number}", ""])
        self._contents.append(node("Plain", [link]))
        return node("Header", level + 1, attributes(f"section-{number}"), title)

    def target(self, number: Number) -> Node:
        return node("Span", attributes(_name(number)), [node("Str", str(number.value))])

    def reference(self, number: Number) -> Node:
        text = [node("Str", str(number.value))]
        return node("Link", attributes(), text, [f"#{_name(number)}", ""])

    def equations(self, rows: list[list[str]], numbers: Sequence[Number] = ()) -> list[Node]:
        found = []
        for i, lines in enumerate(rows):
            latex, label = html_text(_pasted(lines)), html_text(self.label("Copy LaTeX"))
            kind = "lines" if not lines[1:] or goes_on(lines, 1) else "lines several"
            parts = [
                node("Div", attributes(kind=kind), list(map(self.line, lines))),
                _raw(f'<button type="button" data-latex="{latex}">{label}</button>'),
                node("Para", self.bracketed(self.target(numbers[i])) if numbers else []),
            ]
            found.append(node("Div", attributes(kind="equation"), parts))
        return found

    def cell(self, content: list[Node], held: bool) -> Cell:
        return [node("Plain", content)]

    def spaced(self, panel: Node) -> list[Node]:
        for column in panel["c"][2]:  # a browser measures its columns itself
            column[1] = node("ColWidthDefault")
        return [node("Div", attributes(kind="table"), [panel])]

    def width(self, image: bytes) -> float:
        return 1.15 * float(re.findall(rb'<svg [^>]*width="([0-9.]+)pt"', image)[0])


def _pasted(lines: list[str]) -> str:
    """An equation as LaTeX for any display, without the sentence's comma or full stop."""
    latex = revealed(" \\\\\n".join(lines)[:-1], latex_spelling)
    return f"\\begin{{aligned}}\n{latex}\n\\end{{aligned}}" if lines[1:] else unaligned(latex)


def _name(number: Number) -> str:
    return f"{number.kind.lower()}-{number.value}"


def _raw(html: str) -> Node:
    return node("RawBlock", "html", html)
