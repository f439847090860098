"""Which method gives each result of a graph model.

What happens after a failure cannot affect the MTSF or R(t). So where the whole model is beyond the
kernel's own numeric solvers, the part of it until failure is judged by itself.
"""

from __future__ import annotations

from dataclasses import dataclass

from derive.errors import Fault, NoFormula
from derive.model import measures
from derive.model.base import Parameter
from derive.model.functions import Function
from derive.model.graph import Model
from derive.model.needs import deciding_failure, until_failure
from derive.solver.kernel.process import Process, process_of
from derive.solver.two_ages import aged_process, too_many_ages


@dataclass(frozen=True, eq=False)
class Plan:
    """How a model, or its part until failure, is solved."""

    kernel: Process | None  # the process that has formulas, if any has
    table: Process  # the process that generated code has in numbers
    no_formula: tuple[Fault, ...] = ()  # why there is no kernel
    refusal: Fault | None = None  # why the table cannot be solved

    @property
    def by_ages(self) -> bool:
        """Whether the table is for the solver of overlapping clocks."""
        return self.table is not self.kernel


class Dispatch:
    """The plans of a model: for the `whole`, for `early` totals until failure, and for its `life`.

    The time to failure has a plan of its own where some clocks are counted but cannot change it.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.whole = self.early = _plan(model)
        if self.whole.by_ages:
            early = _plan(until_failure(model))
            gains = bool(early.kernel and not self.whole.kernel or self.whole.refusal)
            if gains or not early.by_ages:
                self.early = early
        self.life = self.early
        if self.early.by_ages:
            part = deciding_failure(model)
            if len(part.clocks) < len(until_failure(model).clocks):
                self.life = _plan(part)
        self.plans = list(dict.fromkeys([self.whole, self.early, self.life]))
        self.processes = list(
            dict.fromkeys(p for x in self.plans for p in (x.table, x.kernel) if p)
        )

    def plan(self, function: Function) -> Plan:
        """The plan that gives a result."""
        if function.kind.source == "life" or self.life is self.whole:
            return self.life
        if function.until_failure:
            return self.early
        expr = measures.in_terms(self.model).get(function.measure)
        of_life = expr is not None and not expr.has(*measures.terms(self.model))
        return self.life if of_life and function.form == "long_run" else self.whole

    def varying(self) -> dict[int, Parameter]:
        """The parameters that all results have derivatives by, by position."""
        first, *others = (process.varying() for process in self.processes)
        return {n: x for n, x in first.items() if all(n in other for other in others)}


def _plan(model: Model) -> Plan:
    kernel, faults = None, tuple[Fault, ...]()
    try:
        kernel = process_of(model)
    except NoFormula as error:
        faults = error.faults
    if kernel and not kernel.overlaps:
        return Plan(kernel, kernel)
    table = aged_process(model)
    return Plan(kernel, table, faults, too_many_ages(table))
