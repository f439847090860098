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
    purchase_price: Expr
    running_cost: Cost
    resale: Cost = S.Zero
    interest: Expr = S.Zero  # per year
    years: int | None = None  # the length of every list; None when time is continuous
    tables: tuple[str, ...] = ()  # the CSV files that were read
    lines: Mapping[str, int | None] = field(default_factory=dict)  # of each key, for messages
