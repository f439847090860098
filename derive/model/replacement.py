"""A machine that costs more to run as it ages, and is replaced by a new one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from sympy import Expr, S

from derive.model.base import BaseModel

Cost: TypeAlias = Expr | tuple[Expr, ...]  # an expression in `t`, or the values for the years 1..n


@dataclass(frozen=True, kw_only=True, eq=False)
class Replacement(BaseModel):
    """With `years`, every list of costs has that length. Without, time is continuous."""

    purchase_price: Expr
    running_cost: Cost
    resale: Cost = S.Zero
    interest: Expr = S.Zero  # per year
    lines: Mapping[str, int | None] = field(default_factory=dict)  # of each key, for messages
