"""Models that are hard to draw."""

import re

from derive import load
from tests.cli.running import MODELS


def model(states, arrows, **more):
    names = {name for _, _, label in arrows for name in re.findall(r"[A-Za-z]\w*", label)}
    parameters = dict.fromkeys(sorted(names - set(more.get("clocks", ()))), 0.25)
    transitions = [{f"{source} -> {target}": label} for source, target, label in arrows]
    return load({"parameters": parameters, "states": states, "transitions": transitions, **more})


def numbered(count, pairs):
    states = {f"S{i}": "up" if i < count - 1 else "failed" for i in range(count)}
    return model(states, [(f"S{i}", f"S{j}", f"a_{i}_{j}") for i, j in pairs])


def wordy():
    states = {"both_working": "up", "in_repair": "up", "switching": "down", "stopped": "failed"}
    arrows = [
        ("both_working", "both_working", "nu"),
        ("both_working", "in_repair", "2*c*failure_rate"),
        ("both_working", "switching", "2*(1 - c)*failure_rate"),
        ("switching", "in_repair", "beta"),
        ("in_repair", "both_working", "p*g"),
        ("in_repair", "in_repair", "(1 - p)*g"),
        ("in_repair", "stopped", "failure_rate + a_1 + a_2 + a_3 + a_4/(a_1 + a_2)"),
        ("stopped", "in_repair", "g"),
    ]
    return model(states, arrows, clocks={"g": "general"})


def endless():
    first, second = "x" * 60, "waiting_for_the_expert_repairer"
    rate = " + ".join(f"a_{i}" for i in range(40))
    return model({first: "up", second: "failed"}, [(first, second, rate), (second, first, "b")])


def blocked():
    """The positions put B in the way of the arrows between A and C."""
    states = {name: {"tags": ["up"], "position": [x, 0]} for x, name in enumerate("ABC")}
    pairs = ["AB", "BC", "CA", "AC", "BD", "DA"]
    return model({**states, "D": "failed"}, [(a, b, f"r_{a}{b}") for a, b in pairs])


PAPERS = ["auto_unit", "cold_standby", "degrading_units", "hinges", "plate_plant"]
EXAMPLES = {
    **{name: lambda name=name: load(MODELS / f"{name}.yaml") for name in PAPERS},
    "complete": lambda: numbered(5, [(i, j) for i in range(5) for j in range(5) if i != j]),
    "lonely": lambda: numbered(3, [(0, 0)]),
    "wordy": wordy,
    "endless": endless,
    "blocked": blocked,
}
