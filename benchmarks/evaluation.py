"""Generated code on the Markov paper's model, against what a user would write instead."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import sympy

import derive
from benchmarks.harness import Row, best_of, peak_memory

MODEL = Path(__file__).parents[1] / "models" / "degrading_units.yaml"
POINTS = 1_000_000
LAMBDIFY = "`lambdify(cse=True)`"


def measure() -> list[Row]:
    solution = derive.solve(derive.load(MODEL))
    model, module = solution.model, solution.functions
    symbols = sorted({x for move in model.transitions for x in move.weight.free_symbols}, key=str)
    peers = {
        name: sympy.lambdify(symbols, solution.formula(name).expanded(), cse=True)
        for name in ("availability", "mtsf")
    }
    rates = _rates(symbols, POINTS)
    ours = partial(module.availability, **rates)
    lambdified = partial(peers["availability"], **rates)
    solved = partial(_by_linear_solve, model, rates)
    np.testing.assert_allclose(ours(), lambdified(), rtol=1e-12)
    np.testing.assert_allclose(ours(), solved(), rtol=1e-10)
    case, cost = "availability at a million points", best_of(ours, 9)
    gradient = best_of(partial(module.availability_gradient, **rates), 9)
    rows = [
        Row(case, LAMBDIFY, cost, best_of(lambdified)),
        Row(case, "batched `numpy.linalg.solve`", cost, best_of(solved, 2)),
        Row("its whole gradient", "the value", gradient, cost),
    ]
    rows += _compiled(module, rates)
    few, many = (_extra_memory(module.availability, symbols, n) for n in (POINTS // 10, 4 * POINTS))
    case = "memory beyond inputs and outputs, 4 million points"
    rows.append(Row(case, "100,000 points", many / 1e6, few / 1e6, "MB"))
    for kind in (float, np.float64):
        point = {name: kind(values[0]) for name, values in rates.items()}
        for name, peer in peers.items():
            calls = partial(getattr(module, name), **point), partial(peer, *point.values())
            np.testing.assert_allclose(calls[0](), calls[1](), rtol=1e-12)
            cost, theirs = (1e6 * best_of(call, 15, 20_000) for call in calls)
            case = f"{name} at one point, `{kind.__name__}` arguments"
            rows.append(Row(case, LAMBDIFY, cost, theirs, "µs"))
    return rows


def _compiled(module: Any, rates: dict[str, np.ndarray]) -> list[Row]:
    """Adding the arguments reads and writes the same memory, so no formula can be much faster."""
    try:
        import numba
    except ImportError:
        return []
    add = numba.njit(lambda a, b, c, d, e, f: a + b + c + d + e + f)
    ours, added = partial(module.compiled("availability"), **rates), partial(add, *rates.values())
    np.testing.assert_allclose(ours(), module.availability(**rates), rtol=1e-14)
    np.testing.assert_allclose(added(), sum(rates.values()), rtol=1e-14)
    case = "compiled availability at a million points"
    return [Row(case, "adding its six arrays under Numba", best_of(ours, 25), best_of(added, 25))]


def _rates(symbols: list[sympy.Symbol], points: int) -> dict[str, np.ndarray]:
    rng = np.random.default_rng(0)
    return {symbol.name: rng.uniform(0.005, 0.1, points) for symbol in symbols}


def _extra_memory(function: Any, symbols: list[sympy.Symbol], points: int) -> int:
    return peak_memory(partial(function, **_rates(symbols, points))) - 8 * points


def _by_linear_solve(model: Any, rates: dict[str, np.ndarray]) -> np.ndarray:
    """The balance equations, with the last replaced by the sum of the probabilities."""
    index = {state.name: i for i, state in enumerate(model.states)}
    weights = sympy.lambdify(list(rates), [move.weight for move in model.transitions])
    found = []
    for start in range(0, POINTS, 10_000):
        batch = weights(*(values[start : start + 10_000] for values in rates.values()))
        system = np.zeros((len(batch[0]), len(index), len(index)))
        for move, rate in zip(model.transitions, batch, strict=True):
            system[:, index[move.target], index[move.source]] += rate
            system[:, index[move.source], index[move.source]] -= rate
        system[:, -1] = 1
        shares = np.linalg.solve(system, np.eye(len(index))[None, :, -1:])
        found.append(shares[:, [index[state] for state in model.up], 0].sum(axis=1))
    return np.concatenate(found)
