"""Closed forms: ours beside Storm's best solver and beside SymPy's `LUsolve` with `cancel`.

Every run has a process of its own, so caches are cold, and imports are not timed. Storm starts from
the PRISM text and we start from the model's dict. A peer is stopped after `LIMIT` seconds.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from fractions import Fraction
from importlib.util import find_spec
from typing import Any

import sympy

import derive
import derive.formula.algebra.expand  # noqa: F401  (imported here, so that no run is charged for it)
import derive.solver.graph_solver  # noqa: F401
from benchmarks import families
from benchmarks.harness import Row, isolated
from benchmarks.peers import QUERIES, storm_formula, storm_value, sympy_formula
from derive.codegen.prism import prism

_ = sympy.Dummy() + 1  # SymPy imports some of its modules at the first sum

LIMIT = 30
REPEAT = 3  # runs of whatever takes under a second
SOLVERS = ("EIGEN", "ELIMINATION")
CASES = [
    ("parallel", 3, "mtsf"),
    ("parallel", 3, "availability"),
    ("parallel", 4, "mtsf"),
    ("pools", 3, "mtsf"),
    ("pools", 3, "availability"),
    ("pools", 4, "mtsf"),
    ("pools", 5, "mtsf"),
    ("star", 30, "mtsf"),
    ("star", 30, "availability"),
    ("identical", 100, "mtsf"),
    ("identical", 100, "availability"),
]

# The seconds that each stage took, and the exact value of the result at `_point`.
Timed = tuple[tuple[float, ...], Fraction]


def measure() -> list[Row]:
    if find_spec("stormpy") is None:
        print("stormpy 2 is not installed, so Storm is left out.", file=sys.stderr)
    return [row for case in CASES for row in compare(*case)]


def compare(family: str, n: int, result: str) -> list[Row]:
    case = f"{family}({n}) {result}"
    ours = _best(_ours, family, n, result)
    if ours is None:
        raise RuntimeError(f"{case} took us over {LIMIT} s")
    (formula, expanded), value = ours
    peers = {"SymPy LUsolve, cancel": _best(_sympy, family, n, result)}
    if find_spec("stormpy"):
        peers["Storm"] = best_of_storm(family, n, result)
    rows = []
    for peer, theirs in reversed(peers.items()):
        if theirs and theirs[1] != value:
            raise AssertionError(f"{case}: {peer} gives {theirs[1]}, and we give {value}")
        seconds = theirs[0][0] if theirs else LIMIT
        stages = [("model to formula", formula), ("model to expanded()", expanded)]
        for stage, cost in stages if peer == "Storm" else stages[1:]:
            rows.append(Row(f"{case}, {stage}", peer, cost, seconds, stopped=theirs is None))
    return rows


def best_of_storm(family: str, n: int, result: str) -> Timed | None:
    """The run of its quicker solver. The second need not go on once it has lost."""
    best = None
    for solver in SOLVERS:
        limit = min(LIMIT, 3 * best[0][0] + 2) if best else LIMIT
        run = _best(_storm, family, n, result, solver, limit=limit)
        best = min(filter(None, (best, run)), default=None)
    return best


def _best(run: Callable[..., Timed], *arguments: Any, limit: float = LIMIT) -> Timed | None:
    runs: list[Timed] = []
    while len(runs) < REPEAT and not (runs and runs[0][0][-1] > 1):
        outcome = isolated(run, *arguments, limit=limit)
        if outcome is None:
            break
        runs.append(outcome.value)
    return min(runs, default=None)


def _point(model: dict[str, Any]) -> dict[str, Fraction]:
    """Values with no relation between them, at which two different formulas will not agree."""
    return {name: Fraction(sympy.prime(k), 97) for k, name in enumerate(model["parameters"], 30)}


def _at(expr: sympy.Expr, model: dict[str, Any]) -> Fraction:
    values = {sympy.Symbol(name): sympy.Rational(x) for name, x in _point(model).items()}
    number = expr.xreplace(values)
    return Fraction(number.p, number.q)


def _ours(family: str, n: int, result: str) -> Timed:
    model = getattr(families, family)(n)
    start = time.process_time()
    formula = derive.solve(derive.load(model)).formula(result)
    middle = time.process_time()
    expanded = formula.expanded()
    return (middle - start, time.process_time() - start), _at(expanded, model)


def _storm(family: str, n: int, result: str, solver: str) -> Timed:
    import stormpy  # noqa: F401

    model = getattr(families, family)(n)
    text = prism(derive.load(model), fixed=())
    start = time.process_time()
    function = storm_formula(text, QUERIES[result], solver)
    return (time.process_time() - start,), storm_value(function, _point(model))


def _sympy(family: str, n: int, result: str) -> Timed:
    model = getattr(families, family)(n)
    loaded = derive.load(model)
    start = time.process_time()
    expr = sympy_formula(loaded, result)
    return (time.process_time() - start,), _at(expr, model)
