"""A result is refused only for the values that it depends on."""

import math

import pytest

import derive
from tests.cli import running

pytestmark = pytest.mark.filterwarnings("error")

MODEL = """\
parameters: {l1: 0.02, lr: 0.01, phi: 1, x: 1, theta: 1, k: 2, a: 1, b: 2, p: 0.5, C: 1}
clocks:
  g: exponential(rate=phi)
  c: exponential(rate=gumbel_hougaard(x, phi, theta))
  w: weibull(shape=k, scale=1/a)
  u: uniform(low=a, high=b)
states: {S0: up, S1: up, F1: failed, FR: failed, T: down, V: down}
transitions:
  - S0 -> S1: 4*l1
  - S1 -> S0: g
  - S1 -> F1: 3*l1
  - S0, S1 -> FR: lr
  - F1, FR -> T: c
  - T -> V: p*w
  - T -> S0: (1 - p)*w
  - V -> S0: u
measures:
  per_cost: availability/C
studies:
  from_none: {of: mtsf, over: {phi: [0, 1]}}
"""
UNUSED = [{"k": 0}, {"a": 0}, {"b": 0.5}, {"p": 2}, {"theta": 0}]


def mtsf(phi):
    return (0.08 + 0.07 + phi) / (0.09 * (0.07 + phi) - 0.08 * phi)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return running.written(tmp_path_factory.mktemp("unused"), "copula.yaml", MODEL)


def test_generated_functions_and_formulas(file):
    solution = derive.solve(derive.load(file))
    names = ["mtsf", "mtsf_gradient", "reliability", "availability", "time_to_failure_variance"]
    module = solution.functions_for(names)
    assert module.mtsf(phi=0) == pytest.approx(23.8095238095)
    assert module.mtsf(phi=[0, 0.5, 2]) == pytest.approx([mtsf(0), mtsf(0.5), mtsf(2)])
    slope = (mtsf(0.5001) - mtsf(0.4999)) / 2e-4
    assert module.mtsf_gradient(phi=0.5)["phi"] == pytest.approx(slope, 1e-6)
    assert module.reliability(10, phi=0) == pytest.approx(4 * math.exp(-0.7) - 3 * math.exp(-0.9))
    for values in [{"phi": 0.5}, *UNUSED]:
        right = mtsf(values.get("phi", 1))
        assert module.mtsf(**values) == pytest.approx(right)
        assert float(solution.formula("mtsf", values=values).expanded()) == pytest.approx(right)
        assert 0 < module.reliability(10, **values) < 1 < module.time_to_failure_variance(**values)
        with pytest.raises(ValueError):
            module.availability(**values)
        with pytest.raises(derive.ModelError):
            solution.formula("availability", values=values)
    for name in ("phi", "lr"):
        with pytest.raises(ValueError, match="negative"):
            module.mtsf(**{name: -1})


def test_commands(file):
    assert "23.80952381" in running.derive("eval", file, "mtsf", "--set", "phi=0").stdout
    assert "lr" in running.derive("show", file, "mtsf", "--set", "phi=0").stdout
    assert "23." in running.derive("simulate", file, "mtsf", "--set", "phi=0").stdout
    assert "at least 1" in running.derive("eval", file, "--set", "phi=0", code=2).stderr
    running.derive("eval", file, "availability", "--set", "C=0")
    running.derive("eval", file, "per_cost", "--set", "C=0", code=2)
