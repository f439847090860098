"""Replacement models, and cost tables as spreadsheets save them."""

import pytest
from sympy import Rational, symbols

from derive.errors import ModelError
from derive.read import load, with_values
from tests.read.helpers import read, refusal

HEAD = "kind: replacement\npurchase_price: 25000\n"
COSTS = (900, 20000, Rational(240001, 2))


@pytest.fixture
def table(tmp_path):
    def costs(data, column="Cost", more=""):
        (tmp_path / "costs.csv").write_bytes(data.encode() if isinstance(data, str) else data)
        text = f"{HEAD}table: costs.csv\nrunning_cost: {{column: {column}}}\n{more}"
        (tmp_path / "m.yaml").write_bytes(text.encode())
        model = load(tmp_path / "m.yaml")
        assert (model.tables, model.years) == (
            (str(tmp_path / "costs.csv"),),
            len(model.running_cost),
        )
        return model.running_cost

    return costs


def test_expressions_alone_are_continuous():
    model = read(HEAD + "parameters: {a: 3, i: 5%}\nrunning_cost: a + 500t\ninterest: i\n")
    a, t = symbols("a t")
    assert (model.running_cost, model.resale, model.years) == (a + 500 * t, 0, None)
    with pytest.raises(ModelError, match="interest i must not be negative"):
        with_values(model, {"i": -0.1})


def test_a_list_gives_whole_years():
    model = read(HEAD + "running_cost: [1,2,3]\nresale: 9/t\n")
    assert (model.running_cost, model.years) == ((1, 2, 3), 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("running_cost: [3,000, 3,500]", "`3,500` is ambiguous"),
        ("running_cost: [1, 2]\nresale: [1]", "has 2 years and `resale` has 1"),
        ("running_cost: []", "has 0 years"),
        ("running_cost: {column: Cost}", "no table"),
        ("running_cost: {column: Cost}\ntable: none.csv", "m.yaml:4: the table `none.csv`"),
        ("resale: 1", "no `running_cost`"),
        ("running_cost: t\nstates: {A: up}", "no key `states`"),
    ],
)
def test_refusal(text, message):
    assert message in str(refusal(HEAD + text))


@pytest.mark.parametrize(
    "data",
    [
        "Year,Cost\n1,900\n2,20000\n3,120000.5\n",
        "Year;Cost\r\n1;900\r\n2;20.000\r\n3;120.000,50\r\n",
        "sep=;\nJahr;Cost\n1.;900,00 €\n2.;20 000,00 €\n3.;120000,5 €\n".encode("cp1252"),
        "Year\tCost\n1\t900\n2\t20,000\n3\t120,000.50\n".encode("utf-16"),
        '\ufeffYear,Cost\n1,₹900\n2,"Rs. 20,000/-"\n3,"₹ 1,20,000.50"\n',
        'Cost,,\nPress, line 2,\n,,\nYear, COST ($),\n,\n1,$900,\n\n2,"$20,000",\n3,120000.5,\n',
        "Year,Cost\n,(USD)\n3,120000.5\n2,2e4\n1,900\nTotal,140900.5\nSource: the 2020 accounts\n",
        "Year,Cost\n2019,900\n2020,20000\n2021,120000.5\n",
        "Cost\n900\n20000\n120000,5\n",
        "Cost,Note\n900,\n20000,\n120000.5,total overhaul\n",
    ],
    ids=range(10),
)
def test_saved_forms(table, data):
    assert table(data) == COSTS


def test_grouped_digits_where_no_cell_has_decimals(table):
    assert table('Year,Cost\n1,"1,200"\n2,"20,000"\n') == (1200, 20000)
    assert table("Year;Cost\n1;1,200\n2;1,20,000\n") == (1200, 120000)
    assert table("Year;Cost\n1;20,000\n2;25,000\n") == (20000, 25000)
    assert table("Year;Cost\n1.;950\n2.;1.200\n") == (950, 1200)
    assert table("Year,Cost\n1,950\n2,1.200\n") == (950, Rational(6, 5))
    assert table("Year;Cost\n1;1,200\n", more="decimal: comma") == (Rational(6, 5),)
    assert table("Year;Cost\n1;1,200\n", more="decimal: point") == (1200,)


def test_columns_add_up(table):
    assert table("Year,A,B\n1,0.1,0.2\n2,5,(2)\n", "[A, B]") == (Rational(3, 10), 3)


def test_a_heading_shows_its_code_page(table):
    assert table("Год;Затраты\n1;5\n".encode("cp1251"), "Затраты") == (5,)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("Year;Cost\n1;900\n2;1,200\n", ":3: cell B3 (column `Cost`) has `1,200`, which may be"),
        ("Year,Cost\n1,5\n\n2,\n3,7\n", ":4: cell B4 (column `Cost`) is empty"),
        ("Year,Cost\n1,5\n2\n", "cell B3 (column `Cost`) is empty"),
        ("Year,Cost\n1,5\n3,7\n", "cell A3 (column `Year`) has year 3, but year 2 is missing"),
        ("Year,Cost\n2,5\n3,7\n", "year 1 is missing"),
        ("Year,Cost\n1,5\n,7\n", "cell A3 (column `Year`) is empty"),
        ("Year,Cost\n1,5\n1,7\n", "repeats year 1"),
        ("Year,Cost\n0,5\n1,7\n", "has year 0"),
        ("Year,Cost\n1,5k\n", "not an amount"),
        ("Year,Cost\n1,=1+1\n", "not an amount"),
        ("Cost\n5\nn/a\n", "not an amount"),
        ("Year,Cost\n1,3,500\n", "more cells than the header"),
        ("Year,Cost,\n1,3,500,\n", "more cells than the header"),
        ("Year,Cost,Note\n1,900,\n2,3,500,\n", "more cells than the header"),
        ("Year,Costs\n1,5\n", "Did you mean `Costs`?"),
        ("Year,Cost,Cost\n1,5,6\n", "several columns"),
        ("Year,Cost\n", "no rows"),
        ("", "empty"),
    ],
)
def test_table_refusal(table, data, message):
    with pytest.raises(ModelError) as caught:
        table(data)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("costs", "meant"),
    [
        ("[500, 2500,3000]", (500, 2500, 3000)),
        ("[100,200,300,1000, 2000]", (100, 200, 300, 1000, 2000)),
        ("[1,20,000, 1,30,500]", (120000, 130500)),
        ("[0,05, 1,5]", (Rational(1, 20), Rational(3, 2))),
    ],
)
def test_a_missing_space_in_a_list_makes_no_decimal(costs, meant):
    assert read(f"{HEAD}running_cost: {costs}\n").running_cost == meant


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        ("[1,2, 5]", "Write `1.2` or `1, 2`"),
        ("[100,200,300, 400]", "Write `100200300` or `100, 200, 300`"),
        ("100, 200", "Put a list in"),
        ("{1: 100, 2: 200}", "List them in order"),
    ],
)
def test_doubtful_lists(costs, message):
    assert message in str(refusal(f"{HEAD}running_cost: {costs}\n"))


def test_likely_slips_in_the_costs():
    head = "kind: replacement\npurchase_price: 90\nrunning_cost: t\n"
    resale, interest = read(head + "resale: [95, 5]\ninterest: 8\n").warnings
    assert "above the purchase price" in resale.message and "write `0.08`" in interest.message
    assert not read(head + "resale: 90*0.8^t\ninterest: 8%\n").warnings


def test_fiscal_years(table):
    assert table("Year,Cost\n2020-21,7\n2019/2020,5\n") == (5, 7)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Year\tCost\n1\t1.200\n2\t1.400\n", "may be 1200 or 1.200"),
        ("Year,Cost\n1,1.200 €\n2,20.000 €\n", "may be 1200 or 1.200"),
        ("Year,1,2,3\nCost,5,6,7\n", "run along a row"),
        ("Service life,Cost\n2,5\n3,6\n", "year 1 is missing"),
    ],
)
def test_tables_that_could_be_misread(table, text, message):
    with pytest.raises(ModelError, match=message):
        table(text)
