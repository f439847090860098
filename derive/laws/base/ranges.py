"""The values that an argument of a law may have. A law declares each as `scale: Expr = positive()`.

`typical` is where `derive check` draws a random value from. Without it, values are of order 1.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from sympy import Expr

Typical = tuple[float, float] | None


class Demand(NamedTuple):
    """`expr relation 0` must hold. The `words` say so of the `argument`."""

    argument: str
    expr: Expr
    relation: Literal[">=", ">"]
    words: str


@dataclass(frozen=True)
class Range:
    sign: Literal[">=", ">", None]  # how the argument compares with 0
    typical: Typical = None
    least: float = 0.0  # a search for an optimum goes no lower
    at_most_one: bool = False
    pace: bool = False
    whole: bool = False
    of_age: bool = False

    def demands(self, argument: str, value: Expr) -> Iterator[Demand]:
        if self.sign:
            words = "must be positive" if self.sign == ">" else "must not be negative"
            yield Demand(argument, value, self.sign, words)
        if self.at_most_one:
            yield Demand(argument, 1 - value, ">=", "must not be above 1")


def positive(typical: Typical = None, least: float = 0.0) -> Any:
    return _argument(Range(">", typical, least))


def not_negative(typical: Typical = None) -> Any:
    return _argument(Range(">=", typical))


def real(typical: Typical = None) -> Any:
    return _argument(Range(None, typical))


def probability() -> Any:
    return _argument(Range(">=", (0.2, 0.8), at_most_one=True))


def pace() -> Any:
    """A rate that may be 0, at which the clock never fires."""
    return _argument(Range(">=", pace=True))


def whole() -> Any:
    """A whole number of 1 or more."""
    return _argument(Range(">", whole=True))


def function_of_age(typical: Typical = None) -> Any:
    """An expression in `t`. Here `typical` is for the parameters that stand in an exponent."""
    return _argument(Range(None, typical, of_age=True))


def _argument(allowed: Range) -> Any:
    return field(metadata={"range": allowed})
