"""Small processes for the tests of values in time. Each gives a process and its up time."""

from derive.laws.deterministic import NumericDeterministic
from derive.runtime.process import Edge, Process, Reward


def up(*states):
    return [Reward(dict.fromkeys(states, 1.0), {})]


def identical(n):
    def build(a, b):
        edges = [Edge(i, i + 1, (n - i) * a) for i in range(n)]
        edges += [Edge(i + 1, i, b) for i in range(n)]
        return Process(n + 1, 0, [n], edges), up(*range(n))

    return build


def one_unit(rate, law):
    return Process(2, 0, [1], [Edge(0, 1, rate), Edge(1, 0, 1.0, 0)], [law]), up(0)


def standby(rate, law):
    edges = [Edge(0, 1, rate), Edge(1, 0, 1.0, 0), Edge(1, 2, rate, None, True), Edge(2, 1, 1.0, 0)]
    return Process(3, 0, [2], edges, [law]), up(0, 1)


def rewarded(build, *rewards):
    return lambda *arguments: (build(*arguments)[0], list(rewards))


def inspected(rate, interval):
    """A failure stays hidden until the next inspection, which mends it at once."""
    edges = [Edge(0, 1, rate, None, True), Edge(0, 0, 1.0, 0), Edge(1, 0, 1.0, 0)]
    return Process(2, 0, [1], edges, [NumericDeterministic(interval)]), up(0)


def inspected_and_repaired(rate, interval, repair):
    edges = [
        Edge(0, 1, rate, None, True),
        Edge(0, 0, 1.0, 0),
        Edge(1, 2, 1.0, 0),
        Edge(2, 0, 1.0, 1),
    ]
    return Process(
        3, 0, [1], edges, [NumericDeterministic(interval), NumericDeterministic(repair)]
    ), up(0)


def replaced_at_age(life, age, repair, service):
    edges = [Edge(0, 1, 1.0, 0), Edge(0, 2, 1.0, 1), Edge(1, 0, repair), Edge(2, 0, service)]
    return Process(3, 0, [1], edges, [life, age]), up(0)
