"""The report as a Word file.

A number is a SEQ field within a bookmark, and a reference is a REF field, as Word's own captions
and cross-references are. So Word renumbers them after an author's edits. Each line of an equation
is a paragraph: a page can then end between two, and LibreOffice cannot read Word's aligned arrays.
"""

from __future__ import annotations

import io
import re
from collections.abc import Sequence
from html import escape as xml_text
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from derive.formula.latex.escape import revealed
from derive.report.diagram.image import DPI
from derive.report.pandoc.mathematics import for_office, goes_on
from derive.report.pandoc.tree import Cell, Node, attributes, converted, node, table
from derive.report.pandoc.writer import Number, Writer

_SCHEMAS = "http://schemas.openxmlformats.org"
_NAMESPACE = f'xmlns:w="{_SCHEMAS}/wordprocessingml/2006/main"'
_LEVEL = (
    '<w:lvl w:ilvl="{0}"><w:start w:val="1"/><w:numFmt w:val="decimal"/>'
    '<w:pStyle w:val="Heading{1}"/><w:lvlText w:val="{2}"/>'
    '<w:pPr><w:ind w:left="567" w:hanging="567"/></w:pPr></w:lvl>'
)
_NUMBERING = (
    f'<w:numbering {_NAMESPACE}><w:abstractNum w:abstractNumId="1">'
    f"{_LEVEL.format(0, 1, '%1')}{_LEVEL.format(1, 2, '%1.%2')}</w:abstractNum>"
    '<w:num w:numId="1"><w:abstractNumId w:val="1"/></w:num></w:numbering>'
)
# A4 with margins of an inch, in twentieths of a point.
_PAGE = (
    '<w:sectPr><w:footerReference w:type="default" r:id="footer"/><w:pgSz w:w="11906" w:h="16838"/>'
    '<w:pgMar w:top="1440" w:right="1440" w:bottom="1440" w:left="1440" w:header="720" '
    'w:footer="720" w:gutter="0"/></w:sectPr>'
)
# What is changed in pandoc's files: the file, a pattern, and what takes its place.
_EDITS = [
    ("word/document.xml", r"<w:sectPr>.*</w:sectPr>", _PAGE),
    ("word/document.xml", r'<m:jc m:val="center" />', '<m:jc m:val="left" />'),
    ("word/document.xml", r'<m:nor /><m:sty m:val="p" />', "<m:nor />"),  # the schema allows one
    ("word/document.xml", r"(<w:tblW [^>]*>)\s*(<w:jc [^>]*>)?", r'\1<w:jc w:val="center"/>'),
    ("word/document.xml", r'<w:tblCaption w:val="[^"]*" />', ""),  # it lacks the mathematics
    ("word/document.xml", r'(?<=<pic:cNvPr) descr="data:[^"]*"', ""),  # the whole image again
    (
        "word/_rels/document.xml.rels",
        r"(?=</Relationships>)",
        '<Relationship Id="footer" Target="footer1.xml" '
        f'Type="{_SCHEMAS}/officeDocument/2006/relationships/footer"/>',
    ),
    (
        "[Content_Types].xml",
        r"(?=</Types>)",
        '<Override PartName="/word/footer1.xml" ContentType="application/'
        'vnd.openxmlformats-officedocument.wordprocessingml.footer+xml"/>',
    ),
    (
        "word/settings.xml",  # without this, Word opens the file in its mode for old documents
        r"(?=<w:rsids>)",
        '<w:compat><w:compatSetting w:name="compatibilityMode" w:val="15" '
        'w:uri="http://schemas.microsoft.com/office/word"/></w:compat>',
    ),
    ("docProps/core.xml", r"<dcterms:created.*</dcterms:modified>", ""),
]


class WordWriter(Writer):
    image = "png"

    def file(self) -> bytes:
        with ZipFile(io.BytesIO(converted(self.blocks(), self.title, "-tdocx"))) as plain:
            files = {name: plain.read(name) for name in plain.namelist()}
        for name, pattern, new in _EDITS:
            files[name] = re.sub(pattern, new, files[name].decode(), flags=re.S).encode()
        page = f'<w:p><w:pPr><w:pStyle w:val="Footer"/></w:pPr>{_field("PAGE", 1)}</w:p>'
        ours = {
            "document": revealed(files["word/document.xml"].decode(), xml_text),
            "styles": self.templates.render("word-styles.xml.j2"),
            "numbering": _NUMBERING,
            "footer1": f"<w:ftr {_NAMESPACE}>{page}</w:ftr>",
        }
        files |= {f"word/{name}.xml": text.encode() for name, text in ours.items()}
        content = io.BytesIO()
        with ZipFile(content, "w") as packed:
            for name, data in files.items():
                packed.writestr(ZipInfo(name), data, ZIP_DEFLATED)  # a bare ZipInfo has no date
        return content.getvalue()

    def heading(self, level: int, title: list[Node]) -> Node:
        return node("Header", level, attributes(), title)

    def respelt(self, latex: str) -> str:
        return for_office(latex)

    def lead_in(self, paragraph: Node) -> Node:
        return _styled("BeforeEquation", paragraph)

    def target(self, number: Number) -> Node:
        mark = _bookmark(number)
        start = f'<w:bookmarkStart w:id="{mark}" w:name="_Ref{mark}"/>'
        field = _field(
            rf"SEQ {number.kind} \* ARABIC", number.value, bold=number.kind != "Equation"
        )
        return node("RawInline", "openxml", f'{start}{field}<w:bookmarkEnd w:id="{mark}"/>')

    def reference(self, number: Number) -> Node:
        field = _field(rf"REF _Ref{_bookmark(number)} \h \* MERGEFORMAT", number.value)
        return node("RawInline", "openxml", field)

    def equations(self, rows: list[list[str]], numbers: Sequence[Number] = ()) -> list[Node]:
        """A table without rules puts each number beside its equation."""
        cells = [
            [
                _styled("EquationContinued" if goes_on(lines, i) else "Equation", self.line(x))
                for i, x in enumerate(lines)
            ]
            for lines in rows
        ]
        if not numbers:
            return [line for cell in cells for line in cell]
        marks = (node("Para", self.bracketed(self.target(number))) for number in numbers)
        body = [[a, [_styled("EquationNumber", b)]] for a, b in zip(cells, marks, strict=True)]
        columns = [("Left", 0.92), ("Right", 0.08)]
        return [table(attributes(style="Equations"), [], columns, [], body)]

    def cell(self, content: list[Node], held: bool) -> Cell:
        return [
            _styled(
                "TableTextHeld" if held else "TableText", node("Para", content or [node("Str", "")])
            )
        ]

    def spaced(self, panel: Node) -> list[Node]:
        gap = '<w:p><w:pPr><w:pStyle w:val="AfterTable"/></w:pPr></w:p>'
        return [panel, node("RawBlock", "openxml", gap)]

    def width(self, image: bytes) -> float:
        return int.from_bytes(image[16:20], "big") * 72 / DPI  # a PNG file starts with its size


def _styled(style: str, paragraph: Node) -> Node:
    return node("Div", attributes(style=style), [paragraph])


def _bookmark(number: Number) -> int:
    return (1 + ["Equation", "Table", "Figure"].index(number.kind)) * 10**8 + number.value


def _field(instruction: str, value: int, bold: bool = False) -> str:
    """A field, with the value that it shows until Word updates it."""
    run = f"<w:r>{'<w:rPr><w:b/></w:rPr>' * bold}<w:t>{value}</w:t></w:r>"
    return f'<w:fldSimple w:instr=" {instruction} ">{run}</w:fldSimple>'
