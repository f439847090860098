"""The exponential law: a gamma law of the shape 1."""

from __future__ import annotations

from dataclasses import dataclass, field

from sympy import (
    Expr,
    S,
)

from derive.laws.base import (
    pace,
)
from derive.laws.gamma import Gamma


@dataclass(frozen=True)
class Exponential(Gamma):
    wording = "an exponential law with rate {rate}"

    shape: Expr = field(default=S.One, init=False)
    rate: Expr = pace()
