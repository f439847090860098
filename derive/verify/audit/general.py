"""Results for a general law, against those of a model in which gamma laws stand in."""

from __future__ import annotations

from dataclasses import replace

from derive.model.base import python_name
from derive.model.functions import numbers
from derive.solution import Solution, solve
from derive.verify.audit import points
from derive.verify.audit.code import TOLERANCE, S, T
from derive.verify.audit.findings import (
    NoValue,
    Subject,
    Topic,
    compared,
    unchecked,
    worst,
)
from derive.verify.audit.points import Point
from derive.verify.audit.stand_ins import GENERAL, general_clocks, in_laws, with_stand_ins


def general_laws(solution: Solution, point: Point) -> Topic:
    """The long-run formulas in g*(s). Raises `ModelError` where there are none."""
    names = [function.name for function in numbers(solution.model, "long_run")]
    formulas = {name: solution.single(name, general=True) for name in names}
    # A clock that became phases keeps its own law.
    parts = [part for x in formulas.values() for part in (x.expr, *x.where.values())]
    clocks = {atom.clock for part in parts for atom in part.atoms(*GENERAL)}
    model = with_stand_ins(solution.model, {*clocks, *general_clocks(solution.model)})
    stand_in, found = Subject(solve(model)), []
    stand_in.module = stand_in.solution.functions_for(formulas)
    for name, formula in formulas.items():
        where = {symbol: in_laws(model, part) for symbol, part in formula.where.items()}
        formula = replace(formula, expr=in_laws(model, formula.expr), where=where)
        try:
            code = stand_in.code(name, point)
        except NoValue as error:
            found.append(unchecked(name, error))
            continue
        exact = stand_in.exact(formula, point, code)
        floor = stand_in.floor(stand_in.functions[name], point)
        what = f"{name} at {points.described(point)}"
        found.append(worst(name, [compared(what, code, exact, TOLERANCE, floor)] * (code == code)))
    title = "Formulas for general laws, tried with gamma laws"
    return Topic(title, tuple(found), ("code", "formula"))


def supplied_laws(solution: Solution, stand_in: Subject, point: Point) -> Topic:
    """The generated functions that take a distribution for each `general` clock."""
    from scipy.stats import gamma

    laws = {
        python_name(c.name): gamma(
            float(c.law.arguments["shape"]), scale=float(1 / c.law.arguments["rate"])
        )
        for c in stand_in.model.clocks
        if c.name in general_clocks(solution.model)
    }
    wanted = [x for x in stand_in.functions.values() if not x.keyed]
    given, found = Subject(solution), []
    given.module = solution.functions_for([function.name for function in wanted])
    for function in wanted:
        name, x = function.name, {"s": float(S), "t": float(T)}.get(function.variable or "")
        try:
            code, expected = given.code(name, point, x, laws), stand_in.code(name, point, x)
        except NoValue as error:
            found.append(unchecked(name, error))
            continue
        floor = stand_in.floor(function, point) + 0.1 * (function.variable == "t")
        what = f"{name} at {points.described(point)}"
        found.append(worst(name, [compared(what, code, expected, 1e-6, floor)]))
    title = "Generated code, given SciPy's gamma distribution"
    return Topic(title, tuple(found), ("with SciPy's", "with the law"))
