"""Whole commands, from start to exit, against the time that Python takes to import SymPy."""

from __future__ import annotations

import json
import math
import os
import runpy
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.harness import Row, best_of

MODELS = Path(__file__).resolve().parents[1] / "models"
PAPERS = ("degrading_units", "auto_unit", "plate_plant", "hinges", "cold_standby", "equipment")


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(MODELS, Path(scratch, "models"))
        environment = {**os.environ, "XDG_CACHE_HOME": scratch}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # SymPy comes with its bytecode too

        def python(*arguments: str) -> str:
            command = [sys.executable, *arguments]
            return subprocess.check_output(command, cwd=scratch, env=environment, text=True)

        def seconds(*arguments: str, repeat: int = 5) -> float:
            return best_of(lambda: python(*arguments), repeat, clock=time.perf_counter)

        def row(case: str, *arguments: str) -> Row:
            # The peer is timed again beside each case, since a machine's load drifts.
            ours = seconds("-m", "derive", *arguments)
            return Row(case, "`import sympy`", ours, seconds("-c", "import sympy"))

        def build(name: str) -> Row:
            def afresh() -> None:
                out = Path(tempfile.mkdtemp(dir=scratch))
                python("-m", "derive", "build", f"models/{name}.yaml", "-o", str(out))
                module = f"{name}.py"
                if (out / module).read_bytes() != Path(scratch, "generated", module).read_bytes():
                    raise AssertionError(f"two builds differ on {module}")

            ours = best_of(afresh, clock=time.perf_counter)
            case = f"`derive build` of {name}, into an empty folder"
            return Row(case, "`import sympy`", ours, seconds("-c", "import sympy"))

        first = seconds("-m", "derive", "build", repeat=1)
        rows = [row("`derive --help`", "--help")]
        for name in PAPERS:
            arguments = "eval", f"models/{name}.yaml"
            built = runpy.run_path(str(Path(scratch, "generated", f"{name}.py")))
            for result, value in json.loads(python("-m", "derive", *arguments, "--json")).items():
                if not math.isclose(float(value), built[result](), rel_tol=1e-9):
                    raise AssertionError(f"`derive eval` and {name}.py differ on {result}")
            rows.append(row(f"`derive eval` of {name}", *arguments))
        rows += map(build, PAPERS)
        rows.append(row("`derive build` with nothing changed", "build"))
        with Path(scratch, "models", "cold_standby.yaml").open("a") as model:
            model.write("\n# An edit.\n")
        second = seconds("-m", "derive", "build", repeat=1)
        return [*rows, Row("`derive build` after one model changed", "a full build", second, first)]
