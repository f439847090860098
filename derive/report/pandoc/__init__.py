"""The report for Word and as a web page.

    Document -writer-> pandoc's tree -pandoc-> OOXML or HTML -word, web-> one file

Pandoc turns LaTeX mathematics into Word's own equations and into MathML. All else that makes a
paper is done here: numbers, references, the breaking of lines and the styles.
"""

from __future__ import annotations

from derive.formula.latex.escape import as_typed
from derive.report.document import Document
from derive.report.pandoc.web import WebWriter
from derive.report.pandoc.word import WordWriter
from derive.templating import Templates


def written(document: Document, templates: Templates, kind: str) -> bytes:
    """The content of a `docx` or `html` file."""
    with as_typed():
        return {"docx": WordWriter, "html": WebWriter}[kind](document, templates).file()
