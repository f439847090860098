"""The model itself: notation, states, transitions and diagram."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from sympy import Expr, Rational, Symbol

from derive.diagram.tikz import diagram_tikz
from derive.emit.digits import is_short_decimal
from derive.emit.latex.document import (
    Block,
    Code,
    Equation,
    Equations,
    Figure,
    Inline,
    Math,
    Paragraph,
    Ref,
    Section,
    Table,
    Text,
)
from derive.model.base import Parameter, s, t
from derive.model.graph import Clock
from derive.model.measures import terms
from derive.model.transforms import density, mean, survival, transform
from derive.report.symbols import Symbols, listed
from derive.report.words import BUILT_IN, described

_LAWS = {"erlang": "Erlang", "weibull": "Weibull", "rayleigh": "Rayleigh", "lindley": "Lindley"}


def sections(symbols: Symbols) -> list[Block]:
    model = symbols.model
    whole = ("All are in ", Code(f"{model.name}.yaml"), ".")
    notation = _notation(symbols, whole)
    states, transitions = _states(symbols, whole), _transitions(symbols, whole)
    marked = _regenerative(symbols) if _marks(symbols) else frozenset()
    diagram = Figure(
        "diagram", "State transition diagram.", lambda width: diagram_tikz(model, width, marked)
    )
    blocks: list[Block] = [
        Section("Notation"),
        Paragraph("Table ", Ref(notation), " lists the symbols."),
        notation,
    ]
    if model.definitions:
        rows = [Equation(x.symbol, x.value) for x in model.definitions]
        blocks += [
            Paragraph("Some are defined by others:"),
            Equations("definitions", rows, rest=whole),
        ]
    count = f"{len(model.states):,} state" + "s" * (len(model.states) > 1)
    return [
        *blocks,
        Section("States and transitions"),
        Paragraph(
            f"The system has {count} (Table ", Ref(states), "), and starts in ",
            symbols.state(model.initial), ". ", *_failure(symbols), *_unreached(symbols),
        ),
        states,
        Paragraph(
            "Table ", Ref(transitions), " lists the transitions, and Figure ", Ref(diagram),
            " shows them. ", *_clocks(symbols), *_phases(symbols),
        ),
        transitions,
        diagram,
    ]  # fmt: skip


def law_text(clock: Clock) -> list[Inline]:
    """`a gamma law with shape k and rate mu`."""
    if clock.law == "hazard":
        return ["the hazard rate ", clock.arguments["rate"]]
    if clock.law == "deterministic":
        return ["the fixed length ", clock.arguments["time"]]
    name = _LAWS.get(clock.law, clock.law)
    words = {"mu": "log-mean", "low": "lower end", "high": "upper end", "theta": "parameter"}
    words["sigma"] = "log-deviation" if clock.law == "lognormal" else "scale"
    arguments = [[f"{words.get(key, key)} ", value] for key, value in clock.arguments.items()]
    article = "an" if name[0] in "eE" else "a"
    return [f"{article} {name} law", " with " * bool(arguments), *listed(arguments)]


def _notation(symbols: Symbols, whole: Text) -> Table:
    model = symbols.model
    values = model.values()
    rows: list[Sequence[Text]] = [
        (x.symbol, x.about or _role(symbols, x), _value(values.get(x.symbol)))
        for x in (*model.parameters, *model.definitions)
    ]
    for clock in model.clocks:
        about = f"{clock.about}: " if clock.about else ""
        rows.append((Symbol(clock.name), [about, "clock with ", *law_text(clock)], ""))
    rows += [(symbol, text, "") for symbol, text in _general(symbols)]
    for name, words in BUILT_IN.items():
        rows.append(
            (symbols.result(name, "at") if name == "reliability" else Symbol(name), words, "")
        )
    for measure in model.measures:
        term = terms(model).get(measure.expr)
        rows.append(
            (
                Symbol(measure.name),
                measure.about or (described(symbols, term) if term else measure.expr),
                "",
            )
        )
    for term in model.terms:
        if symbols.measure_of(term) == term.symbol.name:
            rows.append((term.symbol, described(symbols, term), ""))
    rows += [(symbol, text, "") for symbol, text in symbols.glossary.values()]
    columns = 3 if values else 2
    header = ("Symbol", "Meaning", "Value")[:columns]
    return Table(
        "notation", "Notation.", header, [row[:columns] for row in rows], rest=whole, digits=10
    )


def _general(symbols: Symbols) -> list[tuple[Text, Text]]:
    rows: list[tuple[Text, Text]] = [
        ([t, ", ", s], "time, and the variable of the Laplace transform"),
        (
            Math(symbols.transformed("f") + "(s)"),
            ["Laplace transform of a function ", Math("f(t)")],
        ),
    ]
    if clocks := list(symbols.process.clocks):
        name, others = clocks[0], "; likewise for the other clocks" * (len(clocks) > 1)
        rows += [
            (
                [density(name, t), ", ", survival(name, t)],
                ["density and survival function of the time of ", Symbol(name), others],
            ),
            (
                [transform(name, s), ", ", mean(name)],
                "Laplace transform of that density, and its mean",
            ),
        ]
    return rows


def _role(symbols: Symbols, parameter: Parameter) -> list[Inline]:
    """For a parameter with no `about`: where the model uses it."""
    model, symbol = symbols.model, parameter.symbol
    moves = [move for move in model.transitions if move.weight.has(symbol)]
    clocks = [c for c in model.clocks if any(x.has(symbol) for x in c.arguments.values())]
    roles: list[Text] = []
    if moves:
        kind = "probability" if all(move.clock for move in moves) else "rate"
        kind = kind if all(move.weight == symbol for move in moves) else f"in the {kind}"
        arrows = [
            [symbols.state(x.source), Math(r"{}\to{}"), symbols.state(x.target)] for x in moves[:3]
        ]
        more = [f"{len(moves) - 3:,} more"] * (len(moves) > 3)
        roles.append([f"{kind} of ", *listed([*arrows, *more])])
    if clocks:
        roles.append(["in the law of ", *listed([Symbol(clock.name) for clock in clocks[:8]])])
    users = [x.symbol for x in model.definitions if x.value.has(symbol)]
    users += [Symbol(x.name) for x in model.measures if x.expr.has(symbol)]
    if users:
        roles.append(["in ", *listed(users[:8])])
    return [item for i, role in enumerate(roles) for item in ["; " * bool(i), *role]] or [
        "not used"
    ]


def _value(value: Expr | None) -> Text:
    if value is None:
        return ""
    fraction = isinstance(value, Rational) and not is_short_decimal(value) and value.q < 100
    return value if fraction or not value.is_real else float(value)


def _marks(symbols: Symbols) -> bool:
    return bool(symbols.process.clocks) or symbols.model.method == "regenerative"


def _regenerative(symbols: Symbols) -> frozenset[str]:
    return frozenset(symbols.process.nodes[node].state for node in symbols.process.regenerative)


def _states(symbols: Symbols, whole: Text) -> Table:
    model, process = symbols.model, symbols.process
    fresh = _regenerative(symbols)
    aged = {process.nodes[edge.target].state for edge in process.edges if edge.keeps_age}
    index = {
        node.state: label.partition("_")[0]
        for node, label in zip(process.nodes, process.labels, strict=True)
    }
    columns: list[tuple[Text, list[Text]]] = [
        ("State", [symbols.state(state.name) for state in model.states]),
        ("Status", [state.status for state in model.states]),
    ]
    if any(not name.endswith(number) for name, number in index.items()):
        columns.insert(1, (Math("i"), [index.get(state.name, "") for state in model.states]))
    if _marks(symbols):
        marks = {x: ("in part" if x in aged else "yes") if x in fresh else "no" for x in index}
        columns.append(("Regenerative", [marks.get(state.name, "") for state in model.states]))
    columns += [
        ("Clocks", [_commas([Symbol(c) for c in model.running[x.name]]) for x in model.states]),
        ("Tags", [", ".join(state.tags) for state in model.states]),
        ("Description", [state.about for state in model.states]),
    ]
    header, cells = zip(*(column for column in columns if any(column[1])), strict=True)
    partly = " A state that is regenerative in part is also entered with a clock running on."
    caption = "States of the system." + partly * bool(_marks(symbols) and fresh & aged)
    return Table("states", caption, header, list(zip(*cells, strict=True)), rest=whole)


def _transitions(symbols: Symbols, whole: Text) -> Table:
    model = symbols.model
    # Transitions that differ only in their source share a row.
    sources = defaultdict(list)
    for move in model.transitions:
        sources[move.target, move.weight, move.clock, move.event, model.kept(move)].append(
            move.source
        )
    rows = []
    for (target, weight, clock, event, kept), names in sources.items():
        by: Text = weight
        if clock:
            by = [
                "clock ",
                Symbol(clock),
                *([", with probability ", weight] if weight != 1 else []),
            ]
        froms = _commas([symbols.state(name) for name in names[:40]] + ["…"] * (len(names) > 40))
        rows.append(
            (froms, symbols.state(target), by, _commas(list(map(Symbol, kept))), event or "")
        )
    header = ("From", "To", "Rate or clock" if model.clocks else "Rate", "Keeps its age", "Event")
    used = [i for i in range(5) if i < 3 or any(row[i] for row in rows)]
    cells = [[row[i] for i in used] for row in rows]
    return Table(
        "transitions", "Transitions.", [header[i] for i in used], cells, keys=2, rest=whole
    )


def _failure(symbols: Symbols) -> list[Inline]:
    model = symbols.model
    failed = [state.name for state in model.states if state.name in model.failed]
    down = [x.name for x in model.states if x.name not in model.failed | model.up]
    if not failed:
        return ["No state is down or failed, so nothing ends the MTSF, which is infinite."]
    text: list[Inline] = ["It is available in its up states only. "]
    if all(state.status != "failed" for state in model.states):
        text.append("No state is marked as failed, so a down state counts as a failure. ")
    text += [
        "Reliability and the MTSF end at the first entry into ",
        *symbols.states(failed, "or"),
        ".",
    ]
    if down:
        text += [
            " Time in ",
            *symbols.states(down, "or"),
            " is a stop and no failure: it counts in the MTSF, and as unavailable.",
        ]
    return text


def _unreached(symbols: Symbols) -> list[Inline]:
    reached = {node.state for node in symbols.process.nodes}
    others = [state.name for state in symbols.model.states if state.name not in reached]
    return [" The system never reaches ", *symbols.states(others, "or"), "."] if others else []


def _clocks(symbols: Symbols) -> list[Inline]:
    model = symbols.model
    if not model.clocks:
        return []
    text: list[Inline] = [
        "A clock is a time with a law of its own, which runs in each state that it can end. "
    ]
    if any(model.kept(move) for move in model.transitions):
        return [
            *text,
            "It keeps its age across a transition only where the table says so, and otherwise starts afresh. ",
        ]
    return [
        *text,
        "No clock keeps its age across a transition: each starts afresh in every state. ",
    ]


def _phases(symbols: Symbols) -> list[Inline]:
    phased = symbols.process.phased
    text: list[Inline] = []
    if rates := [Symbol(name) for name, count in phased.items() if count == 1]:
        text += [
            "An exponential time has no memory, so the equations have a constant rate in place of ",
            *listed(rates),
            ". ",
        ]
    for name, count in phased.items():
        if count > 1:
            text += [
                "The time of ",
                Symbol(name),
                f" is taken as {count} exponential phases in turn. ",
            ]
    if len(rates) < len(phased):
        text.append("An index such as 1.2 means the state 1 in the phase 2.")
    return text


def _commas(items: Sequence[Inline]) -> list[Inline]:
    return [part for i, item in enumerate(items) for part in ([", ", item] if i else [item])]
