"""The checks on a large chain, which has no formulas to hold its code against.

The generator is built again here, from the rates as they were typed and not from their terms.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply
from sympy import Expr, Rational, Symbol

from derive.formula.numbers import put_in
from derive.model import measures
from derive.model.base import python_name
from derive.model.elements import Term
from derive.model.graph import LargeChain
from derive.verify.audit import points
from derive.verify.audit.findings import (
    Finding,
    Subject,
    Topic,
    along,
    compared,
    direction_of,
    unchecked,
    worst,
)
from derive.verify.audit.points import Point


def large_chain(subject: Subject, model: LargeChain, point: Point) -> Iterator[Topic]:
    chain = _Chain(subject, model, point)
    checks = {
        "the balance of each state": chain.balance(),
        "each long-run measure, from the probabilities": chain.long_run(),
        "the MTSF, from the transform of the reliability": chain.life(),
        "values in time, against a matrix exponential": chain.in_time(),
        "gradients, against differences": chain.slopes(),
    }
    found = tuple(worst(what, findings) for what, findings in checks.items())
    yield Topic("Generated code against the rules", found, ("generated", "from the rules"))
    reason = "it takes long on so many states. Use `derive simulate`"
    yield Topic("Simulation", (unchecked("all", reason),))


class _Chain:
    def __init__(self, subject: Subject, model: LargeChain, point: Point) -> None:
        self.subject, self.model, self.point, self.rules = subject, model, point, model.rules
        self.values, space = points.at(model, point).values(), model.rules.space
        by_rule = zip(model.rules.rules, space.sources, strict=True)
        rates = [self.rules.values(put_in(rule.by, self.values))[at] for rule, at in by_rule]
        self.rule = np.repeat(np.arange(len(rates)), [len(x) for x in rates])
        self.rate, self.source, self.target = map(np.concatenate, (rates, *space[1:]))
        moving = self.rate * (self.source != self.target)
        self.moves = sparse.csr_matrix((moving, (self.source, self.target)), (self.rules.size,) * 2)
        self.leaving = self.moves @ np.ones(self.rules.size)
        self.failed = self.rules.values(self.rules.ending) != 0
        self._chances: Any = None

    @property
    def chances(self) -> np.ndarray:
        if self._chances is None:
            self._chances = np.array([*self.code("state_probabilities").values()])
        return self._chances

    def code(self, name: str, x: Any = None) -> Any:
        return self.subject.code(name, self.point, x)

    def balance(self) -> Iterator[Finding]:
        yield compared("the sum of the probabilities", self.chances.sum(), 1, 1e-10)
        out, into = self.chances * self.leaving, self.moves.T @ self.chances
        k = int(np.argmax(abs(out - into) / (out + into + 1e-250)))
        yield compared(
            f"the flow through the state with {self.rules.meaning(k)}",
            out[k],
            into[k],
            1e-9,
            1e-250,
        )

    def long_run(self) -> Iterator[Finding]:
        known = {x: self.mean(term) for x, term in measures.terms(self.model).items()}
        for name, expr in measures.in_terms(self.model).items():
            lives = (x for x in measures.of_life(self.model) if expr.has(x))
            given = known | {x: self.code(x.name) for x in lives}
            if np.isfinite([*given.values()]).all():
                exact = put_in(expr, self.values)
                value = exact.xreplace({x: Rational(y) for x, y in given.items()})
                # The rounding of each term shows as much as the measure depends on that term.
                floor = sum(abs(_number(exact.diff(x), given) * y) for x, y in given.items())
                if value.is_finite:
                    yield compared(name, self.code(python_name(name)), value, 1e-8, floor)

    def mean(self, term: Term) -> float:
        amount, flow = self.rules.values(term.amount), self.chances[self.source] * self.rate
        if term.kind == "frequency":
            counted = np.isin(self.rule, [*term.transitions])
            return float(flow[counted] @ amount[self.source[counted]])
        if term.kind == "entries":
            return float(flow[(amount[self.target] != 0) & (amount[self.source] == 0)].sum())
        return float(self.chances @ amount)

    def life(self) -> Iterator[Finding]:
        if 0 < (mtsf := self.code("mtsf")) < np.inf:
            near = self.code("reliability_laplace", 1e-12 / mtsf)
            yield compared("mtsf", mtsf, near, 1e-6)

    def in_time(self) -> Iterator[Finding]:
        t, up = 20 / (self.leaving.max() or 1), self.rules.values(Symbol("up"))
        generator = self.moves - sparse.diags(self.leaving)
        for name, rates, counted in (
            ("availability_at", generator, up),
            ("reliability", sparse.diags(1.0 * ~self.failed) @ generator, ~self.failed),
        ):
            chances = expm_multiply(rates.T * t, np.eye(1, len(up))[0])
            yield compared(f"{name}({t:.3g})", self.code(name, t), chances @ counted, 1e-9, 1e-3)

    def slopes(self) -> Iterator[Finding]:
        step = Rational(1, 10**5)
        for name in ("unavailability", "mtsf") if self.point else ():
            if 0 < (value := self.code(name)) < np.inf:
                gradient = self.code(f"{name}_gradient")
                direction = direction_of(self.point, gradient)
                above, below = (
                    self.subject.code(
                        name, {k: x + h * direction[k] for k, x in self.point.items()}
                    )
                    for h in (step, -step)
                )
                slope = (above - below) / (2 * float(step))
                yield along(f"{name}_gradient", self.point, gradient, slope, value, 1e-4)


def _number(expr: Expr, values: dict[Symbol, float]) -> float:
    value = complex(expr.xreplace({x: Rational(y) for x, y in values.items()}).evalf())
    return abs(value) if np.isfinite(value) else 0.0
