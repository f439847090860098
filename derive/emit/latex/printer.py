"""SymPy expressions as LaTeX, in pieces between which a line may break."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import sympy
from sympy import Derivative, Expr, Integral, Piecewise, Rational, RootSum, S, Symbol
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from derive.algebra.notation import Notation
from derive.emit.digits import has_decimals, scientific
from derive.emit.latex.names import name_latex, names, scripted
from derive.emit.latex.width import math_width
from derive.emit.operators import (
    DOTS,
    Convolution,
    InOrder,
    LimitAt,
    OverRoots,
    Stieltjes,
    over_roots,
)
from derive.emit.order import IN_TIME, Order, Power, Product
from derive.model.base import t
from derive.model.transforms import Mean, Transform

CONVOLUTION, STIELTJES = r"\ast", r"\star"
_CONSTANTS = {
    S.Infinity: r"\infty",
    S.ComplexInfinity: r"\infty",
    S.NaN: r"\text{undefined}",
    S.Pi: r"\pi",
    S.Exp1: r"\mathrm{e}",
    S.ImaginaryUnit: r"\mathrm{i}",
    S.EulerGamma: r"\gamma_{\mathrm{E}}",
    S.true: r"\text{otherwise}",
    DOTS: r"\cdots",
}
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
_BRACKETS = ("()", "[]", (r"\{", r"\}"))
_WIDEST_SCRIPT = 75.0
_WIDEST_ROOT = 150.0
_MANY_PIECES = 6  # in running text, a shorter product stays on one line
# Where an expression stands. Fractions are stacked in the first two, and have a slash in the rest.
DISPLAY, FRACTION, INLINE, SCRIPT = range(4)


@dataclass(frozen=True)
class Piece:
    """What stays on one line. `joint` leads it within a line, and `opening` at a line's start."""

    text: str
    joint: str = " "
    opening: str = "{}"
    depth: float = 0  # of brackets; the deeper, the worse a place to break


@dataclass(frozen=True)
class Row:
    pieces: tuple[Piece, ...]
    tall: bool = False
    brackets: int = 0  # how deep they nest

    @property
    def text(self) -> str:
        first, *rest = self.pieces
        return first.text + "".join(piece.joint + piece.text for piece in rest)

    def around(self, before: str = "", after: str = "") -> Row:
        pieces = list(self.pieces)
        pieces[0] = replace(pieces[0], text=before + pieces[0].text)
        pieces[-1] = replace(pieces[-1], text=pieces[-1].text + after)
        return replace(self, pieces=tuple(pieces))

    def led(self, joint: str, opening: str, depth: float) -> Row:
        first = Piece(self.pieces[0].text, joint, opening, depth)
        return replace(self, pieces=(first, *self.pieces[1:]))


def atom(text: str, tall: bool = False) -> Row:
    return Row((Piece(text),), tall)


def chain(rows: Iterable[Row]) -> Row:
    rows = list(rows)
    pieces = tuple(piece for row in rows for piece in row.pieces)
    return Row(pieces, any(row.tall for row in rows), max(row.brackets for row in rows))


def bracketed(row: Row, round_: bool = False) -> Row:
    # Fixed sizes, since a line cannot break between \left and \right.
    left, right = _BRACKETS[0 if round_ else row.brackets % 3]
    size = r"\bigg" if row.tall else r"\big" if row.brackets else ""
    inner = tuple(replace(piece, depth=piece.depth + 1) for piece in row.pieces)
    row = Row(inner, row.tall, row.brackets + 1)
    return row.around(f"{size}l{left}", f"{size}r{right}") if size else row.around(left, right)


def number_latex(number: float | Expr, digits: int = 10) -> str:
    figures, power = scientific(number, digits)
    if not power:
        return figures
    return {"1": "", "-1": "-"}.get(figures, rf"{figures} \times ") + f"10^{{{power}}}"


class Printer:
    """Sets expressions in one notation. A function is set like the symbol of the same name."""

    def __init__(self, notation: Notation, decimals: bool = False) -> None:
        self.notation = notation
        self._order = Order(notation)
        self._names = names(notation)
        self._decimals = decimals
        self._rows: dict[tuple[Expr, int, bool], Row] = {}

    def name(self, name: str) -> str:
        return self._names.get(name) or name_latex(name)

    def latex(self, expr: Expr, place: int = DISPLAY) -> str:
        return self.row(expr, place).text

    def inline(self, expr: Expr) -> str:
        """For running text or a table, where a line may break after an operator or a factor."""
        first, *rest = self.row(expr, INLINE).pieces
        free = r"\allowbreak " if len(rest) >= _MANY_PIECES else ""
        return first.text + "".join(p.joint + free * (p.opening != "{}") + p.text for p in rest)

    def narrowest(self, row: Row) -> float:
        """The width of the longest stretch that `inline` cannot break."""
        widest = run = 0.0
        for piece in row.pieces:
            free = (
                len(row.pieces) > _MANY_PIECES if piece.opening != "{}" else piece.text[0] in "+-"
            )
            run = math_width(piece.joint + piece.text, display=False) + (5 if free else run)
            widest = max(widest, run)
        return widest + 5

    def row(self, expr: Expr, place: int = DISPLAY) -> Row:
        expr = sympy.sympify(expr, strict=True)
        return self._sum(expr, place, self._decimals or has_decimals(expr))

    def _sum(self, expr: Expr, place: int, decimals: bool) -> Row:
        key = expr, place, decimals
        if key not in self._rows:
            self._rows[key] = self._new_sum(expr, place, decimals)
        return self._rows[key]

    def _new_sum(self, expr: Expr, place: int, decimals: bool) -> Row:
        if not isinstance(expr, Expr) or expr is S.NaN:
            return self._base(expr, place, decimals)
        summands = expr.args if isinstance(expr, InOrder) else (expr,)
        rows = []
        for term in (x for summand in summands for x in self._order.terms(summand, decimals)):
            row = self._product(term, place, decimals)
            sign = ("- " if term.negative else "+ ") if rows else "-" * term.negative
            rows.append(row.around(sign).led(" ", "{}", 0))
        return chain(rows)

    def _product(self, term: Product, place: int, decimals: bool) -> Row:
        if not term.below:
            return self._factors(term.above, place, decimals, bare=False)
        if place >= INLINE:
            above = self._factors(term.above, place, decimals, bare=False)
            below = self._factors(term.below, place, decimals, bare=False)
            below = bracketed(below) if len(term.below) > 1 else below
            return chain([above, below.around("/").led("", "", 0.7)])
        inside, beside = self._split(term, decimals)
        top = self._factors(inside or [(S.One, S.One)], place + 1, decimals, bare=True)
        bottom = self._factors(term.below, place + 1, decimals, bare=True)
        command = r"\dfrac" if place == FRACTION else r"\frac"
        fraction = atom(f"{command}{{{top.text}}}{{{bottom.text}}}", tall=True)
        if not beside:
            return fraction
        rest = self._factors(beside, place, decimals, bare=False)
        return chain([fraction, rest.led(r"\, ", r"\times ", 0.6)])

    def _split(self, term: Product, decimals: bool) -> tuple[list[Power], list[Power]]:
        """The factors that go on a fraction's line, and those that stand beside it."""

        def late(base: Expr) -> bool:
            return self._order.kind(base) >= IN_TIME

        beside = [x for x in term.above if late(x[0]) and x[0].free_symbols]
        if any(late(base) for base, _ in term.below) or len(beside) == len(term.above):
            beside = []
        if not any(self._sum(base, DISPLAY, decimals).tall for base, _ in term.below):
            tall = [x for x in term.above if x[0].is_Add or isinstance(x[0], Integral | InOrder)]
            beside += [x for x in tall if self._sum(x[0], DISPLAY, decimals).tall]
        return [x for x in term.above if x not in beside], [x for x in term.above if x in beside]

    def _factors(self, powers: Sequence[Power], place: int, decimals: bool, bare: bool) -> Row:
        if bare and len(powers) == 1 and powers[0][1] == 1:
            return self._sum(powers[0][0], place, decimals)
        rows: list[Row] = []
        for i, (base, power) in enumerate(powers):
            row = self._power(base, power, place, decimals)
            open_ended = isinstance(base, Integral | RootSum | OverRoots | LimitAt)
            infix = isinstance(base, Convolution | Stieltjes)
            if power == 1 and (open_ended and i + 1 < len(powers) or infix and len(powers) > 1):
                row = bracketed(row)
            if rows:
                row = row.led(_joint(rows[-1].pieces[-1].text, row.text), r"\times ", 0.6)
            rows.append(row)
        return chain(rows)

    def _power(self, base: Expr, power: Expr, place: int, decimals: bool) -> Row:
        if power == S.Half:
            inner = self._sum(base, place, decimals)
            if math_width(inner.text) < _WIDEST_ROOT:
                return atom(rf"\sqrt{{{inner.text}}}", inner.tall)
        row = self._base(base, place, decimals)
        compound = base.is_Add or base.is_Mul or base.is_Pow or isinstance(base, InOrder)
        if power == 1:
            return bracketed(row) if compound else row
        above = self._sum(power, SCRIPT, has_decimals(power)).text
        if isinstance(base, Symbol) and not re.search(r"[-+/]|\\frac", row.text):
            return atom(scripted(row.text, above))
        return (row if row.text.isdigit() else bracketed(row)).around(after=f"^{{{above}}}")

    def _base(self, expr: Expr, place: int, decimals: bool) -> Row:
        def inner(x: Expr, where: int = place) -> Row:
            return self._sum(x, where, decimals)

        def call(name: str, *arguments: Expr) -> Row:
            rows = [inner(x, max(place, INLINE)) for x in arguments]
            rows = [*(row.around(after=",") for row in rows[:-1]), rows[-1]]
            row = bracketed(chain(rows), round_=True).around(name)
            if len(row.pieces) < 6 and math_width(row.text) < _WIDEST_SCRIPT:
                return atom(row.text)
            return row

        if expr in _CONSTANTS:
            return atom(_CONSTANTS[expr])
        if isinstance(expr, Symbol):
            text = self.name(expr.name)
            return atom(f"({text})" if _is_sum(text) else text)
        if expr.is_Number and not expr.is_negative and (decimals or not _is_fraction(expr)):
            return atom(number_latex(expr))
        if expr.is_Number or expr.is_Add or expr.is_Mul or expr.is_Pow or type(expr) is InOrder:
            term = self._order.terms(expr, decimals)[0] if expr.is_Number else None
            plain = term is not None and term.above == ((expr, 1),) and not term.below
            return atom(number_latex(expr)) if plain else inner(expr)
        if isinstance(expr, Mean):
            return atom(rf"\mathrm{{E}}[{self.name(expr.clock)}]")
        if isinstance(expr, Transform):
            return call(self._transform(expr), *expr.args)
        if isinstance(expr, AppliedUndef):
            return call(self.name(expr.name), *expr.args) if expr.args else inner(Symbol(expr.name))
        if isinstance(expr, sympy.exp):
            script = inner(expr.exp, SCRIPT).text
            if math_width(script) < 1.6 * _WIDEST_SCRIPT and "^{" not in _outer_script(script):
                return atom(rf"\mathrm{{e}}^{{{script}}}")
            return bracketed(inner(expr.exp)).around(r"\exp")
        if isinstance(expr, Convolution | Stieltjes):
            sign = CONVOLUTION if isinstance(expr, Convolution) else STIELTJES
            left, right = (
                inner(x) if isinstance(x, type(expr)) else self._operand(x, place, decimals)
                for x in expr.args
            )
            return chain([left, right.around(f"{sign} ").led(" ", "{}", 0.6)])
        if isinstance(expr, Derivative):
            return self._derivative(expr, place, decimals)
        if isinstance(expr, Integral):
            row = self._operand(expr.function, place, decimals)
            for variable, *ends in expr.limits:
                limits = "".join(
                    f"{mark}{{{inner(end, SCRIPT).text}}}"
                    for mark, end in zip("_^", ends, strict=False)
                )
                row = row.around(rf"\int{limits} ", rf"\,\mathrm{{d}}{inner(variable).text}")
            return replace(row, tall=place == DISPLAY)
        if isinstance(expr, LimitAt):
            body, variable, point = expr.args
            below = rf"{inner(variable).text} \to {inner(point, SCRIPT).text}"
            return self._operand(body, place, decimals).around(rf"\lim_{{{below}}} ")
        if isinstance(expr, RootSum):
            return inner(over_roots(expr, self.notation))
        if isinstance(expr, OverRoots):
            body, _, polynomial = expr.args
            row = self._operand(body, place, decimals)
            row = row.around(rf"\sum_{{{inner(polynomial, SCRIPT).text} = 0}} ")
            return replace(row, tall=place == DISPLAY)
        if isinstance(expr, Relational):
            sign = _RELATIONS.get(expr.rel_op, expr.rel_op)
            return chain([inner(expr.lhs), inner(expr.rhs).around(f"{sign} ")])
        if isinstance(expr, sympy.And | sympy.Or):
            word = rf"\text{{ {type(expr).__name__.lower()} }}"
            return atom(word.join(sorted(inner(x).text for x in expr.args)))
        if isinstance(expr, Piecewise):
            cases = (" & ".join(inner(x, INLINE).text for x in pair) for pair in expr.args)
            return atom(r"\begin{cases} " + r" \\ ".join(cases) + r" \end{cases}", tall=True)
        if isinstance(expr, sympy.Abs):
            return inner(expr.args[0]).around(r"\lvert ", r"\rvert")
        if isinstance(expr, sympy.polygamma):
            order = inner(expr.args[0], SCRIPT).text
            return call(r"\psi" + f"^{{({order})}}" * (order != "0"), expr.args[1])
        if isinstance(expr, sympy.Function | sympy.Min | sympy.Max):
            name = type(expr).__name__
            shown = expr.args[:1] if name == "Heaviside" else expr.args
            upright = r"\operatorname{" + name.replace("_", r"\_") + "}"
            return call(_FUNCTIONS.get(name, upright), *shown)
        return atom(sympy.latex(expr, symbol_names={x: inner(x).text for x in expr.free_symbols}))

    def _operand(self, expr: Expr, place: int, decimals: bool) -> Row:
        row = self._sum(expr, place, decimals)
        enclosed = expr.is_Add or isinstance(expr, InOrder) or row.text.startswith("-")
        return bracketed(row) if enclosed else row

    def _transform(self, expr: Transform) -> str:
        primes = r"\prime" * expr.order if expr.order < 4 else f"({expr.order})"
        if chosen := self._names.get(f"{expr.clock}_star"):
            return scripted(chosen, primes)
        return scripted(self.name(expr.clock), "*" + primes)

    def _derivative(self, expr: Derivative, place: int, decimals: bool) -> Row:
        body = expr.expr
        one = isinstance(body, AppliedUndef) and len(body.args) == 1
        if one and body.args != (t,) or one and place >= INLINE:
            name = scripted(self.name(body.name), r"\prime" * expr.derivative_count)
            return atom(f"{name}({self._sum(body.args[0], INLINE, decimals).text})")
        d = r"\mathrm{d}" if one else r"\partial "
        count = expr.derivative_count
        above = scripted(d, str(count) * (count > 1))
        below = r"\,".join(d + self._sum(x**n, INLINE, False).text for x, n in expr.variable_count)
        row = self._operand(body, place, decimals)
        if not isinstance(body, Symbol | AppliedUndef):
            return replace(row.around(rf"\frac{{{above}}}{{{below}}} "), tall=True)
        if place >= INLINE:
            return atom(f"{above}{row.text}/{below}")
        return atom(rf"\frac{{{above}{row.text}}}{{{below}}}", tall=True)


def _is_fraction(number: Expr) -> bool:
    return isinstance(number, Rational) and number.q != 1


def _outer_script(script: str) -> str:
    """What is left of an exponent without its whole powers, which can stay up there."""
    return re.sub(r"\^\{[^{}/]*\}", "", script)


def _is_sum(latex: str) -> bool:
    while (flat := re.sub(r"\{[^{}]*\}|\([^()]*\)|\[[^][]*\]", "", latex)) != latex:
        latex = flat
    return bool(re.search(r"[-+]", latex))


def _joint(before: str, after: str) -> str:
    """What stands between two factors: words need a thin space, and digits a sign."""
    if after[0].isdigit():
        return r" \times "
    worded = re.compile(r"\\(mathrm\{(?!e\})|textup|substack)")
    spaced = worded.match(before) or worded.match(after) or re.search(r"10\^\{-?\d+\}$", before)
    called = before.endswith(")") and not before.startswith(("(", "\\big")) and after[0] != "("
    return r"\, " if spaced or called or after.startswith(r"\mathrm{e}") else " "
