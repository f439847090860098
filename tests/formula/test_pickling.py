import pickle

import pytest
from sympy import Dummy, Float, Mul, exp, srepr, symbols

from derive.formula.pickling import dumps
from derive.formula.transforms import Mean, Transform, mean, transform

a, b = symbols("a b")


def test_an_expression_comes_back_as_it_was_written():
    expr = Mul(2, a + b, evaluate=False) + Float("0.1", 40) * exp(-a)
    assert srepr(pickle.loads(dumps(expr))) == srepr(expr)


def test_the_functions_of_a_clock_keep_their_kinds():
    found = pickle.loads(dumps(transform("g", a, 1) / mean("h")))
    assert [(x.clock, x.order) for x in found.atoms(Transform)] == [("g", 1)]
    assert [x.clock for x in found.atoms(Mean)] == ["h"]


def test_a_dummy_is_refused():
    with pytest.raises(pickle.PicklingError):
        dumps(a + Dummy())
