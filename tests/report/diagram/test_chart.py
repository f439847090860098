import math
import re
import shutil
import subprocess

import pytest
from pytest import approx

from derive import solve
from derive.analysis.studies import run
from derive.formula.latex.printer import LatexPrinter
from derive.model.notation import notation
from derive.report.diagram.chart import MOST_CURVES, MOST_POINTS, Line, chart_of, line_style
from derive.report.diagram.image import study_image
from derive.report.diagram.pgfplots import chart_pgfplots
from tests.report.diagram.examples import model

STUDIES = {
    "family": {"of": "mtsf", "over": {"a": [4, 1, 2]}, "curves": {"b": [1, 2]}},
    "narrow": {"of": "availability", "over": {"a": "1e-8..5e-8 by 1e-8"}, "set": {"b": 1}},
    "decades": {"of": "unavailability", "over": {"a": [1e-9, 1e-7, 1e-5, 1e-3]}},
    "unlike": {"of": ["mtsf", "availability"], "over": {"a": "0..1 by 0.001"}},
    "point": {"of": "mtsf", "over": {"a": [1e-12]}},
    "infinite": {"of": "mtsf", "over": {"b": [1, 2]}, "set": {"a": 0}},
    "slopes": {"of": "availability_at_gradient", "over": {"t": "0..5 by 1"}},
    "each": {"of": "availability", "over": {"a, b": "1..2 by 0.5"}},
    "surface": {"of": ["mtsf", "availability"], "over": {"a": "0..2 by 0.5", "b": [1, 2, 4]}},
    "level": {"of": "mtsf", "over": {"a": [0, 1], "b": [1, 2]}},
    "crowd": {"of": "availability", "over": {"a": [1, 2]}, "curves": {"b": list(range(1, 31))}},
}
UNIT = model({"U": "up", "F": "failed"}, [("U", "F", "a"), ("F", "U", "b")], studies=STUDIES)


@pytest.fixture(scope="module")
def results():
    solution = solve(UNIT)
    return {study.name: run(solution, study) for study in UNIT.studies}


def plotted(result):
    return chart_pgfplots(chart_of(result, notation(UNIT)), LatexPrinter(notation(UNIT)), 240)


def curves(latex):
    plots = re.findall(r"coordinates \{(.*?)\}", latex, re.DOTALL)
    return [[tuple(map(float, p)) for p in re.findall(r"\((.*?),(.*?)\)", x)] for x in plots]


def test_the_data_labels_and_legend_are_inside(results):
    latex = plotted(results["family"])
    assert curves(latex) == [[(1, 1), (2, 0.5), (4, 0.25)]] * 2
    assert "xlabel={{$a$}}" in latex and r"ylabel={{$\mathrm{MTSF}$}}" in latex
    assert re.findall(r"addlegendentry\{\{\$(.*)\$", latex) == ["b = 1", "b = 2"]


def test_a_shifted_axis_shows_the_true_values(results):
    latex = plotted(results["narrow"])
    ticks = map(float, re.search(r"ytick=\{(.*?)\}", latex)[1].split(","))
    labels = map(float, re.search(r"yticklabels=\{(.*?)\}", latex)[1].replace("$", "").split(","))
    shifts = [label - tick for tick, label in zip(ticks, labels, strict=True)]
    assert len(shifts) > 2
    for shift in shifts:
        assert [y + shift - 1 / (1 + a) for a, y in curves(latex)[0]] == approx([0] * 5, abs=1e-10)


def test_decades_get_logarithmic_axes(results):
    (panel,) = chart_of(results["decades"], notation(UNIT)).panels
    (linear,) = chart_of(results["family"], notation(UNIT)).panels
    assert panel.x.logarithmic and panel.y.logarithmic
    assert not linear.x.logarithmic and not linear.y.logarithmic


def test_unlike_sizes_get_panels_and_long_curves_keep_their_peaks(results):
    chart = chart_of(results["unlike"], notation(UNIT))
    mtsf, _ = (panel.lines[0].points for panel in chart.panels)
    assert len(mtsf) <= MOST_POINTS and math.isnan(mtsf[0][1]) and (0.001, 1000) in mtsf
    assert chart.notes == ("Values that are not finite are left out.",)


def test_what_is_not_drawn_is_said(results):
    assert "no finite value" in plotted(results["infinite"])
    assert "Only 24 of the 30 curves" in plotted(results["crowd"])


def test_curves_differ_in_black_and_white():
    line = Line(None, ((0, 0),) * 5)
    assert len({line_style(line, i, MOST_CURVES)[:3] for i in range(MOST_CURVES)}) == MOST_CURVES


@pytest.mark.parametrize(("name", "shown"), [("slopes", r"\partial"), ("infinite", "no finite")])
def test_images(results, name, shown):
    assert shown in study_image(UNIT, results[name], "svg").decode()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_each_figure_compiles_within_half_a_column(results, tmp_path):
    lines = [r"\documentclass{article}\usepackage{amsmath,pgfplots}\pgfplotsset{compat=1.16}"]
    lines.append(r"\begin{document}")
    for result in results.values():
        lines.append(rf"\sbox0{{{plotted(result)}}}\typeout{{SIZE \the\wd0}}")
    (tmp_path / "all.tex").write_text("\n".join([*lines, r"\end{document}"]))
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    widths = [float(width) for width in re.findall(r"SIZE ([\d.]+)pt", log)]
    assert len(widths) == len(results) and min(widths) > 150 and max(widths) <= 240
