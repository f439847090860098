"""Check a generated function's arguments, and evaluate it in blocks that fit the cache."""

from __future__ import annotations

import contextlib
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from derive.runtime.labels import check_labels
from derive.runtime.process import AccuracyWarning, Number

# A float where every argument is a scalar, else an array of their broadcast shape.
Value = Any


class Domain(NamedTuple):
    """The arguments that a model accepts."""

    names: Sequence[str]
    limits: Callable[..., Sequence[Number]]  # quantities to compare with 0
    # For each of them, a relation and a message. A "rate" may be 0, but that cuts an edge.
    rules: Sequence[tuple[str, str]]
    laws: Sequence[str] = ()  # the arguments that are distributions
    # For a model of plain arithmetic: whether the arguments are floats that break no rule.
    plain: Callable[..., bool] | None = None
    block: int = 8192
    endless: Sequence[str] = ()  # the arguments that may be infinite, as a time that never comes


def quickly(
    domain: Any, arguments: Sequence[Any], table: Callable[..., Any], formula: Callable[..., Any]
) -> Value:
    """`evaluate`, without NumPy for the plain scalars that an optimiser passes."""
    try:
        # An array among the arguments leaves `floats` short, which is a TypeError.
        if domain.plain(*arguments):
            result = formula(*arguments)
        elif domain.plain(*(floats := [float(x) for x in arguments if isinstance(x, SCALARS)])):
            result = formula(*floats)
        else:
            result = 0.0
        # Floats overflow and underflow in silence; NumPy will say.
        if 1e-250 < abs(result) < 1e250:
            return result
    except (ArithmeticError, TypeError):
        pass
    return evaluate(domain, arguments, table, formula)


SCALARS = (float, int, np.integer)


def evaluate(
    domain: Domain,
    arguments: Sequence[Any],
    table: Callable[..., Any],
    formula: Callable[..., Any] | None = None,
    variable: str | None = None,
    keys: Sequence[str] | None = None,
) -> Value:
    """A function's value or, with `keys`, a dict of its values.

    `formula` is quick, but assumes the whole graph and numbers within the range of floats.
    `table` solves from the transitions and assumes neither. `variable` names a first argument.
    """
    names = [variable, *domain.names] if variable else domain.names
    given = [
        value if name in domain.laws else as_numbers(name, value)
        for name, value in zip(names, arguments, strict=True)
    ]
    arrays = {i: value for i, value in enumerate(given) if isinstance(value, np.ndarray)}
    if len(arrays) > 1:
        check_labels({names[i]: arguments[i] for i in arrays})
    times = (given[names.index(name)] for name in domain.endless)
    endless = any(x == math.inf if isinstance(x, float) else np.isinf(x).any() for x in times)
    try:
        shape = np.broadcast_shapes(*{array.shape for array in arrays.values()})
    except ValueError:
        shapes = ", ".join(f"{names[i]} {array.shape}" for i, array in arrays.items())
        raise ValueError(f"the shapes of the arguments do not broadcast: {shapes}") from None
    masks = [x.mask for x in arguments if isinstance(x, np.ndarray) and hasattr(x, "mask")]
    if masks:  # a masked point is left out, as one with a NaN is
        mask = np.any([np.broadcast_to(each, shape) for each in masks], axis=0)
        plain = [
            np.ma.filled(1.0 * x, np.nan) if isinstance(x, np.ndarray) else x for x in arguments
        ]
        found = evaluate(domain, plain, table, formula, variable, keys)
        if keys is None:
            return np.ma.array(found, mask=mask)[()]
        return {key: np.ma.array(x, mask=mask, copy=True)[()] for key, x in found.items()}
    kind = complex if variable == "s" and np.iscomplexobj(given[0]) else float
    size = math.prod(shape)
    outputs = [np.empty(size, kind) for _ in (["value"] if keys is None else keys)]
    flat = {i: flattened(array, shape) for i, array in arrays.items()}
    for start in range(0, size, domain.block):
        span = slice(start, start + domain.block)
        for i, array in flat.items():
            given[i] = array[span].astype(kind if names[i] == "s" else float, copy=False)
        results = None if endless else by_formula(domain, given, formula)
        if results is None:
            named = dict(zip(names, given, strict=True))
            results = by_table(domain, named, table, None if keys is None else len(keys))
        for output, result in zip(outputs, [results] if keys is None else results, strict=True):
            output[span] = result if kind is complex else result.real
    values = [output.reshape(shape) if shape else output.item() for output in outputs]
    return values[0] if keys is None else dict(zip(keys, values, strict=True))


def as_numbers(name: str, value: Any) -> Number:
    """An argument as a NumPy scalar, which reports overflow as a float does not, or an array."""
    if isinstance(value, float):
        return np.float64(value)
    array = np.asarray(value)
    if array.dtype.kind == "O" and value is not None:
        with contextlib.suppress(TypeError, ValueError):
            array = array.astype(complex)
            array = array if array.imag.any() else array.real
    if array.dtype.kind not in ("biufc" if name == "s" else "biuf"):
        raise TypeError(f"{name} must be a real number or an array of them, not {value!r:.40}")
    if array.dtype == np.float32:  # it means the decimal that it prints as, so that 0.9 + 0.1 is 1
        with np.errstate(all="ignore"):
            scale = 10 ** (6 - np.floor(np.log10(abs(wide := array.astype(float)))))
            short = np.round(wide * scale) / scale
            array = np.where(short.astype(np.float32) == array, short, wide)
    return array if array.ndim else array.astype(np.result_type(array, float))[()]


def flattened(array: Any, shape: tuple[int, ...]) -> Any:
    """The array broadcast to `shape`, as something flat to slice, with no copy of the whole."""
    full = np.broadcast_to(array, shape)
    return full.reshape(-1) if full.ndim == 1 or full.flags.c_contiguous else full.flat


def by_formula(
    domain: Domain, arguments: Sequence[Any], formula: Callable[..., Any] | None
) -> Any | None:
    """The formula's result, or None where it does not apply to every point."""
    if formula is None:
        return None
    try:
        # Plain arithmetic has no harmless underflow, as exp(-x) has.
        with np.errstate(all="raise", under="raise" if domain.plain else "ignore"):
            limits = domain.limits(*arguments[len(arguments) - len(domain.names) :])
            if all(holds(rule[0], x) for rule, x in zip(domain.rules, limits, strict=True)):
                return formula(*arguments)
    except ArithmeticError:
        pass
    return None


def holds(relation: str, limit: Number) -> bool:
    """Whether `limit` stands in this relation to 0 at every point."""
    if not relation:  # the rule is about something that this result does not use
        return True
    if relation == "==":
        return bool(np.max(np.abs(limit)) <= 1e-12)
    lowest = limit.min() if isinstance(limit, np.ndarray) else limit
    return bool(lowest >= 0 if relation == ">=" else lowest > 0)


def by_table(
    domain: Domain, arguments: Mapping[str, Any], table: Callable[..., Any], count: int | None
) -> Any:
    """Refuse arguments that break a rule, and call the table solver. A NaN argument gives NaN."""
    missing: Number = np.False_
    for name, number in arguments.items():
        if name not in domain.laws:
            missing = missing | np.isnan(number)
            beyond = number == -np.inf if name in domain.endless else np.isinf(number)
            if name != "t" and beyond.any():
                raise ValueError(f"{name} must be finite")
    if np.any(arguments.get("t", 0.0) < 0):
        raise ValueError("t must not be negative")
    shape = 1 if count is None else count, missing.size
    results = np.full(shape, np.nan, complex if "s" in arguments else float)
    never = [np.isinf(arguments[name]) for name in domain.endless]
    if mixed := [each for each in never if each.any() and not each.all()]:
        # A clock that never fires leaves another graph, so such points are solved apart.
        for part in (mixed[0], ~mixed[0]):
            some = {k: x[part] if isinstance(x, np.ndarray) else x for k, x in arguments.items()}
            results[:, part] = by_table(domain, some, table, count)
        return results[0] if count is None else results
    if not missing.all():
        known = [x[~missing] if isinstance(x, np.ndarray) else x for x in arguments.values()]
        with np.errstate(all="ignore"):
            limits = domain.limits(*known[len(known) - len(domain.names) :])
            for (relation, message), limit in zip(domain.rules, limits, strict=True):
                if any(map(np.any, never)) and relation != "rate":
                    limit = np.nan_to_num(limit, nan=1.0)  # only a rate must then be finite
                if relation and np.isinf(limit).any() and any(map(np.any, never)):
                    raise ValueError("a rate must be finite: only a time or a scale may be inf")
                if relation and np.isnan(limit).any():
                    raise ValueError(f"a step overflows or has no value in checking that {message}")
                if not holds(relation.replace("rate", ">="), limit) or (
                    relation and np.isinf(limit).any()
                ):
                    raise ValueError(message)
            found = table(*known)
        for row, result in zip(results, [found] if count is None else found, strict=True):
            row[~missing.ravel()] = result
        if np.isnan(results[:, ~missing.ravel()]).any():
            message = "the result is not defined at some of these arguments, and is NaN there"
            warnings.warn(message, AccuracyWarning, stacklevel=4)
    return results[0] if count is None else results
