"""Studies against other models, and over two parameters, held against textbook formulas."""

import csv
import math

import pytest
from pytest import approx

from derive import ModelError, load, solve
from derive.analysis.studies import left_out, run
from derive.model.notation import notation
from derive.report.diagram.chart import chart_of
from tests.analysis.unit import unit
from tests.cli.running import UNIT, contents, derive, written
from tests.report.sentences import said

PAIR = """\
parameters: {lambda: 0.25, nu: 0.5, mu: 3}
states: {A: up, B: up, F: failed}
transitions: [A -> B: lambda + nu, B -> A: mu, B -> F: lambda, F -> B: mu]
"""


def pair_mtsf(lam, nu=0.5, mu=3):
    return (2 * lam + nu + mu) / (lam * (lam + nu))


def studied(folder, study, own=UNIT, rival=PAIR):
    written(folder, "other/pair.yaml", rival)
    study = f"studies: {{x: {{against: [other/pair.yaml], {study}}}}}"
    return written(folder, "unit.yaml", own + study)


def table(file):
    model = load(file)
    header, *rows = csv.reader(run(solve(model), model.studies[0]).csv().splitlines())
    return header, [list(map(float, row)) for row in rows]


def test_each_model_keeps_its_own_values_and_the_difference_follows(tmp_path):
    header, rows = table(studied(tmp_path, "of: mtsf, over: {lambda: [1, 2]}"))
    assert header == ["lambda", "mtsf[unit]", "mtsf[pair]", "mtsf[unit - pair]"]
    assert rows == [approx([x, 1 / x, pair_mtsf(x), 1 / x - pair_mtsf(x)]) for x in (1, 2)]


def test_a_parameter_of_the_rival_alone_may_vary_and_a_missing_value_is_shared(tmp_path):
    rival = PAIR.replace("mu: 3", "mu: ")
    _, rows = table(studied(tmp_path, "of: mtsf, over: {nu: [0, 1]}", rival=rival))
    assert [row[1:3] for row in rows] == [approx([4, pair_mtsf(0.25, x, 2)]) for x in (0, 1)]


def test_a_size_of_the_rival_may_vary(tmp_path):
    rival = "sizes: {n: 2}\nparameters: {lambda: 0.25}\ncomponents: {u: {count: n, fails: lambda}}"
    _, rows = table(studied(tmp_path, "of: mtsf, over: {n: 1..3}", rival=rival))
    assert [row[2] for row in rows] == approx([4, 4 + 2, 4 + 2 + 4 / 3])


def test_a_rival_without_numbers_leaves_the_study_out(tmp_path):
    file = studied(tmp_path, "of: mtsf, over: {mu: [1]}", rival=PAIR.replace("0.5", ""))
    assert "in the rival `pair` the parameter `nu` has no value" in str(*left_out(load(file)))


def test_rivals_may_name_each_other_and_a_changed_one_makes_the_report_stale(tmp_path):
    back = PAIR + "studies: {y: {of: mtsf, over: {mu: [1]}, against: ../unit.yaml}}"
    file, out = studied(tmp_path, "of: mtsf, over: {lambda: [1]}", rival=back), tmp_path / "out"
    derive("build", file, "-o", out)
    written(tmp_path, "other/pair.yaml", back.replace("mu: 3", "mu: 5"))
    derive("build", file, "-o", out)
    row = contents(out)["reports/unit/x.csv"].decode().split()[-1]
    assert float(row.split(",")[2]) == approx(pair_mtsf(1, mu=5))


@pytest.mark.parametrize(
    ("study", "rival", "message"),
    [
        ("of: mtsf, over: {mu: [1]}", PAIR.replace("B -> F", "B -> X"), "pair.yaml`, line 3"),
        ("of: mtsf, over: {mu: [1]}", PAIR.replace("mu: 3", "mu: 2*nu"), "`mu` is defined as"),
        ("of: mtsf, over: {nu: [-1]}", PAIR, "of the rival `pair`, the rate"),
        ("of: mtsf_gradient, over: {mu: [1]}", PAIR, "needs one number"),
        ("of: mtsf, over: {mu: [1]}", "purchase_price: 9\nrunning_cost: t", "no result `mtsf`"),
    ],
)
def test_a_rival_that_does_not_fit_is_refused(tmp_path, study, rival, message):
    with pytest.raises(ModelError, match=message):
        load(studied(tmp_path, study, rival=rival))


@pytest.mark.parametrize(("name", "message"), [("unit", "with itself"), ("unti", "no such file")])
def test_a_rival_is_another_file(tmp_path, name, message):
    study = f"studies: {{x: {{of: mtsf, over: {{mu: [1]}}, against: [{name}.yaml]}}}}"
    with pytest.raises(ModelError, match=message):
        load(written(tmp_path, "unit.yaml", UNIT + study))


def test_a_surface_has_a_row_for_each_pair_of_values(tmp_path):
    header, rows = table(studied(tmp_path, "of: mtsf, over: {lambda: [1, 2], nu: [0, 1, 3]}"))
    assert header[:4] == ["lambda", "nu", "mtsf[unit]", "mtsf[pair]"]
    wanted = [[x, y, 1 / x, pair_mtsf(x, y)] for x in (1, 2) for y in (0, 1, 3)]
    assert [row[:4] for row in rows] == list(map(approx, wanted))


@pytest.mark.parametrize("values", ["1..3 by 0.1", [10 ** (n / 8) for n in range(25, -1, -1)]])
def test_the_result_has_a_contours_level_along_it(values):
    study = {"of": "gain", "over": {"lambda": values, "mu": values}}
    solution = unit({"gain": "availability - 0.45"}, {"x": study})
    result = run(solution, solution.model.studies[0])
    (panel,) = chart_of(result, notation(solution.model)).panels
    assert len(panel.lines) == 7 and 0 in [line.name.value for line in panel.lines]
    for line in panel.lines:
        gains = [y / (x + y) - 0.45 for x, y in line.points if not math.isnan(y)]
        assert gains == approx([line.name.value] * len(gains), abs=2e-3)


@pytest.mark.parametrize("c", [0.9, 0.999])
def test_a_crossing_before_the_first_step_is_told(tmp_path, c):
    """Two of three units lead a pair with the coverage c until t = -ln(c)."""
    pair = "states: {A: up, B: up, F: failed}\n"
    pair += f"transitions: [A -> B: 2*{c}, A -> F: 2 - 2*{c}, B -> F: 1]\n"
    voted = "components: {u: {count: 3, need: 2, fails: 1}}"
    model = load(studied(tmp_path, "of: reliability, over: {t: 0..3 by 0.25}", pair, voted))
    text = said(model, run(solve(model), model.studies[0]))
    assert f"lower in the unit model than in the pair model up to t = {-math.log(c):.3g}" in text


def test_what_comes_from_a_rivals_records_is_not_taken_in_silence(tmp_path):
    rival = PAIR.replace("0.5", "").replace("mu: 3", "mu: ")
    rival += "data: {nu: {events: 0, exposure: 9}, mu: {events: 7, exposure: 2}}"
    own = UNIT.replace("mu: 2", "mu: ")
    file = studied(tmp_path, "of: mtsf, over: {lambda: [1, 2]}", own, rival)
    assert "the estimate of `nu` is 0" in derive("build", file, "-o", tmp_path / "out").output
    report = b" ".join(contents(tmp_path / "out")["reports/unit/report.tex"].split())
    assert b"$3.5$, as in the pair model." in report


def test_equal_surfaces_are_not_called_lower(tmp_path):
    model = load(studied(tmp_path, "of: mtsf, over: {lambda: [1, 2], mu: [1, 2]}", rival=UNIT))
    assert "neither higher nor lower" in said(model, run(solve(model), model.studies[0]))
