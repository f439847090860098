"""The `transitions` section: rates, clocks, branches and restarts."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from random import Random

from sympy import Add, Expr, Rational, S, Symbol

from derive.model.elements import Transition
from derive.read import limits
from derive.read.arithmetic import BadExpression, value_at
from derive.read.names import canonical, label, split_names
from derive.read.nodes import YamlNode, quote
from derive.read.other_forms import respelt_transition
from derive.read.reader import Reader, keyword, listed, nearest
from derive.read.slips import law_or_power, without_ages
from derive.read.states import ARROW, check_label, find_state

KEYS = ("by", "event", "restart", "keep_age")
_FORM = "Write `- A -> B: rate`."


def read_transitions(
    reader: Reader, node: YamlNode | None, always_restart: YamlNode | None, states: Collection[str]
) -> tuple[Transition, ...]:
    clocks = dict.fromkeys(reader.named("clock"))
    always = clock_names(reader, always_restart, "restart")
    triggers: dict[str | None, tuple[Expr, str | None] | None] = {}
    moves: list[Transition] = []
    incomplete = set()  # the sources of faulty lines, whose branches cannot be summed
    for arrow, value in _entries(reader, node, states):
        line, what = arrow.line, f"the transition {quote(arrow.text or '')}"
        sources, target = _ends(reader, arrow, states)
        event, restart, ageing = None, always, frozenset[str]()
        if value.pairs is not None:
            fields = reader.fields(value, what, KEYS)
            event = event_named(reader, fields.get("event"), what)
            restart |= clock_names(reader, fields.get("restart"), "restart")
            ageing = clock_names(reader, fields.get("keep_age"), "keep its age")
            value = fields.get("by", YamlNode(line, ""))
        trigger = triggers.get(value.text)
        if trigger is None:
            trigger = triggers[value.text] = _trigger(reader, value, what, clocks)
        if trigger is None or target is None:
            incomplete.update(sources)
            continue
        check_ageing(reader, ageing, trigger[1], what, line)
        weight, clock = trigger
        keep_age = clock in ageing
        moves += [
            Transition(x, target, weight, clock, event, restart, line, keep_age) for x in sources
        ]
        if len(moves) > limits.TRANSITIONS:
            reader.fault(line, f"there are over {limits.TRANSITIONS:,} transitions. Merge states.")
            reader.stop_at_faults()
    sum_branches(reader, [move for move in moves if move.clock and move.source not in incomplete])
    return tuple(moves)


def _entries(
    reader: Reader, node: YamlNode | None, states: Collection[str]
) -> Iterator[tuple[YamlNode, YamlNode]]:
    """Each arrow with its value."""
    for item in listed(node) if node else ():
        reader.stop_at(item.line, respelt_transition(item, states))
        if item.pairs is None:
            if not item.empty:
                cause = "is no transition"
                if found := ARROW.search(text := item.text or ""):
                    quoted = ": " in text[found.end() :]
                    cause = "is in quotes, which make it text" if quoted else "has no rate or clock"
                reader.fault(item.line, f"{item.kind} {cause}. {_FORM}")
            continue
        arrows = item.pairs
        if len(arrows) > 1:  # the long form, with its keys lined up under the arrow
            extra = [pair for pair in arrows[1:] if keyword(pair[0].text or "") in KEYS]
            arrow, value = arrows[0]
            if len(extra) == len(arrows) - 1:
                first = [] if value.empty else value.pairs or [(YamlNode(arrow.line, "by"), value)]
                arrows = [(arrow, YamlNode(arrow.line, pairs=first + extra))]
            else:  # without dashes, the same arrow twice may be a slip and not a parallel edge
                entries = reader.entries(item, "`transitions`", str.strip)
                arrows = [(YamlNode(line, text), value) for text, line, value in entries]
        yield from arrows


def _ends(reader: Reader, arrow: YamlNode, states: Collection[str]) -> tuple[list[str], str | None]:
    """The sources and the target of an arrow. The target is None after a fault."""
    sides = [side.strip() for side in ARROW.split(arrow.text or "")]
    if len(sides) != 2 or not all(sides) or sides[0].endswith("<"):
        reader.fault(arrow.line, f"{arrow.kind} is not one arrow between two states. {_FORM}")
        return [], None
    found = [find_state(reader, name, states, arrow.line) for name in split_names(sides[0])]
    sources = [source for source in found if source is not None]
    if len(set(sources)) < len(sources):
        reader.fault(arrow.line, f"{arrow.kind} names a source twice. Name each once.")
    if len(split_names(sides[1])) > 1:
        reader.fault(arrow.line, f"{arrow.kind} has several targets. Write a line for each.")
        return sources, None
    return sources, find_state(reader, sides[1], states, arrow.line)


def _trigger(
    reader: Reader, node: YamlNode, what: str, clocks: Collection[str]
) -> tuple[Expr, str | None] | None:
    """A rate and None, or a branch's probability and its clock."""
    if node.text == "":
        reader.fault(node.line, f"{what} has no rate or clock. {_FORM}")
        return None
    if node.text and clocks:
        node = YamlNode(node.line, without_ages(node.text, reader.kinds))
    parsed = reader.expression(node, what, clocks)
    if parsed is None:
        return None
    text = " ".join((node.text or "").split())
    fired = [name for name in parsed.names if name in clocks]
    if not fired and (doubt := law_or_power(text, parsed.expr)):
        reader.warn(node.line, f"in {what}, {doubt}")
    return trigger_of(reader, parsed.expr, fired, text, what, node.line)


def trigger_of(
    reader: Reader,
    expr: Expr,
    fired: Sequence[str],
    text: str,
    what: str,
    line: int | None,
    where: str = "",
) -> tuple[Expr, str | None] | None:
    """The same, from an expression that names the clocks `fired`. `where` begins each message."""
    if not fired:
        rate = text if text.isascii() else expr
        reader.require(expr, ">=", f"{where}the rate {rate} must not be negative", line)
        return expr, None
    clock = Symbol(fired[0])
    weight = S.One if expr == clock else expr.diff(clock)
    if len(fired) > 1 or weight.has(clock) or expr.xreplace({clock: S.Zero}) != 0:
        reader.fault(
            line,
            f"{where}in {what}, {quote(text)} is not a probability times one clock. "
            f"Write `{clock}` or `p*{clock}`, and a line of its own for each other clock or rate.",
        )
        return None
    reader.require(weight, ">=", f"{where}the probability {weight} must not be negative", line)
    return weight, clock.name


def check_ageing(
    reader: Reader, ageing: frozenset[str], fired: str | None, what: str, line: int | None
) -> None:
    for name in sorted(ageing - {fired}):
        reader.fault(
            line,
            f"`keep_age` is for the clock that fires {what}, and `{name}` does not. Remove it: "
            "any other clock keeps its age where it runs on, or under `always_resume`.",
        )


def event_named(reader: Reader, node: YamlNode | None, what: str) -> str | None:
    event = label(reader.text(node, f"the event of {what}"))
    if node and event:
        check_label(reader, event, "an event", node.line)
        reader.events[event] = None
        if reader.kinds.get(event) == "clock":
            reader.fault(node.line, f"`{event}` is both an event and a clock. Rename the event.")
    return event or None


def clock_names(reader: Reader, node: YamlNode | None, purpose: str) -> frozenset[str]:
    """The clocks that a list names, or all of them."""
    if node is None:
        return frozenset()
    clocks = list(reader.named("clock"))
    names = [canonical(word) for word in reader.words(node, "a list of clocks")]
    if [name.lower() for name in names] == ["all"] and not (node.items and names[0] in clocks):
        return frozenset(clocks)
    for name in names:
        if name not in clocks:
            advice = nearest(name, clocks) or " Name clocks from `clocks`, or write `all`."
            reader.fault(node.line, f"there is no clock {quote(name)} to {purpose}.{advice}")
    return frozenset(names)


def sum_branches(
    reader: Reader, moves: list[Transition], shown: Callable[[str], str] = str
) -> None:
    """Require the branches of each clock from each state to sum to 1."""
    branches: dict[tuple[str, str | None], list[Transition]] = {}
    for move in moves:
        branches.setdefault((move.source, move.clock), []).append(move)
    seen = {S.One}
    for (source, clock), group in branches.items():
        total = Add(*(move.weight for move in group))
        if total in seen:
            continue
        subject = f"the branches of the clock {clock} from {shown(source)}"
        if _always_zero(total - 1):
            seen.add(total)
        elif total.is_number:
            reader.fault(
                group[0].line,
                f"{subject} sum to {float(total):.10g}, not 1. "
                f"Give them probabilities such as `p*{clock}` and `(1 - p)*{clock}`.",
            )
        else:
            seen.add(total)
            reader.require(total - 1, "==", f"{subject}, {total}, must sum to 1", group[0].line)


def _always_zero(expr: Expr) -> bool:
    """Whether `expr` is 0 at two arbitrary points. Expanding it could take for ever."""
    random = Random(0)
    symbols = sorted(expr.free_symbols, key=str)
    points = [{x: Rational(random.randrange(1, 10**9), 10**9 + 7) for x in symbols} for _ in "ab"]
    try:
        return all(value_at(expr, point) == 0 for point in points)
    except BadExpression:
        return False
