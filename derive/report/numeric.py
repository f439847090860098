"""What stands in place of a derivation where clocks overlap and leave no formulas."""

from __future__ import annotations

import re

from sympy import Symbol

from derive.formula.looks import EMPTY, Signs
from derive.model.kinds import MTSF
from derive.report.document import Facts, Inline
from derive.report.formulas import Formulas, is_within

_LONGEST = 150  # operations in a formula that is printed


def method(formulas: Formulas) -> Facts | None:
    """The facts of `numeric.txt.j2`."""
    if formulas.no_formula is None:
        return None
    formula = formulas.get(MTSF.name)
    mtsf = formula if formula is not None and is_within(formula, _LONGEST) else None
    return dict(
        cause=_cause(formulas, formulas.no_formula.message),
        refused=bool(formulas.refused),
        symbol=Symbol(MTSF.name),
        derived=formula is not None,
        mtsf=mtsf and formulas.block(MTSF.name, mtsf),
    )


def _cause(formulas: Formulas, message: str) -> list[Inline]:
    """The first clause of the solver's refusal, with its clocks and states set as symbols."""
    clause, state = (
        re.split(r", so |, which |, and derive |\. ", message)[0],
        formulas.symbols.state,
    )
    pieces: list[Inline] = []
    for n, piece in enumerate(re.split(r"(`\w+`|\w+ -> \w+)", clause)):
        source, arrow, target = piece.partition(" -> ")
        if n % 2 and arrow:
            pieces += [state(source), Signs(EMPTY, "→", EMPTY), state(target)]
        elif piece:
            pieces.append(Symbol(piece.strip("`")) if n % 2 else piece)
    return pieces
