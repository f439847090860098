"""Warnings for what is allowed in a model, but is likely to be a slip."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

from sympy import Expr, S

from derive.formula.variables import t
from derive.graphs import closed_classes, reachable
from derive.model.base import BaseModel
from derive.model.elements import State, Transition
from derive.model.graph import LargeChain, Model
from derive.model.particular import cut_by_values
from derive.model.replacement import Replacement
from derive.read.arithmetic import BadExpression, value_at
from derive.read.nodes import quote
from derive.read.reader import Reader

_LISTED = 10  # warnings of one kind about states
_LIKE_FAILED = re.compile(r"f(?:ai|ia|a)l+(?:ed|d|e|ure)?", re.IGNORECASE)


def warn_of_unused(reader: Reader, model: BaseModel) -> None:
    for parameter in (*model.parameters, *model.definitions):
        if parameter.name not in reader.used:
            message = f"the parameter `{parameter.name}` is not used. Use it, or remove it."
            reader.warn(parameter.line, message)


def warn_of_graph(reader: Reader, model: Model) -> None:
    fired = {move.clock for move in model.transitions} if model.clocks else set()
    for clock in model.clocks:
        if clock.name not in fired:
            message = f"the clock `{clock.name}` fires no transition. Use it, or remove it."
            reader.warn(clock.line, message)

    if model.rules is None:  # rules have warnings of their own, which say what a state means
        _warn_of_arrows(reader, model)
    if not isinstance(model, LargeChain):
        _warn_of_spellings(reader, model)
        _warn_of_cuts(reader, model)


def _warn_of_arrows(reader: Reader, model: Model) -> None:
    targets: dict[str, set[str]] = {state.name: set() for state in model.states}
    for move in model.transitions:
        if move.source != move.target:
            targets[move.source].add(move.target)
    reached = {*reachable([model.initial], targets.__getitem__)}
    _warn_of_states(
        reader,
        [state for state in model.states if state.name not in reached],
        f"cannot be reached from {quote(model.initial)}. Check the arrows that should lead there.",
    )
    _warn_of_states(
        reader,
        [state for state in model.states if state.name in reached and not targets[state.name]],
        "has no way out, so the system stays there for good. If it should not, add a transition.",
    )

    first = next(state for state in model.states if state.name == model.initial)
    if model.initial in model.failed:
        reader.warn(
            first.line,
            f"the initial state {quote(first.name)} is {first.status}, so the MTSF is 0. "
            "To start elsewhere, write `initial: NAME`.",
        )


def _warn_of_cuts(reader: Reader, model: Model) -> None:
    """A formula may have a limit at a rate of 0 that is not the value of the cut graph."""
    if not (cuts := cut_by_values(model)):
        return
    number = {state.name: k for k, state in enumerate(model.states)}

    def lasting(moves: Iterable[Transition]) -> set[int]:
        onward: dict[int, list[int]] = {k: [] for k in number.values()}
        for move in moves:
            onward[number[move.source]].append(number[move.target])
        reached = {k: onward[k] for k in reachable([number[model.initial]], onward.__getitem__)}
        return {k for members in closed_classes(reached) for k in members}

    trapped = lasting({*model.transitions} - {*cuts}) - lasting(model.transitions)
    if cut := next((move for move in cuts if number[move.source] in trapped), None):
        reader.warn(
            cut.line,
            f"at the model's values, {cut.source} -> {cut.target} never happens. Functions and "
            "values allow for that, but long-run formulas in symbols are for a graph in which it "
            "does. To have them without it, remove the transition.",
        )


def warn_of_costs(reader: Reader, model: Replacement) -> None:
    values = model.values()

    def number(expr: Expr) -> float:
        with suppress(BadExpression):
            if (value := value_at(expr, {**values, t: S.One})) is not None:
                return float(value)
        return math.nan

    if (interest := number(model.interest)) >= 1:
        reader.warn(
            model.lines.get("interest"),
            f"the interest is {100 * interest:g}% a year. "
            f"For {interest:g}%, write `{interest / 100:g}` or `{interest:g}%`.",
        )
    resale = model.resale[0] if isinstance(model.resale, tuple) else model.resale
    if number(resale) > number(model.purchase_price):
        message = "the resale value after one year is above the purchase price. Check both."
        reader.warn(model.lines.get("resale"), message)


def _warn_of_states(reader: Reader, states: Sequence[State], message: str) -> None:
    for state in states[:_LISTED]:
        reader.warn(state.line, f"the state {quote(state.name)} {message}")
    if rest := states[_LISTED:]:
        reader.warn(rest[0].line, f"each of {len(rest):,} more states {message}")


def _warn_of_spellings(reader: Reader, model: Model) -> None:
    """Warn of near misses: a tag `Busy` silently leaves a state out of `fraction(busy)`."""
    spelt: dict[str, str] = {}
    counted = {term.name for term in model.terms}
    # Without a failed state, the down ones count as failed whatever their tags.
    has_failed = any(state.status == "failed" for state in model.states)
    for state in model.states:
        for tag in state.tags:
            doubtful = has_failed and state.status == "down" and tag not in counted
            if doubtful and _LIKE_FAILED.fullmatch(tag):
                message = f"{quote(tag)} is only a tag. If the state is a failure, write `failed`."
                reader.warn(state.line, message)
            if (other := spelt.setdefault(tag.casefold(), tag)) != tag:
                message = f"{quote(tag)} and {quote(other)} are different tags. Spell them alike."
                reader.warn(state.line, message)
