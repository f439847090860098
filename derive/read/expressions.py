"""The expression parser. It builds SymPy objects directly: no text is ever executed."""

from __future__ import annotations

import re
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass

from sympy import Expr, Rational, S, Symbol, exp

from derive.read import arithmetic, limits
from derive.read.arithmetic import BadExpression, power, product, total
from derive.read.grouped_digits import ungrouped
from derive.read.names import canonical
from derive.read.nodes import quote
from derive.read.text import plain

_SIGNS = {
    **{code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)},  # full-width forms
    **{
        ord(c): sign
        for sign, like in {"-": "−‐‑‒–—", "*": "×·⋅∙∗✕", "/": "÷⁄∕"}.items()
        for c in like
    },
    ord("ˆ"): "^",
    ord("∆"): "Δ",
}
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_TOKEN = re.compile(
    r"""\s*(?: (?P<number> (?:[0-9]+\.?[0-9]*|\.[0-9]+) (?:[eE][-+]?[0-9]+)? )
             | (?P<name> [^\W\d][\w\u0300-\u036f\u0591-\u109f\u1780-\u17d3]* )  # with vowel marks
             | (?P<sign> \*\*|\S )
             | (?P<end> $ ) )""",
    re.VERBOSE,
)
_CLOSING = {"(": ")", "[": "]", "{": "}"}
FUNCTIONS = ("exp", "log", "sqrt", "gumbel_hougaard")


@dataclass(frozen=True)
class Call:
    """A function in expressions. `build` takes its arguments or, with `verbatim`, their text."""

    arguments: tuple[str, ...]
    build: Callable[..., Expr]
    verbatim: bool = False
    more: bool = False  # whether it takes any number of further arguments


@dataclass(frozen=True)
class Parsed:
    expr: Expr
    names: tuple[str, ...]  # as written, so also the `a` of `0*a`
    phis: tuple[Expr, ...]  # the second argument of each `gumbel_hougaard`
    decimals: frozenset[Expr] = frozenset()  # the numbers that come from typed decimals


def parse(
    text: str,
    functions: Mapping[str, Call] | None = None,
    declared: Container[str] = (),
    language: type[Parser] | None = None,
) -> Parsed:
    """The SymPy expression of a text. Raises `BadExpression`.

    `functions` are allowed beside the standard ones. `ln(x)` is a logarithm unless `ln` is among
    the `declared` names.

    >>> parse("2λ + μ₁²").expr
    2*lambda + mu_1**2
    """
    if len(text) > limits.EXPRESSION_LENGTH:
        raise BadExpression(
            f"is over {limits.EXPRESSION_LENGTH:,} characters long. Name parts of it as parameters."
        )
    parser = (language or Parser)(ungrouped(plain_signs(text)), functions or {}, declared)
    expr = parser.expression()
    if parser.kind != "end":
        raise parser.unexpected()
    decimals = {*parser.decimals, *(expr.atoms(Rational) if parser.decimals else ())}
    return Parsed(expr, tuple(parser.names), tuple(parser.phis), frozenset(decimals))


def plain_signs(text: str) -> str:
    """The text with `−`, `×` and `²` as a keyboard has them."""
    if text.isascii():
        return text
    text = plain(text).translate(_SIGNS)
    return re.sub("[⁺⁻]?[⁰¹²³⁴-⁹]+", lambda raised: f"^({raised[0].translate(_RAISED)})", text)


class Parser:
    """Recursive descent, with one method for each level of precedence."""

    most_calls = limits.CALLS

    def __init__(self, text: str, functions: Mapping[str, Call], declared: Container[str]):
        self.text, self.functions, self.declared = text, functions, declared
        self.names: dict[str, None] = {}
        self.phis: list[Expr] = []
        self.decimals: list[Expr] = []
        self.depth = self.calls = self.start = self.end = 0
        self.token = self.kind = ""
        self.advance()

    def advance(self) -> str:
        """Moves on by one token, and returns the one left behind."""
        found = _TOKEN.match(self.text, self.end)
        assert found and found.lastgroup
        passed, self.kind = self.token, found.lastgroup
        self.token, (self.start, self.end) = found[self.kind], found.span(self.kind)
        return passed

    def expression(self) -> Expr:
        return self.sum()

    def sum(self) -> Expr:
        terms = [self.product()]
        while self.token in ("+", "-"):
            terms.append(self.product() if self.advance() == "+" else -self.product())
        return total(terms) if len(terms) > 1 else terms[0]

    def product(self) -> Expr:
        factors, divided = [self.signed()], False
        while True:
            if self.token in ("*", "/"):
                divided = self.advance() == "/"
                factors.append(power(self.signed(), S.NegativeOne) if divided else self.signed())
            elif self.kind == "name" or self.token in _CLOSING or self.token == "√":
                if divided:
                    raise BadExpression(
                        "is ambiguous: a product follows `/`. Write `a/(b*c)` or `(a/b)*c`."
                    )
                factors.append(self.signed())
            else:
                return product(factors) if len(factors) > 1 else factors[0]

    def signed(self) -> Expr:
        self.depth += 1
        if self.depth > limits.BRACKETS:
            raise BadExpression(
                f"is nested over {limits.BRACKETS} deep. Name parts of it as parameters."
            )
        if self.token in ("+", "-"):
            expr = self.signed() if self.advance() == "+" else -self.signed()
        elif self.token == "√":
            self.advance()
            expr = power(self.tight("√"), S.Half)
        else:
            expr = self.atom()
            if self.token in ("^", "**"):
                expr = power(expr, self.tight(self.advance()))
        self.depth -= 1
        return expr

    def tight(self, sign: str) -> Expr:
        """The operand of a power or root. `a^2b` is refused, since its end is unclear."""
        expr = self.signed()
        if self.kind == "name" and self.text[self.start - 1] in "0123456789.":
            raise BadExpression(
                f"is ambiguous: a product follows `{sign}`. Write `{sign}(2*b)` or `{sign}2*b`."
            )
        return expr

    def atom(self) -> Expr:
        if self.kind == "number":
            number = arithmetic.decimal(self.advance())
            if self.token == "%":
                self.advance()
                number /= 100
            self.decimals += [number] * (not number.is_Integer)
            return number
        if self.kind == "name":
            name = canonical(self.advance())
            if self.token in _CLOSING and (function := self.function(name)):
                return self.call(name, function)
            self.names[name] = None
            return Symbol(name)
        if self.token in _CLOSING:
            opening = self.advance()
            expr = self.expression()
            self.close(opening)
            return expr
        raise self.unexpected()

    def function(self, name: str) -> Call | None:
        if name not in self.declared and name not in self.functions:
            name = "log" if name.lower() == "ln" else name.lower()
        if name == "gumbel_hougaard":
            return Call(("x", "phi", "theta"), self.gumbel_hougaard)
        return self.functions.get(name) or _ELEMENTARY.get(name)

    def call(self, name: str, function: Call) -> Expr:
        if function.verbatim:
            return function.build(self.verbatim())
        self.calls += 1
        if self.calls > self.most_calls:
            raise BadExpression(f"has functions nested over {self.most_calls} deep. Simplify it.")
        opening = self.advance()
        arguments = [self.expression()]
        while self.token == ",":
            self.advance()
            arguments.append(self.expression())
        self.close(opening)
        self.calls -= 1
        extra = len(arguments) - len(function.arguments)
        if extra < 0 or extra and not function.more:
            raise BadExpression(
                f"gives `{name}` the wrong number of arguments. "
                f"Write `{name}({', '.join(function.arguments)})`."
            )
        return function.build(*arguments)

    def verbatim(self) -> str:
        start, depth = self.end, 1
        for index in range(start, len(self.text)):
            depth += (self.text[index] in "([{") - (self.text[index] in ")]}")
            if not depth:
                self.end = index + 1
                self.advance()
                return self.text[start:index].strip()
        raise BadExpression("leaves a bracket open. Add `)`.")

    def close(self, opening: str) -> None:
        if self.kind == "end":
            raise BadExpression(f"leaves a bracket open. Add `{_CLOSING[opening]}`.")
        if self.token != _CLOSING[opening]:
            raise self.unexpected()
        self.advance()

    def gumbel_hougaard(self, x: Expr, phi: Expr, theta: Expr) -> Expr:
        if phi.is_number and arithmetic.constant(phi) < 1:
            raise BadExpression("has phi below 1. `gumbel_hougaard` needs phi >= 1.")
        if theta.has(exp):  # theta appears three times, so nesting would triple the size each time
            raise BadExpression("has a theta with `exp` or a copula in it. Make it a parameter.")
        self.phis.append(phi)
        if phi == 1 or x == 0:  # 0^theta has no derivative in theta
            return phi * arithmetic.exp(x)
        inner = total([power(x, theta), power(arithmetic.log(phi), theta)])
        return arithmetic.exp(power(inner, power(theta, S.NegativeOne)))

    def unexpected(self) -> BadExpression:
        if self.kind == "end":
            return BadExpression("ends too soon. Add a number or a name.")
        if self.kind == "number":
            return BadExpression(f"has no sign before {quote(self.token)}. Put `*` or `+` there.")
        called = re.search(
            r"([^\W\d]\w*)\([^()]*$", self.text[max(self.start - 200, 0) : self.start]
        )
        if self.token in ",=" and called and not self.function(canonical(called[1])):
            return BadExpression(
                f"uses {quote(called[1])}, which is no function. The functions are "
                f"{', '.join(FUNCTIONS)}; a law goes under `clocks`."
            )
        if self.token in ")]}":
            advice = "Check that the brackets match, and that none is empty."
        elif self.token == "," and re.search(r"\b(min|max|if|mod)\(", self.text):
            advice = "Only rules and `average` have `min`, `max`, `if` and `mod`."
        elif self.token == ",":
            advice = "Write numbers with a decimal point, and no commas."
        else:
            advice = "Use numbers, names, brackets and `+ - * / ^`."
        shown = quote(self.token) if self.token.isprintable() else f"U+{ord(self.token):04X}"
        return BadExpression(f"has an unexpected {shown}. {advice}")


_ELEMENTARY = {
    "exp": Call(("x",), arithmetic.exp),
    "log": Call(("x",), arithmetic.log),
    "sqrt": Call(("x",), lambda x: power(x, S.Half)),
}
