"""SymPy expressions as LaTeX: sums, products and powers. `applied` has the functions."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import cache, lru_cache

import sympy
from sympy import Expr, Integral, RootSum, S, Sum, Symbol

from derive.formula.digits import has_decimals
from derive.formula.latex.applied import Applier
from derive.formula.latex.names import (
    look_latex,
    name_latex,
    names,
    number_latex,
    part_latex,
    scripted,
)
from derive.formula.latex.rows import (
    DISPLAY,
    FRACTION,
    INLINE,
    SCRIPT,
    MathRow,
    atom,
    bracketed,
    chain,
)
from derive.formula.latex.width import math_width
from derive.formula.looks import Look
from derive.formula.notation import Notation
from derive.formula.operators import (
    DOTS,
    ELSEWHERE_ZERO,
    Convolution,
    InOrder,
    LimitAt,
    OverRoots,
    Stieltjes,
)
from derive.formula.order import IN_TIME, Order, Power, Product
from derive.formula.transforms import Mean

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
    ELSEWHERE_ZERO: r"0 \text{ otherwise}",
}
_WORDED = re.compile(r"\\(mathrm\{(?!e\})|textup|substack)")
_POWER_OF_TEN = re.compile(r"10\^\{-?\d+\}$")
_WIDEST_ROOT = 150.0
_MANY_PIECES = 6  # in running text, a shorter product stays on one line


class LatexPrinter:
    """Sets expressions in one notation. A function is set like the symbol of the same name.

    `label` rewords the few words that stand within mathematics and figures.
    """

    def __init__(self, notation: Notation, label: Callable[[str], str] = str) -> None:
        self.notation, self.label = notation, label
        self._order = Order(notation)
        self._terms = cache(self._order.terms)
        self._names = names(notation)
        self._has_decimals = cache(has_decimals)
        self._rows: dict[tuple[Expr, int, bool], MathRow] = {}

    def name(self, name: str) -> str:
        if name in self._names:
            return self._names[name]
        if name in self.notation.taken:
            return name_latex(name)
        # A part's derivative has the parameter as an index: `N_alpha_A`.
        found = re.fullmatch(r"([A-Za-z]+(?:_[0-9]+)*)_([A-Za-z]+_\w+)", name)
        if found and found[2] in self._names:
            head, _, index = name_latex(found[1]).partition("_{")
            return f"{head}_{{{index[:-1]}{',' * bool(index)}{self._names[found[2]]}}}"
        return part_latex(name)

    def look(self, look: Look) -> str:
        return look_latex(look, lambda expr: self.latex(expr, INLINE), self.label)

    def latex(self, expr: Expr, place: int = DISPLAY) -> str:
        return self.row(expr, place).text

    def inline(self, expr: Expr) -> str:
        """For running text or a table, where a line may break after an operator or a factor."""
        first, *rest = self.row(expr, INLINE).pieces
        free = r"\allowbreak " if len(rest) >= _MANY_PIECES else ""
        return first.text + "".join(p.joint + free * (p.opening != "{}") + p.text for p in rest)

    def narrowest(self, row: MathRow) -> float:
        """The width of the longest stretch that `inline` cannot break."""
        widest = run = 0.0
        for piece in row.pieces:
            free = (
                len(row.pieces) > _MANY_PIECES if piece.opening != "{}" else piece.text[0] in "+-"
            )
            run = math_width(piece.joint + piece.text, display=False) + (5 if free else run)
            widest = max(widest, run)
        return widest + 5

    def row(self, expr: Expr, place: int = DISPLAY) -> MathRow:
        expr = sympy.sympify(expr, strict=True)
        return self._sum(expr, place, self._has_decimals(expr))

    def _sum(self, expr: Expr, place: int, decimals: bool) -> MathRow:
        key = expr, place, decimals
        if key not in self._rows:
            self._rows[key] = self._new_sum(expr, place, decimals)
        return self._rows[key]

    def _new_sum(self, expr: Expr, place: int, decimals: bool) -> MathRow:
        if not isinstance(expr, Expr) or expr is S.NaN:
            return self._base(expr, place, decimals)
        if expr.is_Symbol:
            return self._base(expr, place, decimals)
        summands = expr.args if isinstance(expr, InOrder) else (expr,)
        rows: list[MathRow] = []
        for term in (x for summand in summands for x in self._terms(summand, decimals)):
            row = self._product(term, place, decimals)
            sign = ("- " if term.negative else "+ ") if rows else "-" * term.negative
            rows.append(row.around(sign).led(" ", "{}", 0))
        return chain(rows)

    def _product(self, term: Product, place: int, decimals: bool) -> MathRow:
        if not term.below:
            return self._factors(term.above, place, decimals, bare=False)
        if place >= INLINE:
            above = self._factors(term.above, place, decimals, bare=False)
            below = self._factors(term.below, place, decimals, bare=False)
            below = bracketed(below) if len(term.below) > 1 else below
            return chain([above, below.around("/").led("", "", 1.4)])
        inside, beside = self._split(term, decimals)
        top = self._factors(inside or [(S.One, S.One)], place + 1, decimals, bare=True)
        bottom = self._factors(term.below, place + 1, decimals, bare=True)
        command = r"\dfrac" if place == FRACTION else r"\frac"
        fraction = atom(f"{command}{{{top.text}}}{{{bottom.text}}}", tall=True)
        if not beside:
            return fraction
        rest = self._factors(beside, place, decimals, bare=False)
        return chain([fraction, rest.led(r"\, ", r"\times ", 1.0)])

    def _split(self, term: Product, decimals: bool) -> tuple[list[Power], list[Power]]:
        """The factors that go on a fraction's line, and those that stand beside it."""

        def late(base: Expr) -> bool:
            return self._order.kind(base) >= IN_TIME

        beside = [x for x in term.above if late(x[0]) and x[0].free_symbols]
        if any(late(base) for base, _ in term.below) or len(beside) == len(term.above):
            beside = []
        if not any(self._sum(base, DISPLAY, decimals).tall for base, _ in term.below):
            tall = [
                x for x in term.above if x[0].is_Add or isinstance(x[0], Integral | InOrder | Sum)
            ]
            beside += [x for x in tall if self._sum(x[0], DISPLAY, decimals).tall]
        return [x for x in term.above if x not in beside], [x for x in term.above if x in beside]

    def _factors(self, powers: Sequence[Power], place: int, decimals: bool, bare: bool) -> MathRow:
        if bare and len(powers) == 1 and powers[0][1] == 1:
            return self._sum(powers[0][0], place, decimals)
        if place == SCRIPT:
            # In an exponent a rate comes before the time that it multiplies, whatever its name.
            powers = sorted(powers, key=lambda x: (not x[0].is_Number, not x[0].is_Add))
        rows: list[MathRow] = []
        for i, (base, power) in enumerate(powers):
            row = self._power(base, power, place, decimals)
            open_ended = isinstance(base, Integral | Sum | RootSum | OverRoots | LimitAt)
            infix = isinstance(base, Convolution | Stieltjes)
            if power == 1 and (open_ended and i + 1 < len(powers) or infix and len(powers) > 1):
                row = bracketed(row)
            if rows:
                called = powers[i - 1][0].is_Function and powers[i - 1][1] == 1
                joint = _joint(rows[-1].pieces[-1].text, row.text, called)
                row = row.led(joint, r"\times ", 0.8 if rows[-1].brackets else 1.4)
            rows.append(row)
        return chain(rows)

    def _power(self, base: Expr, power: Expr, place: int, decimals: bool) -> MathRow:
        if power == S.Half:
            inner = self._sum(base, place, decimals)
            if math_width(inner.text) < _WIDEST_ROOT:
                return atom(rf"\sqrt{{{inner.text}}}", inner.tall)
        row = self._base(base, place, decimals)
        compound = base.is_Add or base.is_Mul or base.is_Pow or isinstance(base, InOrder)
        if power == 1:
            return bracketed(row) if compound else row
        above = self._sum(power, SCRIPT, has_decimals(power)).text
        plain = not re.search(r"/|\\frac", row.text)
        if isinstance(base, Symbol | Mean) and (plain or row.text.startswith("(")):
            return atom(scripted(row.text, above))
        if base.is_Function and len(row.pieces) == 1 and not (row.tall or compound):
            return atom(f"[{row.text}]^{{{above}}}")
        return (row if row.text.isdigit() else bracketed(row)).around(after=f"^{{{above}}}")

    def _base(self, expr: Expr, place: int, decimals: bool) -> MathRow:
        if expr is S.Pi and r"\pi" in self._names.values():
            return atom(r"\mathrm{pi}")
        if expr in _CONSTANTS:
            return atom(_CONSTANTS[expr])
        if isinstance(expr, Symbol):
            text = self.name(expr.name)
            return atom(f"({text})" if _is_sum(text) else text)
        if (
            expr.is_Number
            and not expr.is_extended_negative
            and (expr.is_Integer or self._order.is_decimal(expr, decimals))
        ):
            return atom(number_latex(expr, self.notation.digits))
        if expr.is_Number or expr.is_Add or expr.is_Mul or expr.is_Pow or type(expr) is InOrder:
            return self._sum(expr, place, decimals)

        def row(inner: Expr, where: int) -> MathRow:
            return self._sum(inner, where, decimals)

        return Applier(row, self._names, self.notation, place).row(expr)


@lru_cache(maxsize=1024)
def _is_sum(latex: str) -> bool:
    while (flat := re.sub(r"\{[^{}]*\}|\([^()]*\)|\[[^][]*\]", "", latex)) != latex:
        latex = flat
    return bool(re.search(r"[-+]", latex))


def _joint(before: str, after: str, called: bool) -> str:
    """What stands between two factors: words need a thin space, and digits a sign."""
    if after[0].isdigit():
        return r" \times "
    spaced = _WORDED.match(before) or _WORDED.match(after) or _POWER_OF_TEN.search(before)
    called = called and before.endswith((")", "]"))
    return r"\, " if spaced or called or after.startswith((r"\mathrm{e}", r"\int")) else " "
