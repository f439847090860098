"""What moves each measure: derivatives, elasticities, and the cut-off of each price."""

from __future__ import annotations

from collections.abc import Collection

from sympy import Symbol

from derive.analysis.elasticity import Ranking, rankings
from derive.analysis.prices import cut_offs
from derive.formula.digits import digits
from derive.formula.equation import Equation
from derive.model.base import python_name
from derive.model.functions import numbers
from derive.model.kinds import UNAVAILABILITY
from derive.model.measures import declared
from derive.report.derivatives import derivatives
from derive.report.document import Equations, Facts
from derive.report.formulas import Formulas
from derive.solution import Solution

_MOST_RANKED = 10  # parameters for each measure


def sensitivity(formulas: Formulas) -> Facts | None:
    """The facts of `sensitivity.txt.j2`."""
    names = _sensitive(formulas)
    if not names:
        return None
    derived, names = differentiated(formulas), [name for name in names if name in formulas.chosen]
    return dict(
        **derivatives(formulas, derived),
        composite=bool(_composite(formulas).intersection(names)),
        rankings=list(map(_ranking, rankings(formulas.solution, names))),
        most=_MOST_RANKED,
        **(
            dict(cut_offs=[], prices=[])
            if formulas.refused
            else _cut_offs(formulas.solution, names)
        ),
    )


def differentiated(formulas: Formulas) -> list[str]:
    """The measures whose derivatives are written. Those of a composite one follow from theirs."""
    composite = _composite(formulas)
    return [x for x in _sensitive(formulas) if x not in composite and not formulas.no_formula]


def _sensitive(formulas: Formulas) -> list[str]:
    if not formulas.model.parameters:
        return []
    # The unavailability moves just as the availability does, the other way.
    names = [x for x in formulas.measures if formulas.is_routine(x) and x != UNAVAILABILITY.name]
    return [x for x in names if python_name(x) not in formulas.refused]


def _composite(formulas: Formulas) -> set[str]:
    symbols = set(map(Symbol, formulas.measures))
    return {name for name, expr in declared(formulas.model).items() if expr.free_symbols & symbols}


def in_numbers(solution: Solution) -> Facts | None:
    """The same facts for a model that has no formulas."""
    names = [f.measure for f in numbers(solution.model, "long_run") if f.kind != UNAVAILABILITY]
    ranked = list(map(_ranking, rankings(solution, names)))
    facts = dict(derivatives=[], composite=False, cut_offs=[], prices=[])
    return facts | dict(rankings=ranked, most=_MOST_RANKED) if solution.model.parameters else None


def _ranking(ranking: Ranking) -> Facts:
    rows = [
        (Symbol(x.parameter), x.derivative, float(digits(x.elasticity, 8))) for x in ranking.ranked
    ]
    return dict(
        measure=Symbol(ranking.measure),
        parameters=rows,
        reason=ranking.reason,
        negative=ranking.value < 0,
        below_zero=[Symbol(x.parameter) for x in ranking.ranked if x.value < 0],
    )


def _cut_offs(solution: Solution, measures: Collection[str]) -> Facts:
    """The price at which each measure is zero, as formulas and as numbers."""
    found = [cut for cut in cut_offs(solution) if cut.measure in measures]
    values = solution.model.values()
    rows: dict[str, list[Equation]] = {}
    for cut in found:
        rows.setdefault(cut.measure, []).append(Equation(Symbol(cut.price), cut.formula.expr))
    return dict(
        cut_offs=[
            (Symbol(name), Equations(f"{name}-cut-offs", x, compact=True))
            for name, x in rows.items()
        ],
        prices=[
            (Symbol(x.measure), Symbol(x.price), float(values[Symbol(x.price)]), x.value, x.rising)
            for x in found
            if x.value is not None
        ],
    )
