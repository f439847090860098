"""Several models side by side. A parameter or a size of one name is the same in all of them."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import PurePath

from sympy import Expr, S

from derive.errors import Fault, ModelError
from derive.model.base import BaseModel, python_name
from derive.read.names import canonical
from derive.read.nodes import YamlNode
from derive.read.reader import Reader
from derive.read.values import AnyModel, with_values


def read_rivals(
    reader: Reader, node: YamlNode | None, model: BaseModel, load: Callable[[str], BaseModel]
) -> dict[str, BaseModel]:
    """The models under a study's `against`, by their labels."""
    found = [model]
    folder, line = os.path.dirname(model.path or ""), node.line if node else None
    for name in reader.words(node, "`against`"):
        path = os.path.normpath(os.path.join(folder, name.replace("\\", "/")))
        try:
            found.append(rival := load(path))
            # Doubts about its records, such as a rate of 0, are doubts about the study's numbers.
            for fault in rival.warnings if rival.records else ():
                reader.warn(line, _told(fault, path))
        except ModelError as error:
            for fault in error.faults:
                reader.fault(line, _told(fault, path))
    try:
        return dict(list(labelled(found, folder).items())[1:])
    except ModelError as error:
        reader.fault(line, error.faults[0].message)
        return {}


def _told(fault: Fault, path: str) -> str:
    """A rival's fault, with its place. That may be in one of its tables."""
    place = f", table `{fault.file}`" * (fault.file not in (None, path))
    place += f", line {fault.line}" * (fault.line is not None)
    return f"in the rival `{path}`{place}: {fault.message}"


def labelled(models: Sequence[AnyModel], folder: str = "") -> dict[str, AnyModel]:
    """Each model by its name or, where an earlier one has that, by its path from `folder`."""
    found: dict[str, AnyModel] = {}
    for model in models:
        label, path = model.name, model.path or model.name
        if any(x.path and model.path and os.path.samefile(x.path, path) for x in found.values()):
            raise ModelError(f"`{path}` would be compared with itself. Name another file.")
        while label in found:
            relative = PurePath(os.path.relpath(path, folder or ".")).as_posix()
            label = relative if label == model.name else f"{label}'"
        found[label] = model
    return found


def takes(model: BaseModel, text: str) -> bool:
    """Whether the model has a size, a parameter or a definition of this name."""
    names = (*model.sizes, *(p.name for p in (*model.parameters, *model.definitions)))
    return python_name(canonical(text)) in map(python_name, names)


def owner(models: Sequence[AnyModel], text: str) -> AnyModel:
    """The first model that has the name. If none has, the first, whose error will say so."""
    return next((model for model in models if takes(model, text)), models[0])


def with_shared(
    model: AnyModel, values: Mapping[str, object], results: Collection[str] = ()
) -> AnyModel:
    """The model with those of the values that are for its own parameters or sizes."""
    return with_values(model, {k: x for k, x in values.items() if takes(model, k)}, results)


def differing(models: Mapping[str, BaseModel]) -> dict[str, dict[str, Expr]]:
    """The parameters and sizes whose values are not the same, with the value in each model.

    What is a parameter in one model may be a definition in another.
    """
    found = _values(models)
    for label, model in models.items():
        for symbol, value in model.values().items():
            if symbol.name in found:
                found[symbol.name][label] = value
    return {name: own for name, own in found.items() if len(set(own.values())) > 1}


def agreed(models: Mapping[str, BaseModel]) -> dict[str, Expr]:
    """The values on which the models agree. They also serve a model that gives none."""
    values = {name: set(own.values()) for name, own in _values(models).items()}
    return {name: own.pop() for name, own in values.items() if len(own) == 1}


def _values(models: Mapping[str, BaseModel]) -> dict[str, dict[str, Expr]]:
    found: dict[str, dict[str, Expr]] = {}
    for label, model in models.items():
        for name, value in [*model.sizes.items(), *((p.name, p.value) for p in model.parameters)]:
            if value is not None:
                found.setdefault(name, {})[label] = S(value)
    return found
