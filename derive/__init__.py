"""Formulas, LaTeX and fast Python from the state transition diagram of a reliability model.

`load` reads a model, and `solve` gives its results, each as a `Formula` or as a Python function.
Whatever a user can mend is raised as a `ModelError`. Every submodule is internal and may change.

>>> import derive
>>> solution = derive.solve(derive.load("models/parallel_pair.yaml"))
>>> print(solution.formula("mtsf"))
(3*lambda + mu)/(2*lambda^2)
>>> round(solution.functions.mtsf(lambda_=0.5, mu=2), 9)
7.0
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from derive.errors import ModelError
    from derive.formula.formula import Formula
    from derive.model.graph import Model
    from derive.read import load
    from derive.solution import solve

__all__ = ["Formula", "ModelError", "load", "solve"]
__version__ = "0.1.0"

# Each name is imported on first use, so that `derive --help` does not wait for SymPy.
_HOMES = {
    "Formula": "derive.formula.formula",
    "ModelError": "derive.errors",
    "load": "derive.read",
    "solve": "derive.solution",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'derive' has no attribute {name!r}")
    if name == "load":
        import_module("derive.model.graph").Model._repr_svg_ = _diagram
    return getattr(import_module(_HOMES[name]), name)


def _diagram(model: Model) -> str | None:
    """The diagram that a notebook shows. It is attached here, so that no model imports `report`."""
    from derive.report.diagram.image import diagram_svg

    return diagram_svg(model)


def __dir__() -> list[str]:
    return list(__all__)
