"""Each measure's value at the model's parameters."""

from __future__ import annotations

from collections.abc import Container, Sequence
from types import ModuleType

from sympy import Symbol

from derive.analysis.calls import lacking
from derive.model.base import python_name
from derive.model.kinds import STATES
from derive.report.document import Facts, Text
from derive.report.formulas import Formulas

_UNDERFLOW = 1e-290  # below this, digits depend on the machine


def values(formulas: Formulas) -> Facts | None:
    """The facts of `values.txt.j2`."""
    model, known = formulas.model, formulas.functions
    if lacking(model):
        return None
    wanted = (name for x in formulas.chosen for name in _columns(x) if name in known)
    names = [name for name in (*wanted, STATES.name) if name not in formulas.refused]
    module, state = formulas.solution.functions_for(names), formulas.symbols.state
    chances = getattr(module, STATES.name)() if STATES.name in names else {}
    measures = [x for x in formulas.chosen if {*_columns(x)} & {*names}]
    return dict(
        measures=measure_values(module, measures, formulas.refused),
        states=[(state(x.name), _number(chances[x.name])) for x in model.states if chances],
    )


def measure_values(
    module: ModuleType, measures: Sequence[str], refused: Container[str] = ()
) -> list[tuple[Text, ...]]:
    """Each measure, with its long-run value and, if it has one, its total until failure."""

    def value(name: str) -> Text:
        has_one = hasattr(module, name) and name not in refused
        return _number(getattr(module, name)()) if has_one else ""

    return [(Symbol(measure), *map(value, _columns(measure))) for measure in measures]


def _columns(measure: str) -> tuple[str, str]:
    return python_name(measure), f"{measure}_before_failure"


def _number(value: float) -> float:
    return 0.0 if abs(value) < _UNDERFLOW else float(value)
