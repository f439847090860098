"""The examples in docstrings print what they show, and every public name has one."""

import doctest
import inspect
from importlib import import_module
from pathlib import Path

import pytest

import derive
from derive.solution import Solution

ROOT = Path(__file__).resolve().parents[1]
WITH_EXAMPLES = [
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for file in sorted((ROOT / "derive").rglob("*.py"))
    if ">>> " in file.read_text("utf-8")
]
PUBLIC = {
    **{name: getattr(derive, name) for name in derive.__all__},
    **{f"Formula.{x}": getattr(derive.Formula, x) for x in dir(derive.Formula) if x[0] != "_"},
    **{f"Solution.{x}": getattr(Solution, x) for x in ("formula", "sensitivity", "functions")},
}


def example_code(thing):
    examples = doctest.DocTestParser().get_examples(inspect.getdoc(thing) or "")
    return "".join(example.source for example in examples)


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_print_what_they_show(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    failed, attempted = doctest.testmod(import_module(name), verbose=False)
    assert attempted and not failed


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_an_example_that_runs(name, monkeypatch):
    """These run by themselves too, since `testmod` passes over a cached property."""
    monkeypatch.chdir(ROOT)
    assert name.rpartition(".")[2] in example_code(PUBLIC[name])
    text, known = inspect.getdoc(PUBLIC[name]), {"Formula": derive.Formula}
    examples = doctest.DocTestParser().get_doctest(text, known, name, None, 0)
    assert doctest.DocTestRunner(verbose=False).run(examples).failed == 0


@pytest.mark.parametrize("instance", [derive.Formula(1), derive.ModelError("a fault")])
def test_the_example_of_a_public_class_shows_its_attributes(instance):
    public = [name for name in vars(instance) if name[0] != "_"]
    assert public and all(f".{name}" in example_code(type(instance)) for name in public)
