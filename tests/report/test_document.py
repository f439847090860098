"""A document belongs to no output format: a writer for Word or HTML could start from it."""

import re
from dataclasses import fields, is_dataclass

import pytest
from sympy import Basic, Symbol
from sympy.core.function import AppliedUndef

import derive
from derive.model.graph import Model
from derive.report.contents import document
from derive.report.document import Figure, Paragraph
from derive.report.studies import run_all
from tests.report import models

OTHERS = {
    "busy": models.BUSY,
    "cycle": {**models.CYCLE, "method": "supplementary"},
    "phases": models.PHASES,
    **models.ODD,
}
SHIPPED = sorted(path.stem for path in models.FOLDER.glob("*.yaml"))


def strings(thing):
    """Every string within a document. Anything but plain data, such as a function, fails."""
    if isinstance(thing, str):
        yield thing
    elif isinstance(thing, Basic):
        yield from (x.name for x in thing.atoms(Symbol, AppliedUndef))
    elif isinstance(thing, dict):
        yield from strings(list(thing.items()))
    elif isinstance(thing, list | tuple | set | frozenset):
        for item in thing:
            yield from strings(item)
    elif is_dataclass(thing) and not isinstance(thing, Model):  # a model is the user's own data
        yield from strings([getattr(thing, field.name) for field in fields(thing)])
    else:
        assert thing is None or isinstance(thing, int | float | Model), thing


@pytest.mark.parametrize("name", [*SHIPPED, *OTHERS])
@pytest.mark.slow
def test_a_document_is_plain_data_with_no_tex(name):
    solution = models.paper(name) if name in SHIPPED else derive.solve(derive.load(OTHERS[name]))
    found = document(solution, run_all(solution))
    assert {Paragraph, Figure} <= set(map(type, found.blocks))
    assert [text for text in strings(found) if re.search(r"[\\$\0]|[_^]\{", text)] == []


def test_the_only_tex_is_the_users_own_spelling():
    parameters = {"a": {"value": 1, "latex": r"\hat{a}"}, "b": 3}
    found = document(derive.solve(derive.load({**models.CLASSES, "parameters": parameters})))
    assert {text for text in strings(found) if "\\" in text} == {r"\hat{a}"}
