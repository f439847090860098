"""Tell whether two expressions are equal, at the cost of one walk over each."""

from __future__ import annotations

from collections.abc import Mapping
from hashlib import sha256
from math import prod

from sympy import Basic, Expr

_PRIME = 2**127 - 1


def fingerprint(expr: Basic, known: Mapping[Expr, int]) -> int:
    """The value modulo a large prime, with a fixed arbitrary number for each symbol and function.

    Rational expressions that differ have the same one with a chance of about 1e-36.
    """
    if expr in known:
        return known[expr]
    inner = [fingerprint(x, known) for x in expr.args]
    if expr.is_Rational:
        return int(expr.p * pow(expr.q, -1, _PRIME) % _PRIME) if expr.q % _PRIME else 0
    if expr.is_Add or expr.is_Mul:
        return (sum(inner) if expr.is_Add else prod(inner)) % _PRIME
    if expr.is_Pow and expr.exp.is_Integer and inner[0]:
        return pow(inner[0], int(expr.exp), _PRIME)
    name = f"{type(expr).__name__}:{inner or (expr.name if expr.is_Symbol else expr)}"
    return int.from_bytes(sha256(name.encode()).digest(), "big") % _PRIME
