"""How Storm and plain SymPy get a closed form. Benchmarks and tests share this."""

from __future__ import annotations

import tempfile
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

import sympy

from derive.model.graph import Model

QUERIES = {"mtsf": 'T=? [F "failed"]', "availability": 'LRA=? ["up"]'}


def _storm_model(text: str, query: str, numbers: str | None) -> tuple[Any, Any]:
    import stormpy

    stormpy.developer.set_log_level(stormpy.developer.LogLevel.ERR)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.prism")
        path.write_text(text, "ascii")
        program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
    properties = stormpy.parse_properties(query, program)
    kind = getattr(stormpy, numbers) if numbers else float
    return stormpy.build_model[kind](program, properties), properties[0]


def storm_number(text: str, query: str) -> float:
    """Storm's value for a query on a PRISM text, with its default solver."""
    import stormpy

    model, formula = _storm_model(text, query, None)
    result = stormpy.model_checking(model, formula, only_initial_states=True)
    return result.get_value(model.initial_states[0])


def storm_formula(
    text: str, query: str, solver: str | None = "EIGEN", numbers: str = "RationalFunction"
) -> Any:
    """Storm's answer to a query on a PRISM text, in these `numbers`; with no `solver`, a float."""
    import stormpy

    model, formula = _storm_model(text, query, solver and numbers)
    environment = stormpy.Environment()
    kind = getattr(stormpy.environments.EquationSolverType, solver or "ELIMINATION")
    environment.solver().set_linear_equation_solver_type(kind)
    result = stormpy.model_checking(
        model, formula, only_initial_states=True, environment=environment
    )
    return result.get_value(model.initial_states[0])


def storm_value(function: Any, point: Mapping[str, Fraction]) -> Fraction:
    """The exact value of one of Storm's rational functions."""
    from stormpy import RationalFunctionCoefficient

    values = {
        variable: RationalFunctionCoefficient(str(point[variable.name]))
        for variable in function.gather_variables()
    }
    return Fraction(str(function.evaluate(values)))


def sympy_formula(model: Model, result: str) -> sympy.Expr:
    """The MTSF or the availability of an irreducible Markov model, as users get it today."""
    index = {state.name: i for i, state in enumerate(model.states)}
    generator = sympy.zeros(len(index))
    for move in model.transitions:
        generator[index[move.source], index[move.target]] += move.weight
        generator[index[move.source], index[move.source]] -= move.weight
    if result == "mtsf":
        alive = [i for name, i in index.items() if name not in model.failed]
        times = (-generator[alive, alive]).LUsolve(sympy.ones(len(alive), 1))
        return sympy.cancel(times[alive.index(index[model.initial])])
    balance = generator.T
    balance[-1, :] = sympy.ones(1, len(index))
    shares = balance.LUsolve(sympy.eye(len(index))[:, -1])
    return sympy.cancel(sum(shares[i] for name, i in index.items() if name in model.up))
