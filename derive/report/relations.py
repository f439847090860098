"""The recursive relations of the regenerative point technique."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import partial

from sympy import Add, Expr, S

from derive.formula.equation import Equation
from derive.formula.latex.applied import CONVOLUTION, STIELTJES
from derive.formula.operators import Convolution, Differential, InOrder, Stieltjes
from derive.formula.variables import t
from derive.model.elements import Term
from derive.model.measures import terms
from derive.report.document import Block, Equations, Section
from derive.report.kernel import Kernel, Step, Visit
from derive.report.limits import Limits, part_name
from derive.report.prose import say
from derive.report.words import heading, meaning
from derive.solver.kernel.integrals import SymbolicIntegrals
from derive.solver.kernel.process import Edge

_GIVEN = "given a regeneration in the state $i$ at the time 0"


class Relations:
    """`found` receives each measure as N/D in the kernel's symbols."""

    def __init__(
        self, whole: Kernel, cut: Kernel, starts: Sequence[int], found: dict[str, Equations]
    ) -> None:
        self._whole, self._cut, self._starts = whole, cut, starts
        self._symbols = whole.symbols
        self._limits = Limits(whole, cut, len(starts) == len(whole.periods), found)

    def sections(self) -> list[Block]:
        symbols = self._symbols
        symbols.explain(CONVOLUTION, "convolution of two functions of time")
        symbols.explain(STIELTJES, "Stieltjes convolution of two functions of time")
        f = symbols.any_function
        symbols.explain(f"{f}^{{**}}(s)", f"Laplace–Stieltjes transform of a function ${f}(t)$")
        blocks = [Section("Mean time to system failure", 2), *self._mtsf()]
        for term in terms(symbols.model).values():
            if term.name != "not up" and (term.states or term.transitions):
                relations = self._share(term) if term.kind == "fraction" else self._count(term)
                blocks += [Section(heading(symbols, symbols.measure_of(term)), 2), *relations]
            elif term.name == "not up" and term.states and symbols.model.up:
                blocks += self._limits.unavailability(partial(self._time, term))
        return blocks + self._limits.states()

    def _mtsf(self) -> list[Block]:
        kernel, symbols = self._cut, self._symbols
        if not kernel.periods:
            return [say("The system starts in a failed state, so its MTSF is 0.")]
        letter = symbols.letter("first passage", "phi", "Phi", "Pi", "Xi")
        passage = self._family("phi", letter)
        symbols.explain(
            f"{letter}_i(t)", "probability of a failure by the time $t$, from the state $i$"
        )

        def relation(start: int) -> Equation:
            ends: list[Expr] = []
            for target, steps in _by_target(kernel.steps(start)).items():
                each = list(map(kernel.distribution, steps))
                ends += (
                    [Stieltjes(InOrder(*each), passage(target))]
                    if target in kernel.periods
                    else each
                )
            return Equation(passage(start), InOrder(*ends))

        return [
            say(
                f"Let ${letter}_i(t)$ be the probability that the system has failed by the time "
                f"$t$, {_GIVEN}. With ${STIELTJES}$ for the Stieltjes convolution, the first step "
                "from each state gives"
            ),
            Equations("mtsf-relations", [relation(i) for i in self._starts if i in kernel.periods]),
            *self._limits.mtsf(letter),
        ]

    def _share(self, term: Term) -> list[Block]:
        kernel, symbols = self._whole, self._symbols
        measure, letter = self._letter(term, "B", "E", "G", "J", "L")
        own = symbols.letter(f"before {measure}", "M", "W", "Y", "Z", "H", "T")
        share, before = self._family(measure, letter), self._family(f"{measure}:first", own)
        place = meaning(symbols, term)
        symbols.explain(
            f"{letter}_i(t)",
            "probability of being in @ at $t$, from the state $i$",
            place,
        )
        symbols.explain(f"{own}_i(t)", f"part of ${letter}_i(t)$ with no regeneration in $(0, t]$")

        inside = partial(self._inside, term)

        def relation(start: int) -> Equation:
            onward = (
                Convolution(InOrder(*map(kernel.density, steps)), share(target))
                for target, steps in _by_target(kernel.steps(start)).items()
            )
            return Equation(share(start), InOrder(*[before(start)] * bool(inside(start)), *onward))

        starts = [start for start in self._starts if inside(start)]
        where = {before(i): InOrder(*map(kernel.presence, inside(i))) for i in starts}
        lead = (
            f"Let ${letter}_i(t)$ be the probability that the system is in @ at the time $t$, "
            f"{_GIVEN}, and let ${own}_i(t)$ be the part of it with no further regeneration "
            "by then. The first step from each state gives"
        )
        return [
            say(lead, place),
            Equations(part_name(measure, "relations"), list(map(relation, self._starts)), where),
            *self._limits.long_run(measure, letter, "*", partial(self._time, term)),
        ]

    def _inside(self, term: Term, start: int) -> list[Visit]:
        nodes = self._whole.process.nodes
        return [v for v in self._whole.visits(start) if nodes[v.node].state in term.states]

    def _time(self, term: Term, start: int) -> Expr:
        """The mean time in the term's states, from one regeneration to the next."""
        kernel, visits = self._whole, self._inside(term, start)
        whole = len(visits) == len(kernel.visits(start))
        return kernel.length(start) if whole else Add(*map(kernel.sojourn, visits))

    def _count(self, term: Term) -> list[Block]:
        kernel, symbols = self._whole, self._symbols
        measure, letter = self._letter(term, "V", "X", "Y", "Z", "J", "L")
        total = self._family(measure, letter)
        integrals = SymbolicIntegrals(kernel.process, general=True)
        others = {start: _within_steps(kernel, start, term) for start in self._starts}
        own = ""
        if any(others.values()):
            own = symbols.letter(f"before {measure}", "K", "L", "W", "Y", "Z")
        before = self._family(f"{measure}:first", own)

        def relation(start: int) -> Equation:
            onward = (
                Stieltjes(InOrder(*map(kernel.distribution, some)), int(counts) + total(target))
                for target, steps in _by_target(kernel.steps(start)).items()
                for counts in (True, False)
                if (some := [step for step in steps if _is_counted(step, term) == counts])
            )
            first = [before(start)] if others[start] else []
            return Equation(total(start), InOrder(*first, *onward))

        def growth(start: int) -> Equation:
            rate = InOrder(*(kernel.passing(*pair) for pair in others[start]))
            return Equation(Differential(before(start)), rate * Differential(t))

        def earned(start: int) -> Expr:
            steps = kernel.steps(start)
            whole = [kernel.chance(step) for step in steps if _is_counted(step, term)]
            ends = S.One if steps and len(whole) == len(steps) else Add(*whole)
            return ends + Add(*(kernel.count(*pair, integrals) for pair in others[start]))

        what = meaning(symbols, term)
        symbols.explain(
            f"{letter}_i(t)", "expected number of @ in $(0, t]$, from the state $i$", what
        )
        lead = f"Let ${letter}_i(t)$ be the expected number of @ in $(0, t]$, {_GIVEN}. "
        if own:
            symbols.explain(f"{own}_i(t)", f"part of ${letter}_i(t)$ from within the first step")
            lead += (
                "A step that always ends with one adds 1 to the count, and "
                f"${own}_i(t)$ is the expected number of the others in the first step. "
            )
        rows = [*map(relation, self._starts), *(growth(i) for i in self._starts if others[i])]
        return [
            say(f"{lead}Then", what),
            Equations(part_name(measure, "relations"), rows),
            *self._limits.long_run(measure, letter, "**", earned),
        ]

    def _letter(self, term: Term, *choices: str) -> tuple[str, str]:
        """The term's measure, and a letter for it: its own name, if that is as short as one."""
        symbols = self._symbols
        measure = symbols.measure_of(term)
        latex = symbols.latex(measure)
        short = re.fullmatch(r"[A-Za-z]|\\mathrm\{[A-Za-z]{2,3}\}", latex)
        if short and not any(name.startswith(f"{measure}_") for name in symbols.model_names):
            return measure, latex
        return measure, symbols.letter(f"term {measure}", *choices)

    def _family(self, name: str, letter: str) -> Callable[[int], Expr]:
        symbols = self._symbols
        return lambda i: symbols.function(f"{name}:{i}", f"{letter}_{{{symbols.index(i)}}}", t)


def _is_counted(step: Step, term: Term) -> bool:
    return all(edge.transition in term.transitions for edge in step.edges)


def _within_steps(kernel: Kernel, start: int, term: Term) -> list[tuple[Visit, list[Edge]]]:
    """What is counted in a period, but is not one whole step."""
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


def _by_target(steps: Sequence[Step]) -> dict[int, list[Step]]:
    targets = sorted({step.target for step in steps})
    return {target: [step for step in steps if step.target == target] for target in targets}
