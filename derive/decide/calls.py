"""Calls of the generated functions, with faults in the user's terms."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import Any, Protocol

from derive.errors import ModelError
from derive.model.base import BaseModel, python_name
from derive.model.graph import Model


class Solved(Protocol):
    """What the solution of a graph and that of a replacement model have in common."""

    @property
    def model(self) -> Any: ...

    def formula(self, name: str, general: bool = False, values: Any = None) -> Any: ...

    def sensitivity(self, name: str, parameter: str) -> Any: ...

    def functions_for(self, names: Iterable[str]) -> Any: ...


def lacking(model: BaseModel, given: Collection[str] = ()) -> list[str]:
    """What keeps the model from having numbers, each with its remedy."""
    reasons = [
        f"the parameter `{p.name}` has no value. Give it one in the model, or set it."
        for p in model.parameters
        if p.value is None and p.name not in given
    ]
    clocks = model.clocks if isinstance(model, Model) else ()
    return reasons + [
        f"the clock `{clock.name}` is `general`, so results have no numbers. Give it a law."
        for clock in clocks
        if clock.law == "general"
    ]


def require_numbers(model: BaseModel, given: Collection[str], line: int | None = None) -> None:
    if reasons := lacking(model, given):
        raise ModelError(*(model.fault(reason, line) for reason in reasons))


def differentiable(solution: Any) -> list[str]:
    """The parameters that gradients have: all but a number of Erlang phases."""
    if not isinstance(solution.model, Model):
        return [p.name for p in solution.model.parameters]
    return [p.name for p in solution.process().varying().values()]


def keywords(values: Mapping[str, Any]) -> dict[str, Any]:
    """Values by the model's names, as arguments of a generated function."""
    return {python_name(name): value for name, value in values.items()}
