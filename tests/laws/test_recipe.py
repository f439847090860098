"""The manual's recipe for a new law, followed in a copy of the package."""

import json
import re
import shutil

import numpy as np
import pytest
from scipy import stats

from tests.cli.running import ROOT, in_new_process, written

MODEL = """\
parameters: {lambda: 0.2, c: 2.5, k: 3, b: 4}
clocks:
  g: burr(c=c, k=k, scale=b)
states: {S0: up, S1: up, S2: failed}
transitions:
  - S0 -> S1: lambda
  - S1 -> S0: g
  - S1 -> S2: lambda
  - S2 -> S1: g
"""


def textbook(c=2.5):
    law = stats.burr12(c, 3, scale=4)
    transform = law.expect(lambda x: np.exp(-0.2 * x), epsabs=1e-13, epsrel=1e-13)
    mtsf = (2 - transform) / (0.2 * (1 - transform))
    return {"mtsf": mtsf, "availability": 1 / (transform + 0.2 * law.mean())}


@pytest.mark.slow
def test_a_law_that_gives_only_its_survival_function(tmp_path):
    for folder in ("derive", "templates"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    manual = (ROOT / "docs" / "extending.md").read_text("utf-8")
    file, code = re.search(r"`(derive/laws/\w+.py)`:\n\n```python\n(.*?)```", manual, re.S).groups()
    assert re.findall(r"def (\w+)", code) == ["survival"]
    written(tmp_path, file, code)
    written(tmp_path, "models/spare.yaml", MODEL)

    def run(command, *arguments, code=0):
        done = in_new_process(
            command,
            "models/spare.yaml",
            *arguments,
            cwd=tmp_path,
            env={"PYTHONPATH": str(tmp_path)},
        )
        assert done.returncode == code, done.stdout + done.stderr
        return done.stdout + done.stderr * bool(code)

    found = json.loads(run("eval", "mtsf", "availability", "mtsf_gradient", "--json"))
    slope = (textbook(2.501)["mtsf"] - textbook(2.499)["mtsf"]) / 0.002
    assert found.pop("mtsf_gradient")["c"] == pytest.approx(slope, 1e-5)
    assert found == pytest.approx(textbook(), 1e-10)
    assert "integral" in run("show", "mtsf").lower()
    simulated = json.loads(run("simulate", "availability", "--json"))["availability"]
    assert simulated["low"] < textbook()["availability"] < simulated["high"]
    assert "DIFFERS" not in run("check")
    run("build")
    report = (tmp_path / "generated/reports/spare/report.tex").read_text("utf-8")
    assert "a Burr law with shapes $c$ and $k$ and scale $b$" in " ".join(report.split())
    assert "must be positive" in run("eval", "--set", "k=0", code=2)
