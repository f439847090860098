"""A table and a figure for each study."""

from __future__ import annotations

from collections.abc import Sequence

from sympy import Symbol

from derive.analysis.studies import Curve, StudyResult, run, runnable, sides
from derive.formula.digits import DIGITS
from derive.formula.looks import Rounded
from derive.formula.notation import Notation
from derive.model.base import BaseModel
from derive.model.functions import Function
from derive.read.rivals import agreed, differing
from derive.report.diagram.chart import (
    chart_of,
    derivative_look,
    function_look,
    settings_looks,
    side_looks,
)
from derive.report.document import Facts
from derive.report.findings import called, findings
from derive.solution import Solution

_MOST_ACROSS = 8  # columns in the table of a surface, which several surfaces share


def run_all(solution: Solution) -> list[StudyResult]:
    """The result of each study that has the values and the laws that it needs."""
    model = solution.model
    return [run(solution, study) for study in model.studies if runnable(model, study)]


def studies(model: BaseModel, results: Sequence[StudyResult], names: Notation) -> Facts | None:
    """The facts of `studies.txt.j2`."""
    return dict(studies=[_study(model, x, names) for x in results]) if results else None


def _study(model: BaseModel, result: StudyResult, names: Notation) -> Facts:
    study, curves = result.study, result.curves
    if study.surface:
        across = study.curves[study.surface]
        most = max(_MOST_ACROSS * len(across) // len(curves), 3)
        step = -(-(len(across) - 1) // (most - 1))
        kept = {*across[::step], across[-1]}
        curves = tuple(curve for curve in curves if curve.settings[study.surface] in kept)
    given = {*study.set, *study.curves, *(() if study.over[1:] else study.over)}
    lent = {
        name: (value, label)
        for label, rival in study.against.items()
        for name, value in agreed({label: rival}).items()
    }
    several = len({(curve.function, curve.state, curve.by) for curve in curves}) > 1

    def column(curve: Curve) -> Facts:
        """What tells a curve from the others. The caption has what they share."""
        look = function_look(names, curve.function, curve.state)
        if curve.by is not None:
            look = derivative_look(None if several and len(study.of) == 1 else look, curve.by)
        varied = Symbol(curve.varied) if len(result.axis) > 1 else None
        settings = settings_looks(curve.settings, 7)
        settings = [*side_looks(curve), *settings]
        needed = several or not (settings or varied)
        return dict(name=look if needed else None, varied=varied, settings=settings)

    def subject(function: Function) -> Facts:
        """A caption is read apart from the notation, so it spells out a letter of ours."""
        kind = function.kind
        lettered = len(kind.symbol) == 1 and Symbol(kind.name) in names.looks
        return dict(
            name=kind.name,
            symbol=function_look(names, function, timed=False),
            wording=kind.wording if lettered else "",
            by_state=function.by_state,
            gradient=function.gradient,
        )

    return dict(
        name=study.name,
        about=study.about.strip(),
        results=list(map(subject, dict.fromkeys(curve.function for curve in curves))),
        axis=list(map(Symbol, result.axis)),
        by=list(map(Symbol, study.by)),
        curves=[Symbol(name) for name in study.curves if name != study.surface],
        surface=study.surface and Symbol(study.surface),
        thinned=len(curves) < len(result.curves),
        models=[called(label) for label in sides(model, study)] if study.against else [],
        differing=[
            (
                Symbol(name),
                [(called(label), Rounded(float(x), DIGITS)) for label, x in own.items()],
            )
            for name, own in differing(sides(model, study)).items()
            if name not in given
        ],
        borrowed=[
            (p.symbol, Rounded(float(lent[p.name][0]), DIGITS), called(lent[p.name][1]))
            for p in model.parameters
            if p.value is None and p.name in lent.keys() - given
        ],
        settings=settings_looks(study.set, 7),
        findings=findings(result, names, model.report.digits),
        columns=list(map(column, curves)),
        band=study.band and f"{100 * study.band:g}%",
        rows=list(
            zip(result.points, *(y for x in curves for y in (x.values, *x.band)), strict=True)
        ),
        chart=chart_of(result, names),
    )
