"""`derive build --docx --html`: when the files are written, kept and removed."""

import sys
from pathlib import Path

import pytest

from derive.cli.output import cache
from tests.cli.running import contents, derive, in_new_process, written

MACHINE = "kind: replacement\npurchase_price: 90\nrunning_cost: [10, 20, 90]\n"
DOCX, HTML = (Path(f"generated/reports/m/report.{kind}") for kind in ("docx", "html"))


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written(tmp_path, "models/m.yaml", MACHINE)


def test_they_are_added_alone_and_go_when_they_are_stale():
    derive("build")
    before = contents("generated")
    derive("build", "--check")
    assert "report.docx: missing" in derive("build", "--check", "--docx", code=1).output
    derive("build", "--docx", "--html")
    added = contents("generated").keys() - before.keys()
    assert {Path(x).name for x in added} == {DOCX.name, HTML.name, "m.docx.sha256", "m.html.sha256"}
    for flags in (["--html"], [], ["--check", "--docx", "--html"]):
        assert "is up to date" in derive("build", *flags).output
    assert DOCX.exists() and HTML.exists()
    written(Path(), "models/m.yaml", MACHINE.replace("20", "25"))
    derive("build", "--html")
    assert not DOCX.exists() and "25" in HTML.read_text("utf-8")
    Path("models/m.yaml").rename("models/other.yaml")
    derive("build")
    assert not HTML.parent.exists() and not list(Path("generated/.derive").glob("m.*"))


def test_an_edited_word_file_is_kept_and_holds_nothing_back():
    derive("build", "--docx")
    DOCX.write_bytes(b"mine")
    written(Path(), "models/m.yaml", MACHINE + "title: New\n")
    assert "report.docx: this file was edited" in derive("build", "--docx", "--html", code=2).output
    assert DOCX.read_bytes() == b"mine" and "<title>New" in HTML.read_text("utf-8")
    DOCX.rename("mine.docx")
    assert "report.docx" in derive("build", "--docx").output


def test_a_new_template_is_used_even_after_a_build_without_the_page():
    derive("build", "--html")
    standard = (cache.TEMPLATES / "report.html.j2").read_text()
    written(Path(), "mine/report.html.j2", standard.replace("46rem", "99rem"))
    derive("build", "--templates", "mine")
    derive("build", "--templates", "mine", "--html")
    assert "99rem" in HTML.read_text("utf-8")


def test_another_process_gives_the_same_bytes():
    derive("build", "--docx", "--html")
    settings = {"PYTHONHASHSEED": "7", "TZ": "Asia/Kolkata"}
    assert not in_new_process("build", "--docx", "--html", "-o", "out", env=settings).returncode
    assert contents("out") == contents("generated")


def test_without_pandoc_everything_else_is_written(monkeypatch):
    monkeypatch.setitem(sys.modules, "pypandoc", None)
    said = derive("build", "--docx", code=2).output
    assert 'pip install ".[word]"' in said and "install derive" not in said
    assert DOCX.with_suffix(".tex").exists() and not DOCX.exists()


def test_a_warning_names_what_pdflatex_cannot_show():
    written(Path(), "models/m.yaml", MACHINE + "title: Café λ ≤ 中ж\n")
    for _ in ("when it is built", "and when it is up to date"):
        assert "pdflatex cannot show 中 ж, so" in derive("build").stderr
