"""Rank the parameters by their elasticity, (p/F) dF/dp, which shows what to improve first."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from derive.analysis.calls import gradient_name, lacking
from derive.formula.digits import digits
from derive.model.base import BaseModel, python_name
from derive.model.functions import numbers
from derive.solution import Solution

_NOISE = 1e-13  # an elasticity below this share of the largest one is rounding error


@dataclass(frozen=True)
class Elasticity:
    parameter: str  # as the model spells it
    value: float  # the parameter's value
    derivative: float
    elasticity: float  # the percent change of the measure for one percent more of the parameter


@dataclass(frozen=True)
class Ranking:
    """The parameters that move a measure, strongest first, and in declared order on a tie."""

    measure: str
    value: float
    ranked: tuple[Elasticity, ...]
    reason: str = ""  # why `ranked` is empty, as a clause: "it is infinite"


def rankings(solution: Solution, names: Iterable[str] | None = None) -> tuple[Ranking, ...]:
    """A ranking for each long-run measure, or for those among `names`, at the model's values.

    There is none where a parameter has no value or a clock has no law.
    """
    model = solution.model
    known = {function.name: function for function in numbers(model, "long_run")}
    asked = known if names is None else dict.fromkeys(map(python_name, names))
    wanted = [known[name] for name in asked if name in known]
    if lacking(model) or not wanted:
        return ()
    module = solution.functions_for(name for f in wanted for name in (f.name, gradient_name(f)))
    found = []
    for function in wanted:
        try:
            value = float(getattr(module, function.name)())
        except ValueError:
            value = math.nan
        if value == 0 or not math.isfinite(value):
            state = "0" if value == 0 else "infinite" if math.isinf(value) else "undefined"
            found.append(Ranking(function.measure, value, (), f"it is {state}"))
            continue
        ranked = _ranked(model, value, getattr(module, gradient_name(function))())
        reason = "" if ranked else "no parameter moves it"
        found.append(Ranking(function.measure, value, ranked, reason))
    return tuple(found)


def _ranked(model: BaseModel, value: float, slopes: Mapping[str, float]) -> tuple[Elasticity, ...]:
    found = []
    for parameter in model.parameters:
        size = float(parameter.value or 0)
        slope = float(slopes.get(python_name(parameter.name), 0))
        if size and not math.isnan(slope):
            found.append(Elasticity(parameter.name, size, slope, size * slope / value))
    sizes = [abs(entry.elasticity) for entry in found if math.isfinite(entry.elasticity)]
    floor = _NOISE * max(sizes, default=0)
    moving = [entry for entry in found if abs(entry.elasticity) > floor]
    return tuple(sorted(moving, key=lambda entry: -float(digits(abs(entry.elasticity), 8))))
