"""Estimates of a model's results, under the names of their generated functions."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from sympy import Dummy, Expr, Float, S, Symbol

from derive.errors import ModelError
from derive.formula.numbers import put_in
from derive.model.elements import Term
from derive.model.functions import Function, find_function
from derive.model.graph import Model
from derive.model.kinds import Kind
from derive.model.measures import Reward, in_terms, of_life, rewards, terms, with_means
from derive.verify.simulation.chart import NONE, Chart, chart
from derive.verify.simulation.intervals import Estimate
from derive.verify.simulation.runs import Lives, Quantity, Run, Source, StateShares, View

Result = Estimate | dict[str, Estimate]
FEWEST_EVENTS = 100_000
HEAVY = "a clock's tail is so heavy that simulation gives no sound interval"


@dataclass(frozen=True)
class Goal:
    """Run until each interval is within `precision` of its value, or a run has had `events`."""

    confidence: float = 0.99
    precision: float = 0.01
    events: int = 100_000_000

    def met(self, result: Result) -> bool:
        estimates = result.values() if isinstance(result, dict) else [result]
        return all(estimate.within(self.precision) for estimate in estimates)


def simulate(
    model: Model,
    names: Iterable[str],
    time: float | None = None,
    seed: int = 0,
    goal: Goal | None = None,
    progress: Callable[[int], None] = lambda events: None,
) -> dict[str, Result]:
    """An estimate for each name, or a dict of them for state probabilities."""
    goal = goal or Goal()
    wanted = {name: find_function(model, name) for name in names}
    _refuse(model, wanted.values(), time)
    # Infinite times and empty counts are ordinary here.
    with np.errstate(all="ignore"):
        plan = _Planner(with_means(model), time or 0.0, seed, goal)
        quantities = {name: plan.quantity(function) for name, function in wanted.items()}
        runs = dict.fromkeys(run for quantity in quantities.values() for run in quantity.runs)
        needed = list(runs)
        while True:
            extended = [run.extend() for run in needed]
            results = {name: x.estimate(goal.confidence) for name, x in quantities.items()}
            if not any(extended):
                return results
            progress(sum(run.budget.spent for run in runs))
            vague = [x for name, x in quantities.items() if not goal.met(results[name])]
            needed = list(dict.fromkeys(run for quantity in vague for run in quantity.runs))


def can_simulate(model: Model, function: Function) -> bool:
    """Whether a run can show the result: not a gradient, a transform or the rate of a jump."""
    return not (function.gradient or function.form == "laplace" or jumps(model, function))


def heavy_tailed(model: Model, wanted: Iterable[Function]) -> list[Function]:
    """The results whose intervals cannot be trusted, since what they average has no variance."""
    whole = chart(model)
    until_failure = whole.stopped(np.array([x.name in model.failed for x in model.states]))

    def is_heavy(function: Function) -> bool:
        expr = in_terms(model).get(function.measure, S.One)
        used = [function.kind, *(kind for x, kind in of_life(model).items() if expr.has(x))]
        tail = (until_failure if function.until_failure else whole).tail
        return tail <= 2 * max(kind.order for kind in used)

    return [function for function in wanted if not function.variable and is_heavy(function)]


def jumps(model: Model, function: Function) -> bool:
    """Whether the result is the rate at an instant of a count that comes at fixed times."""
    fixed = {clock.name for clock in model.clocks if clock.law.is_fixed}
    reward = rewards(model).get(function.measure) if fixed and function.form == "at" else None
    counts = [term for term in reward.coefficients if term.kind != "fraction"] if reward else []
    return any(model.transitions[k].clock in fixed for term in counts for k in term.transitions)


def _refuse(model: Model, wanted: Iterable[Function], time: float | None) -> None:
    faults = [
        model.fault(f"`{p.name}` has no value. Give it one, or use `--set {p.name}=...`.", p.line)
        for p in model.parameters
        if p.value is None
    ]
    for clock in model.clocks:
        if clock.law.is_general:
            message = (
                f"the clock `{clock.name}` is `general`, so no time can be drawn for it. Give it a "
                "law, such as `gamma(shape=2, rate=1)`. `derive check` tries one by itself."
            )
            faults.append(model.fault(message, clock.line))
    for function in wanted:
        if jumps(model, function):
            message = (
                "counts the firings of a deterministic clock, which come in jumps and have no rate "
                f"at an instant. Use `{function.measure}_until`."
            )
        elif not can_simulate(model, function):
            kind = "gradient" if function.gradient else "transform"
            message = f"is a {kind}, which is not simulated. Use `derive eval`."
        elif function.variable and time is None:
            message = "depends on the time. Give one, as in `--time 100`."
        else:
            continue
        faults.append(model.fault(f"`{function.name}` {message}"))
    if time is not None and not 0 <= time < math.inf:
        faults.append(model.fault(f"the time is {time:g}. Give a finite time of 0 or more."))
    if faults:
        raise ModelError(*faults)


class _Planner:
    """Writes each result as an expression in the terms of runs, which results share."""

    def __init__(self, model: Model, time: float, seed: int, goal: Goal) -> None:
        self.model, self.time, self.seed, self.goal = model, time, seed, goal
        self.chart, self.values = chart(model), model.values()
        self.failed = np.array([state.name in model.failed for state in model.states])
        alive = frozenset(state.name for state in model.states) - model.failed
        self.alive = Term("fraction", "alive", alive)
        self.sources: dict[Symbol, Source] = {}
        self._symbols: dict[Source, Symbol] = {}
        self.stopped = self.chart.stopped(self.failed)
        # The states from which failure cannot come, or may never come.
        self.safe = ((self.stopped.classes != NONE) | self.stopped.traps) & ~self.failed
        self.long_run, self.mission = self._run(0, self.chart), self._run(1, self.chart, time)
        self.survival = self._run(2, self.stopped, time)

    def quantity(self, function: Function) -> Quantity | StateShares:
        name, form = function.measure, function.form
        if function.by_state:
            return StateShares(self.mission if form == "at" else self.long_run)
        if function.kind.source == "life":
            if form == "at":
                return Quantity(self._symbol(self.survival, self.alive), self.sources, top=1)
            return Quantity(self._of_life(function.kind), self.sources)
        if form == "before_failure":
            return Quantity(self._before_failure(rewards(self.model)[name]), self.sources)
        expr = in_terms(self.model)[name]
        run = self.long_run if form == "long_run" else self.mission
        used = {x: term for x, term in terms(self.model).items() if x in expr.free_symbols}
        known: dict[Symbol, Expr] = {
            x: self._symbol(run, term, 1 if form == "until" else 0) for x, term in used.items()
        }
        lives = of_life(self.model).items()
        known |= {x: self._of_life(kind) for x, kind in lives if x in expr.free_symbols}
        top = 1.0 if expr in used and used[expr].kind == "fraction" else math.inf
        expr = put_in(expr, self.values | known)
        if form == "until":
            expr, top = expr * Float(self.time), top * self.time if self.time else 0
        return Quantity(expr, self.sources, top)

    def _of_life(self, kind: Kind) -> Expr:
        """Where a life may have no end, or has no length, its variance is as its mean."""
        mean = self._before_failure(Reward({}, S.One))
        if kind.order == 1 or mean.is_number:
            return mean
        return self._symbol(self._run(6, self.stopped, kind=Lives), Term("frequency", kind.name))

    def _run(
        self, stream: int, chart: Chart, time: float | None = None, kind: type[Run] = Run
    ) -> Run:
        rng = np.random.Generator(np.random.SFC64([self.seed, stream]))
        return kind(chart, rng, max(self.goal.events, FEWEST_EVENTS), time)

    def _symbol(self, run: Run, term: Term, view: View = 0) -> Symbol:
        symbol = self._symbols.setdefault((run, term, view), Dummy())
        self.sources[symbol] = run, term, view
        return symbol

    def _rate(self, reward: Reward, run: Run) -> Expr:
        """The reward per unit of time in a run. Nothing is earned in a failed state."""
        parts = {self.alive: reward.constant} | dict(reward.coefficients)
        return sum(
            put_in(factor, self.values) * self._symbol(run, self._while_alive(term))
            for term, factor in parts.items()
        )

    def _while_alive(self, term: Term) -> Term:
        return Term(term.kind, term.name, term.states & self.alive.states, term.transitions)

    @cached_property
    def _lives(self) -> tuple[Run, Term]:
        """A run that starts anew at each failure, or where none can come; and those new starts.

        A total per life is then a long-run rate over the rate of lives, so no life is cut short.
        """
        over = self.stopped.classes != NONE
        edges = np.flatnonzero(over[self.chart.target] & ~over[self.chart.source])
        ends = Term("frequency", "lives", transitions=frozenset(edges.tolist()))
        return self._run(3, self.chart.renewed(over)), ends

    def _before_failure(self, reward: Reward) -> Expr:
        if self.failed[self.chart.initial]:
            return S.Zero
        if self.safe.any():
            signs = self._signs(reward)
            if signs and not self._escapes:
                return S.NaN
            if signs:
                return S.Infinity * (signs.pop() if len(signs) == 1 else self._drift(reward))
            if self.stopped.traps.any():
                return S.NaN
            if self.safe[self.chart.initial]:
                return S.Zero
        run, ends = self._lives
        return self._rate(reward, run) / self._symbol(run, ends)

    def _signs(self, reward: Reward) -> set[int]:
        """The signs of what is earned for ever by a run that never fails."""
        stopped, names = self.stopped, [state.name for state in self.model.states]
        by_state = np.full(stopped.size, float(put_in(reward.constant, self.values)))
        by_edge = np.zeros(len(stopped.source))
        for term, factor in reward.coefficients.items():
            amount = float(put_in(factor, self.values))
            if term.kind == "fraction":
                by_state += amount * np.array([name in term.states for name in names])
            else:
                by_edge[sorted(term.transitions)] += amount
        cycling = stopped.live & (stopped.classes[stopped.source] != NONE)
        earned: NDArray = np.concatenate([by_state[self.safe], by_edge[cycling]])
        return {int(sign) for sign in np.sign(earned[earned != 0])}

    @cached_property
    def _escapes(self) -> bool:
        """Whether a run can really get clear of failure, where the graph alone cannot tell."""
        if self.stopped.faithful or self.safe[self.chart.initial]:
            return True
        names = frozenset(s.name for s, x in zip(self.model.states, self.safe, strict=True) if x)
        run = self._run(4, self.stopped.stopped(self.stopped.classes != NONE))
        share = Quantity(self._symbol(run, Term("fraction", "safe", names)), self.sources)
        return self._until(share, lambda found: found.value > 0).value > 0

    def _drift(self, reward: Reward) -> Expr:
        """The sign of the long-run reward of the runs that never fail; NaN if it is in doubt."""
        drift = Quantity(self._rate(reward, self._run(5, self.stopped)), self.sources)
        found = self._until(drift, lambda found: found.low > 0 or found.high < 0)
        return S.One if found.low > 0 else S.NegativeOne if found.high < 0 else S.NaN

    @staticmethod
    def _until(quantity: Quantity, enough: Callable[[Estimate], bool]) -> Estimate:
        confidence = 1 - 1e-9  # the answer is given as certain
        while not enough(found := quantity.estimate(confidence)) and quantity.runs[0].extend():
            pass
        return found


def estimates(results: Mapping[str, Result]) -> dict[str, Estimate]:
    """The results in one flat dict, with a state's name in brackets."""
    flat: dict[str, Estimate] = {}
    for name, result in results.items():
        if isinstance(result, dict):
            flat |= {f"{name}[{state}]": estimate for state, estimate in result.items()}
        else:
            flat[name] = result
    return flat
