"""Name what is too wide for a line, since a fraction or an exponent cannot be broken."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count

from sympy import (
    Dummy,
    Expr,
    Function,
    Integral,
    Piecewise,
    RootSum,
    S,
    Symbol,
    Tuple,
    exp,
    fraction,
)

from derive.formula.equation import Equation
from derive.formula.latex.printer import LatexPrinter
from derive.formula.latex.rows import SCRIPT
from derive.formula.latex.shorten import mentioned, shortened, size
from derive.formula.latex.width import math_width
from derive.formula.nodes import nodes
from derive.formula.notation import Notation
from derive.formula.occupancy import Occupancy
from derive.formula.operators import ELSEWHERE_ZERO, Entry, OverRoots, over_roots, square
from derive.formula.order import Order, negated
from derive.formula.program import symbols_in
from derive.formula.variables import s, t

_MOST_ENTRIES = 100  # amsmath's matrices have at most ten columns
INDENT = 32.0  # of a continued line, with its sign


@dataclass(frozen=True)
class Fitted:
    """What is printed of a block. Each equation of `where` uses only earlier ones."""

    rows: tuple[Equation, ...]
    where: tuple[Equation, ...]
    omitted: int  # equations that are left out or cut short
    digits: int  # the most that a number is printed with


def fit(
    rows: Sequence[Equation],
    where: Mapping[Expr, Expr],
    printer: LatexPrinter,
    width: float,
    whole: bool = False,
    repeats: bool = False,
) -> Fitted:
    """With `whole`, nothing is left out, however long it is. With `repeats`, a long
    expression that comes again and again gets a name even where there is room for it.
    """
    parts = [Equation(name, expr) for name, expr in where.items()]
    omitted = 0
    if not whole:
        rows, parts, omitted = shortened(rows, parts, Order(printer.notation))
    namer = _Namer(printer, width - INDENT, [*rows, *parts], where)
    if repeats:
        namer.name_repeats(rows)
    fitted = []
    for part in parts:
        part = namer.equation(part)
        fitted += [*namer.take(), part]
    shown = tuple(map(namer.equation, rows))
    return Fitted(shown, (*fitted, *namer.take()), omitted, printer.notation.digits)


class _Namer:
    def __init__(
        self,
        printer: LatexPrinter,
        width: float,
        equations: Sequence[Equation],
        names: Iterable[Expr],
    ) -> None:
        self._printer = printer
        self._width = width
        sides = [S(side) for equation in equations for side in equation.sides]
        self._uses = Counter(x for side in sides for x in nodes(side) if x.is_Add)
        used = {x.name for side in (*sides, *names) for x in mentioned(side)}
        self._taken = printer.notation.taken | used | {x.name for x in printer.notation.looks}
        self._sides = sides
        self._repeats: list[Expr] = []
        self._names: dict[Expr, Expr] = {}
        self._new: list[Equation] = []
        integrals = (x for side in sides for x in nodes(side) if isinstance(x, Integral))
        self._integrated = {x for integral in integrals for x in integral.variables}
        self._bound = {s, t} | self._integrated
        self._fresh = self._numbered("z", "y", "h", "v", "w")

    def name_repeats(self, rows: Sequence[Equation]) -> None:
        """Choose the long sums and the powers of fractions that one side, or the rows together,
        have thrice or more.
        """
        together = Tuple(*(row.right for row in rows))
        counts = (Counter(filter(_is_nameable, nodes(side))) for side in (*self._sides, together))
        often = dict.fromkeys(x for uses in counts for x, n in uses.items() if n > 2)
        # A result's own parts are written without (s) or (t), so ours are too.
        self._bound = self._integrated
        found = [x for x in often if not symbols_in(x) & self._bound]
        found = [x for x in found if not any(y != x and y.has(x) for y in found)]
        self._repeats = [x for x in found if x not in self._sides and not x.has(Dummy)]

    def take(self) -> list[Equation]:
        new, self._new = self._new, []
        return new

    def equation(self, equation: Equation) -> Equation:
        repeats = [x for x in self._repeats if any(x in nodes(S(y)) for y in equation.sides)]
        names = {x: self._name(x) for x in repeats}
        sides = (self._all_spelt_out(S(side).xreplace(names)) for side in equation.sides)
        return Equation(*(self._fitted(side, outermost=True) for side in sides))

    def _all_spelt_out(self, side: Expr) -> Expr:
        def is_folded(x: Expr) -> bool:
            return isinstance(x, RootSum | Occupancy)

        return (
            side.replace(is_folded, self._spelt_out) if any(map(is_folded, nodes(side))) else side
        )

    def _spelt_out(self, expr: RootSum | Occupancy) -> Expr:
        if isinstance(expr, RootSum):
            return over_roots(expr, self._printer.notation)
        row, column, age, entries = expr.args
        return Entry(exp(self._matrix(entries) * age), row + 1, column + 1)

    def _matrix(self, entries: Tuple) -> Expr:
        """A name for the matrix, which is given whole, or entry by entry if it is too wide."""
        if entries not in self._names:
            name = self._names[entries] = Symbol(next(self._numbered("G", "H", "K")))
            self._taken |= {name.name}
            whole = square(entries)
            if len(whole.args) <= _MOST_ENTRIES and self._fits(whole):
                self._new.append(Equation(name, whole))
            else:
                cells = [(Entry(name, i + 1, j + 1), self._fitted(x)) for i, j, x in entries]
                rest = Entry(name, Symbol("i"), Symbol("j")), ELSEWHERE_ZERO
                self._new += [Equation(*cell) for cell in (*cells, rest)]
        return self._names[entries]

    def _fits(self, expr: Expr) -> bool:
        return all(math_width(p.text) <= self._width for p in self._printer.row(expr).pieces)

    def _fitted(self, expr: Expr, outermost: bool = False) -> Expr:
        if isinstance(expr, OverRoots):
            term, root, polynomial = expr.args
            if math_width(self._printer.latex(polynomial, SCRIPT)) > 50:
                polynomial = self._name(polynomial)
            expr = OverRoots(term, root, polynomial)
            return expr if self._fits(expr) else OverRoots(self._name(term), root, polynomial)
        if not expr.args or (self._fits(expr) and not expr.has(OverRoots)):
            return expr
        if isinstance(expr, Piecewise):
            return Piecewise(*((self._name(value), when) for value, when in expr.args))
        if isinstance(expr, Integral):
            return Integral(self._fitted(expr.function), *expr.limits)
        if expr.is_Mul or expr.is_Pow:
            expr = self._quotient(expr, outermost)
            if self._fits(expr) and not expr.has(OverRoots):
                return expr
        inner = [self._fitted(x) if isinstance(x, Expr) else x for x in expr.args]
        expr = expr.func(*inner)
        if not self._fits(expr) and (expr.is_Pow or expr.is_Function):
            return expr.func(*map(self._name, expr.args))
        return expr

    def _quotient(self, expr: Expr, outermost: bool) -> Expr:
        """Name the repeated sums of a fraction if that is enough, or else its two halves."""
        above, below = fraction(expr)
        if below == 1 or self._fits(expr):
            return expr
        sums = dict.fromkeys(x for x in nodes(expr) if self._uses[x] > 1 and size(x) > 3)
        repeated = [x for x in sums if not any(y != x and y.has(x) for y in sums)]
        if repeated and self._fits(expr.xreplace({x: Dummy("U_00") for x in repeated})):
            return expr.xreplace({x: self._name(x) for x in repeated})
        sign = 1
        if self._printer.latex(below).startswith("-"):
            below, sign = _minus(below), -sign
        if self._printer.latex(above).startswith("-"):
            above, sign = _minus(above), -sign
        letters = [("N", "U", "X"), ("D", "V", "Y")]
        halves = []
        for half, choices in zip((above, below), letters, strict=True):
            if math_width(self._printer.latex(half)) > self._width * (0.3 if outermost else 0.6):
                half = self._name(half, self._free(choices) if outermost else None)
            halves.append(half)
        return sign * halves[0] / halves[1]

    def _name(self, expr: Expr, name: str | None = None) -> Expr:
        if not expr.args:
            return expr
        if expr not in self._names:
            value = self._fitted(expr)
            name = name or next(self._fresh)
            free = (x for x in expr.free_symbols if x in self._bound or isinstance(x, Dummy))
            variables = sorted(free, key=lambda x: x.name)
            self._names[expr] = Function(name)(*variables) if variables else Symbol(name)
            self._new.append(Equation(self._names[expr], value))
        return self._names[expr]

    def _free(self, choices: Sequence[str]) -> str:
        name = choices[0] if choices[0] not in self._taken else next(self._numbered(*choices))
        self._taken |= {name}
        return name

    def _numbered(self, *choices: str) -> Iterator[str]:
        letter = Notation(taken=self._printer.notation.taken).letter(*choices)
        return (name for n in count(1) if (name := f"{letter}_{n}") not in self._taken)


def _is_nameable(expr: Expr) -> bool:
    if expr.is_Pow and not expr.exp.is_Number:
        return fraction(expr.base)[1].is_Add
    products = sum(len(symbols_in(term)) > 1 for term in expr.args) if expr.is_Add else 0
    return bool(expr.is_Add and len(expr.args) > 3 or products > 2)


def _minus(expr: Expr) -> Expr:
    return negated(expr) if expr.is_Add else -expr
