"""The parameters at which a result is least or greatest."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from sympy import Expr, Mul, Piecewise, Rational, Symbol

from derive.analysis.descent import box_minimum
from derive.analysis.minimum import Minimum, minimum
from derive.analysis.objective import Objective, Span, narrowed, objective
from derive.analysis.sizes import solution_at
from derive.errors import NoFormula
from derive.formula.algebra.collapse import collapse
from derive.formula.algebra.zeros import collected, matching, opened, solutions, vanishing_part
from derive.formula.digits import digits
from derive.formula.formula import Formula
from derive.formula.program import length, pruned, uses
from derive.solution import Solution

_LONGEST_CONDITION = 1000  # operations


@dataclass(frozen=True)
class Optimum:
    at: Mapping[str, float]
    value: float  # infinite where there is no finite optimum
    bounds: Mapping[str, str] = field(default_factory=dict)  # "lower", "upper" or "edge"
    conditions: Mapping[str, Formula] = field(
        default_factory=dict
    )  # each is 0 at a stationary point
    formulas: Mapping[str, Formula] = field(default_factory=dict)  # the closed forms of `at`
    notes: tuple[str, ...] = ()
    stationary: tuple[str, ...] = ()  # the names by which the slope is 0


def optimize(
    solution: Solution,
    name: str,
    ranges: Sequence[Span],
    maximize: bool = False,
    time: float | None = None,
) -> Optimum:
    """The best of all local optima in the ranges, and the first of a tie."""
    goal = objective(solution, name, [span.name for span in ranges], time)
    spans = [goal.fitted(span) for span in ranges]
    sign = -1.0 if maximize else 1.0
    if len(spans) == 1:
        best = minimum(goal.line(np.zeros(1), 0, sign), spans[0], goal.scan_size)
        found = [best] if best else None
    else:
        found = box_minimum(goal, spans, sign)
    if found is None:
        raise goal.refusal(spans)

    along = dict(zip(goal.names, found, strict=True))
    at = {key: best.x for key, best in along.items()}
    value = sign * min(best.value for best in found[::-1])
    if math.isfinite(value) and all(best.place != "open" for best in found):
        value = goal.value(list(at.values()))
    bounds = {
        span.name: {span.low: "lower", span.high: "upper"}.get(best.x, "edge")
        for span, best in zip(spans, found, strict=True)
        if best.place != "inside"
    }
    solution = solution_at(solution, at)  # the formulas are those of the best size
    slopes = {
        span.name: slope
        for span in spans
        if not span.whole and (slope := _slope(solution, goal, span.name)) is not None
    }
    conditions = {
        key: condition
        for key, slope in slopes.items()
        if (condition := _condition(slope, Symbol(key))) is not None
    }
    searched = list(zip(spans, found, strict=True))
    if sign * value == -math.inf:  # along the other arguments, it is then infinite throughout
        searched = [(x, best) for x, best in searched if best.flat != (x.low, x.high)] or searched
    notes = [note for span, best in searched for note in _notes(goal, span, best, sign, value)]
    notes += [note for pair in zip(ranges, spans, strict=True) for note in narrowed(*pair)]
    formulas = _closed_forms(goal, along, slopes) if math.isfinite(value) else {}
    stationary = tuple(key for key, best in along.items() if best.stationary)
    return Optimum(at, value, bounds, conditions, formulas, tuple(dict.fromkeys(notes)), stationary)


def exact_values(goal: Objective) -> dict[Symbol, Expr]:
    """The values of the arguments that do not vary."""
    own = {p.symbol: p.value for p in goal.model.parameters if p.name in goal.fixed}
    return {Symbol(key): Rational(repr(number)) for key, number in goal.fixed.items()} | own


def _slope(solution: Solution, goal: Objective, name: str) -> Formula | None:
    """The derivative of the result by one argument, or None if that has no formula."""
    try:
        if name != goal.function.variable and goal.function.form != "laplace":
            return solution.slope(goal.function.name, name)
        formula = opened(solution.single(goal.function.name), Symbol(name))
        return replace(formula, expr=formula.expr.diff(Symbol(name)))
    except NoFormula:
        return None


def _condition(slope: Formula, x: Symbol) -> Formula | None:
    """The shortest expression that is 0 where the slope is, or None if none is of use."""
    if slope.expr.has(Piecewise):  # a case for each year says nothing of where it is 0
        return None
    part = vanishing_part(slope, x)
    if part is not None and not part.expr.has(x):
        return None
    above = Mul(*(f for f in Mul.make_args(slope.expr) if not (f.is_Pow and f.exp.is_negative)))
    forms = [
        pruned(replace(slope, expr=above)),
        *([collected(part, x), collapse(part)] if part else []),
    ]
    shortest = min(forms, key=length)
    shortest = pruned(replace(shortest, expr=shortest.where.get(shortest.expr, shortest.expr)))
    return shortest if length(shortest) <= _LONGEST_CONDITION else None


def _closed_forms(
    goal: Objective, along: Mapping[str, Minimum], slopes: Mapping[str, Formula]
) -> dict[str, Formula]:
    """Solve the conditions one after another, each with the earlier solutions put in."""
    values = exact_values(goal) | {Symbol(k): Rational(repr(b.x)) for k, b in along.items()}
    solved = {
        Symbol(key): root
        for key, slope in slopes.items()
        if along[key].stationary
        and (root := matching(solutions(slope, Symbol(key)), values, along[key].x)) is not None
    }
    unknown = {Symbol(key) for key, best in along.items() if best.place == "inside"}
    closed: dict[Symbol, Formula] = {}
    for _ in solved:
        for x, root in solved.items():
            others = unknown & uses(root).keys()
            if x not in closed and others <= closed.keys():
                closed[x] = root
    return {x.name: root for x, root in closed.items()}


def _notes(goal: Objective, span: Span, best: Minimum, sign: float, value: float) -> list[str]:
    """What the user should know of the optimum along one argument: bounds, ties and rivals."""
    name, key, x = goal.function.name, span.name, digits(best.x)
    word = "minimum" if sign > 0 else "maximum"
    if math.isinf(value):
        how = "falls" if value < 0 else "grows"
        if sign * value > 0 or best.flat == (span.low, span.high):
            return [f"There is no finite {word}: {name} is infinite over the whole range."]
        return [f"There is no finite {word}: {name} {how} without limit as {key} nears {x}."]
    if best.flat == (span.low, span.high) and not span.whole:
        return [f"To within rounding, {name} is the same for every {key} in the range."]
    notes = []
    if best.flat and span.whole:
        notes.append(f"{key} = {digits(best.flat[0])} to {digits(best.flat[1])} tie.")
    elif best.flat:
        low, high = (digits(end, 4) for end in best.flat)
        notes.append(f"To within rounding, {name} is the same for {key} from {low} to {high}.")
    if best.place in ("lower", "upper"):
        notes.append(f"The {word} lies on the {best.place} bound of {key}, {x}.")
    elif best.place == "open":
        notes.append(f"The {word} lies on a bound, as a limit: the model refuses {key} = {x}.")
    elif best.place == "edge":
        notes.append(f"The {word} lies on a bound of the values that the model allows for {key}.")
    elif not (best.stationary or best.flat or span.whole):
        notes.append(f"The {word} lies at a kink or a jump in {key}, where the slope is not 0.")
    if span.whole and key == "t" and best.x == goal.model.years:
        notes.append(f"Year {x} is the table's last: a later year may be better.")
    if best.gaps and best.place != "edge":
        notes.append(f"The model refuses some values of {key} in the range. They were left out.")
    if best.others and len(goal.names) == 1:
        listed = "; ".join(f"{digits(sign * y)} at {key} = {digits(p)}" for p, y in best.others[:5])
        more = f"; and {len(best.others) - 5} more" if len(best.others) > 5 else ""
        notes.append(f"Other local optima: {listed}{more}.")
    return notes
