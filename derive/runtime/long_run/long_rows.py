"""The table solver's steps for a kernel with long rows, as a clock that ages along a chain has.

A row is handled as one array. Along a chain the weights leave the range of a float, so the arrays
are of `ExtendedFloat`, with the axes (entries, points). Each removal reroutes one or two rows, so
n states cost n^2.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from derive.runtime.long_run.censoring import Removal
from derive.runtime.long_run.extended_float import ExtendedFloat
from derive.runtime.process import AFTER_END, BEFORE_START, Number

# Gives the keys and the values of a row, as two arrays.
RowStacker = Callable[[Mapping[int, Number]], tuple[np.ndarray, ExtendedFloat]]


def censor_long_rows(
    moves: Mapping[int, Mapping[int, Number]], stacked: RowStacker
) -> tuple[list[Removal], dict[int, Number]]:
    """As `censor`, but it returns the row of BEFORE_START too. The moves may have loops and 0s."""
    rows, pending = {}, {BEFORE_START}
    while pending:
        targets, weights = stacked(moves[state := pending.pop()])
        used = weights.digits.reshape(len(targets), -1).any(1) & (targets != state)
        rows[state] = targets[used], weights[used]
        pending |= set(targets[used].tolist()).difference(rows, [AFTER_END])
    # The two states with negative numbers take the last two places.
    size, points = max(rows) + 3, weights.digits.shape[1:]
    kind = np.result_type(*{weights.digits.dtype for _, weights in rows.values()})
    matrix = ExtendedFloat(np.zeros((size, size, *points), kind))
    joined = np.zeros((size, size), bool)
    for state, (targets, weights) in rows.items():
        matrix[state, targets], joined[state, targets] = weights, True
    entering, leaving, removals = joined.sum(0), joined.sum(1), []
    while leaving[:-2].any():
        # A source costs as much as many targets, since its share is kept in a dict.
        k = int(np.where(leaving, entering * (leaving + 200.0), np.inf)[:-2].argmin())
        sources, targets = np.flatnonzero(joined[:, k]), np.flatnonzero(joined[k])
        row, block = matrix[k, targets], np.ix_(sources, targets)
        shares = matrix[sources, k] / row.summed()
        matrix[block] = matrix[block] + shares[:, None] * row
        added = ~joined[block] & (block[0] != block[1])
        joined[block] |= added
        joined[k] = joined[:, k] = leaving[k] = 0
        entering[targets] += added.sum(0) - 1
        leaving[sources] += added.sum(1) - 1
        states = np.where(sources == size - 1, BEFORE_START, sources).tolist()
        removals.append(Removal(k, {state: shares[i] for i, state in enumerate(states)}))
    roots = np.flatnonzero(joined[BEFORE_START, :-2]).tolist()
    return removals, {root: matrix[BEFORE_START, root] for root in roots}


def weighted_long_rows(
    rows: Iterable[tuple[ExtendedFloat, Mapping[int, Number]]], stacked: RowStacker
) -> dict[int, Number]:
    """The sum of the rows, each times its weight."""
    terms = [(weight, *stacked(row)) for weight, row in rows if row]
    if not terms:
        return {}
    keys = np.flatnonzero(np.bincount(np.concatenate([keys for _, keys, _ in terms])))
    kinds = {x.digits.dtype for weight, _, row in terms for x in (weight, row)}
    shape = keys[-1] + 1, *terms[0][2].digits.shape[1:]
    total = ExtendedFloat(np.zeros(shape, np.result_type(*kinds)))
    for weight, places, row in terms:
        total[places] = total[places] + weight * row
    return {key: total[key] for key in keys.tolist()}
