"""Estimates from the model's records, with their intervals and the quality of each fit."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import astuple
from typing import Any

from sympy import Symbol, log

from derive.analysis.calls import lacking
from derive.analysis.uncertainty import Fit, digits_for, module_for, posterior_of, posterior_result
from derive.estimate.maximum import Maximum
from derive.estimate.quality import Plot, plots, quality
from derive.formula.equation import Equation
from derive.formula.looks import Label, Rounded
from derive.formula.notation import Notation
from derive.model.functions import numbers
from derive.report.diagram.chart import Axis, Chart, Line, Panel, function_look
from derive.report.document import Equations, Facts, Text
from derive.report.likelihood import Letters, equations
from derive.report.words import law_facts
from derive.solution import Solution


def estimates(solution: Solution, names: Notation, measures: Collection[str] | None) -> Facts:
    """The facts of `estimates.txt.j2`, for these measures or else for all."""
    model = solution.model
    fit = Fit(model)
    rows = [_row(Symbol(name), x) for name, x in fit.parameters.items()]
    draws, drawn = posterior_of(fit, 0), []
    for name in (name for name in fit.parameters if draws and name in draws.values):
        drawn += [_row(Symbol(name), draws.parameter(name, fit.level))] if draws else []
    wanted = [x for x in numbers(model, "long_run") if not measures or x.measure in measures]
    for function in () if lacking(model) else wanted:
        with suppress(ValueError):  # the values say why a result has none
            module, look = module_for(solution, [function]), function_look(names, function)
            rows += [_row(look, x) for x in fit.result(module, function).values()]
            if draws:
                found = posterior_result(solution, module, draws, function, fit.level)
                drawn += [_row(look, x) for x in found.values()]
    groups = [_group(maximum, names, len(model.records) > 1) for maximum in fit.maxima]
    return dict(
        groups=groups,
        level=f"{fit.level:.0%}",
        rows=rows,
        on_edge=list(map(Symbol, fit.on_edge)),
        differing=list(map(Symbol, fit.differing(model))),
        priors=[(Symbol(name), law_facts(law)) for name, law in model.priors.items()],
        conjugate=[
            (Symbol(name), Rounded(shape, 7), Rounded(rate, 7))
            for name, (shape, rate) in (draws.conjugate if draws else {}).items()
        ],
        posterior=drawn,
    )


def _row(name: Text, figures: Any) -> list[Text]:
    """Each error has the few digits that mean something, and one that is NaN is left out."""
    value, error, low, high, *sampling = map(float, astuple(figures))
    errors = [Rounded(x, n) if 0 < x < math.inf else "" for x, n in zip((error, *sampling), (3, 1))]  # noqa: B905
    count = digits_for(value, low, high)
    shown = (Rounded(x, count) if math.isfinite(x) else x for x in (value, low, high))
    return [name, *("" if x != x else x for x in shown), *errors]


def _group(maximum: Maximum, names: Notation, several: bool) -> Facts:
    records, symbols = maximum.likelihood.records, maximum.likelihood.symbols
    letters = [Letters.of(record, names, several) for record in records]
    total, estimators = equations(maximum, letters)
    first = records[0].name
    left = log(Symbol(names.letter("L", "Lambda", indexed=several) + f"_{first}" * several))
    clocks = {clock.name for clock in maximum.likelihood.model.clocks}
    solved = {equation.left for equation in estimators}
    return dict(
        records=[
            x._asdict()
            | dict(
                symbol=Symbol(x.record.name),
                is_clock=x.record.name in clocks,
                law=law_facts(x.record.law),
                exponential=x.record.law.is_exponential,
                observed=x.record.events,
                censored=len(x.record.censored),
                total=Rounded(x.record.exposure, 10),
            )
            for x in letters
        ],
        likelihood=Equations(f"likelihood-{first}", [Equation(left, total)]),
        estimators=estimators and Equations(f"estimators-{first}", estimators),
        searched=[x for x in symbols if x not in solved],
        whole=[symbols[index] for index in maximum.whole],
        quality=[Rounded(round(x, 2), 12) for x in quality(maximum)],
        plots=[
            (f"probability-plot-{x.record.name}", Symbol(x.record.name), probability_chart(x))
            for x in plots(maximum)
        ],
    )


def probability_chart(plot: Plot) -> Chart:
    def lines() -> Iterator[Line]:
        laws = {"fitted law": plot.fitted, "exponential law": plot.exponential}
        for name in list(laws)[: 1 if plot.record.law.is_exponential else 2]:
            points = zip(laws[name].round(5).tolist(), plot.observed.round(5).tolist(), strict=True)
            yield Line(Label(name), tuple(points), marks_only=True)
        yield Line(Label("perfect fit"), ((0.0, 0.0), (1.0, 1.0)), marks_only=False)

    x, y = (Axis(Label(f"{word} probability"), 0.0, 1.0) for word in ("fitted", "observed"))
    return Chart((Panel(x, y, tuple(lines())),), ())
