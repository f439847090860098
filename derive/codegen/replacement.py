"""The generated module of a replacement model."""

from __future__ import annotations

from collections.abc import Iterable

from sympy import Add, Symbol, exp

from derive.codegen.cancellation import Careful, Guard, with_guarded_definitions
from derive.codegen.domain import rules_of, write_domain
from derive.codegen.module import Module
from derive.codegen.printer import listed, wrapped
from derive.formula.numbers import without_overflow
from derive.formula.program import needed
from derive.formula.switches import feature_switches
from derive.formula.variables import t
from derive.model.functions import Function
from derive.model.kinds import AVERAGE_COST, DEPRECIATION, MINIMUM_COST, OPTIMAL_AGE
from derive.model.replacement import Replacement
from derive.solver.replacement.continuous import Continuous, slope
from derive.solver.replacement.shapes import Shape, shapes
from derive.solver.replacement.yearly import Yearly


def replacement_module(model: Replacement, wanted: Iterable[Function]) -> Module:
    if model.years:
        module = Module(with_guarded_definitions(model), {})
        kind, body = "YearlyCosts", _yearly(module, Yearly(model))
        block = max(64, 2**16 // model.years)
    else:
        costs = Continuous(model)
        closed = _closed_shapes(costs) is not None
        unused = ["integrals_from_zero", "cumulative_integrals"] if closed else []
        module = Module(
            with_guarded_definitions(model),
            dict.fromkeys(unused, "the running cost has a closed integral"),
        )
        kind, body, block = "ContinuousCosts", _continuous(module, costs), 8192 if closed else 128
    module.private("_costs", "The costs at these parameters.", body, returns=module.helpers[kind])
    write_domain(module, rules_of(module.model), block=block)
    for function in wanted:
        _function(module, model, function)
        # An optimum's closed form holds only for the values at which it was chosen.
        if function.variable and not function.gradient and not model.years:
            module.may_show.append(function)
    return module


def _yearly(module: Module, costs: Yearly) -> list[str]:
    model, code = costs.model, module.code
    used = [model.purchase_price, model.interest, *costs.running, *costs.resale]
    fields = [
        *_field("price=", code(module.guard(model.purchase_price))),
        *_field("interest=", code(model.interest)),
        *listed("running=[", map(code, costs.running), "],", 8),
        *listed("resale=[", map(code, costs.resale), "],", 8),
    ]
    lines = module.assignments(needed(module.definitions, used))
    return _record(module, "YearlyCosts", lines, fields)


def _continuous(module: Module, costs: Continuous) -> list[str]:
    model, code = costs.model, module.code
    used = [model.purchase_price, model.interest, costs.running, costs.resale]
    lines = module.assignments(needed(module.definitions, used))
    if costs.force != 0:
        force = f"{module.helpers['log_one_plus']}({code(module.guard(model.interest))})"
        lines += wrapped(f"{costs.force} = ", force)
    fields = [
        *_field("price=", code(module.guard(model.purchase_price))),
        *_field("force=", code(costs.force)),
    ]
    of_age = {"running": costs.running, "resale": costs.resale, "resale_slope": slope(costs.resale)}
    for name, curve in of_age.items():
        fields += _field(f"{name}=lambda t: ", code(module.guard(without_overflow(curve))))
    if (found := _closed_shapes(costs)) is not None:
        fields += _field("accumulated=lambda t: ", _accumulated(module, costs, found))
    if costs.power_law and costs.power_law[0].is_real is not False:
        fields += _field("stationary=", code(costs.power_law[0]))
    body = _record(module, "ContinuousCosts", lines, fields)
    curves = [costs.resale] if found is not None else [costs.running, costs.resale]
    switches = [x for curve in curves if shapes(curve) is None for x in feature_switches(curve, t)]
    if switches:
        body[-1:] = listed(").with_landmarks(", (f"lambda t: {code(x)}" for x in switches), ")")
    return body


def _closed_shapes(costs: Continuous) -> list[Shape] | None:
    """The terms of the running cost, if each has a closed integral when it is discounted."""
    # The integrals of the terms of 1 - exp(-k*t) cancel where k*t is small.
    if any(
        step.has(exp) and step.has(t) for step in Guard(costs.model)(costs.running).atoms(Careful)
    ):
        return None
    found = shapes(costs.running)
    if found is None or not all(shape.is_whole or costs.decay(shape) == 0 for shape in found):
        return None
    return list(found)


def _accumulated(module: Module, costs: Continuous, found: list[Shape]) -> str:
    """The discounted running cost, by helpers that stay exact where a rate of decay is 0."""
    code, terms = module.code, []
    for shape in found:
        decay, power = costs.decay(shape), shape.power
        if decay != 0:
            arguments = ["t", code(decay), *([code(power)] if power else [])]
            total = Symbol(f"{module.helpers['present_value']}({', '.join(arguments)})")
        elif power.is_nonnegative:
            total = Symbol("t") ** (power + 1) / (power + 1)
        else:
            total = Symbol(f"{module.helpers['power_total']}(t, {code(power)})")
        terms.append(shape.coefficient * total)
    return code(Add(*terms))


def _field(head: str, text: str) -> list[str]:
    *lines, last = wrapped(head, text, 9)
    return [*lines, f"{last},"]


def _record(module: Module, kind: str, lines: list[str], fields: list[str]) -> list[str]:
    return [*lines, f"return {module.helpers[kind]}(", *(f"    {line}" for line in fields), ")"]


def _function(module: Module, model: Replacement, function: Function) -> None:
    use, variable = module.helpers, function.variable
    if function.gradient and not module.arguments:
        module.public(function, _doc(model, function), ["return {}"])
        return
    every = f"{use['range']}({len(module.arguments)})"
    best = "_costs(*arguments).best_age()"
    if not model.years:
        best = f"{use['economic_life']}(_costs, arguments)"
    at = "t" if variable else "age"
    value = f".depreciation({at})" if function.kind == DEPRECIATION else f".average({at})"
    if function.kind != OPTIMAL_AGE:
        body = [] if variable else [f"age = {best}"]
        if function.gradient:
            # At the optimum the age has no effect of the first order, so it is held fixed.
            stepped = f"lambda *x: _costs(*x){value}"
            body += listed(f"return {use['complex_step']}(", [stepped, "arguments", every], ")")
        else:
            body.append(f"return _costs(*arguments){value}")
    elif not function.gradient:
        body = [f"return {best}"]
    elif model.years:
        body = [f"return [0.0] * {len(module.arguments)}"]
    else:
        body = [f"return {use['economic_life_slopes']}(_costs, arguments, {every})"]
    table = module.private(f"_{function.name}", "", body, variable, spelled_out=False)
    keys = module.names("_GRADIENT_KEYS", module.arguments) if function.gradient else ""
    module.public(function, _doc(model, function), module.evaluating(function, [table], keys))


def _doc(model: Replacement, function: Function) -> list[str]:
    if function.gradient:
        whole = model.years and function.kind == OPTIMAL_AGE
        more = ["A whole number of years changes only in steps, so they are 0."] if whole else []
        return [f"The derivatives of `{function.measure}`, by argument name.", *more]
    years = [f"`t` is a whole number of years from 1 to {model.years}."] if model.years else []
    cost = "average cost per year" if model.interest == 0 else "equivalent annual cost"
    if function.kind == AVERAGE_COST:
        return [f"The {cost} of replacing at the age `t`.", *years]
    if function.kind == DEPRECIATION:
        return ["The straight-line depreciation per year: (price - resale)/t.", *years]
    if function.kind == MINIMUM_COST:
        return [f"The {cost} at the optimal age."]
    if model.years:
        edge = (
            f"The costs end with year {model.years}, so a result of {model.years} may be too early."
        )
    else:
        edge = "It is infinite where keeping is always cheaper."
    return [f"The age at which the {cost} is least, and the earliest of a tie.", edge]
