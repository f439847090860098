"""What a generated module promises to the scripts that import it."""

import ast
import importlib.util
import subprocess
import sys
import warnings
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import derive
from derive.model.functions import functions

UNIT = {
    "parameters": {"lambda": 0.5, "mu": 2, "c": 0.25, "price": -3, "total": "(1 - c)*lambda"},
    "states": {"U": "up", "F": "failed"},
    "transitions": [{"U -> F": "total"}, {"F -> U": "mu"}],
    "measures": {"profit": "price*availability"},
}


@cache
def unit():
    return derive.solve(derive.load(UNIT)).functions


def imported(source, folder):
    (folder / "made.py").write_text(source, encoding="utf-8")
    spec = importlib.util.spec_from_file_location("made", folder / "made.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.mark.parametrize("name", ["degrading_units", "cold_standby", "age_replacement"])
def test_a_module_stands_alone_and_is_documented(name, tmp_path):
    model = derive.load(f"models/{name}.yaml")
    source = derive.solve(model).source()
    nodes = list(ast.walk(ast.parse(source)))
    modules = [n.module for n in nodes if isinstance(n, ast.ImportFrom)]
    modules += [alias.name for n in nodes if isinstance(n, ast.Import) for alias in n.names]
    allowed = {"numpy", "numba", *sys.stdlib_module_names, *["scipy"] * bool(model.clocks)}
    assert {module.split(".")[0] for module in modules} <= allowed
    module = imported(source, tmp_path)
    assert sorted(module.__all__) == sorted(["AccuracyWarning", *functions(model)])
    assert all(getattr(module, name).__doc__ for name in module.__all__)
    assert 0 < module.availability_at(3.0) <= 1


def test_every_helper_has_a_name_of_its_own():
    names = [
        node.name
        for path in Path(derive.__file__).parent.glob("runtime/**/*.py")
        for node in ast.parse(path.read_text(encoding="utf-8")).body
        if isinstance(node, ast.FunctionDef | ast.ClassDef)
    ]
    assert len(names) == len(set(names))
    ours = ("formula_", "table_", "sums_for_", "slopes_for_", "rewards_", "fraction_")
    assert not [name for name in names if name.startswith(ours)]
    assert not {"limits", "is_plain", "transitions", "arguments", "graph", "steps"} & set(names)


def test_users_text_stays_text(tmp_path):
    text = 'a """ b \\N{x} \\" \n import os; 1/0 # {x} """"'
    model = UNIT | {"title": text, "about": "ends in a backslash \\"}
    model["parameters"] = UNIT["parameters"] | {"mu": {"value": 2, "about": text}}
    model["measures"] = {"profit": {"value": "price*availability", "about": text}}
    module = imported(derive.solve(derive.load(model)).source(), tmp_path)
    assert module.__doc__.count(" ".join(text.split())) == 2
    assert " ".join(text.split()) in module.profit.__doc__


def test_awkward_names_are_clean_under_ruff(tmp_path):
    model = UNIT | {
        "measures": dict.fromkeys(["np", "range", "zip", "dict", "class", "Any"], "availability")
    }
    module = imported(derive.solve(derive.load(model)).source(), tmp_path)
    assert module.np_at([0.0]) == module.class_at([0.0]) == 1
    command = [
        sys.executable,
        "-m",
        "ruff",
        "check",
        "--isolated",
        "--no-cache",
        "--select=F",
        "made.py",
    ]
    assert subprocess.run(command, cwd=tmp_path, check=False).returncode == 0


def test_arguments_broadcast_across_blocks():
    rates, repairs = np.linspace(0.1, 1, 301)[:, None], np.linspace(1, 2, 101)[::-1]
    found = unit().availability(lambda_=rates, mu=repairs)
    np.testing.assert_allclose(found, repairs / (0.75 * rates + repairs), rtol=1e-14)
    assert unit().availability_at(np.ones((4, 1)), mu=[1, 2, 3]).shape == (4, 3)
    assert unit().availability(mu=[]).shape == (0,)


@pytest.mark.parametrize("two", [2, 2.0, np.float32(2), np.array(2), Fraction(2)])
def test_a_scalar_gives_a_float(two):
    found = unit().availability(mu=two)
    assert type(found) is float and found == pytest.approx(2 / 2.375, rel=1e-15)


def test_a_transform_is_real_or_complex_as_s_is():
    assert type(unit().reliability_laplace(1)) is float
    assert unit().reliability_laplace([1j, 0]) == pytest.approx([1 / (1j + 0.375), 1 / 0.375])
    assert unit().availability_laplace(0) == np.inf


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lambda_": -1}, "lambda_ must not be negative"),
        ({"mu": [1, -1e-300]}, "mu must not be negative"),
        ({"c": 1.5}, "must not be negative; check lambda_, c"),
        ({"mu": [1, 2], "c": [0, 0, 0]}, r"mu \(2,\), c \(3,\)"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    for function in (unit().availability, unit().availability_gradient):
        with pytest.raises(ValueError, match=message):
            function(**arguments)
    with pytest.raises(ValueError, match=message):
        unit().reliability(1, **arguments)


def test_a_negative_time_is_named():
    with pytest.raises(ValueError, match="t must not be negative"):
        unit().reliability([1, -1])
    with pytest.raises(ValueError, match="mu must be finite"):
        unit().reliability(1, mu=np.inf)


@pytest.mark.parametrize("bad", ["2", None, 1j])
def test_what_is_no_real_number_is_refused(bad):
    with pytest.raises(TypeError, match="mu must be a real number"):
        unit().availability(mu=bad)


def test_a_missing_value_gives_a_missing_value():
    found = unit().availability_at([0, 0, np.nan], mu=[1, np.nan, 1])
    np.testing.assert_array_equal(found, [1, np.nan, np.nan])


def test_a_parameter_without_a_value_is_required():
    model = UNIT | {"parameters": UNIT["parameters"] | {"mu": None}}
    module = derive.solve(derive.load(model)).functions
    assert module.availability(mu=0.375) == 0.5
    with pytest.raises(TypeError, match="mu"):
        module.availability()


def test_gradients_pass_through_definitions():
    expected = {"lambda_": -1 / 0.1875, "mu": 0, "c": 1 / 0.28125, "price": 0}
    assert unit().mtsf_gradient() == pytest.approx(expected)


def test_the_warning_is_public_and_can_be_filtered():
    # With no failures, both shares are 0 and their ratio is 0/0.
    model = UNIT | {"measures": {"odds": "unavailability/entries(failed)"}}
    module = derive.solve(derive.load(model)).functions
    with pytest.warns(module.AccuracyWarning) as caught:
        module.odds(lambda_=0)
    assert caught[0].category.__name__ == "AccuracyWarning"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", module.AccuracyWarning)
        assert np.isnan(module.odds(lambda_=0))


def test_the_warning_gives_way_to_a_measure():
    measures = {"AccuracyWarning": "availability", "odds": "unavailability/entries(failed)"}
    module = derive.solve(derive.load(UNIT | {"measures": measures})).functions
    assert module.AccuracyWarning(mu=0.375) == 0.5
    assert module.__all__.count("AccuracyWarning") == 1
    with pytest.warns(RuntimeWarning, match="not defined"):
        module.odds(lambda_=0)
