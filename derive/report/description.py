"""The model itself: its states, transitions and diagram."""

from __future__ import annotations

import warnings
from collections import defaultdict

from sympy import Symbol

from derive.formula.looks import name_look
from derive.model.graph import Model
from derive.model.needs import before_failure
from derive.report.document import Diagram, Facts
from derive.report.formulas import Formulas
from derive.report.symbols import Symbols


def states(formulas: Formulas) -> Facts:
    """The facts of `states.txt.j2`."""
    symbols, model, process = formulas.symbols, formulas.model, formulas.symbols.process
    # With rates alone every state is regenerative, so none is marked.
    marks = (process.clocks or model.method == "regenerative") and not formulas.no_formula
    fresh = frozenset(process.nodes[i].state for i in process.regenerative if marks)
    aged = {process.nodes[edge.target].state for edge in process.edges if edge.keeps_age}
    numbers = (label.partition("_")[0] for label in process.labels)
    index = {node.state: number for node, number in zip(process.nodes, numbers, strict=True)}
    numbered = all(name.endswith(number) for name, number in index.items())
    _warn_of_namesakes(model)
    early = before_failure(model, (move for move in model.transitions if move.weight != 0))
    rows = [
        dict(
            name=symbols.state(x.name),
            index="" if numbered else index.get(x.name, ""),
            status=x.status,
            up=x.name in model.up,
            failed=x.name in model.failed,
            reached=x.name in index,
            before_failure=x.name in early,
            regenerative=x.name in fresh if fresh and x.name in index else None,
            aged=x.name in aged,
            clocks=list(map(Symbol, model.running[x.name])),
            tags=x.tags,
            about=x.about,
        )
        for x in model.states
    ]
    return dict(
        states=rows,
        start=symbols.state(model.initial),
        transitions=_transitions(symbols),
        diagram=Diagram(model, fresh),
        clocks=[Symbol(clock.name) for clock in model.clocks],
        exponential=[Symbol(name) for name, count in process.phased.items() if count == 1],
        phased=[(Symbol(name), count) for name, count in process.phased.items() if count > 1],
    )


def _warn_of_namesakes(model: Model) -> None:
    looks = {name_look(x.name): x.name for x in model.parameters if not x.latex}
    for state in model.states:
        if name := looks.get(name_look(state.name)):
            cause = f"the state `{state.name}` and the parameter `{name}` look alike in the report."
            warnings.warn(f"{cause} Give the parameter a `latex`.", RuntimeWarning, stacklevel=3)


def _transitions(symbols: Symbols) -> list[Facts]:
    """Transitions that differ only in their source share a row."""
    sources = defaultdict(list)
    for move in symbols.model.transitions:
        key = move.target, move.weight, move.clock, move.event, symbols.model.kept(move)
        sources[key].append(symbols.state(move.source))
    return [
        dict(
            sources=names,
            target=symbols.state(target),
            weight=weight,
            clock=clock and Symbol(clock),
            kept=list(map(Symbol, kept)),
            event=event,
        )
        for (target, weight, clock, event, kept), names in sources.items()
    ]
