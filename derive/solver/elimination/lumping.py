"""Merge the states that behave alike, before any is eliminated.

This is ordinary lumping (Kemeny and Snell), by partition refinement. States start in one block if
they earn the same. A block is split until all its states move to each block at the same rate.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping
from typing import NamedTuple

from sympy import Expr

from derive.formula.algebra.fast_arithmetic import total

MOST_ROUNDS = 8  # a long uniform chain needs a round for each state, and gains nothing


class Balance(NamedTuple):
    """One state's equation: what leaves it, and what a visit earns."""

    to: Mapping[int, Expr]
    leak: Expr  # what leaves the system, into failure or by discounting
    earns: tuple[Expr, ...]
    certain: bool  # `to` and `leak` are known to sum to 1


def lumped(states: Mapping[int, Balance], first: int) -> Mapping[int, Balance]:
    """States merge if they earn the same, and move to each merged state at the same rate.

    A merged state has the number of `first` if that is among its members, else of the earliest.
    """
    order = [first, *(i for i in states if i != first)]
    block = _blocks({i: (states[i].earns, states[i].leak) for i in order})
    for _ in range(MOST_ROUNDS):
        count = len(set(block.values()))
        if count == len(states):
            break
        onward = {i: _by_block(states[i].to, block) for i in order}
        block = _blocks({i: (block[i], frozenset(onward[i].items())) for i in order})
        if len(set(block.values())) == count:
            return {
                i: state._replace(
                    to={j: rate for j, rate in onward[i].items() if j != i},
                    certain=state.certain and i not in onward[i],
                )
                for i, state in states.items()
                if block[i] == i
            }
    return states


def _blocks(signatures: Mapping[int, Hashable]) -> dict[int, int]:
    """For each state, the first state that has the same signature."""
    leaders: dict[Hashable, int] = {}
    return {i: leaders.setdefault(signature, i) for i, signature in signatures.items()}


def _by_block(to: Mapping[int, Expr], block: Mapping[int, int]) -> dict[int, Expr]:
    rates = defaultdict(list)
    for target, rate in to.items():
        rates[block[target]].append(rate)
    return {j: listed[0] if len(listed) == 1 else total(*listed) for j, listed in rates.items()}
