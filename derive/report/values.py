"""Each measure's value at the model's parameters."""

from __future__ import annotations

from sympy import Symbol

from derive.decide.calls import Solved, lacking
from derive.emit.latex.document import Block, Code, Paragraph, Ref, Section, Table, Text
from derive.model.base import python_name
from derive.model.functions import STATES, functions
from derive.model.measures import declared
from derive.report.symbols import Symbols, listed

_UNDERFLOW = 1e-290  # below this, digits depend on the machine


def sections(solution: Solved, symbols: Symbols) -> list[Block]:
    model = symbols.model
    if lacking(model):
        open_ = [p.symbol for p in model.parameters if p.value is None]
        general = [Symbol(clock.name) for clock in model.clocks if clock.law == "general"]
        wants = [["a value for ", *listed(open_[:20])]] * bool(open_) + [
            ["a law for ", *listed(general)]
        ] * bool(general)
        return [
            Section("Values"),
            Paragraph("The results have no numbers until the model has ", *listed(wants), "."),
        ]
    known = functions(model)
    measures = ["mtsf", *declared(model)]
    totals = [name for measure in measures if (name := f"{measure}_before_failure") in known]
    module = solution.functions_for([*map(python_name, measures), *totals, STATES])

    def value(name: str) -> Text:
        return _number(getattr(module, name)()) if name in known else ""

    rows = [(Symbol(x), value(python_name(x)), value(f"{x}_before_failure")) for x in measures]
    header = ("Measure", "Value", "Total before failure")
    table = Table(
        "values",
        "Long-run values, and expected totals until the first failure.",
        header,
        rows,
        digits=8,
    )
    chances = getattr(module, STATES)()
    states = Table(
        "state-values",
        "Long-run probabilities of the states.",
        ("State", "Probability"),
        [(symbols.state(state.name), _number(chances[state.name])) for state in model.states],
        rest=["The function ", Code(STATES), " gives them all."],
        digits=8,
    )
    return [
        Section("Values"),
        Paragraph(
            "At the values of the parameters, the measures are as in Table ",
            Ref(table),
            ", and the probabilities of the states as in Table ",
            Ref(states),
            ".",
        ),
        table,
        states,
    ]


def _number(value: float) -> float:
    return 0.0 if abs(value) < _UNDERFLOW else float(value)
