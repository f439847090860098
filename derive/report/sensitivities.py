"""What moves each measure: derivatives, elasticities, and the cut-off of each price."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from sympy import Derivative, Piecewise, Symbol, meijerg

from derive.analysis.elasticity import Ranking, rankings
from derive.analysis.prices import cut_offs
from derive.errors import NoFormula
from derive.formula.algebra.merge import merged
from derive.formula.digits import digits
from derive.formula.equation import Equation
from derive.formula.formula import Formula
from derive.model.base import python_name
from derive.model.functions import numbers
from derive.model.kinds import UNAVAILABILITY
from derive.model.measures import declared
from derive.report.document import Code, Equations, Facts
from derive.report.formulas import Formulas, is_within
from derive.solution import Solution

# In operations. The derivatives of a longer formula are not attempted.
_LONGEST_MEASURE = 110
_LONGEST_DERIVATIVE = 100
_LONGEST_APART = 250  # a derivative that is only written to its part
_MOST_RANKED = 10  # parameters for each measure


def sensitivity(formulas: Formulas) -> Facts | None:
    """The facts of `sensitivity.txt.j2`."""
    model = formulas.model
    if not model.parameters:
        return None
    symbols = set(map(Symbol, formulas.measures))
    composite = {name for name, expr in declared(model).items() if expr.free_symbols & symbols}
    # The unavailability moves just as the availability does, the other way.
    names = [x for x in formulas.measures if formulas.is_routine(x) and x != UNAVAILABILITY.name]
    names = [x for x in names if python_name(x) not in formulas.refused]
    if not names:
        return None
    derived = [name for name in names if name not in composite and not formulas.no_formula]
    derivatives = [_derivatives(formulas, name) for name in derived]
    return dict(
        derivatives=[x for x in derivatives if x["shown"] or x["apart"]],
        composite=bool(composite),
        complete=all(x["complete"] for x in derivatives),
        function=Code(f"{names[0]}_gradient"),
        rankings=list(map(_ranking, rankings(formulas.solution, names))),
        most=_MOST_RANKED,
        **(dict(cut_offs=[], prices=[]) if formulas.refused else _cut_offs(formulas.solution)),
    )


def in_numbers(solution: Solution) -> Facts | None:
    """The same facts for a model that has no formulas."""
    names = [f.measure for f in numbers(solution.model, "long_run") if f.kind != UNAVAILABILITY]
    ranked = list(map(_ranking, rankings(solution, names)))
    facts = dict(derivatives=[], composite=False, complete=True, cut_offs=[], prices=[])
    return facts | dict(rankings=ranked, most=_MOST_RANKED) if solution.model.parameters else None


def _derivatives(formulas: Formulas, measure: str) -> Facts:
    """A measure's short derivatives, and a part with the longer ones too if there are any."""
    found = _by_parameter(formulas, python_name(measure))
    known = {by: formula for by, formula in found.items() if formula is not None}
    short = {by: x for by, x in known.items() if _is_short(x)}
    part, longer = f"{measure}_gradient", short != known
    return dict(
        measure=Symbol(measure),
        shown=_block(part + "-short" * longer, measure, short, formulas) if short else None,
        apart=replace(_block(part, measure, known, formulas), apart=True) if longer else None,
        complete=len(known) == len(found),
    )


def _is_short(formula: Formula) -> bool:
    return is_within(formula, _LONGEST_DERIVATIVE) and not _has(formula, Piecewise)


def _has(formula: Formula, kind: type) -> bool:
    return any(x.has(kind) for x in (formula.expr, *formula.where.values()))


def _block(
    part: str, measure: str, found: Mapping[Symbol, Formula], formulas: Formulas
) -> Equations:
    exprs, where = merged(list(found.values()))
    rows = list(map(Equation, (Derivative(Symbol(measure), by) for by in found), exprs))
    rest = formulas.rest(f"{measure}_gradient")
    block = Equations(part, rows, where, rest=rest, compact=True, result=True)
    return formulas.distinct(block, formulas.functions[python_name(measure)].until_failure)


def _by_parameter(formulas: Formulas, name: str) -> dict[Symbol, Formula | None]:
    """The derivative by each parameter that the measure has, or None where that is too long."""
    parameters = [p.symbol for p in formulas.symbols.process.varying().values()]
    formula = formulas.get(name)
    if formula is None or not is_within(formula, _LONGEST_MEASURE):
        return dict.fromkeys(parameters)
    if formula.expr.is_infinite:
        return {}
    used = formula.expr.free_symbols.union(*(x.free_symbols for x in formula.where.values()))
    found: dict[Symbol, Formula | None] = dict.fromkeys(x for x in parameters if x in used)
    for parameter in found:
        with suppress(NoFormula):
            derivative = formulas.solution.slope(name, parameter.name)
            # No reader is helped by the G function, which the derivative by a shape may need.
            readable = is_within(derivative, _LONGEST_APART) and not _has(derivative, meijerg)
            found[parameter] = derivative if readable else None
    return found


def _ranking(ranking: Ranking) -> Facts:
    rows = [
        (Symbol(x.parameter), x.derivative, float(digits(x.elasticity, 8))) for x in ranking.ranked
    ]
    return dict(measure=Symbol(ranking.measure), parameters=rows, reason=ranking.reason)


def _cut_offs(solution: Solution) -> Facts:
    """The price at which each measure is zero, as formulas and as numbers."""
    found, values = cut_offs(solution), solution.model.values()
    rows: dict[str, list[Equation]] = {}
    for cut in found:
        rows.setdefault(cut.measure, []).append(Equation(Symbol(cut.price), cut.formula.expr))
    return dict(
        cut_offs=[(Symbol(name), Equations(f"{name}-cut-offs", x)) for name, x in rows.items()],
        prices=[
            (Symbol(x.measure), Symbol(x.price), float(values[Symbol(x.price)]), x.value, x.rising)
            for x in found
            if x.value is not None
        ],
    )
