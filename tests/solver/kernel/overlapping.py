"""Random models whose clocks overlap, and their values with Erlang laws written out as states."""

from random import Random

import numpy as np

CASES = ("one age", "pause", "ageing")
# A gamma law keeps its shape as a parameter, so that the engine cannot take it for phases.
SHAPES = {"f": 2, "g": 3, "h": 2}


def random_model(case, seed, laws=()):
    random = Random(f"{case} {seed}")
    sets = {
        "one age": ["fg", "fg", "f", "g", random.choice(["", "fgh"])],
        "pause": ["g", "g", "h", "", random.choice(["f", "fh"])],
        "ageing": ["fg", "fg", "fg", "f", ""],
    }[case]
    moves = []
    for i, running in enumerate(sets):
        for n, by in enumerate([random.choice("abc"), *running]):
            j = (i + 1) % len(sets) if n == 0 else random.randrange(len(sets))
            ages_on = case == "ageing" and by == "f" and i < 3 and "f" in sets[j]
            left = set(running) - (set() if ages_on else {by})
            goes_on = set(sets[j]) <= left or case == "pause" and not left & set(sets[j])
            move = {"by": by, "event": f"e{min(n, 1)}"}
            if not goes_on or random.random() < 0.15:
                move["restart"] = "all"
            elif ages_on:
                move["keep_age"] = ["f"]
            moves.append({f"S{i} -> S{j}": move})
    clocks = sorted(set("".join(sets)))
    failed = random.randrange(2, len(sets))
    numbers = {x: round(random.uniform(0.3, 1.5), 2) for x in "abc"}
    numbers |= {f"r_{x}": round(random.uniform(1, 4), 2) for x in clocks}
    return {
        "parameters": numbers | {f"k_{x}": SHAPES[x] for x in clocks},
        "clocks": {x: f"gamma(shape=k_{x}, rate=r_{x})" for x in clocks} | dict(laws),
        "always_resume": ["g"] * (case == "pause"),
        "states": {f"S{i}": "failed" if i == failed else "up" for i in range(len(sets))},
        "transitions": moves,
        "measures": {"firings": "frequency(e1)"},
    }


def as_states(model, s, **changed):
    """The results of the Markov chain whose states have the phase of each clock."""
    values = model["parameters"] | changed
    moves = [
        (*arrow.split(" -> "), x) for each in model["transitions"] for arrow, x in each.items()
    ]
    clocks = list(model["clocks"])
    runs = {(source, x["by"]) for source, _, x in moves}
    nodes, flows = [("S0", (0,) * len(clocks))], []
    for i, (state, phases) in enumerate(nodes):
        for target, move in ((j, x) for source, j, x in moves if source == state):
            by, after, counted = move["by"], dict(zip(clocks, phases, strict=True)), False
            if by in clocks and after[by] + 1 < SHAPES[by]:
                after[by], target = after[by] + 1, state
            else:
                counted = by in clocks
                for x in clocks:
                    waits = (target, x) in runs or x in model["always_resume"]
                    after[x] *= waits and x != by and "restart" not in move
            if (node := (target, tuple(after.values()))) not in nodes:
                nodes.append(node)
            flows.append((i, nodes.index(node), values.get(f"r_{by}") or values[by], counted))
    q, firing = np.zeros((len(nodes), len(nodes))), np.zeros(len(nodes))
    for i, j, rate, counted in flows:
        q[i, j] += rate
        q[i, i] -= rate
        firing[i] += rate * counted
    up = np.array([model["states"][state] == "up" for state, _ in nodes])
    start = np.eye(len(nodes))[0]
    shares = np.linalg.lstsq(np.vstack([q.T, np.ones(len(q))]), np.eye(len(q) + 1)[-1])[0]
    times = np.linalg.inv(-q[np.ix_(up, up)])
    return {
        "unavailability": shares @ ~up,
        "firings": shares @ firing,
        "mtsf": times[0].sum(),
        "firings_before_failure": times[0] @ firing[up],
        "time_to_failure_variance": 2 * (times[0] @ times).sum() - times[0].sum() ** 2,
        "availability_laplace": start @ np.linalg.solve(s * np.eye(len(q)) - q, up * 1.0),
    }
