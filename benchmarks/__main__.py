"""`python -m benchmarks [NAME ...]` runs every benchmark, or those named, and prints one table."""

from __future__ import annotations

import math
import os
import platform
import re
import sys
import traceback
from importlib import import_module
from pathlib import Path

from benchmarks.harness import Row


def names() -> list[str]:
    files = sorted(Path(__file__).parent.glob("*.py"))
    return [f.stem for f in files if re.search(r"^def measure\(", f.read_text("utf-8"), re.M)]


def figure(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e9 else f"{value:.3g}"


def table(rows: list[Row]) -> str:
    lines = [
        "| case | ours | compared with | its cost | its cost / ours |",
        "| --- | ---: | --- | ---: | ---: |",
    ]
    for row in rows:
        cells = [row.case, f"{figure(row.ours)} {row.unit}", row.peer, "", ""]
        if row.theirs is not None:
            over = "over " if row.stopped else ""
            ratio = row.theirs / row.ours if row.ours else math.inf
            cells[3:] = f"{over}{figure(row.theirs)} {row.unit}", over + figure(ratio)
        lines.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
    return "\n".join(lines)


def main(wanted: list[str]) -> int:
    """Exits with 1 if a benchmark broke."""
    known = names()
    if unknown := [name for name in wanted if name not in known]:
        print(f"No benchmark {', '.join(unknown)}. There are: {', '.join(known)}.", file=sys.stderr)
        return 2
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    rows, broken = [], []
    for name in wanted or known:
        print(f"Measuring {name}", file=sys.stderr, flush=True)
        try:
            rows += import_module(f"benchmarks.{name}").measure()
        except Exception:  # the others' minutes of work are still worth printing
            traceback.print_exc()
            broken.append(name)
    print(table(rows))
    machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    print(f"\nPython {platform.python_version()} on {machine}.")
    if broken:
        print(f"Not measured, because of an error: {', '.join(broken)}.")
    return 1 if broken else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
