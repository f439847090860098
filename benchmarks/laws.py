"""Generated functions with general times, against the exponential case and against `quad`."""

from __future__ import annotations

import math
import re
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import integrate, stats

import derive
from benchmarks.harness import Row, best_of

MODELS = Path(__file__).resolve().parents[1] / "models"
POINTS, QUAD_POINTS = 500_000, 200
Density = Callable[[float], float]

# Each law with its density, for `quad`, and the ends of its support.
CLOSED: dict[str, tuple[Density | None, float, float]] = {
    "gamma(shape=2.5, rate=0.5)": (stats.gamma(2.5, scale=2).pdf, 0, math.inf),
    "deterministic(time=4)": (None, 4, 4),
    "uniform(low=2, high=6)": (lambda x: 0.25, 2, 6),
    "lindley(theta=0.5)": (lambda x: (1 + x) * math.exp(-x / 2) / 6, 0, math.inf),
    "rayleigh(sigma=3)": (lambda x: x / 9 * math.exp(-x * x / 18), 0, math.inf),
}
BY_QUADRATURE: dict[str, tuple[Density, float, float]] = {
    "weibull(shape=1.5, scale=4)": (
        lambda x: 0.375 * math.sqrt(x / 4) * math.exp(-((x / 4) ** 1.5)),
        0,
        math.inf,
    ),
    "lognormal(mu=1, sigma=0.8)": (
        lambda x: math.exp(-((math.log(x) - 1) ** 2) / 1.28) / (x * 2.0053026197048003),
        0,
        math.inf,
    ),
}


def mean_of(f: Callable[[float], float], law: tuple[Density | None, float, float]) -> float:
    density, low, high = law
    if density is None:
        return f(low)
    return integrate.quad(lambda x: f(x) * density(x), low, high, epsabs=0, epsrel=1e-9)[0]


def standby_mtsf(rate: float, law: Any) -> float:
    """The textbook's (2 - g*)/(rate (1 - g*)), with 1 - g* as one integral."""
    second_failure = mean_of(lambda x: -math.expm1(-rate * x), law)
    return (1 + second_failure) / (rate * second_failure)


def plant_mtsf(rate: float, law: Any, switching: float = 0.5) -> float:
    """The plate plant's first-passage equations, over the states S0, S1, S2 and S5."""
    one = mean_of(lambda x: -math.expm1(-rate * x), law)
    two = mean_of(lambda x: math.expm1(-rate * x) ** 2, law)
    some = 2 * one - two  # 1 - g*(2 rate)
    between = 2 * (one - two)  # a failure in S2, and none in S4
    leave = switching + rate
    s5, s5_time = 1 - one, one / rate
    s1 = (switching + rate * s5) / leave  # the chance of reaching S2, and the time until then
    s1_time = (1 + rate * (1 / switching + s5_time)) / leave
    s0, s0_time = (2 + s1) / 3, (1 / rate + s1_time) / 3
    lost = two + (between + (1 - some) / 3) * rate * one / leave
    s2_time = some / (2 * rate) + two / rate + (1 - some) * s0_time + between * s1_time
    return s0_time + s0 * s2_time / lost


CASES = {"cold_standby": (standby_mtsf, 0.001, 0.1), "plate_plant": (plant_mtsf, 0.0005, 0.05)}


def functions(model: str, law: str) -> Any:
    """A model's MTSF and availability, with another law for its repair."""
    text = re.sub(r"(?m)^  g: .*", f"  g: {law}", (MODELS / f"{model}.yaml").read_text("utf-8"))
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, f"{model}.yaml")
        path.write_text(text, "utf-8")
        return derive.solve(derive.load(path)).functions_for(["mtsf", "availability"])


def loop(reference: Callable[[float, Any], float], rates: np.ndarray, law: Any) -> list[float]:
    return [reference(rate, law) for rate in rates.tolist()]


def measure() -> list[Row]:
    rows = []
    for model, (reference, low, high) in CASES.items():
        rates = np.random.default_rng(0).uniform(low, high, POINTS)
        few = rates[:QUAD_POINTS]
        exponential = functions(model, "exponential(rate=0.25)")
        for text, law in {**CLOSED, **BY_QUADRATURE}.items():
            module, name = functions(model, text), text.partition("(")[0]
            expected = loop(reference, few[::20], law)
            np.testing.assert_allclose(module.mtsf(lambda_=few[::20]), expected, rtol=1e-9)
            if text in CLOSED:
                ours, theirs = (
                    best_of(partial(each.availability, lambda_=rates)) / POINTS * 1e9
                    for each in (module, exponential)
                )
                case = f"availability of {model}, {name} repair"
                rows.append(Row(case, "exponential repair", ours, theirs, "ns"))
            else:
                ours = best_of(partial(module.mtsf, lambda_=rates[::10])) / (POINTS // 10)
                theirs = best_of(partial(loop, reference, few, law)) / QUAD_POINTS
                case = f"MTSF of {model}, {name} repair"
                rows.append(Row(case, "a loop over `quad`", ours * 1e6, theirs * 1e6, "µs"))
    return rows
