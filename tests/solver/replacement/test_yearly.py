"""Replacement in whole years, against exact sums of fractions."""

import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

import derive
from derive.analysis.optimal_age import optimum_notes
from derive.formula.evaluation.evaluate import value

YEARS = np.arange(1, 8)


def solved(**model):
    return derive.solve(derive.load({"kind": "replacement", **model}))


def exact_averages(price, running, resale, interest):
    v = 1 / (1 + Fraction(interest))
    return [
        (price + sum(c * v**k for k, c in enumerate(running[:n], 1)) - resale[n - 1] * v**n)
        / sum(v**k for k in range(1, n + 1))
        for n in range(1, len(running) + 1)
    ]


@pytest.mark.parametrize(
    ("name", "totals", "notes"),
    [
        ("equipment", [8000, 13500, 19500, 26000, 33000, 41000, 50000], ["Years 3 and 4 tie"]),
        ("equipment_maintenance", [8300, 14300, 21000, 28500, 37000, 47000, 58500], []),
    ],
)
def test_the_paper(name, totals, notes):
    solution = derive.solve(derive.load(f"models/{name}.yaml"))
    functions = solution.functions
    assert functions.average_cost(YEARS) == pytest.approx(totals / YEARS, rel=1e-15)
    assert functions.depreciation(YEARS) == pytest.approx((3000 + 2000 * YEARS) / YEARS)
    assert (functions.optimal_age(), functions.minimum_cost()) == (3, totals[2] / 3)
    assert solution.formula("optimal_age", values={}).expr == 3
    assert solution.formula("minimum_cost", values={}).expr == totals[2] // 3
    assert solution.formula("average_cost").expr.subs({"t": 6, "C_p": 25000}) * 6 == totals[5]
    assert [note.split(";")[0] for note in optimum_notes(solution)] == notes


@pytest.mark.parametrize("interest", ["0", "1e-14", "0.1"])
def test_interest_formulas_and_gradients(interest):
    running, resale = [100 + 70 * n**2 for n in range(1, 9)], [3000 // n for n in range(1, 9)]
    solution = solved(
        parameters={"P": 6000, "i": interest, "b": 70},
        purchase_price="P",
        running_cost="100 + b*t^2",
        resale=resale,
        interest="i",
    )
    expected = exact_averages(6000, running, resale, interest)
    step = Fraction(1, 10**20)
    moved = exact_averages(6000, running, resale, Fraction(interest) + step)
    best = expected.index(min(expected))
    functions, values = solution.functions, solution.model.values()
    assert functions.average_cost(range(1, 9)) == pytest.approx(list(map(float, expected)), 1e-14)
    slope = float((moved[best] - expected[best]) / step)
    assert functions.optimal_age() == value(solution.formula("optimal_age"), values) == best + 1
    assert value(solution.formula("minimum_cost"), values) == pytest.approx(float(expected[best]))
    assert functions.minimum_cost_gradient()["i"] == pytest.approx(slope, rel=1e-12)
    assert value(solution.sensitivity("minimum_cost", "i"), values) == pytest.approx(slope)
    at_best = values | {sp.Symbol("t"): best + 1}
    assert value(solution.sensitivity("average_cost", "i"), at_best) == pytest.approx(slope)
    assert functions.optimal_age_gradient() == {"P": 0, "i": 0, "b": 0}
    assert solution.sensitivity("optimal_age", "P").expr == 0


def test_ties_go_to_the_earliest_year_whatever_the_rounding():
    functions = solved(
        parameters={"x": 1, "extra": 0},
        purchase_price="25000*x + extra",
        running_cost=[f"{cost}*x" for cost in (3000, 3500, 4000, 4500, 5000)],
        resale="(22000 - 2000*t)*x",
    ).functions
    scales = np.random.default_rng(1).uniform(1e-3, 7, 2000)
    assert (functions.optimal_age(x=scales) == 3).all()
    assert (functions.optimal_age(x=scales, extra=1e-7) == 4).all()


def test_the_last_year_is_said():
    solution = solved(purchase_price=1000, running_cost=[1, 2, 3])
    assert solution.functions.optimal_age() == 3
    assert "table's last" in optimum_notes(solution)[0]
    assert solution.functions.minimum_cost_gradient() == {}


@pytest.mark.parametrize("year", [0, 2.5, 8, -1, np.inf, [1, 9]])
@pytest.mark.parametrize("name", ["average_cost", "depreciation", "average_cost_gradient"])
def test_a_year_outside_the_table(name, year):
    functions = derive.solve(derive.load("models/equipment.yaml")).functions
    with pytest.raises(ValueError, match="^t must"):
        getattr(functions, name)(year)


def test_broadcasting_and_checks():
    functions = derive.solve(derive.load("models/equipment.yaml")).functions
    table = functions.average_cost(YEARS[:, None], C_p=[25000, 32000])
    assert table[:, 1] - table[:, 0] == pytest.approx(7000 / YEARS)
    assert functions.optimal_age(C_p=[22000, 25000, 40000]).tolist() == [1, 3, 7]
    with pytest.raises(ValueError, match="C_p"):
        functions.minimum_cost(C_p=-1)


@pytest.mark.parametrize("resale", ["np*exp(-t/lambda)", ["np", "range"]])
def test_the_module_stands_alone_and_is_clean(resale, tmp_path):
    names = ["np", "lambda", "range", "arguments", "x", "age", "delta", "price"]
    solution = solved(
        parameters=dict.fromkeys(names, 2) | {"running": "x + age"},
        purchase_price="100*price",
        running_cost="running + range*t^2 + arguments*log(1 + t)",
        resale=resale,
        interest="delta/100",
    )
    (tmp_path / "machine.py").write_text(solution.source())
    script = (
        "import sys, machine; machine.optimal_age_gradient(); print(machine.minimum_cost());"
        "assert not {'derive', 'sympy', 'scipy'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert float(done.stdout) == solution.functions.minimum_cost() and not done.stderr
    ruff = [sys.executable, "-m", "ruff", "check", "--config", "pyproject.toml", "--no-cache"]
    checked = subprocess.run([*ruff, tmp_path / "machine.py"], capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout
