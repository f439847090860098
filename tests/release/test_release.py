"""A program that was written against a release keeps working. Each folder here records one."""

import json
import shutil
import zipfile
from pathlib import Path

import pytest

from tests.cli.running import MODELS, contents, derive
from tests.release import observe

RELEASES = sorted(file.parent for file in Path(__file__).parent.glob("*/record.json"))
RECORDS = {x.name: json.loads((x / "record.json").read_text("utf-8")) for x in RELEASES}
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def each(kind):
    cases = [(release, key) for release, record in RECORDS.items() for key in record[kind]]
    return pytest.mark.parametrize(("release", "key"), cases)


def assert_keeps(now, then, tolerance, place=""):
    """What was there must be there still. A dict may have gained keys."""
    if isinstance(then, dict):
        assert then.keys() <= now.keys(), place
        for key in then:
            assert_keeps(now[key], then[key], tolerance, f"{place} {key}")
    elif isinstance(then, list):
        assert len(now) == len(then), place
        for new, old in zip(now, then, strict=True):
            assert_keeps(new, old, tolerance, place)
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=tolerance, abs=1e-12), place
    else:
        assert now == then, place


@each("modules")
def test_generated_functions_keep_their_names_signatures_and_values(release, key):
    now, then = observe.module(key), RECORDS[release]["modules"][key]
    assert now["keywords"] == then["keywords"]
    assert then["functions"].keys() <= now["functions"].keys()
    for call, value in then["functions"].items():
        # These are the accuracies that the manual states.
        tolerance = 1e-6 if call.endswith("(t)") else 1e-9
        assert_keeps(now["functions"][call], value, tolerance, call)


@each("reports")
def test_reports_keep_their_parts_and_labels(release, key):
    now = observe.report(key)
    for path, labels in RECORDS[release]["reports"][key].items():
        assert path in now and set(labels) <= set(now[path]), path


@each("json")
def test_commands_keep_their_json(release, key):
    tolerance = 0.2 if key.startswith("simulate") else 1e-6  # a simulation is random
    assert_keeps(observe.printed(key), RECORDS[release]["json"][key], tolerance)


@each("flags")
def test_commands_keep_their_flags(release, key):
    assert set(RECORDS[release]["flags"][key]) <= set(observe.flags()[key])


@each("interface")
def test_functions_keep_their_arguments(release, key):
    then = RECORDS[release]["interface"][key]
    assert observe.interface()[key][: len(then)] == then


@each_release
def test_copied_templates_keep_working(release, tmp_path):
    templates = shutil.copytree(release / "templates", tmp_path / "templates")
    for file in templates.iterdir():
        mark = f"{'#' if file.name.endswith('.py.j2') else '%'} my {file.name}\n"
        file.write_text(mark + file.read_text("utf-8"), "utf-8")
    derive("build", MODELS / "parallel_pair.yaml", "-o", tmp_path / "out", "--templates", templates)
    written = {path: text.decode() for path, text in contents(tmp_path / "out").items()}
    report = written["reports/parallel_pair/report.tex"]
    assert [x.name for x in templates.glob("*.tex.j2") if f"% my {x.name}" not in report] == []
    assert r"\label{eq:parallel_pair:mtsf}" in written["reports/parallel_pair/parts/mtsf.tex"]
    assert written["parallel_pair.py"].startswith("# my module.py.j2")
    module = {}
    exec(written["parallel_pair.py"], module)
    assert module["mtsf"](lambda_=0.5, mu=2) == pytest.approx(7)  # (3 lambda + mu)/(2 lambda^2)


@each_release
def test_an_output_folder_is_built_over(release, tmp_path):
    zipfile.ZipFile(release / "project.zip").extractall(tmp_path)
    before = contents(tmp_path)
    build = "build", tmp_path / "single_unit.yaml", "-o", tmp_path / "generated"
    derive(*build)
    derive(*build, "--check")
    assert before.keys() <= contents(tmp_path).keys()
