"""What was observed of a rate or a clock."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from derive.laws.base import Law

if TYPE_CHECKING:
    import numpy as np


@dataclass(frozen=True, eq=False)
class Record:
    """Times that ended in the event, and times that were cut short. Counts alone have neither."""

    name: str  # of the rate or the clock
    law: Law  # for a rate, the exponential law
    events: int
    exposure: float  # the sum of all times
    times: np.ndarray  # sorted, and so is `censored`
    censored: np.ndarray
    line: int | None = None
