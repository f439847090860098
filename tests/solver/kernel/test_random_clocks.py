"""Random models with clocks against quadrature, and against chains of phases."""

import pytest
import sympy

import derive
from derive.formula.evaluation.evaluate import value
from tests.reference import LAWS, RandomModel, markov_values, renewal_rate, renewal_total


def assert_solved(model, formulas=True):
    solution = derive.solve(derive.load(model.as_dict()))
    expected = {
        "gain": renewal_rate(model, "gain"),
        "gain_before_failure": renewal_total(model, "gain", until_failure=True),
        "gain_laplace": renewal_total(model, "gain", s=0.7),
    }
    module = solution.functions_for(expected)
    found = module.gain(), module.gain_before_failure(), module.gain_laplace(0.7)
    assert found == pytest.approx(tuple(expected.values()), rel=1e-9)
    if formulas:
        formula = solution.formula("gain")
        assert float(value(formula, solution.model.values(), 12)) == pytest.approx(found[0], 1e-9)
    return solution


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("law", LAWS)
@pytest.mark.slow
def test_one_clock_that_keeps_its_age(law, seed):
    seed = 10 * list(LAWS).index(law) + seed
    assert_solved(RandomModel(seed, [law], size=4), formulas=law != "hazard")


@pytest.mark.parametrize("seed", range(len(LAWS)))
@pytest.mark.slow
def test_clocks_that_compete_afresh(seed):
    laws = list(LAWS)
    pair = [laws[seed], laws[(5 * seed + 1) % len(laws)]]
    assert_solved(RandomModel(seed, pair, fresh=True, size=3), formulas="hazard" not in pair)


@pytest.mark.parametrize("seed", range(6))
def test_erlang_and_exponential_clocks_side_by_side(seed):
    model = RandomModel(seed, ["erlang", "erlang", "exponential"][seed % 2 :], size=3 + seed % 3)
    solution = derive.solve(derive.load(model.as_dict()))
    module = solution.functions_for(["gain", "gain_laplace", "gain_at", "gain_until"])
    found = module.gain(), module.gain_laplace(0.7), module.gain_at(1.3), module.gain_until(1.3)
    expected = markov_values(model, "gain")
    assert found[:2] == pytest.approx(expected[:2], rel=1e-9)
    assert found[2:] == pytest.approx(expected[2:], rel=1e-8)


@pytest.mark.parametrize("law", ["gamma", "weibull", "deterministic", "uniform", "rayleigh"])
@pytest.mark.slow
def test_sensitivity_to_a_laws_own_parameters(law):
    model = RandomModel(3, [law], size=3)
    solution = derive.solve(derive.load(model.as_dict()))
    gradient = solution.functions_for(["gain_gradient"]).gain_gradient()
    for name in ("u", "a_g", "b_g"):
        here = model.values[name]
        above, below = (renewal_rate(model, "gain", **{name: here + h}) for h in (1e-4, -1e-4))
        assert gradient[name] == pytest.approx((above - below) / 2e-4, abs=1e-7)
        formula = solution.sensitivity("gain", name)
        slope = float(value(formula, solution.model.values(), 12))
        assert slope == pytest.approx(gradient[name], rel=1e-8, abs=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_an_exponential_clock_is_exactly_its_rate(seed):
    with_clock = RandomModel(seed, ["exponential"], size=4).as_dict()
    with_rate = {key: entry for key, entry in with_clock.items() if key != "clocks"}
    with_rate["transitions"] = [
        {
            arrow: {"by": long["by"].replace("*g", "*a_g")}
            | {k: long[k] for k in long if k == "event"}
        }
        for entry in with_clock["transitions"]
        for arrow, long in entry.items()
    ]
    ours, plain = (derive.solve(derive.load(model)) for model in (with_clock, with_rate))
    for name in ("mtsf", "gain"):
        assert sympy.cancel(ours.formula(name).expanded() - plain.formula(name).expanded()) == 0
    assert ours.functions.gain_at(2.0) == plain.functions.gain_at(2.0)
