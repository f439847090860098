"""Numbers as people read them: ten digits as a rule, and the same on every machine."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import MAX_EMAX, MIN_EMIN, ROUND_HALF_UP, Context, Decimal
from functools import lru_cache
from itertools import pairwise

from sympy import Expr, Float, Rational

from derive.formula.nodes import nodes

DIGITS = 10
FEW_DIGITS = 4  # of a computed value in a report, unless it needs more
_ALL_DIGITS = 15  # that a double holds
# A double's digits past the twelfth differ between machines.
_GUARDED = Context(prec=12, Emax=MAX_EMAX, Emin=MIN_EMIN)


@lru_cache(maxsize=1 << 12, typed=True)
def rounded(number: float | Expr, count: int = DIGITS) -> Decimal:
    """A finite number to `count` significant digits, without trailing zeros."""
    guarded = _GUARDED if count <= DIGITS else Context(count + 2, None, MIN_EMIN, MAX_EMAX)
    if isinstance(number, Rational):
        value = guarded.divide(Decimal(number.p), Decimal(number.q))
    else:
        text = number if isinstance(number, float) else str(Float(number, guarded.prec + 5))
        value = guarded.create_decimal(text)
    # Rounding twice lets a tie such as 0.125 fall the same way whatever its last bit is.
    return Context(count, ROUND_HALF_UP, Emax=_GUARDED.Emax, Emin=_GUARDED.Emin).normalize(value)


def digits(number: float, count: int = DIGITS) -> str:
    """The rounded number as Python writes it, for messages and CSV files."""
    return (
        f"{float(rounded(number, count)) + 0.0:.{count}g}" if math.isfinite(number) else str(number)
    )


def scientific(number: float | Expr, count: int = DIGITS) -> tuple[str, int]:
    """The digits and the power of ten, which is 0 where plain digits are easy to read."""
    # A whole number keeps all its digits, since zeros in their place would look exact.
    whole = rounded(number).adjusted() + 1
    value = rounded(number, whole if count < whole < DIGITS else count)
    power = value.adjusted()
    if not value:
        return "0", 0
    if -5 < power < max(count, DIGITS - 1):
        return f"{value:f}", 0
    sign, figures, _ = value.as_tuple()
    return f"{Decimal((sign, figures, 1 - len(figures))):f}", power


def column(
    values: Sequence[float],
    count: int | None = None,
    typed: bool = False,
    in_time: bool = False,
    beside: Sequence[Sequence[float]] = (),
) -> list[str]:
    """A column of a table, with the digits that tell its values apart, as Python writes numbers.

    Each has `count` significant digits, or four. It gets more where it would look like its
    neighbour or like 1, or where the column would look like one of those `beside` it. A `typed`
    value is never cut. A curve `in_time` may repeat the limit that it has reached.

    >>> column([1.0, 0.999999996, 0.5, 0.1234567, 0.1234571, 5.19831e7])
    ['1', '0.999999996', '0.5', '0.1234567', '0.1234571', '5.198e7']
    """
    counts = counts_of(values, count, typed, in_time, beside)
    shown = {i: _shown(x, counts[i]) for i, x in enumerate(values) if x and math.isfinite(x)}
    plain = {
        i: x for i, x in shown.items() if -5 < x.adjusted() < max(9 if typed else 6, counts[i])
    }
    for i, x in plain.items():
        # Zeros in the place of a whole number's digits would look exact.
        shown[i] = _shown(values[i], max(counts[i], x.adjusted() + 1))
    # Values of like size get the same decimals, so that their points line up.
    others = {i: x for i, x in plain.items() if x != 1 or typed and max(counts) <= FEW_DIGITS}
    if len(plain) == len(shown) and others and (count or 0) < DIGITS:
        last = min(map(_place, others.values()))
        cut = [x for i, x in others.items() if len(x.as_tuple().digits) >= counts[i]]
        alike = len({x.adjusted() for x in others.values()}) == 1
        widest = max(x.adjusted() for x in others.values()) + 1 - last
        close = max(map(_place, cut or others.values())) - last <= (2 if alike else not count)
        if close and widest <= max(counts) + 2:
            shown |= {i: _rough(values[i], x.adjusted() + 1 - last) for i, x in others.items()}
    texts = {i: f"{x:f}" if i in plain else f"{x:e}".replace("e+", "e") for i, x in shown.items()}
    return [texts.get(i) or (str(x) if x else "0") for i, x in enumerate(values)]


def counts_of(
    values: Sequence[float],
    count: int | None = None,
    typed: bool = False,
    in_time: bool = False,
    beside: Sequence[Sequence[float]] = (),
) -> list[int]:
    """How many significant digits each value of a `column` gets."""
    counts = [count_alone(x, count, typed) for x in values]
    finite = [i for i, x in enumerate(values) if math.isfinite(x)]
    steps = [values[j] - values[i] for i, j in pairwise(finite)]
    # Rounding errors go up and down, so the last digits are trusted only in a steady rise or fall.
    steady = typed or all(x > 0 for x in steps) or all(x < 0 for x in steps)
    noise = 2e-15 if steady else 1e-9
    settled = finite[_still_moving(values, counts, finite) :] if in_time and finite else []
    for i, j in pairwise(finite[: len(finite) - len(settled[1:])]):
        if (needed := _count_apart(values[i], values[j], min(counts[i], counts[j]), noise)) > 0:
            counts[i], counts[j] = max(counts[i], needed), max(counts[j], needed)
        elif math.isclose(values[i], values[j], rel_tol=noise):  # or it would seem to have moved
            counts[j] = max(counts[i], counts[j])
    for i in settled:
        counts[i] = counts[settled[0]]
    for other in beside:
        pairs = list(zip(values, other, strict=True))
        steady = len(pairs) > 2 and (all(x < y for x, y in pairs) or all(x > y for x, y in pairs))
        noise = 1e-12 if steady else 1e-9
        apart = [_count_apart(x, y, count or FEW_DIGITS, noise) for x, y in pairs]
        counts = [max(x, min(filter(None, apart), default=0)) for x in counts]
    return counts


def _still_moving(values: Sequence[float], counts: Sequence[int], finite: Sequence[int]) -> int:
    """How many of a curve's finite values come before it has reached its limit."""
    curve, last = [values[i] for i in finite], _rough(values[finite[-1]], counts[finite[-1]])
    moving = [n for n, i in enumerate(finite) if _rough(values[i], counts[i]) != last]
    if not moving:
        return len(curve)
    first, height = moving[-1] + 1, max(curve) - min(curve)
    size = min(abs(curve[-1]), abs(1 - curve[-1]))  # near 1, it is the rest that is shown
    varies = any(abs(b - a) > size / 1000 for a, b in pairwise(curve))
    level = len(curve) - first > 2 or abs(curve[first] - curve[-1]) < height / 10_000
    return first if varies and level else len(curve)


def count_alone(value: float, count: int | None = None, typed: bool = False) -> int:
    """The digits of a value that has no neighbours."""
    usual = count or FEW_DIGITS
    if not value or not math.isfinite(value):
        return usual
    exact = len(_shown(value, _ALL_DIGITS).as_tuple().digits)
    if typed and exact < _ALL_DIGITS - 1:
        return max(exact, usual)
    # What matters in a probability near 1, or near 100 percent, is the two digits after the nines.
    whole = 1 if value < 10 else 100
    gap = abs(value / whole - 1)
    noise = 2e-15 if value < 1 else 1e-9
    if noise < gap < 0.1 and (not count or _rough(value, usual) == whole):
        return min(max(usual, 1 + (value > whole) - rounded(gap, 2).adjusted()), _ALL_DIGITS)
    return usual


def _count_apart(a: float, b: float, count: int, noise: float) -> int:
    """The fewest digits, from `count` on, with which two values differ; 0 if they hardly do."""
    if not noise * max(abs(a), abs(b)) < abs(a - b) < math.inf:
        return 0
    # A pair may straddle a rounding at few digits and meet again at one more.
    # They cannot meet once the last digit is far finer than their difference.
    agreeing = math.log10(max(abs(a), abs(b)) / abs(a - b))
    more = range(count, min(int(agreeing) + 3, _ALL_DIGITS) + 1)
    return max((n + 1 for n in more if _rough(a, n) == _rough(b, n)), default=count)


def _rough(value: float, count: int) -> Decimal:
    """The value to just so many significant digits, with its final zeros."""
    found = rounded(float(value), count)
    return found.quantize(Decimal(1).scaleb(found.adjusted() + 1 - count), context=Context(99))


def _shown(value: float, count: int) -> Decimal:
    """A rounded value keeps its final zeros, or it would pass for an exact one."""
    short = rounded(float(value), count)
    exact = short == rounded(float(value), min(max(count + 4, DIGITS), _ALL_DIGITS))
    return short if exact else _rough(value, count)


def _place(number: Decimal) -> int:
    """The power of ten of the last digit that is written in plain digits."""
    return min(int(number.as_tuple().exponent), 0)


def is_short_decimal(number: Rational) -> bool:
    """Whether a decimal of at most `DIGITS` digits gives the number exactly."""
    return 10**40 % number.q == 0 and Rational(str(rounded(number))) == number


def is_long(number: Rational) -> bool:
    """Whether the numerator or the denominator has more than `DIGITS` digits."""
    return max(abs(number.p), number.q) >= 10**DIGITS


def has_decimals(expr: Expr) -> bool:
    """Whether the user wrote decimals in `expr`. Algebra alone makes halves, but seldom tenths."""
    inside = nodes(expr)
    means = {x.args[0] for x in inside if x.is_Mul and x.args[-1].is_Add and len(x.args) == 2}
    fractions = {x for x in inside if x.is_Rational and x.q % 5 == 0} - means
    return any(x.is_Float for x in inside) or any(map(is_short_decimal, fractions))
