"""Formulas, LaTeX and fast Python from the state transition diagram of a reliability model.

The public names are those of `__all__`. Every submodule is internal and may change.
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

# Imported on first use, so that `derive --help` does not wait for SymPy.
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
    """What a notebook shows for a model. It is attached here, so that no record imports it."""
    from derive.report.diagram.image import diagram_svg

    return diagram_svg(model)


def __dir__() -> list[str]:
    return list(__all__)
