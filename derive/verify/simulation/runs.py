"""A run that can be extended, and the estimate of an expression in the terms of some runs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from typing import Any, Literal

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from sympy import Dummy, Expr, Symbol, lambdify, symbols

from derive.model.elements import Term
from derive.verify.simulation.batch_stepper import BatchStepper, EventBudget
from derive.verify.simulation.chart import Chart
from derive.verify.simulation.cycles import by_cycles, find_homes
from derive.verify.simulation.intervals import UNKNOWN, Estimate, each_interval, exactly, interval
from derive.verify.simulation.lives import variances
from derive.verify.simulation.mission import missions
from derive.verify.simulation.shares import Shares, Terms
from derive.verify.simulation.windows import by_windows

View = Literal[0, 1]  # of a mission: the shares at its end, or on average over it


class Run:
    """The long run of a chart or, with a `time`, missions of that length.

    Ask for the `row` of every term first. Each `extend` then about doubles the events.
    """

    def __init__(
        self, chart: Chart, rng: Generator, events: float, time: float | None = None
    ) -> None:
        self.chart, self.rng, self.budget, self.time = chart, rng, EventBudget(events), time
        self.rows: dict[Term, int] = {}
        self.latest: Sequence[Shares] = ()
        self._rounds = self._start()

    def row(self, term: Term) -> int:
        return self.rows.setdefault(term, len(self.rows))

    def extend(self) -> bool:
        """Simulate further, and say whether the budget allowed it."""
        latest = next(self._rounds, None)
        self.latest = latest or self.latest
        return latest is not None

    def _start(self) -> Iterator[Sequence[Shares]]:
        chart = self.chart
        stepper, terms = BatchStepper(chart, self.rng, self.budget), Terms(chart, list(self.rows))
        if self.time is not None:
            yield from missions(stepper, terms, self.time)
            return
        # Cycles rest on the graph's classes. Where ages can rule paths out, they still serve if
        # the process comes back to its start.
        renews = (chart.live & (chart.target == chart.initial) & ~chart.keeps.any(axis=0)).any()
        sound = chart.faithful or renews and chart.classes[chart.initial] == 0
        found = find_homes(stepper) if sound and not chart.traps.any() else None
        if found and not chart.faithful and found[0].tolist() != [chart.initial]:
            found = None
        rounds = by_cycles(stepper, terms, *found) if found else by_windows(stepper, terms)
        yield from ([shares] for shares in rounds)


class Lives(Run):
    """Independent lives on a chart that stops at failure. Its one term is their variance."""

    def _start(self) -> Iterator[Sequence[Shares]]:
        yield from variances(BatchStepper(self.chart, self.rng, self.budget))


Source = tuple[Run, Term, View]


class Quantity:
    """An expression in symbols that each stand for a term in a run."""

    def __init__(self, expr: Expr, sources: Mapping[Symbol, Source], top: float = math.inf) -> None:
        used = [symbol for symbol in sources if symbol in expr.free_symbols]
        self.expr, self.top = expr, top
        self.parts = [(run, run.row(term), view) for run, term, view in map(sources.get, used)]  # type: ignore[misc]
        self.is_time = np.array([sources[symbol][1].kind == "fraction" for symbol in used])
        self.runs = list(dict.fromkeys(run for run, _, _ in self.parts))
        plain = symbols(f"x:{len(used)}")
        self._function = lambdify(
            [plain], expr.xreplace(dict(zip(used, plain, strict=True))).evalf(20)
        )
        positive = expr.xreplace({symbol: Dummy(positive=True) for symbol in used})
        self.bottom = 0.0 if positive.is_extended_nonnegative else -math.inf

    def estimate(self, confidence: float) -> Estimate:
        if not self.parts:
            return exactly(float(self.expr)) if self.expr.is_extended_real else UNKNOWN
        if not all(run.latest for run in self.runs):
            return Estimate(math.nan, self.bottom, self.top)
        shares = Shares(
            *(
                np.array([getattr(run.latest[view], x.name)[row] for run, row, view in self.parts])
                for x in fields(Shares)
            )
        )
        found = interval(self._evaluate, shares, self.is_time, confidence)
        value, low, high = np.clip([found.value, found.low, found.high], self.bottom, self.top)
        return Estimate(float(value), float(low), float(high))

    def _evaluate(self, shares: NDArray) -> Any:
        return np.broadcast_to(self._function(shares), shares.shape[1:])


class StateShares:
    """The probability of every state, in one piece since there may be thousands."""

    def __init__(self, run: Run) -> None:
        self.runs = [run]
        names = [state.name for state in run.chart.model.states]
        self.rows = {name: run.row(Term("fraction", name, frozenset([name]))) for name in names}

    def estimate(self, confidence: float) -> dict[str, Estimate]:
        run = self.runs[0]
        if not run.latest:
            return dict.fromkeys(self.rows, Estimate(math.nan, 0, 1))
        is_time = np.ones(len(run.rows), bool)
        found = each_interval(run.latest[0], is_time, confidence).T.tolist()
        return {name: Estimate(*found[row]) for name, row in self.rows.items()}
