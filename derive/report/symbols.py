"""The names that a report makes up. Each gives way to the user's, and joins the notation table."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from sympy import Expr, Function, Integral, Symbol

from derive.formula.latex.names import name_latex, names, scripted, verbatim
from derive.formula.notation import Notation
from derive.formula.variables import s, t
from derive.model.elements import Term
from derive.model.graph import Model
from derive.model.measures import declared, terms
from derive.model.notation import notation
from derive.report.document import Inline, Math, Text
from derive.report.prose import listed, text
from derive.solver.elimination.parts import Letters
from derive.solver.kernel.process import Process

_LONGEST_STATE = 12  # characters; a longer name is set as text, which can wrap
_LONGEST_PHRASE = 60


class Symbols:
    """It grows while a report is written. No user can type the names of its symbols."""

    def __init__(self, model: Model, process: Process) -> None:
        self.model, self.process = model, process
        self._users = notation(model)
        self.model_names = self._users.taken
        self._printed = names(self._users)
        self._latex: dict[Symbol, str] = {}
        self._letters: dict[str, str] = {}
        self.glossary: dict[str, tuple[Text, Text]] = {}
        capitals = {clock.name[0].upper() + clock.name[1:] + "_0" for clock in model.clocks}
        self._taken = set(self._users.taken | capitals)
        self._looks = Counter(name_latex(state.name) for state in model.states)
        self._state_names = {re.sub(r"^([A-Za-z]+)(\d)", r"\1_\2", x.name) for x in model.states}
        engine = Letters.beside(self._users)
        for role in ("probability", "transform", "sojourn"):
            self._letters[role] = getattr(engine, role)
            self._taken.add(f"{self._letters[role]}_0")
        self.age = Symbol(self._users.letter("x", "y", "z", indexed=False))
        self.inner_age = Symbol(self._users.letter("u", "v", indexed=False))
        self.bars = model.method == "supplementary"  # its papers put a bar on a transform
        self.any_function = self._users.letter("f", "h", "k", "w", indexed=False)
        self.passed = self._users.letter("k", "l", "n", indexed=False)  # a state on the way
        self._latex[Symbol("mtsf")] = r"\mathrm{MTSF}"
        in_use = {*self._looks, engine.numerator, engine.rest, engine.denominator}
        for measure, letter in (
            ("reliability", "R"),
            ("availability", "A"),
            ("unavailability", "U"),
        ):
            # A bare letter cannot be mistaken for the name of a state, which has an index.
            if self._users.letter(letter, indexed=False) == letter and letter not in in_use:
                self._latex[Symbol(measure)] = letter
                self._taken.add(f"{letter}_0")
        for symbol, term in terms(model).items():
            self._latex[symbol] = self._term_latex(term)

    def notation(self) -> Notation:
        users = self._users
        return Notation(users.order, {**users.latex, **self._latex}, frozenset(self._taken))

    def letter(self, role: str, *choices: str) -> str:
        """The LaTeX of the letter for a role, which is the first free one of the choices."""
        if role not in self._letters:
            self._letters[role] = self._free(*choices)
            self._taken.add(f"{self._letters[role]}_0")
        return name_latex(self._letters[role])

    def symbol(self, name: str, latex: str) -> Symbol:
        self._latex[Symbol(name)] = latex
        return Symbol(name)

    def function(self, name: str, latex: str, *arguments: Expr) -> Expr:
        return Function(self.symbol(name, latex).name)(*arguments)

    def explain(self, latex: str, meaning: str, *items: Text) -> None:
        """Add a row to the notation table. The meaning is a template of `prose.text`."""
        self.glossary.setdefault(latex, (Math(latex), text(meaning, *items)))

    def index(self, *nodes: int) -> str:
        """`12` for the nodes 1 and 2, or `1,12` where some label is longer than a digit."""
        labels = [self.process.labels[node].replace("_", ".") for node in nodes]
        return ("" if len(self.process.subscript(0, 0)) == 2 else ",").join(labels)

    def state(self, name: str) -> Inline:
        if len(name) > _LONGEST_STATE:
            return name
        latex = name_latex(name) if self._looks[name_latex(name)] == 1 else verbatim(name)
        # In a sentence, an upright word would not look like a name.
        return Math(latex.replace(r"\mathrm", r"\mathit", 1) if name.islower() else latex)

    def states(self, names: Sequence[str], word: str = "and", most: int = 16) -> list[Inline]:
        """`S0, S1 and S2`."""
        shown: list[Inline] = [self.state(name) for name in names[:most]]
        return listed([*shown, f"{len(names) - most:,} more"] if len(names) > most else shown, word)

    def latex(self, name: str) -> str:
        """A measure's, a term's or a clock's."""
        return self._latex.get(Symbol(name)) or self._printed.get(name) or name_latex(name)

    def transformed(self, latex: str, index: str = "") -> str:
        if self.bars:
            bar = (
                r"\bar"
                if re.fullmatch(r"[A-Za-z]|\\[A-Za-z]+|\\tilde\{\w\}", latex)
                else r"\overline"
            )
            return scripted(f"{bar}{{{latex}}}", below=index)
        return scripted(latex, "*", index)

    def result(self, measure: str, form: str) -> Expr:
        """The left side of a measure's formula."""
        latex = self.latex(measure)
        if form == "at":
            return self.function(f"{measure}:at", latex, t)
        if form == "until":
            u = self.inner_age
            return Integral(self.function(f"{measure}:at", latex, u), (u, 0, t))
        if form == "laplace":
            return self.function(f"{measure}:laplace", self.transformed(latex), s)
        if form == "before_failure":
            return self.symbol(f"{measure}:before_failure", scripted(latex, r"\mathrm{F}"))
        return Symbol(measure)

    def measure_of(self, term: Term) -> str:
        """The first measure that is just this term, or else the term's own name."""
        same = (name for name, expr in declared(self.model).items() if expr == term.symbol)
        return next(same, term.symbol.name)

    def about(self, measure: str) -> str:
        """The user's description, if it is a short phrase."""
        about = next((x.about for x in self.model.measures if x.name == measure), "")
        about = about.strip().rstrip(".")
        return about if len(about) <= _LONGEST_PHRASE and "." not in about else ""

    def _term_latex(self, term: Term) -> str:
        if (measure := self.measure_of(term)) != term.symbol.name:
            return self.latex(measure)
        is_state = any(state.name == term.name for state in self.model.states)
        inside = (
            name_latex(term.name) if is_state or term.kind == "frequency" else verbatim(term.name)
        )
        return rf"\mathrm{{{term.kind}}}({inside})"

    def _free(self, *choices: str) -> str:
        taken = frozenset(self._taken | self._state_names)
        return Notation(taken=taken).letter(*choices, indexed=False)
