"""The table of the kinds of result, over which commands, code, reports and audits all loop."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Literal

# A result in the long run, at the time t, over (0, t], until the first failure, or transformed.
Form = Literal["long_run", "at", "until", "before_failure", "laplace"]
EVERY_FORM: tuple[Form, ...] = ("long_run", "at", "until", "before_failure", "laplace")

# How a result follows from the elimination:
#   life    from the time that is spent in all states before the first failure
#   terms   from an expression in shares of time and frequencies
#   states  from the time that is spent in each state
#   costs   from the costs of a replacement model, with no elimination
Source = Literal["life", "terms", "states", "costs"]


@dataclass(frozen=True)
class Kind:
    """A result that has a generated function for each of its `forms`. The first has its name."""

    name: str
    source: Source
    forms: tuple[Form, ...] = ("long_run",)
    symbol: str = ""  # as papers print it; empty for a measure of the user's
    wording: str = ""
    # The first line of a generated function's docstring, for the forms that have their own.
    docs: Mapping[Form, str] = field(default_factory=dict, compare=False)
    aliases: tuple[str, ...] = ()
    order: int = 1  # the highest power of a time whose mean it takes
    # Commands give a result that is not routine only when it is named, and a report does not derive
    # it. Its name is free for users: a model that has the name for something else goes without it.
    routine: bool = True
    unwanted: bool = False  # the less of it, the better


MTSF = Kind(
    "mtsf",
    "life",
    symbol="MTSF",
    wording="mean time to system failure",
    docs={"long_run": "The mean time to system failure; infinite if failure is not certain."},
    aliases=("mttf",),
)
VARIANCE = Kind(
    "time_to_failure_variance",
    "life",
    symbol="Var(T)",
    wording="variance of the time to system failure",
    docs={"long_run": "The variance of the time to system failure, which may be infinite."},
    order=2,
    routine=False,
)
RELIABILITY = Kind(
    "reliability",
    "life",
    ("at", "laplace"),
    symbol="R",
    wording="reliability",
    docs={"at": "The probability of no failure in (0, t]."},
)
AVAILABILITY = Kind(
    "availability",
    "terms",
    EVERY_FORM,
    symbol="A",
    wording="availability",
    docs={
        "long_run": "The long-run share of time in the up states.",
        "at": "The probability of being in an up state at the time t.",
        "until": "The expected time in the up states over (0, t].",
    },
)
UNAVAILABILITY = Kind(
    "unavailability",
    "terms",
    EVERY_FORM,
    symbol="U",
    wording="unavailability",
    docs={"long_run": "The long-run share of time in the states that are not up."},
    unwanted=True,
)
STATES = Kind(
    "state_probabilities",
    "states",
    ("long_run", "at", "laplace"),
    wording="each state's probability, in a dict by name",
)
# A graph model has these, then the user's measures, and then STATES.
BUILT_IN = (MTSF, VARIANCE, RELIABILITY, AVAILABILITY, UNAVAILABILITY)
# These differ from the MTSF, so the nearest built-in name would be bad advice.
NOT_BUILT_IN = {
    "mtbf": "For the mean time between failures, add a measure `mtbf: 1/entries(failed)`.",
    "mttr": "For the mean time to repair, add a measure `mttr: fraction(failed)/entries(failed)`.",
}

AVERAGE_COST = Kind("average_cost", "costs", ("at",), unwanted=True)
DEPRECIATION = Kind("depreciation", "costs", ("at",), unwanted=True)
OPTIMAL_AGE = Kind("optimal_age", "costs")
MINIMUM_COST = Kind("minimum_cost", "costs", unwanted=True)
OF_REPLACEMENT = (AVERAGE_COST, DEPRECIATION, OPTIMAL_AGE, MINIMUM_COST)


def built_in(taken: Collection[str]) -> list[Kind]:
    """The built-in results of a graph model whose author has taken these names."""
    return [x for x in BUILT_IN if x.routine or {x.name, f"{x.name}_gradient"}.isdisjoint(taken)]
