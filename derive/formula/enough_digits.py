"""How many digits the numbers of a formula need, so that it keeps its value in print.

In 1 - 1.000000000000959*exp(-r*t) the twelfth digit matters. So the formula is evaluated with its
numbers rounded as they would be printed, and with more and more digits until that does no harm.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from sympy import (
    Expr,
    Float,
    Integer,
    Integral,
    Piecewise,
    Rational,
    Symbol,
    exp,
    floor,
    prime,
)

from derive.errors import ModelError
from derive.formula.digits import (
    DIGITS,
    FEW_DIGITS,
    count_alone,
    is_long,
    is_short_decimal,
    rounded,
)
from derive.formula.nodes import nodes
from derive.formula.notation import Notation
from derive.formula.variables import t

HARMLESS = 1e-7  # the relative error up to which the usual digits are kept
MOST_DIGITS = 100
MOST_PARTS = 200  # a longer formula is elimination steps, which do not subtract


def with_enough_digits(
    notation: Notation, exprs: Sequence[Expr], where: Mapping[Symbol, Expr]
) -> Notation:
    """The notation, with the `digits` that the numbers of these expressions need."""
    lines = [x for x in (*exprs, *where.values()) if isinstance(x, Expr)]
    numbers = {x for line in lines for x in nodes(line) if _is_rounded(x)}
    if not numbers or len(where) > MOST_PARTS:
        return notation
    if any(line.has(t) and line.has(Integral) for line in lines):
        return notation  # a convolution would take minutes at many digits and times
    try:
        count = _digits_needed(notation, exprs, where, numbers)
    except (ModelError, ArithmeticError, KeyError, TypeError):
        return notation  # an equation in unknown functions has no value to lose
    return replace(notation, digits=count)


def with_fewest_digits(
    notation: Notation, exprs: Sequence[Expr], where: Mapping[Symbol, Expr], count: int
) -> dict[Expr, Expr]:
    """Shorter numbers for a closed form in t, with which it still gives `count` digits.

    It also keeps the shape of a curve that hardly moves, such as an availability near 1.
    """
    from mpmath import mp

    lines = [x for x in (*exprs, *where.values()) if isinstance(x, Expr)]
    # A number that ends before its last digit was typed, and stays as it is.
    numbers = {x for y in lines for x in y.atoms(Float) if rounded(x, DIGITS - 2) != rounded(x, 15)}
    if not numbers or any(line.has(Integral, Piecewise, floor) for line in lines):
        return {}
    points = list(_points(notation, lines))
    if len(points) < 2:
        return {}
    values = _evaluator(exprs, where, numbers, points)
    with mp.workdps(MOST_DIGITS // 2), suppress(ModelError, ArithmeticError, KeyError, TypeError):
        right = list(values(dict.fromkeys(numbers, MOST_DIGITS // 2)))
        moves = max(map(abs, right)) - min(map(abs, right))
        allowed = [min(abs(x) * 10.0 ** -(count + 1), moves / 100) for x in right]
        for fewest in range(count, DIGITS + 1):
            counts = {x: fewest + count_alone(float(x)) - FEW_DIGITS for x in numbers}
            errors = (abs(x - y) for x, y in zip(values(counts), right, strict=True))
            if all(error <= most for error, most in zip(errors, allowed, strict=True)):
                short = {x: rounded(x, n) for x, n in counts.items()}
                return {
                    x: Integer(y) if abs(y) == 1 else Float(str(y), 2 * DIGITS)
                    for x, y in short.items()
                }
    return {}


def _is_rounded(number: Expr) -> bool:
    return (
        number.is_Float or number.is_Rational and is_long(number) and not is_short_decimal(number)
    )


def _digits_needed(
    notation: Notation, exprs: Sequence[Expr], where: Mapping[Symbol, Expr], numbers: set[Expr]
) -> int:
    from mpmath import mp

    points = list(_points(notation, [*exprs, *where.values()]))
    values = _evaluator(exprs, where, numbers, points)
    # Integrals are slow at many digits, and do not cancel as deeply as closed forms in t can.
    most = MOST_DIGITS if len(points) > 1 else 35
    with mp.workdps(most + 5):
        right = list(values(dict.fromkeys(numbers, most)))
        for count in (DIGITS, *range(DIGITS + 2, most - 5, 2)):
            allowed = HARMLESS if count == DIGITS else 10.0**-DIGITS
            pairs = zip(values(dict.fromkeys(numbers, count)), right, strict=True)
            with suppress(ZeroDivisionError):
                if all(abs(found - x) <= allowed * abs(x) for found, x in pairs):
                    return count
    return most


def _evaluator(
    exprs: Sequence[Expr],
    where: Mapping[Symbol, Expr],
    numbers: Collection[Expr],
    points: Sequence[Mapping[Symbol, Expr]],
) -> Callable[[Mapping[Expr, int]], Iterator[Any]]:
    """From the digits of each number to the value of each expression at each point."""
    from mpmath import mp

    from derive.formula.evaluation.interpret import Interpreter

    # Any law serves for a general one.
    interpreter = Interpreter(defaultdict(lambda: lambda x: 1 / (1 + x)))
    names = {x: Symbol(f"#{k}") for k, x in enumerate(numbers)}
    parts = {symbol: part.xreplace(names) for symbol, part in where.items()}
    results = [expr.xreplace(names) for expr in exprs]

    def values(counts: Mapping[Expr, int]) -> Iterator[Any]:
        printed = {name: mp.mpf(str(rounded(x, counts[x]))) for x, name in names.items()}
        for point in points:
            known = printed | {symbol: interpreter.value(x, {}) for symbol, x in point.items()}
            for symbol, part in parts.items():
                known[symbol] = interpreter.value(part, known)
            yield from (interpreter.value(result, known) for result in results)

    return values


def _points(notation: Notation, lines: Sequence[Expr]) -> Iterator[dict[Symbol, Expr]]:
    """The model's values, with times from well within its quickest decay to past its slowest."""
    symbols = sorted(set().union(*(line.free_symbols for line in lines)), key=str)
    point = {x: notation.values.get(x, Rational(prime(k), 97)) for k, x in enumerate(symbols, 20)}
    slopes = (x.exp / t for line in lines for x in line.atoms(exp))
    rates = [abs(x.evalf(3)) for x in slopes if x.is_number]
    if not rates:
        yield point
        return
    time = 0.1 / max(rates)
    while time < 10 / min(rates):
        yield point | {t: Rational(time)}
        time *= max(10, (max(rates) / min(rates)) ** 0.25)
