"""Generated functions that take sizes as keywords too, by making a graph for each whole value."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from derive.errors import ModelError
from derive.model.base import python_name
from derive.read.sizes import resized
from derive.solution import Solution, solve


def solution_at(solution: Solution, values: Mapping[str, Any]) -> Solution:
    """The solution with those of the values that are for sizes."""
    sizes = {name: x for name, x in values.items() if name in solution.model.sizes}
    model = resized(solution.model, sizes)
    return solution if model is solution.model else solve(model)


def functions_over(solution: Solution, names: Iterable[str], varied: Collection[str]) -> ModuleType:
    """As `Solution.functions_for`, for calls that will give values to the `varied` names."""
    names, sizes = list(names), [name for name in solution.model.sizes if name in varied]
    if not sizes:
        return solution.functions_for(names)
    modules: dict[tuple[float, ...], ModuleType | ModelError] = {}

    def function_at(name: str, values: tuple[float, ...]) -> Callable[..., Any]:
        if values not in modules:
            try:
                sized = solution_at(solution, dict(zip(sizes, values, strict=True)))
                modules[values] = sized.functions_for(names)
            except ModelError as error:  # a search may come back to these sizes
                modules[values] = error
        if isinstance(found := modules[values], ModelError):
            raise found.with_traceback(None)
        return getattr(found, name)

    def call(name: str, *first: Any, **given: Any) -> Any:
        own = [given.pop(python_name(size), solution.model.sizes[size]) for size in sizes]
        shape = np.broadcast_shapes(*map(np.shape, (*own, *first, *given.values())))
        table = np.array([np.broadcast_to(x, shape).ravel() for x in own], float)
        results: dict[str | None, np.ndarray] = {}
        for values in np.unique(table, axis=1).T:
            chosen = (values == table.T).all(1)

            def part(x: Any, chosen: np.ndarray = chosen) -> Any:
                return np.broadcast_to(x, shape).ravel()[chosen] if np.ndim(x) else x

            function = function_at(name, tuple(values.tolist()))
            found = function(*map(part, first), **{key: part(x) for key, x in given.items()})
            for key, value in found.items() if isinstance(found, dict) else [(None, found)]:
                results.setdefault(key, np.full(chosen.shape, np.nan))[chosen] = np.real(value)
        shaped = {key: value.reshape(shape)[()] for key, value in results.items()}
        return shaped.get(None, shaped)

    module = ModuleType(solution.model.name)
    vars(module).update({name: partial(call, name) for name in names})
    return module
