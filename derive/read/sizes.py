"""The same model with another graph. Sizes shape it, so its source is read again."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from derive.errors import ModelError
from derive.model.base import BaseModel
from derive.model.graph import LargeChain
from derive.read.nodes import as_text

AnyModel = TypeVar("AnyModel", bound=BaseModel)


def resized(model: AnyModel, sizes: Mapping[str, object]) -> AnyModel:
    """The model with other values for some sizes, and its present values of the parameters."""
    texts = {name: as_text(value).removesuffix(".0") for name, value in sizes.items()}
    if not model.reread or all(text == str(model.sizes[name]) for name, text in texts.items()):
        return model
    try:
        return replace(model.reread(texts), parameters=model.parameters)
    except ModelError as error:
        at = ", ".join(f"{name} = {text}" for name, text in texts.items())
        faults = (replace(x, message=f"with {at}, {x.message}") for x in error.faults)
        raise ModelError(*faults) from None


def listed(model: AnyModel) -> AnyModel:
    """A large chain with a record of each state and transition; any other model as it is."""
    if not (isinstance(model, LargeChain) and model.reread):
        return model
    return replace(model.reread(listed=True), parameters=model.parameters)
