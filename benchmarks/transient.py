"""Values in time: `availability_at` of a generated module beside a loop over SciPy's `expm`."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from scipy.linalg import expm

import derive
from benchmarks.harness import Row, best_of
from derive.model.graph import Model

MODELS = Path(__file__).resolve().parents[1] / "models"
TIMES = np.linspace(0, 100, 1000)


def measure() -> list[Row]:
    model = derive.load(MODELS / "degrading_units.yaml")
    assert isinstance(model, Model)
    availability_at = derive.solve(model).functions.availability_at
    generator, up = _chain(model)

    def loop() -> np.ndarray:
        return np.array([expm(generator * t)[0] @ up for t in TIMES])

    np.testing.assert_allclose(availability_at(TIMES), loop(), rtol=1e-11)
    ours = best_of(lambda: availability_at(TIMES), number=20)
    case = "degrading_units: availability at 1,000 times"
    return [Row(case, "loop over scipy.linalg.expm", ours, best_of(loop))]


def _chain(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """The generator at the model's values, and 1 for each up state. The first state is initial."""
    names, values = [state.name for state in model.states], model.values()
    rates = np.zeros((len(names), len(names)))
    for move in model.transitions:
        rates[names.index(move.source), names.index(move.target)] += float(move.weight.subs(values))
    return rates - np.diag(rates.sum(1)), np.array([float(name in model.up) for name in names])
