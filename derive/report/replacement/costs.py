"""The costs of a replacement model: as given, by age, and at the optimum."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
from sympy import Expr, Integer, Rational, S

from derive.analysis.calls import lacking
from derive.analysis.optimal_age import optimal_age, optimum_notes
from derive.analysis.studies import Curve, StudyResult
from derive.errors import NoFormula
from derive.formula.digits import digits
from derive.formula.equation import Equation
from derive.formula.numbers import put_in
from derive.formula.variables import t
from derive.model.base import Study
from derive.model.functions import Function
from derive.model.kinds import AVERAGE_COST, DEPRECIATION, MINIMUM_COST, OPTIMAL_AGE, Kind
from derive.report.diagram.chart import Chart, chart_of
from derive.report.document import Equations, Facts
from derive.solution import ReplacementSolution
from derive.solver.replacement.continuous import Continuous
from derive.solver.replacement.yearly import Yearly

_MOST_ROWS = 20  # of a table in continuous time


def given(solution: ReplacementSolution, f: SimpleNamespace) -> Facts:
    """The facts of `costs.txt.j2`."""
    costs, model = solution.solver.costs, solution.model
    years, equations = [], None
    if isinstance(costs, Yearly):
        years = list(zip(map(Integer, costs.years), costs.running, costs.resale, strict=True))
    else:
        rows = [Equation(f.C(t), costs.running), Equation(f.S(t), costs.resale)]
        equations = Equations("costs", rows, _definitions(costs))
    declared = [*model.parameters, *model.definitions]
    return dict(
        price=model.purchase_price,
        interest=model.interest,
        years=years,
        equations=equations,
        parameters=[(p.symbol, _shown(p.value), p.about) for p in declared],
    )


def _shown(value: Expr | None) -> Expr | float | None:
    return float(value) if value is not None and value.is_number else value


def _definitions(costs: Yearly | Continuous) -> dict[Expr, Expr]:
    return {d.symbol: d.value for d in costs.model.definitions}


def average_cost(solution: ReplacementSolution, f: SimpleNamespace) -> Facts:
    """The facts of `average_cost.txt.j2`."""
    costs, ages = solution.solver.costs, _ages(solution)
    part, marginal = AVERAGE_COST.name, None
    if isinstance(costs, Continuous):
        average = Equations.of(part, f.A(t), solution.single(part))
        marginal = Equations.of("marginal_cost", f.M(t), costs.formula(costs.marginal))
    else:
        averages, where = costs.averages
        rows = [Equation(f.A(n), x) for n, x in zip(costs.years, averages, strict=True)]
        average = Equations(part, rows, where, compact=True, result=True)
    by_age = _by_age(solution, ages) if ages else None
    return dict(average=average, marginal=marginal, by_age=by_age)


def _ages(solution: ReplacementSolution) -> list[Expr]:
    """The years of the cost table, or else round ages up to about twice the optimal one."""
    if lacking(solution.model):
        return []
    if solution.model.years:
        return [Integer(year) for year in range(1, solution.model.years + 1)]
    best = optimal_age(solution)
    last = 2 * best if 0 < best < math.inf else 10
    power = Rational(10) ** math.floor(math.log10(float(digits(last / _MOST_ROWS))))
    step = next(k * power for k in (1, 2, 5, 10) if k * power * _MOST_ROWS >= float(digits(last)))
    step = S.One if 4 < last <= _MOST_ROWS else step
    ages = [step * n for n in range(1, math.ceil(float(digits(last / step))) + 1)]
    while ages:  # costs may end, as 1/(10 - t) does
        with suppress(ValueError):
            solution.functions.average_cost(np.array(ages, dtype=float))
            break
        ages.pop()
    return ages


def _by_age(solution: ReplacementSolution, ages: list[Expr]) -> Facts:
    """The costs at these ages and at the model's values, as rows and as two charts."""
    costs, model = solution.solver.costs, solution.model
    values = model.values()

    def numbers(exprs: Sequence[Expr]) -> np.ndarray:
        found = (put_in(expr, values).evalf(20) for expr in exprs)
        return np.array([float(x) if x.is_extended_real else math.inf for x in found])

    points = np.array(ages, dtype=float)
    price, interest = numbers([model.purchase_price, model.interest])
    average = solution.functions.average_cost(points)
    discount = (1 + interest) ** -points
    if isinstance(costs, Yearly):
        running, resale = numbers(costs.running), numbers(costs.resale)
        before = [model.purchase_price, *costs.resale[:-1]]
        steps = zip(costs.running, before, costs.resale, strict=True)
        marginal = numbers([cost + (1 + model.interest) * old - new for cost, old, new in steps])
        spent = np.cumsum(running * discount)
    else:
        force = costs.formula(costs.force).where
        running, resale, marginal = (
            numbers([put_in(expr, {**force, t: age}) for age in ages])
            for expr in (costs.running, costs.resale, costs.marginal)
        )
        spent = solution.functions._costs(*numbers([p.symbol for p in model.parameters])).spent
        with np.errstate(all="ignore"):
            spent = (spent(points[:, None]) + 0 * points[:, None])[:, 0]
    columns = running, spent, resale, price + spent - resale * discount, marginal, average
    return dict(
        discounted=bool(interest),
        rows=list(zip(ages, *(column.tolist() for column in columns), strict=True)),
        given=_chart(solution, points, running_cost=running, resale_value=resale),
        derived=_chart(solution, points, average_cost=average, marginal_cost=marginal),
    )


def _chart(solution: ReplacementSolution, ages: np.ndarray, **curves: np.ndarray) -> Chart:
    """These curves against the age, as if a study had given them."""
    lines = (
        Curve(Function(Kind(k, "costs", ("at",)), "at"), "t", tuple(v.tolist()))
        for k, v in curves.items()
    )
    result = StudyResult(Study("", (), ("t",), ()), ("t",), tuple(ages.tolist()), tuple(lines))
    return chart_of(result, solution.solver.costs.notation)


def depreciation(solution: ReplacementSolution, f: SimpleNamespace) -> Facts:
    """The facts of `depreciation.txt.j2`."""
    costs, model, part = solution.solver.costs, solution.model, DEPRECIATION.name
    rows = []
    sides = [f.D(t), (model.purchase_price - f.S(t)) / t]
    if not isinstance(model.resale, tuple):
        sides.append(solution.single(part).expr)
    if ages := _ages(solution):
        points = np.array(ages, dtype=float)
        yearly = solution.functions.depreciation(points)
        rows = list(zip(ages, (yearly * points).tolist(), yearly.tolist(), strict=True))
    formula = Equations(part, [Equation(*sides)], _definitions(costs), result=True)
    return dict(formula=formula, rows=rows)


def optimum(solution: ReplacementSolution, f: SimpleNamespace) -> Facts:
    """The facts of `optimal_age.txt.j2`."""
    costs = solution.solver.costs
    yearly = isinstance(costs, Yearly)
    formulas: list[Equations] = []
    lefts = {OPTIMAL_AGE.name: f.best, MINIMUM_COST.name: f.A(f.best)}
    with suppress(NoFormula):
        for part in () if yearly else lefts:
            formulas.append(Equations.of(part, lefts[part], solution.single(part)))
    facts = dict(yearly=yearly, formulas=formulas)
    if lacking(solution.model):
        return facts | dict(cost=None)
    age, least = optimal_age(solution), float(solution.functions.minimum_cost())
    return facts | dict(age=age, finite=age < math.inf, cost=least, notes=optimum_notes(solution))
