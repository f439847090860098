import re

import pytest
from sympy import Add, Symbol, cancel, exp, expand, sqrt, symbols

from derive.formula.equation import Equation
from derive.formula.formula import Formula
from derive.formula.notation import Notation
from derive.report.document import Document, Equations, Paragraph, Ref, Table
from derive.report.latex.writer import fitted, render
from derive.templating import Templates
from tests.formula.latex.tex import complaints, needs_latex, paper

a, b, c, d, n = symbols("a b c d N")
WIDE = expand((a + b + c + d) ** 4) / expand((a + 2 * b + c) ** 5)


def files(*blocks, name="m", columns=1, templates=None):
    return render(Document(name, "Title", blocks), templates or Templates(), columns)


def result(part, expr, where=None):
    return Equations.of(part, "y", Formula(expr, where or {}))


@pytest.mark.parametrize("expr", [WIDE, a - WIDE, 1 / (d + WIDE), -WIDE + 1 / WIDE], ids=range(4))
def test_naming_what_is_too_wide_keeps_the_value(expr):
    block = result("y", expr)
    found = fitted(block, Document("m", "", [block]), columns=2)
    printed = found.rows[0].right
    assert found.where
    for part in reversed(found.where):
        printed = printed.xreplace({part.left: part.right})
    assert cancel((printed - expr).subs({a: 2, b: 3, c: 5})) == 0


def test_a_part_has_its_named_parts_though_the_report_gives_them_once():
    found = files(result("one", n / a, {n: b + c}), result("two", n / d, {n: b + c}))
    assert all("$N = b + c$" in found[f"parts/{part}.tex"] for part in ("one", "two"))
    assert found["report.tex"].count("N_{1} = b + c") == 1
    assert r"\frac{N_{1}}{d}" in found["report.tex"]


def test_a_part_with_another_meaning_gets_another_name():
    u = Symbol("u")
    blocks = [result(f"y{i}", n / c, {u: a + i % 2 + 1, n: u * b + 1}) for i in range(3)]
    report = files(*blocks)["report.tex"]
    assert re.findall(r"frac\{N_\{(\d)", report) == ["1", "2", "1"]
    assert re.findall(r"L_\{(\d)\} &= (.*)\.", report) == [("1", "1 + a"), ("2", "2 + a")]


def test_parts_never_share_a_file_and_a_result_keeps_its_name():
    table = Table("b", "", ["x"], [["1"]])
    found = files(table, result("b", a), result("B", a), result("con", a), result("../x", a))
    parts = [path for path in found if path.startswith("parts/")]
    assert len({path.lower() for path in parts}) == 5
    assert all(re.fullmatch(r"parts/[\w-]+\.tex", path) for path in parts)
    assert "align" in found["parts/b.tex"]
    assert "parts/con.tex" not in found


def test_labels_differ_between_models():
    block = result("mtsf", a)
    labels = [re.findall(r"label\{(.*?)\}", files(block, name=x)["parts/mtsf.tex"]) for x in "mn"]
    assert labels == [["eq:m:mtsf"], ["eq:n:mtsf"]]


def test_a_very_long_result_shows_its_structure_and_says_where_the_rest_is():
    names = symbols("w_1:500")
    where = dict(zip(names, [a + b, *(a + b * w for w in names)], strict=False))
    block = Equations.of("y", "y", Formula(1 / names[-1], where), "See elsewhere.")
    part = files(block)["parts/y.tex"]
    assert "w_{499} &= a + b w_{498}" in part
    assert "w_{2} " not in part
    assert "489 more equations are left out or cut short. See elsewhere." in part


def test_a_long_table_is_thinned_and_says_so():
    rows = [(float(i), 2.0 * i) for i in range(1001)]
    part = files(Table("t", "Caption.", ["x", "y"], rows, thin=True, rest="All in x."))[
        "parts/t.tex"
    ]
    assert "thinned to 26 of its 1001 rows. All in x." in part
    assert "$0$ & $0$" in part
    assert "$1000$ & $2000$" in part


def test_the_points_of_a_column_line_up():
    part = files(Table("t", "", ["x"], [[0.5], [0.25], [1 / 3]], digits=4))["parts/t.tex"]
    assert re.findall(r"\$(.*?)\$", part) == ["0.5000", "0.2500", "0.3333"]


def test_a_rounded_value_keeps_its_final_zeros():
    rows = [["a", 0.2500001], ["b", 1e6], ["c", 0.5]]
    part = files(Table("t", "", ["x", "y"], rows))["parts/t.tex"]
    assert re.findall(r"\$(.*?)\$", part)[::2] == ["0.2500", "0.5"]


def test_a_long_table_runs_on_in_the_report_and_floats_in_its_part():
    rows = [x for i in range(20) for x in ([f"head {i}"], ["a", "b"], ["c", "d"])]
    found = files(Table("t", "", ["x", "y"], rows))
    assert "longtable" not in found["parts/t.tex"]
    assert found["report.tex"].count(r"\begin{longtable}") == 1
    # A page may end only with a whole group.
    assert found["report.tex"].count("a & b \\\\*\n  c & d \\\\\n") == 20


def test_a_long_name_gets_its_own_line_in_a_narrow_table():
    name = "profit at a rate of 0.0011"
    table = Table("t", "", list("wxyz"), [[name, *[-1.234567e-12] * 2, "erratum"]], tight=True)
    assert rf"\multicolumn{{4}}{{@{{}}l@{{}}}}{{{name}}}" in files(table, columns=2)["parts/t.tex"]
    assert "multicolumn" not in files(table)["parts/t.tex"]


def test_a_whole_period_has_a_prime_unless_the_name_is_the_users():
    mean = Symbol("mu_1_all")
    block = result("y", mean)
    assert r"\mu'_{1}" in files(block)["parts/y.tex"]
    document = Document("m", "", [block], Notation((mean,), taken=frozenset([mean.name])))
    assert r"\mu_{1,\mathrm{all}}" in render(document, Templates())["parts/y.tex"]


def test_no_line_breaks_before_a_closing_quotation_mark_or_within_a_number():
    assert "allowbreak" not in files(Paragraph("“An analysis” of −0.069"))["report.tex"]


def test_a_parameter_keeps_its_look_as_an_index():
    block = result("y", Symbol("N_alpha_A") + Symbol("w_1_alpha_A"))
    document = Document("m", "", [block], Notation((Symbol("alpha_A"),)))
    assert r"N_{\alpha_{A}} + w_{1,\alpha_{A}}" in render(document, Templates())["parts/y.tex"]


def test_one_template_can_be_overridden(tmp_path):
    (tmp_path / "preamble.tex.j2").write_text("% mine\n")
    block = result("y", a)
    ours, theirs = files(block), files(block, templates=Templates(tmp_path))
    assert theirs["preamble.tex"] == "% mine\n"
    assert "% mine" in theirs["report.tex"]
    assert theirs["parts/y.tex"] == ours["parts/y.tex"]


@needs_latex
@pytest.mark.parametrize(("columns", "kind"), [(1, "{article}"), (2, "[twocolumn]{article}")])
def test_nothing_passes_the_margin(tmp_path, columns, kind):
    many = Add(*symbols("x_1:3000"))
    exprs = [WIDE, exp(WIDE), sqrt(WIDE), a**WIDE, 1 / (1 + 1 / (a + WIDE)), many, a / many]
    equations = [result(f"y{i}", expr) for i, expr in enumerate(exprs)]
    equations.append(Equations("left", [Equation(WIDE, a)]))
    tables = [
        Table("wide", "", ["x", *["a heading of words"] * 30], [[-1.234567e-12] * 31] * 50),
        Table("text", "", ["x", "y", "z"], [["[a]", "word " * 90, "W" * 80]] * 6),
        Table("maths", "", ["x", "y"], [["*", WIDE], ["", many]]),
        Table("headed", "", ["x", "y"], [["word " * 30], *[["a", "b"]] * 40, ["b"], ["c", "d"]]),
        Table("narrow", "", ["x", "y"], [[1.5 * i, 1 / (1 + i)] for i in range(35)]),
    ]
    found = files(*equations, *tables, Paragraph(Ref("wide")), columns=columns)
    formulas = "\n".join(found[f"parts/{block.part}.tex"] for block in equations)
    assert complaints(tmp_path, paper(formulas, kind=kind)) == []
    floats = "\n".join(found[f"parts/{block.part}.tex"] for block in tables)
    assert complaints(tmp_path, paper(floats, r"\usepackage{array,booktabs}", kind)) == []


@needs_latex
def test_a_long_table_under_a_figure_loses_nothing_over_the_end_of_the_page(tmp_path):
    figure = r"\begin{figure}[t]\rule{1pt}{150pt}\end{figure}"
    rows = [[f"row {i}", "some words that keep this table from being folded"] for i in range(14)]
    here, table = Paragraph("HERE"), Table("t", "Rows.", ["a", "b"], rows)
    blocks = here, table, here, *[Paragraph("Text.")] * 40
    source = files(*blocks)["report.tex"].replace("HERE", f"Text.{figure}")
    source = source.replace("\\maketitle\n", "")  # no float can stand above a title
    assert "longtable}{" in source and complaints(tmp_path, source) == []
