"""A printed formula, read back, keeps its value."""

import re

import mpmath
import pytest
from mpmath import mp

import derive
from tests.cli import running


def storage(spares, lam):
    """Twenty disks, which are lost when more than `spares` of them are out."""
    moves = {f"S{i} -> S{i + 1}": f"{20 - i}*lam" for i in range(spares + 1)}
    moves |= {f"S{i} -> S{i - 1}": f"{i}*mu" for i in range(1, spares + 1)}
    states = {f"S{i}": "up" for i in range(spares + 1)} | {f"S{spares + 1}": "failed"}
    return {"parameters": {"lam": lam, "mu": "1/6.5"}, "states": states, "transitions": moves}


def lost(spares, lam, t):
    generator = mp.zeros(spares + 2)
    for i in range(spares + 1):
        generator[i, i + 1], generator[i, i] = (20 - i) * lam, -(20 - i) * lam - i / mp.mpf("6.5")
        if i:
            generator[i, i - 1] = i / mp.mpf("6.5")
    return mp.expm(generator * t)[0, spares + 1]


def read_back(text, **values):
    code = re.sub(r"(?<![\w.])[\d.]+(e-?\d+)?", r"mpf('\g<0>')", " ".join(text.split()))
    return eval(code.replace("^", "**"), vars(mpmath) | {k: mp.mpf(x) for k, x in values.items()})


def figures(text):
    """The long numbers in a text or in LaTeX, without their powers of ten."""
    return sorted(re.findall(r"\d\.\d{6,}", text))


@pytest.mark.parametrize("spares, lam", [(3, "0.00405/365"), (1, "0.001"), (7, "0.00001")])
def test_a_small_unavailability_in_time(spares, lam):
    solution = derive.solve(derive.load(storage(spares, lam)))
    formula = solution.formula("unavailability_at", values={})
    with mp.workdps(120):
        for t in ("0.3", "1", "365", "1e6"):
            right = float(lost(spares, read_back(lam), mp.mpf(t)))
            assert float(read_back(str(formula), t=t)) == pytest.approx(right, rel=1e-7, abs=0)
    assert figures(formula.latex()) == figures(str(formula))


def test_in_the_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    running.derive("build", running.written(tmp_path, "disks.yaml", str(storage(3, "0.00405/365"))))
    part = tmp_path / "generated/reports/disks/parts/unavailability_at-values.tex"
    text = running.derive("show", "disks.yaml", "unavailability_at", "--set", "mu=1/6.5").stdout
    assert figures(part.read_text("utf-8")) == figures(text := text.partition("=")[2])
    with mp.workdps(60):
        assert float(read_back(text, t=365)) == pytest.approx(2.84328965771e-11, rel=1e-9, abs=0)


def test_a_number_near_one_in_a_formula_with_symbols():
    model = {
        "parameters": {"c": "0.999999999999877", "n": 3},
        "states": {"A": "up", "F": "failed"},
        "transitions": {"A -> F": "1 - 0.999999999999877^n"},
    }
    with mp.workdps(60):
        text = str(derive.solve(derive.load(model)).formula("mtsf"))
        assert float(read_back(text, n=3)) == pytest.approx(1 / 3.69e-13, 1e-10)


def test_ten_digits_where_they_are_enough():
    formula = derive.solve(derive.load(storage(1, "0.001"))).formula("reliability", values={})
    assert (
        max(len(x.replace(".", "").lstrip("0")) for x in re.findall(r"[\d.]+", str(formula))) == 10
    )
