"""The model itself: its states, transitions and diagram."""

from __future__ import annotations

from collections import defaultdict

from sympy import Symbol

from derive.report.diagram.tikz import diagram_tikz
from derive.report.document import Block, Figure, Inline, Math, Ref, Section, Table, Text
from derive.report.prose import joined, listed, say, text
from derive.report.symbols import Symbols

_MOST_SOURCES = 24  # in one row of the table of transitions


def sections(symbols: Symbols, rest: Text) -> list[Block]:
    """`rest` says where to find the rows that a long table leaves out."""
    model = symbols.model
    states, transitions = _states(symbols, rest), _transitions(symbols, rest)
    marked = _regenerative(symbols)
    diagram = Figure(
        "diagram", "State transition diagram.", lambda width: diagram_tikz(model, width, marked)
    )
    count = f"{len(model.states):,} state" + "s" * (len(model.states) > 1)
    start = symbols.state(model.initial)
    return [
        Section("States and transitions"),
        say(
            f"The system has {count} (Table @), and starts in @. @",
            Ref(states),
            start,
            _failure(symbols),
        ),
        states,
        say(
            "Table @ lists the transitions, and Figure @ shows them. @",
            Ref(transitions),
            Ref(diagram),
            _clocks(symbols),
        ),
        transitions,
        diagram,
    ]


def _regenerative(symbols: Symbols) -> frozenset[str]:
    """Those to mark. With rates alone, every state is regenerative and none is marked."""
    process = symbols.process
    if not process.clocks and symbols.model.method != "regenerative":
        return frozenset()
    return frozenset(process.nodes[node].state for node in process.regenerative)


def _states(symbols: Symbols, rest: Text) -> Table:
    model, process = symbols.model, symbols.process
    fresh = _regenerative(symbols)
    aged = {process.nodes[edge.target].state for edge in process.edges if edge.keeps_age}
    numbers = (label.partition("_")[0] for label in process.labels)
    index = {node.state: number for node, number in zip(process.nodes, numbers, strict=True)}
    if all(name.endswith(number) for name, number in index.items()):
        index = dict.fromkeys(index, "")
    marks = {x: ("in part" if x in aged else "yes") if x in fresh else "no" for x in index if fresh}
    columns: list[tuple[Text, list[Text]]] = [
        ("State", [symbols.state(x.name) for x in model.states]),
        (Math("i"), [index.get(x.name, "") for x in model.states]),
        ("Status", [x.status for x in model.states]),
        ("Regenerative", [marks.get(x.name, "") for x in model.states]),
        ("Clocks", [joined(list(map(Symbol, model.running[x.name]))) for x in model.states]),
        ("Tags", [", ".join(x.tags) for x in model.states]),
        ("Description", [x.about for x in model.states]),
    ]
    header, cells = zip(*(column for column in columns if any(column[1])), strict=True)
    partly = " A state that is regenerative in part can also be entered with an aged clock."
    caption = "States of the system." + partly * bool(fresh & aged)
    return Table("states", caption, header, list(zip(*cells, strict=True)), rest=rest)


def _transitions(symbols: Symbols, rest: Text) -> Table:
    model = symbols.model
    # Transitions that differ only in their source share a row.
    sources = defaultdict(list)
    for move in model.transitions:
        key = move.target, move.weight, move.clock, move.event, model.kept(move)
        sources[key].append(move.source)
    rows: list[tuple[Text, ...]] = []
    for (target, weight, clock, event, kept), names in sources.items():
        by: Text = weight
        if clock:
            by = text("clock @" + ", with probability @" * (weight != 1), Symbol(clock), weight)
        froms = [symbols.state(name) for name in names[:_MOST_SOURCES]]
        froms += [f"and {len(names) - len(froms):,} more"] * (len(names) > len(froms))
        ages = joined(list(map(Symbol, kept)))
        rows.append((joined(froms), symbols.state(target), by, ages, event or ""))
    header = ("From", "To", "Rate or clock" if model.clocks else "Rate", "Keeps its age", "Event")
    used = [i for i in range(len(header)) if i < 3 or any(row[i] for row in rows)]
    cells = [[row[i] for i in used] for row in rows]
    return Table("transitions", "Transitions.", [header[i] for i in used], cells, keys=2, rest=rest)


def _failure(symbols: Symbols) -> list[Inline]:
    model = symbols.model
    names = [state.name for state in model.states]
    failed = [name for name in names if name in model.failed]
    down = [name for name in names if name not in model.failed and name not in model.up]
    reached = {node.state for node in symbols.process.nodes}
    if not failed:
        words = text("No state is down or failed, so nothing ends the MTSF, which is infinite.")
    else:
        words = text("It is available in its up states only. ")
        if all(state.status != "failed" for state in model.states):
            words += text("No state is marked as failed, so a down state counts as a failure. ")
        ends = symbols.states(failed, "or")
        words += text("Reliability and the MTSF end at the first entry into @.", ends)
    if down:
        stop = (
            " In @ the system is down but has not failed: that time is part of the MTSF, but not "
            "of the up time."
        )
        words += text(stop, symbols.states(down, "or"))
    if others := [name for name in names if name not in reached]:
        words += text(" The system never reaches @.", symbols.states(others, "or"))
    return words


def _clocks(symbols: Symbols) -> list[Inline]:
    model, phased = symbols.model, symbols.process.phased
    if not model.clocks:
        return []
    words = text(
        "A clock is a time with a law of its own, such as a repair time. It runs in the "
        "states that it leads out of, and causes its transition when it is completed. "
    )
    if any(model.kept(move) for move in model.transitions):
        words += text(
            "It keeps its age across a transition where the table says so, and otherwise starts "
            "afresh. "
        )
    else:
        words += text(
            "No clock keeps its age across a transition: each starts afresh in every state. "
        )
    if rates := [Symbol(name) for name, count in phased.items() if count == 1]:
        constant = "An exponential time has no memory, so the equations have a rate in place of @. "
        words += text(constant, listed(rates))
    for name, count in phased.items():
        if count > 1:
            words += text(f"The time of @ is taken as {count} exponential phases. ", Symbol(name))
    if len(rates) < len(phased):
        words += text("An index such as 1.2 means the state 1 in the phase 2.")
    return words
