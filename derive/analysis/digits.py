"""Numbers as text that is the same on every machine."""

from __future__ import annotations


def digits(value: float, count: int = 10) -> str:
    """At most `count` digits. Rounding twice keeps the last bit from deciding a final 5."""
    return f"{float(f'{float(value):.12g}') + 0.0:.{count}g}"
