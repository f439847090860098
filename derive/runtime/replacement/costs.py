"""The cost of keeping equipment until an age, in whole years or in continuous time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from derive.runtime.process import Number
from derive.runtime.quadrature.landmarks import feature_ages
from derive.runtime.quadrature.rules import gauss_rule
from derive.runtime.replacement.discounting import far_limit, integrals_from_zero, present_value


class YearlyCosts(NamedTuple):
    """Costs by year, which fall at the end of each."""

    price: Number
    interest: Number
    running: Sequence[Number]
    resale: Sequence[Number]

    def average(self, t: Number) -> Number:
        """The equivalent annual cost of replacing after `t` years."""
        return self._of_year(self._table()[0], t)

    def depreciation(self, t: Number) -> Number:
        return self._of_year([self.price - value for value in self.resale], t) / t

    def best_age(self) -> Number:
        """The year of the least average cost. Costs that differ only by rounding tie."""
        averages, sizes = (np.array(np.broadcast_arrays(*rows)) for rows in self._table())
        best = averages.argmin(axis=0)[None]
        margin = 2e-15 * (sizes + np.take_along_axis(sizes, best, 0))
        return 1.0 + np.argmax(averages <= averages.min(axis=0) + margin, axis=0)

    def _table(self) -> tuple[list[Number], list[Number]]:
        """The average cost of each year, and the size of the terms behind it."""
        averages, sizes = [], []
        spent, size, annuity = self.price, abs(self.price), 0.0
        for year, (cost, value) in enumerate(zip(self.running, self.resale, strict=True), 1):
            discount = np.power(1.0 + self.interest, -year)
            spent, size = spent + cost * discount, size + abs(cost * discount)
            annuity = annuity + discount
            averages.append((spent - value * discount) / annuity)
            sizes.append((size + abs(value * discount)) / abs(annuity))
        return averages, sizes

    def _of_year(self, rows: Sequence[Number], t: Number) -> Number:
        if np.any((t != np.round(t)) | (t < 1) | (t > len(rows))):
            raise ValueError(f"t must be a whole number of years from 1 to {len(rows)}")
        year, *columns = np.broadcast_arrays(t, *rows)
        return np.take_along_axis(np.array(columns), year.astype(int)[None] - 1, 0)[0]


class ContinuousCosts(NamedTuple):
    """Costs as functions of the age t."""

    price: Number
    force: Number  # of interest: log(1 + interest)
    running: Callable[[Number], Number]
    resale: Callable[[Number], Number]
    resale_slope: Callable[[Number], Number]
    accumulated: Callable[[Number], Number] | None = None  # discounted; None for quadrature
    stationary: Number = None  # the one age at which the average cost turns, if that is known
    landmarks: Sequence[Number] = ()  # ages that enclose a narrow feature of the costs

    def with_landmarks(self, *switches: Callable[[Number], Number]) -> ContinuousCosts:
        return self._replace(landmarks=feature_ages(self.marginal, switches))

    def average(self, t: Number) -> Number:
        """The equivalent annual cost of replacing at the age `t`, with its limits at 0 and inf."""
        t = np.asarray(t, dtype=float)
        ages = np.where((t > 0) & (t < np.inf), t, 1.0).reshape(1, -1)
        value = self.averages(ages, self.spent(ages))[0]
        if np.any(t == 0):
            value = np.where(t == 0, self._at_start(self.marginal), value)
        if np.any(t == np.inf):
            value = np.where(t == np.inf, self.limit(), value)
        return self._defined(value)

    def depreciation(self, t: Number) -> Number:
        t = np.asarray(t, dtype=float)
        ages = np.where((t > 0) & (t < np.inf), t, 1.0).reshape(1, -1)
        value = (self._loss(ages) / ages)[0]
        if np.any(t == 0):
            value = np.where(t == 0, self._at_start(lambda u: -self.resale_slope(u)), value)
        if np.any(t == np.inf):
            value = np.where(t == np.inf, far_limit(lambda u: -self.resale_slope(u)), value)
        return self._defined(value)

    def marginal(self, t: Number) -> Number:
        """What keeping it a little longer costs per year: running, lost resale, and interest."""
        interest = self.force * self.resale(t) if np.any(self.force) else 0.0
        return self.running(t) - self.resale_slope(t) + interest

    def spent(self, ages: Number) -> Number:
        """The discounted running cost up to each of the rising rows of `ages`."""
        if self.accumulated is not None:
            return self.accumulated(ages)
        return integrals_from_zero(self.discounted, ages, self.landmarks)

    def discounted(self, t: Number) -> Number:
        return self.running(t) * np.exp(-self.force * t)

    def averages(self, ages: Number, spent: Number) -> Number:
        """The average cost at positive, finite ages, given the running cost `spent` by each."""
        resale, decay = self.resale(ages), self.force * ages
        early = self._loss(ages) - resale * np.expm1(-decay)
        capital = np.where(np.abs(decay) < 1, early, self.price - resale * np.exp(-decay))
        return (capital + spent) / present_value(ages, self.force)

    def limit(self) -> Number:
        """The average cost of never replacing."""
        value = far_limit(self.marginal)
        force = np.real(self.force)
        if np.any(np.imag(self.force)):  # the first interest is charged on what was paid extra
            late = np.full((1, 1), 1e6)
            extra = np.real((self.averages(late, self.spent(late))[0] - value) * late[0])
            value = value + 1j * np.imag(self.force) * np.where(np.isfinite(extra), extra, 0)
        if np.any(force > 0):
            ages = np.array([[100.0], [200.0]]) / np.where(force > 0, force, 1.0)
            near, far = self.averages(ages, self.spent(ages))
            settled = np.abs(far - near) <= 1e-3 * np.abs(near) + 1e-30
            beyond = np.where(np.isfinite(far), np.sign(np.real(far - near)) * np.inf, value)
            value = np.where(force > 0, np.where(settled, far, beyond), value)
        return value

    def first_loss(self) -> Number:
        """What is lost on buying: the price less the resale at the age 0."""
        loss = self.price - self._at_zero(self.resale)
        rounding = np.abs(loss.real) <= 4e-16 * np.abs(self.price)
        return np.where(rounding, loss - loss.real, loss)

    def _loss(self, ages: Number) -> Number:
        """The price less the resale. Where they nearly cancel, it comes from the slope."""
        loss = self.price - self.resale(ages) + 0 * ages
        first = self.first_loss()
        close = (np.abs(loss) + np.abs(first) < 1e-3 * np.abs(self.price)) & (loss != self.price)
        if close.any():
            slopes = (w * self.resale_slope(ages * x) for x, w in zip(*gauss_rule(6), strict=True))
            smooth = first - ages * sum(slopes)
            agrees = np.abs(np.real(smooth - loss)) <= 1e-15 * np.abs(self.price)
            loss = np.where(close & agrees, smooth, loss)
        return loss

    def _at_start(self, rate: Callable[[Number], Number]) -> Number:
        """The limit of a cost per year at the age 0: infinite if anything is lost on buying."""
        loss = self.first_loss()
        value = np.where(loss.real == 0, self._at_zero(rate), np.sign(loss.real) * np.inf)
        return value + 1e300j * np.sign(loss.imag) if np.iscomplexobj(loss) else value

    def _at_zero(self, function: Callable[[Number], Number]) -> Number:
        exact, near = (np.asarray(function(np.full(1, age))) for age in (0.0, 1e-300))
        return np.where(np.isnan(exact), near, exact)

    def _defined(self, value: Number) -> Number:
        if not np.iscomplexobj(value) and np.isnan(value).any():
            raise ValueError("t must be an age up to which the costs are defined and finite")
        return value
