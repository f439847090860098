"""The laws of clocks. The file `NAME.py` holds all that is known of the law NAME.

A new file here is a new law: `base.Law` says what it must give. A law is imported only when a
model uses it.
"""

from __future__ import annotations

import inspect
import pkgutil
from importlib import import_module

from derive.laws.base import Law


def names() -> list[str]:
    return [file.name for file in pkgutil.iter_modules(__path__) if not file.ispkg]


def forms(name: str) -> list[type[Law]]:
    """The law of this name, in each of the ways in which its arguments may be given."""
    module = import_module(f"{__name__}.{name}")
    classes = (x for x in vars(module).values() if inspect.isclass(x) and issubclass(x, Law))
    return [x for x in classes if x.__module__ == module.__name__ and not inspect.isabstract(x)]
