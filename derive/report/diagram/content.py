"""From a model to the nodes and labelled arrows of its diagram."""

from __future__ import annotations

import re
from collections.abc import Collection

from sympy import Add, Expr, Function
from sympy.core.function import AppliedUndef

from derive.errors import ModelError
from derive.formula.latex.escape import escape
from derive.formula.latex.names import name_latex
from derive.formula.latex.printer import INLINE, LatexPrinter
from derive.formula.latex.width import math_width, text_width
from derive.formula.text import expression_text
from derive.formula.variables import t
from derive.model.graph import Model
from derive.model.notation import notation
from derive.report.diagram.graph import Arrow, Graph, StateMark, Text
from derive.solver.kernel.process import process_of

SCALE = 0.87  # of widths in 8 pt type to those in 10 pt


def math(latex: str, plain: str) -> Text:
    height = 8.5 if re.search(r"[_(/\[]", latex) else 7.0
    height += (
        2 * ("^" in latex) + 7 * latex.count("\\\\") + 3 * bool(re.search(r"\\big|sqrt", latex))
    )
    return Text(f"${latex}$", plain, round(SCALE * math_width(latex, display=False), 1), height)


def words(text: str) -> Text:
    return Text(escape(text), text, round(SCALE * text_width(text), 1), 8.0)


def regenerative_states(model: Model) -> frozenset[str]:
    """The states to mark. Without clocks every state is regenerative, and none is marked."""
    if not model.clocks:
        return frozenset()
    try:
        process = process_of(model, general=True)
    except ModelError:  # no formulas, but the diagram can still be drawn
        fresh = (move.target for move in model.transitions if not model.kept(move))
        return frozenset([model.initial, *fresh])
    return frozenset(process.nodes[node].state for node in process.regenerative)


def graph_of(model: Model, regenerative: Collection[str], longest: float, width: float) -> Graph:
    """Labels wider than `longest` become short names, with notes no wider than `width`."""
    symbols = notation(model)
    printer = LatexPrinter(symbols)
    notes = []

    names = [math(name_latex(state.name), state.name) for state in model.states]
    # A name that has to be stacked is set too small to read in a node.
    too_long = any(name.width > longest or r"\substack" in name.latex for name in names)
    if too_long or len({name.latex for name in names}) < len(names):
        for i, state in enumerate(model.states):
            names[i] = math(str(i), str(i))
            shown = state.name
            while words(f"{i}: {shown}").width > width:
                shown = shown[:-5] + "..."
            notes.append(words(f"{i}: {shown}"))
    nodes = tuple(
        StateMark(
            name,
            _status(model, s.name),
            s.name == model.initial,
            s.name in regenerative,
            s.position,
        )
        for name, s in zip(names, model.states, strict=True)
    )

    index = {state.name: i for i, state in enumerate(model.states)}
    merged: dict[tuple[int, int], list[Expr]] = {}
    for move in model.transitions:
        label = move.weight * Function(move.clock)(t) if move.clock else move.weight
        merged.setdefault((index[move.source], index[move.target]), []).append(label)
    letter = symbols.letter("r", "q", "w", "v")
    short: dict[Text, Text] = {}
    arrows = []
    for (source, target), labels in merged.items():
        # Rates add up. A density is no rate, so each clock's is listed by itself.
        kinds: dict[frozenset[Expr], list[Expr]] = {}
        for label in labels:
            kinds.setdefault(frozenset(label.atoms(AppliedUndef)), []).append(label)
        parts = [Add(*terms) for terms in kinds.values()]
        text = math(
            r",\; ".join(printer.latex(part, INLINE) for part in parts),
            ", ".join(expression_text(part, symbols) for part in parts),
        )
        if text.width > longest and text not in short:
            name = f"{letter}_{len(short) + 1}"
            short[text] = math(name_latex(name), name)
            note = math(f"{name_latex(name)} = {text.latex[1:-1]}", f"{name} = {text.plain}")
            if note.width > width:
                note = math(
                    name_latex(name) + r"\mathrm{:\;too\;long\;to\;show}", f"{name}: too long"
                )
            notes.append(note)
        arrows.append(Arrow(source, target, short.get(text, text)))
    return Graph(nodes, tuple(arrows), tuple(notes))


def _status(model: Model, state: str) -> str:
    """In a model with no failed state, down means failed."""
    return "up" if state in model.up else "failed" if state in model.failed else "down"
