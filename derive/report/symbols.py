"""The names that a report makes up. Each gives way to the user's."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace

from sympy import Expr, Function, Integral, Symbol

from derive.formula.looks import Look, Signs, Styled, Word, name_look, typed_look
from derive.formula.notation import Notation
from derive.formula.variables import s, t
from derive.model.elements import Term
from derive.model.graph import Model
from derive.model.kinds import built_in
from derive.model.measures import declared, terms
from derive.model.notation import notation
from derive.report.document import Inline
from derive.solver.elimination.parts import Letters
from derive.solver.kernel.process import Process

_LONGEST_STATE = 12  # characters; a longer name is set as text, which can wrap
_SHORT_WORDS = {"A": "Av", "R": "Rel", "U": "Un"}  # for a measure whose letter the user has


class Symbols:
    """The letters and symbols of one report. Sections add to them as they are worked out.

    The name of such a symbol has a colon, as `p:0,1` has, so no user can type it.
    """

    def __init__(self, model: Model, process: Process) -> None:
        self.model, self.process = model, process
        users = self._users = notation(model)
        self.model_names = users.taken
        self._looks: dict[Symbol, Look] = {}
        engine = Letters.beside(users)
        self._letters = {x: getattr(engine, x) for x in ("probability", "transform", "sojourn")}
        # A letter with an index is taken: `G_0` keeps G for the survival function of the clock g.
        capitals = [clock.name[0].upper() + clock.name[1:] for clock in model.clocks]
        self._taken = {*users.taken, *(f"{x}_0" for x in (*capitals, *self._letters.values()))}
        self._state_names = {re.sub(r"^([A-Za-z]+)(\d)", r"\1_\2", x.name) for x in model.states}
        self.sides = replace(users, taken=frozenset(self._taken | self._state_names)).sides()
        self._letters |= dict(zip(("numerator", "denominator"), self.sides, strict=True))
        self._taken |= {f"{x}_0" for x in self.sides}
        self._state_looks = Counter(name_look(state.name) for state in model.states)
        self.age, self.inner_age = users.ages()
        self.bars = model.method == "supplementary"  # its papers put a bar on a transform
        self.any_function = name_look(users.letter("f", "h", "chi", "kappa", indexed=False))
        in_use = {engine.numerator, engine.rest, engine.denominator}
        in_use |= {state.name for state in model.states}
        for kind in built_in(model.names):
            mark = kind.symbol
            if len(mark) > 1:  # a letter within it, as in Var(T), gives way to another
                self.symbol(kind.name, typed_look(mark, lambda x: self.letter(x, x, "tau", "Z")))
                continue
            for choice in (mark, _SHORT_WORDS[mark]):
                if users.letter(choice, indexed=False) == choice and choice not in in_use:
                    self.symbol(kind.name, Signs(mark) if choice == mark else Word(choice))
                    self._taken.add(f"{choice}_0")
                    break
        for symbol, term in terms(model).items():
            self._looks[symbol] = self._term_look(term)

    def notation(self) -> Notation:
        """The user's notation, with the symbols that have been made so far."""
        taken = self._taken.difference(f"{x}_0" for x in self.sides) | self._state_names
        return replace(self._users, taken=frozenset(taken), looks=dict(self._looks))

    def letter(self, role: str, *choices: str) -> Look:
        """The letter for a role, which is the first of the choices that is still free."""
        if role not in self._letters:
            taken = Notation(taken=frozenset(self._taken | self._state_names))
            self._letters[role] = taken.letter(*choices, indexed=False)
            self._taken.add(f"{self._letters[role]}_0")
        return name_look(self._letters[role])

    def symbol(self, name: str, look: Look) -> Symbol:
        self._looks[Symbol(name)] = look
        return Symbol(name)

    def function(self, name: str, look: Look, *arguments: Expr) -> Expr:
        return Function(self.symbol(name, look).name)(*arguments)

    def index(self, *nodes: int) -> str:
        """`12` for the nodes 1 and 2, or `1,12` where some label is longer than a digit."""
        labels = [self.process.labels[node].replace("_", ".") for node in nodes]
        return ("" if len(self.process.subscript(0, 0)) == 2 else ",").join(labels)

    def state(self, name: str) -> Inline:
        """A state's name, as it stands in a sentence or a table."""
        if len(name) > _LONGEST_STATE:
            return name
        look = name_look(name) if self._state_looks[name_look(name)] == 1 else Word(name)
        # In a sentence, an upright word would not look like a name.
        return Styled(look, "italic") if name.islower() else look

    def transformed(self, look: Look, index: str = "") -> Look:
        """The Laplace transform of a function, with a bar or with a star."""
        look = Styled(look, "bar") if self.bars else look
        look = look.sub(index) if index else look
        return look if self.bars else look.sup("*")

    def result(self, measure: str, form: str) -> Expr:
        """The left side of a measure's formula."""
        look, u = Signs(Symbol(measure)), self.inner_age
        if form == "at":
            return self.function(f"{measure}:at", look, t)
        if form == "until":
            return Integral(self.function(f"{measure}:at", look, u), (u, 0, t))
        if form == "laplace":
            return self.function(f"{measure}:laplace", self.transformed(look), s)
        if form == "before_failure":
            return self.symbol(f"{measure}:before_failure", look.sup(Word("F")))
        return Symbol(measure)

    def measure_of(self, term: Term) -> str:
        """The first measure that is just this term, or else the term's own name."""
        same = (name for name, expr in declared(self.model).items() if expr == term.symbol)
        return next(same, term.symbol.name)

    def _term_look(self, term: Term) -> Look:
        if (measure := self.measure_of(term)) != term.symbol.name:
            return Signs(Symbol(measure))
        is_state = any(state.name == term.name for state in self.model.states)
        is_symbol = is_state or term.kind == "frequency"
        return Word(term.kind)(name_look(term.name) if is_symbol else Word(term.name))
