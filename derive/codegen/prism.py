"""A Markov model in the PRISM language, for the model checkers PRISM and Storm."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import groupby

from sympy import Add, Expr, S, Symbol

from derive.codegen.prism_syntax import Names, PrismPrinter, comment, in_expressions
from derive.errors import ModelError
from derive.formula.numbers import put_in
from derive.model.base import BaseModel
from derive.model.elements import Clock, Term
from derive.model.graph import Model
from derive.model.kinds import AVAILABILITY, MTSF
from derive.model.measures import Reward, in_terms, means, rewards, with_means


def prism(model: BaseModel, fixed: Collection[str] | None = None) -> str:
    """The model as a CTMC. Parameters have their values; with `fixed`, only those named do."""
    if not isinstance(model, Model):
        raise ModelError(model.fault("PRISM describes graphs of states, and this model has none."))
    return "\n".join(_Export(model, fixed).lines()) + "\n"


def constant_names(model: Model) -> dict[str, str]:
    """What each parameter and definition is called in the export."""
    return Names().give((p.name for p in (*model.parameters, *model.definitions)), in_expressions)


class _Export:
    def __init__(self, model: Model, fixed: Collection[str] | None) -> None:
        self.model = model
        self.values = model.values()
        given = {
            p.symbol: p.value
            for p in model.parameters
            if p.value is not None and (fixed is None or p.name in fixed)
        }
        for definition in model.definitions:
            if definition.value is not None and definition.value.free_symbols <= given.keys():
                given[definition.symbol] = self.values[definition.symbol]
        self.given = given
        self.constants = constant_names(model)
        self.identifiers = Names(self.constants.values())
        self.variable = self.identifiers.new("state")
        self.print = PrismPrinter(self.constants, given, self.identifiers, fixed is not None)
        self.number = {state.name: i for i, state in enumerate(model.states)}
        self.rates = _clock_rates(model, given)
        self.actions: dict[tuple[Term, ...], str] = {}

    def lines(self) -> Iterator[str]:
        constants = list(self._constants())
        declared = len(self.print.opaque)
        body = [*self._module(), "", *self._labels(), *self._rewards()]
        yield comment(self.model.title or self.model.name)
        yield comment(
            f'{MTSF.symbol}: R{{"{MTSF.name}"}}=? [F "failed"]    {AVAILABILITY.name}: S=? ["up"]'
        )
        yield from ("ctmc", "", *constants, *self._opaque(declared), "", *body)

    def _constants(self) -> Iterator[str]:
        for p in (*self.model.parameters, *self.model.definitions):
            name = self.constants[p.name]
            notes = [f"{p.name} in the model"] * (name != p.name) + [p.about] * bool(p.about)
            if p.value is None or not p.value.free_symbols and p.symbol not in self.given:
                text = ""
                notes += [f"its value is {p.value}"] * (p.value is not None)
            elif self.print.cannot_write(p.value):
                text, notes = "", [*notes, f"stands for {p.value}"]
            else:
                declared = len(self.print.opaque)
                text = f" = {self.print(p.value)}"
                yield from self._opaque(declared)
            yield f"const double {name}{text};" + (f"  {comment('; '.join(notes))}" * bool(notes))

    def _opaque(self, start: int) -> Iterator[str]:
        for atom, name in list(self.print.opaque.items())[start:]:
            yield f"const double {name};  {comment(f'stands for {atom}')}"

    def _module(self) -> Iterator[str]:
        model, state = self.model, self.variable
        yield f"module {self.identifiers.new('diagram')}"
        yield f"  {state} : [0..{max(len(self.number) - 1, 1)}] init {self.number[model.initial]};"
        yield from (f"  {comment(f'{i}: {name}')}" for name, i in self.number.items())
        moving = set()
        for position, move in enumerate(model.transitions):
            rate = move.weight * self.rates[move.clock] if move.clock else move.weight
            if put_in(rate, self.given) != 0:
                moving.add(move.source)
            guard, target = f"{state}={self.number[move.source]}", self.number[move.target]
            action = self._action(position)
            yield f"  [{action}] {guard} -> {self.print(rate)} : ({state}'={target});"
        # Storm gives no reward to a state with no way out. A loop changes nothing else.
        if absorbing := self.number.keys() - moving:
            yield f"  [] {self._guard(absorbing)} -> 1 : true;"
        yield "endmodule"

    def _action(self, position: int) -> str:
        """A command has one action, so each combination of counts gets its own."""
        counts = tuple(term for term in self.model.terms if position in term.transitions)
        if counts and counts not in self.actions:
            self.actions[counts] = self.identifiers.new("_".join(map(_term_name, counts)))
        return self.actions.get(counts, "")

    def _labels(self) -> Iterator[str]:
        model = self.model
        down = {state.name for state in model.states if state.status == "down"}
        sets: dict[str, Collection[str]] = {"up": model.up, "failed": model.failed, "down": down}
        for tag in dict.fromkeys(tag for state in model.states for tag in state.tags):
            sets.setdefault(tag, {state.name for state in model.states if tag in state.tags})
        for tag, name in Names().give(sets).items():
            yield f'label "{name}" = {self._guard(sets[tag])};'

    def _guard(self, states: Iterable[str]) -> str:
        numbers = sorted(self.number[name] for name in states)
        state, tests = self.variable, []
        for _, run in groupby(enumerate(numbers), key=lambda pair: pair[1] - pair[0]):
            first, *rest = (number for _, number in run)
            tests.append(
                f"({state}>={first} & {state}<={rest[-1]})" if rest else f"{state}={first}"
            )
        return " | ".join(tests) or "false"

    def _rewards(self) -> Iterator[str]:
        linear, expressions = rewards(with_means(self.model)), in_terms(with_means(self.model))
        names = Names()
        own = names.give([MTSF.name, *linear])
        yield from self._structure(own[MTSF.name], [(None, S.One)])
        for measure, reward in linear.items():
            gains, costs = self._by_sign(reward)
            if costs:  # a reward must not be negative
                gain, cost = (names.new(f"{measure}_{side}") for side in ("gain", "cost"))
                yield from ("", comment(f"{measure} = {gain} - {cost}"))
                yield from (*self._structure(gain, gains), *self._structure(cost, costs))
            else:
                yield from self._structure(own[measure], gains)
        others = {name: expr for name, expr in expressions.items() if name not in linear}
        for measure, expr in others.items():
            yield from ("", comment(f"{measure} = {expr}, of long-run values"))
        symbols = {x for expr in others.values() for x in expr.free_symbols}
        for term in self.model.terms:
            if term.symbol in symbols:
                yield from self._structure(names.new(_term_name(term)), [(term, S.One)])

    def _by_sign(self, reward: Reward) -> tuple[list, list]:
        gains, costs = [], []
        for term, coefficient in [*reward.coefficients.items(), (None, reward.constant)]:
            for part in Add.make_args(coefficient):
                number = put_in(part, self.values)
                if (
                    number.is_negative
                    if number.is_number and number
                    else part.as_coeff_Mul()[0] < 0
                ):
                    costs.append((term, -part))
                elif part:
                    gains.append((term, part))
        return gains, costs

    def _structure(self, name: str, items: list[tuple[Term | None, Expr]]) -> Iterator[str]:
        lines = []
        for term, amount in items:
            if term is None or term.kind == "fraction":
                guards = ["true" if term is None else self._guard(term.states)]
            else:
                guards = [f"[{a}] true" for counts, a in self.actions.items() if term in counts]
            lines += [f"  {guard} : {self.print(amount)};" for guard in guards]
        yield from ("", f'rewards "{name}"', *(lines or ["  true : 0;"]), "endrewards")


def _term_name(term: Term) -> str:
    return re.sub(r"\s", "_", f"{term.kind}_{term.name}")


def _clock_rates(model: Model, given: Mapping[Symbol, Expr]) -> dict[str, Expr]:
    used = {move.clock for move in model.transitions} | {x.clock for x in means(model)}
    clocks = [clock for clock in model.clocks if clock.name in used]
    rates = {clock.name: _rate(clock, given) for clock in clocks}
    faults = [
        model.fault(
            f"the clock `{clock.name}` has the law `{clock.law.name}`, and a PRISM model has "
            "exponential times only. Give it the law `exponential`, or write its phases as states.",
            clock.line,
        )
        for clock in clocks
        if rates[clock.name] is None
    ]
    if faults:
        raise ModelError(*faults)
    return rates


def _rate(clock: Clock, given: Mapping[Symbol, Expr]) -> Expr | None:
    """The rate of a clock whose law is exponential, under whatever name."""
    # A shape that is given as 1 counts as such. The rate keeps its symbols.
    for key, value in {"": S.Zero, **clock.law.arguments}.items():
        law = replace(clock.law, **{key: S.One}) if put_in(value, given) == 1 else clock.law
        if (phases := law.phases()) and phases[0] == 1:
            return phases[1]
    return None
