"""The ages that enclose the narrow features of an integrand."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

from mpmath import mp
from sympy import Add, Expr, Integral, S, Symbol, exp

from derive.formula.switches import feature_switches

Known = Mapping[Symbol, Any]


def landmarks(
    body: Expr, age: Symbol, known: Known, value: Callable[[Expr, Known], Any]
) -> list[float]:
    """Those of `body`, and of the integrals in it. `value` evaluates an expression."""
    inner = body.atoms(Integral)
    found = {x for each in inner for x in landmarks(each.function, each.limits[0][0], known, value)}
    body = body.xreplace(dict.fromkeys(inner, S.One))
    # Without a sum the integrand has one peak, which the quadrature looks for anyway.
    sums = body.atoms(Add) - {x.args[0] for x in body.atoms(exp)}
    if body.free_symbols <= {age, *known} and any(x.has(age) for x in sums):
        import numpy as np

        from derive.runtime.quadrature.landmarks import feature_ages, pooled_ages

        def on_arrays(expr: Expr) -> Callable[[Any], Any]:
            def at(x: float) -> float:
                try:
                    return float(mp.re(value(expr, {**known, age: mp.mpf(x)})))
                except ZeroDivisionError:
                    return math.nan

            return np.vectorize(at, [float])

        with mp.workdps(20):
            switches = [*map(on_arrays, feature_switches(body, age))]
            found.update(pooled_ages(feature_ages(on_arrays(body), switches)).tolist())
    return sorted(found)
