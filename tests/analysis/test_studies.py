import csv
import io
import math
from types import SimpleNamespace

import numpy as np
import pytest

import derive
from derive.analysis.elasticity import rankings
from derive.analysis.studies import run, runnable
from derive.formula.digits import digits
from tests.analysis.unit import unit


def table(study, measures=None, **parameters):
    solution = unit(measures or {}, {"study": study}, **parameters)
    return list(csv.reader(io.StringIO(run(solution, solution.model.studies[0]).csv())))


def test_columns_come_in_the_order_written():
    study = {"of": ["availability", "mtsf"], "over": {"lambda": [1, 3]}, "curves": {"mu": [9, 1]}}
    assert table(study) == [
        ["lambda", "availability (mu=9)", "availability (mu=1)", "mtsf (mu=9)", "mtsf (mu=1)"],
        ["1", "0.9", "0.5", "1", "1"],
        ["3", "0.75", "0.25", "0.3333333333", "0.3333333333"],
    ]


def test_one_at_a_time_gradients_and_states():
    rows = table({"of": "availability", "over": {"lambda, mu": [0.3]}})
    assert rows[1] == ["0.3", "0.75", "0.75"]
    rows = table({"of": "reliability_gradient", "by": ["mu", "lambda"], "over": {"t": [0, 10]}})
    assert rows[0] == ["t", "d reliability/d mu", "d reliability/d lambda"]
    assert rows[1:] == [["0", "0", "0"], ["10", "0", digits(-10 / math.e)]]
    rows = table({"of": "state_probabilities_at", "over": {"mu": [0]}, "set": {"t": 10}})
    assert rows[1] == ["0", digits(1 / math.e), digits(1 - 1 / math.e)]


def test_noise_becomes_zero_but_a_small_value_stays():
    study = {"of": ["f", "unavailability"], "over": {"lambda": [9e-20, 0.1, 0.2]}}
    rows = table(study, {"f": "availability/3 - 0.1 - c"}, c=0.2)
    assert (rows[1][2], rows[2][1]) == ("1e-19", "0")
    assert digits(0.12345678905 * (1 + 2e-16)) == digits(0.12345678905 * (1 - 2e-16))


def test_no_cell_is_a_spreadsheet_formula():
    rows = table({"of": ["mtsf", "f"], "over": {"lambda": [0, 1]}}, {"f": "-mtsf"})
    assert rows[1:] == [["0", "inf", "-1e999"], ["1", "1", "-1"]]


def test_a_curve_is_one_call():
    solution = unit({}, {"study": {"of": "mtsf", "over": {"lambda": "1..500 by 1"}}})
    shapes = []

    def mtsf(lambda_, mu):
        shapes.append(np.shape(lambda_))
        return 1 / lambda_

    solution.functions_for = lambda _: SimpleNamespace(mtsf=mtsf)
    run(solution, solution.model.studies[0])
    assert shapes == [(500,)]


def test_a_missing_value():
    solution = unit({"f": "c*mtsf"}, {"study": {"of": "f", "over": {"mu": [1]}}}, c=None)
    assert not runnable(solution.model, solution.model.studies[0])
    assert rankings(solution) == ()
    with pytest.raises(derive.ModelError, match="`c` has no value"):
        run(solution, solution.model.studies[0])


def test_elasticities():
    solution = unit({"f": "c^3*availability", "none": "c - 2", "never": "mtsf/(c - d)"}, c=2, d=1)
    found = {ranking.measure: ranking for ranking in rankings(solution)}
    ranked = [(entry.parameter, entry.elasticity) for entry in found["f"].ranked]
    assert ranked == [(k, pytest.approx(x)) for k, x in [("c", 3), ("lambda", -0.1), ("mu", 0.1)]]
    assert [entry.parameter for entry in found["mtsf"].ranked] == ["lambda"]
    assert (found["none"].ranked, found["none"].reason) == ((), "it is 0")
    assert rankings(unit({}, **{"lambda": 0}), ["mtsf"])[0].reason == "it is infinite"
