"""Calls of the generated functions, with faults in the user's terms."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import Any, Protocol

from derive.errors import Fault, ModelError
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
    return [fault.message for fault in missing_numbers(model, given)]


def missing_numbers(model: BaseModel, given: Collection[str] = ()) -> list[Fault]:
    no_value = "the parameter `{}` has no value. Give it one in the model, or set it."
    no_law = "the clock `{}` is `general`, so results have no numbers. Give it a law."
    clocks = model.clocks if isinstance(model, Model) else ()
    return [
        model.fault(no_value.format(p.name), p.line)
        for p in model.parameters
        if p.value is None and p.name not in given
    ] + [model.fault(no_law.format(c.name), c.line) for c in clocks if c.law == "general"]


def require_numbers(model: BaseModel, given: Collection[str]) -> None:
    if faults := missing_numbers(model, given):
        raise ModelError(*faults)


def differentiable(solution: Any) -> list[str]:
    """The parameters that gradients have: all but a number of Erlang phases."""
    if not isinstance(solution.model, Model):
        return [p.name for p in solution.model.parameters]
    return [p.name for p in solution.process().varying().values()]


def keywords(values: Mapping[str, Any]) -> dict[str, Any]:
    """Values by the model's names, as arguments of a generated function."""
    return {python_name(name): value for name, value in values.items()}
