"""The papers' models in time, through generated code. The values are from a separate solver."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import derive

MODELS = Path(__file__).parents[2] / "models"


@cache
def function(model, name):
    solution = derive.solve(derive.load(MODELS / f"{model}.yaml"))
    return getattr(solution.functions_for([name]), name)


@pytest.mark.parametrize(
    ("model", "name", "values"),
    [
        ("degrading_units", "availability_at", [0.9706030345, 0.7598538319, 0.5528333333]),
        ("degrading_units", "reliability", [0.9700170045, 0.7132124407, 0.3125047988]),
        ("degrading_units", "availability_until", [0.9852007815, 8.701122198, 21.37840235]),
        ("auto_unit", "availability_at", [0.9354708202, 0.9139818998, 0.929107808]),
        ("auto_unit", "reliability", [0.8928966215, 0.3513056973, 0.1072470031]),
        ("auto_unit", "availability_until", [0.961223239, 9.175507361, 27.61586073]),
    ],
)
def test_curves(model, name, values):
    assert function(model, name)(np.array([1, 10, 30])) == approx(values, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("availability_at_gradient", [-0.2793015, -1.929418, -6.003375]),
        ("reliability_gradient", [-0.3157184, -2.189564, -7.132124]),
    ],
)
def test_sensitivities(name, values):
    slopes = function("degrading_units", name)(10)
    assert [slopes[f"lambda_{unit}"] for unit in "ABC"] == approx(values, rel=3e-7)


def test_curves_with_clocks():
    assert function("cold_standby", "reliability")(1000) == approx(0.6313192459633857, rel=1e-10)
    assert function("hinges", "availability_at")(1e4) == approx(0.9750028133471688, rel=1e-10)


@pytest.mark.parametrize("eta", [1, 1.01, 1.5, 2])
def test_derivative_at_the_edge_of_a_copula(eta):
    """At w = phi = 1, the rate's slope by phi is that by w if eta = 1, and otherwise 0."""
    slopes = function("auto_unit", "availability_at_gradient")(10, eta=eta)
    assert slopes["w"] > 1e-4
    assert slopes["phi_D"] == approx(slopes["w"] * (eta == 1), abs=1e-15)
    assert slopes["eta"] == approx(0, abs=1e-15)
