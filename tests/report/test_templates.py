"""A user changes the words and the order of a report by copying templates."""

import json
import re

import pytest

from derive.templating import FOLDER
from tests.cli.running import ROOT, derive, written
from tests.formula.latex.tex import complaints, needs_latex

STANDBY = {
    "parameters": {"a": 0.5, "b": 2},
    "clocks": {"g": "erlang(shape=2, rate=b)"},
    "states": {"S0": "up", "S1": "up", "S2": "failed"},
    "transitions": [{"S0 -> S1": "a"}, {"S1 -> S2": "a"}, {"S1 -> S0": "g"}, {"S2 -> S1": "g"}],
    "studies": {"life": {"of": "availability_until", "over": {"t": [1, 2]}}},
}
HOSTILE = "<< 7*7 >> <% if %> <# @ $x$ 5% \\input{x} | a {b}\n\n# Not a heading\n| cell\n, end"
DOLLAR = r"{\fontfamily{ptm}\selectfont\$}"
ESCAPED = (
    r"\textless{}\textless{} 7{*}7 \textgreater{}\textgreater{} \textless{}\% if \%\textgreater{} "
    r"\textless{}\# @ \$x\$ 5\% \textbackslash{}input\{x\} \textbar{} a \{b\} "
    r"\# Not a heading \textbar{} cell , end"
)


class Project:
    def __init__(self, folder):
        self.folder, self.mine = folder, folder / "mine"
        self.parts = folder / "out/reports/unit/parts"
        self.mine.mkdir()

    def copy(self, section, old, new):
        """Copy a standard template and change it. The line of the change is returned."""
        text = (FOLDER / f"{section}.txt.j2").read_text("utf-8")
        assert text.count(old) == 1
        self.write(section, text.replace(old, new))
        return text[: text.index(old)].count("\n") + 1

    def write(self, section, text):
        written(self.mine, f"{section}.txt.j2", text)

    def build(self, *options, code=0, **fields):
        model = written(self.folder, "unit.yaml", json.dumps(STANDBY | fields))
        places = "-o", self.folder / "out", "--templates", self.mine
        return derive("build", model, *places, *options, code=code).output

    def report(self, **fields):
        self.said = self.build(**fields)
        return " ".join(self.source().split())

    def source(self):
        return (self.parts.parent / "report.tex").read_text("utf-8")


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


def headings(report):
    return re.findall(r"\\section\{(.*?)\}", report)


def test_a_sentence_a_heading_and_a_table_are_translated(project):
    project.copy("states", "# States and transitions", "# États et transitions")
    project.copy("regenerative", "These times are", "Ces durées << mu_i >> sont")
    project.copy("values", "| State | Probability", "| État | Probabilité")
    report = project.report()
    assert r"\section{\'{E}tats et transitions}" in report
    assert r"Ces dur\'{e}es $\mu_i$ sont \begingroup" in report
    assert "These times are" not in report
    assert r"\'{E}tat & Probabilit\'{e} \\" in (project.parts / "state-values.tex").read_text()


def test_sections_are_moved_dropped_and_added(project):
    project.write("contents", "values\nthanks\nnotation\nmeasures\n")
    project.write("thanks", "# Thanks\nTo all.\n\nSee Table << ref('values') >>.\n")
    report = project.report()
    general = ["Measures for general laws", "Particular case"]
    assert headings(report) == ["Values", "Thanks", "Notation", *general]
    assert "To all.\n\nSee Table~\\ref{tab:unit:values}." in project.source()
    assert "Q_{ij}" not in report  # the notation has only what the sections use
    assert (project.parts / "mtsf.tex").exists() and not (project.parts / "kernel.tex").exists()
    assert "thanks" not in project.said


def test_the_default_wordings_give_way_to_a_few_macros(project):
    project.write(
        "words",
        "<% macro law(law) %>une loi de taux << law.arguments.rate >><% endmacro %>\n"
        '<% macro result(x) %><< {"mtsf": "vie moyenne"}.get(x.name, x.wording) >><% endmacro %>\n'
        '<% macro label(x) %><< {"up": "en marche", "over": "sur"}.get(x, x) >><% endmacro %>\n'
        "<% macro meaning(term) %>mes états<% endmacro %>\n",
    )
    report = project.report(measures={"busy": "fraction(S1)"})
    assert "$g$ has une loi de taux $b$." in report
    assert "The vie moyenne is" in report and "the availability, the unavail" in report
    assert r"share of time in mes \'{e}tats" in report  # a standard macro calls the user's
    for part in ("states", "diagram"):
        assert "en marche" in (project.parts / f"{part}.tex").read_text()
    assert r"\mathrm{sur}" in (project.parts / "life-figure.tex").read_text()


def test_an_edited_section_makes_the_output_stale(project):
    for word in ("First", "Second"):
        project.copy("values", "# Values", f"# {word}")
        assert word in headings(project.report())
    project.copy("values", "# Values", "# Third")
    assert "report.tex: stale" in project.build("--check", code=1)


def hostile_model():
    return {
        "title": HOSTILE,
        "source": HOSTILE,
        "parameters": {"a": {"value": 0.5, "about": HOSTILE}, "b": 2},
        "states": {**STANDBY["states"], "S0": {"tags": ["up"], "about": HOSTILE}},
        "measures": {"m": {"value": "fraction(S1)", "about": "# | << x >>"}},
        "studies": {"life": {"of": "mtsf", "over": {"a": [1, 2]}, "about": HOSTILE}},
    }


def test_a_models_text_stays_text(project):
    report = project.report(**hostile_model()).replace(r"\allowbreak{}", "")
    report = report.replace(DOLLAR, r"\$")
    assert report.count(ESCAPED) == 6  # the study's is in two captions
    assert r"\subsection{\# \textbar{} \textless{}\textless{} x" in report
    assert not any("Not a heading" in heading for heading in headings(report))


@needs_latex
def test_what_is_typed_in_a_template_is_text_too(project, tmp_path):
    typed = r"50% of $5 & #1 | @ \input{x} a_b"
    project.write("preface", f"# {typed}\n{typed} << math('a $ % }} ≤ β') >>\n")
    report = project.report(**hostile_model()).replace(DOLLAR, r"\$")
    escaped = r"50\% of \$5 \& \#1 \textbar{} @ \textbackslash{}input\{x\} a\_b"
    assert rf"\section{{{escaped}}} {escaped} $a " in report
    assert complaints(tmp_path, project.source()) == []


@pytest.mark.parametrize(
    ("section", "old", "new", "reason"),
    [
        ("values", "# Values", "<% if %>", "Expected an expression"),
        ("values", "# Values", "<< valeur >>", "'valeur' is undefined"),
        ("values", "# Values", "<< math(valeur) >>", "'valeur' is undefined"),
        ("values", "# Values", "<< 1/0 >>", "division by zero"),
        ("values", "# Values", "<< ref('nothing') >>", "`nothing`, which is not in the report"),
        ("values", "rows=measures", "rows=measures, digits='many'", "a whole number"),
        ("values", "rows=measures", "rows=measures, decimals=8", "no option `decimals`"),
        ("values", "rows=measures", "rows=states", "needs 3 cells"),
        ("states", '"diagram", diagram', '"diagram", 3', "needs a diagram or a chart"),
        ("words", "<< law.wording >><% endmacro", "<< law.mots >><% endmacro", "'mots'"),
        ("words", "<< text >><% endmacro", "<< texte >><% endmacro", "'texte' is undefined"),
        ("words", "(too long to print)", "<< ref('none') >>", "`none`, which is not in"),
        ("contents", "\nstudies", "\nvaleus", "Did you mean `values`?"),
    ],
)
def test_a_broken_template_is_located(project, section, old, new, reason):
    line = project.copy(section, old, new) + old.startswith("\n")
    said = " ".join(project.build(code=2).split())
    assert f"{section}.txt.j2:{line}: " in said and reason in said
    assert "Traceback" not in said


def test_a_template_that_is_not_utf8_is_named(project):
    (project.mine / "values.txt.j2").write_bytes("# Résultats".encode("latin-1"))
    assert "values.txt.j2: " in project.build(code=2)


def test_the_examples_of_the_manual_work(project):
    manual = (ROOT / "docs/reports.md").read_text("utf-8")
    values, words = re.findall(r"```jinja\n(.*?)```", manual, re.DOTALL)
    project.write("values", values)
    project.write("words", words)
    report = project.report()
    assert "Mesure & Valeur & Total avant la panne" in report
    assert r"In the long run, the disponibilit\'{e} and" in report
    assert "$g$ has an Erlang law with shape $2$ and rate $b$." in report
