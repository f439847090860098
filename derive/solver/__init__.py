"""From a model to its formulas.

For a graph, `kernel` finds what happens between regenerations, and `elimination` solves the
resulting equations. `replacement` has the formulas of equipment that ages.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Protocol, TypeAlias

from sympy import Symbol

from derive.formula.formula import Formula
from derive.model.base import Parameter
from derive.model.functions import Function

Values: TypeAlias = Mapping[str, object] | None  # numbers or texts, by the names of parameters


class Solver(Protocol):
    """What derives the formulas of one kind of model.

    A result is a dict with one formula under the result's name, or else with one for each state.
    With `general`, every clock has a general law. With `values`, numbers are put in first.
    """

    def varying(self) -> list[Parameter]:
        """The parameters that results have derivatives by."""

    def formulas(self, function: Function, general: bool, values: Values) -> dict[str, Formula]: ...

    def sensitivities(
        self, function: Function, by: Symbol, general: bool, values: Values
    ) -> dict[str, Formula]: ...
