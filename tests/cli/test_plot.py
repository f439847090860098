import matplotlib
import pytest
from matplotlib.image import imread

from tests.cli.running import UNIT, contents, derive, written

STUDY = "studies:\n  diagram: {of: mtsf, over: {lambda: 1..3 by 1}, curves: {mu: [1, 2]}}\n"


@pytest.fixture
def unit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", "")
    monkeypatch.setitem(matplotlib.rcParams, "text.usetex", True)
    return written(tmp_path, "unit.yaml", UNIT + STUDY)


def test_images_need_no_latex(unit):
    derive("plot", unit)
    assert list(contents("plots")) == ["unit_diagram.png", "unit_state_diagram.png"]
    for name in contents("plots"):
        assert 0.01 < (imread(f"plots/{name}")[..., 0] < 0.5).mean() < 0.3


@pytest.mark.parametrize(("kind", "start"), [("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_it_replaces_only_its_own_images(unit, tmp_path, kind, start):
    derive("plot", unit, "-o", "out", "--format", kind)
    before = contents("out")
    assert all(content.startswith(start) for content in before.values())
    written(tmp_path, f"out/unit_diagram.{kind}", "mine")
    said = derive("plot", unit, "-o", "out", "--format", kind, code=2).output
    assert said.count("was not written by `derive plot`") == 1
    assert contents("out") == {**before, f"unit_diagram.{kind}": b"mine"}


def test_a_replacement_model_has_only_studies(unit, tmp_path):
    text = "kind: replacement\npurchase_price: 90\nrunning_cost: [10, 20, 30]\n"
    assert "nothing to draw" in derive("plot", written(tmp_path, "m.yaml", text), code=2).output
    text += "studies: {cost: {of: average_cost, over: {t: 1..3 by 1}}}"
    derive("plot", written(tmp_path, "m.yaml", text), "--format", "svg")
    assert list(contents("plots")) == ["m_cost.svg"]
