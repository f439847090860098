"""The states that rules can reach, by a breadth-first search that takes many states at a time.

A table of states has a row for each variable and a column for each state. Nothing is done in Python
for a single state, except to look its key up in a set.
"""

from __future__ import annotations

import math
import random
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from derive.runtime.process import Number

MOST_STATES = 1_000_000
MOST_VALUES = 30_000_000  # states times variables
MOST_MOVES = 10_000_000
MOST_ROUNDS = 50_000

Quantity = Callable[..., Number]  # a number for each of some `States`


class Update(NamedTuple):
    """Where a rule applies, and the new values of the variables that it changes."""

    when: Quantity
    then: Mapping[str, Quantity]


class RuleBook(NamedTuple):
    variables: Mapping[str, tuple[int, int, int]]  # the lowest, highest and initial value of each
    tags: Mapping[str, Quantity]
    updates: Sequence[Update]


class States(dict[str, Number]):
    """The values of the variables in some states, by name. A tag is worked out on first use."""

    def __init__(self, book: RuleBook, table: np.ndarray) -> None:
        super().__init__(zip(book.variables, table, strict=True))
        self.book, self.table, self.size = book, table, table.shape[1]

    def __missing__(self, tag: str) -> Number:
        return self.setdefault(tag, self.of(self.book.tags[tag]))

    def of(self, quantity: Quantity) -> np.ndarray:
        # Both sides of an `if` are worked out, and the one that is not taken may divide by 0.
        with np.errstate(all="ignore"):
            return quantity(self) + np.zeros(self.size)


class Space(NamedTuple):
    """The states, with the initial one first, and for each rule its sources and its targets."""

    states: States
    sources: Sequence[np.ndarray]
    targets: Sequence[np.ndarray]


class OutOfRange(ValueError):
    """Its arguments are the rule's position, the variable, the new value and the state."""


class TooManyStates(ValueError):
    """Its arguments are the limit that was passed, in words, and a table of the newest states."""


def explore(book: RuleBook) -> Space:
    lows, highs, start = np.array(list(book.variables.values()), float).reshape(-1, 3).T
    strides = key_strides(highs - lows + 1)
    tables = [start[:, None]]
    waiting, seen = deque(tables), {(strides @ start.astype(np.int64)).item()}
    moves: list[list[np.ndarray]] = [[np.zeros((2, 0), np.int64)] for _ in book.updates]
    batch = max(1, 2**22 // (1 + len(start) * len(moves)))
    rounds = count = 0
    while waiting:
        states, found = States(book, waiting.popleft()), []
        own_keys, rounds = strides @ states.table.astype(np.int64), rounds + 1
        for rule, update in enumerate(book.updates):
            sources, targets, wrong = moved(states, update)
            if not sources.size:
                continue
            if wrong.any():
                row, k = np.argwhere(wrong)[0]
                name = list(book.variables)[row]
                raise OutOfRange(rule, name, targets[row, k], states.table[:, sources[k]])
            found.append((targets, strides @ targets.astype(np.int64)))
            moves[rule].append(np.array([own_keys[sources], found[-1][1]]))
            count += sources.size
            if states.size <= 64 and rounds % 16 == 0:
                ahead = repeated(book, update, states.table[:, sources], targets)
                found.append((ahead, strides @ ahead.astype(np.int64)))
        if found:
            keys, first = np.unique(np.concatenate([keys for _, keys in found]), return_index=True)
            is_new = np.array([key not in seen for key in keys.tolist()], bool)
            seen.update(keys[is_new].tolist())
            tables.append(new := np.hstack([table for table, _ in found])[:, first[is_new]])
            waiting += (new[:, k : k + batch] for k in range(0, new.shape[1], batch))
        for amount, limit, words in (
            (len(seen), min(MOST_STATES, MOST_VALUES // max(len(start), 1)), "states"),
            (count, MOST_MOVES, "transitions"),
            (rounds, MOST_ROUNDS, "states in a row"),
        ):
            if amount > limit:
                raise TooManyStates(f"{limit:,} {words}", np.hstack(tables[-2:]))
    table = np.hstack(tables)
    # Each variable counts away from its initial value, so that the initial state comes first.
    away = table - start[:, None]
    table = table[:, np.lexsort((np.zeros(len(seen)), *(2 * abs(away) - (away > 0))[::-1]))]
    order = np.argsort(keys := strides @ table.astype(np.int64))
    keys, ends = keys[order], []
    for pairs in moves:
        both = order[np.searchsorted(keys, np.hstack(pairs))].astype(np.int32)
        ends.append(both[:, np.argsort(both[0])])
    return Space(States(book, table), [x[0] for x in ends], [x[1] for x in ends])


def key_strides(counts: np.ndarray) -> np.ndarray:
    """The factors that make one whole number of a state's values.

    Where 64 bits cannot number every combination, the factors are random. Two of a million states
    then share a key with a chance of about 1e-7.
    """
    sizes = [int(count) for count in counts]
    if math.prod(sizes) < 2**63:
        return np.array([math.prod(sizes[:k]) for k in range(len(sizes))], np.int64)
    draw = random.Random(0).getrandbits
    return np.array([draw(63) | 1 for _ in sizes], np.int64)


def moved(states: States, update: Update) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The positions at which a rule applies, the states that it gives, and their wrong values."""
    sources = np.flatnonzero(states.of(update.when))
    targets = states.table[:, sources]
    wrong = np.zeros(targets.shape, bool)
    for row, name, low, high in changed(states.book, update) if sources.size else ():
        new = states.of(update.then[name])[sources]
        with np.errstate(invalid="ignore"):
            whole = abs(new - np.round(new)) <= 1e-14 * abs(new)
        targets[row] = new = np.where(whole, np.round(new), new)
        wrong[row] = ~whole | (new < low) | (new > high)
    return sources, targets, wrong


def changed(book: RuleBook, update: Update) -> Iterator[tuple[int, str, int, int]]:
    for row, (name, (low, high, _)) in enumerate(book.variables.items()):
        if name in update.then:
            yield row, name, low, high


def repeated(book: RuleBook, update: Update, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The states that a rule reaches by making the same change again and again.

    A long queue would otherwise take a round of the search for each of its states.
    """
    steps = np.arange(2048 // before.shape[1] + 1)
    rays = after[..., None] + (after - before)[..., None] * steps
    starts, ends = (
        x.reshape(len(rays), x.shape[1] * x.shape[2]) for x in (rays[..., :-1], rays[..., 1:])
    )
    sources, targets, wrong = moved(States(book, starts), update)
    goes_on = np.zeros(starts.shape[1], bool)
    goes_on[sources] = ((targets == ends[:, sources]) & ~wrong).all(0)
    return ends[:, np.logical_and.accumulate(goes_on.reshape(before.shape[1], -1), 1).ravel()]
