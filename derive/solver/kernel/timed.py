"""The kernel with the time since the regeneration as a further factor, which is -d/ds at s = 0.

Each integral of the kernel at s stands as a symbol, whose value and slope at 0 are known. The chain
rule does the rest, so that no limit has to be taken.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from sympy import Add, Dummy, Expr, S

from derive.solver.kernel.chain import Amounts, Chain, Link
from derive.solver.kernel.periods import Integrals, Period


class Timed:
    """`Integrals` for the kernel at `s`. Pass what is made of them to `weighted`."""

    def __init__(self, plain: Integrals) -> None:
        self.s, self._plain = Dummy("s"), plain
        self._values: dict[Expr, Expr] = {self.s: S.Zero}
        self._slopes: dict[Expr, Expr] = {self.s: -S.One}

    def weighted(self, expr: Expr) -> Expr:
        """-d/ds of the expression, at s = 0."""
        varying = expr.free_symbols & self._slopes.keys()
        return Add(*(self._at_zero(expr.diff(x)) * self._slopes[x] for x in varying))

    def passage(self, clock: str, rates: Sequence[Expr]) -> Expr:
        # Differentiating a convolution by one of its rates repeats that rate.
        at_zero, passage = list(map(self._at_zero, rates)), self._plain.passage
        growing = ((-self.weighted(rate), x) for rate, x in zip(rates, at_zero, strict=True))
        slope = Add(
            *(growth * passage(clock, [*at_zero, x]) for growth, x in growing if growth != 0)
        )
        return self._symbol(passage(clock, at_zero), slope)

    def race(
        self, clocks: Sequence[str], rate: Expr, order: int = 0
    ) -> tuple[Mapping[str, Expr], Expr]:
        (wins, time), (when, square) = (
            self._plain.race(clocks, self._at_zero(rate), n) for n in (0, 1)
        )
        return {c: self._symbol(wins[c], when[c]) for c in clocks}, self._symbol(time, square)

    def cycle(self, period: Period, node: int, s: Expr, order: int = 0) -> tuple[Expr, Expr]:
        fires, time = map(
            self._symbol, *(self._plain.cycle(period, node, S.Zero, n) for n in (0, 1))
        )
        return fires, time

    def chain(self, chain: Chain, order: int = 0) -> list[Amounts]:
        exits = [{c: self._at_zero(x) for c, x in each.items()} for each in chain.exits]
        links = [link._replace(weight=self._at_zero(link.weight)) for link in chain.links]
        # The slopes obey a second copy of the chain, which the first one feeds.
        n = len(exits)
        feeds = [
            Link(i, n + i, c, -self.weighted(x))
            for i, each in enumerate(chain.exits)
            for c, x in each.items()
        ]
        feeds += [Link(i, n + j, c, self.weighted(x)) for i, j, c, x in chain.links]
        feeds = [link for link in feeds if link.weight != 0]
        values = self._plain.chain(Chain(exits, links))
        if feeds == [Link(i, n + i, None, S.One) for i in range(n)]:  # the time is the age
            slopes = self._plain.chain(Chain(exits, links), 1)
        else:
            copies = [Link(n + i, n + j, c, x) for i, j, c, x in links]
            slopes = self._plain.chain(Chain(exits * 2, links + feeds + copies))[n:]
        pairs = zip(values, slopes, strict=True)
        return [{c: self._symbol(value[c], slope[c]) for c in value} for value, slope in pairs]

    def _at_zero(self, expr: Expr) -> Expr:
        return expr.xreplace(self._values)

    def _symbol(self, value: Expr, slope: Expr) -> Expr:
        symbol = Dummy()
        self._values[symbol], self._slopes[symbol] = value, slope
        return symbol
