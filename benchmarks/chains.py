"""Large chains from their rules to the availability, beside Storm."""

from __future__ import annotations

import math
import tempfile
import time
import warnings
from importlib.util import find_spec
from pathlib import Path

import scipy.sparse.csgraph  # imported here, so that no run is charged for it
import scipy.sparse.linalg  # noqa: F401
from ruamel.yaml import YAML

import derive
import derive.codegen.large_chain
import derive.read.document
import derive.solver.graph_solver
from benchmarks import chain_families
from benchmarks.harness import Outcome, Row, isolated

# For each family, two sizes with about 10,000 states and with ten times as many or more.
CASES = {"farm": ((16,), (52,), (64,)), "line": ((3,), (4,), (5,)), "queues": ((100,), (320,))}
LIMIT = 60  # seconds, after which Storm is stopped


def measure() -> list[Row]:
    rows = []
    for name, sizes in CASES.items():
        runs = []
        for size in sizes:
            ours = min((_run(_ours, name, size) for _ in range(2)), key=lambda x: x.value[2])
            states, value, seconds, slopes = ours.value
            case = f"{name}({size[0]}), {states:,} states"
            runs.append((case, states, seconds, ours.memory / 1e6))
            if find_spec("stormpy"):
                storm = isolated(_storm, name, size, limit=LIMIT)
                if storm and not math.isclose(storm.value, value, rel_tol=1e-3, abs_tol=1e-5):
                    raise AssertionError(f"{case}: {value}, but Storm has {storm.value}")
                theirs = storm.seconds if storm else LIMIT
                rows.append(Row(f"{case}: file to value", "Storm", seconds, theirs, "s", not storm))
            rows.append(Row(f"{case}: value and gradient", "the value", seconds + slopes, seconds))
        (small, few, quick, lean), (large, many, slow, big) = runs[0], runs[-1]
        peer = f"{small}, times {many / few:.0f}"
        rows.append(Row(f"{large}: time", peer, slow, quick * many / few))
        rows.append(Row(f"{large}: peak memory", peer, big, lean * many / few, "MB"))
    return rows


def _run(*call: object) -> Outcome:
    if (outcome := isolated(*call)) is None:
        raise RuntimeError(f"{call[1:]} did not finish")
    return outcome


def _ours(name: str, size: tuple[int]) -> tuple[int, float, float, float]:
    warnings.simplefilter("error", RuntimeWarning)  # nine digits must be proven
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "chain.yaml")
        YAML().dump({**getattr(chain_families, name)(*size).model(), "name": "chain"}, path)
        start = time.process_time()
        model = derive.load(path)
    functions = derive.solve(model).functions
    value, solved = functions.unavailability(), time.process_time()
    functions.unavailability_gradient()
    return len(model.states), value, solved - start, time.process_time() - solved


def _storm(name: str, size: tuple[int]) -> float:
    from benchmarks.peers import storm_number

    return storm_number(getattr(chain_families, name)(*size).prism(), 'LRA=? ["failed"]')
