"""What a report holds, and that it compiles: alone, and pasted into a paper."""

import re
from dataclasses import replace
from functools import cache

import pytest

import derive
from benchmarks.families import identical, parallel
from derive import report
from derive.read import with_values
from derive.templating import Templates
from tests.formula.latex.tex import COMPLAINT, complaints, needs_latex, paper, run
from tests.report import models

SHIPPED = sorted(path.stem for path in models.FOLDER.glob("*.yaml"))
OTHERS = {
    "awkward": models.AWKWARD,
    "eight": models.EIGHT,
    "cycle": {**models.CYCLE, "method": "supplementary"},
    "long_chain": identical(150),
    "many_parts": parallel(5),
    **models.ODD,
}


@cache
def files(name):
    if name in SHIPPED:
        return report.files(models.paper(name), Templates(), 2)
    return report.files(derive.solve(replace(derive.load(OTHERS[name]), name=name)), Templates(), 2)


def words(name, path="report.tex"):
    return " ".join(files(name)[path].split())


def parts(name):
    return [text for path, text in files(name).items() if path.startswith("parts/")]


@needs_latex
@pytest.mark.parametrize("name", [*SHIPPED, *OTHERS])
@pytest.mark.slow
def test_a_report_compiles_with_nothing_over_the_margin(tmp_path, name):
    source = files(name)["report.tex"]
    assert complaints(tmp_path, source) == []
    assert set(re.findall(r"ref\{(.*?)\}", source)) <= set(re.findall(r"label\{(.*?)\}", source))


@needs_latex
def test_a_report_compiles_in_one_column(tmp_path):
    found = report.files(derive.solve(derive.load(models.AWKWARD)), Templates(), 1)
    assert complaints(tmp_path, found["report.tex"]) == []


@needs_latex
@pytest.mark.slow
def test_all_parts_of_all_models_fit_one_two_column_paper(tmp_path):
    body = "\n\\clearpage\n".join("\n".join(parts(name)) for name in [*SHIPPED, *OTHERS])
    labels = re.findall(r"label\{(.*?)\}", body)
    assert len(labels) == len(set(labels))
    assert "ref{" not in body
    assert complaints(tmp_path, paper(body, files("eight")["preamble.tex"], "{IEEEtran}")) == []


@needs_latex
@pytest.mark.parametrize("kind", ["[review,12pt]{elsarticle}", "[preprint]{revtex4-2}"])
def test_parts_fit_a_double_spaced_page_and_bring_no_bitmap_font(tmp_path, kind):
    rates = [f"rate_{n}" for n in range(45)]
    signs = "It costs $5, £4 or €3, as « Ðąb » says in §2 of the `manual`. "
    study = {
        "of": ["mtsf", "availability", "unavailability"],
        "over": {"rate_0": "1..35 by 1"},
        "curves": {"rate_1": [n + 0.123456 for n in range(8)]},
        "about": signs * 3,
    }
    model = {
        "parameters": {x: {"value": 1, "about": signs} for x in rates},
        "clocks": {"g": "deterministic(1)"},
        "states": {"U": "up", "D": "failed"},
        "transitions": [{"U -> D": " + ".join(rates[:2])}, {"D -> U": "g"}],
        "studies": {"wide": study},
    }
    found = report.files(derive.solve(derive.load(model)), Templates(), 1)
    body = "\n\\clearpage\n".join(x for path, x in found.items() if path.startswith("parts/"))
    log = run(tmp_path, paper(body, found["preamble.tex"], kind), draft=False)
    if re.search(r"File `\S+cls' not found", log):
        pytest.skip("texlive-publishers is not installed")
    assert COMPLAINT.findall(log) == []
    fonts = re.findall(r"(pfb|\dpk)>", log.replace("\n", ""))
    assert {*fonts} == {"pfb"}


@needs_latex
def test_formulas_need_only_amsmath(tmp_path):
    names = ("awkward", "cycle", "laws", "long_chain", "plate_plant")
    formulas = [text for name in names for text in parts(name) if r"\begin{align}" in text]
    assert complaints(tmp_path, paper("\n".join(formulas))) == []


def test_an_mtsf_of_four_thousand_characters_is_printed_whole():
    formula = derive.solve(derive.load(models.EIGHT)).formula("mtsf")
    assert len(str(formula.expanded())) > 4000
    assert "left out" not in words("eight", "parts/mtsf.tex")


def test_a_very_long_result_says_where_the_rest_is():
    assert "derive show" in words("long_chain", "parts/mtsf.tex")
    assert "of 151 rows are shown" in words("long_chain", "parts/states.tex")


@pytest.mark.parametrize("name", ["plate_plant", "hinges", "auto_unit", "equipment", *OTHERS])
def test_the_paper_points_to_no_file_and_the_index_has_every_part(name):
    assert not re.findall(r"\\texttt|parts/|\.(?:py|csv|yaml)\b", words(name))
    listed = re.findall(r"^- `(.*?)`: \S", files(name)["index.md"], re.MULTILINE)
    assert sorted(f"parts/{x}" for x in listed) == sorted(x for x in files(name) if "parts/" in x)


def test_the_particular_case_keeps_the_shape_of_the_general_formula():
    star = r"\biggl(\frac{\mu}{\lambda + \mu}\biggr)^{k}"
    assert r"\lambda\, \mathrm{E}[g] + g^{*}(\lambda)" in words("cold_standby")
    assert rf"\frac{{\lambda k}}{{\mu}} + {star}" in words("cold_standby")


def test_like_integrals_are_one_with_an_index_and_a_derivative_is_printed():
    assert words("hinges").count(r"\int_{0}^{\infty}") < 8
    assert words("hinges", "parts/transition-probabilities.tex").count(r"\int") == 11
    assert r"\frac{\partial N_{1}}{\partial a}" in words("hinges")


def test_supplementary_variables_with_no_clock_say_what_they_reduce_to():
    model = derive.load({**models.CLASSES, "method": "supplementary"})
    text = " ".join(report.files(derive.solve(model), Templates())["report.tex"].split())
    assert "that technique reduces to Kolmogorov" in text


def test_a_formula_with_phases_is_not_called_general():
    model = derive.load({**models.PHASES, "method": "supplementary"})
    text = " ".join(report.files(derive.solve(model), Templates())["report.tex"].split())
    assert "for a general law of $g$" in text and "for general laws" not in text


def test_states_are_marked():
    table = words("plate_plant", "parts/states.tex")
    for row in ("$S_{3}$ & down & yes", "$S_{4}$ & up & no", "$S_{6}$ & failed & no"):
        assert row in table
    assert "MTSF end at the first entry into $S_{6}$" in words("plate_plant")
    assert "a down state counts as a failure" in words("degrading_units")
    assert r"$S_{2}$ & $S_{4}$ & $2 \lambda$ & $g$" in words("plate_plant", "parts/transitions.tex")


def test_the_steps_until_failure_have_their_own_sums():
    assert "p_{12}" not in words("cold_standby", "parts/probability-sums.tex")
    assert "p_{10} + p_{12} &= 1" in words(
        "cold_standby", "parts/probability-sums-until-failure.tex"
    )


def test_a_symbol_is_defined_and_has_one_meaning():
    for symbol in ("$x_i$", r"$\tilde{x}_i$"):
        assert f"{symbol} &" in words("plate_plant", "parts/notation.tex")
    assert "p_{ij}^{(l)}" in words("cold_standby", "parts/notation.tex")  # k is the user's
    # With supplementary variables a bar means a transform, and nothing else.
    assert r"\bar{F}" not in words("auto_unit")
    assert not any(r"\mathrm{all}" in text for name in SHIPPED for text in parts(name))


def test_studies_and_published_results_use_the_reports_notation():
    assert "$t$ & $A(t)$" in words("auto_unit", "parts/availability_in_time-table.tex")
    assert "$A(t)$ at $t = 10$" in words("auto_unit", "parts/published.tex")
    assert "p{" not in words("plate_plant", "parts/published.tex")  # no cell is wrapped
    assert "$N_{1}$ has the wrong" in words("plate_plant", "parts/errata.tex")


def test_the_standbys_mtsf_is_the_textbooks():
    textbook = r"\frac{2 - g^{*}(\lambda)}{\lambda (1 - g^{*}(\lambda))}"
    assert textbook in words("cold_standby", "parts/mtsf-general.tex")
    assert r"\mathrm{MTSF}$ & $2170$" in words("cold_standby", "parts/values.tex")


def test_our_names_give_way_to_the_users():
    assert r"\mathrm{Av} &=" in words("awkward", "parts/availability.tex")
    for part in ("transition-probabilities", "sojourn-times", "mtsf-kernel"):
        assert not re.search(r"(p|\\mu|N|D)_\{[\d,]+\} &=", words("awkward", f"parts/{part}.tex"))
    assert "align" in files("awkward")["parts/states.tex"]  # the user's measure `states`


def test_a_study_has_a_whole_csv_file_and_a_thinned_table():
    assert len(files("awkward")["wide.csv"].splitlines()) == 101
    assert "of its 100 rows" in words("awkward", "parts/wide-table.tex")
    assert r"\addplot" in files("awkward")["parts/wide-figure.tex"]


def test_the_report_has_the_elasticities_the_cut_offs_and_the_published_values():
    assert r"MTSF}$}} \\ $\lambda_{C}$ & $-548.8$" in words(
        "degrading_units", "parts/elasticities.tex"
    )
    assert r"k_{1} &= \frac{k_{2}}{A}" in words("degrading_units", "parts/profit-cut-offs.tex")
    assert re.search(
        r"\$9491[.\d]*\$ & \$2511214[.\d]*\$ & erratum", words("plate_plant", "parts/published.tex")
    )


def test_what_has_no_number_is_left_out_and_what_is_infinite_is_said_so():
    assert r"\section{Values}" not in words("general")
    assert r"\mathrm{MTSF} &= \infty" in words("never_fails", "parts/mtsf.tex")
    assert "Failure is not certain" in words("classes")


def test_unusable_latex_is_reported_and_never_written():
    parameters = {"a": {"value": 1, "latex": r"\input{secret}"}, "b": 3}
    solution = derive.solve(derive.load({**models.CLASSES, "parameters": parameters}))
    assert any("`a` is not used, since" in str(warning) for warning in solution.model.warnings)
    found = report.files(solution, Templates())
    assert not any("secret" in text for text in found.values())


@pytest.mark.parametrize(
    ("name", "method", "reason"),
    [
        ("cold_standby", "kolmogorov", r"`g` \(gamma\) is not exponential.*supplementary"),
        ("hinges", "supplementary", "`f_1`, `f_2` and `f_3` run together in S0"),
    ],
)
def test_a_method_that_does_not_fit_is_refused_with_the_reason(name, method, reason):
    model = replace(models.paper(name).model, method=method, method_line=7)
    with pytest.raises(derive.ModelError, match=f"{name}.yaml:7: .*{reason}"):
        report.files(derive.solve(model), Templates())


def test_a_result_that_is_not_routine_is_stated_and_not_derived():
    name = "time_to_failure_variance"
    pair = with_values(models.paper("parallel_pair").model, {"lambda": "0.5", "mu": 2})
    found = report.files(derive.solve(pair), Templates())
    assert r"\mathrm{Var}(T) & variance of the" in found["parts/notation.tex"].replace("$", "")
    assert r"$\mathrm{Var}(T)$ & $45" in found["parts/values.tex"]
    assert found[f"parts/{name}.tex"] in found["report.tex"]
    assert [path for path in found if name in path] == [f"parts/{name}.tex"]
    assert "Var" not in found["parts/elasticities.tex"]


def test_a_long_formula_that_is_not_routine_is_only_in_its_part():
    assert r"\mathrm{Var}(T) &=" in words("eight", "parts/time_to_failure_variance.tex")
    assert r"\mathrm{Var}(T) &=" not in words("eight")


def test_a_symbol_with_a_letter_of_the_users_gives_way():
    assert "(T)" not in words("laws", "parts/notation.tex")  # T is the length of a clock there
    assert r"\mathrm{Var}(\tau)" in words("laws", "parts/values.tex")


def test_the_report_of_the_general_standby_has_the_textbook_formulas():
    found = files("general_standby")
    mtsf, share = (found[f"parts/{name}-general.tex"] for name in ("mtsf", "availability"))
    assert r"\frac{\mathrm{E}[f]\, (1 + I_{1})}{I_{1}}" in mtsf
    assert r"\int_{0}^{\infty} f(x)\, \bar{G}(x)" in mtsf
    assert r"\frac{\mathrm{E}[f]}{I_{1} + \mathrm{E}[f]}" in share
    assert r"\int_{0}^{\infty} {F}(x)\, \bar{G}(x)" in share


def test_a_result_that_no_law_changes_is_not_printed_again():
    assert "The mean time to system failure is still given by" in words("auto_unit")


def test_powers_of_one_base_are_one_power():
    assert r"b^{1 + 1/\theta}" in words("hinges") and r"b b^{" not in words("hinges")


def test_components_have_symbols_whole_sizes_and_no_idle_abbreviation():
    fields = {
        "sizes": {"n": 2},
        "parameters": {"lambda": 0.02, "mu": 0.6, "alpha": 0.003, "beta": 0.3},
        "components": {
            "pump": {"count": "n", "fails": "lambda", "repair": "mu"},
            "filter": {"fails": "alpha", "repair": "beta"},
        },
        "measures": {"B": "fraction(busy)"},
        "studies": {"spares": {"of": "availability", "over": {"n": [1, 2, 3, 4]}}},
    }
    found = report.files(derive.solve(derive.load(fields)), Templates())
    assert r"pump & 2 & 1 & $\lambda$ & $\lambda$ & $\mu$" in found["parts/components.tex"]
    assert "xtick={1, 2, 3, 4}" in found["parts/spares-figure.tex"]
    assert "D_{2} &= 1 + w_{1} + w_{2} + w_{3} + w_{4}" in found["report.tex"]


def test_a_report_is_the_same_after_the_whole_module_was_written():
    # Three repairs of different ages refuse the long run, but not what comes before failure.
    moves = "0 1 a, 1 0 f, 1 2 a, 2 3 a, 2 4 f, 2 1 g, 3 4 f, 3 1 g, 3 2 h, 4 0 g"
    model = {
        "parameters": {"a": 0.1},
        "clocks": dict.fromkeys("fgh", "weibull(shape=1.5, scale=2)"),
        "states": {f"S{k}": "up" if k < 2 else "failed" for k in range(5)},
        "transitions": [{f"S{x[0]} -> S{x[2]}": x[4]} for x in moves.split(", ")],
        "measures": {"busy": "fraction(S1)"},
    }
    alone, built = (derive.solve(derive.load(model)) for _ in range(2))
    assert "Refused: " in built.source()
    assert report.files(built, Templates()) == report.files(alone, Templates())
