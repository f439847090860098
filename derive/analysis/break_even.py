"""Where a result is 0: the cut-off revenue, cost or rate, or the payback time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from sympy import Symbol

from derive.analysis.objective import SPARSE, Objective, Span, narrowed, objective
from derive.analysis.optimum import exact_values
from derive.analysis.prices import cut_off_formula
from derive.analysis.roots import Roots, roots
from derive.errors import NoFormula
from derive.formula.algebra.zeros import matching, solutions
from derive.formula.digits import digits
from derive.formula.formula import Formula
from derive.formula.numbers import put_in
from derive.model.functions import find_function
from derive.solution import Solution


@dataclass(frozen=True)
class BreakEven:
    roots: tuple[float, ...]  # in rising order
    formulas: tuple[Formula | None, ...]  # one for each root
    notes: tuple[str, ...] = ()


def break_even(
    solution: Solution,
    name: str,
    parameter: str,
    between: tuple[float, float] | None = None,
    time: float | None = None,
) -> BreakEven:
    """Every value of the parameter, within `between`, at which the result `name` is 0.

    A result that is linear in a price is solved directly. Any other is searched, by default from 0
    to far beyond the parameter's own value.
    """
    goal = objective(solution, name, [parameter], time)
    name = goal.function.name
    cut_off = cut_off_formula(goal.model, goal.function.measure, parameter)
    if cut_off is not None and (root := _linear_root(goal)) is not None:
        if between and not between[0] <= root <= between[1]:
            only = f"It is 0 only at {parameter} = {digits(root)}."
            return BreakEven((), (), (f"{name} has no root in that range. {only}",))
        long_run = goal.function.form == "long_run"
        formulas = (cut_off,) if long_run else _formulas(solution, goal, [root])
        note = f"The cut-off is negative: {name} has no root for {parameter} of 0 or more."
        return BreakEven((root,), formulas, (note,) if root < 0 else ())

    asked = Span(parameter, *(between or _default_range(goal)))
    span = goal.fitted(asked)
    found = roots(goal.line(np.zeros(1), 0), span, max(goal.scan_size, 2 * SPARSE))
    if found is None:
        raise goal.refusal([span])
    # Every total is 0 at the start, which is not the answer that anyone looks for.
    trivial = goal.function.form == "until" and parameter == "t"
    points = [x for x in found.points if x or not trivial]
    for x in points:
        goal.value([x])  # this gives the warnings that the scan held back
    notes = _notes(name, span, found, bool(points), between is None)
    notes += narrowed(asked, span) if between else ()
    return BreakEven(tuple(points), _formulas(solution, goal, points), notes)


def in_symbols(solution: Solution, name: str, parameter: str) -> Formula | None:
    """The cut-off of a price in a long-run measure, which needs no numbers."""
    function = find_function(solution.model, name)
    if function.form != "long_run" or function.gradient:
        return None
    return cut_off_formula(solution.model, function.measure, parameter)


def _linear_root(goal: Objective) -> float | None:
    """The root of a result that is linear in its argument, or None if it has none."""
    values, slopes, _ = goal.sample(np.zeros((1, 1)))
    rest, slope = values[0], slopes[0, 0]
    if goal.function.form == "laplace":  # a transform has no generated gradient
        slope = goal.values(np.array([[1 + abs(rest)]]))[0] - rest
        slope /= 1 + abs(rest)
    if not (slope and np.isfinite(slope) and np.isfinite(rest)):
        return None
    root = float(-rest / slope) + 0.0
    goal.value([root])
    return root


def _formulas(
    solution: Solution, goal: Objective, points: list[float]
) -> tuple[Formula | None, ...]:
    """The closed form of each root, or None where it has none."""
    try:
        formula = solution.single(goal.function.name) if points else None
    except NoFormula:
        formula = None
    candidates = solutions(formula, Symbol(goal.names[0])) if formula else []
    return tuple(matching(candidates, exact_values(goal), point) for point in points)


def _default_range(goal: Objective) -> tuple[float, float]:
    """A range from 0 to far beyond the parameter's own value, or the model's slowest time."""
    model, name = goal.model, goal.names[0]
    values = model.values()
    if name == "t" and goal.function.transient:
        sizes = [(move.weight, -1) for move in model.transitions if not move.clock]
        for clock in model.clocks:
            sizes += [(argument, n) for argument in clock.law.arguments.values() for n in (1, -1)]
        numbers = [(put_in(size, values), n) for size, n in sizes]
        times = [abs(float(x)) ** n for x, n in numbers if x.is_number and x != 0]
        return 0.0, float(digits(100 * max(times, default=1.0), 2))
    own = float(values.get(Symbol(name), 0))
    reach = max(abs(own), 1.0) * (1e3 if goal.function.form in ("at", "until") else 1e6)
    return (-reach if own < 0 else 0.0), reach


def _notes(name: str, span: Span, found: Roots, any_root: bool, default: bool) -> tuple[str, ...]:
    key = span.name
    where = f"for {key} from {digits(span.low)} to {digits(span.high)}"
    notes = [
        f"To within rounding, {name} is 0 for {key} from {digits(low, 4)} to {digits(high, 4)}."
        for low, high in found.stretches
    ]
    notes += [
        f"{name} changes its sign at {key} = {digits(x)} without passing through 0."
        for x in found.jumps
    ]
    if not any_root:
        sign = {1: ": it stays positive", -1: ": it stays negative", 0: ""}[found.sign]
        single = "single " if found.stretches and not found.sign else ""
        notes.insert(0, f"{name} has no {single}root {where}{sign}.")
    elif default:
        notes.append(f"There is no other root {where}.")
    return tuple(notes)
