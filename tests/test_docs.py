"""The examples in the README and the manual, run in order as a reader would run them."""

import doctest
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cli.running import ROOT, derive

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:(is|as|Append to)\s`([\w.]+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)
WITH_EXAMPLES = [page for page in PAGES if re.search("```console|>>>", page.read_text("utf-8"))]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_the_examples_print_what_the_page_shows(page, tmp_path, monkeypatch):
    """A command shown without output need only succeed, and `...` stands for any lines."""
    shutil.copytree(ROOT / "models", tmp_path / "models")
    shutil.copytree(ROOT / "generated", tmp_path / "generated", ignore=lambda *_: ["reports"])
    monkeypatch.chdir(tmp_path)
    python, latex = [], []
    for verb, file, language, text in BLOCK.findall(page.read_text("utf-8")):
        if file:
            with open(file, "a" if verb == "Append to" else "w", encoding="utf-8") as saved:
                saved.write(text)
        elif language == "python":
            python.append(text)
        elif language == "console":
            for line, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
                program, *arguments = shlex.split(line)
                if program == "pdflatex":
                    latex.append([program, "-interaction=nonstopmode", *arguments])
                    continue
                result = derive(*arguments, code=int("DIFFERS" in shown))
                same = doctest.OutputChecker().check_output(shown, result.stdout, doctest.ELLIPSIS)
                assert same or not shown, result.stdout
    Path("examples.txt").write_text("\n".join(python), encoding="utf-8")
    _run([sys.executable, "-m", "doctest", "-o", "NORMALIZE_WHITESPACE", "examples.txt"])
    for command in latex:
        if not shutil.which("pdflatex"):
            pytest.skip("all ran but the LaTeX, since pdflatex is not installed")
        _run(command)


def _run(command):
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http|#)([^)#\s]+)[^)]*\)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_source_files_that_a_page_names_are_there(page):
    folders = "|".join(x.name for x in (ROOT / "derive").iterdir() if x.is_dir())
    named = re.findall(rf"`(?:derive/)?((?:{folders})/[\w/]+\.py)`", page.read_text("utf-8"))
    assert {x for x in named if not (ROOT / "derive" / x).exists()} <= {"laws/burr.py"}
