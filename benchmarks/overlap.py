"""Models whose clocks overlap: a value against simulation, and an optimum against one value."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

import derive
from benchmarks.harness import Row, best_of
from benchmarks.overlap_models import EXAMPLES, Example
from derive.analysis.minimum import minimum
from derive.analysis.objective import Span, objective
from derive.analysis.optimum import optimize
from derive.verify.simulation import simulate


def measure() -> list[Row]:
    return [row for name, example in EXAMPLES.items() for row in _rows(name, example)]


def _rows(name: str, example: Example) -> Iterator[Row]:
    model, result, span = example.model(), example.result, Span(*example.choice)
    solution = derive.solve(model)
    value = getattr(solution.functions_for([result]), result)
    simulated = partial(simulate, model, [result])
    found = simulated()[result]
    if isinstance(found, dict) or not found.low <= value() <= found.high:
        raise AssertionError(f"the simulation of {name} does not hold the {result}")
    case = f"{result} of {name}, to 1e-6"
    yield Row(case, "simulation to 1%", 1e3 * best_of(value), 1e3 * best_of(simulated, 3), "ms")

    # As the commands do it, both derive the model first.
    def evaluated() -> object:
        return derive.solve(model).functions_for(["gain"]).gain()

    def optimized() -> object:
        return optimize(derive.solve(model), "gain", [span], maximize=True)

    if not optimize(solution, "gain", [span], maximize=True).stationary:
        raise AssertionError(f"the gain of {name} has no maximum within its range")
    case = f"optimum of {name}, from the model"
    yield Row(case, "100 times one value", best_of(optimized, 2), 100 * best_of(evaluated, 3))

    goal = objective(solution, "gain", [span.name], None)
    search = partial(minimum, goal.line(np.zeros(1), 0, -1), span, goal.scan_size)
    case = f"optimum of {name}, the search alone"
    yield Row(case, "100 calls", best_of(search, 2), 100 * best_of(goal.module.gain))
