"""Each measure's value at the model's parameters."""

from __future__ import annotations

from sympy import Symbol

from derive.analysis.calls import lacking
from derive.model.base import python_name
from derive.model.kinds import STATES
from derive.report.document import Code, Facts, Text
from derive.report.formulas import Formulas

_UNDERFLOW = 1e-290  # below this, digits depend on the machine


def values(formulas: Formulas) -> Facts:
    """The facts of `values.txt.j2`."""
    model, known = formulas.model, formulas.functions
    facts = dict(
        without_value=[p.symbol for p in model.parameters if p.value is None],
        without_law=[Symbol(clock.name) for clock in model.clocks if clock.law.is_general],
    )
    if lacking(model):
        return facts
    rows = {x: (python_name(x), f"{x}_before_failure") for x in formulas.measures}
    wanted = [name for row in rows.values() for name in row if name in known]
    module = formulas.solution.functions_for([*wanted, STATES.name])

    def value(name: str) -> Text:
        return _number(getattr(module, name)()) if name in known else ""

    chances, state = getattr(module, STATES.name)(), formulas.symbols.state
    return facts | dict(
        measures=[(Symbol(measure), *map(value, row)) for measure, row in rows.items()],
        states=[(state(x.name), _number(chances[x.name])) for x in model.states],
        function=Code(STATES.name),
    )


def _number(value: float) -> float:
    return 0.0 if abs(value) < _UNDERFLOW else float(value)
