"""The terms of a measure in a model with rules: `average`, and a `frequency` with a weight.

In a listed graph they become sums of plain terms, one for each value: `average(out)` is
`fraction(out = 1) + 2*fraction(out = 2)`. A large chain keeps the amount in the term.
"""

from __future__ import annotations

import re
from collections.abc import Collection
from functools import partial

import numpy as np
from sympy import Add, Expr, S, Symbol

from derive.model import operations as op
from derive.model.elements import Term
from derive.model.graph import LargeChain, Model
from derive.model.rules import Rules, state_name
from derive.read.arithmetic import BadExpression
from derive.read.expressions import Call
from derive.read.measures import TermKind, Terms
from derive.read.names import split_names
from derive.read.nodes import quote
from derive.read.rules.amounts import classes, conjunction, split
from derive.read.rules.expressions import Scope


class RuleTerms(Terms):
    """The terms of rules whose states are listed. `sources` has each transition's source."""

    def __init__(self, scope: Scope, model: Model, rules: Rules, sources: np.ndarray) -> None:
        super().__init__(scope.reader, model)
        self._scope, self._rules, self._sources = scope, rules, sources

    def calls(self, line: int | None) -> dict[str, Call]:
        calls = super().calls(line)
        if self.reader.kinds.get("average", "measure") == "measure":
            calls["average"] = Call(("expression",), partial(self._weighted, None), verbatim=True)
        return calls

    def term(self, line: int | None, kind: TermKind, text: str) -> Expr:
        name, *rest = split_names(text)
        if kind == "frequency" and len(rest) == 1:
            return self._weighted(self.counting(self.one_name(kind, name)), rest[0])
        is_expression = text in self._scope.variables or re.search("[<>=]", text)
        if kind != "frequency" and is_expression and text not in self._rules.tags:
            other = f", or write `average({text})`" * (kind == "fraction")
            raise BadExpression(f"must give `{kind}` a tag. Add one under `tags`{other}.")
        return super().term(line, kind, text)

    def warn_of_nothing(
        self, kind: TermKind, name: str, line: int | None, known: Collection[str]
    ) -> None:
        """A tag that is declared may hold in no state at some sizes, which is no slip."""
        if name not in self._rules.typed:
            super().warn_of_nothing(kind, name, line, [*known, *self._rules.typed])

    def _weighted(self, count: Term | None, text: str) -> Expr:
        """The mean of an expression over time, or its sum over the transitions of `count`."""
        try:
            expr, text = self._scope.parse(text, ["parameter"]), " ".join(text.split())
            return Add(
                *(
                    coefficient * self._term_of(count, x, text if x == expr else str(x))
                    for x, coefficient in split(self._rules, expr, self._states_of(count))
                )
            )
        except BadExpression as error:
            raise BadExpression(f"has {quote(text)}, which {error}") from None

    def _term_of(self, count: Term | None, amount: Expr, text: str) -> Expr:
        if amount == 1:
            return self.symbol(count) if count else S.One
        return self._sum(count, amount, text)

    def _states_of(self, count: Term | None) -> np.ndarray:
        """Every state, or the source of each transition that is counted."""
        return self._sources[sorted(count.transitions)] if count else np.arange(self._rules.size)

    def _sum(self, count: Term | None, amount: Expr, text: str) -> Expr:
        states = self._states_of(count)
        members = np.array(sorted(count.transitions), int) if count else states
        used = np.flatnonzero(self._rules.values(amount)[states])
        alike: dict[Expr, list[int]] = {}
        for positions, value in classes(self._rules, amount, states[used]):
            alike.setdefault(value, []).extend(members[used[positions]].tolist())
        is_test, total = isinstance(amount, op.Test) or text in self._rules.tags, []
        for value, found in alike.items():
            name = text if is_test else f"{text} = {value}"
            if count:
                term = Term("frequency", f"{count.name}, {name}", transitions=frozenset(found))
            else:
                term = Term("fraction", name, frozenset(map(state_name, found)))
            total.append(value * self.symbol(term))
        return Add(*total)


class ChainTerms(RuleTerms):
    """The terms of a large chain. Their `transitions` are positions among its rules."""

    def __init__(self, scope: Scope, model: LargeChain, rules: Rules) -> None:
        super().__init__(scope, model, rules, np.zeros(0, int))

    def in_states(self, kind: TermKind, name: str, line: int | None) -> Term:
        rules = self._rules
        if name.lower() in ("up", "down", "failed", "not up"):
            name = name.lower()
            test = rules.ending if name == "failed" else rules.status(name)
        elif name in rules.tags:
            test = Symbol(name)
        elif re.fullmatch(r"S(0|[1-9]\d{0,8})", name) and int(name[1:]) < rules.size:
            values = zip(rules.variables, rules.space.states.table[:, int(name[1:])], strict=True)
            test = conjunction(*(op.Equal(Symbol(x.name), int(value)) for x, value in values))
        else:
            test = S.Zero
        if not rules.values(test).any():
            self.warn_of_nothing(kind, name, line, [])
        return Term(kind, name, amount=test)

    def counting(self, name: str) -> Term:
        self.check_countable(name, self._rules.tags)
        rules = enumerate(self._rules.rules)
        counted = frozenset(position for position, rule in rules if rule.event == name)
        return Term("frequency", name, transitions=counted, amount=S.One)

    def _states_of(self, count: Term | None) -> np.ndarray:
        if count is None:
            return np.arange(self._rules.size)
        return np.concatenate([self._rules.space.sources[k] for k in count.transitions])

    def _sum(self, count: Term | None, amount: Expr, text: str) -> Expr:
        if count is None:
            return self.symbol(Term("average", text, amount=amount))
        name = f"{count.name}, {text}"
        return self.symbol(Term("frequency", name, transitions=count.transitions, amount=amount))
