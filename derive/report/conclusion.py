"""The closing section: which parameters matter most to the results that matter most."""

from __future__ import annotations

import math

from sympy import Symbol

from derive.formula.digits import digits
from derive.formula.looks import Rounded
from derive.formula.notation import Notation
from derive.model.base import BaseModel, python_name
from derive.model.functions import functions
from derive.report.document import Facts
from derive.report.findings import subject

_MOST_MEASURES = 4
_MOST_FOLLOWING = 2
_LONGEST_PHRASE = 60


def conclusion(model: BaseModel, sensitivity: Facts | None, names: Notation) -> Facts | None:
    """The facts of `conclusion.txt.j2`, from the rankings of the section on sensitivity."""
    rankings = [x for x in (sensitivity or {}).get("rankings", ()) if x["parameters"]]
    lesser = set() if model.report.measures else _lesser(model)
    rankings = [x for x in rankings if x["measure"] not in lesser] or rankings
    if len(rankings) > _MOST_MEASURES:  # the built-in ones come first, and the user's aim last
        rankings = rankings[: _MOST_MEASURES // 2] + rankings[-_MOST_MEASURES // 2 :]
    abouts = {p.symbol: p.about.strip().rstrip(".") for p in model.parameters}

    def parameter(symbol: Symbol, derivative: float, elasticity: float) -> Facts:
        """Only its first mention says what it is."""
        about = abouts.pop(symbol, "")
        about = about if len(about) <= _LONGEST_PHRASE and "." not in about else ""
        return dict(
            symbol=symbol, about=about, raises=derivative > 0, size=Rounded(abs(elasticity), 2)
        )

    measures = []
    for ranking in rankings:
        rows = ranking["parameters"]
        if math.isinf(rows[0][2]):  # no percentage can be given
            continue
        tied = sum(digits(abs(row[2]), 2) == digits(abs(rows[0][2]), 2) for row in rows)
        shown = [parameter(*row) for row in rows[: tied + _MOST_FOLLOWING]]
        function = functions(model)[python_name(ranking["measure"].name)]
        facts = dict(first=shown[:tied], following=shown[tied:], negative=ranking["negative"])
        measures.append(subject(function, names) | facts)
    if not measures:
        return None
    first, *others = ([x["symbol"] for x in measure["first"]] for measure in measures)
    leaders = [x for x in first if others and all(x in other for other in others)]
    return dict(measures=measures, leaders=leaders)


def _lesser(model: BaseModel) -> set[Symbol]:
    """The user's measures that go into others, and mere counts and shares beside a profit."""
    uses = {Symbol(measure.name): measure.expr.free_symbols for measure in model.measures}
    lesser = uses.keys() & set().union(*uses.values())
    names = set(map(Symbol, model.names))
    aims = {name for name, used in uses.items() if used & names} - lesser
    return uses.keys() - aims if aims else lesser
