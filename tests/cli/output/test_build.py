import runpy
import shutil
from pathlib import Path

import pytest

from derive.cli.output import cache, generate
from tests.cli.running import MODELS, UNIT, contents, derive, imported, in_new_process, written

MACHINE = """\
kind: replacement
table: costs.csv
purchase_price: 90
running_cost: {column: Cost}
"""
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


@pytest.fixture
def derived(tmp_path, monkeypatch):
    """A project that has been built. Gives the names of the models derived since."""
    monkeypatch.chdir(tmp_path)
    written(tmp_path, "models/unit.yaml", UNIT)
    written(tmp_path, "models/machine.yaml", MACHINE)
    written(tmp_path, "models/costs.csv", "Year,Cost\n1,10\n2,20\n3,90\n")
    names, real = [], generate.generate
    monkeypatch.setattr(generate, "cores", lambda: 1)
    monkeypatch.setattr(generate, "generate", lambda f, *r: names.append(f.stem) or real(f, *r))
    derive("build")
    names.clear()
    return names


def edit(file, old, new):
    assert old in Path(file).read_text()
    Path(file).write_text(Path(file).read_text().replace(old, new))


def module(name):
    return runpy.run_path(f"generated/{name}.py")


def test_a_build_and_a_second_with_nothing_to_do(derived):
    assert module("unit")["availability"]() == pytest.approx(8 / 9)
    assert module("machine")["minimum_cost"]() == pytest.approx(60)
    assert Path("generated/reports/unit/parts/mtsf.tex").is_file()
    assert not imported("build") & {"sympy", "numpy"}


def test_only_what_is_stale_is_rebuilt(derived):
    edit("models/unit.yaml", "0.25", "0.5")
    derive("build")
    assert derived == ["unit"] and module("unit")["mtsf"]() == pytest.approx(2)
    edit("models/costs.csv", "3,90", "3,30")
    derive("build")
    assert derived[1:] == ["machine"] and module("machine")["optimal_age"]() == 3
    Path("generated/unit.py").unlink()
    derive("build")
    assert derived[2:] == ["unit"] and Path("generated/unit.py").exists()
    derive("build", "--columns", 2)
    assert derived[3:] == ["machine", "unit"]


@pytest.mark.parametrize("name", ["cold_standby", "minimal_repair"])
def test_a_second_core_changes_no_byte(name, tmp_path, monkeypatch):
    for cores in (1, 2):
        monkeypatch.setattr(generate, "cores", lambda cores=cores: cores)
        derive("build", MODELS / f"{name}.yaml", "-o", tmp_path / str(cores))
    assert contents(tmp_path / "1") == contents(tmp_path / "2")


def test_compiled_templates_are_kept_and_may_be_damaged(derived, tmp_path):
    def built(out):
        result = in_new_process("build", "models/unit.yaml", "-o", out, env=home)
        assert (result.returncode, result.stderr) == (0, "")
        return contents(out)

    home = {"XDG_CACHE_HOME": str(tmp_path / "home")}
    first = built("a")
    kept = {x: x.stat().st_mtime_ns for x in tmp_path.glob("home/*/templates/*")}
    assert kept and built("b") == first
    assert kept == {x: x.stat().st_mtime_ns for x in kept}
    for file in kept:
        file.write_bytes(file.read_bytes()[:20])
    assert built("c") == first


@pytest.mark.parametrize("escape", [r"\0\ufdd0", r"\0\ud800"])
def test_no_escape_in_a_model_can_spell_the_marks_of_a_template(derived, escape):
    written(Path(), "models/unit.yaml", f'{UNIT}\nabout: "one {escape}@99999; two"\n')
    derive("build")
    assert "99999; two" in Path("generated/reports/unit/report.tex").read_text()


def test_a_changed_engine_rebuilds_but_leaves_no_trace(derived, tmp_path, monkeypatch):
    before = contents("generated")
    monkeypatch.setattr(cache, "PACKAGE", written(tmp_path, "engine/a.py", "# one").parent)
    derive("build", "models/unit.yaml")
    edit("engine/a.py", "one", "two")
    derive("build", "models/unit.yaml")
    assert derived == ["unit", "unit"] and contents("generated") == before


def test_templates(derived, tmp_path):
    standard = (cache.TEMPLATES / "preamble.tex.j2").read_text()
    for mark in ("% first", "% second"):
        written(tmp_path, "mine/preamble.tex.j2", f"{standard}{mark}\n")
        derive("build", "models/unit.yaml", "--templates", "mine")
        assert mark in Path("generated/reports/unit/preamble.tex").read_text()
    written(tmp_path, "mine/report.tex", "")
    written(tmp_path, "mine/preamble.tex.j2", "\n<% if %>")
    said = derive("build", "models/unit.yaml", "--templates", "mine", code=2).output
    assert "Did you mean `report.tex.j2`?" in said and "preamble.tex.j2:2: " in said
    written(tmp_path, "mine/preamble.tex.j2", "\n\n<< 1/0 >>")
    said = derive("build", "--templates", "mine", code=2).output
    assert said.count("preamble.tex.j2:3: division by zero") == 1


def test_check_regenerates_and_writes_nothing(derived, tmp_path):
    derive("build", "--check")
    assert derived == ["machine", "unit"]
    edit("models/unit.yaml", "0.25", "0.5")
    Path("generated/machine.py").unlink()
    before = contents(tmp_path)
    said = derive("build", "--check", code=1).output
    assert "unit.py: stale" in said and "machine.py: missing" in said
    derive("build", "models/unit.yaml", "--check", "-o", "elsewhere", code=1)
    assert contents(tmp_path) == before and not Path("elsewhere").exists()


def test_a_failed_build_names_every_fault_and_changes_nothing(derived, tmp_path):
    before = contents("generated")
    edit("models/unit.yaml", "0.25", "0.5")
    edit("models/machine.yaml", "Cost", "Price")
    written(tmp_path, "models/other.yaml", UNIT.replace("U -> F", "U -> G"))
    said = derive("build", "models", "absent.yaml", code=2).output
    assert all(place in said for place in ("costs.csv:1: ", "other.yaml:4: ", "absent.yaml: "))
    assert contents("generated") == before


def test_an_edited_file_stops_the_build(derived):
    edit("generated/unit.py", "def mtsf(", "def mine(")
    before = contents("generated")
    assert "unit.py: this file was edited" in derive("build", code=2).output
    assert "unit.py: this file was edited" in derive("build", "--check", code=1).output
    assert contents("generated") == before


def test_two_models_with_one_name(derived, tmp_path):
    derive("build", "models", "models/../models/unit.yaml")
    written(tmp_path, "more/Unit.yml", UNIT)
    assert "would write the same files" in derive("build", "models", "more", code=2).output


@pytest.mark.parametrize("fresh_clone", [False, True])
def test_the_output_of_a_deleted_model_goes(derived, tmp_path, monkeypatch, fresh_clone):
    if fresh_clone:
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "empty"))
    derive("build", written(tmp_path, "extra.yaml", UNIT))
    Path("models/machine.yaml").unlink()
    derive("build", "models/unit.yaml")
    assert "machine.py: no longer generated" in derive("build", "--check", code=1).output
    derive("build")
    assert not any("machine" in path for path in contents("generated"))
    assert Path("generated/extra.py").exists()


def test_warnings_are_repeated_until_they_are_mended(derived):
    edit("models/unit.yaml", "mu: 2", "mu: 2, spare: 1")
    first, second = derive("build").output, derive("build").output
    assert derived == ["unit"] and "`spare`" in first.splitlines()[0] == second.splitlines()[0]


def test_a_repeated_warning_still_names_its_table(derived):
    Path("models/lives.csv").write_text("Loss,Hours\nPart,2\nTotal,7\nPart,1\nTotal,4\n", "utf-8")
    with open("models/unit.yaml", "a", encoding="utf-8") as model:
        model.write("data: {mu: {table: lives.csv, time: Hours}}\n")
    first, second = (derive("build").output.splitlines()[0] for _ in range(2))
    assert derived == ["unit"] and "lives.csv:" in first and first == second


def test_a_parallel_build_elsewhere_gives_the_same_bytes(derived, tmp_path):
    elsewhere = shutil.copytree("models", tmp_path / "a b" / "sources")
    result = in_new_process("build", elsewhere, "-o", "a b/out", env={"PYTHONHASHSEED": "7"})
    assert result.returncode == 0, result.stderr
    moved = {
        x: data.replace(b"../sources/", b"../models/") for x, data in contents("a b/out").items()
    }
    assert moved == contents("generated")


def test_without_latex_everything_else_is_written(derived, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "apt-get install texlive" in derive("build", "--pdf", "-o", "out", code=2).output
    assert contents("out") == contents("generated")


@needs_latex
def test_a_pdf_is_added_alone_and_goes_when_it_is_stale(derived):
    before = contents("generated")
    derive("build", "models/unit.yaml", "--pdf")
    added = contents("generated").keys() - before.keys()
    assert added == {"reports/unit/report.pdf", ".derive/unit.pdf.sha256"}
    assert Path("generated/reports/unit/report.pdf").read_bytes().startswith(b"%PDF")
    assert "report.pdf" not in derive("build", "models/unit.yaml", "--pdf").output
    edit("models/unit.yaml", "0.25", "0.5")
    derive("build")
    assert not added & contents("generated").keys()


@needs_latex
def test_latex_runs_no_commands_and_its_errors_are_reported(derived, tmp_path):
    report = r"\ifnum\pdfshellescape=0 \errmessage{no shell}\fi"
    written(tmp_path, "mine/report.tex.j2", report)
    said = derive("build", "models/unit.yaml", "--pdf", "--templates", "mine", code=2).output
    assert "report.tex: LaTeX stopped: no shell" in said


def test_nothing_to_build(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "models: there is no such folder" in derive("build", code=2).output
    assert "no .yaml file" in derive("build", ".", code=2).output
    written(tmp_path, "unit.yaml", UNIT)
    assert "not a folder" in derive("build", ".", "-o", "unit.yaml", code=2).output
