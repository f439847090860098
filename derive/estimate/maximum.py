"""Maximum-likelihood estimates. Records that share a parameter are fitted together."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import TypeVar

import numpy as np
from sympy import Expr, Rational, Symbol

from derive.errors import ModelError
from derive.estimate.ascent import Height, Summit, climb
from derive.estimate.bounds import Bounds
from derive.estimate.likelihood import Likelihood
from derive.graphs import reachable
from derive.model.base import BaseModel
from derive.model.records import Record

AnyModel = TypeVar("AnyModel", bound=BaseModel)
_STARTS = 6
_DIGITS = 8  # of an estimate that a search found; the later ones would differ between machines


@dataclass(frozen=True, eq=False)
class Maximum:
    """The estimates from one group of records, in the order of the likelihood's symbols."""

    likelihood: Likelihood
    exact: tuple[Expr, ...]
    spread: np.ndarray  # times its transpose, the inverse of the observed information
    edges: tuple[int, ...] = ()  # the estimates that lie on an end of their range
    whole: tuple[int, ...] = ()  # the numbers of phases. Neither these nor `edges` have a spread

    @property
    def values(self) -> np.ndarray:
        return np.array(self.exact, float)

    @property
    @np.errstate(all="ignore")
    def height(self) -> float:
        return float(self.likelihood(self.values[:, None])[0])

    @np.errstate(all="ignore")
    def off_edge(self, index: int, drop: float, others_follow: bool = True) -> np.ndarray:
        """The values at which the log-likelihood has fallen by `drop`, as one leaves its edge."""
        start, floor = self.values, self.height - drop
        inward = 1 if start[index] == self.likelihood.bounds[index].low else -1
        held = {*self.edges, *self.whole} if others_follow else range(len(start))
        power, step, found = -512.0, 1024.0, start
        for _ in range(46):  # bisection, in the logarithm of the distance from the edge
            step /= 2
            trial = found.copy()
            trial[index] = start[index] + inward * math.exp(power + step)
            trial, summit = _climb_from(self.likelihood, trial, held)
            if summit.height >= floor:
                power, found = power + step, trial
        far = self.likelihood.bounds[index][inward > 0]
        if abs(far - found[index]) < 1e-9 * abs(start[index] - found[index]):
            found[index] = far  # the likelihood never falls so low
        return found


def arguments(model: BaseModel, record: Record) -> set[Symbol]:
    """The parameters on which the law of a record depends."""
    exprs = record.law.arguments.values()
    return {p.symbol for p in model.parameters} & {
        x for expr in exprs for x in model.in_parameters(expr).free_symbols
    }


def phases(model: BaseModel) -> set[Expr]:
    """The arguments of laws that must be whole numbers."""
    ranged = (pair for clock in model.clocks for pair in clock.law.ranged())
    return {model.in_parameters(x) for x, allowed in ranged if allowed.whole}


@np.errstate(all="ignore")
def maxima(model: BaseModel, names: Collection[str]) -> list[Maximum]:
    """The estimates of these parameters. All others keep the model's values."""
    uses = {r: {x for x in arguments(model, r) if x.name in names} for r in model.records}
    groups = dict.fromkeys(
        frozenset(reachable([first], lambda a: [b for b in uses if uses[a] & uses[b]]))
        for first in uses
        if uses[first]
    )
    found = []
    for group in groups:
        symbols = [p.symbol for p in model.parameters if any(p.symbol in uses[r] for r in group)]
        found.append(_maximum(Likelihood(model, [r for r in uses if r in group], symbols)))
    return found


def _maximum(likelihood: Likelihood) -> Maximum:
    whole = tuple(i for i, x in enumerate(likelihood.symbols) if x in phases(likelihood.model))
    if not whole and (form := likelihood.gamma_form) and form[0] >= 0 and form[1] > 0:
        a, b = (Rational(f"{x:.12g}") for x in form)
        found = Maximum(likelihood, (a / b,), np.array([[math.sqrt(a) / form[1]]]), (0,) * (a == 0))
        if found.height > -math.inf:
            return found
    summit = search(likelihood)
    values = values_at(likelihood.bounds, summit.point)
    if whole and summit.reached:
        trials = np.array([values] * 2 ** len(whole))
        trials[:, whole] = np.floor(values[[*whole]]) + [*product((0, 1), repeat=len(whole))]
        climbs = (_climb_from(likelihood, trial, whole) for trial in trials)
        values, summit = max(climbs, key=lambda x: x[1].height)
    edges: tuple[int, ...] = ()
    while not summit.reached:
        if not (edge := _edge(likelihood, values, summit.height, edges + whole)):
            raise _no_maximum(likelihood, summit.height)
        edges, values[edge[0]] = (*edges, edge[0]), edge[1]
        values, summit = _climb_from(likelihood, values, edges + whole)
    stretch = [bounds.stretch(x) for bounds, x in zip(likelihood.bounds, values, strict=True)]
    spread = np.array(stretch)[:, None] * summit.axes
    exact = map(_rounded, values, np.linalg.norm(spread, axis=1))
    found = Maximum(likelihood, tuple(exact), spread, edges, whole)
    for index in edges:  # where the others can make up for leaving the edge, this is a ridge
        moved = _climb_from(likelihood, found.off_edge(index, 0.01, False), edges + whole)[1]
        if moved.height > summit.height - 1e-7:
            raise _no_maximum(likelihood, summit.height)
    return found


def values_at(bounds: Sequence[Bounds], coordinates: np.ndarray) -> np.ndarray:
    return np.array([x.value(row) for x, row in zip(bounds, coordinates, strict=True)])


def search(likelihood: Likelihood, as_density: bool = False) -> Summit:
    """The highest of several climbs. With `as_density`, of the density of the coordinates."""
    bounds = likelihood.bounds

    def height(sketch: bool) -> Height:
        def at(points: np.ndarray) -> np.ndarray:
            values = values_at(bounds, points)
            stretch = log_stretch(bounds, values) if as_density else 0
            return np.fmax(likelihood(values, sketch) + stretch, -np.inf)

        return at

    def highest(starts: np.ndarray, height: Height) -> Summit:
        best, *others = (climb(height, x, _first_axes(bounds, x)) for x in starts)
        for other in others:  # of two that are equal, the first, so that all machines agree
            if other.height + 1e-6 * other.reached > best.height + 2e-6 * best.reached:
                best = other
        return best

    guesses, sketch = _guesses(likelihood), height(True)
    starts = guesses.T[np.argsort(-sketch(guesses), kind="stable")[:_STARTS]]
    # With many parameters no one guess is good in all, so each is then tried by itself.
    for start, index in product(starts, range(len(bounds))):
        trials = np.repeat(start[:, None], 100, axis=1)
        trials[index, 1:] = guesses[index, :99]
        start[:] = trials[:, np.argmax(sketch(trials))]
    best = highest(starts, sketch)
    if not likelihood.is_long:
        return best
    whole = height(False)
    if best.reached and (best := climb(whole, best.point, best.axes)).reached:
        return best
    # A sketch may have its maximum on an edge where the whole record has not.
    return highest(guesses.T[np.argsort(-whole(guesses[:, :100]), kind="stable")[:3]], whole)


def log_stretch(bounds: Sequence[Bounds], values: np.ndarray) -> np.ndarray:
    return np.sum([np.log(x.stretch(row)) for x, row in zip(bounds, values, strict=True)], axis=0)


def _guesses(likelihood: Likelihood) -> np.ndarray:
    """Coordinates to start from. A parameter's unit is mostly a small power of that of time."""
    rng, count = np.random.default_rng(0), 500
    means = [math.log(r.exposure / max(r.events, 1)) for r in likelihood.records]
    rows = []
    for low, high in likelihood.bounds:
        powers = rng.choice([0, 0, 0, 1, 1, -1, -1, -2, -3], count) * rng.choice(means, count)
        row = powers * (high - low == math.inf) + rng.normal(size=count)
        if low == -high:  # it may be a logarithm itself
            row = np.where(rng.random(count) < 0.5, row, np.exp(row) * rng.choice([-1, 1], count))
        rows.append(row)
    return np.array(rows)


def _first_axes(bounds: Sequence[Bounds], point: np.ndarray) -> np.ndarray:
    return (
        np.diag([abs(x) or 1 if b == Bounds() else 1 for b, x in zip(bounds, point, strict=True)])
        / 10
    )


def _climb_from(
    likelihood: Likelihood, values: np.ndarray, held: Collection[int]
) -> tuple[np.ndarray, Summit]:
    """The best values with those at the positions `held` left as they are."""
    bounds, free = likelihood.bounds, np.array([i not in held for i in range(len(values))])

    def merged(points: np.ndarray) -> np.ndarray:
        return np.where(free[:, None], values_at(bounds, points), values[:, None])

    start = np.where(free, [b.coordinate(x) for b, x in zip(bounds, values, strict=True)], 0)
    start = np.nan_to_num(start, posinf=30, neginf=-30)
    summit = climb(lambda x: likelihood(merged(x)), start, _first_axes(bounds, start)[:, free])
    return merged(summit.point[:, None])[:, 0], summit


def _edge(
    likelihood: Likelihood, values: np.ndarray, height: float, held: Collection[int]
) -> tuple[int, float] | None:
    """A parameter that a climb has been driving to an end of its range, and that end."""
    for index, bounds in enumerate(likelihood.bounds):
        for end in filter(math.isfinite, bounds) if index not in held else ():
            trial = np.where(np.arange(len(values)) == index, end, values)
            if _climb_from(likelihood, trial, [*held, index])[1].height > height - 1e-6:
                return index, end
    return None


def _rounded(value: float, error: float) -> Expr:
    """The value to a few digits, but to within a ten-thousandth of its standard error."""
    if not error:
        return Rational(repr(float(value)))
    size = math.floor(math.log10(max(abs(value), error)))
    places = max(_DIGITS - 1 - size, 4 - math.floor(math.log10(error)))
    return Rational(repr(round(float(value), places)))


def _no_maximum(likelihood: Likelihood, height: float) -> ModelError:
    records, count = likelihood.records, len(likelihood.symbols)
    names = ", ".join(f"`{x}`" for x in likelihood.symbols)
    what = f"the record{'s' * (len(records) > 1)} of " + " and ".join(
        f"`{r.name}`" for r in records
    )
    events, times = sum(r.events for r in records), np.concatenate([r.times for r in records])
    remedy = "Choose another law, or give a parameter a value." if count > 1 else "Check the law."
    if height == -math.inf:
        cause = f"no values of {names} make {what} possible: a time lies outside the law's range."
    elif not events and count == 1 and (bound := _bound(likelihood)):
        cause = f"no event was seen in {what}, so {names} has no estimate."
        remedy = f"With 95% confidence it is {bound}. To work with that, give it as the value."
    elif events < count:
        cause = (
            f"there are too few observations in {what}: {events} uncensored, to estimate {names}."
        )
        remedy = "Add some, or choose a simpler law."
    elif len(times) > 1 and np.ptp(times) == 0:
        cause = f"the likelihood of {what} has no maximum, since all uncensored times are equal."
        remedy = "For a time that does not vary, use `deterministic`."
    else:
        cause = (
            f"the likelihood of {what} has no maximum in {names}: it rises on towards a limit "
            "of the law, or is the same for many values."
        )
    return ModelError(likelihood.model.fault(f"{cause} {remedy}", records[0].line))


def _bound(likelihood: Likelihood) -> str | None:
    """The values of its one parameter at which the chance to see no event is 5% or more."""
    (bounds,) = likelihood.bounds
    x = np.linspace(-200, 200, 201)
    for _ in range(6):
        likely = likelihood(bounds.value(x)[None]) > math.log(0.05)
        if len(changes := np.flatnonzero(np.diff(likely))) != 1:
            return None
        x = np.linspace(x[changes[0]], x[changes[0] + 1], 33)
    return f"at {'least' if likely[-1] else 'most'} {bounds.value(x[0]):.4g}"


def with_estimates(model: AnyModel, found: Sequence[Maximum]) -> AnyModel:
    values = {x: y for m in found for x, y in zip(m.likelihood.symbols, m.exact, strict=True)}
    parameters = (replace(p, value=values.get(p.symbol, p.value)) for p in model.parameters)
    return replace(model, parameters=tuple(parameters))
