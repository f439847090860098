"""Models for the tests of reports: the papers', and one for each awkward case."""

from functools import cache
from pathlib import Path
from string import ascii_lowercase

import derive
from derive.read import with_values

FOLDER = Path(__file__).parents[2] / "models"
MARKUP = 'R&D 100% #1 a_b $5 \\input{x} {~} ^ <"q"> """ -- é ą λ ≤ 中\nsecond line'


def model(**fields):
    """A model file's contents, with transitions written as `A -> B: rate`."""
    moves = fields.pop("transitions")
    moves = [dict([x.split(": ")]) if isinstance(x, str) else x for x in moves]
    return {**fields, "transitions": moves}


# A restart, a branch, a counted self-loop, and a repair that runs on through two states.
BUSY = model(
    parameters={"a": 0.4, "b": 0.7, "c": 0.8, "k": 3, "nu": 2, "C_1": 3},
    clocks={"g": "gamma(shape=k, rate=nu)"},
    states={"S0": ["up", "busy"], "S1": "up", "S2": ["down", "busy"], "S3": "failed"},
    transitions=[
        "S0 -> S1: c*g",
        "S0 -> S2: (1 - c)*g",
        "S0 -> S2: a",
        {"S0 -> S0": {"by": "b", "event": "shock"}},
        {"S2 -> S2": {"by": "a", "restart": ["g"], "event": "shock"}},
        {"S1 -> S1": {"by": "a", "event": "shock"}},
        "S1 -> S0: b",
        "S2 -> S3: b",
        "S2 -> S0: g",
        "S3 -> S1: g",
    ],
    measures={
        "busy_period": "fraction(busy)",
        "shocks": "frequency(shock)",
        "failures": "entries(failed)",
        "cost": "C_1*frequency(g) + busy_period",
    },
)
CYCLE = model(
    parameters={"a": 0.5, "b": 0.9, "c": 0.3, "k": 2, "nu": 1.5},
    clocks={"g": "gamma(shape=k, rate=nu)"},
    states={"new": "up", "worn": "up", "broken": "failed"},
    transitions=[
        "new -> worn: a",
        "worn -> new: b",
        "worn -> broken: c",
        "new, worn, broken -> new: g",
    ],
    measures={"renewals": "frequency(g)"},
)
PHASES = model(
    parameters={"a": 1.5, "k": 3, "nu": 2},
    clocks={"life": "erlang(shape=2, rate=a)", "g": "gamma(shape=k, rate=nu)"},
    states={"S0": "up", "S1": "up", "S2": "failed"},
    transitions=["S0 -> S1: life", "S1 -> S2: life", "S1 -> S0: g", "S2 -> S1: g"],
    measures={"repairs": "frequency(g)"},
)
CLASSES = model(
    parameters={"a": 1, "b": 3},
    states={"U": "up", "A": "up", "B": "failed", "X": "down"},
    transitions=["U -> A: a", "U -> B: b", "X -> U: a"],
)
_PAIRS = [(i, j) for i in range(8) for j in range(8) if (j - i) % 8 in (1, 3, 7)]
EIGHT = model(
    parameters={ascii_lowercase[n % 12]: (n % 12 + 2) / 10 for n in range(len(_PAIRS))},
    states={f"S{i}": "up" if i < 7 else "failed" for i in range(8)},
    transitions=[f"S{i} -> S{j}: {ascii_lowercase[n % 12]}" for n, (i, j) in enumerate(_PAIRS)],
)
_LONG = "rate_at_which_the_second_hydraulic_pump_of_the_north_hall_fails_in_winter"
AWKWARD = model(
    title=MARKUP,
    about=MARKUP + " " + "x" * 150,
    source="[1] *starred* https://example.org/a_very/long/address?with=many&parts=" + "9" * 80,
    parameters={
        "lambda_A_1": {"value": 0.1, "about": MARKUP * 3},
        "mu_12": {"value": 2, "latex": r"\hat{\mu}_{12}^{*}"},
        "mu1": 1,
        "mu_1": 3,
        "p_01": 0.5,
        "N": 2,
        "D": 5,
        "A": 7,
        "x": 1.5,
        _LONG: 0.25,
    },
    clocks={"G_star": "gamma(shape=N, rate=x)"},
    states={
        "S_1_a": {"tags": ["up", "on_call"], "about": MARKUP},
        "waiting_for_the_spare_part_from_the_other_plant": "down",
        "no": "failed",
        "01": "up",
    },
    transitions=[
        f"S_1_a -> 01: lambda_A_1 + {_LONG}",
        "01 -> waiting_for_the_spare_part_from_the_other_plant: mu_12",
        "01 -> no: p_01*G_star",
        "01 -> S_1_a: (1 - p_01)*G_star",
        "waiting_for_the_spare_part_from_the_other_plant -> S_1_a: mu1",
        "no -> S_1_a: mu_1",
    ],
    measures={
        "states": "fraction(on_call)",
        "con": "entries(no)",
        "b": "fraction(down)",
        "B": "A*availability - D*con",
    },
    studies={
        "wide": {
            "of": ["mtsf", "B"],
            "over": {"lambda_A_1": "0.01..1 by 0.01"},
            "curves": {_LONG: [1, 2, 3], "mu_12": [1, 2]},
            "about": MARKUP,
        }
    },
)
ODD = {
    "general": {**CYCLE, "parameters": {"a": None, "b": 1, "c": 2}, "clocks": {"g": "general"}},
    "valueless": {**CLASSES, "parameters": {"a": None, "b": None}},
    "never_fails": model(states={"A": "up", "B": "up"}, transitions=["A -> B: 1", "B -> A: 0.5"]),
    "starts_failed": {**PHASES, "initial": "S2"},
    "one_state": {"states": {"S": "up"}, "transitions": [], "method": "regenerative"},
    "classes": {**CLASSES, "method": "regenerative"},
    "laws": model(
        parameters={"a": 0.5, "T": 2},
        clocks={
            "f": "lognormal(mu=0, sigma=a)",
            "g": "uniform(low=a, high=T)",
            "h": "hazard(a + t/(1 + t))",
            "d": "deterministic(time=T)",
            "r": "rayleigh(sigma=a)",
        },
        always_restart="all",
        states={"S0": "up", "S1": "up", "S2": "failed", "S3": "down"},
        transitions=[
            "S0 -> S1: f",
            "S0 -> S3: d",
            "S1 -> S2: a",
            "S1 -> S0: g",
            "S2 -> S0: h",
            "S3 -> S0: r",
        ],
    ),
}


@cache
def paper(name):
    return derive.solve(derive.load(FOLDER / f"{name}.yaml"))


def moderate(name):
    """A paper's model with every value near 1, where a fixed quadrature rule is enough."""
    model = paper(name).model
    values = {p.name: f"{1.1 + 0.07 * i:.2f}" for i, p in enumerate(model.parameters)}
    shapes = {name: 2 for name in ("k", "theta") if name in values}
    return with_values(model, values | shapes)
