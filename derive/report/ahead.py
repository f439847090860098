"""The slow steps of a report, which a second core takes on while the first has the numbers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from derive.model.base import python_name
from derive.report.derivatives import by_parameter
from derive.report.diagram.drawing import LAYOUTS, draw
from derive.report.every_result import every_result
from derive.report.formulas import Formulas
from derive.report.inversion import closed_forms
from derive.report.latex.writer import WIDTHS
from derive.report.sensitivities import differentiated
from derive.solution import GraphSolution, Solution


@contextmanager
def prepared(solution: Solution, columns: int) -> Iterator[None]:
    """Within this, the report finds its diagram laid out and many of its formulas derived."""
    with ExitStack() as stack:
        if isinstance(solution, GraphSolution):
            stack.enter_context(solution.solver.memo.ahead(_derivations(solution)))
            stack.enter_context(LAYOUTS.ahead([partial(draw, solution.model, WIDTHS[columns])]))
        yield


def _derivations(solution: GraphSolution) -> Iterator[Callable[[], object]]:
    """The report needs these last, or not before it has its module and its studies."""
    formulas = Formulas(solution)
    if formulas.twice:
        yield partial(every_result, formulas, general=True, kernel={})
        yield partial(formulas.long_run, general=True)
    yield partial(closed_forms, formulas)
    # From the other end, so that the two processes do not work on the same measure.
    for measure in reversed(differentiated(formulas)):
        yield partial(by_parameter, formulas, python_name(measure))
