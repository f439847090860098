"""Each long-run value, total before failure and transform of a model, as named parts."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sympy import Add, Expr, Integral, S, Symbol, nan, oo, sign, zoo

from derive.errors import NoFormula
from derive.formula.program import needed
from derive.formula.transforms import Mean
from derive.formula.variables import s
from derive.model import measures
from derive.model.elements import Clock, Term
from derive.model.functions import Function
from derive.model.notation import notation
from derive.solver.elimination.parts import Letters, Parts
from derive.solver.elimination.reverse_sweep import Share
from derive.solver.elimination.totals import Ratio, Totals, totals
from derive.solver.elimination.variance import variance
from derive.solver.elimination.visits import InfiniteMean, Visit, kernel_rows, next_integral
from derive.solver.elimination.weights import MOST_STEPS, Elimination
from derive.solver.kernel.periods import Integrals
from derive.solver.kernel.process import Process


class Setting(NamedTuple):
    """Which of the four kernels a result comes from."""

    transform: bool
    until_failure: bool

    @property
    def at(self) -> Expr:
        return s if self.transform else S.Zero


@dataclass(frozen=True)
class Result:
    """One result. `values` has one entry under the measure's name, or one for each state."""

    values: Mapping[str, Expr]
    where: Mapping[Symbol, Expr]  # all parts of the derivation; see `parts_of`
    landmarks: frozenset[Symbol]
    totals: Totals
    measures: frozenset[Symbol] = frozenset()  # the measures and terms that must stay named

    def parts_of(self, *exprs: Expr) -> dict[Symbol, Expr]:
        return needed(self.where, exprs)


class Results:
    """Derives a process's results as they are asked for, and shares the work between them.

    With `together`, the user's measures share one elimination: less code, but fewer states merge.
    `subtract` writes the one difference that a derivation has, which is in the variance.
    """

    def __init__(
        self,
        process: Process,
        integrals: Integrals,
        most_steps: int = MOST_STEPS,
        together: bool = False,
        subtract: Callable[[Expr, Expr], Expr] = operator.sub,
    ) -> None:
        self.process, self.model = process, process.model
        names = notation(self.model)
        self.letters, self._taken = Letters.beside(names), names.taken
        self._integrals, self._most_steps, self._together = integrals, most_steps, together
        self._subtract = subtract
        # What every derivation starts from: the user's definitions, and the means in measures.
        self._given = Parts({d.symbol: d.value for d in self.model.definitions})
        means = {mean: self._mean(clock) for mean, clock in measures.means(self.model).items()}
        self.model = measures.with_means(self.model, means)
        self._terms = measures.terms(self.model)
        self._always = Term("fraction", "all", frozenset(state.name for state in self.model.states))
        self._rows: dict[Setting, tuple[dict[int, Visit], Parts]] = {}
        self._totals: dict[tuple[Setting, tuple[Term, ...]], Totals] = {}

    def of(self, function: Function, precise: bool = False) -> Result:
        """Derive a result. With `precise`, each share of time is a `Share`, for its derivative."""
        try:
            return self._of(function, precise)
        except InfiniteMean:
            if function.kind.source != "life":
                raise
            nothing = Totals({}, frozenset(), None, ())
            return Result({function.measure: oo}, {}, frozenset(), nothing)

    def _of(self, function: Function, precise: bool) -> Result:
        setting = Setting(function.form == "laplace", function.until_failure)
        if function.by_state:
            each = measures.of_states(self.model)
            found = self._totals_of(setting, each)
            values = {term.name: _value(found, term, setting, False) for term in each}
            return Result(values, found.where, found.landmarks, found)
        if function.kind.order == 2:
            rows, elimination = self._kernel(setting)
            value, landmarks = variance(rows, self._integrals, elimination, self._subtract)
            found = Totals(elimination.parts.where, landmarks, None, ())
            return Result({function.measure: value}, found.where, landmarks, found)
        if function.kind.source == "life":
            reward = measures.Reward({self._always: S.One}, S.Zero)
        elif function.form == "long_run":
            return self._long_run(function.measure, precise)
        else:
            reward = measures.rewards(self.model)[function.measure]
        coefficients = dict(reward.coefficients)
        if setting.until_failure and reward.constant != 0:
            coefficients[self._always] = reward.constant
        found = self._totals_of(setting, self._listed(setting, list(coefficients)))
        total = self._total(found, coefficients)
        if not setting.until_failure:
            total += reward.constant / s
        return Result({function.measure: total}, found.where, found.landmarks, found)

    def together(self, terms: Sequence[Term], transform: bool) -> tuple[list[Expr], Expr, Totals]:
        """The numerator of each term, in the long run or as a transform, and their denominator."""
        setting = Setting(transform, until_failure=False)
        found = self._totals_of(setting, terms)
        only, *others = [found.passing] if transform and found.passing else found.lasting
        if others:
            return [_value(found, term, setting, False) for term in terms], S.One, found
        return [only.chance * only.numerators[term] for term in terms], only.denominator, found

    def _long_run(self, measure: str, precise: bool) -> Result:
        """A measure in the names of the measures that it is made of."""
        declared = {Symbol(name): expr for name, expr in measures.declared(self.model).items()}
        declared = needed(declared, [Symbol(measure)])
        used = set().union(*(expr.free_symbols for expr in declared.values()))
        terms = [term for symbol, term in self._terms.items() if symbol in used]
        setting = Setting(transform=False, until_failure=False)
        found = self._totals_of(setting, self._listed(setting, terms))
        parts = Parts(found.where)
        known = {term.symbol: _value(found, term, setting, precise) for term in terms}
        for symbol, kind in measures.of_life(self.model).items():
            if symbol in used:
                life = self.of(Function(kind))
                known[symbol] = parts.include(life.where, life.values[kind.name])
        numbers = {symbol: value for symbol, value in known.items() if value.is_Number}
        if measures.in_terms(self.model)[measure].xreplace(numbers).has(zoo, nan):
            message = (
                f"`{measure}` has no formula: in this graph it divides by 0, or is otherwise "
                "undefined, whatever the parameters are. Check the states that its terms name."
            )
            raise NoFormula(self.model.fault(message))
        # In a sum, such as a profit, measures and terms stay apart under their names.
        is_sum = declared[Symbol(measure)].is_Add
        in_sums = set().union(*(expr.free_symbols for expr in declared.values() if expr.is_Add))
        names = {
            symbol: parts.define(self._name_of(symbol), value)
            for symbol, value in known.items()
            if symbol in in_sums
        }
        *earlier, (_, last) = ((k, x.xreplace(known | names)) for k, x in declared.items())
        parts.where.update(earlier)
        named = frozenset([*names.values(), *declared])
        landmarks, kept = found.landmarks | named, named if is_sum else frozenset()
        return Result({measure: last}, parts.where, landmarks, found, kept)

    def _mean(self, clock: Clock) -> Expr:
        mean = oo if clock.law.pace == 0 else self._integrals.passage(clock.name, [S.Zero, S.Zero])
        name = self._name_of(Symbol(f"mean_{clock.name}"))
        if isinstance(mean, Integral):
            name = next_integral(self._given, self.letters)
        return mean if isinstance(mean, Mean) else self._given.name(name, mean)

    def _name_of(self, term: Symbol) -> str:
        name = re.sub(
            "[^A-Za-z0-9]+", "_", _in_words(term.name) if self.model.rules else term.name
        ).strip("_")
        while name in self._taken:
            name += "_0"
        return name

    def _total(self, found: Totals, coefficients: Mapping[Term, Expr]) -> Expr:
        """A reward's total or transform. It is infinite if the reward is earned for ever."""

        def earned(ratio: Ratio) -> Expr:
            sums = (factor * ratio.numerators[term] for term, factor in coefficients.items())
            return ratio.chance * Add(*sums) / ratio.denominator

        for_ever = Add(*map(earned, found.lasting))
        if for_ever == 0:
            return earned(found.passing) if found.passing else S.Zero
        return oo if all(c.is_positive for c in coefficients.values()) else oo * sign(for_ever)

    def _listed(self, setting: Setting, terms: Sequence[Term]) -> tuple[Term, ...]:
        """The terms, and any others that are to share their elimination."""
        every = tuple(self._terms.values())  # the first two are the time up and the time not up
        always = (self._always,) * (self._together and setting.until_failure)
        if set(terms) & set(every[2:]):
            return (*every, *always) if self._together else tuple(terms)
        return (*every[:2], *always) if self._together and set(terms) & set(every) else tuple(terms)

    def _kernel(self, setting: Setting) -> tuple[dict[int, Visit], Elimination]:
        """The kernel's rows, and a new elimination that knows their parts."""
        if setting not in self._rows:
            parts, until = self._given.copy(), setting.until_failure
            rows = kernel_rows(
                self.process, self._integrals, setting.at, until, parts, self.letters
            )
            self._rows[setting] = rows, parts
        rows, parts = self._rows[setting]
        return rows, Elimination(self.process, parts.copy(), self.letters, self._most_steps)

    def _totals_of(self, setting: Setting, terms: Sequence[Term]) -> Totals:
        key = setting, tuple(terms)
        if key not in self._totals:
            rows, elimination = self._kernel(setting)
            self._totals[key] = totals(rows, key[1], setting.at, elimination)
        return self._totals[key]


def _value(found: Totals, term: Term, setting: Setting, precise: bool) -> Expr:
    """A term's transform, or its long-run value averaged over the closed classes."""

    def share(ratio: Ratio) -> Expr:
        part = ratio.numerators[term]
        if precise and ratio.rests.get(term, 0) != 0 and part != 0:
            return ratio.chance * Share(part, ratio.rests[term])
        return ratio.chance * part / ratio.denominator

    if setting.transform and found.passing:
        return share(found.passing)
    return Add(*map(share, found.lasting))


def _in_words(condition: str) -> str:
    """So that `x = -1` and `x < 1` do not both get the name of `x = 1`."""
    words = {"<=": "to", ">=": "from", "!=": "not", "<": "below", ">": "above", "-": "minus"}
    return re.sub("|".join(words), lambda sign: f" {words[sign[0]]} ", condition)
