"""Arrays with labels, from pandas or xarray. Arguments pair by position, so labels must fit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np


def axis_labels(array: Any) -> list[tuple[Any, Any]]:
    """The name and the index of each axis; None for what it lacks. A plain array has neither."""
    if hasattr(array, "dims"):
        return [(name, array.indexes.get(name)) for name in array.dims]
    return [(None, index) for index in getattr(array, "axes", ())]


def check_labels(arrays: Mapping[str, Any]) -> None:
    """Refuse arrays whose labels show that pairing them by position is not what was meant."""
    seen: dict[tuple[int, int], tuple[str, Any]] = {}
    for name, array in arrays.items():
        for axis, labels in enumerate(reversed(axis_labels(array))):
            for kind, label in enumerate(labels):
                if label is None:
                    continue
                first, known = seen.setdefault((axis, kind), (name, label))
                if known is not label and not np.array_equal(known, label):
                    raise ValueError(
                        f"{first} and {name} have different {('dimensions', 'indexes')[kind]}: "
                        "align them, call through xarray.apply_ufunc, or pass plain arrays"
                    )
