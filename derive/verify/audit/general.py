"""Results for a general law, against those of a model in which gamma laws stand in."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from sympy import Integer, Piecewise, Rational

from derive.formula.transforms import OfClock
from derive.formula.variables import t
from derive.laws.base import Law
from derive.laws.loglogistic import Loglogistic
from derive.laws.survival import Survival
from derive.model.base import python_name
from derive.model.functions import Function, numbers
from derive.model.kinds import AVAILABILITY, MTSF
from derive.solution import Solution, solve
from derive.verify.audit import points
from derive.verify.audit.code import TOLERANCE, S, T
from derive.verify.audit.findings import (
    Finding,
    NoValue,
    Subject,
    Topic,
    compared,
    unchecked,
    worst,
)
from derive.verify.audit.points import Point
from derive.verify.audit.stand_ins import general_clocks, in_laws, with_stand_ins


def general_laws(solution: Solution, point: Point) -> Topic:
    """The long-run formulas in g*(s). Raises `ModelError` where there are none."""
    names = [function.name for function in numbers(solution.model, "long_run")]
    formulas = {name: solution.single(name, general=True) for name in names}
    # A clock that became phases keeps its own law.
    parts = [part for x in formulas.values() for part in (x.expr, *x.where.values())]
    clocks = {atom.clock for part in parts for atom in part.atoms(OfClock)}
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


def awkward_laws(solution: Solution, point: Point) -> Topic:
    """SciPy laws with a heavy tail or with gaps, against the same laws in symbols."""
    from scipy import stats

    gapped = Piecewise(
        (1, t < 1), ((3 - t) / 2, t < 2), (Rational(1, 2), t < 4), ((5 - t) / 2, t < 5), (0, True)
    )
    pairs = {
        "a heavy tail": (stats.fisk(1.5), Loglogistic(Rational(3, 2), Integer(1))),
        "gaps": (stats.rv_histogram(([1, 0, 1], [1, 2, 4, 5]), density=False), Survival(gapped)),
    }
    names = general_clocks(solution.model)
    wanted = {MTSF.name: None, AVAILABILITY.name: None, Function(AVAILABILITY, "at").name: 4.3}
    given = Subject(solution)
    given.module = solution.functions_for(wanted)

    def findings(supplied: object, law: Law) -> Iterator[Finding]:
        clocks = (replace(c, law=law) if c.name in names else c for c in solution.model.clocks)
        known = Subject(solve(replace(solution.model, clocks=tuple(clocks))))
        known.module = known.solution.functions_for(wanted)
        for name, time in wanted.items():
            code = given.code(name, point, time, dict.fromkeys(map(python_name, names), supplied))
            yield compared(name, code, known.code(name, point, time), 1e-5 if time else 1e-7)

    found = [worst(what, findings(*pair)) for what, pair in pairs.items()]
    return Topic("Generated code, given awkward laws", tuple(found), ("with SciPy's", "with ours"))
