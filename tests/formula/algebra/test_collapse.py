from pathlib import Path
from random import Random

import pytest
from sympy import Function, Integral, Rational, Symbol, count_ops, exp, oo, symbols

import derive
from benchmarks import families
from derive.formula.algebra.collapse import collapse
from derive.formula.formula import Formula
from derive.formula.program import depth, pruned
from derive.formula.transforms import transform
from tests.formula.algebra.programs import PARAMETERS, POINT, at, random_formula

MODELS = Path(__file__).parents[3] / "models"
a, b, c, x, y, z, lam, mu, N, D = symbols("a b c x y z lambda mu N D")


def formula_of(model, name, **options):
    model = MODELS / f"{model}.yaml" if isinstance(model, str) else model
    return derive.solve(derive.load(model)).formula(name, **options)


@pytest.mark.parametrize("seed", range(120))
def test_the_value_and_the_kept_parts_stay(seed):
    rng = Random(seed)
    first, second, third, fourth = PARAMETERS
    total = first + second + 2 * third + fourth
    leaves = [*PARAMETERS, total, total, first - 1, 1 - Function("g")(total), second**total]
    formula = random_formula(rng, rng.randint(3, 9), leaves[: rng.choice([4, 6, 9])])
    keep, optional = (rng.sample(list(formula.where), rng.randint(0, 3)) for _ in range(2))
    result = collapse(formula, keep, optional)

    def number(formula):
        exact = at(formula, POINT).replace(Function("g"), lambda x: 1 / (1 + x))
        return exact.evalf(40)

    assert abs(number(result) / number(formula) - 1) < 1e-30
    assert result.where == pruned(result).where
    for name in result.where.keys() & set(keep):
        before, after = (Formula(name, found.where) for found in (formula, result))
        assert abs(number(after) / number(before) - 1) < 1e-30


def test_textbook_formulas_come_out_as_printed():
    g = transform("g", lam)
    assert formula_of("parallel_pair", "mtsf") == Formula((3 * lam + mu) / (2 * lam**2))
    assert formula_of("single_unit", "availability") == Formula(mu / (lam + mu))
    assert formula_of("cold_standby", "mtsf", general=True) == Formula((2 - g) / (lam * (1 - g)))


def test_the_markov_papers_mtsf_is_short_and_in_its_exit_rates():
    formula = formula_of("degrading_units", "mtsf")
    assert formula.expr == N / D
    assert sum(map(count_ops, [formula.expr, *formula.where.values()])) < 40
    alpha, lambda_b, lambda_c = symbols("alpha_A lambda_B lambda_C")
    assert alpha + lambda_b + lambda_c in formula.where.values()
    assert "-" not in str(formula.where)


def test_a_definition_stays_as_it_is_written():
    result = collapse(Formula(1 / y, {x: 2 * a, y: 1 + x / b}), keep=[x])
    assert result == Formula(b / (b + x), {x: 2 * a})


def test_a_profit_keeps_its_shape_and_its_measures_share_a_denominator():
    formula = formula_of("cold_standby", "profit")
    prices, measures = symbols("C_:3"), symbols("availability busy_period visits")
    terms = [price * measure for price, measure in zip(prices, measures, strict=True)]
    assert formula.expr == terms[0] - terms[1] - terms[2]
    assert formula.where[measures[0]] == mu / D


def test_made_up_names_give_way_to_the_users():
    model = families.identical(6)
    model["parameters"] = {"N": 1, "D": 2}
    model["transitions"] = [
        {move: rate.replace("a", "N").replace("b", "D")}
        for entry in model["transitions"]
        for move, rate in entry.items()
    ]
    formula = formula_of(model, "availability")
    assert formula.where
    assert at(formula, {N: Rational(1), D: Rational(1)}) == 1 - Rational(720, 1957)


def test_a_sum_inside_an_integral_is_not_named():
    total = a + b + c + y + z
    parts = [Integral(exp(-n * total**2), (z, 0, 1)) for n in (1, 2, 3)]
    assert collapse(Formula(sum(parts))) == Formula(sum(parts))


def test_an_infinite_result_stays():
    assert collapse(Formula(oo, {x: a + b})) == Formula(oo)


@pytest.mark.parametrize("model", [families.identical(60), families.pools(5), families.pools(3)])
def test_a_long_program_stays_shallow(model):
    formula = formula_of(model, "mtsf")
    assert max(map(depth, formula.where.values())) <= 3
    assert all(isinstance(name, Symbol) for name in formula.where)
