"""Random models with two clocks, and the same models with their Erlang laws written as states."""

from collections import namedtuple
from itertools import product

import numpy as np
from scipy import linalg

import derive

# `kept` names the clocks under `keep_age`, and `restarted` those under `restart`.
Move = namedtuple("Move", "source target weight clock restarted kept")

# Each law's text for a time scale m.
OTHER_LAWS = [
    "weibull(shape=2.5, scale={m})",
    "weibull(shape=0.8, scale={m})",
    "deterministic({m})",
    "uniform(low={m}/2, high=3*{m}/2)",
    "lognormal(mu=log({m}), sigma=0.6)",
    "gamma(shape=1.5, rate=1.5/{m})",
]


class TwoClocks:
    """The clock g is `stiffness` times as long as h. Each state is left by some rate or clock."""

    def __init__(self, seed, stiffness=1.0, ages_on=False):
        rng = self.rng = np.random.default_rng(seed)
        self.size = n = int(rng.integers(3, 6))
        self.status = ["up", *map(str, rng.choice(["up", "up", "down"], n - 2)), "failed"]
        self.means = {"g": stiffness * rng.integers(4, 12) / 4, "h": rng.integers(2, 9) / 4}
        self.phases = {clock: int(rng.integers(2, 5)) for clock in "gh"}
        self.resumes = [clock for clock in "gh" if rng.random() < 0.25]
        self.moves = []
        for source in range(n):
            clocks = [c for c in "gh" if source == 1 or rng.random() < 0.6]
            causes = [*clocks, *[None] * (not clocks or rng.random() < 0.5)]
            onward = rng.integers(len(causes))
            for k, clock in enumerate(causes):
                target = (source + 1) % n if k == onward else int(rng.integers(n))
                rate = round(rng.uniform(0.3, 1.5), 2) / rng.choice([1, stiffness])
                restarted = [c for c in clocks if c != clock and rng.random() < 0.1]
                kept = [clock] * bool(ages_on and clock == "g" and target == source)
                weights = [rate] if not clock else [1.0] if rng.random() < 0.7 else [0.75, 0.25]
                for weight in weights:
                    self.moves.append(Move(source, target, float(weight), clock, restarted, kept))
                    target, kept = int(rng.integers(n)), []

    def model(self, laws=None):
        """By default the laws are gamma, with shapes that are not whole until `shapes` is given."""
        laws = laws or {c: f"gamma(shape=k_{c}, rate=k_{c}/{{m}})" for c in "gh"}

        def entry(number, move):
            long = {"by": f"{move.weight}*{move.clock}" if move.clock else move.weight}
            long |= {"restart": move.restarted} if move.restarted else {}
            long |= {"keep_age": move.kept} if move.kept else {}
            long |= {"event": "call"} if number % 3 == 0 else {}
            return {f"S{move.source} -> S{move.target}": long}

        shapes = {f"k_{c}": 2.5 for c in "gh" if "k_" in laws[c]}
        return derive.load(
            {
                "parameters": shapes | {f"m_{c}": float(x) for c, x in self.means.items()},
                "clocks": {clock: law.format(m=f"m_{clock}") for clock, law in laws.items()},
                **({"always_resume": self.resumes} if self.resumes else {}),
                "states": {f"S{i}": status for i, status in enumerate(self.status)},
                "transitions": [entry(*numbered) for numbered in enumerate(self.moves)],
                "measures": {"calls": "frequency(call)"},
            }
        )

    def other_laws(self):
        return dict(zip("gh", map(str, self.rng.choice(OTHER_LAWS, 2)), strict=True))

    def shapes(self):
        return {f"k_{clock}": count for clock, count in self.phases.items()}

    def running(self, state):
        return {move.clock for move in self.moves if move.source == state} - {None}

    def chain(self, **means):
        """The rates among (state, phase of g, phase of h), the rate of calls, and each status."""
        nodes = list(product(range(self.size), *map(range, self.phases.values())))
        rates, calls = np.zeros((len(nodes),) * 2), np.zeros(len(nodes))
        pace = {c: self.phases[c] / means.get(c, self.means[c]) for c in "gh"}
        for row, (state, *ages) in enumerate(nodes):
            phase = dict(zip("gh", ages, strict=True))
            early = [c for c in self.running(state) if phase[c] + 1 < self.phases[c]]
            for clock in early:
                later = (phase[c] + (c == clock) for c in "gh")
                rates[row, nodes.index((state, *later))] += pace[clock]
            for number, move in enumerate(self.moves):
                if move.source == state and move.clock not in early:
                    lasting = {*self.resumes, *self.running(move.target)}
                    lasting -= {move.clock, *move.restarted}
                    target = move.target, *(phase[c] * (c in lasting) for c in "gh")
                    rate = move.weight * pace.get(move.clock, 1)
                    rates[row, nodes.index(target)] += rate
                    calls[row] += rate * (number % 3 == 0)
        np.fill_diagonal(rates, 0)
        return rates, calls, np.array([self.status[state] for state, *_ in nodes])

    def exact(self, t, **means):
        """Results of the chain of phases, by the names of the generated functions."""
        rates, calls, status = self.chain(**means)
        generator, down = rates - np.diag(rates.sum(1)), 1.0 * (status != "up")
        alive = np.flatnonzero(status != "failed")
        early = generator[np.ix_(alive, alive)]
        shares = long_run_shares(rates)
        means, squares = (np.linalg.matrix_power(-early, -k).sum(1)[0] for k in (1, 2))
        counting = np.block([[generator, calls[:, None]], [np.zeros(len(calls) + 1)]])
        moved = linalg.expm(counting * t)[0]
        return {
            "availability": shares @ (1 - down),
            "unavailability": shares @ down,
            "calls": shares @ calls,
            "mtsf": means,
            "time_to_failure_variance": 2 * squares - means**2,
            "reliability": linalg.expm(early * t)[0].sum(),
            "unavailability_at": moved[:-1] @ down,
            "calls_until": moved[-1],
        }


def long_run_shares(rates):
    """The limit from the first state, by squaring a matrix of chances, which subtracts nothing."""
    pace = 2 * rates.sum(1).max()
    chances = rates / pace + np.diag(1 - rates.sum(1) / pace)
    for _ in range(100):
        chances = chances @ chances
        chances /= chances.sum(1, keepdims=True)
    return chances[0]
