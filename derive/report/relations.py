"""The recursive relations of the regenerative point technique."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial

from sympy import Add, Expr, S, Symbol

from derive.formula.equation import Equation
from derive.formula.looks import EMPTY, AnyState, Look, Signs, Word
from derive.formula.operators import Convolution, Differential, InOrder, Stieltjes
from derive.formula.variables import s, t
from derive.model.elements import Term
from derive.model.kinds import MTSF, UNAVAILABILITY
from derive.report.document import Equations, Facts
from derive.report.formulas import Formulas
from derive.report.kernel import Kernel, Step, Visit
from derive.report.limits import Limits, part_name
from derive.report.words import measure_facts
from derive.solver.kernel.integrals import SymbolicIntegrals
from derive.solver.kernel.process import Edge

_MOST_REPEATED = 4  # relations that are written out again for each share of time
_STAR = Signs(EMPTY, "∗", EMPTY)


def relations(formulas: Formulas) -> Facts | None:
    """The facts of `relations.txt.j2`."""
    return _Relations(formulas).facts() if formulas.method == "regenerative" else None


class _Relations:
    """Each relation splits a function of time by where the first step from a state leads."""

    def __init__(self, formulas: Formulas) -> None:
        listing = formulas.listing
        self._whole, self._cut, self._starts = listing.whole, listing.cut, listing.starts
        self._formulas, self._has_share = formulas, False
        self.apart: list[Equations] = []
        self._symbols, self._limits = formulas.symbols, Limits(listing, formulas.quotients)

    def facts(self) -> Facts:
        symbols, with_mtsf = self._symbols, MTSF.name in self._formulas.chosen
        failure = self._failure() if with_mtsf else None
        measures: list[Facts] = []
        for term in self._formulas.chosen_terms:
            name = symbols.measure_of(term)
            if name != UNAVAILABILITY.name and (term.states or term.transitions):
                found = self._share(term) if term.kind == "fraction" else self._count(term)
                measures.append(measure_facts(symbols, name) | found)
            # The relations of the unavailability would only mirror those of the availability.
            elif symbols.model.up and term.states:
                quotient = self._limits.share(name, partial(self._time, term))
                measures += [dict(relations=None, quotient=quotient)] if quotient else []
        f, states = symbols.any_function, self._limits.states()
        facts = dict(with_mtsf=with_mtsf, failure=failure, measures=measures, states=states)
        return facts | dict(f=f, f_stieltjes=f.sup("**"), apart=self.apart)

    def _failure(self) -> Facts | None:
        """The relations of the time to failure, or None if the system starts in a failed state."""
        kernel = self._cut
        if not kernel.periods:
            return None
        letter = self._symbols.letter("first passage", "phi", "Phi", "Pi", "Xi")
        passage = self._family("phi", letter)

        def relation(start: int) -> Equation:
            ends: list[Expr] = []
            for target, steps in kernel.by_target(start).items():
                each = list(map(kernel.distribution, steps))
                ends += (
                    [Stieltjes(InOrder(*each), passage(target))]
                    if target in kernel.periods
                    else each
                )
            return Equation(passage(start), InOrder(*ends))

        rows = [relation(i) for i in self._starts if i in kernel.periods]
        block = Equations(part_name(MTSF.name, "relations"), rows)
        facts = dict(F_i=letter.sub(AnyState()), relations=block)
        return facts | self._limits.first_failure(letter)

    def _share(self, term: Term) -> Facts:
        """The relations of the probability of being in the term's states."""
        kernel, inside = self._whole, partial(self._inside, term)
        measure, letter = self._letter(term, "B", "E", "G", "J", "L")
        own = self._symbols.letter(f"before {measure}", "M", "W", "Y", "Z", "H", "T")
        share, before = self._family(measure, letter), self._family(f"{measure}:first", own)

        def relation(start: int) -> Equation:
            onward = (
                Convolution(InOrder(*map(kernel.density, steps)), share(target))
                for target, steps in kernel.by_target(start).items()
            )
            return Equation(share(start), InOrder(*[before(start)] * bool(inside(start)), *onward))

        starts = [start for start in self._starts if inside(start)]
        timed = [start for start in starts if not kernel.pauses(start)]
        where = {before(i): InOrder(*map(kernel.presence, inside(i))) for i in timed}
        first = self._family(f"{measure}:first", own, "*")
        rows = list(map(relation, self._starts))
        paused = [
            Equation(first(i), InOrder(*map(kernel.transformed, inside(i))))
            for i in starts
            if i not in timed
        ]
        block = Equations(part_name(measure, "relations"), [*rows, *paused], where)
        facts: Facts = dict(
            F_i=letter.sub(AnyState()), first_i=own.sub(AnyState()), relations=block
        )
        # Every share of time has the same relations, but for the first term of each.
        if self._has_share and len(rows) > _MOST_REPEATED and starts:
            self.apart.append(block)
            firsts = [*map(Equation, where, where.values()), *paused]
            onward = Signs("∑").sub("j"), kernel.letter("q").sub("ij")(t), _STAR, letter.sub("j")(t)
            facts |= dict(
                relations=Equations(part_name(measure, "first-step"), firsts, compact=True),
                indexed=Signs(facts["F_i"](t), " = ", facts["first_i"](t), " + ", *onward),
                others=len(starts) < len(rows),
            )
        self._has_share = True
        return facts | self._limits.long_run(measure, letter, "*", partial(self._time, term))

    def _inside(self, term: Term, start: int) -> list[Visit]:
        nodes = self._whole.process.nodes
        return [v for v in self._whole.visits(start) if nodes[v.node].state in term.states]

    def _time(self, term: Term, start: int) -> Expr:
        """The mean time in the term's states, from one regeneration to the next."""
        kernel, visits = self._whole, self._inside(term, start)
        whole = len(visits) == len(kernel.visits(start))
        return kernel.length(start) if whole else Add(*map(kernel.sojourn, visits))

    def _count(self, term: Term) -> Facts:
        """The relations of the expected number of the term's transitions."""
        kernel = self._whole
        measure, letter = self._letter(term, "V", "X", "Y", "Z", "J", "L")
        total = self._family(measure, letter)
        integrals = SymbolicIntegrals(kernel.process, general=True)
        others = {start: _within_steps(kernel, start, term) for start in self._starts}
        own = None
        if any(others.values()):
            own = self._symbols.letter(f"before {measure}", "K", "L", "W", "Y", "Z")
            before = self._family(f"{measure}:first", own)

        def relation(start: int) -> Equation:
            onward = (
                Stieltjes(InOrder(*map(kernel.distribution, some)), int(counts) + total(target))
                for target, steps in kernel.by_target(start).items()
                for counts in (True, False)
                if (some := [step for step in steps if _is_counted(step, term) == counts])
            )
            first = [before(start)] if others[start] else []
            return Equation(total(start), InOrder(*first, *onward))

        def growth(start: int) -> Equation:
            if own and kernel.pauses(start):
                flows = InOrder(*(kernel.transformed(*pair) for pair in others[start]))
                return Equation(self._family(f"{measure}:first", own, "**")(start), flows)
            rate = InOrder(*(kernel.passing(*pair) for pair in others[start]))
            return Equation(Differential(before(start)), rate * Differential(t))

        def earned(start: int) -> Expr:
            steps = kernel.steps(start)
            whole = [kernel.chance(step) for step in steps if _is_counted(step, term)]
            ends = S.One if steps and len(whole) == len(steps) else Add(*whole)
            return ends + Add(*(kernel.count(*pair, integrals) for pair in others[start]))

        rows = [*map(relation, self._starts), *(growth(i) for i in self._starts if others[i])]
        block = Equations(part_name(measure, "relations"), rows)
        facts = dict(
            F_i=letter.sub(AnyState()), first_i=own and own.sub(AnyState()), relations=block
        )
        return facts | self._limits.long_run(measure, letter, "**", earned)

    def _letter(self, term: Term, *choices: str) -> tuple[str, Look]:
        """The term's measure, and a letter for it: its own name, if that is as short as one."""
        symbols = self._symbols
        measure = symbols.measure_of(term)
        match symbols.notation().look(measure):
            case Word(text) | Signs((str(text),)) if re.fullmatch("[A-Za-z]{1,3}", text):
                if not any(name.startswith(f"{measure}_") for name in symbols.model_names):
                    return measure, Signs(Symbol(measure))
        return measure, symbols.letter(f"term {measure}", *choices)

    def _family(self, name: str, letter: Look, star: str = "") -> Callable[[int], Expr]:
        """For each state, a function of time with its index; with a `star`, its transform."""

        def member(i: int) -> Expr:
            look = letter.sub(self._symbols.index(i))
            look, at = (look.sup(star), s) if star else (look, t)
            return self._symbols.function(f"{name}:{i}{star}", look, at)

        return member


def _is_counted(step: Step, term: Term) -> bool:
    return all(edge.transition in term.transitions for edge in step.edges)


def _within_steps(kernel: Kernel, start: int, term: Term) -> list[tuple[Visit, list[Edge]]]:
    """The counted transitions that occur within a step, or that end it only sometimes."""
    steps = [step for step in kernel.steps(start) if _is_counted(step, term)]
    found = []
    for visit in kernel.visits(start):
        whole = [edge for step in steps if step.visit == visit for edge in step.edges]
        counted = (
            e for e in kernel.process.leaving[visit.node] if e.transition in term.transitions
        )
        if edges := [edge for edge in counted if edge not in whole]:
            found.append((visit, edges))
    return found
