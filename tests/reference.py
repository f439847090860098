"""Random models, and a numeric solver for them that shares no code with the engine.

It works on plain tuples, with dense linear algebra and Gauss's rule on a graded mesh.
"""

from collections import namedtuple
from itertools import product

import numpy as np
import sympy
from scipy import linalg, stats

Move = namedtuple("Move", "source target weight clock restart")
Fixed = namedtuple("Fixed", "time")
Phases = namedtuple("Phases", "count rate")


class Lindley(stats.rv_continuous):
    def _pdf(self, x, theta):
        return theta**2 / (1 + theta) * (1 + x) * np.exp(-theta * x)

    def _sf(self, x, theta):
        return (1 + theta * x / (1 + theta)) * np.exp(-theta * x)


class RisingHazard(stats.rv_continuous):
    """The hazard a + b*x/(1 + x)."""

    def _sf(self, x, a, b):
        return np.exp(-(a + b) * x) * (1 + x) ** b

    def _pdf(self, x, a, b):
        return (a + b * x / (1 + x)) * self._sf(x, a, b)


class TwoRates(stats.rv_continuous):
    """The rate a with the probability 0.3, and else b."""

    def _sf(self, x, a, b):
        return 0.3 * np.exp(-a * x) + 0.7 * np.exp(-b * x)

    def _pdf(self, x, a, b):
        return 0.3 * a * np.exp(-a * x) + 0.7 * b * np.exp(-b * x)


# Each law's text, and its distribution, in two parameters a and b between 0.5 and 2.
LAWS = {
    "exponential": ("exponential({a})", lambda a, b: stats.expon(scale=1 / a)),
    "erlang": ("erlang(shape=3, rate={b})", lambda a, b: stats.gamma(3, scale=1 / b)),
    "gamma": ("gamma(shape=1 + {a}, rate={b})", lambda a, b: stats.gamma(1 + a, scale=1 / b)),
    "weibull": ("weibull(shape=1 + {a}, scale={b})", lambda a, b: stats.weibull_min(1 + a, 0, b)),
    "coefficient": (
        "weibull(shape=1.5, coefficient={b})",
        lambda a, b: stats.weibull_min(1.5, 0, b ** (-1 / 1.5)),
    ),
    "deterministic": ("deterministic({a})", lambda a, b: Fixed(a)),
    "uniform": ("uniform(low={a}, high={a} + {b})", lambda a, b: stats.uniform(a, b)),
    "lognormal": (
        "lognormal(mu={a} - 1, sigma={b}/3)",
        lambda a, b: stats.lognorm(b / 3, 0, np.exp(a - 1)),
    ),
    "rayleigh": ("rayleigh({a})", lambda a, b: stats.rayleigh(0, a)),
    "lindley": ("lindley({a})", lambda a, b: Lindley(a=0)(a)),
    "power hazard": ("hazard({a}*t)", lambda a, b: stats.rayleigh(0, a**-0.5)),
    "hazard": ("hazard({a} + {b}*t/(1 + t))", lambda a, b: RisingHazard(a=0)(a, b)),
    "inverse_gaussian": (
        "inverse_gaussian(mean={a}, shape=2*{b})",
        lambda a, b: stats.invgauss(a / (2 * b), scale=2 * b),
    ),
    "hyperexponential": (
        "hyperexponential(p=0.3, rate1={a}, rate2=3*{b})",
        lambda a, b: TwoRates(a=0)(a, 3 * b),
    ),
    "lomax": ("lomax(shape=12 + {a}, scale=9*{b})", lambda a, b: stats.lomax(12 + a, 0, 9 * b)),
    "loglogistic": (
        "loglogistic(shape=7 + {a}, scale={b})",
        lambda a, b: stats.burr12(7 + a, 1, 0, b),
    ),
    "gompertz": (
        "gompertz(rate={a}, growth={b}/4)",
        lambda a, b: stats.gompertz(4 * a / b, 0, 4 / b),
    ),
    "survival": (
        "survival(1 - (1 - exp(-{a}*t))^(1 + {b}))",
        lambda a, b: stats.exponweib(1 + b, 1, 0, 1 / a),
    ),
}


class RandomModel:
    """`laws` names the law of each clock. With `fresh`, every transition restarts them all."""

    def __init__(self, seed, laws=(), fresh=False, size=None, connected=True):
        rng = np.random.default_rng(seed)
        self.size = n = size or int(rng.integers(3, 7))
        self.laws, self.fresh = dict(zip("ghk", laws, strict=False)), fresh
        self.status = ["up", *rng.choice(["up", "up", "down", "failed"], n - 2), "failed"]
        self.busy = [i for i in range(n) if rng.random() < 0.5] or [1]
        # Few rates, so that many are equal as symbols.
        names = ["u", "v", "w", *(f"{x}_{clock}" for clock in self.laws for x in "ab")]
        self.values = {name: round(rng.uniform(0.5, 2), 3) for name in names} | {"c": 0.3}
        pairs = [(i, i + 1) for i in range(n - 1)] + [(n - 1, 0)] * connected
        pairs = [pair for pair in pairs if connected or rng.random() < 0.6]
        pairs += [tuple(rng.integers(n, size=2)) for _ in range(rng.integers(1, n + 1))]
        self.moves = []
        for source, target in pairs:
            restart = [clock for clock in self.laws if rng.random() < 0.15]
            rate = f"{rng.integers(1, 3)}*{rng.choice(names[:3])}"
            self.moves.append(Move(int(source), int(target), rate, None, restart))
        for clock in self.laws:
            for source in sorted({1, *rng.integers(n, size=n - 1)}):
                for weight in ["1"] if rng.random() < 0.6 else ["c", "(1 - c)"]:
                    self.moves.append(Move(int(source), int(rng.integers(n)), weight, clock, []))
        self.counted = sorted({0, *rng.integers(len(self.moves), size=3)})

    def as_dict(self):
        def entry(number, move):
            by = f"{move.weight}*{move.clock}" if move.clock else move.weight
            long = {"by": by} | ({"event": "call"} if number in self.counted else {})
            restart = [c for c in move.restart if c in self.running(move.source)]
            return {
                f"S{move.source} -> S{move.target}": long
                | ({"restart": restart} if restart else {})
            }

        clocks = {c: LAWS[law][0].format(a=f"a_{c}", b=f"b_{c}") for c, law in self.laws.items()}
        return {
            "parameters": self.values,
            **({"clocks": clocks} if clocks else {}),
            **({"always_restart": "all"} if self.fresh else {}),
            "states": {
                f"S{i}": [str(x), *["busy"] * (i in self.busy)] for i, x in enumerate(self.status)
            },
            "transitions": [entry(*numbered) for numbered in enumerate(self.moves)],
            "measures": {"gain": "3*fraction(busy) + 2*frequency(call) + entries(busy) + c"},
        }

    def running(self, state):
        return sorted({move.clock for move in self.moves if move.source == state} - {None})

    def keeps(self, move, clock):
        both = clock in self.running(move.source) and clock in self.running(move.target)
        return both and not self.fresh and clock != move.clock and clock not in move.restart

    def weight(self, move, values):
        factors = move.weight.replace("(1 - c)", str(1 - values["c"])).split("*")
        return np.prod([values[f] if f in values else float(f) for f in factors])

    def earnings(self, measure, values):
        """The reward for time in each state, and for each move."""
        if measure != "gain":
            wanted = {"availability": ["up"], "mtsf": ["up", "down"], "reliability": ["up", "down"]}
            return np.isin(self.status, wanted[measure]) * 1.0, np.zeros(len(self.moves))
        entering = [m.source not in self.busy and m.target in self.busy for m in self.moves]
        counts = 2.0 * np.isin(range(len(self.moves)), self.counted) + entering
        return 3.0 * np.isin(range(self.size), self.busy) + values["c"], counts


def _expm(matrix):
    # SciPy's short cut for a triangular matrix fails where two diagonal entries nearly meet.
    return linalg.expm(matrix + 1e-100)


def markov_chain(model, measure, until_failure=False, **changes):
    """The generator and the reward rates, with each exponential or Erlang clock in phases."""
    values = model.values | changes
    laws = {
        c: Phases(3, values[f"b_{c}"]) if law == "erlang" else Phases(1, values[f"a_{c}"])
        for c, law in model.laws.items()
    }
    nodes = list(product(range(model.size), product(*(range(x.count) for x in laws.values()))))
    generator, rewards = np.zeros((len(nodes), len(nodes))), np.zeros(len(nodes))
    by_time, by_move = model.earnings(measure, values)
    for row, (state, phases) in enumerate(nodes):
        if until_failure and model.status[state] == "failed":
            continue
        rewards[row] = by_time[state]
        phase = dict(zip(laws, phases, strict=True))
        unfinished = [c for c in model.running(state) if phase[c] + 1 < laws[c].count]
        for clock in unfinished:
            later = tuple(phase[c] + (c == clock) for c in laws)
            generator[row, nodes.index((state, later))] += laws[clock].rate
        for move, reward in zip(model.moves, by_move, strict=True):
            if move.source == state and move.clock not in unfinished:
                rate = model.weight(move, values) * (laws[move.clock].rate if move.clock else 1)
                kept = tuple(phase[c] * model.keeps(move, c) for c in laws)
                generator[row, nodes.index((move.target, kept))] += rate
                rewards[row] += rate * reward
    return generator - np.diag(generator.sum(axis=1)), rewards


def markov_values(model, measure, s=0.7, t=1.3, **changes):
    """A measure's long-run value, transform at s, value at t and total over (0, t]."""
    generator, rewards = markov_chain(model, measure, measure == "reliability", **changes)
    n = len(rewards)
    right, left = linalg.null_space(generator), linalg.null_space(generator.T)
    limit = right @ np.linalg.solve(left.T @ right, left.T @ rewards)
    with_total = _expm(np.block([[generator, rewards[:, None]], [np.zeros(n + 1)]]) * t)
    transform = np.linalg.solve(s * np.eye(n) - generator, rewards)
    return limit[0], transform[0], with_total[0, :n] @ rewards, with_total[0, n]


def renewal_kernel(model, measure, s, until_failure, **changes):
    """By start state: the transforms of the next start, of the reward, and of the time."""
    values, n = model.values | changes, model.size
    laws = {c: LAWS[x][1](values[f"a_{c}"], values[f"b_{c}"]) for c, x in model.laws.items()}
    live = [not (until_failure and status == "failed") for status in model.status]
    by_time, by_move = model.earnings(measure, values)
    onward, earned, lasting = np.zeros((n, n)), np.zeros(n), np.zeros(n)
    for clocks in {tuple(model.running(i)) for i in range(n)}:
        members = [i for i in range(n) if tuple(model.running(i)) == clocks and live[i]]
        moves = [(m, r) for m, r in zip(model.moves, by_move, strict=True) if m.source in members]
        inner = [m for m, _ in moves if any(model.keeps(m, c) for c in clocks) and live[m.target]]
        rates = -s * np.eye(n)
        for move, _ in moves:
            if move.clock is None:
                rates[move.source, move.source] -= model.weight(move, values)
                rates[move.source, move.target] += model.weight(move, values) * (move in inner)
        time, fires = _integrals(rates, {c: laws[c] for c in clocks}, members)
        for i in members:
            lasting[i], earned[i] = time[i].sum(), time[i] @ by_time
            for move, reward in moves:
                flow = (fires[move.clock] if move.clock else time)[i, move.source]
                earned[i] += flow * model.weight(move, values) * reward
                if move not in inner and live[move.target]:
                    onward[i, move.target] += flow * model.weight(move, values)
    return onward, earned, lasting


def _integrals(rates, laws, members):
    if not laws or not members:
        diagonal = np.where(np.isin(range(len(rates)), members), -np.diag(rates), 1)
        return np.diag(1 / diagonal), {}
    fixed = {c: law.time for c, law in laws.items() if isinstance(law, Fixed)}
    random = {c: law for c, law in laws.items() if c not in fixed}
    end = min([*fixed.values(), *(law.support()[1] for law in random.values()), 400])

    def surviving(x, but=None):
        return np.prod([np.ones_like(x), *(law.sf(x) for c, law in random.items() if c != but)], 0)

    starts = [law.support()[0] for law in random.values()]
    knots = np.unique(np.minimum([0, *starts, *2.0 ** np.arange(-24, 9, 0.5), end], end))
    nodes, weights = np.polynomial.legendre.leggauss(10)
    x = (knots[:-1, None] + np.outer(np.diff(knots), nodes + 1) / 2).ravel()
    dx = np.outer(np.diff(knots), weights / 2).ravel()
    factors = [surviving(x), *(law.pdf(x) * surviving(x, c) for c, law in random.items())]
    time, *fired = np.tensordot(dx * factors, _expm(rates * x[:, None, None]), 1)
    at_end = _expm(rates * end) * surviving(end)
    fires = {c: at_end * (when == end) for c, when in fixed.items()}
    return time, fires | dict(zip(random, fired, strict=True))


def renewal_total(model, measure, s=0.0, until_failure=False, **changes):
    onward, earned, _ = renewal_kernel(model, measure, s, until_failure, **changes)
    return np.linalg.solve(np.eye(model.size) - onward, earned)[0]


def renewal_rate(model, measure, **changes):
    onward, earned, lasting = renewal_kernel(model, measure, 0.0, False, **changes)
    system = np.vstack([onward.T - np.eye(model.size), lasting])
    visits = np.linalg.lstsq(system, np.eye(model.size + 1)[-1], rcond=None)[0]
    return visits @ earned


def by_substitution(formula, values):
    """As a user would evaluate a formula: with SymPy alone."""
    known = {symbol: sympy.Float(number.evalf(30), 30) for symbol, number in values.items()}
    for symbol, part in formula.where.items():
        known[symbol] = part.subs(known).evalf(30)
    return float(formula.expr.subs(known).evalf(20))
