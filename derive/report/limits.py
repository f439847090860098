"""From the recursive relations to each measure as a limit, N/D."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from itertools import count

from sympy import Add, Expr, Symbol

from derive.formula.equation import Equation
from derive.formula.latex.names import scripted
from derive.formula.operators import LimitAt
from derive.formula.variables import s
from derive.model.kinds import STATES
from derive.report import quotients
from derive.report.balance import Balance
from derive.report.document import Block, Equations, Inline, Section
from derive.report.kernel import Kernel
from derive.report.prose import say, text
from derive.report.quotients import Visits

_DENOMINATORS = ("D", "Delta", "Omega")


def part_name(measure: str, kind: str) -> str:
    return f"{measure.replace('(', '-').replace(')', '')}-{kind}"


class Limits:
    """N/D is given only where the kernel is `complete`, that is, printed whole."""

    def __init__(
        self, whole: Kernel, cut: Kernel, complete: bool, found: dict[str, Equations]
    ) -> None:
        self._whole, self._cut, self._complete, self._found = whole, cut, complete, found
        self._symbols = whole.symbols
        self._numbers = count(1)
        self._introduced = False

    def mtsf(self, letter: str) -> list[Block]:
        kernel = self._cut
        passage = self._transform("phi", letter, "**")
        survival = (1 - passage) / s
        solved = text(
            "In Laplace–Stieltjes transforms the convolutions become products. We solve for @; "
            "the transform of the reliability is then @.",
            passage,
            Equation(self._symbols.result("reliability", "laplace"), survival),
        )
        if not self._complete:
            return [say("@ Its value at $s = 0$ is the MTSF.", solved)]
        if quotients.never_left(kernel):
            return [say("@ Failure is not certain, so the MTSF is infinite.", solved)]
        visits, below = quotients.until_failure(kernel)
        above = visits.total(kernel.length)
        quotient = self._quotient("mtsf", LimitAt(survival, s, 0), visits, above, below, 1)
        return [*self._determined("mtsf-visits", visits, solved, True), quotient]

    def long_run(
        self, measure: str, letter: str, star: str, earned: Callable[[int], Expr]
    ) -> list[Block]:
        """`earned` is what a period brings, and `star` marks the kind of transform."""
        visits, transform = self._visits, self._transform(measure, letter, star)
        kind = "Laplace" if star == "*" else "Laplace–Stieltjes"
        solved = text(f"We take {kind} transforms and solve for @.", transform)
        limit = LimitAt(s * transform, s, 0)
        if visits is None:
            return [say("@ The long-run value is @.", solved, limit)]
        below = visits.total(self._whole.length)
        quotient = self._quotient(measure, limit, visits, visits.total(earned), below, 2)
        if self._introduced:
            return [say("@ In the long run, as before,", solved), quotient]
        self._introduced = True
        return [*self._determined("visits", visits, solved, False), quotient]

    def unavailability(self, earned: Callable[[int], Expr]) -> list[Block]:
        if (visits := self._visits) is None:
            return []
        below = visits.total(self._whole.length)
        quotient = self._quotient("unavailability", None, visits, visits.total(earned), below, 2)
        return [say("The time in the states that are not up gives the unavailability,"), quotient]

    def states(self) -> list[Block]:
        """Each long-run probability is the time in its state, over the same denominator."""
        if (visits := self._visits) is None or not self._introduced:
            return []
        kernel, balance = self._whole, Balance(self._symbols)
        balance.explain()
        denominator = self._numbered("denominator", 2, *_DENOMINATORS)

        def row(node: int) -> Equation:
            def time(start: int) -> Expr:
                return Add(*(kernel.sojourn(x) for x in kernel.visits(start) if x.node == node))

            return Equation(balance.limit(node), visits.total(time) / denominator)

        where = {**visits.where, denominator: visits.total(kernel.length)}
        return [
            Section("State probabilities", 2),
            say("Likewise, the long-run probability of each state is its share of the time:"),
            Equations(f"{STATES.name}-kernel", list(map(row, balance.nodes)), where, compact=True),
        ]

    @cached_property
    def _visits(self) -> Visits | None:
        """Where the process ends in one class of states, and goes on regenerating there."""
        closed = quotients.never_left(self._whole) if self._complete else []
        if len(closed) != 1 or not self._whole.steps(closed[0][0]):
            return None
        return quotients.long_run(self._whole, closed[0])

    def _transform(self, name: str, letter: str, star: str) -> Expr:
        index = self._symbols.index(self._whole.process.initial)
        return self._symbols.function(f"{name}:{star}", scripted(letter, star, index), s)

    def _quotient(
        self,
        measure: str,
        limit: Expr | None,
        visits: Visits,
        above: Expr,
        below: Expr,
        number: int,
    ) -> Equations:
        numerator = self._numbered("numerator", next(self._numbers), "N", "Theta", "Y")
        denominator = self._numbered("denominator", number, *_DENOMINATORS)
        quotient = numerator / denominator if below != 1 else numerator
        where = {**visits.where, numerator: above, denominator: below}
        row = Equation(Symbol(measure), *([] if limit is None else [limit]), quotient)
        block = Equations(part_name(measure, "kernel"), [row], where)
        if not visits.equations:
            self._found[measure] = block
        return block

    def _numbered(self, role: str, number: int, *choices: str) -> Symbol:
        letter = self._symbols.letter(role, *choices)
        return self._symbols.symbol(f"{role}:{number}", f"{letter}_{{{number}}}")

    def _determined(
        self, part: str, visits: Visits, solved: list[Inline], cut: bool
    ) -> list[Block]:
        """The words that lead to N/D, with the visits' equations if those are not cofactors."""
        name = f"{quotients.letter(self._symbols, cut)}_i"
        meaning = "relative number of regenerations in the state $i$"
        meaning += " before the first failure" if cut else " in the long run"
        if visits.equations or visits.where:
            self._symbols.explain(name, meaning)
        if visits.equations:
            lead = f"@ The determinants are long, so we use the {meaning}, ${name}$. These solve"
            equations = Equations(part, visits.equations, compact=True)
            return [say(lead, solved), equations, say("In terms of them,")]
        lead = r"@ Cramer’s rule and the limit $s \to 0$ give"
        if visits.where:
            lead = (
                f"@ In Cramer’s rule, the cofactor ${name}$ at $s = 0$ is the {meaning}. "
                "The limit is"
            )
        return [say(lead, solved)]
