"""Which models have formulas, and what the others are told."""

import numpy as np
import pytest

import derive
from derive.formula.evaluation.evaluate import value
from tests.reference import by_substitution


def parallel_pair(first, second, **more):
    """Two units that each keep their age while the other fails and is repaired."""
    return derive.solve(
        derive.load(
            {
                "parameters": {"k": 2, "mu": 3},
                "clocks": {"f": first, "h": second},
                "states": {"Both": "up", "Second": "up", "First": "up", "None": "failed"},
                "transitions": [
                    {"Both -> Second": "f"},
                    {"Both -> First": "h"},
                    {"Second -> None": "h"},
                    {"First -> None": "f"},
                    {"None -> Both": "mu"},
                ],
                **more,
            }
        )
    )


def test_two_clocks_that_start_together_may_both_keep_their_age():
    solution = parallel_pair("weibull(shape=2, scale=1)", "weibull(shape=2, scale=2)")
    # The mean of the larger is the sum of the means, less the mean of the smaller.
    expected = np.sqrt(np.pi) / 2 * (1 + 2 - 1.25**-0.5)
    assert float(solution.formula("mtsf").expanded()) == pytest.approx(expected, rel=1e-12)


def test_restarting_is_a_way_out():
    solution = parallel_pair("rayleigh(1)", "rayleigh(1)", always_restart="all")
    assert solution.functions.mtsf() == pytest.approx(np.sqrt(np.pi) / 2 + np.sqrt(np.pi / 2))


def test_an_erlang_clock_beside_another_has_a_fixed_shape():
    solution = parallel_pair("erlang(shape=k, rate=1)", "deterministic(1)")
    # The mean of the larger of 1 and an Erlang time, whose survival is (1 + x) e^(-x).
    assert solution.functions.mtsf() == pytest.approx(1 + 3 / np.e, rel=1e-12)
    assert list(solution.functions.mtsf_gradient()) == ["mu"]
    with pytest.raises(ValueError, match="2 phases.*check k"):
        solution.functions.mtsf(k=3)
    with pytest.raises(derive.ModelError, match="number of phases"):
        solution.sensitivity("mtsf", "k")
    three = solution.formula("mtsf", values={"k": 3}).expanded()
    assert float(three) == pytest.approx(1 + 5.5 / np.e, rel=1e-12)


def test_a_count_that_jumps_has_no_rate_at_t():
    module = derive.solve(
        derive.load(
            {
                "parameters": {"T": 2},
                "clocks": {"g": "deterministic(T)"},
                "states": {"U": "up"},
                "transitions": [{"U -> U": "g"}],
                "measures": {"checks": "frequency(g)"},
            }
        )
    ).functions
    assert module.checks() == 0.5
    assert module.checks_until([1.999, 2, 7]) == pytest.approx([0, 1, 3], abs=1e-6)
    with pytest.raises(ValueError, match="checks_until"):
        module.checks_at(1)


@pytest.mark.parametrize("apart", [0, 1e-15, 1e-9])
def test_rates_under_a_clock_that_are_equal_only_in_value(apart):
    model = {
        "parameters": {"a": 0.5, "b": 0.5},
        "clocks": {"g": "deterministic(2)"},
        "states": {"S0": "up", "S1": "up", "S2": "failed"},
        "transitions": [{"S0 -> S1": "a"}, {"S1 -> S2": "b"}, {"S0, S1, S2 -> S0": "g"}],
    }
    solution = derive.solve(derive.load(model))
    expected = pytest.approx(2 - 3 / np.e, rel=1e-9)  # the mean of (1 + x/2) e^(-x/2) on (0, 2)
    assert solution.functions.availability(b=0.5 + apart) == expected
    assert float(solution.formula("availability", values={}).expanded()) == expected


def test_the_value_of_a_formula_where_it_is_zero_over_zero():
    model = derive.load(
        {
            "parameters": {"a": 0.3, "b": 0.3},
            "clocks": {"g": "gamma(shape=1.5, rate=a)"},
            "states": {"U": "up", "V": "up", "F": "failed"},
            "transitions": [{"U -> V": "a"}, {"V -> F": "b"}, {"U, V -> U": "g"}, {"F -> U": "a"}],
        }
    )
    formula = derive.solve(model).formula("state_probabilities")["U"]
    # With z = g*(a) = 2^-1.5, a cycle spends (1 - z)/a in U, and 2(1 - z - 0.75z)/a elsewhere.
    z = 2**-1.5
    assert float(value(formula, model.values())) == pytest.approx((1 - z) / (3 - 4.5 * z), 1e-12)


def test_sympy_alone_evaluates_an_integral_with_a_kink():
    solution = parallel_pair("uniform(low=1, high=mu)", "deterministic(k)", always_restart="all")
    # The first ends after 1.75 on average; then the other takes 2, whichever it is.
    assert by_substitution(solution.formula("mtsf"), solution.model.values()) == pytest.approx(3.75)
