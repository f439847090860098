"""The sections of a report that only a replacement model has."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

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
from derive.model.kinds import Kind
from derive.report.diagram.pgfplots import study_pgfplots
from derive.report.document import (
    Block,
    Equations,
    Figure,
    Inline,
    Paragraph,
    Ref,
    Section,
    Table,
    Text,
)
from derive.report.replacement.derivation import Names, in_continuous_time, in_whole_years
from derive.solution import ReplacementSolution
from derive.solver.replacement.continuous import Continuous
from derive.solver.replacement.yearly import Yearly

_MOST_ROWS = 20  # of a table in continuous time


def sections(solution: ReplacementSolution) -> list[Block]:
    """The model, the derivation, the costs year by year, the depreciation and the optimum."""
    costs = solution.solver.costs
    names = Names.beside(costs.notation)
    if isinstance(costs, Yearly):
        given, derivation = _yearly_model(costs, names), in_whole_years(costs, names)
    else:
        given, derivation = _continuous_model(costs, names), in_continuous_time(costs, names)
    ages = [] if lacking(solution.model) else _ages(solution)
    return [
        Section("The model"),
        *given,
        *_parameters(solution),
        Section("The optimality condition"),
        *derivation,
        Section("The average cost"),
        *_average(solution, names),
        *(_year_by_year(solution, names, ages) if ages else ()),
        Section("Depreciation"),
        *_depreciation(solution, names, ages),
        Section("The optimal age"),
        *_optimum(solution, names),
    ]


def _price(costs: Yearly | Continuous) -> list[Inline]:
    model = costs.model
    interest = [", and the interest per year is ", model.interest] if model.interest != 0 else []
    return ["The equipment is bought for ", model.purchase_price, *interest, ". "]


def _yearly_model(costs: Yearly, names: Names) -> list[Block]:
    table = Table(
        "costs",
        "The running cost of each year, and the resale value at its end.",
        [["Year ", t], ["Running cost ", names.running(t)], ["Resale value ", names.resale(t)]],
        list(zip(map(Integer, costs.years), costs.running, costs.resale, strict=True)),
    )
    return [Paragraph(*_price(costs), "Table ", Ref(table), " has its costs by year."), table]


def _continuous_model(costs: Continuous, names: Names) -> list[Block]:
    running, resale = names.running(t), names.resale(t)
    rows = [Equation(running, costs.running), Equation(resale, costs.resale)]
    text = ("At the age ", t, " its running cost per year and its resale value are")
    return [Paragraph(*_price(costs), *text), Equations("costs", rows, _definitions(costs))]


def _parameters(solution: ReplacementSolution) -> list[Block]:
    declared = [*solution.model.parameters, *solution.model.definitions]
    if not declared:
        return []
    rows: list[list[Text]] = [[p.symbol, _shown(p.value), p.about] for p in declared]
    columns = 3 if any(p.about for p in declared) else 2
    header = ["Symbol", "Value", "Meaning"][:columns]
    return [
        Table("parameters", "The parameters.", header, [row[:columns] for row in rows], digits=10)
    ]


def _shown(value: Expr | None) -> Inline:
    return "none" if value is None else float(value) if value.is_number else value


def _definitions(costs: Yearly | Continuous) -> dict[Expr, Expr]:
    return {d.symbol: d.value for d in costs.model.definitions}


def _average(solution: ReplacementSolution, names: Names) -> list[Block]:
    costs = solution.solver.costs
    if isinstance(costs, Continuous):
        formula = solution.single("average_cost")
        marginal = costs.formula(costs.marginal)
        return [
            Paragraph("With these costs,"),
            Equations.of("average_cost", names.average(t), formula),
            Paragraph("The marginal cost is"),
            Equations.of("marginal_cost", names.marginal(t), marginal),
        ]
    averages, where = costs.averages
    rows = [Equation(names.average(n), x) for n, x in zip(costs.years, averages, strict=True)]
    equations = Equations("average_cost", rows, where, compact=True, result=True)
    return [Paragraph("With these costs,"), equations]


def _ages(solution: ReplacementSolution) -> list[Expr]:
    """The years of the table; or round ages to about twice the optimal one."""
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


def _year_by_year(solution: ReplacementSolution, names: Names, ages: list[Expr]) -> list[Block]:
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
    columns = {
        names.running(t): running,
        names.spent(t): spent,
        names.resale(t): resale,
        "Total": price + spent - resale * discount,
        names.marginal(t): marginal,
        names.average(t): average,
    }
    worth = "present value of the whole life" if interest else "cost of the whole life"
    table = Table(
        "year_by_year",
        f"The running cost and its total, the resale value, the {worth}, and the marginal and the "
        "average cost, by the age at replacement.",
        [t, *columns],
        list(zip(ages, *(column.tolist() for column in columns.values()), strict=True)),
    )
    inputs = _figure(solution, "cost_data", points, running_cost=running, resale_value=resale)
    outputs = _figure(
        solution, "marginal_and_average", points, average_cost=average, marginal_cost=marginal
    )
    text = Paragraph(
        "Table ", Ref(table), " has the costs at the model's values. Figure ", Ref(inputs),
        " shows those that are given, and Figure ", Ref(outputs), " the average cost beside the "
        "marginal cost.",
    )  # fmt: skip
    return [text, table, inputs, outputs]


def _figure(
    solution: ReplacementSolution, part: str, ages: np.ndarray, **curves: np.ndarray
) -> Figure:
    lines = (
        Curve(Function(Kind(k, "costs", ("at",)), "at"), "t", tuple(v.tolist()))
        for k, v in curves.items()
    )
    result = StudyResult(Study(part, (), ("t",), ()), ("t",), tuple(ages.tolist()), tuple(lines))
    caption = " and ".join(f"the {name.replace('_', ' ')}" for name in curves).capitalize()
    return Figure(part, f"{caption}, by age.", lambda w: study_pgfplots(solution.model, result, w))


def _depreciation(solution: ReplacementSolution, names: Names, ages: list[Expr]) -> list[Block]:
    costs, price = solution.solver.costs, solution.model.purchase_price
    sides = [names.depreciation(t), (price - names.resale(t)) / t]
    if not isinstance(solution.model.resale, tuple):
        sides.append(solution.single("depreciation").expr)
    blocks: list[Block] = [
        Paragraph("Spread evenly over the life, the loss of value per year is"),
        Equations("depreciation", [Equation(*sides)], _definitions(costs), result=True),
    ]
    if ages:
        points = np.array(ages, dtype=float)
        yearly = solution.functions.depreciation(points)
        rows = list(zip(ages, (yearly * points).tolist(), yearly.tolist(), strict=True))
        header = [t, "Loss of value", names.depreciation(t)]
        table = Table("depreciation_by_age", "Straight-line depreciation.", header, rows)
        blocks += [Paragraph("Table ", Ref(table), " has its values."), table]
    return blocks


def _optimum(solution: ReplacementSolution, names: Names) -> list[Block]:
    costs, best = solution.solver.costs, names.best
    blocks: list[Block] = []
    if isinstance(costs, Continuous):
        try:
            formula = solution.single("optimal_age")
        except NoFormula:
            blocks.append(Paragraph("For these costs the condition is solved numerically."))
        else:
            blocks += [Paragraph("The optimal age is"), Equations.of("optimal_age", best, formula)]
            with suppress(NoFormula):
                cost = solution.single("minimum_cost")
                blocks.append(Paragraph("The average cost there is"))
                blocks.append(Equations.of("minimum_cost", names.average(best), cost))
    if lacking(solution.model):
        return [*blocks, Paragraph("Its value needs a value for every parameter.")]
    age, least = optimal_age(solution), solution.functions.minimum_cost()
    if math.isinf(age):
        text: list[Inline] = ["At the model's values, the average cost tends to ", least, ". "]
    else:
        text = [
            "At the model's values, the optimal age is ",
            age,
            " and the average cost there is ",
        ]
        text += [least, ". "]
    return [*blocks, Paragraph(*text, " ".join(optimum_notes(solution)))]
