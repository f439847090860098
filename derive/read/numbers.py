"""Numbers, ranges and settings, in a model or on the command line."""

from __future__ import annotations

import re

from sympy import Expr, Rational

from derive.errors import ModelError
from derive.read import limits
from derive.read.arithmetic import BadExpression, TooBig, constant
from derive.read.expressions import parse
from derive.read.nodes import quote

RANGE = re.compile(r"(?<!\.)\.\.(?!\.)|(?<=\s)\.\.\.(?=\s)|…|\sto\s")
_SMALLEST = Rational(1, 10**limits.MAGNITUDE)


def number(text: str) -> Expr:
    """The exact value of a constant expression. Raises `BadExpression`."""
    parsed = parse(text)
    if parsed.names:
        raise BadExpression("is not a number. Write one such as `0.5`, `1e-6` or `1/24`.")
    return in_range(parsed.expr)


def in_range(value: Expr) -> Expr:
    """The constant, if a float can hold it."""
    size = constant(value)
    if size and not (size.is_Rational and size.q < _SMALLEST.q) and abs(size) < _SMALLEST:
        raise TooBig
    return value


def points(text: str) -> tuple[Expr, ...]:
    """The values of `LOW..HIGH by STEP`. Raises `BadExpression`."""
    span, *steps = re.split(r"\s(?:by|step)\s", text, flags=re.IGNORECASE)
    ends = RANGE.split(span)
    if len(ends) != 2 or len(steps) != 1:
        raise BadExpression("is not a whole range. Write `LOW..HIGH by STEP`, or a list.")
    low, high, step = map(number, (*ends, *steps))
    if not constant(step) or (count := constant((high - low) / step)) < 0:
        raise BadExpression("never reaches its end. Write `LOW..HIGH by STEP`, with STEP above 0.")
    if count >= limits.STUDY_POINTS:
        raise BadExpression(f"has over {limits.STUDY_POINTS:,} points. Take a longer step.")
    return tuple(low + index * step for index in range(int(count) + 1))


def parse_number(text: str) -> Expr:
    """The exact value of `0.1`, `1e-6` or `9/(365*24)`."""
    try:
        return number(text)
    except BadExpression as error:
        raise ModelError(f"{quote(text)} {error}") from None


def parse_range(text: str) -> tuple[Expr, Expr]:
    """The ends of `LOW..HIGH`."""
    ends = RANGE.split(text)
    if len(ends) != 2 or not all(end.strip() for end in ends):
        raise ModelError(f"{quote(text)} is not a range. Write `LOW..HIGH`, such as `0.1..10`.")
    if any(end.strip(" +-").lower() in ("inf", "infinity", "oo", "∞") for end in ends):
        raise ModelError(f"the range {quote(text)} has no end. Give it a far one, such as `1e6`.")
    low, high = map(parse_number, ends)
    if constant(high - low) <= 0:
        raise ModelError(f"the range {quote(text)} is empty. Put the lower end first.")
    return low, high
