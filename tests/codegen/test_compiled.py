"""`compiled` gives the values and the refusals of the ordinary function."""

import inspect
import sys

import numpy as np
import pytest

import derive

pytest.importorskip("numba")

# The second unit fails only if the first one's failure is covered.
PAIR = {
    "parameters": {"lambda": 0.01, "mu": 0.5, "c": 0.9, "price": None},
    "states": {"two": "up", "one": "up", "none": "failed"},
    "transitions": [
        {"two -> one": "2*lambda*c"},
        {"two -> none": "2*lambda*(1 - c)"},
        {"one -> none": "lambda"},
        {"one -> two": "mu"},
        {"none -> one": "mu"},
    ],
    "measures": {"margin": "price*availability - 1"},
}


def generated(model):
    return derive.solve(derive.load(model)).functions


@pytest.fixture(scope="module")
def pair():
    return generated(PAIR)


@pytest.fixture(scope="module")
def availability(pair):
    return pair.compiled("availability")


def balanced(lambda_, mu, c):
    one = 2 * lambda_ / mu
    none = (lambda_ * one + 2 * lambda_ * (1 - c)) / mu
    return (1 + one) / (1 + one + none)


def test_sound_points_never_reach_the_ordinary_code(pair, availability, monkeypatch):
    monkeypatch.setattr(pair, "_evaluate", None)
    rates, repairs = np.linspace(0.01, 1, 700)[::2, None], np.arange(1, 301)
    found = availability(lambda_=rates, mu=repairs, price=1)
    np.testing.assert_allclose(found, balanced(rates, repairs, 0.9), rtol=1e-14)
    assert inspect.signature(availability) == inspect.signature(pair.availability)


@pytest.mark.parametrize(
    "keywords",
    [
        {"lambda_": 0.2, "mu": 1},
        {"lambda_": [0.1, 0], "mu": [1, 1]},
        {"lambda_": [0.1, 0.1], "mu": [0, 1]},
        {"lambda_": [0.1, np.nan], "mu": [1, 1]},
        {"lambda_": [1e200, 1e-200], "mu": [1e-200, 1e200]},
        {"lambda_": [], "mu": []},
    ],
)
def test_edge_cases_have_the_ordinary_values(pair, availability, keywords):
    found, expected = availability(price=1, **keywords), pair.availability(price=1, **keywords)
    assert type(found) is type(expected)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize(
    "keywords",
    [
        {"lambda_": [0.1, -0.1], "mu": [1, 1], "price": 1},
        {"lambda_": [0.1, np.inf], "mu": [1, 1], "price": 1},
        {"lambda_": [0.1, 0.2], "mu": [1, 1], "c": 1.5, "price": 1},
        {"lambda_": [0.1, 0.2], "mu": [1, 2, 3], "price": 1},
        {"lambda_": [0.1, 0.2], "mu": "fast", "price": 1},
        {"lambda_": [0.1, 0.2], "nu": 1, "price": 1},
        {"lambda_": [0.1, 0.2]},
    ],
)
def test_refusals_are_the_ordinary_ones(pair, availability, keywords):
    with pytest.raises((TypeError, ValueError)) as expected:
        pair.availability(**keywords)
    with pytest.raises(expected.type) as found:
        availability(**keywords)
    assert str(found.value) == str(expected.value)


def test_a_difference_that_cancels_keeps_its_digits(pair):
    found = pair.compiled("mtsf")(lambda_=1e-20, mu=1, c=[0.5, 0.999999999999], price=1)
    np.testing.assert_allclose(found, [1e20, 1 / (2e-20 * (1e-12 + 1e-20))], rtol=1e-12)


def test_an_underflow_on_the_way_is_noticed():
    moves = {"A -> B": "a", "B -> A": "b", "B -> C": "b", "C -> B": "a"}
    moves |= {"C -> D": "b", "D -> C": "a"}
    model = {
        "parameters": {"a": 1, "b": 1},
        "states": {"A": "up", "B": "up", "C": "failed", "D": "failed"},
        "transitions": [{move: rate} for move, rate in moves.items()],
    }
    # The weights are 1, a/b, 1 and b/a.
    found = generated(model).compiled("unavailability")(a=[1e-200, 1], b=[1e200, 1])
    np.testing.assert_allclose(found, [1, 0.5], rtol=1e-14)


def test_what_has_no_formula_to_compile_stays_as_it_is_with_a_warning(pair):
    standby, equipment = map(generated, ["models/cold_standby.yaml", "models/equipment.yaml"])
    for module, name in (standby, "mtsf"), (equipment, "optimal_age"), (pair, "reliability"):
        with pytest.warns(UserWarning, match=f"{name} is not compiled"):
            assert module.compiled(name) is getattr(module, name)
    assert not hasattr(standby, "_by_numba")


def test_a_wrong_name_and_a_missing_numba_are_explained(pair, monkeypatch):
    with pytest.raises(ValueError, match="no function 'availabilty'. There are availability"):
        pair.compiled("availabilty")
    monkeypatch.setitem(sys.modules, "numba", None)
    with pytest.raises(ImportError, match="needs Numba: pip install numba"):
        pair.compiled("margin")


def test_a_rate_that_is_the_least_of_two_parameters():
    model = {
        "parameters": {"a": 2, "b": 3},
        "variables": {"x": "0..2"},
        "rules": [
            {"when": "x < 2", "then": {"x": "x + 1"}, "by": "a"},
            {"when": "x > 0", "then": {"x": "x - 1"}, "by": "min(a*x, b)"},
        ],
        "tags": {"failed": "x == 2"},
    }
    module, expected = generated(model), [2 / 2.5, 2 / (2 + 2 / 3), (7 / 3) / (7 / 3 + 16 / 9)]
    for function in module.availability, module.compiled("availability"):
        np.testing.assert_allclose(function(a=[1, 2, 4]), expected, rtol=1e-14)
    assert module.availability_gradient()["a"] == pytest.approx(-3 / 32)  # of 6/(6 + a)


def test_a_measure_called_compiled_keeps_the_name():
    module = generated(PAIR | {"measures": {"compiled": "2*availability"}})
    assert module.compiled(price=1) == pytest.approx(2 * balanced(0.01, 0.5, 0.9), rel=1e-14)


def test_a_mask_is_kept():
    import derive

    pytest.importorskip("numba")
    module = derive.solve(derive.load("models/parallel_pair.yaml")).functions
    found = module.compiled("mtsf")(lambda_=np.ma.array([0.5, 9.0], mask=[0, 1]), mu=2)
    assert found.tolist() == [pytest.approx(7), None]
