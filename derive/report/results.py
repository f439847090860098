"""The results as an author writes them: for general laws, and then for the model's own."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import chain

from sympy import Expr, Integral, Piecewise, S, Symbol, fraction

from derive.formula import program
from derive.formula.algebra.entries import differences_below, one_fraction
from derive.formula.algebra.fingerprint import fingerprint
from derive.formula.equation import Equation
from derive.formula.looks import Signs, Word
from derive.formula.transforms import (
    Density,
    Distribution,
    Mean,
    Survival,
    Transform,
    density,
    mean,
    transform,
)
from derive.formula.variables import s, t
from derive.model.base import python_name
from derive.model.kinds import AVAILABILITY, MTSF, RELIABILITY
from derive.model.measures import declared, rewards, terms
from derive.report.document import Equations, Facts
from derive.report.every_result import every_result
from derive.report.formulas import LONGEST, Formulas, is_readable
from derive.report.words import law_facts, measure_facts
from derive.solver.kernel.integrals import SymbolicIntegrals

# In operations. A longer formula is left out of the paper, and is only written to its part.
_LONGEST = 60  # for a result that the paper has in other symbols too, or does not derive
_LONGEST_PUT_IN = 7  # for a law's transform that is written within a formula


def measures(formulas: Formulas) -> Facts:
    """The facts of `measures.txt.j2`."""
    cases = [_Case(formulas, True)] if formulas.twice else []
    cases.append(_Case(formulas, False, *cases))
    clocks, process = formulas.model.clocks, formulas.symbols.process
    return dict(
        cases=[case.facts() for case in cases],
        may_meet=any(case.may_meet() for case in cases),
        general=[Symbol(clock.name) for clock in clocks if clock.name in process.clocks],
        phased=[Symbol(clock.name) for clock in clocks if clock.name in process.phased],
        apart=[block for case in cases for block in case.parts.values()],
    )


class _Case:
    """The results for general laws, or for the model's own. Those follow the `general` case."""

    def __init__(self, formulas: Formulas, is_general: bool, general: _Case | None = None) -> None:
        self._formulas, self._symbols = formulas, formulas.symbols
        self._is_general, self._general = is_general, general
        self._kernel: tuple[list[Equation], list[Equation]] = [], []
        if formulas.method == "regenerative":
            self._kernel = formulas.listing.values(is_general)
        # A whole mean time may be written as a sum of the others, so it comes last.
        rows = sorted(chain(*self._kernel), key=lambda row: row.left.name.endswith("'"))
        self._values = {row.left: row.right for row in rows}
        self.parts = every_result(formulas, is_general, self._values)
        self._printed: dict[str, Equations] = {}  # the block that gives each measure

    def facts(self) -> Facts:
        formulas = self._formulas
        life = [name for name in formulas.chosen if name not in declared(formulas.model)]
        shares = [self._symbols.measure_of(term) for term in formulas.chosen_terms]
        results = [self._result([x], partial(self._of_life, x)) for x in life]
        if shares:
            results.append(self._result(shares, partial(formulas.long_run, self._is_general)))
        return dict(
            general=self._is_general,
            laws=None if self._is_general else self._laws(),
            results=[x for x in results if x["formula"] or formulas.is_routine(x["names"][0])],
            defined=[] if self._general else self._defined(shares),
            totals=self._totals(),
            X=Signs("X"),
            X_total=Signs("X").sup(Word("F")),
            transforms=[] if self._general else self._transforms(),
        )

    def may_meet(self) -> bool:
        """Whether what is printed divides by a difference of rates."""
        lines = (line for block in self._printed.values() for line in block.lines)
        kernel = self._values.values() if self._formulas.derived else ()
        return any(map(differences_below, (*lines, *kernel)))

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
        parts = {"transition-probabilities-particular": chances, "sojourn-times-particular": times}
        self.parts |= {k: Equations(k, x, compact=True) for k, x in parts.items() if chances}
        # What no law changes has been given already.
        general = self._general._values if self._general else {}
        changed = [row for row in (*chances, *times) if general.get(row.left) != row.right]
        kernel = Equations("kernel-entries-particular", changed, compact=True)
        return dict(
            clocks=[dict(symbol=Symbol(x.name), law=law_facts(x.law)) for x in clocks],
            equations=Equations("laws", rows, compact=True),
            kernel=kernel if changed and self._formulas.derived else None,
        )

    def _of_life(self, measure: str) -> Equations | None:
        formula = self._formulas.get(measure, self._is_general)
        return formula and self._formulas.block(measure, formula, self._is_general)

    def _result(self, names: list[str], derived: Callable[[], Equations | None]) -> Facts:
        """Measures that are printed together: their formula, or else where the paper has them."""
        formulas = self._formulas
        general = self._general._printed.get(names[0]) if self._general else None
        quotients = [formulas.quotients[name] for name in names if name in formulas.quotients]
        # It is the quotients that have the p_ij and mu_i which the laws have just given.
        earlier = quotients if len(quotients) == len(names) else [general] if general else []
        block = general and self._with_laws(general)
        if not block and (block := derived()):
            is_main = formulas.is_routine(names[0]) and not earlier
            block = block if is_readable(block, LONGEST if is_main else _LONGEST, is_main) else None
        if block and quotients and earlier and _has_integrals(block):
            # It would only be the quotient again, with new names for p_ij and mu_i.
            self.parts.setdefault(block.part, block)
            block = None
        unchanged = bool(block and general and _is_same(block, general))
        repeated = block and general and _is_same(block, general, but=self._values.values())
        earlier = [general] if general and repeated else earlier
        if block:
            self._printed |= dict.fromkeys(names, block)
        if block and not repeated:
            self.parts.pop(block.part, None)
        elif block and not unchanged:
            self.parts.setdefault(block.part, block)
        if not self._is_general:
            # Derivatives are taken of what the reader has seen.
            for name in names:
                if source := block or formulas.quotients.get(name):
                    formulas.printed[name] = replace(source, where={**self._values, **source.where})
        described = [measure_facts(self._symbols, name) for name in names]
        facts = dict(names=names, measures=described, earlier=earlier, unchanged=unchanged)
        return facts | dict(formula=None if repeated else block)

    def _with_laws(self, general: Equations) -> Equations | None:
        """The general formula in the same shape, with each law's transform and mean put in.

        This is None where those are long, or where the result is a fraction that can be reduced.
        """
        integrals = SymbolicIntegrals(self._symbols.process, general=False)
        lines = general.lines
        if any(line.has(Integral, Density, Distribution, Survival) for line in lines):
            return None
        values = {}
        for atom in set().union(*(line.atoms(Transform, Mean) for line in lines)):
            order, rate = (atom.order, *atom.args) if atom.args else (1, S.Zero)
            moment = integrals.laws[atom.clock].expected(order, rate, integrals.age)
            values[atom] = (-1) ** (order * len(atom.args)) * moment
        found = values.values()
        if any(
            x.has(Integral, Piecewise) or program.operations(x) > _LONGEST_PUT_IN for x in found
        ):
            return None
        if all(x.is_rational_function() for x in found):
            return None
        rows = [Equation(row.left, row.right.xreplace(values)) for row in general.rows]
        where = {name: part.xreplace(values) for name, part in general.where.items()}
        part = general.part.removesuffix("-general") + "-particular"
        return replace(general, part=part, rows=rows, where=where, rest="", result=False)

    def _defined(self, shares: list[str]) -> list[Facts]:
        """The measures that are expressions in the others, such as a profit."""
        model, found = self._formulas.model, []
        for name, expr in declared(model).items():
            if name in self._formulas.chosen and name not in shares:
                row = Equation(Symbol(name), expr, *self._as_one_quotient(name))
                where = self._printed[shares[0]].where if row.sides[2:] else {}
                families = self._printed[shares[0]].families if where else {}
                block = Equations(f"{name}-definition", [row], where, families=families)
                found.append(measure_facts(self._symbols, name) | dict(formula=block))
        return found

    def _as_one_quotient(self, measure: str) -> list[Expr]:
        """A sum of terms that have no names, over their denominator, if that is short."""
        model, name_of = self._formulas.model, self._symbols.measure_of
        reward, expr = rewards(model).get(measure), declared(model)[measure]
        if not reward or reward.constant != 0 or not reward.coefficients:
            return []
        quotients = {}
        for term in reward.coefficients:
            block = self._printed.get(name_of(term))
            if not block or term.symbol not in expr.free_symbols & terms(model).keys():
                return []
            (row,) = (x for x in block.rows if x.left.name == name_of(term))
            quotients[term] = fraction(row.right)
        below, *others = {denominator for _, denominator in quotients.values()}
        above = sum(reward.coefficients[term] * x for term, (x, _) in quotients.items())
        return [] if others or program.operations(above) > _LONGEST_PUT_IN * 2 else [above / below]

    def _totals(self) -> list[Equations]:
        """Where no failure is ever repaired, what is earned until then is the main result."""
        process = self._symbols.process
        if (
            self._is_general
            or not process.failed
            or any(process.leaving[i] for i in process.failed)
        ):
            return []
        chosen = (x.name for x in self._formulas.model.measures if x.name in self._formulas.chosen)
        return self._short([f"{name}_before_failure" for name in chosen])

    def _transforms(self) -> list[Equations]:
        # The other methods have given that of the availability, as a sum over the states.
        measures = [RELIABILITY.name] * (MTSF.name in self._formulas.chosen)
        if self._formulas.method == "regenerative" and AVAILABILITY.name in self._formulas.chosen:
            measures.append(AVAILABILITY.name)
        return self._short([f"{measure}_laplace" for measure in measures])

    def _short(self, functions: list[str]) -> list[Equations]:
        """Those of the functions' formulas that are short, and need few abbreviations."""
        parts = (self._formulas.part(python_name(name), self._is_general) for name in functions)
        blocks = (self.parts[part] for part in parts if part in self.parts)
        short = [x.part for x in blocks if is_readable(x, _LONGEST, False)]
        return [self.parts.pop(part) for part in short]


def _has_integrals(block: Equations) -> bool:
    return any(isinstance(part, Integral) for part in block.where.values())


def _is_same(a: Equations, b: Equations, but: Iterable[Expr] = ()) -> bool:
    """Whether two blocks are the same, `but` for the parts of the first that have these values."""
    if list(a.rows) != list(b.rows) or a.where.keys() != b.where.keys():
        return False
    changed = {fingerprint(x, {}) for name, x in a.where.items() if x != b.where[name]}
    return changed <= {fingerprint(x, {}) for x in but}
