"""Each measure's value at the model's parameters."""

from __future__ import annotations

from sympy import Symbol

from derive.analysis.calls import lacking
from derive.model.base import python_name
from derive.model.functions import functions
from derive.model.graph import Model
from derive.model.kinds import STATES
from derive.model.measures import declared
from derive.report.document import Block, Code, Ref, Section, Table, Text
from derive.report.prose import listed, say, text
from derive.report.symbols import Symbols
from derive.solution import Solution

_UNDERFLOW = 1e-290  # below this, digits depend on the machine


def sections(solution: Solution, symbols: Symbols) -> list[Block]:
    model = symbols.model
    if lacking(model):
        return [
            Section("Values"),
            say("The results have no numbers until the model has @.", _wants(model)),
        ]
    known = functions(model)
    measures = ["mtsf", *declared(model)]
    totals = [name for measure in measures if (name := f"{measure}_before_failure") in known]
    module = solution.functions_for([*map(python_name, measures), *totals, STATES.name])

    def value(name: str) -> Text:
        return _number(getattr(module, name)()) if name in known else ""

    table = Table(
        "values",
        "Values of the measures, and their expected totals until the first failure.",
        ("Measure", "Value", "Total until failure"),
        [(Symbol(x), value(python_name(x)), value(f"{x}_before_failure")) for x in measures],
        digits=8,
    )
    chances = getattr(module, STATES.name)()
    states = Table(
        "state-values",
        "Long-run probabilities of the states.",
        ("State", "Probability"),
        [(symbols.state(state.name), _number(chances[state.name])) for state in model.states],
        rest=text("The function @ gives them all.", Code(STATES.name)),
        digits=6,
    )
    lead = (
        "Table @ gives the measures at the stated values of the parameters, and Table @ the "
        "long-run probabilities of the states."
    )
    return [Section("Values"), say(lead, Ref(table), Ref(states)), table, states]


def _wants(model: Model) -> Text:
    valueless = [p.symbol for p in model.parameters if p.value is None]
    general = [Symbol(clock.name) for clock in model.clocks if clock.law.is_general]
    wants = [
        text(f"a {what} for @", listed(names) if len(names) < 13 else f"each {kind}")
        for what, kind, names in (("value", "parameter", valueless), ("law", "clock", general))
        if names
    ]
    return listed(wants)


def _number(value: float) -> float:
    return 0.0 if abs(value) < _UNDERFLOW else float(value)
