"""`derive check`."""

import pytest
from click.testing import CliRunner

from derive.cli import cli
from derive.verify.audit import simulation
from tests.cli.running import UNIT, derive, written

MODEL = """
parameters: {a: 0.5}
states: {U: up, F: failed}
transitions:
  - U -> F: a
  - F -> U: 2
published:
  - where: Table 1
    of: mtsf
"""
UNSOLVABLE = """
clocks: {f: deterministic(1), g: "weibull(shape=2, scale=1)", h: "weibull(shape=3, scale=1)"}
states: {U: up, V: up, F: failed}
transitions:
  - U, V -> V: f
  - U, V -> F: g
  - U, V -> U: h
  - F -> U: 1
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr(simulation, "EVENTS", 100_000)

    def run(**models):
        for name, text in models.items():
            (tmp_path / f"{name}.yaml").write_text(text)
        return CliRunner().invoke(cli, ["check", str(tmp_path)])

    return run


@pytest.mark.parametrize(
    ("entry", "code", "row"),
    [
        ("value: 2.00", 0, "Table 1 mtsf 2.00 2 agrees"),
        ("value: 2.50", 1, "Table 1 mtsf 2.50 2 DIFFERS"),
        ("value: 2.50\n    erratum: A slip.", 0, "Table 1 mtsf 2.50 2 erratum A slip."),
        ("value: 2.00\n    erratum: A slip.", 1, "unit.yaml:8: this agrees, so remove"),
    ],
)
def test_the_table_and_the_exit_code(run, entry, code, row):
    result = run(unit=f"{MODEL}    {entry}")
    assert result.exit_code == code and row in " ".join(result.stdout.split())


def test_a_model_that_cannot_be_solved_does_not_stop_the_others(run):
    result = run(hard=UNSOLVABLE, unit=f"{MODEL}    value: 2")
    assert result.exit_code == 2 and "derive simulate" in result.stderr
    assert "No unexplained difference in 1 model." in result.stdout


def test_a_measure_may_be_named_as_a_python_keyword(tmp_path):
    file = written(tmp_path, "unit.yaml", UNIT + "measures: {yield: 3*availability}")
    assert "No unexplained difference" in derive("check", file).stdout
