"""Every derivative of a result, by one sweep backwards over its named parts.

This is the reverse mode of automatic differentiation. Each part, from the last to the first, hands
the result's derivative by it on to the symbols that it uses, by the chain rule.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

from sympy import Add, Eq, Expr, Function, Mul, Piecewise, S, Symbol, log
from sympy.core.function import AppliedUndef

from derive.formula.nodes import nodes
from derive.formula.program import is_divisor, needed, symbols_in
from derive.solver.elimination.parts import Parts


class Share(Function):
    """`Share(N, M)` is N/(N + M). Its slope in N is M/(N + M)^2, which does not cancel near 1."""


class PowerLog(Function):
    """`PowerLog(x, y)` is x^y log(x), and 0 at x = 0, which is its limit."""


def written_out(expr: Expr) -> Expr:
    """The expression in SymPy's own functions."""

    def power_log(x: Expr, y: Expr) -> Expr:
        plain = x**y * log(x)
        return Piecewise((0, Eq(x, 0)), (plain, True)) if x.has(log) else plain

    if not any(isinstance(x, Share | PowerLog) for x in nodes(expr)):
        return expr
    return expr.replace(Share, lambda n, m: n / (n + m)).replace(PowerLog, power_log)


def gradient(
    where: Mapping[Symbol, Expr], expr: Expr, by: Sequence[Symbol], letter: str
) -> tuple[list[Expr], dict[Symbol, Expr]]:
    """The derivative by each symbol, and parts for them: the given ones, then new ones.

    The new part `d_x` is the derivative of the result by the part x.
    """
    where = needed(where, [expr])
    sweep = _Sweep(where, by, letter)
    sweep.spread(expr, expr, S.One, "")
    for symbol in reversed(list(where)):
        if symbol in sweep.slopes:
            seed = sweep.parts.name(f"{letter}_{symbol}", Add(*sweep.slopes[symbol]))
            sweep.spread(where[symbol], symbol, seed, symbol.name)
    return [Add(*sweep.slopes[symbol]) for symbol in by], sweep.parts.where


class _Sweep:
    def __init__(self, where: Mapping[Symbol, Expr], by: Sequence[Symbol], letter: str) -> None:
        self.parts = Parts(where)
        self.slopes: dict[Symbol, list[Expr]] = defaultdict(list)
        self._letter = letter
        self._varying = set(by)
        for symbol, part in where.items():
            if self._varies(part):
                self._varying.add(symbol)

    def spread(self, expr: Expr, value: Expr, seed: Expr, owner: str) -> None:
        """Hand `seed`, the result's derivative by `expr`, on to the symbols in it."""
        if seed == 0 or not self._varies(expr):
            return
        if expr.is_Symbol:
            self.slopes[expr].append(seed)
            return
        for inner, slope in self._slopes(expr, value, seed, owner):
            self.spread(inner, inner, slope, owner)

    def _slopes(self, expr: Expr, value: Expr, seed: Expr, owner: str) -> list[tuple[Expr, Expr]]:
        """Each operand of `expr`, with the result's derivative by it. `value` equals `expr`."""

        def shared(slope: Expr, users: Sequence[Expr]) -> Expr:
            name = f"{self._letter}_{owner or 0}"
            return self.parts.name(name, slope) if sum(map(self._varies, users)) > 1 else slope

        if expr.is_Add:
            seed = shared(seed, expr.args)
            return [(term, seed) for term in expr.args]
        if expr.is_Mul or is_divisor(expr):
            factors = Mul.make_args(expr)
            above = [factor for factor in factors if not is_divisor(factor)]
            below = [1 / factor for factor in factors if is_divisor(factor)]
            divisor = Mul(*below)
            seed = shared(seed / divisor, [*above, divisor])
            slopes = [(f, Mul(seed, *above[:i], *above[i + 1 :])) for i, f in enumerate(above)]
            return [*slopes, (divisor, -seed * value)]
        if expr.is_Pow:
            base, power = expr.args
            by_base = seed * power * base ** (power - 1)
            return [(base, by_base), (power, seed * PowerLog(base, power))]
        if isinstance(expr, Share):
            part, rest = expr.args
            # Two divisions, since the square of the sum may overflow.
            whole = self.parts.name(f"{self._letter}_{owner or 0}", part + rest)
            seed = shared(seed / whole, expr.args)
            return [(part, seed * rest / whole), (rest, -seed * part / whole)]
        if expr.is_Function and len(expr.args) == 1:
            return [(expr.args[0], seed * expr.fdiff().xreplace({expr: value}))]
        if isinstance(expr, AppliedUndef):
            return [
                (x, seed * expr.fdiff(k)) for k, x in enumerate(expr.args, 1) if self._varies(x)
            ]
        varying = sorted(expr.free_symbols & self._varying, key=str)
        return [(symbol, seed * expr.diff(symbol)) for symbol in varying]

    def _varies(self, expr: Expr) -> bool:
        return not self._varying.isdisjoint(symbols_in(expr))
