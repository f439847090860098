"""A generated module carries the helpers that its model can reach, and no others."""

import ast
import math
import sys
from importlib import invalidate_caches

import pytest

import derive
from derive import laws

CLOCKS = {"ClockLaw", "ClockGraph", "RenewalKernel", "adaptive_integrals"}
DELAYS = {"high_frequencies", "KinkSum", "delayed_terms", "impulse", "piece", "continued"}
MATRIX = {"by_matrix", "under_clock", "by_squaring", "at_points"}
RACE = {"race", "race_span"}
LARGE = {"censor_densely", "sparse_occupancy"}


def carried(source):
    """The names of a module's functions, classes and methods."""
    nodes = ast.parse(source).body
    nodes += [inner for x in nodes if isinstance(x, ast.ClassDef) for inner in x.body]
    return {x.name.lstrip("_") for x in nodes if isinstance(x, ast.FunctionDef | ast.ClassDef)}


def unit(life):
    return {
        "clocks": {"g": life},
        "states": {"U": "up", "F": "failed"},
        "transitions": [{"U -> F": "g"}, {"F -> U": 1}],
    }


CYCLE = {
    "clocks": {"g": "deterministic(time=1)"},
    "states": {"U": "up", "F": "failed"},
    "transitions": [{"U -> F": 1}, {"F -> U": 2}, {"U -> U": "g"}, {"F -> U": "g"}],
}


@pytest.mark.parametrize(
    ("model", "has", "lacks"),
    [
        ("models/parallel_pair.yaml", {"occupancy"}, CLOCKS | DELAYS | MATRIX | RACE | LARGE),
        ("models/cold_standby.yaml", {"occupancy"}, DELAYS | RACE | {"integrands"}),
        ("models/age_replacement.yaml", DELAYS | RACE, MATRIX | {"occupancy", "NumericGamma"}),
        (CYCLE, DELAYS | MATRIX, RACE | LARGE),
        (unit("lomax(shape=3, scale=1)"), CLOCKS, DELAYS | MATRIX | RACE),
        ("models/equipment_continuous.yaml", {"economic_life"}, {"cumulative_integrals", "censor"}),
    ],
)
def test_a_module_carries_only_what_its_model_can_reach(model, has, lacks):
    names = carried(derive.solve(derive.load(model)).source())
    assert has <= names and not lacks & names


LAW = """
from dataclasses import dataclass
from math import pi as PI

import numpy
import sympy

from derive.laws.base import Law, positive
from ..runtime.laws.clock_law import ClockLaw as Base

_POWER = {power}


def _curve(z):
    return numpy.exp(-(z**_POWER)) * PI / PI


@dataclass(frozen=True, eq=False)
class InNumbers(Base):
    scale: float

    def curves(self, x):
        z = x / self.scale
        return {curve}(z), _POWER * z ** (_POWER - 1) * _curve(z) / self.scale

    def never_called(self):
        return sympy.S.One


@dataclass(frozen=True)
class Mine(Law):
    wording = "my law with scale {{scale}}"
    scale: sympy.Expr = positive()

    def survival(self, x):
        return sympy.exp(-((x / self.scale) ** _POWER))

    def numeric(self):
        return InNumbers, [self.scale]
"""


@pytest.fixture
def add_law(tmp_path, monkeypatch):
    monkeypatch.setattr(laws, "__path__", [*laws.__path__, str(tmp_path)])

    def add(name, power, curve="_curve"):
        (tmp_path / f"{name}.py").write_text(LAW.format(power=power, curve=curve), "utf-8")
        invalidate_caches()

    yield add
    for file in tmp_path.glob("*.py"):
        sys.modules.pop(f"derive.laws.{file.stem}", None)


def test_new_laws_bring_their_numeric_classes_however_they_are_written(add_law):
    add_law("squared", 2)
    add_law("cubed", 3)
    model = unit("squared(scale=2)")
    model["clocks"]["h"] = "cubed(scale=1)"
    model["transitions"][1] = {"F -> U": "h"}
    module = derive.solve(derive.load(model)).functions_for(["availability"])
    up, down = 2 * math.gamma(3 / 2), math.gamma(4 / 3)
    assert module.availability() == pytest.approx(up / (up + down), rel=1e-9)


def test_numeric_code_that_could_not_stand_alone_is_refused(add_law):
    add_law("symbolic", 2, curve="sympy.exp")
    with pytest.raises(derive.ModelError, match="uses `sympy` from sympy, but a generated"):
        derive.solve(derive.load(unit("symbolic(scale=2)"))).source()
