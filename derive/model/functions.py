"""The results of a model, under the names of their generated functions."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Literal

from derive.errors import ModelError, suggestion
from derive.model.base import BaseModel, python_name
from derive.model.graph import Model
from derive.model.measures import in_terms, rewards

Form = Literal["long_run", "at", "until", "before_failure", "laplace"]
STATES = "state_probabilities"


@dataclass(frozen=True)
class Function:
    """One result. MTSF has the form `long_run`, and reliability the form `at`."""

    name: str
    measure: str
    form: Form
    gradient: bool = False

    @property
    def variable(self) -> str | None:
        """The first argument, where there is one beside the parameters."""
        return {"at": "t", "until": "t", "laplace": "s"}.get(self.form)


def functions(model: BaseModel) -> dict[str, Function]:
    """Every generated function by name, each gradient after its function."""
    found = {}
    for function in _of_graph(model) if isinstance(model, Model) else _REPLACEMENT:
        found[python_name(function.name)] = replace(function, name=python_name(function.name))
        if function.form != "laplace" and function.measure != STATES:
            name = f"{function.name}_gradient"
            found[name] = replace(function, name=name, gradient=True)
    return found


def find_function(model: BaseModel, name: str) -> Function:
    """The function that a user means by a name."""
    known = functions(model)
    wanted = python_name({"mttf": "mtsf", "mttf_gradient": "mtsf_gradient"}.get(name, name))
    if wanted in known:
        return known[wanted]
    measure = name.removesuffix("_gradient")
    for suffix in ("_at", "_until", "_before_failure", "_laplace"):
        measure = measure.removesuffix(suffix)
    if isinstance(model, Model) and measure in in_terms(model).keys() - rewards(model).keys():
        advice = f" `{measure}` is not linear in its terms, so it has a long-run value only."
    else:
        advice = suggestion(name, known) or f" {_overview(known.values())}"
    raise ModelError(model.fault(f"there is no result `{name}`.{advice}"))


def _overview(known: Collection[Function]) -> str:
    measures = ", ".join(dict.fromkeys(function.measure for function in known))
    in_time = any(function.form == "until" for function in known)
    endings = "_at, _until, _before_failure, _laplace or _gradient" if in_time else "_gradient"
    return f"There are {measures}; a name may go on with {endings}."


_REPLACEMENT = [
    Function("average_cost", "average_cost", "at"),
    Function("depreciation", "depreciation", "at"),
    Function("optimal_age", "optimal_age", "long_run"),
    Function("minimum_cost", "minimum_cost", "long_run"),
]


def _of_graph(model: Model) -> list[Function]:
    found = [
        Function("mtsf", "mtsf", "long_run"),
        Function("reliability", "reliability", "at"),
        Function("reliability_laplace", "reliability", "laplace"),
    ]
    linear = rewards(model)
    forms: tuple[Form, ...] = ("at", "until", "before_failure", "laplace")
    for measure in in_terms(model):
        found.append(Function(measure, measure, "long_run"))
        if measure in linear:
            found += [Function(f"{measure}_{form}", measure, form) for form in forms]
    return [
        *found,
        Function(STATES, STATES, "long_run"),
        Function(f"{STATES}_at", STATES, "at"),
        Function(f"{STATES}_laplace", STATES, "laplace"),
    ]
