"""Families of Markov models that grow with n, as dicts for `derive.load`."""

from __future__ import annotations

from itertools import product
from typing import Any


def identical(n: int) -> dict[str, Any]:
    """n like units and one repairer. State k has k units out; the system fails when all are."""
    failures = [f"S{k} -> S{k + 1}: {n - k}*a" for k in range(n)]
    repairs = [f"S{k + 1} -> S{k}: b" for k in range(n)]
    return {
        "title": f"{n} identical units with one repairer",
        "parameters": {"a": "0.1", "b": "1"},
        "states": {f"S{k}": "up" if k < n else "failed" for k in range(n + 1)},
        "transitions": _entries(failures + repairs),
    }


def star(n: int) -> dict[str, Any]:
    """One up state and n modes of failure, each with its own rates."""
    modes = range(1, n + 1)
    lines = [line for i in modes for line in (f"S0 -> S{i}: a_{i}", f"S{i} -> S0: b_{i}")]
    return {
        "title": f"One unit with {n} modes of failure",
        "parameters": _rates(n),
        "states": {"S0": "up"} | {f"S{i}": "failed" for i in modes},
        "transitions": _entries(lines),
    }


def parallel(n: int) -> dict[str, Any]:
    """n unlike units. The repairer is on the first that is out; bit i of a state is unit i."""
    lines = []
    for state in range(2**n):
        out = [i for i in range(n) if state >> i & 1]
        lines += [f"S{state} -> S{state | 1 << i}: a_{i + 1}" for i in range(n) if i not in out]
        lines += [f"S{state} -> S{state ^ 1 << i}: b_{i + 1}" for i in out[:1]]
    return {
        "title": f"{n} unlike units in parallel with one repairer",
        "parameters": _rates(n),
        "states": {f"S{state}": "up" if state < 2**n - 1 else "failed" for state in range(2**n)},
        "transitions": _entries(lines),
    }


def pools(n: int) -> dict[str, Any]:
    """Two pools of n units, of which the first is repaired first. It fails when one is empty."""
    states, lines = {}, []
    for i, j in product(range(n + 1), repeat=2):
        if i == j == n:
            continue
        here = f"S{i}_{j}"
        states[here] = "failed" if n in (i, j) else "up"
        if states[here] == "up":
            lines += [f"{here} -> S{i + 1}_{j}: {n - i}*a", f"{here} -> S{i}_{j + 1}: {n - j}*c"]
        if i or j:
            lines.append(f"{here} -> S{i - 1}_{j}: b" if i else f"{here} -> S0_{j - 1}: d")
    return {
        "title": f"Two pools of {n} units with one repairer",
        "parameters": {"a": "0.1", "b": "1", "c": "0.2", "d": "1.5"},
        "states": states,
        "transitions": _entries(lines),
    }


def _rates(n: int) -> dict[str, str]:
    failures = {f"a_{i}": f"{i}/{10 * n}" for i in range(1, n + 1)}
    return failures | {f"b_{i}": f"{n + i}/{n}" for i in range(1, n + 1)}


def _entries(lines: list[str]) -> list[dict[str, str]]:
    """Each `A -> B: rate` as YAML reads it."""
    return [{move: rate} for move, rate in (line.split(": ") for line in lines)]


def queue(n: int) -> dict[str, Any]:
    """n states in a row: up at a rate, and down by one gamma clock that ages along the row."""
    moves = {f"S{i - 1} -> S{i}": "lam" for i in range(1, n)}
    moves |= {f"S{i} -> S{i - 1}": "g" for i in range(1, n)}
    return {
        "parameters": {"lam": 1, "k": 2.5, "mu": 2.49},
        "clocks": {"g": "gamma(shape=k, rate=mu)"},
        "states": {f"S{i}": "up" if i < n - 1 else "failed" for i in range(n)},
        "transitions": moves,
    }
