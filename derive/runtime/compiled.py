"""A generated function whose formula is compiled by Numba.

The compiled loop takes a block of points, and says whether the formula held at all of them. Any
other block goes to the ordinary function, so refusals and edge cases are the same in both.
"""

from __future__ import annotations

import inspect
import math
import warnings
from collections.abc import Callable, Mapping
from functools import cache, wraps
from types import FunctionType
from typing import Any

import numpy as np

from derive.runtime.evaluate import Domain, Value, as_numbers, flattened


def public_function(module: Mapping[str, Any], name: str) -> Callable[..., Value]:
    names = [x for x in module["__all__"] if not isinstance(module[x], type)]
    if name not in names:
        raise ValueError(f"there is no function {name!r}. There are {', '.join(names)}")
    return module[name]


def uncompiled(function: Callable[..., Value]) -> Callable[..., Value]:
    cause = "only a long-run number whose formula needs no numeric helper can be compiled"
    warnings.warn(f"{function.__name__} is not compiled, and is no faster: {cause}", stacklevel=3)
    return function


def by_numba(function: Any, domain: Domain, formula: Callable[..., Any]) -> Callable[..., Value]:
    """`function` with its formula compiled, anew for each choice of which arguments are arrays."""
    try:
        import numba
    except ImportError as error:
        raise ImportError(f"`compiled` needs Numba: pip install numba ({error})") from None
    try:
        parts = {"limits": jitted(numba, domain.limits), "formula": jitted(numba, formula)}
        loop_for = cache(lambda arrays: compiled_loop(numba, parts, domain, arrays))
        loop_for((False,) * len(domain.names))
    except Exception:  # Numba has no one class for the code that it cannot compile
        return uncompiled(function)

    @wraps(function)
    def call(**keywords: Any) -> Value:
        given = {**(inspect.unwrap(function).__kwdefaults__ or {}), **keywords}
        try:
            numbers = [as_numbers(name, given[name]) for name in domain.names]
            shape = np.broadcast_shapes(*{x.shape for x in numbers})
        except (KeyError, TypeError, ValueError):
            shape = ()
        # The ordinary function takes one point, a call to be refused, and masks and labels.
        is_marked = any(hasattr(x, "mask") or hasattr(x, "dims") for x in given.values())
        if not shape or len(given) != len(domain.names) or is_marked:
            return function(**keywords)
        loop = loop_for(tuple(x.ndim > 0 for x in numbers))
        flat = [flattened(x, shape) if x.ndim else x for x in numbers]
        result = np.empty(math.prod(shape))
        for start in range(0, result.size, 2**16):
            span = slice(start, start + 2**16)
            block = [x if np.isscalar(x) else np.require(x[span], float, ["C", "A"]) for x in flat]
            try:
                with np.errstate(all="raise", under="raise" if domain.plain else "ignore"):
                    held = loop((result[span], *block))
            except ArithmeticError:
                held = False
            if not held:
                result[span] = function(**dict(zip(domain.names, block, strict=True)))
        return result.reshape(shape)

    return call


def jitted(numba: Any, function: Any) -> Any:
    """A compiled copy of a function, which calls compiled copies of the module's others."""

    def if_sound(value: float, size: float, exact: None, point: Any, results: int = 0) -> float:
        if not 5e4 * abs(value) >= abs(size):
            raise FloatingPointError
        return value

    scope = dict(function.__globals__)
    for name in function.__code__.co_names:
        if name.startswith("_exact_"):
            scope[name] = None
        elif isinstance(scope.get(name), FunctionType):
            scope[name] = jitted(numba, if_sound if name == "_careful" else scope[name])
    copy = FunctionType(function.__code__, scope, None, function.__defaults__)
    return numba.njit(copy, error_model="numpy", forceinline=True)


def compiled_loop(
    numba: Any, parts: Mapping[str, Any], domain: Domain, arrays: tuple[bool, ...]
) -> Callable[..., bool]:
    """The loop over a block, written out so that the processor takes several points at once."""
    names = [f"x{n}" for n in range(len(arrays))]
    point = ", ".join(x + "[i]" * array for x, array in zip(names, arrays, strict=True))
    tests = {"": "True", "==": "abs({}) <= 1e-12", ">=": "{} >= 0", ">": "{} > 0", "rate": "{} > 0"}
    checks = (tests[rule[0]].format(f"limit[{n}]") for n, rule in enumerate(domain.rules))
    lines = [
        f"def loop(out, {', '.join(names)}):",
        "    held = True",
        "    for i in range(len(out)):",
        f"        out[i], limit = formula({point}), limits({point})",
        *(f"        held &= {check}" for check in checks),
        "    return held",
    ]
    scope = dict(parts)
    exec("\n".join(lines), scope)
    column = numba.types.Array(numba.float64, 1, "C", readonly=True)
    kinds = (numba.float64[::1], *(column if array else numba.float64 for array in arrays))
    loop = numba.njit(kinds, error_model="numpy", nogil=True)(scope["loop"])
    # Compiled code overflows in silence. But around a ufunc, NumPy reads the processor's flags.
    return lambda block: np.frompyfunc(lambda _: loop(*block), 1, 1)(0)
