"""A generated module in memory, whose functions can be handed to other processes.

`pickle` sends a function by the name of its module, which a new process could not import. So these
functions are sent with the module's source, and each process compiles that once.
"""

from __future__ import annotations

import linecache
from collections.abc import Callable
from functools import lru_cache, partial, update_wrapper
from types import FunctionType, ModuleType
from typing import Any


class _Module(ModuleType):
    _source: str

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return _received, (self.__name__, self._source)


class _Function(partial[Any]):
    _module: _Module

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return getattr, (self._module, self.func.__name__)

    def __repr__(self) -> str:
        return repr(self.func)


def load_module(name: str, source: str) -> ModuleType:
    module, origin = _Module(name), f"<generated {name}>"
    # With this, tracebacks and `inspect.getsource` can show the code.
    linecache.cache[origin] = (len(source), None, source.splitlines(keepends=True), origin)
    exec(compile(source, origin, "exec"), vars(module))
    module._source = source
    for key, function in list(vars(module).items()):
        if isinstance(function, FunctionType) and key in getattr(module, "__all__", ()):
            sendable = _Function(function)
            update_wrapper(sendable, function)
            sendable._module = module
            setattr(module, key, sendable)
    return module


@lru_cache(maxsize=16)
def _received(name: str, source: str) -> ModuleType:
    return load_module(name, source)
