"""From the recursive relations to each measure as a limit, N/D."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import count

from sympy import Add, Expr, Symbol

from derive.formula.equation import Equation
from derive.formula.looks import (
    AnyState,
    Look,
)
from derive.formula.operators import LimitAt
from derive.formula.variables import s
from derive.model.kinds import MTSF, RELIABILITY, STATES
from derive.report import quotients
from derive.report.balance import Balance
from derive.report.document import Equations, Facts
from derive.report.listing import Listing
from derive.report.quotients import Visits

_DENOMINATORS = ("D", "Delta", "Omega")
Earned = Callable[[int], Expr]  # the time or the count that a step from a state adds to a measure


def part_name(measure: str, kind: str) -> str:
    return f"{measure.replace('(', '-').replace(')', '')}-{kind}"


class Limits:
    """Takes each measure from its transform to N/D, where the kernel is printed whole.

    Each method gives the facts for the template. `found` receives the quotients that are complete
    in themselves, so that a later section can refer to them.
    """

    def __init__(self, listing: Listing, found: dict[str, Equations]) -> None:
        self._whole, self._cut, self._found = listing.whole, listing.cut, found
        self._complete = len(listing.starts) == len(listing.whole.periods)
        self._symbols = listing.whole.symbols
        self._numbers = count(1)
        self._introduced = False  # whether the visits in the long run have been explained

    def first_failure(self, letter: Look) -> Facts:
        """The MTSF, from the transform of the time to failure."""
        passage = self._transform("phi", letter, "**")
        survival = (1 - passage) / s
        reliability = Equation(self._symbols.result(RELIABILITY.name, "laplace"), survival)
        infinite = self._complete and bool(quotients.never_left(self._cut))
        facts = dict(transform=passage, reliability=reliability, infinite=infinite, quotient=None)
        if infinite or not self._complete:
            return facts
        visits, below = quotients.until_failure(self._cut)
        above = visits.total(self._cut.length)
        quotient = self._quotient(MTSF.name, [LimitAt(survival, s, 0)], visits, above, below, 1)
        explained = self._explained(part_name(MTSF.name, "visits"), visits, cut=True)
        return facts | dict(quotient=quotient, visits=explained)

    def long_run(self, measure: str, letter: Look, star: str, earned: Earned) -> Facts:
        """A share of time or a rate. `star` marks the kind of transform."""
        transform = self._transform(measure, letter, star)
        limit = LimitAt(s * transform, s, 0)
        quotient, explained = self.share(measure, earned, limit), None
        if self._visits and not self._introduced:
            self._introduced, explained = True, self._explained("visits", self._visits, cut=False)
        return dict(transform=transform, limit=limit, quotient=quotient, visits=explained)

    def share(self, measure: str, earned: Earned, *limit: Expr) -> Equations | None:
        """What the steps earn, over their mean length, each weighted by the visits to its start."""
        if (visits := self._visits) is None:
            return None
        below = visits.total(self._whole.length)
        return self._quotient(measure, limit, visits, visits.total(earned), below, 2)

    def states(self) -> Facts | None:
        """Each long-run probability is the time in its state, over the same denominator."""
        if (visits := self._visits) is None or not self._introduced:
            return None
        kernel, balance = self._whole, Balance(self._symbols)
        denominator = self._numbered("denominator", 2, *_DENOMINATORS)

        def row(node: int) -> Equation:
            def time(start: int) -> Expr:
                return Add(*(kernel.sojourn(x) for x in kernel.visits(start) if x.node == node))

            return Equation(balance.limit(node), visits.total(time) / denominator)

        where = {**visits.where, denominator: visits.total(kernel.length)}
        rows = list(map(row, balance.nodes))
        block = Equations(part_name(STATES.name, "kernel"), rows, where, compact=True)
        return dict(P_i=balance.generic, quotients=block)

    @cached_property
    def _visits(self) -> Visits | None:
        """The visits in the long run, if the process ends in one class and regenerates there."""
        closed = quotients.never_left(self._whole) if self._complete else []
        if len(closed) != 1 or not self._whole.steps(closed[0][0]):
            return None
        return quotients.long_run(self._whole, closed[0])

    def _transform(self, name: str, letter: Look, star: str) -> Expr:
        index = self._symbols.index(self._whole.process.initial)
        return self._symbols.function(f"{name}:{star}", letter.sub(index).sup(star), s)

    def _quotient(
        self, measure: str, limit: Sequence[Expr], visits: Visits, above: Expr, below: Expr, n: int
    ) -> Equations:
        numerator = self._numbered("numerator", next(self._numbers), "N", "Theta", "Y")
        denominator = self._numbered("denominator", n, *_DENOMINATORS)
        row = Equation(
            Symbol(measure), *limit, numerator / denominator if below != 1 else numerator
        )
        where = {**visits.where, numerator: above, denominator: below}
        block = Equations(part_name(measure, "kernel"), [row], where)
        if not visits.equations:
            self._found[measure] = block
        return block

    def _numbered(self, role: str, number: int, *choices: str) -> Symbol:
        letter = self._symbols.letter(role, *choices)
        return self._symbols.symbol(f"{role}:{number}", letter.sub(number))

    def _explained(self, part: str, visits: Visits, cut: bool) -> Facts:
        """How the visits are given: by equations, as named cofactors, or written out."""
        return dict(
            x_i=quotients.letter(self._symbols, cut).sub(AnyState()),
            equations=Equations(part, visits.equations, compact=True) if visits.equations else None,
            named=bool(visits.where),
        )
