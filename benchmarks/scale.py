"""Models far past the reach of an expanded formula, from the model to its numbers."""

from __future__ import annotations

import io
import json
import math
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stdout
from importlib.util import find_spec
from pathlib import Path

import derive
import derive.codegen.graph  # imported here, so that no run is charged for it
import derive.solver.graph_solver
from benchmarks import families
from benchmarks.harness import Outcome, Row, isolated
from benchmarks.storm import LIMIT, best_of_storm
from derive.cli import main
from derive.formula.evaluation.evaluate import value

RESULTS = ("mtsf", "availability")
LARGE = (("parallel", 7), ("pools", 15))


def measure() -> list[Row]:
    rows = []
    storm = best_of_storm("pools", 4, "mtsf") if find_spec("stormpy") else None
    seconds, stopped = (storm[0][0], False) if storm else (LIMIT, True)
    for family, n in LARGE:
        case = f"{family}({n}) derived, generated and evaluated"
        run = _checked(family, n)
        if find_spec("stormpy"):
            rows.append(Row(case, "Storm on pools(4)", run.seconds, seconds, "s", stopped))
        rows.append(Row(f"{case}: peak memory", "", run.memory / 1e6, unit="MB"))
        built = isolated(_build, family, n)
        if built is None:
            raise RuntimeError(f"the build of {family}({n}) did not finish")
        case = f"{family}({n}), a full `derive build`"
        rows.append(Row(case, "the steps above", built.seconds, run.seconds))
        rows.append(Row(f"{case}: peak memory", "", built.memory / 1e6, unit="MB"))
    small, large = (_checked("identical", n) for n in (400, 4000))
    case, peer = "identical(4000) derived, generated and evaluated", "identical(400)"
    rows.append(Row(case, peer, large.seconds, small.seconds, "s"))
    rows.append(Row(f"{case}: peak memory", peer, large.memory / 1e6, small.memory / 1e6, "MB"))
    return rows + _queue_rows()


def _queue_rows() -> list[Row]:
    """Four times the length may cost 16 times as much, and a check ten times an evaluation."""
    short, long = (
        min(run.seconds for _ in range(3) if (run := isolated(_queue, n))) for n in (250, 1000)
    )
    evaluated, checked = (min(_command(name, 10) for _ in range(3)) for name in ("eval", "check"))
    return [
        Row("queue(1000) under one clock, generated and evaluated", "queue(250)", long, short, "s"),
        Row("queue(10), `derive check`", "`derive eval`", checked, evaluated, "s"),
    ]


def _queue(n: int) -> None:
    model = families.queue(n)
    found = derive.solve(derive.load(model)).functions_for(RESULTS)
    found.mtsf()
    # A full queue turns away what the server cannot take, and the server is nearly never idle.
    load = model["parameters"]["k"] / model["parameters"]["mu"]
    if not 0.99 / load < found.availability() <= 1 / load:
        raise AssertionError(f"queue({n}) has the availability {found.availability()}")


def _command(name: str, n: int) -> float:
    """The seconds that it takes in a new interpreter, as a user runs it."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "queue.yaml")
        file.write_text(json.dumps(families.queue(n)), encoding="utf-8")
        line, start = [sys.executable, "-m", "derive", name, str(file)], time.perf_counter()
        subprocess.run(line, check=True, capture_output=True)
        return time.perf_counter() - start


def _checked(family: str, n: int) -> Outcome:
    """The best of three runs, once the functions agree with the formulas in mpmath."""
    runs = [run for _ in range(3) if (run := isolated(_solve, family, n))]
    solution = derive.solve(derive.load(getattr(families, family)(n)))
    for result, found in zip(RESULTS, runs[0].value, strict=True):
        exact = float(value(solution.formula(result), solution.model.values(), 15))
        if not math.isclose(found, exact, rel_tol=1e-10):
            raise AssertionError(f"{family}({n}) {result}: {found} from code, {exact} by formula")
    return min(runs, key=lambda run: run.seconds)


def _solve(family: str, n: int) -> list[float]:
    solution = derive.solve(derive.load(getattr(families, family)(n)))
    for result in RESULTS:
        solution.formula(result)
    return [getattr(solution.functions, result)() for result in RESULTS]


def _build(family: str, n: int) -> None:
    """With LaTeX, the report must compile as well. Its time is not counted."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, f"{family}.yaml")
        file.write_text(json.dumps(getattr(families, family)(n), indent=1), encoding="utf-8")
        pdf = ["--pdf"] if shutil.which("pdflatex") else []
        try:
            with redirect_stdout(io.StringIO()):
                main(["build", str(file), "-o", str(Path(folder, "out")), *pdf])
        except SystemExit as end:
            if end.code:
                raise RuntimeError(f"derive build exited with {end.code}") from None
