"""The driver: from a model to its formulas and its generated module.

`read` makes a model of a file, `solver` derives its formulas, and `codegen` writes them as Python.

The stages are imported on first use, so that a command waits only for those that it needs.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from types import ModuleType
from typing import TYPE_CHECKING

from derive.formula.formula import Formula
from derive.model.base import BaseModel, python_name
from derive.model.functions import Function, find_function, functions
from derive.model.graph import LargeChain, Model
from derive.model.kinds import MINIMUM_COST, OPTIMAL_AGE
from derive.model.replacement import Replacement
from derive.read import parameter_named
from derive.solver import Solver, Values

if TYPE_CHECKING:
    from derive.codegen.module import Module
    from derive.templating import Templates


def solve(model: BaseModel) -> Solution:
    """The solution of a model from `load`. A result is derived when it is first asked for.

    >>> import derive
    >>> solution = derive.solve(derive.load("models/parallel_pair.yaml"))
    >>> print(solution.formula("mtsf"))
    (3*lambda + mu)/(2*lambda^2)
    """
    match model:
        case LargeChain():
            return ChainSolution(model)
        case Model():
            return GraphSolution(model)
        case Replacement():
            return ReplacementSolution(model)
    raise TypeError("solve takes a model: write derive.solve(derive.load(file or dict))")


class Solution(ABC):
    """The formulas and the generated functions of a model of either kind."""

    model: BaseModel
    solver: Solver

    def formula(
        self, name: str, general: bool = False, values: Values = None
    ) -> Formula | dict[str, Formula]:
        """The formula of the generated function `name`; a dict of them where that gives a dict.

        With `general`, clocks have general laws instead of their own. With `values`, the model's
        values, overridden by these, are put in before the derivation.

        >>> import derive
        >>> solution = derive.solve(derive.load("models/cold_standby.yaml"))
        >>> print(solution.formula("mtsf", general=True))
        (2 - g_star(lambda))/(lambda*(1 - g_star(lambda)))
        >>> solution.formula("mtsf", values={"k": 1}).expr
        5200
        """
        function = find_function(self.model, name)
        if function.gradient:
            names = (parameter.name for parameter in self.solver.varying())
            return {python_name(x): self.slope(name, x, general, values) for x in names}
        found = self.solver.formulas(function, general, values)
        return found if function.by_state else found[function.measure]

    def sensitivity(
        self, name: str, parameter: str, general: bool = False, values: Values = None
    ) -> Formula | dict[str, Formula]:
        """The derivative of a result by a parameter. It takes the options of `formula`.

        >>> import derive
        >>> solution = derive.solve(derive.load("models/parallel_pair.yaml"))
        >>> print(solution.sensitivity("mtsf", "mu"))
        1/(2*lambda^2)
        """
        function = find_function(self.model, name)
        by = parameter_named(self.model, str(parameter)).symbol
        found = self.solver.sensitivities(function, by, general, values)
        return found if function.by_state else found[function.measure]

    @cached_property
    def functions(self) -> ModuleType:
        """The generated module, with no file written.

        >>> import derive
        >>> solution = derive.solve(derive.load("models/parallel_pair.yaml"))
        >>> round(solution.functions.mtsf(lambda_=0.5, mu=2), 9)
        7.0
        """
        return self._whole.loaded()

    def functions_for(self, names: Iterable[str]) -> ModuleType:
        """A module with at least these functions. It is quick to make, and may show no formulas."""
        wanted = dict.fromkeys(find_function(self.model, x) for x in names)
        # A build has written the whole module, and compiling that once serves all of its report.
        return self.functions if "_whole" in vars(self) else self.module(wanted).loaded()

    def source(self, templates: Templates | None = None) -> str:
        """The text of the generated module."""
        return self._whole.source(templates)

    def single(self, name: str, general: bool = False, values: Values = None) -> Formula:
        """`formula`, for a result that is known to be one number."""
        return _one(self.formula(name, general, values))

    def slope(self, name: str, by: str, general: bool = False, values: Values = None) -> Formula:
        """`sensitivity`, for a result that is known to be one number."""
        return _one(self.sensitivity(name, by, general, values))

    def overlaps(self, function: Function) -> bool:
        """Whether the function depends on clocks that overlap."""
        return False

    def in_numbers_only(self, function: Function) -> bool:
        """Whether the function's code is no formula, but the solver of overlapping clocks."""
        return False

    @abstractmethod
    def module(self, wanted: Iterable[Function]) -> Module:
        """The code of these functions."""

    @cached_property
    def _whole(self) -> Module:
        module = self.module(functions(self.model).values())
        module.show_formulas(self.single)
        return module

    def __repr__(self) -> str:
        return f"<Solution of {self.model.name}>"


class GraphSolution(Solution):
    def __init__(self, model: Model) -> None:
        from derive.solver.graph_solver import GraphSolver

        self.model: Model = model
        self.solver: GraphSolver = GraphSolver(model)

    def overlaps(self, function: Function) -> bool:
        return self.solver.dispatch.plan(function).by_ages

    def in_numbers_only(self, function: Function) -> bool:
        plan = self.solver.dispatch.plan(function)
        return plan.by_ages and (function.transient or not plan.kernel)

    def module(self, wanted: Iterable[Function]) -> Module:
        from derive.codegen.graph import graph_module

        return graph_module(self.solver.dispatch, wanted)


class ChainSolution(Solution):
    def __init__(self, model: LargeChain) -> None:
        from derive.solver.graph_solver import GraphSolver

        self.model: LargeChain = model
        self.solver = GraphSolver(model)

    def functions_for(self, names: Iterable[str]) -> ModuleType:
        """One module serves all, since it keeps the states and the solutions that it has found."""
        for name in names:
            find_function(self.model, name)
        return self.functions

    def module(self, wanted: Iterable[Function]) -> Module:
        from derive.codegen.large_chain import chain_module

        return chain_module(self.model, wanted)


class ReplacementSolution(Solution):
    def __init__(self, model: Replacement) -> None:
        from derive.solver.replacement.solver import ReplacementSolver

        self.model: Replacement = model
        self.solver: ReplacementSolver = ReplacementSolver(model, _functions_of)

    def module(self, wanted: Iterable[Function]) -> Module:
        from derive.codegen.replacement import replacement_module

        return replacement_module(self.model, wanted)


def _functions_of(model: Replacement) -> ModuleType:
    return solve(model).functions_for([OPTIMAL_AGE.name, MINIMUM_COST.name])


def _one(found: Formula | dict[str, Formula]) -> Formula:
    assert isinstance(found, Formula)
    return found
