"""The terms of a measure as rewards, and the few special functions that formulas call."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from derive.runtime.accuracy import with_step
from derive.runtime.long_run.table import long_run
from derive.runtime.process import Number, Process, Reward

Weighted = Sequence[tuple[Number, Iterable[int]]]


def reward_of(states: Weighted = (), edges: Weighted = ()) -> Reward:
    """A reward from pairs of an amount and the states, or the edges, that earn it."""
    sums: tuple[dict[int, Number], dict[int, Number]] = ({}, {})
    for total, terms in zip(sums, (states, edges), strict=True):
        for coefficient, members in terms:
            if np.isinf(coefficient).any():
                raise ValueError("a coefficient in the measure is infinite")
            for member in members:
                total[member] = total.get(member, 0.0) + coefficient
    return Reward(*sums)


def term_rates(
    kernel_of: Callable[..., Any],
    process: Process,
    fractions: Sequence[Sequence[int]],
    counts: Sequence[Sequence[int]] = (),
) -> list[Number]:
    """The long-run share of time in each set of states, then the rate of each set of edges."""
    others = [sorted(set(range(process.size)).difference(states)) for states in fractions]
    rewards = [reward_of(states=[(1.0, states)]) for states in (*fractions, *others)]
    rewards += [reward_of(edges=[(1.0, edges)]) for edges in counts]
    rates = [np.asarray(rate)[()] for rate in long_run(kernel_of(process, rewards))]
    n = len(fractions)
    return [*map(share_of, rates[:n], rates[n : 2 * n]), *rates[2 * n :]]


def share_of(part: Number, rest: Number) -> Number:
    """part/(part + rest), formed so that a complex-step derivative does not cancel near 1."""
    whole = part + rest
    if not np.iscomplexobj(whole):
        return part / whole
    return np.where(np.real(part) > np.real(rest), 1 - rest / whole, part / whole)[()]


def power_log(base: Number, power: Number) -> Number:
    """base^power log(base), and its limit at a base of 0."""
    return base**power * np.log(np.where(base == 0, 1.0, base))


def power_from_zero(base: Number, power: Number) -> Number:
    """base^power. A complex step from a base of 0 finds the slope 0 if the power is over 1."""
    at_edge = (abs(np.real(base)) < abs(np.imag(base))) & (np.real(power) > 1)
    return np.where(at_edge, 0.0, base**power)[()]


def gamma_function(x: Number) -> Number:
    from scipy import special

    return special.gamma(x)


def digamma_function(x: Number) -> Number:
    from scipy import special

    return special.digamma(x)


def error_function(x: Number) -> Number:
    from scipy import special

    return with_step(special.erf(np.real(x)), x, 2 / np.sqrt(np.pi) * np.exp(-(np.real(x) ** 2)))


def complementary_error(x: Number) -> Number:
    from scipy import special

    return with_step(special.erfc(np.real(x)), x, -2 / np.sqrt(np.pi) * np.exp(-(np.real(x) ** 2)))
