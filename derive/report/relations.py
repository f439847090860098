"""The recursive relations of the regenerative point technique, and their limits N/D."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import count

from sympy import Add, Expr, S, Symbol

from derive.emit.latex.applied import CONVOLUTION, STIELTJES
from derive.emit.latex.document import Block, Equation, Equations, Inline, Math, Paragraph, Section
from derive.emit.latex.names import scripted
from derive.emit.operators import Convolution, Differential, InOrder, LimitAt, Stieltjes
from derive.kernel.integrals import SymbolicIntegrals
from derive.kernel.process import Edge
from derive.model.base import s, t
from derive.model.graph import Term
from derive.model.measures import terms
from derive.report import quotients
from derive.report.kernel import Kernel, Step, Visit
from derive.report.symbols import Symbols
from derive.report.words import heading, meaning

_I = Math("i")
_GIVEN = (", given a regeneration in the state ", _I, " at the time 0")


class Relations:
    def __init__(self, whole: Kernel, cut: Kernel, starts: Sequence[int]) -> None:
        self._whole, self._cut, self._starts = whole, cut, starts
        self._symbols: Symbols = whole.symbols
        self._complete = len(starts) == len(whole.periods)
        self._numbers = count(1)

    def sections(self) -> list[Block]:
        symbols = self._symbols
        symbols.explain(Math(CONVOLUTION), "convolution of two functions of time")
        symbols.explain(Math(STIELTJES), "Stieltjes convolution")
        symbols.explain(
            Math("f^{**}(s)"), "Laplace–Stieltjes transform of a function ", Math("f(t)")
        )
        blocks = [Section("Mean time to system failure", 2), *self._mtsf()]
        for term in terms(symbols.model).values():
            if term.name != "not up" and (term.states or term.transitions):
                relations = self._share(term) if term.kind == "fraction" else self._count(term)
                blocks += [Section(heading(symbols, symbols.measure_of(term)), 2), *relations]
        return blocks

    def _mtsf(self) -> list[Block]:
        kernel, symbols = self._cut, self._symbols
        if not kernel.periods:
            return [Paragraph("The system starts in a failed state, so its MTSF is 0.")]
        letter = symbols.letter("first passage", "phi", "Phi", "Pi", "Xi")
        passage = self._family("phi", letter)
        symbols.explain(
            Math(f"{letter}_i(t)"),
            "distribution function of the time from the state ",
            _I,
            " to failure",
        )

        def relation(start: int) -> Equation:
            ends = [
                Stieltjes(InOrder(*map(kernel.distribution, steps)), passage(target))
                if target in kernel.periods
                else InOrder(*map(kernel.distribution, steps))
                for target, steps in _by_target(kernel.steps(start)).items()
            ]
            flat = [x for end in ends for x in (end.args if isinstance(end, InOrder) else [end])]
            return Equation(passage(start), InOrder(*flat))

        index = symbols.index(kernel.process.initial)
        transform = symbols.function("phi**", scripted(letter, "**", index), s)
        blocks: list[Block] = [
            Paragraph(
                "Let ", Math(f"{letter}_i(t)"), " be the probability that the system has failed by "
                "the time ", t, *_GIVEN, ". By the first step from that state,",
            ),
            Equations("mtsf-relations", [relation(i) for i in self._starts if i in kernel.periods]),
        ]  # fmt: skip
        solved = (
            "Laplace–Stieltjes transforms make these relations linear. Their solution gives ",
            Equation(symbols.result("reliability", "laplace"), (1 - transform) / s),
        )
        if not self._complete:
            return [
                *blocks,
                Paragraph(*solved, ", whose value at ", Equation(s, S.Zero), " is the MTSF."),
            ]
        if quotients.closed_classes(kernel):
            return [
                *blocks,
                Paragraph(*solved, ". Failure is not certain, so the MTSF is infinite."),
            ]
        visits, below = quotients.until_failure(kernel)
        limit = LimitAt((1 - transform) / s, s, 0)
        denominator = self._numbered("denominator", 1), below
        quotient = self._quotient("mtsf", limit, visits, visits.total(kernel.length), denominator)
        return [*blocks, *_determined("mtsf-visits", visits, solved), quotient]

    def _share(self, term: Term) -> list[Block]:
        kernel, symbols = self._whole, self._symbols
        measure, letter = self._letter(term, "B", "E", "G", "J", "L")
        own = symbols.letter(f"before {measure}", "M", "W", "Y", "Z", "H", "T")
        share, before = self._family(measure, letter), self._family(f"{measure}:first", own)
        state = ["is in ", *meaning(symbols, term), " at the time ", t]
        symbols.explain(
            Math(f"{letter}_i(t)"), "probability that the system ", *state, ", from the state ", _I
        )
        symbols.explain(Math(f"{own}_i(t)"), "the same, with no regeneration so far")

        def inside(start: int) -> list[Visit]:
            return [
                v for v in kernel.visits(start) if kernel.process.nodes[v.node].state in term.states
            ]

        def relation(start: int) -> Equation:
            onward = (
                Convolution(InOrder(*map(kernel.density, steps)), share(target))
                for target, steps in _by_target(kernel.steps(start)).items()
            )
            return Equation(share(start), InOrder(*[before(start)] * bool(inside(start)), *onward))

        def earned(start: int) -> Expr:
            visits = inside(start)
            whole = len(visits) == len(kernel.visits(start))
            return kernel.length(start) if whole else Add(*map(kernel.sojourn, visits))

        where = {
            before(i): InOrder(*map(kernel.presence, inside(i))) for i in self._starts if inside(i)
        }
        return [
            Paragraph(
                "Let ", Math(f"{letter}_i(t)"), " be the probability that the system ", *state, *_GIVEN,
                ", and ", Math(f"{own}_i(t)"), " that of being so before the next regeneration. Then",
            ),
            Equations(f"{_stem(measure)}-relations", list(map(relation, self._starts)), where),
            *self._limit(measure, letter, "*", earned),
        ]  # fmt: skip

    def _count(self, term: Term) -> list[Block]:
        kernel, symbols = self._whole, self._symbols
        measure, letter = self._letter(term, "V", "X", "Y", "Z", "J", "L")
        total = self._family(measure, letter)
        integrals = SymbolicIntegrals(kernel.process, general=True)

        def counted(step: Step) -> bool:
            return all(edge.transition in term.transitions for edge in step.edges)

        def others(start: int) -> list[tuple[Visit, list[Edge]]]:
            """What is counted, but is not one whole step."""
            whole = {(x.visit, edge) for x in kernel.steps(start) if counted(x) for edge in x.edges}
            found = (
                (
                    v,
                    [
                        e
                        for e in kernel.process.leaving[v.node]
                        if e.transition in term.transitions and (v, e) not in whole
                    ],
                )
                for v in kernel.visits(start)
            )
            return [(visit, edges) for visit, edges in found if edges]

        rates = {i: InOrder(*(kernel.passing(*pair) for pair in others(i))) for i in self._starts}
        own = (
            symbols.letter(f"before {measure}", "K", "L", "W", "Y", "Z")
            if any(x != 0 for x in rates.values())
            else ""
        )
        before = self._family(f"{measure}:first", own)

        def relation(start: int) -> Equation:
            onward = (
                Stieltjes(InOrder(*map(kernel.distribution, some)), int(counts) + total(target))
                for target, steps in _by_target(kernel.steps(start)).items()
                for counts in (True, False)
                if (some := [step for step in steps if counted(step) == counts])
            )
            return Equation(
                total(start), InOrder(*([before(start)] if others(start) else []), *onward)
            )

        def earned(start: int) -> Expr:
            steps = kernel.steps(start)
            whole = [kernel.chance(step) for step in steps if counted(step)]
            ends = S.One if steps and len(whole) == len(steps) else Add(*whole)
            return ends + Add(*(kernel.count(*pair, integrals) for pair in others(start)))

        what = ["expected number of ", *meaning(symbols, term), " in ", Math("(0, t]")]
        symbols.explain(Math(f"{letter}_i(t)"), *what, ", from the state ", _I)
        lead: list[Inline] = ["Let ", Math(f"{letter}_i(t)"), " be the ", *what, *_GIVEN]
        rows = list(map(relation, self._starts))
        if own:
            symbols.explain(
                Math(f"{own}_i(t)"),
                "the same, up to the next regeneration, of those that no step counts",
            )
            lead += [
                ". Let ",
                Math(f"{own}_i(t)"),
                " count those up to the next regeneration that are not a whole step",
            ]
            rows += [
                Equation(Differential(before(i)), x * Differential(t))
                for i, x in rates.items()
                if x != 0
            ]
        return [
            Paragraph(*lead, ". Then"),
            Equations(f"{_stem(measure)}-relations", rows),
            *self._limit(measure, letter, "**", earned),
        ]

    @cached_property
    def _long_run(self) -> quotients.Visits | None:
        closed = quotients.closed_classes(self._whole) if self._complete else []
        if len(closed) != 1 or not self._whole.steps(closed[0][0]):
            return None
        return quotients.long_run(self._whole, closed[0])

    def _limit(
        self, measure: str, letter: str, star: str, earned: Callable[[int], Expr]
    ) -> list[Block]:
        symbols, visits = self._symbols, self._long_run
        index = symbols.index(self._whole.process.initial)
        transform = symbols.function(f"{measure}:{star}", scripted(letter, star, index), s)
        kind = "Laplace" if star == "*" else "Laplace–Stieltjes"
        solved = (
            f"{kind} transforms make these relations linear, and they are solved for ",
            transform,
        )
        limit = LimitAt(s * transform, s, 0)
        if visits is None:
            return [Paragraph(*solved, ". The long-run value is ", limit, ".")]
        denominator = self._numbered("denominator", 2), visits.total(self._whole.length)
        quotient = self._quotient(measure, limit, visits, visits.total(earned), denominator)
        first = measure == "availability" or not self._symbols.model.up
        return [
            *(
                _determined("visits", visits, solved)
                if first
                else [Paragraph(*solved, ". In the same way,")]
            ),
            quotient,
        ]

    def _quotient(
        self,
        measure: str,
        limit: Expr,
        visits: quotients.Visits,
        above: Expr,
        denominator: tuple[Symbol, Expr],
    ) -> Equations:
        name, below = denominator
        numerator = self._numbered("numerator", next(self._numbers))
        row = Equation(Symbol(measure), limit, numerator / (name if below != 1 else 1))
        return Equations(
            f"{_stem(measure)}-kernel", [row], {**visits.where, numerator: above, name: below}
        )

    def _numbered(self, role: str, number: int) -> Symbol:
        choices = ("N", "Theta", "Y") if role == "numerator" else ("D", "Delta", "Omega")
        letter = self._symbols.letter(role, *choices)
        return self._symbols.symbol(f"{role}:{number}", f"{letter}_{{{number}}}")

    def _letter(self, term: Term, *choices: str) -> tuple[str, str]:
        """The term's measure, and a letter for it: its own name, if that is as short as one."""
        measure = self._symbols.measure_of(term)
        latex = self._symbols.latex(measure)
        short = re.fullmatch(r"[A-Za-z]|\\mathrm\{[A-Za-z]{2,3}\}", latex)
        clash = any(name.startswith(f"{measure}_") for name in self._symbols.model_names)
        return measure, latex if short and not clash else self._symbols.letter(
            f"term {measure}", *choices
        )

    def _family(self, name: str, letter: str) -> Callable[[int], Expr]:
        symbols = self._symbols
        return lambda i: symbols.function(f"{name}:{i}", f"{letter}_{{{symbols.index(i)}}}", t)


def _determined(part: str, visits: quotients.Visits, solved: Sequence[Inline]) -> list[Block]:
    """The words that lead to N/D, with the equations of the visits if those are not cofactors."""
    if not visits.equations:
        return [
            Paragraph(*solved, ". By Cramer’s rule and the limit at ", Equation(s, S.Zero), ",")
        ]
    lead = ". The determinants are long, so we use the relative numbers of visits to the states, which solve"
    return [
        Paragraph(*solved, lead),
        Equations(part, visits.equations, compact=True),
        Paragraph("In these,"),
    ]


def _by_target(steps: Sequence[Step]) -> dict[int, list[Step]]:
    targets = sorted({step.target for step in steps})
    return {target: [step for step in steps if step.target == target] for target in targets}


def _stem(measure: str) -> str:
    return measure.replace("(", "-").replace(")", "")
