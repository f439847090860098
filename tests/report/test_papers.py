"""The formulas that the papers print correctly are ours, as formulas in the kernel's symbols."""

from functools import cache

import sympy
from sympy import Rational, Symbol, gamma, symbols

from derive.formula.transforms import transform
from derive.report.contents import document
from derive.report.document import Equations
from tests.report.models import paper


@cache
def parts(name):
    return {x.part: x for x in document(paper(name)).blocks if isinstance(x, Equations)}


def written_out(block, expr):
    for name, part in reversed(block.where.items()):
        expr = expr.xreplace({name: part})
    return expr.doit()


def quotient(name, measure):
    block = parts(name)[f"{measure}-kernel"]
    return [written_out(block, half) for half in sympy.fraction(block.rows[0].right)]


def p(ends, *via):
    return Symbol(f"p:{ends[0]},{ends[1]}" + "".join(f"|{k}" for k in via))


def mu(index):
    return Symbol(f"mu:{index}")


def is_zero(expr, name):
    """As a formula, given that the probabilities from each state sum to 1."""
    blocks = (x for part, x in parts(name).items() if part.startswith("probability-sums"))
    sums = [row.left.doit() - 1 for block in blocks for row in block.rows]
    unknowns = sorted(set().union(*(total.free_symbols for total in sums)), key=str)
    (solution,) = sympy.solve(sums, unknowns, dict=True)
    return sympy.expand(expr.xreplace(solution)) == 0


def test_the_plate_plants_d1():
    p01, p02, p12, p13, p20, p52 = map(p, ["01", "02", "12", "13", "20", "52"])
    p21 = p("21", 4)
    printed = 1 - p21 * p12 - p21 * p52 * p13 - p20 * p01 * p12 - p20 * p01 * p52 * p13 - p20 * p02
    assert sympy.expand(quotient("plate_plant", "mtsf")[1] - printed) == 0


def test_the_plate_plants_n2_and_d2():
    p01, p13, p20 = map(p, ["01", "13", "20"])
    p21, p27, p57 = p("21", 4), p("27", 4, 6), p("57", 6)
    k2, k = mu("2'"), mu("5'")
    switched = p20 * p13 * p01 + p13 * p21
    d2 = k2 + mu(0) * p20 + mu(1) * (p20 * p01 + p21) + (mu(3) + k) * switched
    d2 += mu(7) * (switched * p57 + p27)
    above, below = quotient("plate_plant", "AF")
    assert is_zero(above - mu(0) * p20, "plate_plant")
    assert is_zero(below - d2, "plate_plant")
    assert not is_zero(below - d2.xreplace({p13: p("12")}), "plate_plant")


def test_the_mtsf_of_the_hinges():
    above, below = quotient("hinges", "mtsf")
    assert sympy.expand(above - (mu(0) + p("01") * mu(1) + p("03") * mu(3))) == 0
    assert sympy.expand(below - (1 - p("01") * p("10") - p("03") * p("30"))) == 0


def test_the_availability_of_the_hinges():
    """The paper counts the failed states into the periods of the others, and has p_13 for p_16."""
    whole_0 = mu(0) + mu(2) * p("02")
    whole_1 = mu(1) + mu(4) * (1 - p("10")) + mu(2) * p("15")
    whole_3 = mu(3) + mu(7) * (p("37") + p("39")) + mu(2) * p("37")
    out_of_3, into_3 = 1 - p("39") - p("38"), p("03") * (1 - p("14")) + p("16") * p("01")
    n2 = (mu(0) * (1 - p("14")) + mu(1) * p("01")) * out_of_3 + mu(3) * into_3
    d2 = (whole_0 * (1 - p("14")) + whole_1 * p("01")) * out_of_3
    d2 += (whole_3 + mu(8) * p("38")) * into_3
    # States with the same repair have the same mean time.
    same = {mu(5): mu(4), mu(6): mu(4), mu(9): mu(7)}
    above, below = quotient("hinges", "availability")
    assert is_zero(above - n2, "hinges")
    assert is_zero(below.xreplace(same) - d2, "hinges")


def test_the_kernel_of_the_hinges_in_the_gamma_function():
    alpha, beta, rate, a, c, theta = symbols("alpha beta gamma a c theta")
    names = ("transition-probabilities-particular", "sojourn-times-particular")
    ours = {row.left: row.right for name in names for row in parts("hinges")[name].rows}
    total = alpha + beta + rate
    assert ours[p("01")] == alpha / total
    assert ours[p("10")] == a / (a + total)
    assert ours[p("38")] == alpha / (c + total)
    for state, coefficient in {0: total, 1: a + total, 3: c + total, 4: a, 5: a, 9: c}.items():
        ratio = ours[mu(state)] * coefficient ** (1 / theta) / gamma(1 + 1 / theta)
        assert sympy.simplify(ratio) == 1


def test_the_plate_plants_kernel():
    rows = parts("plate_plant")["transition-probabilities"].rows
    ours = {row.left: row.right for row in rows}
    rate = Symbol("lambda")
    once, twice = transform("g", rate), transform("g", 2 * rate)
    assert ours[p("01")] == Rational(1, 3)
    assert sympy.expand(ours[p("21", 4)]) == 2 * once - 2 * twice
    assert ours[p("26", 4)] == ours[p("27", 4, 6)] == 1 - 2 * once + twice
