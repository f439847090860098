"""Every result as a formula: for general laws, and for the model's own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from sympy import Expr, Integral, S, Symbol

from derive.formula.algebra.entries import one_fraction
from derive.formula.equation import Equation
from derive.formula.looks import Signs, Word
from derive.formula.transforms import density, mean, transform
from derive.formula.variables import s, t
from derive.model.base import python_name
from derive.model.kinds import RELIABILITY, STATES
from derive.model.measures import declared
from derive.report.balance import Balance
from derive.report.document import Code, Equations, Facts
from derive.report.formulas import Formulas, is_within, shown_or_apart
from derive.report.words import law_facts, measure_facts
from derive.solver.kernel.integrals import SymbolicIntegrals

# In operations. A longer formula is written to its part, and is left out of the report's pages.
_LONGEST = 300, 70  # for a main result, and for another
_LONGEST_REGENERATIVE = 150, 45  # that technique goes to the limit without writing these out
_LONGEST_BESIDE_QUOTIENT = 96
_LONGEST_STATED = 70  # for a result that the report does not derive
_MOST_PARTS = 8  # of a formula that reads better than N/D in the kernel's symbols


def measures(formulas: Formulas) -> Facts:
    """The facts of `measures.txt.j2`."""
    cases = [True, False] if formulas.twice else [False]
    return dict(cases=[_Case(formulas, general).facts() for general in cases])


class _Case:
    """The results for general laws, or for the model's own."""

    def __init__(self, formulas: Formulas, general: bool) -> None:
        self._symbols, self._formulas, self._general = formulas.symbols, formulas, general
        self._declared = list(declared(formulas.model))
        self._regenerative = formulas.method == "regenerative"
        self._kernel = formulas.listing.values(general) if self._regenerative else ([], [])

    def facts(self) -> Facts:
        groups = []
        laws = None if self._general else self._laws()
        measures = list(map(self._long_run, self._formulas.measures))
        if not self._formulas.large:
            groups = [x for x in (self._states(), self._totals(), self._transforms()) if x]
        return dict(general=self._general, laws=laws, measures=measures, groups=groups)

    def _laws(self) -> Facts | None:
        """The density, transform and mean of each clock, and the kernel with those put in."""
        process = self._symbols.process
        clocks = [clock for clock in process.clocks.values() if not clock.law.is_general]
        if not clocks:
            return None
        integrals = SymbolicIntegrals(process, general=False)
        names = [clock.name for clock in clocks]
        smooth = [name for name in names if integrals.laws[name].support == (0, S.Infinity)]
        transforms = {name: integrals.passage(name, [s]) for name in names}
        means = {name: integrals.passage(name, [S.Zero, S.Zero]) for name in names}
        rows = [
            *(Equation(density(name, t), integrals.laws[name].density(t)) for name in smooth),
            *(Equation(transform(k, s), x) for k, x in transforms.items() if not x.has(Integral)),
            *(Equation(mean(k), one_fraction(x)) for k, x in means.items()),
        ]
        chances, times = self._kernel
        probabilities = Equations("transition-probabilities-particular", chances, compact=True)
        return dict(
            clocks=[dict(symbol=Symbol(x.name), law=law_facts(x.law)) for x in clocks],
            equations=Equations("laws", rows, compact=True),
            probabilities=probabilities if chances else None,
            times=Equations("sojourn-times-particular", times, compact=True),
        )

    def _long_run(self, measure: str) -> Facts:
        """A measure with its formula. A long one is set apart if the derivation has it as N/D."""
        formulas, name = self._formulas, python_name(measure)
        facts = measure_facts(self._symbols, measure) | dict(function=Code(name))
        formula, quotient = formulas.get(name, self._general), formulas.quotients.get(measure)
        if formula is None:
            return facts | dict(formula=None, quotient=None)
        block = formulas.block(name, formula, self._general)
        if quotient and len(formula.where) > _MOST_PARTS:
            values = {row.left: row.right for rows in self._kernel for row in rows}
            # A whole mean time may be written as a sum of the others.
            where = {**dict(sorted(values.items(), key=_is_whole_time)), **quotient.where}
            definitions = {x.symbol: x.value for x in formulas.model.definitions}
            rows = [Equation(Symbol(measure), quotient.rows[0].right)]
            block = replace(block, rows=rows, where=definitions | where, apart=True)
        elif quotient and self._general:
            block = replace(block, apart=not is_within(formula, _LONGEST_BESIDE_QUOTIENT))
        elif not formulas.is_routine(measure):
            block = replace(block, apart=not is_within(formula, _LONGEST_STATED))
        block = replace(block, given=list(map(Symbol, formulas.measures)))
        return facts | dict(formula=block, quotient=quotient if block.apart else None)

    def _states(self) -> Facts | None:
        # The other methods have given them in the derivation, for general laws.
        if not self._regenerative and (self._general or not self._formulas.twice):
            return None
        balance = Balance(self._symbols)
        by_state = partial(self._formulas.by_state, general=self._general, main=False)
        long_run = by_state(STATES.name, balance.limit)
        transforms = by_state(f"{STATES.name}_laplace", partial(balance.probability, at=s))
        facts = dict(name="states", P_i=balance.generic, long_run=long_run, transforms=transforms)
        return facts | dict(shown=long_run["shown"] + transforms["shown"])

    def _totals(self) -> Facts | None:
        model = self._formulas.model
        # Without stops, the up time before failure is the MTSF.
        stops = len(model.up | model.failed) < len(model.states)
        measures = self._declared if stops else [measure.name for measure in model.measures]
        found = self._several("totals", [f"{x}_before_failure" for x in measures], main=0)
        return found and found | dict(X=Signs("X"), X_total=Signs("X").sup(Word("F")))

    def _transforms(self) -> Facts | None:
        names = [f"{measure}_laplace" for measure in (RELIABILITY.name, *self._declared)]
        return self._several("transforms", names[:2] if self._general else names, main=2)

    def _several(self, group: str, names: Sequence[str], main: int) -> Facts | None:
        """The formulas, with the long ones set apart. The first `main` of them may be longer."""
        formulas, blocks = self._formulas, []
        longest, other = _LONGEST_REGENERATIVE if self._regenerative else _LONGEST
        for i, name in enumerate(x for x in names if x in formulas.functions):
            if (formula := formulas.get(name, self._general)) is not None:
                short = is_within(formula, longest if i < main else other)
                blocks.append(
                    replace(formulas.block(name, formula, self._general), apart=not short)
                )
        if not main and 2 * sum(block.apart for block in blocks) > len(blocks):
            # A few that happen to be short would say little.
            blocks = [replace(x, apart=True) for x in sorted(blocks, key=lambda x: not x.apart)]
        return shown_or_apart(blocks) | dict(name=group) if blocks else None


def _is_whole_time(entry: tuple[Expr, Expr]) -> bool:
    return bool(entry[0].name.endswith("'"))
