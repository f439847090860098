"""Random Markov chains against dense linear algebra."""

import numpy as np
import pytest
import sympy

import derive
from derive.formula.evaluation.evaluate import value
from tests.reference import Move, RandomModel, markov_chain, markov_values


def at_own_values(solution, formula, **others):
    values = solution.model.values() | {sympy.Symbol(k): x for k, x in others.items()}
    return float(value(formula, values))


@pytest.mark.parametrize("connected", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_formulas_and_functions(seed, connected):
    model = RandomModel(seed, size=3 + seed % 7, connected=connected)
    solution = derive.solve(derive.load(model.as_dict()))
    for measure in ("availability", "gain"):
        names = [measure + suffix for suffix in ("", "_laplace", "_at", "_until")]
        module = solution.functions_for(names)
        arguments = [(), (0.7,), (1.3,), (1.3,)]
        found = [getattr(module, n)(*x) for n, x in zip(names, arguments, strict=True)]
        expected = markov_values(model, measure)
        assert found == pytest.approx(expected, rel=1e-10, abs=1e-13)
        formulas = [at_own_values(solution, solution.formula(n), s=0.7) for n in names[:2]]
        assert formulas == pytest.approx(expected[:2], rel=1e-10, abs=1e-13)


@pytest.mark.parametrize("connected", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_totals_before_failure(seed, connected):
    model = RandomModel(100 + seed, connected=connected)
    solution = derive.solve(derive.load(model.as_dict()))
    survives = markov_values(model, "reliability")[0] > 1e-9
    for measure, name in (("mtsf", "mtsf"), ("gain", "gain_before_failure")):
        generator, rewards = markov_chain(model, measure, until_failure=True)
        total = np.linalg.solve(1e-13 * np.eye(len(rewards)) - generator, rewards)[0]
        expected = np.inf if survives else pytest.approx(total, rel=1e-9)
        assert getattr(solution.functions_for([name]), name)() == expected
        assert at_own_values(solution, solution.formula(name)) == expected


@pytest.mark.parametrize("seed", range(8))
def test_sensitivities(seed):
    model = RandomModel(200 + seed, connected=seed % 2 == 0)
    solution = derive.solve(derive.load(model.as_dict()))
    module = solution.functions
    gradients = (
        module.gain_gradient(),
        module.gain_at_gradient(1.3),
        module.gain_until_gradient(1.3),
    )
    for name, here in model.values.items():
        above, below = (markov_values(model, "gain", **{name: here + h}) for h in (1e-5, -1e-5))
        slopes = np.subtract(above, below)[[0, 2, 3]] / 2e-5
        assert [gradient[name] for gradient in gradients] == pytest.approx(slopes, abs=1e-7)
        formula = solution.sensitivity("gain", name)
        assert at_own_values(solution, formula) == pytest.approx(slopes[0], abs=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_a_rate_of_zero_at_some_points(seed):
    model = RandomModel(300 + seed)
    module = derive.solve(derive.load(model.as_dict())).functions_for(["gain"])
    u, v = np.array([0, 0, 1.5, 1.5]), np.array([0, 0.5, 0, 0.5])
    expected = [markov_values(model, "gain", u=a, v=b)[0] for a, b in zip(u, v, strict=True)]
    assert module.gain(u=u, v=v) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("seed", range(6))
def test_long_run_probabilities_balance_exactly(seed):
    model = RandomModel(400 + seed, size=5)
    solution = derive.solve(derive.load(model.as_dict()))
    shares = {k: f.expanded() for k, f in solution.formula("state_probabilities").items()}
    point = solution.model.values()
    assert sum(shares.values()).xreplace(point) == 1
    for state in shares:
        flows = (
            shares[move.source] * move.weight * ((move.target == state) - (move.source == state))
            for move in solution.model.transitions
        )
        assert sum(flows).xreplace(point) == 0


@pytest.mark.parametrize("seed", range(4))
def test_each_part_uses_only_parameters_and_earlier_parts(seed):
    solution = derive.solve(derive.load(RandomModel(500 + seed, size=9).as_dict()))
    for name in ("mtsf", "gain", "gain_laplace", "gain_before_failure"):
        formula = solution.formula(name)
        known = {*solution.model.values(), sympy.Symbol("s")}
        for symbol, part in formula.where.items():
            assert part.free_symbols <= known and symbol not in known
            known.add(symbol)
        assert formula.expr.free_symbols <= known


@pytest.mark.parametrize("seed", range(3))
def test_totals_before_failure_in_a_longer_chain(seed):
    model = RandomModel(600 + seed, size=16)
    model.status[1:-1] = ["up"] * 14
    model.moves[16:] = [Move(i, max(0, i - 1 - seed), "1*v", None, []) for i in range(1, 15)]
    solution = derive.solve(derive.load(model.as_dict()))
    generator, rewards = markov_chain(model, "gain", until_failure=True)
    expected = pytest.approx(np.linalg.solve(-generator[:-1, :-1], rewards[:-1])[0], rel=1e-8)
    assert solution.functions_for(["gain_before_failure"]).gain_before_failure() == expected
    assert at_own_values(solution, solution.formula("gain_before_failure")) == expected
