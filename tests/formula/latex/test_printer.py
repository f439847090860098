import re

import pytest
from sympy import (
    Float,
    Integral,
    Lambda,
    Piecewise,
    Rational,
    RootSum,
    S,
    Symbol,
    cos,
    exp,
    expand,
    gamma,
    oo,
    sqrt,
    symbols,
)

from derive.formula.digits import scientific
from derive.formula.formula import Formula
from derive.formula.latex.printer import INLINE, LatexPrinter
from derive.formula.latex.width import math_width
from derive.formula.notation import Notation
from derive.formula.transforms import density, mean, survival, transform
from derive.formula.variables import s, t
from tests.formula.latex.tex import complaints, needs_latex, paper, run

mu, rate, k, theta, busy = ORDER = symbols("mu lambda k theta busy_period")
x = Symbol("x")
NOTATION = Notation(ORDER, {}, frozenset(symbol.name for symbol in ORDER))
g = transform("g", rate)
CASES = [
    (rate + mu, r"\mu + \lambda"),
    (1 - g, r"1 - g^{*}(\lambda)"),
    ((g - 2) / (rate * (g - 1)), r"\frac{2 - g^{*}(\lambda)}{\lambda (1 - g^{*}(\lambda))}"),
    (-mu / (rate - mu), r"\frac{\mu}{\mu - \lambda}"),
    (k - mu, r"k - \mu"),
    (k + mu * (g - 1), r"k - \mu (1 - g^{*}(\lambda))"),
    (expand((s + rate) * (s + 2)), r"s^{2} + \lambda s + 2 s + 2 \lambda"),
    (mu * t + k, r"k + \mu t"),
    (g.diff(rate, 2) * mean("g"), r"g^{*\prime\prime}(\lambda)\, \mathrm{E}[g]"),
    (g**2, r"[g^{*}(\lambda)]^{2}"),
    (density("r_1", t) * survival("f_2", t), r"r_{1}(t)\, \bar{F}_{2}(t)"),
    (gamma(1 + 1 / theta) / mu ** (1 / theta), r"\frac{\Gamma(1 + 1/\theta)}{\mu^{1/\theta}}"),
    (exp(-t * (rate + mu)), r"\mathrm{e}^{-(\mu + \lambda) t}"),
    (Integral(x * exp(-x), (x, 0, oo)), r"\int_{0}^{\infty} x\, \mathrm{e}^{-x}\,\mathrm{d}x"),
    (
        RootSum(x**5 + mu * x + 1, Lambda(x, exp(x * t)), x),
        r"\sum_{r^{5} + \mu r + 1 = 0} \mathrm{e}^{r t}",
    ),
    (mu / 10 + rate / 2, r"0.1 \mu + 0.5 \lambda"),
    (mu / 3, r"\frac{\mu}{3}"),
    (Rational(10**12 + 1, 7), r"1.428571429 \times 10^{11}"),
    (Float("1.23456789012345e-9") * cos(t), r"1.23456789 \times 10^{-9}\, \cos(t)"),
    (3 * 2**k, r"3 \times 2^{k}"),
    (Rational(1, 3) ** k, r"\biggl(\frac{1}{3}\biggr)^{k}"),
    (k * busy, r"k\, \mathrm{busy\_period}"),
    (sqrt(mu / k), r"\sqrt{\frac{\mu}{k}}"),
    (-oo, r"-\infty"),
    (S.Zero, "0"),
    (
        Piecewise((mu, t < 1), (0, True)),
        r"\begin{cases} \mu & t < 1 \\ 0 & \text{otherwise} \end{cases}",
    ),
]
LONG = expand((mu + rate + k + theta) ** 4) / expand((mu + 2 * rate + k) ** 5)


@pytest.mark.parametrize(("expr", "latex"), CASES, ids=str)
def test_an_expression_is_set_as_an_author_would(expr, latex):
    assert Formula(expr, {}, NOTATION).latex() == latex


def test_a_slash_keeps_the_meaning():
    printer = LatexPrinter(NOTATION)
    assert printer.latex((mu + k) / (2 * rate), INLINE) == r"(\mu + k)/(2 \lambda)"


def test_a_symbol_that_is_a_sum_or_has_a_superscript_stays_one_factor():
    printer = LatexPrinter(Notation(ORDER, {mu: "a+b", k: "k^*"}))
    assert printer.latex(mu**2 * k**3) == "(a+b)^{2} {k^{*}}^{3}"


def test_a_formula_brings_its_named_parts():
    n = Symbol("N")
    latex = Formula(n / mu, {n: mu + k}, NOTATION).latex()
    assert r"\frac{N}{\mu}" in latex
    assert r"N &= \mu + k" in latex


def test_the_halves_of_a_wide_fraction_get_names_that_are_not_the_users():
    taken = Notation(ORDER, {}, NOTATION.taken | {"N"})
    assert r"\frac{N}{D}" in Formula(LONG, {}, NOTATION).latex()
    assert r"\frac{N_{1}}{D}" in Formula(LONG, {}, taken).latex()


def test_the_last_bit_does_not_decide_a_digit():
    near = [0.125 * (1 + n * 2.0**-52) for n in (-2, 0, 2)]
    assert {scientific(number, 2) for number in near} == {("0.13", 0)}


@needs_latex
def test_every_formula_compiles_in_a_display_with_amsmath_alone(tmp_path):
    exprs = [*(expr for expr, _ in CASES), LONG, exp(LONG), sqrt(LONG) + 1]
    body = "\n".join(rf"\[{Formula(expr, {}, NOTATION).latex()}\]" for expr in exprs)
    assert complaints(tmp_path, paper(body)) == []


@needs_latex
def test_widths_are_near_those_of_tex_and_never_less(tmp_path):
    printer = LatexPrinter(NOTATION)
    lines = [printer.latex(expr + mu * k) for expr, _ in CASES[:-3]] + [printer.latex(LONG)]
    body = "\n".join(rf"\setbox0\hbox{{$\displaystyle {x}$}}\typeout{{W=\the\wd0}}" for x in lines)
    widths = map(float, re.findall(r"W=([\d.]+)", run(tmp_path, paper(body))))
    for line, width in zip(lines, widths, strict=True):
        assert 0.99 * width <= math_width(line) <= 1.15 * width + 4, line
