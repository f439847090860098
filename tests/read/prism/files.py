"""Importing a text, as the command does."""

from derive import solve
from derive.read.model import from_bytes
from derive.read.prism import import_prism


def imported(folder, source, failed=None, **values):
    """The model's text and the warnings."""
    path = folder / "model.sm"
    path.write_bytes(source if isinstance(source, bytes) else source.encode())
    return import_prism(str(path), failed, {name: str(x) for name, x in values.items()})


def results(text, *names, **keywords):
    module = solve(from_bytes(text.encode(), "model.yaml")).functions_for(names)
    return [getattr(module, name)(**keywords) for name in names]
