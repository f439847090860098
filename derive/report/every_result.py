"""The formula of each generated function, as a part that stands alone."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from sympy import Expr, Symbol

from derive.formula.equation import Equation
from derive.formula.variables import s
from derive.model.base import python_name
from derive.model.kinds import RELIABILITY, STATES
from derive.model.measures import declared
from derive.report.balance import Balance
from derive.report.document import Equations
from derive.report.formulas import Formulas

_MOST_PARTS = 8  # of a formula that reads better than N/D in the kernel's symbols


def every_result(
    formulas: Formulas, general: bool, kernel: Mapping[Expr, Expr]
) -> dict[str, Equations]:
    """The blocks, by the names of their parts. `kernel` has the value of each p_ij and mu_i."""
    model = formulas.model
    blocks = [_long_run(formulas, measure, general, kernel) for measure in formulas.measures]
    if not formulas.large:
        # Without stops, the up time before failure is the MTSF.
        stops = len(model.up | model.failed) < len(model.states)
        totals = declared(model) if stops else [measure.name for measure in model.measures]
        transforms = [RELIABILITY.name, *declared(model)][: 2 if general else None]
        names = [*(f"{x}_before_failure" for x in totals), *(f"{x}_laplace" for x in transforms)]
        for name in filter(formulas.functions.__contains__, names):
            formula = formulas.get(name, general)
            blocks.append(formula and formulas.block(name, formula, general))
        balance = Balance(formulas.symbols)
        lefts = {STATES.name: balance.limit}
        lefts[f"{STATES.name}_laplace"] = partial(balance.probability, at=s)
        blocks += [formulas.by_state(name, left, general) for name, left in lefts.items()]
    return {block.part: block for block in blocks if block}


def _long_run(
    formulas: Formulas, measure: str, general: bool, kernel: Mapping[Expr, Expr]
) -> Equations | None:
    """A measure's formula or, if that is long, the derivation's N/D with the kernel's values."""
    name = python_name(measure)
    formula, quotient = formulas.get(name, general), formulas.quotients.get(measure)
    if formula is None:
        return None
    block = formulas.block(name, formula, general)
    if not quotient or len(formula.where) <= _MOST_PARTS:
        return block
    definitions = {x.symbol: x.value for x in formulas.model.definitions}
    rows = [Equation(Symbol(measure), quotient.rows[0].right)]
    return replace(block, rows=rows, where={**definitions, **kernel, **quotient.where})
