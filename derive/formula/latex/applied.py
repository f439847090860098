"""Functions and operators as LaTeX: transforms, integrals, derivatives, sums over roots."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import singledispatchmethod
from math import isqrt

import sympy
from sympy import Basic, Derivative, Expr, Integral, Piecewise, RootSum, Symbol
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from derive.formula import operators
from derive.formula.latex.names import CONVOLUTION, STIELTJES, name_latex, scripted
from derive.formula.latex.rows import DISPLAY, INLINE, SCRIPT, MathRow, atom, bracketed, chain
from derive.formula.latex.width import math_width
from derive.formula.notation import Notation
from derive.formula.occupancy import Occupancy
from derive.formula.transforms import Density, Distribution, Mean, Survival, Transform, survival
from derive.formula.variables import t

_FUNCTIONS = {
    "gamma": r"\Gamma",
    "uppergamma": r"\Gamma",
    "lowergamma": r"\gamma",
    "log": r"\ln",
    "Min": r"\min",
    "Max": r"\max",
    "LambertW": r"\operatorname{W}",
    "Heaviside": r"\operatorname{H}",
    **{name: f"\\{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
}
_RELATIONS = {"==": "=", "!=": r"\neq", "<=": r"\leq", ">=": r"\geq"}
_WIDEST_CALL = 75.0  # a narrower one is never broken
_WIDEST_EXPONENT = 120.0


@dataclass(frozen=True)
class Applier:
    """Sets one function at one place. `inner` sets its arguments."""

    inner: Callable[[Expr, int], MathRow]
    names: Mapping[str, str]
    notation: Notation
    place: int

    @singledispatchmethod
    def row(self, expr: Basic) -> MathRow:
        plain = all(isinstance(x, Expr) for x in expr.args)
        if plain and isinstance(expr, sympy.Function | sympy.Min | sympy.Max):
            name = type(expr).__name__
            upright = r"\operatorname{" + name.replace("_", r"\_") + "}"
            shown = expr.args[:1] if name == "Heaviside" else expr.args
            return self._call(self._free(_FUNCTIONS.get(name, upright), upright), *shown)
        names = {symbol: self._name(symbol.name) for symbol in expr.atoms(Symbol)}
        return atom(sympy.latex(expr, symbol_names=names))

    def _name(self, name: str) -> str:
        return self.names.get(name) or name_latex(name)

    def _free(self, usual: str, spelt: str) -> str:
        """The usual letter of a function, unless a symbol of the user's has it."""
        return spelt if usual in self.names.values() else usual

    def _here(self, expr: Expr) -> MathRow:
        return self.inner(expr, self.place)

    def _script(self, expr: Expr) -> str:
        return self.inner(expr, SCRIPT).text

    def _call(self, name: str, *arguments: Expr) -> MathRow:
        rows = [self.inner(x, max(self.place, INLINE)) for x in arguments]
        rows = [*(row.around(after=",") for row in rows[:-1]), rows[-1]]
        row = bracketed(chain(rows), round_=True).around(name)
        widest = _WIDEST_CALL * (1 if any(x.is_Add for x in arguments) else 2)
        return atom(row.text) if math_width(row.text) < widest else row

    def _operand(self, expr: Expr) -> MathRow:
        row = self._here(expr)
        is_sum = expr.is_Add or isinstance(expr, operators.InOrder) or row.text.startswith("-")
        return bracketed(row) if is_sum else row

    def _large(self, row: MathRow) -> MathRow:
        return row._replace(tall=row.tall or self.place == DISPLAY)

    @row.register
    def _named(self, expr: AppliedUndef) -> MathRow:
        name = self._name(expr.name)
        return self._call(name, *expr.args) if expr.args else atom(name)

    @row.register
    def _mean(self, expr: Mean) -> MathRow:
        return atom(rf"\mathrm{{E}}[{self._name(expr.clock)}]")

    @row.register
    def _density(self, expr: Density) -> MathRow:
        return self._call(self._name(expr.clock), *expr.args)

    @row.register
    def _survival(self, expr: Survival) -> MathRow:
        if chosen := self.names.get(f"{expr.clock}:survival"):
            return self._call(chosen, *expr.args)
        clock = self._name(expr.clock)
        capital = expr.clock[0].upper() + expr.clock[1:]
        # A(t), A_i(t), R(t) and U(t) are measures, whatever the clocks are called.
        is_free = capital not in self.notation.taken and not re.fullmatch("A(_.*)?|R|U", capital)
        if re.match(r"[a-z](_|$)", clock) and is_free:
            return self._call(rf"\bar{{{clock[0].upper()}}}{clock[1:]}", *expr.args)
        return self._call(rf"\bar{{F}}_{{{clock}}}", *expr.args)

    @row.register
    def _distribution(self, expr: Distribution) -> MathRow:
        """The letter of the survival function, without its bar."""
        row = self._survival(survival(expr.clock, *expr.args))
        return atom(re.sub(r"^\\(?:bar|overline)(?=\{)", "", row.text))

    @row.register
    def _transform(self, expr: Transform) -> MathRow:
        primes = r"\prime" * expr.order if expr.order < 4 else f"({expr.order})"
        chosen = self.names.get(f"{expr.clock}*")
        name = (
            scripted(chosen, primes) if chosen else scripted(self._name(expr.clock), "*" + primes)
        )
        return self._call(name, *expr.args)

    @row.register
    def _exponential(self, expr: sympy.exp) -> MathRow:
        script = self._script(expr.exp)
        # A power of one symbol can stay in an exponent, but a root of a sum would be too small.
        plain = not re.search(r"[)\]]\^|\\sqrt|\\int", script)
        if plain and math_width(script) < _WIDEST_EXPONENT:
            return atom(rf"\mathrm{{e}}^{{{script}}}")
        return bracketed(self._here(expr.exp)).around(r"\exp")

    @row.register(operators.Convolution)
    @row.register(operators.Stieltjes)
    def _convolution(self, expr: Expr) -> MathRow:
        sign = CONVOLUTION if isinstance(expr, operators.Convolution) else STIELTJES
        left, right = map(self._operand, expr.args)
        return chain([left, right.around(f"{sign} ").led(" ", "{}", 1.2)])

    @row.register
    def _differential(self, expr: operators.Differential) -> MathRow:
        return self._operand(expr.args[0]).around(r"\mathrm{d}")

    @row.register
    def _derivative(self, expr: Derivative) -> MathRow:
        body, count = expr.expr, int(expr.derivative_count)
        d = (
            r"\mathrm{d}"
            if isinstance(body, AppliedUndef) and len(body.args) == 1
            else r"\partial "
        )
        above = scripted(d, str(count) * (count > 1))
        below = r"\,".join(d + self._script(x**n) for x, n in expr.variable_count)
        row = self._operand(body)
        if not isinstance(body, Symbol | AppliedUndef):
            return row.around(rf"\frac{{{above}}}{{{below}}} ")._replace(tall=True)
        if self.place >= INLINE:
            return atom(f"{above}{row.text}/{below}")
        return atom(rf"\frac{{{above}{row.text}}}{{{below}}}", tall=True)

    @row.register
    def _integral(self, expr: Integral) -> MathRow:
        row = self._operand(expr.function)
        for variable, *ends in expr.limits:
            limits = "".join(f"{m}{{{self._script(x)}}}" for m, x in zip("_^", ends, strict=False))
            row = row.around(rf"\int{limits} ", rf"\,\mathrm{{d}}{self._script(variable)}")
        return self._large(row)

    @row.register
    def _finite_sum(self, expr: sympy.Sum) -> MathRow:
        index, first, last = map(self._script, expr.limits[0])
        row = self._operand(expr.function).around(rf"\sum_{{{index} = {first}}}^{{{last}}} ")
        return self._large(row)

    @row.register
    def _limit(self, expr: operators.LimitAt) -> MathRow:
        body, variable, point = expr.args
        below = rf"{self._script(variable)} \to {self._script(point)}"
        return self._operand(body).around(rf"\lim_{{{below}}} ")

    @row.register
    def _root_sum(self, expr: RootSum) -> MathRow:
        return self._here(operators.over_roots(expr, self.notation))

    @row.register
    def _over_roots(self, expr: operators.OverRoots) -> MathRow:
        body, _, polynomial = expr.args
        return self._large(self._operand(body).around(rf"\sum_{{{self._script(polynomial)} = 0}} "))

    @row.register
    def _occupancy(self, expr: Occupancy) -> MathRow:
        row, column, age, entries = expr.args
        power = (
            rf"\exp\left({self._script(age)} {self._here(operators.square(entries)).text}\right)"
        )
        return atom(rf"\left[{power}\right]_{{{row + 1},{column + 1}}}", tall=True)

    @row.register
    def _entry(self, expr: operators.Entry) -> MathRow:
        matrix, row, column = expr.args
        return atom(f"[{self._here(matrix).text}]_{{{self._script(row)},{self._script(column)}}}")

    @row.register
    def _square(self, expr: operators.Square) -> MathRow:
        size = isqrt(len(expr.args))
        cells = [self.inner(x, INLINE).text for x in expr.args]
        lines = (" & ".join(cells[i : i + size]) for i in range(0, len(cells), size))
        return atom(r"\begin{pmatrix} " + r" \\ ".join(lines) + r" \end{pmatrix}", tall=True)

    @row.register
    def _cases(self, expr: Piecewise) -> MathRow:
        cases = (" & ".join(self.inner(x, INLINE).text for x in pair) for pair in expr.args)
        return atom(r"\begin{cases} " + r" \\ ".join(cases) + r" \end{cases}", tall=True)

    @row.register
    def _relation(self, expr: Relational) -> MathRow:
        expr = expr.reversed if expr.rhs == t else expr
        sign = _RELATIONS.get(expr.rel_op, expr.rel_op)
        return chain([self._here(expr.lhs), self._here(expr.rhs).around(f"{sign} ")])

    @row.register(sympy.And)
    @row.register(sympy.Or)
    def _connective(self, expr: Basic) -> MathRow:
        word = rf"\text{{ {type(expr).__name__.lower()} }}"
        return atom(word.join(sorted(self._here(x).text for x in expr.args)))

    @row.register
    def _absolute(self, expr: sympy.Abs) -> MathRow:
        return self._here(expr.args[0]).around(r"\lvert ", r"\rvert")

    @row.register
    def _floor(self, expr: sympy.floor) -> MathRow:
        return self.inner(expr.args[0], INLINE).around(r"\lfloor ", r"\rfloor")

    @row.register
    def _polygamma(self, expr: sympy.polygamma) -> MathRow:
        order = self._script(expr.args[0])
        letter = self._free(r"\psi", r"\operatorname{digamma}")
        return self._call(letter + f"^{{({order})}}" * (order != "0"), expr.args[1])

    @row.register
    def _rising(self, expr: sympy.RisingFactorial) -> MathRow:
        start, count = expr.args
        return bracketed(self._here(start), round_=True).around(after=f"_{{{self._script(count)}}}")
