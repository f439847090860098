"""A generated function shows its formula, and the derived code follows it."""

import ast
import inspect
import math
import re
from functools import cache

import pytest
from scipy.integrate import quad

import derive
from benchmarks import families
from derive.solver.graph_solver import GraphSolver


@cache
def solved(name):
    return derive.solve(derive.load(f"models/{name}.yaml"))


def read_back(doc, numbers):
    """The value of a docstring's formula, by Python's own arithmetic."""
    text = doc.partition("Formula:")[2].replace("^", "**").replace("where", "")
    text = re.sub(r"\blambda\b", "lambda_", re.sub(r"\n\s+(?=[-+])", " ", text))
    integral = r"integral\((.*), (\w+) = (.*)\.\.(.*)\)"
    text = re.sub(integral, r"quad(lambda \2: \1, \3, \4)[0]", text)
    known = vars(math) | {"quad": quad, "Gamma": math.gamma} | numbers
    result, *parts = (line.strip() for line in text.splitlines() if line.strip())
    exec("\n".join(parts), known)
    return eval(result.partition(" = ")[2], known)


@pytest.mark.parametrize(
    "name",
    ["single_unit", "cold_standby", "age_replacement", "degrading_units", "equipment_continuous"],
)
def test_a_formula_that_is_read_back_gives_the_value(name):
    module = solved(name).functions
    shown = [x for x in map(vars(module).get, module.__all__) if "Formula:" in x.__doc__]
    assert len(shown) >= 2
    for function in shown:
        arguments = inspect.signature(function).parameters.values()
        numbers = {x.name: 0.05 if x.default is x.empty else 1.25 * x.default for x in arguments}
        expected = read_back(function.__doc__, numbers)
        assert function(**numbers) == pytest.approx(expected, rel=1e-8), function.__name__


def test_the_formula_and_its_code_come_first_and_the_helpers_last():
    source = solved("cold_standby").source()
    nodes = [x for x in ast.parse(source).body if isinstance(x, ast.FunctionDef)]
    assert [x.name for x in nodes[:3]] == ["mtsf", "_sums_for_mtsf", "_formula_mtsf"]
    assert "mtsf = (2 - (mu/(lambda + mu))^k)/" in ast.get_docstring(nodes[0])
    assert source.index("\n_DOMAIN = ") < source.index("\ndef _evaluate(")


def test_no_formula_is_derived_where_none_is_shown(monkeypatch):
    asked = []
    monkeypatch.setattr(GraphSolver, "formulas", lambda _, function, *rest: asked.append(function))
    small = derive.solve(derive.load("models/parallel_pair.yaml")).functions_for(["mtsf"])
    large = derive.solve(derive.load(families.identical(100))).functions
    assert not asked and "Formula" not in small.mtsf.__doc__ + large.mtsf.__doc__
