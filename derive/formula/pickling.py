"""Pickle formulas so that they come back exactly as they were written."""

from __future__ import annotations

import io
import pickle
from functools import partial
from typing import Any

from sympy import Add, Dummy, Function, Mul, Pow
from sympy.core.function import UndefinedFunction

from derive.formula.transforms import OfClock, function_of_clock


def dumps(value: object) -> bytes:
    """As `pickle.dumps`, but it refuses a value that would come back in another form."""
    _Pickler(stream := io.BytesIO()).dump(value)
    if pickle.loads(stream.getvalue()) != value:
        raise pickle.PicklingError("SymPy would rewrite this")
    return stream.getvalue()


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Dummy):
            raise pickle.PicklingError("another process may have a Dummy of the same number")
        if isinstance(value, Add | Mul | Pow | Function):  # or 2*(a + b) would be multiplied out
            return partial(value.func, evaluate=False), value.args
        if isinstance(value, UndefinedFunction) and issubclass(value, OfClock):
            # SymPy would forget of which kind the function is.
            about = {x: getattr(value, x) for x in ("clock", "order") if hasattr(value, x)}
            return partial(function_of_clock, **about), (value.name, value.__base__)
        return NotImplemented
