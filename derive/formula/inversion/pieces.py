"""Functions of t that set in at fixed times: their products, convolutions and written form."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import product
from typing import NamedTuple

from sympy import (
    Dummy,
    Expr,
    Integral,
    Max,
    Mul,
    S,
)

from derive.errors import NoFormula
from derive.formula.age_integral import AgeIntegral
from derive.formula.inversion.terms import GammaDensity, GammaTail, integrated, terms_of
from derive.formula.program import operations
from derive.formula.variables import t

DEEPEST = 2  # integrals within integrals
_LONGEST = 4000  # operations in a piece, before it is tidied


class Piece(NamedTuple):
    """It is 0 before `start`. An `impulse` is a mass at that time, and otherwise `expr` has t."""

    start: Expr  # in symbols that SymPy knows to be positive
    expr: Expr
    impulse: bool = False


Course = Sequence[Piece]  # their sum
AT_ONCE: Course = (Piece(S.Zero, S.One, impulse=True),)


def summed(pieces: Iterable[Piece]) -> Course:
    found: dict[tuple[Expr, bool], Expr] = defaultdict(lambda: S.Zero)
    for start, expr, impulse in pieces:
        found[start, impulse] += expr
    if any(operations(x) > _LONGEST or _depth(x) > DEEPEST for x in found.values()):
        raise NoFormula("the closed form in t is too long to read.")
    return [Piece(start, x, impulse) for (start, impulse), x in found.items() if x != 0]


def multiplied(first: Course, second: Course) -> Course:
    def times(a: Piece, b: Piece) -> Piece:
        if not (a.impulse or b.impulse):
            return Piece(Max(a.start, b.start), a.expr * b.expr)
        a, b = (a, b) if a.impulse else (b, a)
        gap = a.start - b.start
        if b.impulse or not (gap.is_positive or gap.is_negative):
            raise NoFormula("the closed form in t depends on which fixed time comes first.")
        return a._replace(expr=a.expr * b.expr.xreplace({t: a.start}) * int(bool(gap.is_positive)))

    return summed(times(a, b) for a, b in product(first, second))


def convolved(pairs: Iterable[tuple[Course, Course]]) -> Course:
    """The sum of the convolutions. They are integrated together, since their terms may cancel."""
    u, found = Dummy(), []
    bodies: dict[tuple[Expr, Expr], Expr] = defaultdict(lambda: S.Zero)
    for a, b in (pair for courses in pairs for pair in product(*courses)):
        if a.impulse or b.impulse:
            a, b = (a, b) if a.impulse else (b, a)
            later = b.expr.xreplace({t: t - a.start})
            found.append(Piece(a.start + b.start, a.expr * later, b.impulse))
        else:
            bodies[a.start, b.start] += a.expr.xreplace({t: t - u}) * b.expr.xreplace({t: u})
    for (delay, low), body in bodies.items():
        closed, left = integrated(body, u, low, t - delay)
        rest = AgeIntegral(left, (u, low, t - delay)) if left != 0 else S.Zero
        found.append(Piece(delay + low, closed + rest))
    return summed(found)


def in_series(routes: Iterable[Sequence[Course]]) -> Course:
    """The sum over the routes of the convolution of their stages.

    Stages of one kind are convolved first, since that leaves the fewest integrals.
    """

    def kind(course: Course) -> int:
        rests = (x.rest for piece in course for x in terms_of(piece.expr, t))
        others = {type(y) for rest in rests for y in Mul.make_args(rest) if y != 1}
        return 2 if others - {GammaDensity, GammaTail} else len(others) > 0

    def both(a: Course, b: Course) -> Course:
        return convolved([(a, b)])

    pairs = []
    for route in routes:
        plain, gammas, others = ([x for x in route if kind(x) == n] for n in range(3))
        stages = [reduce(both, plain, AT_ONCE), *([reduce(both, gammas[::-1])] if gammas else [])]
        *earlier, last = stages + others[::-1]
        pairs.append((reduce(both, earlier, AT_ONCE), last))
    return convolved(pairs)


def _depth(expr: Expr) -> int:
    return max((1 + _depth(x.function) for x in expr.atoms(Integral)), default=0)
