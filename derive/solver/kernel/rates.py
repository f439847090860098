"""Exit rates, written so that those which are equal look equal."""

from __future__ import annotations

from collections.abc import Sequence

from sympy import Add, Expr, Mul, Pow, count_ops, expand_mul

from derive.model.graph import Model


def rate_sum(rates: Sequence[Expr]) -> Expr:
    """The sum, in which c*rate + (1 - c)*rate is just the rate."""
    total = Add(*rates)
    bracketed = total.is_Add and any(f.is_Add for x in total.args for f in Mul.make_args(x))
    if bracketed and count_ops(total) < 60:
        return min(total, expand_mul(total), key=count_ops)
    return total


def spelled_alike(model: Model, rates: Sequence[Expr]) -> list[Expr]:
    """The rates, with one spelling for equal ones. Else their divided difference would be 0/0."""
    spelling: dict[Expr, Expr] = {}
    return [spelling.setdefault(_normal_form(model, x), x) if rates[1:] else x for x in rates]


def _normal_form(model: Model, rate: Expr) -> Expr:
    rate = model.in_parameters(rate)
    low_powers = all(abs(x.exp.as_coeff_Add()[0]) < 20 for x in rate.atoms(Pow))
    return rate.cancel() if not rate.is_Atom and count_ops(rate) < 40 and low_powers else rate
