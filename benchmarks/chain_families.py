"""Families of large chains, each as rules and as the same model in the PRISM language."""

from __future__ import annotations

import re
from typing import NamedTuple


class Family(NamedTuple):
    """Variables with their highest values; rules as (when, then, rate); the failed states."""

    name: str
    parameters: dict[str, float]
    variables: dict[str, int]
    rules: list[tuple[str, dict[str, str], str]]
    failed: str

    def model(self) -> dict[str, object]:
        return {
            "name": re.sub(r"\W", "_", self.name).strip("_"),
            "parameters": self.parameters,
            "variables": {name: f"0..{high}" for name, high in self.variables.items()},
            "rules": [{"when": when, "then": then, "by": by} for when, then, by in self.rules],
            "tags": {"failed": self.failed},
        }

    def prism(self) -> str:
        def test(text: str) -> str:
            return text.replace(" and ", " & ").replace(" or ", " | ").replace("==", "=")

        lines = ["ctmc", *(f"const double {k} = {x!r};" for k, x in self.parameters.items())]
        lines += ["module all", *(f"{k} : [0..{x}] init 0;" for k, x in self.variables.items())]
        for when, then, by in self.rules:
            updates = " & ".join(f"({name}'={value})" for name, value in then.items())
            lines.append(f"[] {test(when)} -> {by} : {updates};")
        return "\n".join([*lines, "endmodule", f'label "failed" = {test(self.failed)};'])


def _moves(source: str | None, target: str | None) -> dict[str, str]:
    changes = ((source, "- 1"), (target, "+ 1"))
    return {name: f"{name} {change}" for name, change in changes if name}


def farm(n: int) -> Family:
    """Two halls of n servers, two feeds and a link. One crew travels to a fault, and mends it.

    It is stiff: the crew is 10,000 times as quick as a server fails.
    """
    parts = {"east": n, "west": n, "feed_e": 1, "feed_w": 1, "link": 1}
    rules = []
    for job, (part, count) in enumerate(parts.items(), 1):
        kind = "server" if count > 1 else "plant"
        rules += [
            (f"{part} < {count}", _moves(None, part), f"({count} - {part})*{kind}_fails"),
            (f"crew == 0 and {part} > 0", {"crew": str(job)}, "travel"),
            (f"crew == {job}", {**_moves(part, None), "crew": "0"}, f"{kind}_repair"),
        ]
    rates = dict(server_fails=0.001, plant_fails=0.0002, travel=10.0)
    rates |= dict(server_repair=3.0, plant_repair=0.2)
    failed = f"(feed_e == 1 and feed_w == 1) or east + west > {n // 2} or link == 1 and east > 2"
    return Family(f"farm({n})", rates, {**parts, "crew": len(parts)}, rules, failed)


def line(n: int, cells: int = 3) -> Family:
    """Cells in a row, with n cards each. A part is made, perhaps reworked, and waits for a card."""
    stages = [(f"make_{k}", f"fix_{k}", f"done_{k}") for k in range(cells)]
    has_card = [f"{' + '.join(cell)} < {n}" for cell in stages]
    rules = [(has_card[0], _moves(None, "make_0"), "supply")]
    for k, (make, fix, done) in enumerate(stages):
        last = k + 1 == cells
        onward = f"{done} > 0" + ("" if last else f" and {has_card[k + 1]}")
        rules += [
            (f"{make} > 0", _moves(make, done), f"good*speed_{k}"),
            (f"{make} > 0", _moves(make, fix), f"(1 - good)*speed_{k}"),
            (f"{fix} > 0", _moves(fix, make), "rework"),
            (onward, _moves(done, None if last else stages[k + 1][0]), "carry"),
        ]
    rates = dict(supply=0.9, good=0.75, rework=0.4, carry=0.6)
    rates |= {f"speed_{k}": 1.1 + 0.2 * k for k in range(cells)}
    variables = {name: n for cell in stages for name in cell}
    return Family(f"line({n})", rates, variables, rules, f"done_0 == {n}")


def queues(n: int) -> Family:
    """Two nearly saturated queues in a row, each with room for n. It mixes slowly."""
    rules = [
        (f"first < {n}", _moves(None, "first"), "arrive"),
        (f"first > 0 and second < {n}", _moves("first", "second"), "serve"),
        ("second > 0", _moves("second", None), "leave"),
    ]
    rates = dict(arrive=1.0, serve=1.01, leave=1.02)
    return Family(f"queues({n})", rates, {"first": n, "second": n}, rules, f"first == {n}")
