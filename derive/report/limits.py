"""From the recursive relations to each measure as a limit, N/D."""

from __future__ import annotations

from functools import cached_property
from itertools import count

from sympy import Add, Expr, Symbol

from derive.formula.equation import Equation
from derive.formula.ledger import DENOMINATOR, NUMERATOR
from derive.formula.looks import AnyState, Look
from derive.formula.operators import LimitAt
from derive.formula.variables import s
from derive.model.kinds import MTSF, RELIABILITY, STATES
from derive.report.balance import Balance
from derive.report.document import Equations, Facts
from derive.report.listing import Listing
from derive.report.visits import Earned, Visits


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
        infinite = self._complete and bool(self._cut.never_left())
        facts = dict(transform=passage, reliability=reliability, infinite=infinite, quotient=None)
        if infinite or not self._complete:
            return facts
        visits = Visits(self._cut, list(self._cut.periods), cut=True)
        quotient = self._quotient(MTSF.name, visits, self._cut.length, LimitAt(survival, s, 0))
        return facts | dict(
            quotient=quotient, visits=_given(visits, part_name(MTSF.name, "visits"))
        )

    def long_run(self, measure: str, letter: Look, star: str, earned: Earned) -> Facts:
        """A share of time or a rate. `star` marks the kind of transform."""
        transform = self._transform(measure, letter, star)
        limit = LimitAt(s * transform, s, 0)
        quotient, given = self.share(measure, earned, limit), None
        if self._visits and not self._introduced:
            self._introduced, given = True, _given(self._visits, "visits")
        return dict(transform=transform, limit=limit, quotient=quotient, visits=given)

    def share(self, measure: str, earned: Earned, *limit: Expr) -> Equations | None:
        """What the steps earn, over their mean length, each weighted by the visits to its start."""
        return self._quotient(measure, self._visits, earned, *limit) if self._visits else None

    def states(self) -> Facts | None:
        """Each long-run probability is the time in its state, over the same denominator."""
        if (visits := self._visits) is None or not self._introduced:
            return None
        kernel, balance = self._whole, Balance(self._symbols)
        denominator = self._numbered("denominator", 2)

        def row(node: int) -> Equation:
            def time(start: int) -> Expr:
                return Add(*(kernel.sojourn(x) for x in kernel.visits(start) if x.node == node))

            return Equation(balance.limit(node), visits.total(time) / denominator)

        where = {**visits.where, denominator: visits.denominator}
        rows = list(map(row, balance.nodes))
        part, families = part_name(STATES.name, "kernel"), {denominator.name: DENOMINATOR}
        block = Equations(part, rows, where, compact=True, families=families)
        return dict(P_i=balance.generic, quotients=block)

    @cached_property
    def _visits(self) -> Visits | None:
        """The visits in the long run, if the process ends in one class and regenerates there."""
        closed = self._whole.never_left() if self._complete else []
        if len(closed) != 1 or not self._whole.steps(closed[0][0]):
            return None
        return Visits(self._whole, closed[0], cut=False)

    def _transform(self, name: str, letter: Look, star: str) -> Expr:
        index = self._symbols.index(self._whole.process.initial)
        return self._symbols.function(f"{name}:{star}", letter.sub(index).sup(star), s)

    def _quotient(self, measure: str, visits: Visits, earned: Earned, *limit: Expr) -> Equations:
        above = self._numbered("numerator", next(self._numbers))
        below = self._numbered("denominator", 1 if measure == MTSF.name else 2)
        total = visits.total(earned)
        row = Equation(Symbol(measure), *limit, total if visits.denominator == 1 else above / below)
        where = {**visits.where, above: total, below: visits.denominator}
        families = {above.name: NUMERATOR, below.name: DENOMINATOR}
        block = Equations(part_name(measure, "kernel"), [row], where, families=families)
        if not visits.equations:
            self._found[measure] = block
        return block

    def _numbered(self, role: str, number: int) -> Symbol:
        letter = self._symbols.letter(role)
        return self._symbols.symbol(f"{role}:{number}", letter.sub(number))


def _given(visits: Visits, part: str) -> Facts:
    """How the visits are given: by equations, as named cofactors, or written out."""
    equations = Equations(part, visits.equations, compact=True) if visits.equations else None
    return dict(x_i=visits.letter.sub(AnyState()), equations=equations, named=bool(visits.where))
