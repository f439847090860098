"""The Word file and the web page, as XML and in the programs that people read them with."""

import io
import re
import shutil
import subprocess
from base64 import b64decode
from collections import Counter
from functools import cache
from html import unescape
from xml.etree import ElementTree
from zipfile import ZipFile

import pytest
from playwright.sync_api import sync_playwright

import derive
from derive.formula.latex import markup
from derive.report import files_and_copies
from derive.report.diagram import image
from derive.report.pandoc.mathematics import for_office, for_pandoc
from derive.report.pandoc.tree import converted, node
from derive.templating import Templates
from tests.report.models import AWKWARD, FOLDER, ODD, model, paper

W = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"
M = "{http://schemas.openxmlformats.org/officeDocument/2006/math}"
TITLE = "विश्वसनीयता 可靠性 Надёжность </title><b>&amp;"
ABOUT = r"""<script>alert(1)</script> ]]> </w:t> $x_1$ \input{a} 100% "q" 'r' -- *b* ₹"""
STATES = "चालू", "维修中", "отказ", "a<b & {c}^%"
TYPED = model(
    title=TITLE,
    about=ABOUT,
    parameters={
        "lambda": {"value": 0.1, "about": "विफलता दर"},
        "ремонт": 2,
        "k": {"value": 2, "latex": r"k_{\text{<i>}}"},
    },
    clocks={"g": "gamma(shape=k, rate=ремонт)"},
    states=dict(zip(STATES, ["up", "up", "failed", "down"], strict=True)),
    transitions=[
        "चालू -> 维修中: lambda",
        "维修中 -> चालू: g",
        "维修中 -> отказ: lambda",
        f"отказ -> {STATES[3]}: g",
        f"{STATES[3]} -> चालू: ремонт",
    ],
    measures={"停机": "fraction(failed)"},
    studies={"s": {"of": "停机", "over": {"ремонт": [1, 2, 3]}, "curves": {"k": [1, 2]}}},
)
# The machine may lack fonts for the figures. The test of those looks for itself.
pytestmark = pytest.mark.filterwarnings("ignore:a figure shows code points", "error:Glyph")
needs_office = pytest.mark.skipif(not shutil.which("lomath"), reason="LibreOffice is not installed")
needs_browser = pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")


@cache
def report(name):
    """The LaTeX, the Word file and the web page. A complaint of pandoc's would be an error."""
    fields = {"typed": TYPED, "awkward": AWKWARD, **ODD}.get(name)
    solution = derive.solve(derive.load(fields)) if fields else paper(name)
    texts, copies = files_and_copies(solution, Templates(), 1, ["docx", "html"])
    return texts["report.tex"], copies["docx"], copies["html"].decode()


def body(docx):
    with ZipFile(io.BytesIO(docx)) as files:
        parts = {x: files.read(x) for x in files.namelist() if x.endswith((".xml", ".rels"))}
    return {name: ElementTree.fromstring(xml) for name, xml in parts.items()}["word/document.xml"]


def text(element):
    return "".join(x.text or "" for x in element.iter() if x.tag in (f"{W}t", f"{M}t"))


def in_office(docx, folder):
    """The text of the pages that LibreOffice makes."""
    (folder / "report.docx").write_bytes(docx)
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "pdf", "report.docx"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return subprocess.check_output(["pdftotext", "report.pdf", "-"], cwd=folder).decode()


def figures_and_signs(mathematics):
    return Counter(re.findall(r"[0-9+=-]", mathematics.replace("−", "-")))


PAPERS = "degrading_units", "equipment", "hinges", "plate_plant"
EVERY = [*(file.stem for file in sorted(FOLDER.glob("*.yaml"))), *ODD]


@pytest.mark.parametrize(
    "name", ["typed", *(pytest.param(name, marks=pytest.mark.slow) for name in EVERY)]
)
def test_every_equation_is_converted_and_every_reference_leads_to_its_number(name):
    latex, docx, html = report(name)
    word = body(docx)
    displays = re.findall(
        r"(?s:\\begin\{align.*?\\end\{align)|(?<=\\end\{align\}\nwhere )\$.*", latex
    )
    shown = "".join(map(text, word.iter(f"{M}oMathPara")))
    on_web = "".join(re.findall(r'<math display="block".*?</math>', html))
    assert figures_and_signs(re.sub("<.*?>|&.*?;", "", on_web)) == figures_and_signs(shown) != {}
    fields = [(x.get(f"{W}instr").split(), text(x)) for x in word.iter(f"{W}fldSimple")]
    references = [(code[1], value) for code, value in fields if code[0] == "REF"]
    if name != "typed":  # its LaTeX has code points
        assert "\\" not in text(word) + re.sub("<.*?>", "", html, flags=re.S)
        printed = re.sub(r"\\label\{.*?\}|\\mkern.*?mu", "", "".join(displays))
        assert figures_and_signs(shown) == figures_and_signs(printed)
        assert len(references) == len(re.findall(r"\\(?:eq)?ref\{", latex))
    for kind in ("Equation", "Table", "Figure"):
        values = [int(value) for code, value in fields if code[:2] == ["SEQ", kind]]
        assert values == list(range(1, len(values) + 1))
        assert values == list(map(int, re.findall(rf'id="{kind.lower()}-(\d+)"', html)))
    marked = {
        start.get(f"{W}name"): text(field)
        for paragraph in word.iter(f"{W}p")
        for start, field in zip(paragraph, paragraph[1:], strict=False)
        if start.tag == f"{W}bookmarkStart"
    }
    assert all(marked[bookmark] == value for bookmark, value in references)
    assert set(re.findall(r'href="#(.*?)"', html)) <= set(re.findall(r' id="(.*?)"', html))


def test_text_is_as_typed():
    word = body(report("typed")[1])
    paragraphs = list(map(text, word.iter(f"{W}p")))
    assert paragraphs[:2] == [TITLE, ABOUT] and {*STATES, "विफलता दर"} <= {*paragraphs}
    assert any("停机" in x and "ремонт" in x for x in map(text, word.iter(f"{M}oMath")))
    assert not re.search(r"\[U\+|[\ufdd0-\ufdef]", text(word) + unescape(report("typed")[2]))
    assert len(list(word.iter(f"{W}drawing"))) == 2


@needs_office
@pytest.mark.parametrize(
    "name",
    [
        "typed",
        *(
            pytest.param(x, marks=pytest.mark.slow)
            for x in [*PAPERS, "k_out_of_n", "laws", "awkward"]
        ),
    ],
)
def test_libreoffice_reads_every_formula(name, tmp_path):
    pages = in_office(report(name)[1], tmp_path)
    assert "(1)" in pages and "¿" not in pages  # its mark for a formula that it cannot read


@needs_browser
def test_the_page_in_a_browser(tmp_path):
    (tmp_path / "report.html").write_text(report("typed")[2], "utf-8")
    flags = "gpu quic background-networking component-update sync"
    with sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=shutil.which("chromium"), args=[f"--disable-{x}" for x in flags.split()]
        )
        page = browser.new_page(permissions=["clipboard-read", "clipboard-write"])
        fetched, errors = [], []
        page.on("request", lambda request: fetched.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(address := (tmp_path / "report.html").as_uri())
        assert page.title() == page.inner_text("h1") == TITLE
        assert all(x in page.inner_text("body") for x in (ABOUT, *STATES))
        assert "<i>" in page.locator("mtext").all_text_contents()
        assert page.evaluate("[...document.images].map(x => x.naturalWidth > 0)") == [True, True]
        above, below = (page.locator("mfrac").first.locator("> *").nth(i) for i in (0, 1))
        assert above.bounding_box()["y"] < below.bounding_box()["y"]
        # Both brackets around a fraction grow with it, though one of them bears a power.
        pair = page.locator("msup > mrow:has(> mfrac)").first
        heights = [x.bounding_box()["height"] for x in pair.locator("> mo").all()]
        assert heights[0] == heights[-1] > 0.7 * pair.bounding_box()["height"]

        page.locator("nav a").last.click()
        assert page.inner_text(":target") == page.locator("nav a").last.inner_text()

        def copied(start):
            page.locator(f"button[data-latex^='{start}']").first.click()
            page.wait_for_selector("button:text('Copied')")
            return page.evaluate("navigator.clipboard.readText()")

        assert copied("A =").startswith("A = ") and "&" not in copied("A =")
        page.evaluate("navigator.clipboard.writeText = undefined")  # as on a page without HTTPS
        assert copied(r"\\textup{停机} =").startswith(r"\textup{停机} = ")
        assert [x for x in fetched if not x.startswith("data:")] == [address] and not errors


def test_pandoc_knows_every_command_that_a_symbol_may_have():
    commands = [*markup._SYMBOLS, *markup._TEXTS, *markup._ARGUMENTS]
    lines = [for_pandoc(markup.checked(f"x {command}{{a}}{{b}}")) for command in commands]
    formulas = [node("Math", node("InlineMath"), x) for x in (*lines, *map(for_office, lines))]
    html = converted([node("Para", formulas)], "", "-thtml", "--mathml")
    assert html.count(b"<math") == 2 * len(commands)


def test_figures_have_the_letters_that_some_font_has():
    with image._style():
        assert image._text(None, "отказ $") == r"отказ \$"
        with pytest.warns(RuntimeWarning, match="Install a font"):
            assert image._text(None, "\U000e0100\U0003fff0").endswith("[U+3FFF0]")
    if not (image._family("维") and image._family("च")):
        pytest.skip("there is no font for Chinese or for Hindi")
    pictures = "".join(
        b64decode(x).decode() for x in re.findall('base64,(.*?)"', report("typed")[2])
    )
    assert all(f"<!-- {name} -->" in pictures for name in (*STATES[:3], "停机"))


@pytest.mark.parametrize(
    ("latex", "respelt"),
    [
        (r"(0, t]", r"\left(0, t\right]"),
        (r"a\biggr) + [b", r"\left.a\right) + \left[b\right."),
        (r"\frac{(a}{b)}", r"\frac{\left(a\right.}{\left.b\right)}"),
        (r"\lim_{s \to 0} \frac{a}{s}", r"\underset{s \to 0}{\text{lim}}\, \frac{a}{s}"),
    ],
)
def test_brackets_are_paired_and_a_limit_stays_before_its_fraction(latex, respelt):
    assert for_office(latex) == respelt


def test_equations_have_the_numbers_of_the_latex_report():
    latex = report("cold_standby")[0]
    numbered = re.findall(r"\\begin\{align\}\n(.*?)\\end\{align\}", latex, re.DOTALL)
    lines = [line for block in numbered for line in block.splitlines() if r"\notag" not in line]
    fields = [x.get(f"{W}instr") for x in body(report("cold_standby")[1]).iter(f"{W}fldSimple")]
    assert sum("SEQ Equation" in x for x in fields) == len(lines) > 30


def test_a_state_named_by_a_word_is_text_in_italics():
    fields = {
        "states": {"working": "up", "under_repair": "failed"},
        "transitions": [{"working -> under_repair": 1}, {"under_repair -> working": 2}],
    }
    _, copies = files_and_copies(derive.solve(derive.load(fields)), Templates(), 1, ["docx"])
    runs = body(copies["docx"]).iter(f"{W}r")
    assert {"working", "under_repair"} <= {text(x) for x in runs if x.find(f".//{W}i") is not None}
