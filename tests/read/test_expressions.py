import pytest
from sympy import Rational, Symbol, exp, log, sqrt, symbols

from derive.errors import ModelError
from derive.read import parse_number, parse_range
from derive.read.arithmetic import BadExpression
from derive.read.expressions import parse

a, b, c, e, mu_1 = symbols("a b c e mu_1")
lam = Symbol("lambda")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.1 + 0.2", Rational(3, 10)),
        ("1e-6", Rational(1, 10**6)),
        ("9/(365*24)", Rational(3, 2920)),
        ("2e-1", Rational(1, 5)),
        ("2e - 1", 2 * e - 1),
        ("2 lambda", 2 * lam),
        ("2λ + μ₁", 2 * lam + mu_1),
        ("µ_1", mu_1),
        ("a - b - c", a - b - c),
        ("a/b/c", a / (b * c)),
        ("a/b*c", a * c / b),
        ("-a^2", -(a**2)),
        ("2^3^2", 512),
        ("a**-b", a**-b),
        ("a^2 b", a**2 * b),
        ("λ²a", lam**2 * a),
        ("2.5 × 10⁻³", Rational(1, 400)),
        ("a·[1 − b] ÷ c", a * (1 - b) / c),
        ("lambda(1 - c)", lam * (1 - c)),
        ("exp*log", Symbol("exp") * Symbol("log")),
        ("exp(a) + ln(b) + sqrt(c) + √2", exp(a) + log(b) + sqrt(c) + sqrt(2)),
        (
            "E*I*N*S*pi*beta",
            Symbol("E") * Symbol("I") * Symbol("N") * Symbol("S") * Symbol("pi") * Symbol("beta"),
        ),
        ("gumbel_hougaard(a, b, c)", exp((a**c + log(b) ** c) ** (1 / c))),
        ("gumbel_hougaard(a, 1, c)", exp(a)),
        ("(1 - a/1000)^400", (1 - a / 1000) ** 400),
        ("5%", Rational(1, 20)),
        ("0,05", Rational(1, 20)),
        ("1,20,000", 120000),
        ("1,200.5", Rational(2401, 2)),
        ("20 000", 20000),
        ("1.200", Rational(6, 5)),
    ],
)
def test_meaning(text, expected):
    assert parse(text).expr == expected


def test_the_quick_product_is_sympys_own():
    assert parse("37*a").expr.args == (37 * a).args
    assert parse("37*a").expr - 37 * a == 0


def test_a_long_decimal_exponent_gives_the_right_number_quickly():
    value = parse("0.012^1.523456789012").expr
    assert float(value) == pytest.approx(0.012**1.523456789012, rel=1e-14)


def test_an_exponent_whose_denominator_is_beyond_floats():
    value = parse("(2*a)^0.52119^92").expr.subs(a, 1.0)
    assert float(value) == pytest.approx(2**0.52119**92)


def test_ln_gives_way_to_a_parameter():
    assert parse("ln(a)", declared=["ln"]).expr == Symbol("ln") * a


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1/2λ", "ambiguous"),
        ("a/b (1 + c)", "ambiguous"),
        ("a^2b", "ambiguous"),
        ("1,200", "Write `1200` or `1.200`"),
        ("1.2.3", "no sign"),
        ("(a", "bracket open"),
        ("a)", "unexpected `)`"),
        ("a +", "ends too soon"),
        ("1/0", "divides by zero"),
        ("1/(a - a)", "divides by zero"),
        ("1/(sqrt(2)*sqrt(3) - sqrt(6))", "divides by zero"),
        ("0^-a", "raises 0"),
        ("sqrt(-1)", "root of a negative"),
        ("log(0)", "logarithm"),
        ("exp(1, 2)", "number of arguments"),
        ("gumbel_hougaard(1, 0.5, 2)", "phi below 1"),
        ("gumbel_hougaard(a, 2, " * 9 + "2" + ")" * 9, "Make it a parameter"),
        ("exp(1/" * 28 + "2" + ")" * 28, "functions nested"),
        ("9^9^9^9", "beyond"),
        ("(9*a)^(9^9)", "beyond"),
        ("exp(exp(exp(9)))", "beyond"),
        ("exp(a + 9^9*log(9))", "beyond 1e±300"),
        ("1e999999999", "beyond"),
        ("1e-400", "beyond"),
        ("(" * 500 + "1" + ")" * 500, "nested"),
        ("-" * 500 + "1", "nested"),
        ("a+" * 20000 + "a", "characters long"),
        ("__import__('os').getcwd()", "unexpected `'`"),
        ("a.real", "unexpected `.`"),
    ],
    ids=lambda value: value[:20],
)
def test_refusal(text, cause):
    with pytest.raises(BadExpression) as caught:
        parse(text)
    assert cause in str(caught.value)


def test_command_line_forms():
    assert parse_range("-1..2.5") == (-1, Rational(5, 2))
    assert parse_number("1e-3") == Rational(1, 1000)


@pytest.mark.parametrize(
    ("reader", "text", "cause"),
    [
        (parse_range, "1-2", "LOW..HIGH"),
        (parse_range, "0...5", "LOW..HIGH"),
        (parse_range, "2..1", "lower end first"),
        (parse_number, "nan", "not a number"),
        (parse_number, "1½", "not a number"),
    ],
)
def test_command_line_refusals(reader, text, cause):
    with pytest.raises(ModelError, match=cause):
        reader(text)
