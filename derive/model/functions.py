"""The results of a model, under the names of their generated functions."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache

from derive.errors import ModelError, suggestion
from derive.model.base import BaseModel, python_name
from derive.model.graph import Model
from derive.model.kinds import (
    EVERY_FORM,
    NOT_BUILT_IN,
    OF_REPLACEMENT,
    STATES,
    Form,
    Kind,
    built_in,
)
from derive.model.measures import rewards


@dataclass(frozen=True)
class Function:
    """One kind of result in one form, or the gradient of that."""

    kind: Kind
    form: Form = "long_run"
    gradient: bool = False

    @property
    def name(self) -> str:
        ending = "" if self.form == self.kind.forms[0] else f"_{self.form}"
        return python_name(self.kind.name + ending + "_gradient" * self.gradient)

    @property
    def measure(self) -> str:
        return self.kind.name

    @property
    def variable(self) -> str | None:
        """The first argument, where there is one beside the parameters."""
        return {"at": "t", "until": "t", "laplace": "s"}.get(self.form)

    @property
    def by_state(self) -> bool:
        return self.kind.source == "states"

    @property
    def keyed(self) -> bool:
        """Whether it gives a dict, by parameter or by state, and not one number."""
        return self.gradient or self.by_state

    @property
    def until_failure(self) -> bool:
        """Whether it comes from the process that ends at the first failure."""
        return self.kind.source == "life" or self.form == "before_failure"

    @property
    def transient(self) -> bool:
        """Whether it follows a random process in time, and so is the inverse of a transform."""
        return self.variable == "t" and self.kind.source != "costs"


def kinds(model: BaseModel) -> list[Kind]:
    """The model's kinds of result, in the order in which they are shown."""
    if not isinstance(model, Model):
        return list(OF_REPLACEMENT)
    linear = rewards(model)
    measures = (
        Kind(measure.name, "terms", EVERY_FORM if measure.name in linear else ("long_run",))
        for measure in model.measures
    )
    return [*built_in(model.names), *measures, STATES]


@lru_cache(maxsize=8)
def functions(model: BaseModel) -> Mapping[str, Function]:
    """Every generated function by name, each gradient after its function."""
    found = []
    for kind in kinds(model):
        for form in kind.forms:
            found.append(Function(kind, form))
            if form != "laplace" and kind != STATES:
                found.append(Function(kind, form, gradient=True))
    return {function.name: function for function in found}


def numbers(model: BaseModel, *forms: Form) -> list[Function]:
    """The routine functions that give one number, for each of these forms in turn."""
    known = [f for f in functions(model).values() if f.kind.routine]
    return [f for form in forms for f in known if f.form == form and not f.keyed]


def find_function(model: BaseModel, name: str) -> Function:
    """The function that a user means by a name."""
    known = functions(model)
    aliases = {x + "_gradient" * f.gradient: f for f in known.values() for x in f.kind.aliases}
    if found := known.get(python_name(name)) or aliases.get(name):
        return found
    in_any_case = [f for x, f in {**aliases, **known}.items() if x.lower() == name.lower()]
    if len(in_any_case) == 1:
        return in_any_case[0]
    measure = name.removesuffix("_gradient")
    for form in EVERY_FORM[1:]:
        measure = measure.removesuffix(f"_{form}")
    if Function(Kind(measure, "terms")) in known.values():
        advice = f" `{measure}` is not linear in its terms, so it has a long-run value only."
    elif name.lower() in NOT_BUILT_IN and isinstance(model, Model):
        advice = f" {NOT_BUILT_IN[name.lower()]}"
    else:
        advice = suggestion(name, known) or f" {_overview(known.values())}"
    raise ModelError(model.fault(f"there is no result `{name}`.{advice}"))


def _overview(known: Collection[Function]) -> str:
    measures = ", ".join(dict.fromkeys(function.measure for function in known))
    in_time = any(function.form == "until" for function in known)
    endings = "_at, _until, _before_failure, _laplace or _gradient" if in_time else "_gradient"
    return f"There are {measures}; a name may go on with {endings}."
