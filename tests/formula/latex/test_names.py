import shutil
import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Symbol, symbols

from derive.formula.latex.escape import escape
from derive.formula.latex.markup import MarkupError, checked
from derive.formula.latex.names import name_latex, names
from derive.formula.notation import Notation
from tests.formula.latex.tex import complaints, needs_latex, paper

UNSAFE = [
    r"\input{secret}",
    r"\write18{ls}",
    r"\def\x{1}",
    r"\csname input\endcsname",
    "^^5cinput x",
    r"a$ \end{document}",
    r"\text{\input{x}}",
    "a & b",
    r"a \\ b",
    "{a",
    "a}",
    "a_1_2",
    "a^1^2",
    "a^2'",
    r"\frac{a}",
    "a_",
    "#1",
    "{}",
    "{" * 150 + "a" + "}" * 150,
]


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("lambda_A_1", r"\lambda_{A,1}"),
        ("mu_12", r"\mu_{12}"),
        ("S_1_a", "S_{1,a}"),
        ("S0", "S_{0}"),
        ("alpha_EO", r"\alpha_{\mathrm{EO}}"),
        ("busy_period", r"\mathrm{busy\_period}"),
        ("lambda_", r"\mathrm{lambda\_}"),
        ("a__b", r"\mathrm{a\_\_b}"),
        ("Gamma", r"\Gamma"),
    ],
)
def test_a_name_is_set_by_its_parts(name, latex):
    assert name_latex(name) == latex


def test_no_two_names_look_alike():
    order = symbols("mu_1 mu1 a b")
    found = names(Notation(order, {Symbol("a"): "b"}))
    assert found["mu_1"] == r"\mu_{1}"
    assert len(set(found.values())) == len(order)


@pytest.mark.parametrize(
    ("typed", "latex"),
    [
        (r"$\hat\lambda_1^*$", r"\hat{\lambda}_{1}^{*}"),
        (r"\lambda_\text{a & b}", r"\lambda_{\text{a \& b}}"),
        (r"C_{\rm rep}", r"C_{\mathrm{rep}}"),
        (r"\mathbb{E}", r"\mathbf{E}"),
        (r"\Delta t", r"\Delta t"),
        ("λ'_1", r"\lambda'_{1}"),
        ("p%", r"p\%"),
    ],
)
def test_a_users_latex_is_kept(typed, latex):
    assert checked(typed) == latex


@pytest.mark.parametrize("typed", UNSAFE)
def test_latex_that_could_break_or_run_something_gives_way_to_the_name(typed):
    with pytest.raises(MarkupError):
        checked(typed)
    assert names(Notation((Symbol("mu"),), {Symbol("mu"): typed})) == {"mu": r"\mu"}


@needs_latex
def test_whatever_is_accepted_compiles(tmp_path):
    tokens = st.sampled_from([*"a1_^'{}[ ", r"\mu", r"\bar", r"\frac", r"\rm", r"\text{a}", r"\,"])
    accepted = set()

    @settings(max_examples=1000, derandomize=True, deadline=None, database=None)
    @given(st.lists(tokens, max_size=6).map("".join))
    def collect(typed):
        accepted.update(names(Notation((), {Symbol("x"): typed})).values())

    collect()
    assert len(accepted) > 50
    assert complaints(tmp_path, paper("\n\n".join(f"${x}$" for x in sorted(accepted)))) == []


@needs_latex
def test_any_character_compiles(tmp_path):
    codes = [*range(0x500), *range(0x1E00, 0x2300), 0x4E2D, 0xFB01, 0xFEFF, 0x1F600]
    body = "\n\n".join(
        escape("".join(f"a{chr(c)}" for c in codes[i : i + 2])) for i in range(0, len(codes), 2)
    )
    assert complaints(tmp_path, paper(body, kind="{IEEEtran}")) == []


@needs_latex
@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed")
def test_markup_is_shown_as_typed(tmp_path):
    typed = r'R&D 5% #1 a_b $2 \input{x} ~ ^ <a|b> """ -- --- [*] ,, << !` ?`'
    source = paper(escape(typed + "\n\nnext"), r"\usepackage[T1]{fontenc}\usepackage{mathptmx}")
    (tmp_path / "paper.tex").write_text(source)
    subprocess.run(
        ["pdflatex", "-interaction=batchmode", "paper"],
        cwd=tmp_path,
        check=True,
        capture_output=True,
    )
    shown = subprocess.check_output(
        ["pdftotext", "-raw", "paper.pdf", "-"], cwd=tmp_path, text=True
    )
    assert shown.split()[:-1] == [*typed.split(), "next"]
