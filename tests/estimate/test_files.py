"""Records as people save them, and what the commands and the report make of them."""

import datetime
import json
import re

import numpy as np
import openpyxl
import pytest
import sympy
from scipy import stats

import derive
from derive.analysis.uncertainty import Fit
from derive.model.notation import notation
from derive.report.likelihood import Letters, equations
from tests.cli import running
from tests.estimate.records import counted, sample, unit

MODEL = """\
parameters: {lambda: , mu: 2}
states: {U: up, F: failed}
transitions: [U -> F: lambda, F -> U: mu]
data:
  lambda: {table: log, time: Hours, censored: Open%s}
"""
ROWS = [["Job", "Hours", "Open"], [1, 2.125, False], [2, 1200, "no"], [3, 0.5, 1]]


def _save(path, content):
    """Text as it is, or a workbook with these rows on each of its sheets."""
    if isinstance(content, str):
        return path.write_bytes(content.encode())
    book = openpyxl.Workbook()
    for name, rows in content.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book.save(path)


@pytest.fixture
def load(tmp_path):
    def model(content, more=""):
        _save(tmp_path / "log", content)
        return derive.load(running.written(tmp_path, "m.yaml", MODEL % more))

    return model


@pytest.mark.parametrize(
    "content",
    [
        "Hours,Open\n2.125,no\n1200,0\n0.5,TRUE\n",
        "Log;;\r\n\r\nJob;HOURS (h);open\r\n;h;\r\n1;2,125;Nein\r\n2;1.200;nein\r\n3;0,5;Ja\r\n",
        'N,Hours,Open\n1,2.125,\n2,"1,200",\n3,.5,x\nSum,1202.625,\nMax,1200,\nFrom a log\n',
        "Hours,Open,Note\n2.125,no,\n1200,no,\n0.5,yes,\n1202.6,,Total\n",
        "Job,Hours,Open\n1,2.125,\n2,1200,\nMay total,1202.125,\n3,0.5,x\nJune total,0.5,\n",
        {"Log": ROWS},
        {
            "Notes": [["Hours"]],
            "Log": [["Title"], [], *([None, *x] for x in ROWS), [None, "Mean", 4]],
        },
        {"Log": [*ROWS[:3], [3, "0,5", "yes"]]},
    ],
    ids=range(8),
)
def test_saved_forms(load, content):
    (record,) = load(content).records
    assert (record.times.tolist(), record.censored.tolist()) == ([2.125, 1200], [0.5])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "Hours,Open\n2,no\n-3,no\n",
            "log:3: cell A3 (column `Hours`) has `-3`, but a time cannot be",
        ),
        ({"Log": [[], *ROWS, [4, -3, 0]]}, "log:6: cell B6 (column `Hours`) has `-3`"),
        ({"Log": [*ROWS, [4, datetime.time(2, 30), 0]]}, "has `02:30:00`, which is not a time"),
        ("Hours,Open\n2,no\n,no\n3,no\n", "cell A3 (column `Hours`) is empty"),
        ("Hours,Open\n2,no\n3,\n4,yes\n", "cell B3 (column `Open`) is empty"),
        ("Hours,Open\n2,maybe\n", "has `maybe`. Write yes"),
        ("Hours,Open\n", "m.yaml:5: the record of `lambda` has too few observations"),
        ("Hour,Open\n2,no\n", "Did you mean `Hour`?"),
        ({"A": ROWS, "B": ROWS}, "Choose one, as in `sheet: A`"),
        ("PK\x03\x04 cut short", "m.yaml:5: the table"),
    ],
    ids=range(10),
)
def test_faults_name_their_place(load, content, message):
    with pytest.raises(derive.ModelError, match=re.escape(message)):
        load(content)


def test_a_row_that_may_be_an_observation_is_not_dropped_in_silence(load):
    (warning,) = load("By,Hours,Open\nEva,2,no\nMax,3,no\nTotal,5,\n").warnings
    assert "log:3: row 3 starts with `Max`" in str(warning)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Hours,Open\n2,\n3,x\n4.5,\n9.5,\n", "log:5: row 5 is the sum of the times above it"),
        ("Job,Hours,Open\n1,2,no\nMTTR,2,\n", "row 3 starts with `MTTR`, so it is left out"),
        (
            "Loss,Hours,Open\nPart,2,0\nTotal,7,0\nPart,1,0\nTotal,4,0\n",
            "row 5 starts with `Total`",
        ),
    ],
)
def test_a_row_that_may_be_a_summary_gets_a_warning(load, content, words):
    assert words in str(*load(content).warnings)


@pytest.mark.parametrize(
    ("heading", "key", "words"),
    [("Failed", ", censored: Failed", "If it marks the event"), ("Censored", "", "is not read")],
)
def test_a_column_that_may_be_misread_gets_a_warning(tmp_path, heading, key, words):
    _save(tmp_path / "log", f"Hours,{heading}\n2,1\n3,0\n")
    text = (MODEL % "").replace(", censored: Open", key)
    assert words in str(*derive.load(running.written(tmp_path, "m.yaml", text)).warnings)


def test_a_sheet_can_be_chosen(load):
    assert load({"A": ROWS, "B": ROWS[:2]}, ", sheet: b").records[0].exposure == 2.125


def test_costs_come_from_a_workbook_too(tmp_path):
    rows = [["Press 2"], ["Year", "Cost"], [1, 1.125], [2, 0.1 + 0.2], ["Total", 1.425]]
    _save(tmp_path / "costs.xlsx", {"Costs": rows})
    text = "purchase_price: 9\ntable: costs.xlsx\nrunning_cost: {column: Cost}\n"
    model = derive.load(running.written(tmp_path, "m.yaml", text))
    assert model.running_cost == (sympy.Rational(9, 8), sympy.Rational(3, 10))


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"data": {"lamda": {"events": 1, "exposure": 2}}}, "Did you mean `lambda`?"),
        ({"data": {"lambda": {"events": 1}}}, "is not complete"),
        ({"data": {"lambda": {"events": 1.5, "exposure": 2}}}, "Give a whole number"),
        ({"data": {"lambda": {"events": 1, "exposure": 0}}}, "exposure is not above 0"),
        ({"priors": {"mu": "exponential(1)"}}, "`mu` is no parameter that a record estimates"),
        ({"priors": {"lambda": "gamma(shape=2, rate=0)"}}, "must be positive"),
        ({"priors": {"lambda": "exponential(lambda)"}}, "needs a law with a density and numbers"),
    ],
)
def test_refusals(sections, message):
    with pytest.raises(derive.ModelError, match=re.escape(message)):
        derive.load(counted(1, 2, **sections))


def test_the_estimate_is_the_value_everywhere_and_follows_its_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    running.written(tmp_path, "m.yaml", MODEL % "")
    for hours in (3, 7):
        _save(tmp_path / "log", f"Hours,Open\n{hours},no\n1,yes\n")
        assert json.loads(running.derive("eval", "m.yaml", "--json").stdout)["mtsf"] == hours + 1
        running.derive("build", "m.yaml", "--check", code=1)
        running.derive("build", "m.yaml")
        assert f"lambda_={1 / (hours + 1)}" in (tmp_path / "generated/m.py").read_text(
            "utf-8"
        ).replace(": ArrayLike = ", "=")
    assert (tmp_path / "generated/reports/m/parts/estimators-lambda.tex").exists()


def test_a_model_with_no_record_does_not_import_the_estimators(tmp_path):
    file = running.written(tmp_path, "m.yaml", running.UNIT)
    imports = running.in_new_process("eval", file, python=["-X", "importtime"]).stderr
    assert "derive.read.graph" in imports
    assert not re.search("derive.estimate|calamine", imports)


@pytest.mark.parametrize(
    ("law", "late", "peer", "solved"),
    [
        ("weibull(shape=a, scale=b)", 1.5, lambda a, b: stats.weibull_min(a, scale=b), "b"),
        ("gamma(shape=a, rate=b)", np.inf, lambda a, b: stats.gamma(a, scale=1 / b), "b"),
        ("gamma(shape=a, rate=b)", 1.5, lambda a, b: stats.gamma(a, scale=1 / b), ""),
        ("lognormal(mu=a, sigma=b)", np.inf, lambda a, b: stats.lognorm(b, scale=np.exp(a)), "ab"),
        (
            "inverse_gaussian(mean=a, shape=b)",
            np.inf,
            lambda a, b: stats.invgauss(a / b, scale=b),
            "ab",
        ),
        ("rayleigh(a)", 1.5, lambda a: stats.rayleigh(scale=a), "a"),
        ("exponential(1/a)", 1.5, lambda a: stats.expon(scale=a), "a"),
    ],
)
def test_the_printed_likelihood_and_estimators_are_true(law, late, peer, solved):
    times, cut = sample(stats.weibull_min(1.8, scale=3), 8, late=late)
    model = derive.load(unit(law, "ab"[: peer.__code__.co_argcount], times, cut))
    (found,) = Fit(model).maxima
    own = Letters.of(model.records[0], notation(model), False)
    total, estimators = equations(found, [own])
    every = [*times, *cut]

    def value(expr):
        expr = expr.subs({own.count: len(every), own.events: len(times), own.exposure: sum(every)})
        for x in expr.atoms(sympy.Sum):
            _, first, last = x.limits[0]
            expr = expr.subs(x, sum(x.function.subs(own.time, y) for y in every[first - 1 : last]))
        return float(
            expr.subs(dict(zip(found.likelihood.symbols, found.values, strict=True))).doit()
        )

    theirs = peer(*found.values)
    assert value(total) == pytest.approx(theirs.logpdf(times).sum() + theirs.logsf(cut).sum())
    assert "".join(x.left.name for x in estimators) == solved
    assert [value(x.right) for x in estimators] == pytest.approx(
        [value(x.left) for x in estimators]
    )
