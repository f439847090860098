"""The equations that a replacement report prints are true."""

import pytest
import sympy as sp

import derive
from derive.report.contents import document
from derive.report.document import Equations, Table
from derive.report.latex.writer import render
from derive.report.replacement.derivation import letters
from derive.templating import Templates

t, u = sp.symbols("t u")


def report(**model):
    solution = derive.solve(derive.load({"kind": "replacement", "purchase_price": 900, **model}))
    found = document(solution)
    assert "parts/average_cost.tex" in render(found, Templates())
    return letters(solution.solver.costs.notation), found.blocks


def residuals(blocks, truth, point):
    for block in blocks:
        for row in block.rows if isinstance(block, Equations) else ():
            for side in row.sides[1:]:
                gap = sp.S(row.left - side).subs(list(block.where.items())[::-1])
                for function, meaning in truth.items():
                    gap = gap.replace(function, meaning)
                yield block.part, complex(gap.doit().subs(point).evalf(30))


@pytest.mark.parametrize("interest", [0, sp.Rational(1, 10)])
def test_continuous_time(interest):
    names, blocks = report(running_cost="30 + 8*t", resale="400 - 5*t", interest=str(interest))
    force = sp.log(1 + interest)
    running, resale = sp.Lambda(t, 30 + 8 * t), sp.Lambda(t, 400 - 5 * t)
    spent = sp.integrate(running(u) * sp.exp(-force * u), (u, 0, t))
    annuity = sp.integrate(sp.exp(-force * u), (u, 0, t))
    average = (900 + spent - resale(t) * sp.exp(-force * t)) / annuity
    truth = {
        names.C: running,
        names.S: resale,
        names.K: sp.Lambda(t, spent),
        names.A: sp.Lambda(t, average),
        names.M: sp.Lambda(t, running(t) + 5 + force * resale(t)),
        names.D: sp.Lambda(t, (900 - resale(t)) / t),
    }
    point = {t: 3, names.best: sp.nsolve(average.diff(t), 11, prec=30), sp.Symbol("delta"): force}
    found = list(residuals(blocks, truth, point))
    assert {"definition", "slope", "condition", "average_cost"} <= dict(found).keys()
    assert [part for part, gap in found if abs(gap) > 1e-15] == []
    table = next(b for b in blocks if isinstance(b, Table) and b.part == "year_by_year")
    age, *row = table.rows[2]
    expected = [truth[f](age) for f in (names.C, names.K, names.S)]
    expected += [(average * annuity).subs(t, age), truth[names.M](age), average.subs(t, age)]
    assert row == pytest.approx(list(map(float, expected)))


@pytest.mark.parametrize("interest", [0, sp.Rational(1, 10)])
def test_whole_years(interest):
    running, resale = [0, 30, 70, 200, 500], [900, 600, 450, 300, 100]
    names, blocks = report(running_cost=running[1:], resale=resale[1:], interest=str(interest))
    v = sp.S.One / (1 + interest)

    def spent(n):
        return sum(running[k] * v**k for k in range(1, n + 1))

    def annuity(n):
        return sum(v**k for k in range(1, n + 1))

    truth = {
        names.C: lambda n: running[n],
        names.S: lambda n: resale[n],
        names.K: spent,
        names.a: annuity,
        names.A: lambda n: (900 + spent(n) - resale[n] * v**n) / annuity(n),
        names.M: lambda n: running[n] + resale[n - 1] / v - resale[n],
        names.D: lambda n: sp.S(900 - resale[n]) / n,
    }
    for year in (1, 2, 3):
        at_year = {f: lambda x, g=g, n=year: sp.S(g(x.subs(t, n))) for f, g in truth.items()}
        found = list(residuals(blocks, at_year, {t: year, sp.Symbol("v"): v}))
        assert {"definition", "slope", "average_cost", "depreciation"} <= dict(found).keys()
        assert [part for part, gap in found if abs(gap) > 1e-15] == []


@pytest.mark.parametrize("cost", ["A + C*t", "A/(C - t)", "A", ["A", "C"]])
@pytest.mark.parametrize("number", [7, None])
def test_any_model_has_a_report_whose_letters_are_not_the_users(cost, number):
    names, _ = report(parameters={"A": 50, "C": number}, running_cost=cost)
    assert not {names.A.name, names.C.name} & {"A", "C"}
