"""A replacement model's functions against its costs, added up or integrated directly."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

from mpmath import mp
from sympy import Expr, Integer

from derive.formula.evaluation.interpret import Interpreter
from derive.formula.numbers import put_in
from derive.formula.variables import t
from derive.model.replacement import Cost, Replacement
from derive.verify.audit import points
from derive.verify.audit.findings import Finding, Subject, Topic, compared, worst
from derive.verify.audit.points import Point, text

TOLERANCE = 1e-8
AGES = tuple(2.0**k for k in range(-4, 11))


class _Ledger:
    """Works out a model's costs from their definitions, with none of the solver's formulas."""

    def __init__(self, model: Replacement) -> None:
        self.model, self._values = model, model.values()
        self.price = self.amount(model.purchase_price, 0)
        self.force = mp.log1p(self.amount(model.interest, 0))

    def amount(self, cost: Cost, age: Any) -> Any:
        expr: Expr = cost[int(age) - 1] if isinstance(cost, tuple) else cost
        return Interpreter({}).value(put_in(expr, self._values), {t: mp.mpf(age)})

    def depreciation(self, age: float) -> Any:
        return (self.price - self.amount(self.model.resale, age)) / age

    def average(self, age: float) -> Any:
        """The steady payment that is worth as much as buying, running and selling."""

        def worth(x: Any) -> Any:
            return mp.exp(-self.force * x)

        def running(x: Any) -> Any:
            return self.amount(self.model.running_cost, x) * worth(x)

        if self.model.years:
            years = range(1, int(age) + 1)
            spent, payments = mp.fsum(map(running, years)), mp.fsum(map(worth, years))
        else:
            # In x = u^4, a power of x that is infinite at 0 is mild.
            ends = mp.linspace(0, mp.mpf(age) ** 0.25, 4)
            spent = mp.quad(lambda u: running(u**4) * 4 * u**3, ends)
            payments = -mp.expm1(-self.force * age) / self.force if self.force else age
        return (self.price + spent - self.amount(self.model.resale, age) * worth(age)) / payments


def against_costs(subject: Subject, places: list[Point]) -> Topic:
    model = subject.model
    assert isinstance(model, Replacement)
    each = [(point, _Ledger(points.at(model, point))) for point in places]
    methods = {"average_cost": _Ledger.average, "depreciation": _Ledger.depreciation}
    found = [
        worst(name, (x for pair in each for x in _by_age(subject, name, direct, *pair)))
        for name, direct in methods.items()
    ]
    optima = (x for pair in each for x in _optimum(subject, *pair))
    found.append(worst("optimal_age and minimum_cost", optima))
    how = "sums" if subject.model.years else "quadrature"
    return Topic(f"Generated code against direct {how}", tuple(found), ("code", "direct"))


def _ages(model: Replacement) -> list[float]:
    return [*map(float, range(1, model.years + 1))] if model.years else [0.5, 3.0, 11.0]


def _place(name: str, age: float, point: Point) -> str:
    return f"{name} at {points.described({'t': Integer(1) * age} | point)}"


def _by_age(
    subject: Subject, name: str, direct: Callable, point: Point, costs: _Ledger
) -> Iterator[Finding]:
    """The generated function `name` against the `direct` method of the costs, at several ages."""
    for age in _ages(costs.model):
        code, what = subject.code(name, point, age), _place(name, age, point)
        yield compared(what, code, direct(costs, age), TOLERANCE, float(costs.price) / 1e3)


def _optimum(subject: Subject, point: Point, costs: _Ledger) -> Iterator[Finding]:
    """The least cost is the cost at the optimal age, and no other age has a lower one."""
    best, least = (float(subject.code(name, point)) for name in ("optimal_age", "minimum_cost"))
    floor, yearly = float(costs.price) / 1e3, bool(costs.model.years)
    others = _ages(costs.model) if yearly else list(AGES)
    if yearly and best not in others:
        yield Finding(_place("optimal_age", best, point), "differs", text(best), "not a year")
    elif 0 < best < math.inf:
        what = _place("minimum_cost", best, point)
        yield compared(what, least, costs.average(best), TOLERANCE, floor)
        others += [] if yearly else [best * 0.999, best * 1.001]
    for age in others:
        cost, margin = costs.average(age), max(abs(least), floor)
        # Of years that tie, the earliest is the optimum.
        if not cost >= least - TOLERANCE * margin or yearly and age < best and cost <= least:
            yield Finding(_place("a cheaper age", age, point), "differs", text(least), text(cost))
    yield Finding("", "agrees")
