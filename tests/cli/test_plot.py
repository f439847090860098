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


@pytest.mark.parametrize("kind", ["png", "pdf", "svg"])
def test_an_edited_image_is_kept(unit, tmp_path, caplog, kind):
    plot = "plot", written(tmp_path, "m.yaml", UNIT), "--format", kind
    derive(*plot)
    assert not derive(*plot).stderr and not caplog.records
    image = tmp_path / f"plots/m_diagram.{kind}"
    image.write_bytes(edited := image.read_bytes() + b"\n")
    assert "was edited" in derive(*plot, code=2).output and image.read_bytes() == edited


def test_an_image_with_no_digest_is_set_aside_and_a_namesakes_is_pointed_out(unit, tmp_path):
    written(tmp_path, "plots/m_diagram.svg", old := "derive-reliability with Matplotlib")
    derive("plot", written(tmp_path, "a/m.yaml", UNIT), "--format", "svg")
    assert contents("plots")["m_diagram.old.svg"] == old.encode()
    said = derive("plot", written(tmp_path, "b/m.yaml", UNIT), "--format", "svg").stderr
    assert "another model file of the same name" in said
