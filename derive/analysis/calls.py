"""Calls of the generated functions, with faults in the user's terms."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from derive.errors import Fault, ModelError
from derive.model.base import BaseModel, python_name
from derive.model.functions import Function
from derive.solution import Solution


def lacking(model: BaseModel, given: Collection[str] = ()) -> list[str]:
    """The messages of `missing_numbers`."""
    return [fault.message for fault in missing_numbers(model, given)]


def missing_numbers(model: BaseModel, given: Collection[str] = ()) -> list[Fault]:
    """A fault for each parameter with no value that is not `given`, and each general clock."""
    no_value = "the parameter `{}` has no value. Give it one in the model, or set it."
    no_law = "the clock `{}` is `general`, so results have no numbers. Give it a law."
    return [
        model.fault(no_value.format(p.name), p.line)
        for p in model.parameters
        if p.value is None and p.name not in given
    ] + [model.fault(no_law.format(c.name), c.line) for c in model.clocks if c.law.is_general]


def require_numbers(model: BaseModel, given: Collection[str]) -> None:
    if faults := missing_numbers(model, given):
        raise ModelError(*faults)


def differentiable(solution: Solution) -> list[str]:
    """The parameters that gradients have: all but a number of Erlang phases."""
    return [parameter.name for parameter in solution.solver.varying()]


def gradient_name(function: Function) -> str:
    return replace(function, gradient=True).name


def keywords(values: Mapping[str, Any]) -> dict[str, Any]:
    """Values by the model's names, as arguments of a generated function."""
    return {python_name(name): value for name, value in values.items()}
