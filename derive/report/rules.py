"""The rules of a model, and the values of a chain that is too large for a derivation."""

from __future__ import annotations

import heapq
import re

from sympy import Symbol

from derive.analysis.calls import lacking
from derive.model.base import BaseModel
from derive.model.graph import Model
from derive.model.measures import declared, of_life
from derive.report.document import Facts
from derive.report.values import measure_values
from derive.solution import ChainSolution

_LIKELIEST = 12  # states


def rules(model: BaseModel) -> Facts | None:
    """The facts of `rules.txt.j2`."""
    if not (isinstance(model, Model) and model.rules):
        return None
    variables = [
        (
            x.name,
            ", ".join(x.words) or f"{x.low} to {x.high}",
            x.shown(x.initial),
            x.about,
        )
        for x in model.rules.variables
    ]
    return dict(
        sizes=[(Symbol(name), value) for name, value in model.sizes.items()],
        components=[
            vars(x) | dict(rates={key: _with_symbols(text, model) for key, text in x.typed.items()})
            for x in model.rules.components
        ],
        variables=variables,
        rules=[
            [*(_with_symbols(text, model) for text in x.typed.values()), x.event or ""]
            for x in model.rules.rules
        ],
        tags=[*model.rules.typed.items()],
        states=len(model.states),
        transitions=len(model.transitions),
    )


def _with_symbols(typed: str, model: Model) -> list[str | Symbol]:
    """An expression as it was typed, with its parameters and clocks set as everywhere else."""
    named = {x.name for xs in (model.parameters, model.definitions, model.clocks) for x in xs}
    pieces = re.split(r"(\w+)", re.sub(r"(?<!\*)\*(?!\*)", "·", typed))
    return [Symbol(piece) if piece in named else piece for piece in pieces]


def large_chain(solution: ChainSolution) -> Facts:
    """The facts of `large_chain.txt.j2`."""
    model, values = solution.model, solution.model.values()
    named = [
        (x.symbol, x.about, values.get(x.symbol)) for x in (*model.parameters, *model.definitions)
    ]
    facts = dict(
        parameters=[(symbol, about, "" if x is None else float(x)) for symbol, about, x in named],
        definitions=[(Symbol(x.name), x.about, x.typed) for x in model.measures],
        without_value=[x.symbol for x in model.parameters if x.value is None],
    )
    if lacking(model):
        return facts
    chances = enumerate(solution.functions.state_probabilities().values())
    likeliest = heapq.nlargest(_LIKELIEST, chances, key=lambda pair: float(f"{pair[1]:.8g}"))
    names = [*(kind.name for kind in of_life(model).values()), *declared(model)]
    return facts | dict(
        measures=measure_values(solution.functions, names),
        states=[(model.states[k].name, model.states[k].about, chance) for k, chance in likeliest],
    )
