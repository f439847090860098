"""The value of a formula to many digits, in mpmath: the reference for the generated code.

The formula is evaluated at rising precisions until two values agree. Where it is 0/0, every
parameter is moved by a tiny amount, and then by a far tinier one, and the two values show the
limit.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any

from mpmath import mp
from sympy import Add, Basic, Symbol

from derive.errors import ModelError, NoFormula
from derive.formula.evaluation.interpret import Interpreter, Number
from derive.formula.formula import Formula
from derive.formula.program import pruned

EXTRA_DIGITS = (10, 25, 70, 200, 600, 2000)
WITH_INTEGRALS = 4  # a formula with integrals is tried at only this many of those precisions

Laws = Mapping[str, Callable[[Number], Number]]


def value(
    formula: Formula, values: Mapping[Symbol, Any], digits: int = 30, laws: Laws | None = None
) -> Number:
    """The formula at `values`, as an mpf or mpc that is right to `digits` digits.

    `laws` gives g*(x) for each general clock. Where the formula divides by zero, as it may when a
    rate is 0 or two rates are equal, this is its limit from above, which may be infinite.

    >>> from sympy import exp, symbols
    >>> a, b = symbols("a b")
    >>> float(value(Formula((exp(a) - exp(b)) / (a - b)), {a: 0, b: 0}))
    1.0
    """
    formula = pruned(formula)
    try:
        found = _settled(formula, values, digits, laws or {})
        # A zero may be 0/0, with rounding noise for its denominator. The limit will tell.
        if found or not any(x.has(Add) for x in (formula.expr, *formula.where.values())):
            return found
    except (ZeroDivisionError, _Unsettled):
        pass
    try:
        near, nearer = (
            _settled(formula, values, digits, laws or {}, shift=k * (digits + 10)) for k in (1, 2)
        )
    except (ZeroDivisionError, _Unsettled):
        raise NoFormula(
            "the formula has no value at these parameters, or none that can be computed to"
            f" {digits} digits. Use the generated function."
        ) from None
    with mp.workdps(digits + 5):
        if _agree(near, nearer, digits):
            return nearer
        if abs(nearer) < abs(near) / 1000:
            return mp.zero
        if abs(nearer) > 1.5 * abs(near):
            return mp.inf * mp.sign(mp.re(nearer))
        return nearer


class _Unsettled(ArithmeticError):
    """More digits keep changing the value."""


def _settled(
    formula: Formula, values: Mapping[Symbol, Any], digits: int, laws: Laws, shift: int = 0
) -> Number:
    """Raise the precision until two values agree, and no sum has lost all of its digits."""
    found: list[Number] = []
    for step, extra in enumerate(EXTRA_DIGITS, 1):
        with mp.workdps(digits + extra + shift):
            interpreter = Interpreter(laws)
            last = step == len(EXTRA_DIGITS)
            try:
                found.append(_run(formula, values, interpreter, shift))
            except ZeroDivisionError:
                if last or not interpreter.cancelled:
                    raise
                continue
            last = last or interpreter.integrated and step >= WITH_INTEGRALS
            if (
                len(found) > 1
                and _agree(found[-2], found[-1], digits)
                and (last or not interpreter.cancelled)
            ):
                return _real_if_so(found[-1], digits)
            if last:
                break
    # What is left of a true zero shrinks with every digit that is added.
    sizes = [abs(number) for number in found[-3:] if number]
    if len(sizes) < 2 or all(b < a / 1e10 for a, b in pairwise(sizes)):
        return mp.zero
    raise _Unsettled


def _run(
    formula: Formula, values: Mapping[Symbol, Any], interpreter: Interpreter, shift: int
) -> Number:
    """One evaluation at the working precision, with each value moved by about 10**-shift."""
    known = {
        name: interpreter.value(x, {}) if isinstance(x, Basic) else mp.convert(x, strings=False)
        for name, x in values.items()
        if x is not None
    }
    if shift:  # by a different amount each, so that equal rates come apart
        for k, name in enumerate(sorted(known, key=str), 2):
            known[name] += (abs(known[name]) or 1) * mp.log(k) * mp.mpf(10) ** -shift
    try:
        for name, part in formula.where.items():
            known[name] = interpreter.value(part, known)
        result = interpreter.value(formula.expr, known)
    except KeyError as missing:
        raise ModelError(f"`{missing.args[0]}` has no value. Give it one.") from None
    if mp.isnan(result):
        raise ZeroDivisionError
    return result


def _real_if_so(number: Number, digits: int) -> Number:
    """Drop an imaginary part that is only the rounding error of conjugate terms."""
    noise = abs(number) * mp.mpf(10) ** -(digits + 15)
    return number.real if abs(number.imag) <= noise else number


def _agree(a: Number, b: Number, digits: int) -> bool:
    return bool(a == b or mp.isfinite(b) and abs(a - b) <= abs(b) * mp.mpf(10) ** -(digits + 1))
