"""SymPy expressions as NumPy code, and users' text as harmless Python text."""

from __future__ import annotations

import re
import textwrap
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction

from sympy import Abs, Expr, Lambda, Max, Min, Mul, Piecewise, Rational, S, Symbol, Tuple, exp, log
from sympy.functions.elementary.piecewise import ExprCondPair

from derive.codegen.cancellation import Careful, Magnitude
from derive.codegen.helpers import Helpers
from derive.errors import ModelError
from derive.model.base import python_name
from derive.model.operations import Operation
from derive.solver.elimination.parts import Parts

WIDTH = 100
_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_NUMPY = {
    name: name
    for name in ("exp", "expm1", "log", "floor", "sin", "cos", "tan", "sinh", "cosh", "tanh")
}
_NUMPY |= {"asin": "arcsin", "acos": "arccos", "atan": "arctan"}
_HELPERS = {
    "log1p": "log_one_plus",
    "Min": "least",
    "Max": "most",
    "expit": "logistic",
    "log_expit": "log_logistic",
    "erf": "error_function",
    "erfc": "complementary_error",
    "uppergamma": "derive.laws.gamma.upper_gamma",
    "gamma": "gamma_function",
    "polygamma": "digamma_function",
    "Difference": "sound_difference",
    "LastDifference": "last_difference",
    "Reached": "if_reached",
    "Share": "share_of",
    "PowerLog": "power_log",
}


class PythonPrinter:
    """Prints an expression with few brackets, and its parameters in the model's order."""

    def __init__(
        self, helpers: Helpers, order: Sequence[Symbol], exact: Callable[[Careful], str]
    ) -> None:
        """`exact` gives the name of the function that does a step in decimal arithmetic."""
        self._helpers, self._exact = helpers, exact
        self._rank = {symbol: position for position, symbol in enumerate(order)}

    def __call__(self, expr: Expr) -> str:
        return self._inside(expr, _SUM)

    def _inside(self, expr: Expr, level: int) -> str:
        text, own = self._print(expr)
        return text if own >= level else f"({text})"

    def _print(self, expr: Expr) -> tuple[str, int]:
        if isinstance(expr, Lambda):
            return f"lambda {self(expr.variables[0])}: {self(expr.expr)}", _SUM
        if isinstance(expr, Tuple):
            return f"({', '.join(map(self, expr))}{',' * (len(expr) == 1)})", _ATOM
        if isinstance(expr, Piecewise):
            return self._pieces(expr), _ATOM
        if expr.is_Symbol:
            return python_name(expr.name), _ATOM
        if expr.is_Add:
            terms = sorted(expr.args, key=lambda term: (has_minus(term), self._place(term)))
            signed = (f"- {self(-x)}" if has_minus(x) else f"+ {self(x)}" for x in terms[1:])
            return " ".join([self(terms[0]), *signed]), _SUM
        if expr.is_Rational:
            text = number(expr)
            return text, _SUM if expr < 0 else _PRODUCT if "/" in text else _ATOM
        if expr.is_Mul or _is_divisor(expr):
            return self._product(expr), _SUM if has_minus(expr) else _PRODUCT
        if expr.is_Pow and expr.exp == S.Half:
            return f"{self._helpers['np']}.sqrt({self(expr.base)})", _ATOM
        if expr.is_Pow and isinstance(expr.base, log) and not expr.exp.is_Integer:
            # As in a copula, whose log(phi) is 0 at the usual phi = 1.
            return f"{self._helpers['power_from_zero']}({self(expr.base)}, {self(expr.exp)})", _ATOM
        if expr.is_Pow:
            base, power = (self._inside(x, _ATOM) for x in expr.args)
            tight = base.isidentifier() and (power.isidentifier() or power.isdigit())
            return f"{base}**{power}" if tight else f"{base} ** {power}", _POWER
        if expr in (S.Exp1, S.Pi, S.Infinity):
            name = {S.Exp1: "e", S.Pi: "pi", S.Infinity: "inf"}[expr]
            return f"{self._helpers['np']}.{name}", _ATOM
        if expr in (S.NaN, S.ComplexInfinity):
            return f"{self._helpers['np']}.nan", _ATOM
        if expr.is_Atom:
            return repr(float(expr)), _SUM
        if isinstance(expr, Careful):
            value, size, *leaves = expr.args
            items = [self(value), self(size), self._exact(expr), self(Tuple(*leaves))]
            items += [f"results={expr.results}"] * (expr.results > 0)
            return f"{self._helpers['careful']}({', '.join(items)})", _ATOM
        if isinstance(expr, Operation):
            twin = self._helpers[type(expr).twin.__name__]
            return f"{twin}({', '.join(map(self, expr.args))})", _ATOM
        if isinstance(expr, Abs | Magnitude):
            return f"{self._helpers['abs']}({self(expr.args[0])})", _ATOM
        name = type(expr).__name__
        if name in _NUMPY:
            return f"{self._helpers['np']}.{_NUMPY[name]}({self(expr.args[0])})", _ATOM
        if name == "Heaviside":
            return f"{self._helpers['np']}.heaviside({self(expr.args[0])}, 0.5)", _ATOM
        if name == "Mod":
            return f"{self._inside(expr.args[0], _ATOM)} % {self(expr.args[1])}", _SUM
        if name not in _HELPERS:
            known = ", ".join(sorted([*_NUMPY, *filter(str.islower, _HELPERS)]))
            raise ModelError(f"generated code has no function `{name}`. Use these: {known}.")
        arguments = expr.args[1:] if name == "polygamma" else expr.args
        return f"{self._helpers[_HELPERS[name]]}({', '.join(map(self, arguments))})", _ATOM

    def _pieces(self, expr: Piecewise) -> str:
        """A choice looks at real parts alone, so that a complex step passes through it."""
        numpy, (*pieces, (last, _)) = self._helpers["np"], expr.args
        code = self(last)
        for value, test in reversed(pieces):
            holds = f"{numpy}.real({self(test.lhs - test.rhs)}) {test.rel_op} 0"
            code = f"{numpy}.where({holds}, {self(value)}, {code})"
        return code

    def _product(self, expr: Expr) -> str:
        coefficient, rest = expr.as_coeff_Mul()
        factors = sorted(Mul.make_args(rest), key=self._place)
        above = [self._inside(f, _POWER) for f in factors if not _is_divisor(f)]
        below = [self._inside(f.base**-f.exp, _POWER) for f in factors if _is_divisor(f)]
        size = abs(coefficient)
        if size.is_Rational and "/" in number(size):
            below.insert(0, str(size.q))
            size = Rational(size.p)
        if size != 1 or not above:
            above.insert(0, self(size))
        return "-" * bool(coefficient < 0) + " / ".join([" * ".join(above), *below])

    def _place(self, expr: Expr) -> int:
        """Sorts by the first declared parameter. Ties keep SymPy's order, which is fixed."""
        if expr.is_Number:
            return -1
        symbols = (f for f in Mul.make_args(expr) if f in self._rank)
        return min((self._rank[symbol] for symbol in symbols), default=len(self._rank))


class DecimalPrinter(PythonPrinter):
    """The same for `decimal`, which has exact constants and its functions as methods."""

    def _print(self, expr: Expr) -> tuple[str, int]:
        decimal = self._helpers["Decimal"]
        if expr.is_Integer:
            return str(expr), _SUM if expr < 0 else _ATOM
        if expr.is_Rational:
            return f"{decimal}({expr.p}) / {expr.q}", _SUM if expr < 0 else _PRODUCT
        if expr.is_Float:
            return f'{decimal}("{expr}")', _ATOM
        if isinstance(expr, Min | Max):
            name = self._helpers[type(expr).__name__.lower()]
            return f"{name}({', '.join(map(self, expr.args))})", _ATOM
        if isinstance(expr, log):
            return f"{decimal}({self(expr.args[0])}).ln()", _ATOM
        if isinstance(expr, exp) or expr is S.Exp1:
            return f"{decimal}({self(expr.as_base_exp()[1])}).exp()", _ATOM
        if expr.is_Pow and not expr.exp.is_Integer and not _is_divisor(expr):
            return f"{decimal}({self(expr.base)}) ** {self._inside(expr.exp, _ATOM)}", _POWER
        return super()._print(expr)


def has_minus(expr: Expr) -> bool:
    return bool(expr.as_coeff_Mul()[0].is_negative)


def _is_divisor(expr: Expr) -> bool:
    return bool(expr.is_Pow and has_minus(expr.exp))


def number(value: Rational) -> str:
    """A literal where that is exact to the eye, else a quotient."""
    if value.is_Integer and abs(value) < 10**9:
        return str(value)
    text = repr(value.p / value.q)
    exact = Fraction(text) == Fraction(value.p, value.q)
    return text if exact or max(abs(value.p), value.q) > 2**53 else f"{value.p} / {value.q}"


def without_repeats(
    where: Mapping[Symbol, Expr], results: Sequence[Expr], letter: str
) -> tuple[dict[Symbol, Expr], list[Expr]]:
    """Name each sum, power or call that stands more than once, so that it is computed once."""
    seen: Counter[Expr] = Counter()
    stack = [*where.values(), *results]
    while stack:
        node = stack.pop()
        seen[node] += 1
        if seen[node] == 1:
            stack += node.args
    parts = Parts()
    names: dict[Expr, Expr] = {}

    def shortened(expr: Expr, own_line: bool = False) -> Expr:
        if expr.is_Atom or expr in names:
            return names.get(expr, expr)
        arguments = tuple(map(shortened, expr.args))
        short = expr if arguments == expr.args else expr.func(*arguments)
        if seen[expr] > 1 and not own_line and not _is_free(expr):
            names[expr] = short = parts.define(f"{letter}_{len(temporaries) + 1}", short)
            temporaries.append(short)
        return short

    temporaries: list[Expr] = []
    for symbol, part in where.items():
        parts.where[symbol] = shortened(part, own_line=True)
        if not part.is_Atom:
            names.setdefault(part, symbol)
    return parts.where, [shortened(result) for result in results]


def _is_free(expr: Expr) -> bool:
    """Whether it costs nothing where it stands: a divisor, or a sign in a sum."""
    if expr.is_Relational or isinstance(expr, ExprCondPair):  # these are no numbers to name
        return True
    if _is_divisor(expr):
        return True
    return bool(expr.is_number or (expr.is_Mul and (-expr).is_Symbol))


def wrapped(head: str, text: str, indent: int = 4) -> list[str]:
    """The statement `head text`, with the text in brackets on more lines if it is too long."""
    if indent + len(head) + len(text) <= WIDTH:
        return [head + text]
    # A line may break before an operator or after a comma.
    glued = text.replace(" ", "\0").replace(",\0", ", ")
    for operator in "+-" if max(map(len, text.split(" + "))) < 80 else "+-*/":
        glued = glued.replace(f"\0{operator}\0", f" {operator}\0")
    glued = glued.replace("\0and\0", " and\0").replace("\0is\0", " is\0")
    lines = textwrap.wrap(glued, WIDTH - indent - 4, break_long_words=False, break_on_hyphens=False)
    return [f"{head}(", *("    " + line.replace("\0", " ") for line in lines), ")"]


def listed(head: str, items: Iterable[str], tail: str, indent: int = 4) -> list[str]:
    """Items between brackets, on as few lines as they fit."""
    items = list(items)
    line = head + ", ".join(items) + tail
    if indent + len(line) <= WIDTH:
        return [line]
    lines = [""]
    for item in items:
        if lines[-1] and indent + 4 + len(lines[-1]) + len(item) + 2 > WIDTH:
            lines.append("")
        lines[-1] += f" {item}," if lines[-1] else f"{item},"
    return [head, *("    " + line for line in lines), tail.removeprefix(",")]


def as_tuple(head: str, items: Sequence[str], indent: int = 4) -> list[str]:
    return listed(f"{head}(", items, ",)" if len(items) == 1 else ")", indent)


def prose(text: str, indent: int = 0, hang: str = "") -> list[str]:
    """Users' text as lines of a docstring or comment, which it cannot end."""
    lines = textwrap.wrap(" ".join(text.split()), WIDTH - indent - 8, subsequent_indent=hang)
    return [re.sub('"(?="|$)', r'\\"', _escaped(line)) for line in lines]


def literal(text: str) -> str:
    return '"' + _escaped(text).replace('"', '\\"') + '"'


def _escaped(text: str) -> str:
    plain = (
        c if c.isprintable() and c != "\\" else c.encode("unicode_escape").decode() for c in text
    )
    return "".join(plain)
