"""Numbers with an exponent of their own, for weights beyond the range of a float."""

from __future__ import annotations

import math

import numpy as np

from derive.runtime.process import Number


class ExtendedFloat:
    """digits * 2^power. The digits may be complex, and both may be arrays."""

    __slots__ = ("digits", "power")

    def __init__(self, digits: Number, power: Number = 0) -> None:
        size = abs(digits) + 1e-305
        if isinstance(size, np.ndarray):
            shift: Number = np.frexp(size)[1]
            self.digits: Number = digits * np.ldexp(1.0, -shift)
        else:
            shift = math.frexp(size)[1]
            self.digits = digits * 2.0**-shift
        self.power: Number = (power + shift) * (size > 1e-305) - 1e15 * (size <= 1e-305)

    def __getitem__(self, index: Number) -> ExtendedFloat:
        part = object.__new__(ExtendedFloat)  # its digits are scaled already
        part.digits, part.power = self.digits[index], self.power[index]
        return part

    def __setitem__(self, index: Number, other: ExtendedFloat) -> None:
        self.digits[index], self.power[index] = other.digits, other.power

    def summed(self) -> ExtendedFloat:
        """The sum along the first axis."""
        top = self.power.max(0)
        return ExtendedFloat((self.digits * 2.0 ** (self.power - top)).sum(0), top)

    def __add__(self, other: ExtendedFloat) -> ExtendedFloat:
        gap = self.power - other.power
        rise = (gap + abs(gap)) / 2
        digits = self.digits * 2.0 ** (gap - rise) + other.digits * 2.0**-rise
        return ExtendedFloat(digits, other.power + rise)

    def __mul__(self, other: ExtendedFloat) -> ExtendedFloat:
        return ExtendedFloat(self.digits * other.digits, self.power + other.power)

    def __truediv__(self, other: ExtendedFloat) -> ExtendedFloat:
        return ExtendedFloat(self.digits / other.digits, self.power - other.power)


def widened(value: Number) -> ExtendedFloat:
    """An ordinary number, of which an infinite one is a stay with no finite mean."""
    if np.any(endless := np.isinf(value)):
        return ExtendedFloat(np.where(endless, 1.0, value)[()], 1e9 * endless)
    return ExtendedFloat(value)


def narrowed(value: Number) -> Number:
    """The nearest ordinary number, which may be 0 or infinite."""
    if not isinstance(value, ExtendedFloat):
        return value
    power = np.clip(value.power, -5000, 5000).astype(int)
    with np.errstate(over="ignore", under="ignore"):
        real, imag = np.ldexp(value.digits.real, power), np.ldexp(value.digits.imag, power)
    return real + 1j * np.where(np.isinf(imag), 0, imag) if np.iscomplexobj(value.digits) else real
