"""A table and a figure for each study."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

from sympy import Expr, Symbol

from derive.analysis.studies import Curve, StudyResult, run, runnable
from derive.formula.latex.printer import LatexPrinter, number_latex
from derive.formula.notation import Notation
from derive.model.base import BaseModel
from derive.model.notation import notation
from derive.report.diagram.chart import function_name
from derive.report.diagram.pgfplots import study_pgfplots
from derive.report.document import Block, Code, Figure, Inline, Math, Ref, Section, Table, Text
from derive.report.prose import joined, listed, say, text
from derive.solution import Solution

# A caption spells these out, since it is read apart from the table of notation.
_WORDS = ("reliability", "availability", "unavailability")


def run_all(solution: Solution) -> list[StudyResult]:
    model = solution.model
    return [run(solution, study) for study in model.studies if runnable(model, study)]


def sections(
    model: BaseModel, results: Sequence[StudyResult], names: Notation | None = None
) -> list[Block]:
    if not model.studies:
        return []
    blocks: list[Block] = [Section("Studies")]
    for result in results:
        blocks += _Study(model, result, names or notation(model)).blocks()
    if idle := [Code(study.name) for study in model.studies if not runnable(model, study)]:
        words = "cannot be run until every parameter has a value and every clock a law"
        blocks.append(say(f"The {'studies' if idle[1:] else 'study'} @ {words}.", listed(idle)))
    return blocks


class _Study:
    def __init__(self, model: BaseModel, result: StudyResult, names: Notation) -> None:
        self._model, self._result = model, result
        self._printer = LatexPrinter(names)
        self._quantities = list(dict.fromkeys(map(self._quantity, result.curves)))

    def blocks(self) -> list[Block]:
        model, result = self._model, self._result
        study, caption = result.study, self._caption()
        header = [self._axis(), *map(self._heading, result.curves)]
        rows = list(zip(result.points, *(curve.values for curve in result.curves), strict=True))
        rest = ("All are in ", Code(f"{study.name}.csv"), ".")
        table = Table(f"{study.name}-table", caption, header, rows, thin=True, rest=rest, digits=6)
        draw = partial(study_pgfplots, model, result, names=self._printer.notation)
        figure = Figure(f"{study.name}-figure", caption, draw)
        lead = say("Table @ and Figure @ show @.", Ref(table), Ref(figure), self._subject())
        return [lead, table, figure]

    def _axis(self) -> list[Inline]:
        axis = self._result.axis
        return listed([Symbol(name) for name in axis], "or") if len(axis) < 3 else ["Value"]

    def _subject(self) -> list[Inline]:
        result, study = self._result, self._result.study
        shown: list[Text] = []
        for function in dict.fromkeys(curve.function for curve in result.curves):
            latex = function_name(self._printer, function).latex
            # The axis says that it is a function of time.
            name: Text = Math(latex.removesuffix(r"\;\mathrm{at}\;t"))
            if function.measure in _WORDS and not latex.startswith(r"\mathrm"):
                name = text(f"the {function.measure} @", name)
            name = "the state probabilities" if function.by_state else name
            if function.gradient:
                by = (
                    text(" with respect to @", listed(list(map(Symbol, study.by))))
                    if study.by
                    else []
                )
                name = text(f"the derivative{'s' * (len(study.by) != 1)} of @@", name, by)
            shown.append(name)
        comma = "," * bool(study.by)
        words = text(f"@{comma} against @", listed(shown), listed(list(map(Symbol, result.axis))))
        words += text(", one at a time" * (len(result.axis) > 1))
        if study.curves:
            words += text(", for several values of @", listed(list(map(Symbol, study.curves))))
        return words + text(", with @" * bool(study.set), listed(self._settings(study.set)))

    def _caption(self) -> list[Inline]:
        first, *rest = self._subject()
        start = [first[0].upper() + first[1:]] if isinstance(first, str) else ["Values of ", first]
        about = self._result.study.about.strip()
        ending = f" {about}{'.' * (about[-1] not in '.!?')}" if about else ""
        return [*start, *rest, ".", ending]

    def _quantity(self, curve: Curve, brief: bool = False) -> Math:
        """With `brief`, a derivative leaves out its function if the caption has only that one."""
        latex = function_name(self._printer, curve.function, curve.state).latex
        if curve.by is None:
            return Math(latex)
        alone = brief and len(self._result.study.of) == 1
        above = "" if alone else rf"\, {latex}"
        return Math(rf"\partial{above} / \partial {self._printer.name(curve.by)}")

    def _heading(self, curve: Curve) -> list[Inline]:
        parts: list[Text] = list(self._settings(curve.settings))
        if len(self._result.axis) > 1:
            parts.insert(0, [Symbol(curve.varied), " varies"])
        if len(self._quantities) > 1 or not parts:
            parts.insert(0, self._quantity(curve, brief=len(self._quantities) > 1))
        return joined(parts)

    def _settings(self, values: Mapping[str, Expr]) -> list[Math]:
        return [
            Math(f"{self._printer.name(k)} = {number_latex(float(v), 7)}")
            for k, v in values.items()
        ]
