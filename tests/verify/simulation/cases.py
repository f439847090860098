"""Small models whose results are known from textbooks or by hand."""

from math import e, exp, gamma, inf, log, pi, sqrt
from typing import NamedTuple

from scipy.integrate import quad

import derive


class Case(NamedTuple):
    model: object
    exact: dict
    time: float | None = None


def graph(states, *moves, **sections):
    """`states` is "A:up B:failed,tag", and a move is "A -> B: by" or (move, long form)."""
    pairs = [move.split(": ") if isinstance(move, str) else move for move in moves]
    return derive.load(
        {
            "states": {x.split(":")[0]: x.split(":")[1].split(",") for x in states.split()},
            "transitions": [{move: by} for move, by in pairs],
            **sections,
        }
    )


def standby(law, rate, **sections):
    moves = f"S0 -> S1: {rate}", "S1 -> S0: g", f"S1 -> S2: {rate}", "S2 -> S1: g"
    return graph("S0:up S1:up,busy S2:failed,busy", *moves, clocks={"g": law}, **sections)


def standby_case(law, rate, transform, mean):
    availability = 1 / (transform + rate * mean)
    mtsf = (2 - transform) / (rate * (1 - transform))
    exact = {
        "mtsf": mtsf,
        "unavailability": 1 - availability,
        "between": availability / (rate * availability * (1 - transform)),
        "repairs_before_failure": transform / (1 - transform),
        "mixed": mtsf * availability,
    }
    measures = {
        "repairs": "frequency(g)",
        "between": "availability/entries(failed)",
        "mixed": "mtsf*availability",
    }
    return Case(standby(law, rate, measures=measures), exact)


def by_density(density, low=0, high=inf):
    """g*(1/2) and the mean."""
    return [
        quad(lambda x, f=f: f(x) * density(x), low, high)[0] for f in (lambda x: exp(-x / 2), abs)
    ]


LAWS = {
    "exponential(2)": (0.8, 0.5),
    "erlang(shape=3, rate=2)": (0.8**3, 1.5),
    "gamma(shape=0.4, rate=2)": (0.8**0.4, 0.2),
    "deterministic(1.5)": (exp(-0.75), 1.5),
    "uniform(low=1, high=3)": by_density(lambda x: 0.5, 1, 3),
    "weibull(shape=3, scale=2)": by_density(lambda x: 3 * x**2 / 8 * exp(-(x**3) / 8)),
    "weibull(shape=2, coefficient=3)": by_density(lambda x: 6 * x * exp(-3 * x**2)),
    "rayleigh(2)": by_density(lambda x: x / 4 * exp(-(x**2) / 8)),
    "lindley(1.5)": by_density(lambda x: 0.9 * (1 + x) * exp(-1.5 * x)),
    "lognormal(mu=-0.5, sigma=0.7)": by_density(
        lambda x: exp(-((log(x) + 0.5) ** 2) / 0.98) / (0.7 * x * sqrt(2 * pi))
    ),
    "hazard(1 + 2*t)": by_density(lambda x: (1 + 2 * x) * exp(-x - x**2)),
    "hazard(1/sqrt(t))": by_density(lambda x: exp(-2 * sqrt(x)) / sqrt(x)),
    "hazard(exp(t))": by_density(lambda x: exp(x + 1 - exp(x)), 0, 10),
}


def two_units():
    """Independent units, each with its own clocks: the process never starts afresh."""
    first, second = gamma(1.5) * 3, 2 * 2.5
    a, b = first / (first + 1), second / (second + exp(0.125))
    model = graph(
        "UU:up DU:up UD:up DD:failed",
        *("UU -> DU: f", "UD -> DD: f", "DU -> UU: g", "DD -> UD: g"),
        *("UU -> UD: h", "DU -> DD: h", "UD -> UU: k", "DD -> DU: k"),
        clocks={
            "f": "weibull(shape=2, scale=3)",
            "g": "deterministic(1)",
            "h": "gamma(shape=2.5, rate=0.5)",
            "k": "lognormal(mu=0, sigma=0.5)",
        },
        measures={"repairs": "frequency(g)"},
    )
    return Case(model, {"unavailability": (1 - a) * (1 - b), "repairs": 1 / (first + 1)})


def one_unit(rate, time):
    total = rate + 2
    down = rate / total * (1 - exp(-total * time))
    downtime = rate / total * time - down / total
    exact = {
        "reliability": exp(-rate * time),
        "unavailability_at": down,
        "availability_until": time - downtime,
        "failures_at": rate * (1 - down),
        "failures_until": rate * (time - downtime),
    }
    moves = f"U -> F: {rate}", "F -> U: 2"
    return Case(graph("U:up F:failed", *moves, measures={"failures": "entries(F)"}), exact, time)


CASES = {
    "standby": lambda: standby_case("gamma(shape=2.5, rate=2)", 0.5, 0.8**2.5, 1.25),
    "few failures": lambda: standby_case("deterministic(1)", 0.0003, exp(-0.0003), 1),
    "hardly a failure": lambda: standby_case("deterministic(1)", 0.00002, exp(-0.00002), 1),
    "in time": lambda: one_unit(0.5, 3),
    "few failures in time": lambda: one_unit(0.00005, 3),
    "no regeneration": two_units,
    "closed classes": lambda: Case(
        graph(
            "U:up V:up A:up B:up C:failed D:failed",
            *("U -> V: 1", "V -> U: 5", "U -> A: 1", "U -> B: 2", "U -> D: 1"),
            *("B -> C: 1000", "C -> B: g"),
            clocks={"g": "deterministic(0.003)"},
            measures={"repairs": "frequency(g)", "ratio": "availability/unavailability"},
        ),
        {"availability": 3 / 8, "repairs": 125, "ratio": 3 / 5, "mtsf": inf},
    ),
    "long excursions": lambda: Case(
        graph(
            "U:up V:up F:failed G:failed",
            *("U -> V: 1", "V -> U: 1", "U -> F: 0.00002"),
            *("F -> G: 1", "G -> F: 1", "F -> U: 0.02"),
        ),
        {"unavailability": 0.001 / 1.001},
    ),
    "renewal density": lambda: Case(
        graph(
            "U:up",
            *("U -> U: g", "U -> U: 3"),
            clocks={"g": "erlang(shape=2, rate=1)"},
            measures={"renewals": "frequency(g)"},
        ),
        {"renewals_at": (1 - e**-2) / 2, "renewals_until": 1 / 4 + e**-2 / 4},
        1,
    ),
}
