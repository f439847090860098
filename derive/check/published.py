"""Printed values and formulas beside the derived ones."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from derive.model.base import Published

# "erratum" is a difference that the entry explains, and "differs" one that it does not.
Verdict = Literal["agrees", "erratum", "differs", "needless erratum", "not compared"]


@dataclass(frozen=True)
class Row:
    """One printed value or formula. Every field but `entry` is plain text."""

    where: str
    what: str  # "reliability at t = 2, mu_A = 0.1"
    printed: str  # for a formula, its value at the point that `what` names
    derived: str
    verdict: Verdict
    erratum: str  # the entry's, on each row that it explains
    entry: Published  # the rows of one entry are adjacent
    note: str = ""  # how a formula was compared, or why nothing was

    @property
    def fault(self) -> bool:
        return self.verdict in ("differs", "needless erratum")
