"""A table and a figure for each study."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from sympy import Expr, Symbol

from derive.algebra.notation import notation
from derive.decide.calls import Solved
from derive.decide.studies import Curve, StudyResult, run, runnable
from derive.diagram.chart import function_name
from derive.diagram.pgfplots import study_pgfplots
from derive.emit.latex.document import (
    Block,
    Code,
    Figure,
    Inline,
    Math,
    Paragraph,
    Ref,
    Section,
    Table,
    Text,
)
from derive.emit.latex.printer import Printer, number_latex
from derive.model.base import BaseModel
from derive.report.symbols import listed


def run_all(solution: Solved) -> list[StudyResult]:
    model = solution.model
    return [run(solution, study) for study in model.studies if runnable(model, study)]


def sections(model: BaseModel, results: Sequence[StudyResult]) -> list[Block]:
    if not model.studies:
        return []
    blocks: list[Block] = [Section("Studies")]
    for result in results:
        blocks += _Study(model, result).blocks()
    if idle := [Code(study.name) for study in model.studies if not runnable(model, study)]:
        words = " cannot be run until every parameter has a value and every clock a law."
        blocks.append(
            Paragraph("The study " if len(idle) == 1 else "The studies ", *listed(idle), words)
        )
    return blocks


class _Study:
    def __init__(self, model: BaseModel, result: StudyResult) -> None:
        self._model, self._result = model, result
        self._printer = Printer(notation(model))
        self._quantities = list(dict.fromkeys(map(self._quantity, result.curves)))

    def blocks(self) -> list[Block]:
        model, result = self._model, self._result
        study, caption = result.study, self._caption()
        header = [self._axis(), *map(self._heading, result.curves)]
        rows = list(zip(result.points, *(curve.values for curve in result.curves), strict=True))
        rest = ("All are in ", Code(f"{study.name}.csv"), ".")
        table = Table(f"{study.name}-table", caption, header, rows, thin=True, rest=rest)
        figure = Figure(
            f"{study.name}-figure", caption, lambda width: study_pgfplots(model, result, width)
        )
        lead = Paragraph(
            "Table ", Ref(table), " and Figure ", Ref(figure), " show ", *self._subject(), "."
        )
        return [lead, table, figure]

    def _axis(self) -> list[Inline]:
        axis = self._result.axis
        return listed([Symbol(name) for name in axis], "or") if len(axis) < 3 else ["Value"]

    def _subject(self) -> list[Inline]:
        result = self._result
        shown: list[Text] = list(self._quantities)
        if len(shown) > 3:
            kinds = dict.fromkeys(curve.function for curve in result.curves)
            shown = [
                ["the derivatives of " * f.gradient, Math(function_name(self._printer, f).latex)]
                for f in kinds
            ]
        axis = listed([Symbol(name) for name in result.axis])
        text = [*listed(shown), " against ", *axis, ", one at a time" * (len(result.axis) > 1)]
        if result.study.curves:
            text += [
                ", for several values of ",
                *listed([Symbol(name) for name in result.study.curves]),
            ]
        if result.study.set:
            text += [", with ", *listed(self._settings(result.study.set))]
        return text

    def _caption(self) -> list[Inline]:
        about = self._result.study.about.strip()
        if about:
            return [about + "." * (about[-1] not in ".!?")]
        subject = [item for item in self._subject() if item != ""]
        return [
            "Values of " if not isinstance(subject[0], str) else subject.pop(0).capitalize(),
            *subject,
            ".",
        ]

    def _quantity(self, curve: Curve) -> Math:
        latex = function_name(self._printer, curve.function, curve.state).latex
        if curve.by is not None:
            latex = rf"\partial\, {latex} / \partial {self._printer.name(curve.by)}"
        return Math(latex)

    def _heading(self, curve: Curve) -> list[Inline]:
        parts: list[Text] = list(self._settings(curve.settings))
        if len(self._result.axis) > 1:
            parts.insert(0, [Symbol(curve.varied), " varies"])
        if len(self._quantities) > 1 or not parts:
            parts.insert(0, self._quantity(curve))
        return [item for i, x in enumerate(parts) for item in [", " * bool(i), *listed([x])]]

    def _settings(self, values: Mapping[str, Expr]) -> list[Math]:
        return [
            Math(f"{self._printer.name(k)} = {number_latex(float(v), 7)}")
            for k, v in values.items()
        ]
