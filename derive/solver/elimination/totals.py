"""The value of each term, from the weights of the states.

In the long run, a term is what a cycle earns over the cycle's length (the renewal reward theorem).
Both are sums over the states, weighted by their visits. Where the process can end in several closed
classes, each has its own ratio and its own chance.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sympy import Add, Expr, S, Symbol

from derive.graphs import closed_classes, reachable
from derive.model.elements import Term
from derive.solver.elimination.lumping import Balance, lumped
from derive.solver.elimination.parts import Parts
from derive.solver.elimination.visits import Visit
from derive.solver.elimination.weights import Elimination, weighted_sum

_MOST_TERMS_TO_MERGE_FOR = 32  # with more, they are the state probabilities, and nothing merges
_SHORT_CHAIN = 12  # states


class Ratio(NamedTuple):
    """Sums over one class of states. A term's value there is its numerator over `denominator`."""

    chance: Expr  # the probability of ending in this class
    numerators: Mapping[Term, Expr]
    rests: Mapping[Term, Expr]  # for a share of time: the denominator less its numerator
    denominator: Expr


@dataclass(frozen=True)
class Totals:
    where: Mapping[Symbol, Expr]
    landmarks: frozenset[Symbol]  # the parts that mean something: kernel entries and exit rates
    passing: Ratio | None  # totals while in states that are left for good
    lasting: tuple[Ratio, ...]  # rates in each class that is never left


def totals(
    rows: Mapping[int, Visit], terms: Sequence[Term], s: Expr, elimination: Elimination
) -> Totals:
    """The sums over the transient states, and over each closed class. At s > 0 none is closed."""
    kernel = frozenset(elimination.parts.where)
    root = elimination.process.initial
    if root not in rows:
        nothing = Ratio(S.One, dict.fromkeys(terms, S.Zero), {}, S.One)
        return Totals(elimination.parts.where, kernel, nothing, ())
    by_state = len(terms) > _MOST_TERMS_TO_MERGE_FOR
    states: Mapping[int, Balance] = {
        i: Balance(
            rows[i].to,
            rows[i].lost + s * rows[i].duration,
            (rows[i].duration, *(() if by_state else (rows[i].earns(term) for term in terms))),
            rows[i].certain,
        )
        for i in sorted(reachable([root], lambda i: rows[i].to))
    }
    if not by_state:
        states = lumped(states, root)
    graph = {i: state.to for i, state in states.items()}
    closed = [
        members for members in closed_classes(graph) if all(states[i].leak == 0 for i in members)
    ]
    sums = _ClassSums(rows, terms, elimination)
    passing, chances = None, [S.One]
    ending = {i for members in closed for i in members}
    if s == 0 and not closed and _is_long_chain(states):
        # Counted for each visit to the root, its total would be a continued fraction.
        passing = sums.ratio(elimination.visits(states, root), S.One, s, S.One, "")
        chances = []
    elif root not in ending:
        weights = elimination.weights({i: states[i] for i in states if i not in ending}, root)
        arrivals = [_flow_into(set(members), states, weights) for members in closed]
        lost = weighted_sum((weight, rows[i].lost) for i, weight in weights.items())
        passing = sums.ratio(weights, S.One, s, Add(lost, *arrivals), "_0" if closed else "")
        chances = _shares(arrivals, lost, elimination.parts, elimination.letters.probability)
    lasting = []
    for number, (members, chance) in enumerate(zip(closed, chances, strict=True), 1):
        first = root if root in members else members[0]
        weights = elimination.weights({i: states[i] for i in members}, first)
        lasting.append(sums.ratio(weights, chance, S.One, S.Zero, f"_{number}" * (len(closed) > 1)))
    landmarks = kernel | elimination.exit_rates
    return Totals(elimination.parts.where, landmarks, passing, tuple(lasting))


def _is_long_chain(states: Mapping[int, Balance]) -> bool:
    return len(states) > _SHORT_CHAIN and all(len(state.to) <= 2 for state in states.values())


@dataclass(frozen=True)
class _ClassSums:
    rows: Mapping[int, Visit]
    terms: Sequence[Term]
    elimination: Elimination

    def ratio(
        self, weights: Mapping[int, Expr], chance: Expr, per_time: Expr, exits: Expr, mark: str
    ) -> Ratio:
        """The weighted sum of each term, over `per_time`*(the total time) + `exits`."""
        parts, letters = self.elimination.parts, self.elimination.letters
        visited = [(weight, self.rows[i]) for i, weight in sorted(weights.items())]
        visiting: dict[str, list[tuple[Expr, Visit]]] = {}
        for visit in visited:
            for state in visit[1].time:
                visiting.setdefault(state, []).append(visit)
        numerators, rests = {}, {}
        for number, term in enumerate(self.terms, 1):
            suffix = mark + (f"_{number}" if len(self.terms) > 1 else "")
            among = visiting.get(min(term.states), []) if len(term.states) == 1 else visited
            earned = weighted_sum((weight, row.earns(term)) for weight, row in among)
            numerators[term] = parts.name(letters.numerator + suffix, earned)
            if term.kind == "fraction" and len(self.terms) <= _MOST_TERMS_TO_MERGE_FOR:
                others = Term("fraction", "", frozenset(visiting) - term.states)
                rest = weighted_sum((weight, row.earns(others)) for weight, row in visited)
                rests[term] = parts.name(letters.rest + suffix, rest)
        if rests:
            time = next(numerators[term] + rest for term, rest in rests.items())
        else:
            time = weighted_sum((weight, row.duration) for weight, row in visited)
        denominator = parts.name(letters.denominator + mark, per_time * time + exits)
        return Ratio(chance, numerators, rests, denominator)


def _flow_into(
    members: set[int], states: Mapping[int, Balance], weights: Mapping[int, Expr]
) -> Expr:
    return weighted_sum(
        (weight, rate)
        for i, weight in weights.items()
        for j, rate in states[i].to.items()
        if j in members
    )


def _shares(arrivals: Sequence[Expr], lost: Expr, parts: Parts, letter: str) -> list[Expr]:
    """The chance of ending in each closed class."""
    flows = [parts.name(f"{letter}_in_{n}", flow) for n, flow in enumerate(arrivals, 1)]
    total = Add(lost, *flows)
    if len(flows) > 1:
        total = parts.name(f"{letter}_in", total)
    return [flow / total for flow in flows]
