import math
import re

import pytest

import derive
from derive import report
from derive.cli.common import column as printed
from derive.formula.digits import column
from derive.templating import Templates


@pytest.mark.parametrize(
    ("values", "options", "texts"),
    [
        ([0.97795569, 622570.16, 5.1983e7, 3.00004e-9], {}, "0.9780 622570 5.198e7 3.000e-9"),
        ([98.123, 102.34, 0.0, math.inf], {}, "98.12 102.34 0 inf"),
        ([1.0, 1 - 4.01e-9, 1 - 1.203e-8], {}, "1 0.9999999960 0.9999999880"),
        ([99.999871], {}, "99.99987"),
        ([1 - 1e-16, 1 + 1e-12, 1.0], {}, "1 1 1"),
        ([1e12 - 0.12, 1e12 - 0.08], {}, "999999999999.88 999999999999.92"),
        ([512.34, 0.12345612, 0.12345698], {}, "512.3 0.123456 0.123457"),
        ([0.3123456 + x for x in (0, 2e-13, -1e-13)], {}, "0.3123 0.3123 0.3123"),
        ([0.9999999, 0.99999995, 1.0], {"typed": True}, "0.99999990 0.99999995 1"),
        ([123.456, 1 / 8760], {"typed": True}, "123.456 0.0001142"),
        ([0.99951, 12.3456], {"count": 3}, "0.99951 12.3"),
        ([0.9912, 12.3456], {"count": 3}, "0.991 12.3"),
        ([0.1234512, 0.2345671], {"beside": [[0.1234522, 0.2345673]]}, "0.123451 0.234567"),
    ],
)
def test_a_column_has_the_digits_that_tell_it_apart(values, options, texts):
    assert column(values, **options) == texts.split()


def test_only_a_curve_in_time_repeats_its_limit():
    values = [0.9 + 0.05 * math.exp(-1.3 * t) for t in range(12)]
    assert column(values, in_time=True)[-3:] == ["0.9000"] * 3
    assert len({*map(float, column(values))}) == len(values)


def test_a_command_prints_ten_digits_or_what_tells_values_apart():
    assert printed([1, 1 - 8e-14, 1 / 3]) == ["1", "0.99999999999992", "0.3333333333"]


def test_a_study_near_1_can_be_read_in_its_table_its_figure_and_its_file():
    rates = [1e-13, 2e-13, 5e-12]
    model = {
        "parameters": {"a": 1e-13},
        "states": {"U": "up", "D": "failed"},
        "transitions": [{"U -> D": "a"}, {"D -> U": 1}],
        "studies": {"x": {"of": "availability", "over": {"a": rates}}},
    }
    files = report.files(derive.solve(derive.load(model)), Templates(), 1)
    for name in ("parts/x-table.tex", "x.csv"):
        found = [1 - float(x) for x in re.findall(r"0\.9+\d*", files[name])]
        assert found == pytest.approx(rates, rel=0.01, abs=0)
    ticks = re.findall(r"\$(.*?)\$", re.search(r"yticklabels=.*", files["parts/x-figure.tex"])[0])
    assert len({*ticks}) == len(ticks) > 1
    assert all(0 <= 1 - float(x) < 6e-12 for x in ticks)


def _unit(law, rate):
    model = {
        "parameters": {"a": 0.5, "b": 0.25},
        "clocks": {"g": law},
        "states": {"U": "up", "V": "up", "D": "failed"},
        "transitions": [{"U -> V": "g"}, {"V -> D": 1}, {"D -> U": rate}],
        "measures": {"gain": rate, "life": "mean(g)"},
    }
    return derive.solve(derive.load(model))


@pytest.mark.parametrize(
    ("law", "rate", "name", "text"),
    [
        ("rayleigh(a)", "0.5*b", "life", "/2"),
        ("rayleigh(a)", "0.5*b", "gain", "0.5*b"),
        ("rayleigh(a)", "b/2", "gain", "b/2"),
        ("lognormal(mu=b, sigma=a)", "0.3*b", "life", "a^2/2"),
        ("weibull(shape=5, scale=a)", "0.5*b", "life", "Gamma(6/5)"),
        ("gamma(shape=2.5, rate=a)", "b", "life", "2.5/a"),
    ],
)
def test_only_what_was_typed_as_a_decimal_prints_as_one(law, rate, name, text):
    assert text in str(_unit(law, rate).formula(name))


def test_a_report_keeps_the_half_of_a_rayleigh_law_beside_a_typed_one():
    files = report.files(_unit("rayleigh(a)", "0.5*b"), Templates(), 1)
    assert "0.5 b" in files["parts/transitions.tex"]
    assert "0.5" not in files["parts/mtsf.tex"]


def test_the_model_may_choose_the_digits_of_its_report():
    model = {
        "parameters": {"a": 0.0123456789},
        "states": {"U": "up", "D": "failed"},
        "transitions": [{"U -> D": "a"}, {"D -> U": 1}],
        "report": {"digits": 6},
    }
    files = report.files(derive.solve(derive.load(model)), Templates(), 1)
    assert f"${1 / 1.0123456789:.6f}$" in files["parts/values.tex"]
    assert "$0.0123456789$" in files["parts/parameters.tex"]


def test_a_limit_repeats_near_1_and_when_it_comes_late():
    near_1 = [1.0, 0.99997, 0.99996827, 0.9999682551, 0.999968254978, 0.99996825497605]
    assert column(near_1, in_time=True)[2:] == ["0.999968"] * 4
    late = [0.0, 2.303e-9, 2.400187534470e-9, 2.400187534471e-9]
    assert column(late, in_time=True)[2:] == ["2.400e-9"] * 2


def test_a_whole_number_is_not_padded_to_the_decimals_of_a_small_one():
    assert column([100.0, 1e4, 0.951626, 0.048374]) == ["100", "10000", "0.9516", "0.04837"]


def test_a_curve_that_stays_just_above_the_next_is_told_from_it():
    low = [0.25, 0.5, 0.75]
    high = [x + 1e-11 for x in low]
    assert column(high, beside=[low]) == ["0.25000000001", "0.50000000001", "0.75000000001"]
