"""SymPy expressions in mpmath at the working precision. No code is generated or run."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, partial, reduce
from typing import Any

import flint
import sympy as sp
from mpmath import mp

from derive.errors import ModelError, NoFormula
from derive.formula.evaluation.antiderivative import Antiderivative
from derive.formula.evaluation.landmarks import landmarks
from derive.formula.evaluation.quadrature import Primitive
from derive.formula.evaluation.spectrum import spectrum
from derive.formula.occupancy import Occupancy
from derive.formula.transforms import Mean, Transform

Number = Any  # an mpf or an mpc
Known = Mapping[sp.Symbol, Number]

_RATE = sp.Dummy("rate")
MOST_BITS = 2000
HUGE = 2**200  # mpmath would work for ever on exp(-exp(1e30))


def _exp(x: Number) -> Number:
    if mp.mag(x) < 200:
        return mp.exp(x)
    return mp.zero if x.real < -HUGE else mp.exp(x if x.real < HUGE or mp.isinf(x) else HUGE)


@lru_cache(maxsize=1024)
def _fraction(above: int, below: int, precision: int) -> Number:
    return mp.mpf(above) / below


def _upper_gamma(a: Number, x: Number) -> Number:
    """The upper incomplete gamma function, by FLINT: mpmath is too slow inside an integral."""
    if x > 2**40:
        return mp.zero
    for bits in (2 * mp.prec, 8 * mp.prec):
        with flint.ctx.workprec(bits):
            ball = flint.arb(x).gamma_upper(flint.arb(a))
            if ball.rel_accuracy_bits() >= mp.prec:
                return mp.mpf(tuple(map(int, ball.mid().man_exp())))
    return mp.gammainc(a, x)


FUNCTIONS: Mapping[type, Callable[..., Any]] = {
    sp.exp: _exp,
    sp.log: mp.log,
    sp.cos: mp.cos,
    sp.sin: mp.sin,
    sp.gamma: mp.gamma,
    sp.uppergamma: _upper_gamma,
    sp.erf: mp.erf,
    sp.erfc: mp.erfc,
    sp.Abs: abs,
    sp.Min: lambda *numbers: min(map(mp.re, numbers)),
    sp.Max: lambda *numbers: max(map(mp.re, numbers)),
    sp.Heaviside: lambda x, at_zero: at_zero if x == 0 else mp.mpf(x.real > 0),
    sp.Eq: operator.eq,
    sp.Ne: operator.ne,
    sp.Lt: operator.lt,
    sp.Le: operator.le,
    sp.Gt: operator.gt,
    sp.Ge: operator.ge,
    sp.And: lambda *truths: all(truths),
    sp.Or: lambda *truths: any(truths),
    sp.Not: operator.not_,
}


class Interpreter:
    """Evaluates expressions. `laws` gives the transform g*(x) of each general clock.

    It sets `cancelled` when a sum has lost all its digits, and `integrated` when it has used
    quadrature, so that the caller can decide whether to try more digits.
    """

    def __init__(self, laws: Mapping[str, Callable[[Number], Number]]) -> None:
        self.laws = laws
        self.cancelled = False
        self.integrated = False
        self._primitives: dict[tuple, Callable[[Number], Number]] = {}
        self._enclosing: list[tuple[sp.Symbol, int]] = []  # each integral's variable and precision

    def value(self, expr: sp.Basic, known: Known) -> Number:
        if expr.is_Symbol:
            return known[expr]
        if expr.is_Rational:
            return _fraction(expr.p, expr.q, mp.prec)
        if expr.is_Add:
            return self._sum(expr, known)
        if expr.is_Mul:
            return reduce(operator.mul, [self.value(arg, known) for arg in expr.args])
        if expr.is_Pow:
            exponent = expr.exp.p if expr.exp.is_Integer else self.value(expr.exp, known)
            base = self.value(expr.base, known)
            if not base and mp.re(exponent) < 0:
                raise ZeroDivisionError
            return base**exponent
        if type(expr) in FUNCTIONS:
            return FUNCTIONS[type(expr)](*(self.value(arg, known) for arg in expr.args))
        return self._special(expr, known)

    def _sum(self, expr: sp.Basic, known: Known) -> Number:
        terms = [self.value(arg, known) for arg in expr.args]
        total = mp.fsum(terms)
        # Quadrature would chase the noise in the tail of 1 - F(x), so that gets more digits.
        noisy = self._enclosing and mp.mag(total) < max(map(mp.mag, terms)) - 10
        if noisy and mp.prec < MOST_BITS and not expr.has(sp.Integral, Occupancy):
            lost = min(max(map(mp.mag, terms)) - mp.mag(total), mp.prec)
            if lost > mp.prec - self._enclosing[-1][1] + 10:
                with mp.extraprec(lost):
                    return self._sum(expr, known)
        if not total and any(terms):
            self.cancelled = True
        return total

    def _special(self, expr: sp.Basic, known: Known) -> Number:
        if expr is sp.true or expr is sp.false:
            return bool(expr)
        if expr is sp.zoo or expr is sp.nan:
            raise ZeroDivisionError
        if isinstance(expr, sp.Piecewise):
            pieces = (piece for piece, condition in expr.args if self.value(condition, known))
            return self.value(next(pieces, sp.nan), known)
        if isinstance(expr, Transform):
            return self._transform(expr.clock, self.value(expr.args[0], known), expr.order)
        if isinstance(expr, Mean):
            return -self._transform(expr.clock, mp.zero, 1)
        if isinstance(expr, Occupancy) or isinstance(expr, sp.Integral) and expr.has(Occupancy):
            return self._over_modes(expr, known)
        if isinstance(expr, sp.Integral):
            return self._integral(expr, known)
        if isinstance(expr, sp.RootSum):
            return self._root_sum(expr, known)
        return self._by_sympy(expr, known)

    def _transform(self, clock: str, x: Number, order: int) -> Number:
        if clock not in self.laws:
            raise ModelError(f"the clock `{clock}` has no law. Give it one.")
        law = self.laws[clock]
        # From the right only: a heavy tail has no transform to the left of 0.
        return mp.diff(law, x, order, direction=int(x == 0)) if order else mp.convert(law(x))

    def _integral(self, expr: sp.Integral, known: Known) -> Number:
        x, low, high = expr.limits[-1]
        # In an iterated integral, an inner one goes up to the variable of an outer one. So does a
        # law's cumulative hazard, but that is a plain `Integral`, and may have narrow features.
        iterated = type(expr) is not sp.Integral and any(high.has(y) for y, _ in self._enclosing)
        factor, body, symbols = _integrand(expr, iterated)
        local = {name: known[name] for name in symbols}
        start, end = self.value(low, known), self.value(high, known)
        prec = self._enclosing[0][1] if iterated else mp.prec

        def of(part: sp.Basic) -> Callable[[Number], Number]:
            return lambda point: self.value(part, {**local, x: point})

        cancelled = self.cancelled  # a zero at one node does not matter
        key = body, x, start, prec, iterated, *local.values()
        if key not in self._primitives:
            switches = [of(p) for p in set(_switches(body)) if x in p.free_symbols <= {x, *local}]
            kind = partial(Antiderivative, prec=prec) if iterated else Primitive
            ages = landmarks(body, x, local, self.value)
            self._primitives[key] = kind(of(body), start, switches, ages)
        self._enclosing.append((x, prec))
        try:
            total = self._primitives[key](end)
        finally:
            self._enclosing.pop()
        self.cancelled, self.integrated = cancelled, True
        return total * self.value(factor, known)

    def _over_modes(self, expr: sp.Basic, known: Known) -> Number:
        """An entry of e^(Ax), or an integral that is linear in such entries, mode by mode."""
        entry, *others = sorted(expr.atoms(Occupancy), key=sp.default_sort_key)
        row, column, age, cells = entry.args
        found = spectrum(tuple((i.p, j.p, self.value(x, known)) for i, j, x in cells), mp.prec)
        alone = expr.xreplace({entry: sp.exp(_RATE * age)} | dict.fromkeys(others, sp.S.Zero))
        rest = self.value(expr.xreplace({entry: sp.S.Zero}), known) if others else 0
        with mp.workprec(found.prec):
            modes = found.modes(row.p, column.p)
            total = rest + mp.fsum(w * self.value(alone, {**known, _RATE: x}) for w, x in modes)
        return total if any(map(mp.im, known.values())) else mp.re(total)

    def _root_sum(self, expr: sp.RootSum, known: Known) -> Number:
        numbers = [self.value(number, known) for number in expr.poly.all_coeffs()]
        if not numbers[0]:
            raise ZeroDivisionError
        try:
            roots = mp.polyroots(numbers, maxsteps=50 + 4 * mp.prec, extraprec=2 * mp.prec)
        except mp.NoConvergence:  # roots meet
            raise ZeroDivisionError from None
        (x,) = expr.fun.variables
        total = mp.fsum(self.value(expr.fun.expr, {**known, x: root}) for root in roots)
        is_real = abs(mp.im(total)) <= mp.sqrt(mp.eps) * abs(total)
        return mp.re(total) if is_real and not any(map(mp.im, known.values())) else total

    def _by_sympy(self, expr: sp.Basic, known: Known) -> Number:
        """The value of any other function, by its own `_eval_evalf` or `_eval_mpmath`."""
        numbers = {name: sp.Expr._from_mpmath(known[name], mp.prec) for name in expr.free_symbols}
        try:
            return mp.convert(expr.xreplace(numbers)._to_mpmath(mp.prec, allow_ints=False))
        except (ValueError, NotImplementedError):
            raise NoFormula(
                f"`{expr.func}` has no value here. Use the generated function."
            ) from None


@lru_cache(maxsize=1024)
def _integrand(expr: sp.Integral, apart: bool) -> tuple[sp.Expr, sp.Expr, list[sp.Symbol]]:
    """A constant factor if that is to stand `apart`, the rest, and the parameters of the rest."""
    *inner, (x, _, _) = expr.limits
    factor, body = sp.S.One, expr.func(expr.function, *inner) if inner else expr.function
    if apart:
        powers = (
            f for f in sp.Mul.make_args(body) if isinstance(f, sp.exp) and f.exp.is_polynomial(x)
        )
        split = {f: sp.exp(sp.expand_mul(f.exp)).expand(power_exp=True, deep=False) for f in powers}
        body = sp.Mul(*(split.get(f, f) for f in sp.Mul.make_args(body)))
        factor, body = body.as_independent(x, as_Add=False)
    return factor, body, sorted(body.free_symbols - {x}, key=str)


def _switches(expr: sp.Basic) -> Iterator[sp.Expr]:
    """The expressions at whose zeros `expr` may have a jump or a kink."""
    for node in sp.preorder_traversal(expr):
        if isinstance(node, sp.Heaviside | sp.Abs | sp.sign):
            yield node.args[0]
        elif isinstance(node, sp.Min | sp.Max):
            yield from (a - b for k, a in enumerate(node.args) for b in node.args[:k])
        elif isinstance(node, sp.Rel):
            yield node.lhs - node.rhs
