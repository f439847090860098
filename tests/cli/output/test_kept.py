"""Output is not lost, and not refused, when a project is moved, renamed or worked in."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from derive.cli.output import generate, run
from derive.cli.output.folder import Folder
from tests.cli.running import UNIT, contents, derive, written

PDF = Path("generated/reports/m/report.pdf")


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    """A project whose builds are quick: a model's only outputs are copies of its text."""

    def copied(source, *_):
        files = (f"{source.stem}.py", f"reports/{source.stem}/report.tex")
        return generate.Output(source, source.stem, dict.fromkeys(files, source.read_bytes()))

    monkeypatch.setattr(generate, "generate", copied)
    monkeypatch.setattr(generate, "cores", lambda: 1)
    monkeypatch.setattr(run, "find_latex", str)
    monkeypatch.setattr(run, "compile_report", lambda *_: b"%PDF ours %%EOF\n")
    monkeypatch.chdir(written(tmp_path, "old/models/m.yaml", UNIT).parents[1])


def move(tmp_path, place):
    os.chdir(tmp_path)
    (tmp_path / place).parent.mkdir(exist_ok=True)
    os.chdir((tmp_path / "old").rename(tmp_path / place))


@pytest.mark.parametrize("place", ["new", "deeper/down"])
@pytest.mark.parametrize("source", ["a.yaml", "more/a.yaml", "../a.yaml"])
def test_output_is_kept_when_the_project_moves(tmp_path, source, place):
    derive("build", written(Path(), source, UNIT), "models", written(Path(), "models/b.yaml", UNIT))
    move(tmp_path, place)
    Path("models/b.yaml").unlink()
    said = derive("build").output
    assert sorted(file.stem for file in Path("generated").glob("*.py")) == ["a", "m"]
    assert ("a.py: warning" in said) == (not Path(source).exists())


def test_output_whose_list_names_no_model_is_kept_until_it_is_deleted():
    folder = Folder(Path("generated"))
    folder.apply([folder.change("a", {"a.py": b"a"})])
    assert "a.py: warning" in derive("build").output
    Path("generated/a.py").unlink()
    derive("build")
    assert folder.names() == ["m"]


def test_a_namesake_takes_the_place_with_a_warning(tmp_path):
    derive("build", written(Path(), "p1/m.yaml", UNIT))
    move(tmp_path, "new")
    assert "warning" not in derive("build", "p1/m.yaml").output
    said = derive("build", written(Path(), "p2/m.yaml", UNIT + "#")).stderr
    assert f"that of {Path('p1/m.yaml').resolve()}, which has the same name" in said
    assert "warning" not in derive("build", Path("p2").rename("p3")).output


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_a_pdf_from_a_users_own_run_of_latex_is_replaced():
    text = r"\documentclass{article}\begin{document}a\end{document}"
    derive("build", written(Path(), "models/m.yaml", text))
    for _ in ("before a PDF of ours", "and over one"):
        subprocess.run(["pdflatex", "-interaction=batchmode", "report"], cwd=PDF.parent, check=True)
        assert "warning" not in derive("build", "--pdf").output
        assert b"ours" in PDF.read_bytes() and PDF.with_suffix(".aux").exists()


def test_a_pdf_of_unknown_origin_is_kept():
    written(Path(), PDF, "%PDF mine %%EOF\n")
    assert "report.old.pdf" in derive("build", "--pdf").stderr
    assert b"mine" in PDF.with_suffix(".old.pdf").read_bytes()
    PDF.write_bytes(PDF.read_bytes() + b"a reader's notes %%EOF\n")
    assert "was edited" in derive("build", "--pdf", code=2).stderr and b"notes" in PDF.read_bytes()


class IgnoringCase(type(Path())):
    """A path on a disk that keeps the case of names, and finds them in any case."""

    def __truediv__(self, other):
        path = Path(self)
        for part in Path(other).parts:
            alike = (x for x in path.glob("*") if x.name.lower() == part.lower())
            path = next(alike, path / part)
        return IgnoringCase(path)


@pytest.mark.parametrize("content", [b"old", b"new"])
@pytest.mark.parametrize(
    ("name", "old", "new"),
    [("m", "reports/m/Profit.tex", "reports/m/profit.tex"), ("M", "M.py", "m.py")],
)
def test_a_rename_in_case_alone(name, old, new, content):
    folder = Folder(IgnoringCase("out"))
    folder.apply([folder.change(name, {old: b"old"})])
    change = folder.change("m", {new: content})
    assert not change.in_the_way
    folder.apply([change])
    assert folder.is_whole("m") and contents("out")[new] == content
    (folder.path / new).write_bytes(b"mine")
    assert "was edited" in str(*folder.change(name, {old: content}).in_the_way)


def test_an_export_is_replaced_unless_it_was_edited():
    export = "export", "models/m.yaml", "--to", "prism"
    file = Path("out/m.prism")
    derive(*export, "-o", file, "--set", "mu=3")
    derive(*export, "-o", file)
    assert file.read_bytes().decode("ascii") == derive(*export).stdout
    file.write_text(file.read_text() + "// mine\n")
    assert "was edited" in derive(*export, "-o", file, code=2).output
    assert "was not written" in derive(*export, "-o", "models/m.yaml", code=2).output
    assert "mine" in file.read_text() and Path("models/m.yaml").read_text() == UNIT
