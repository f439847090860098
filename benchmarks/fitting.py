"""Estimation: a Weibull fit to 100,000 right-censored times, beside SciPy's."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
from scipy import stats

import derive
from benchmarks.harness import Row, best_of
from derive.analysis.uncertainty import Fit

COUNT = 100_000
MODEL = """\
parameters: {k: , c: , mu: 1}
clocks: {f: "weibull(shape=k, scale=c)"}
states: {U: up, F: failed}
transitions: [U -> F: f, F -> U: mu]
data: {f: {table: lives.csv, time: Hours, censored: Running}}
"""


def measure() -> list[Row]:
    lives, ends = np.random.default_rng(0).weibull(1.8, (2, COUNT)) * [[1000], [1500]]
    columns = np.array([np.minimum(lives, ends), lives > ends]).T

    with tempfile.TemporaryDirectory() as folder:
        table, file = Path(folder, "lives.csv"), Path(folder, "lives.yaml")
        np.savetxt(table, columns, ["%.4f", "%d"], ",", header="Hours,Running", comments="")
        file.write_text(MODEL, "utf-8")

        def read() -> stats.CensoredData:
            return stats.CensoredData.right_censored(
                *np.loadtxt(table, delimiter=",", skiprows=1).T
            )

        def theirs(record: stats.CensoredData) -> tuple[float, ...]:
            return stats.weibull_min.fit(record, floc=0)[::2]

        model, record = derive.load(file), read()
        np.testing.assert_allclose([*Fit(model).values.values()], theirs(record), rtol=1e-4)
        case, peer = f"Weibull fit to {COUNT:,} censored times", "scipy.stats.weibull_min.fit"
        return [
            Row(
                case,
                peer,
                best_of(lambda: Fit(model).parameters, 3),
                best_of(lambda: theirs(record), 3),
            ),
            Row(
                "the same, from a CSV file",
                f"numpy.loadtxt and {peer}",
                best_of(lambda: derive.load(file), 3),
                best_of(lambda: theirs(read()), 3),
            ),
        ]
