"""Every result as a formula: for general laws, and for the model's own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from sympy import Expr, Integral, S, Symbol

from derive.formula.algebra.entries import one_fraction
from derive.formula.equation import Equation
from derive.formula.formula import Formula
from derive.formula.transforms import density, mean, transform
from derive.formula.variables import s, t
from derive.model.base import python_name
from derive.model.kinds import STATES
from derive.model.measures import declared, terms
from derive.report.balance import Balance
from derive.report.document import Block, Equations, Ref, Section, Text
from derive.report.formulas import Formulas, files, is_within
from derive.report.prose import joined, listed, say, text
from derive.report.regenerative import Listing
from derive.report.symbols import Symbols
from derive.report.words import BUILT_IN, described, law
from derive.solver.kernel.integrals import SymbolicIntegrals

# In operations. A longer formula is written to its part, and is left out of the report's pages.
_LONGEST_MAIN = 300
_LONGEST_OTHER = 70
_LONGEST_REGENERATIVE = 150, 45  # that technique goes to the limit without writing these out
_LONGEST_BESIDE_QUOTIENT = 96
_MOST_PARTS = 8  # of a formula that reads better than N/D in the kernel's symbols


def sections(symbols: Symbols, formulas: Formulas) -> list[Block]:
    particular = _Level(symbols, formulas, general=False)
    if not formulas.twice:
        return [Section("Measures"), *particular.laws(), *particular.sections()]
    return [
        Section("Measures for general laws"),
        *_Level(symbols, formulas, general=True).sections(),
        Section("Particular case"),
        *particular.laws(),
        *particular.sections(),
    ]


class _Level:
    """The results for general laws, or for the model's own."""

    def __init__(self, symbols: Symbols, formulas: Formulas, general: bool) -> None:
        self._symbols, self._formulas, self._general = symbols, formulas, general
        self._declared = declared(symbols.model)
        regenerative = symbols.model.method == "regenerative"
        self._kernel = Listing(symbols).values(general) if regenerative else ([], [])

    def laws(self) -> list[Block]:
        process = self._symbols.process
        clocks = [clock for clock in process.clocks.values() if not clock.law.is_general]
        if not clocks:
            return []
        integrals = SymbolicIntegrals(process, general=False)
        names = [clock.name for clock in clocks]
        smooth = [name for name in names if integrals.laws[name].support == (0, S.Infinity)]
        transforms = {name: integrals.passage(name, [s]) for name in names}
        rows = [
            *(Equation(density(name, t), integrals.laws[name].density(t)) for name in smooth),
            *(Equation(transform(k, s), x) for k, x in transforms.items() if not x.has(Integral)),
            *(
                Equation(mean(x), one_fraction(integrals.passage(x, [S.Zero, S.Zero])))
                for x in names
            ),
        ]
        if len(clocks) > 3:
            lead = say("With the laws that the model gives its clocks,")
        else:
            each = [text("@ has @", Symbol(clock.name), law(clock)) for clock in clocks]
            lead = say("In the model, @. Hence", joined(each, "; "))
        blocks: list[Block] = [lead, Equations("laws", rows, compact=True)]
        chances, times = self._kernel
        if chances:
            blocks += [
                say("The transition probabilities become"),
                Equations("transition-probabilities-particular", chances, compact=True),
                say("The mean sojourn times become"),
                Equations("sojourn-times-particular", times, compact=True),
            ]
        return blocks

    def sections(self) -> list[Block]:
        blocks: list[Block] = [Section("MTSF and long-run measures", 2)]
        for measure in ("mtsf", *self._declared):
            blocks += self._long_run(measure)
        if apart := [x for x in blocks if isinstance(x, Equations) and x.apart]:
            blocks.insert(1, self._as_quotients(apart))
        if self._formulas.large:
            return blocks
        further: list[Block] = []
        for section in (self._states(), self._before_failure(), self._transforms()):
            if any(isinstance(x, Equations) and not x.apart for x in section):
                blocks += section
            else:
                further += section[1:]  # it only names files, and needs no heading of its own
        return blocks + [Section("Longer results", 2)] * bool(further) + further

    def _as_quotients(self, apart: Sequence[Equations]) -> Block:
        """Where the derivation has given the measures that are not repeated here."""
        names = [block.rows[0].left for block in apart]
        places = [Ref(self._formulas.quotients[name.name]) for name in names]
        words = "@ are the quotients @" if names[1:] else "@ is the quotient @"
        words = f"With the probabilities and mean times above, {words}. "
        words += "For the formulas written out, see @."
        return say(words, listed(names), listed(places), files(apart))

    def _long_run(self, measure: str) -> list[Block]:
        formulas, name = self._formulas, python_name(measure)
        subject = self._subject(measure)
        formula = formulas.get(name, self._general)
        if formula is None:
            return [say("@ has too large a formula to derive. @", subject, formulas.in_code(name))]
        block = formulas.block(name, formula, self._general)
        if len(formula.where) > _MOST_PARTS and measure in formulas.quotients:
            quotient = formulas.quotients[measure]
            values = {row.left: row.right for rows in self._kernel for row in rows}
            # A whole mean time may be written as a sum of the others.
            where = {**dict(sorted(values.items(), key=_is_whole_time)), **quotient.where}
            definitions = {x.symbol: x.value for x in self._symbols.model.definitions}
            rows = [Equation(Symbol(measure), quotient.rows[0].right)]
            block = replace(block, rows=rows, where=definitions | where, apart=True)
        elif self._general and measure in formulas.quotients:
            block = replace(block, apart=not is_within(formula, _LONGEST_BESIDE_QUOTIENT))
        if block.apart:
            return [block]
        earlier = [Symbol(other) for other in ("mtsf", *self._declared)]
        return [say("@ is", subject), replace(block, given=earlier)]

    def _subject(self, measure: str) -> Text:
        if measure in BUILT_IN:
            return f"The {'long-run ' * (measure != 'mtsf')}{BUILT_IN[measure]}"
        if about := self._symbols.about(measure):
            return text("In the long run, @ (@)", Symbol(measure), about)
        if term := terms(self._symbols.model).get(self._declared[measure]):
            return text("The long-run @", described(self._symbols, term))
        return text("In the long run, the measure @", Symbol(measure))

    def _states(self) -> list[Block]:
        # The other methods have given them in the derivation, for general laws.
        derived = self._general or not self._formulas.twice
        if derived and self._symbols.model.method != "regenerative":
            return []
        balance, by_state = Balance(self._symbols), self._formulas.by_state
        balance.explain()
        lead = "The transforms of the probabilities in time are"
        blocks = [
            *by_state(
                STATES.name, balance.limit, self._general, "The long-run probabilities are", False
            ),
            *by_state(
                f"{STATES.name}_laplace",
                lambda i: balance.probability(i, s),
                self._general,
                lead,
                False,
            ),
        ]
        return [Section("State probabilities", 2), *blocks]

    def _before_failure(self) -> list[Block]:
        model = self._symbols.model
        # Without stops, the up time before failure is the MTSF.
        stops = len(model.up | model.failed) < len(model.states)
        names = [f"{x}_before_failure" for x in self._declared if stops or x not in BUILT_IN]
        blocks = self._several(names, "The expected totals until the first failure are", 0)
        if not blocks:
            return []
        meaning = "expected total of a measure $X$ until the first failure"
        self._symbols.explain(r"X^{\mathrm{F}}", meaning)
        return [Section("Totals until failure", 2), *blocks]

    def _transforms(self) -> list[Block]:
        names = [f"{measure}_laplace" for measure in ("reliability", *self._declared)]
        lead = "The Laplace transforms of the measures in time are"
        blocks = self._several(names[:2] if self._general else names, lead, 2)
        return [Section("Transforms", 2), *blocks] if blocks else []

    def _several(self, names: Sequence[str], lead: str, main: int) -> list[Block]:
        """The short ones in the report, and the others in their parts. The first are `main`."""
        formulas = self._formulas
        shown: list[Equations] = []
        apart: list[Equations] = []
        longest, other = _LONGEST_MAIN, _LONGEST_OTHER
        if self._symbols.model.method == "regenerative":
            longest, other = _LONGEST_REGENERATIVE
        for i, name in enumerate(x for x in names if x in formulas.functions):
            formula: Formula | None = formulas.get(name, self._general)
            if formula is not None:
                short = is_within(formula, longest if i < main else other)
                block = formulas.block(name, formula, self._general)
                (shown if short else apart).append(replace(block, apart=not short))
        if not main and len(shown) < len(apart):
            # A few that happen to be short would say little.
            shown, apart = [], [*apart, *(replace(block, apart=True) for block in shown)]
        blocks: list[Block] = [say(lead), *shown] if shown else []
        if apart:
            words = (
                "The rest is long, and is written to @."
                if shown
                else f"{lead} long, and are written to @."
            )
            blocks += [say(words, files(apart)), *apart]
        return blocks


def _is_whole_time(entry: tuple[Expr, Expr]) -> bool:
    return bool(entry[0].name.endswith("'"))
