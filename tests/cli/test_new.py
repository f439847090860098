import json

import pytest

from tests.cli.running import derive, written


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", ["models/pump", "models/pump.yaml"])
def test_the_starter_is_a_model_without_warnings(name):
    derive("new", name)
    assert json.loads(derive("eval", "models/pump.yaml", "--json").output)["mtsf"] == pytest.approx(
        (3 * 0.01 + 0.5) / (2 * 0.01**2)
    )


def test_its_advice_on_clocks_works(tmp_path):
    derive("new", "pump")
    text = (tmp_path / "pump.yaml").read_text().replace("# clocks:\n#", "clocks:\n")
    written(tmp_path, "pump.yaml", text.replace(": mu\n", ": g\n"))
    star = (0.5 / 0.51) ** 2
    found = json.loads(derive("eval", "pump.yaml", "mtsf", "--json").output)
    assert found["mtsf"] == pytest.approx(1 / 0.01 + 1 / (0.02 * (1 - star)))


def test_nothing_is_replaced(tmp_path):
    file = written(tmp_path, "pump.yaml", "mine")
    assert "exists already" in derive("new", "pump", code=2).output
    assert file.read_text() == "mine"
    (tmp_path / "link.yaml").symlink_to(tmp_path / "elsewhere")
    derive("new", "link", code=2)
    assert not (tmp_path / "elsewhere").exists()


@pytest.mark.parametrize("name", ["", ".", "folder/", "a.b", "con"])
def test_a_name_that_cannot_be_a_file(tmp_path, name):
    advice = derive("new", name, code=2).output.split("`derive new ")[1].split("`")[0]
    assert not list(tmp_path.iterdir())
    derive("new", advice)


@pytest.mark.parametrize(("name", "module"), [("my-pump", "my_pump"), ("test", "test_model")])
def test_a_name_that_python_could_not_import(tmp_path, name, module):
    assert f"its module is `{module}`" in derive("new", name).stderr
    assert (tmp_path / f"{name}.yaml").is_file()
