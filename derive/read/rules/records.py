"""The states and transitions that rules reach, as the records of a listed graph."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
from sympy import Expr

from derive.model.elements import State, Transition
from derive.model.graph import RatePart
from derive.model.rules import OnDemand, Rule, Rules, state_name
from derive.read import limits
from derive.read.arithmetic import BadExpression
from derive.read.nodes import quote
from derive.read.reader import Reader
from derive.read.rules.amounts import classes, split, value_in
from derive.read.rules.expressions import names_in
from derive.read.slips import law_or_power
from derive.read.states import STATUSES
from derive.read.transitions import check_ageing, sum_branches, trigger_of
from derive.runtime.rules.explore import OutOfRange, TooManyStates


def explore(reader: Reader, rules: Rules) -> None:
    """Find the states, or stop at the rule that prevents it."""
    try:
        size = rules.size
    except OutOfRange as error:
        position, name, value, state = error.args
        variable = next(x for x in rules.variables if x.name == name)
        span = f"{variable.shown(variable.low)}..{variable.shown(variable.high)}"
        flaw = f"outside its range {span}" if float(value).is_integer() else "no whole number"
        rule = rules.rules[position]
        reader.stop_at(
            rule.line,
            f"where {rules.meaning(state)}, the rule {quote(rule.typed['then'])} gives `{name}` "
            f"the value {value:.10g}, which is {flaw}. Narrow its `when`, or change the update.",
        )
    except TooManyStates as error:
        limit, newest = error.args
        starts = np.array([[x.initial] for x in rules.variables])
        widest = rules.variables[int(np.argmax(abs(newest - starts).max(1, initial=0)))]
        example = f", such as that with {rules.meaning(newest[:, -1])}" if newest.size else ""
        reader.stop_at(
            widest.line,
            f"the rules reach over {limit}{example}. Lower a size, or bound a variable such as "
            f"`{widest.name}` in the `when` of its rules.",
        )
    if size > limits.STATES and reader.named("clock"):
        reader.stop_at(
            rules.line,
            f"the rules reach {size:,} states, and a model with clocks can have {limits.STATES:,}. "
            "Lower a size, or write rates in place of the clocks.",
        )


def states_of(rules: Rules) -> Sequence[State]:
    return OnDemand(rules.size, partial(_state, rules))


def _state(rules: Rules, number: int) -> State:
    holds = [name for name in rules.typed if rules.space.states[name][number]]
    status = STATUSES[next(name for name in ("failed", "down", "up") if name in [*holds, "up"])]
    tags = tuple(name for name in holds if name not in STATUSES)
    return State(state_name(number), status, tags, rules.meaning(number), line=rules.line)


def transitions_of(reader: Reader, rules: Rules) -> tuple[tuple[Transition, ...], np.ndarray]:
    """The transitions in the order of their sources, and the number of each one's source."""
    moves, space = [], rules.space
    for rule, sources, targets in zip(rules.rules, space.sources, space.targets, strict=True):
        try:
            for members, by in classes(rules, rule.by, sources):
                where = f"where {rules.meaning(sources[members[0]])}, "
                if trigger := _trigger(reader, rule, by, where):
                    check_ageing(reader, rule.keep_age, trigger[1], "the rule", rule.line)
                    ends = zip(sources[members].tolist(), targets[members].tolist(), strict=True)
                    moves += [(i, _transition(rule, i, j, *trigger)) for i, j in ends]
        except BadExpression as error:
            reader.fault(rule.line, f"the rule's {quote(rule.typed['by'])} {error}")
    reader.stop_at_faults()
    moves.sort(key=lambda pair: pair[0])
    clocked = [move for _, move in moves if move.clock]
    sum_branches(reader, clocked, lambda name: f"the state with {rules.meaning(int(name[1:]))}")
    return tuple(move for _, move in moves), np.array([source for source, _ in moves], int)


def _trigger(reader: Reader, rule: Rule, by: Expr, where: str) -> tuple[Expr, str | None] | None:
    fired = names_in(by, reader.named("clock"))
    if not fired and (doubt := law_or_power(rule.typed["by"], rule.by)):
        reader.warn(rule.line, f"in a rule, {doubt}")
    return trigger_of(reader, by, fired, str(by), "a rule", rule.line, where)


def _transition(
    rule: Rule, source: int, target: int, weight: Expr, clock: str | None
) -> Transition:
    ends, keep_age = (state_name(source), state_name(target)), clock in rule.keep_age
    return Transition(*ends, weight, clock, rule.event, rule.restart, rule.line, keep_age)


def rate_parts(reader: Reader, rules: Rules) -> tuple[RatePart, ...]:
    """The rates of a large chain, each as a few amounts times coefficients."""
    parts = []
    for position, (rule, sources) in enumerate(zip(rules.rules, rules.space.sources, strict=True)):
        try:
            for amount, coefficient in split(rules, rule.by, sources) if sources.size else ():
                values = rules.values(amount)[sources]
                lowest = sources[np.argmin(np.where(values == 0, np.inf, values))]
                where = f"where {rules.meaning(lowest)}, "
                if values.min() < 0:
                    rate = value_in(rules, rule.by, lowest)
                    reader.fault(rule.line, f"{where}the rate {rate} must not be negative.")
                elif values.any() and _trigger(reader, rule, coefficient, where):
                    parts.append(RatePart(position, amount, coefficient))
        except BadExpression as error:
            reader.fault(rule.line, f"the rule's {quote(rule.typed['by'])} {error}")
    reader.stop_at_faults()
    return tuple(parts)


def transitions_on_demand(rules: Rules) -> Sequence[Transition]:
    ends = np.cumsum([0, *map(len, rules.space.sources)])
    return OnDemand(int(ends[-1]), partial(_transition_at, rules, ends))


def _transition_at(rules: Rules, ends: np.ndarray, number: int) -> Transition:
    k = int(np.searchsorted(ends, number, "right")) - 1
    source, target = (x[k][number - ends[k]] for x in (rules.space.sources, rules.space.targets))
    rule = rules.rules[k]
    return _transition(rule, source, target, value_in(rules, rule.by, source), None)


def warn_of_rules(reader: Reader, rules: Rules) -> None:
    """Warn of dead ends, and of rules of the user's own that never apply."""
    space, is_stuck = rules.space, np.ones(rules.size, bool)
    idle = []
    for rule, sources, targets in zip(rules.rules, space.sources, space.targets, strict=True):
        is_stuck[sources[sources != targets]] = False
        idle += [rule.line] * (not rules.components and not sources.size and rule.when != 0)
    if idle:
        more = f", nor do {len(idle) - 1:,} later ones" * (len(idle) > 1)
        reader.warn(idle[0], f"this rule applies in no state{more}. Check `when` and `by`.")
    if (stuck := np.flatnonzero(is_stuck)).size:
        more = f", nor out of {stuck.size - 1:,} more" * (stuck.size > 1)
        reader.warn(
            rules.line,
            f"there is no way out of the state with {rules.meaning(stuck[0])}{more}, so the system "
            "stays there for good. If it should not, add a rule or a repair.",
        )
    if rules.typed.keys().isdisjoint(["failed", "down"]):
        message = "no state is failed or down, so the availability is 1 and the MTSF infinite."
        reader.warn(rules.line, f"{message} If one should be, add a tag `failed: CONDITION`.")
    if rules.values(rules.ending)[0]:
        message = f"the initial state, with {rules.meaning(0)}, is a failure, so the MTSF is 0."
        reader.warn(rules.line, f"{message} Check the condition, and the initial values.")
