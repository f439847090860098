"""The `report` key: what an author wants in the paper."""

from __future__ import annotations

from derive.errors import ModelError
from derive.model.base import BaseModel, ReportChoices
from derive.model.functions import find_function
from derive.read.nodes import YamlNode, quote
from derive.read.reader import Reader, keyword

_MOST_DIGITS = 15  # a float has no more


def read_report(reader: Reader, node: YamlNode | None, model: BaseModel) -> ReportChoices:
    """The names of sections depend on the templates, so the report itself checks those."""
    if node is None:
        return ReportChoices()
    if node.items is not None:
        reader.fault(node.line, "`report` is a list. Write `report: {sections: [...]}`.")
        return ReportChoices()
    fields = reader.fields(node, "`report`", ("sections", "measures", "digits"))
    sections = [keyword(word) for word in reader.words(fields.get("sections"), "`sections`")]
    measures = []
    for name in reader.words(fields.get("measures"), "`measures`"):
        try:
            function = find_function(model, name)
        except ModelError as error:
            reader.fault(fields["measures"].line, error.faults[0].message)
            continue
        if function.gradient or function.form != function.kind.forms[0]:
            advice = f"Write `{function.measure}`, which brings its other forms with it."
            reader.fault(fields["measures"].line, f"{quote(name)} is not a measure. {advice}")
        measures.append(function.measure)
    text = reader.text(fields.get("digits"), "`digits`")
    digits = int(text) if text.isascii() and text.isdigit() and len(text) < 3 else 0
    if text and not 1 <= digits <= _MOST_DIGITS:
        message = f"`digits` is {quote(text)}. Write a whole number from 1 to {_MOST_DIGITS}."
        reader.fault(fields["digits"].line, message)
    line = fields.get("sections", node).line
    return ReportChoices(tuple(dict.fromkeys(sections)), tuple(measures), digits or None, line)
