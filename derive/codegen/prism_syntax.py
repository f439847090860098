"""Names, numbers and expressions in the PRISM language."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal, localcontext

from sympy import Expr, Mul, Rational, Symbol, exp, log

from derive.formula.algebra.generators import is_arithmetic
from derive.formula.numbers import put_in

# The keywords of PRISM and of Storm, with those of their properties.
_KEYWORDS = """
    A C E F G I LRA P Pmax Pmin R Rmax Rmin S T U W X atLeastOneOf atMostOneOf bool ceil clock const
    csg ctmc ctmdp deadlock double dtmc endinit endinvariant endmodule endobservables endplayer
    endrewards endsystem exactlyOneOf false filter floor formula func global init int invariant
    label log lts ma max mdp min mod module multi nondeterministic observable observables of player
    pomdp popta pow prob probabilistic pta quantile rate rewards round smg stochastic system true
"""
RESERVED = frozenset(_KEYWORDS.split())
EULER = "2.718281828459045"


class Names:
    """Hands out identifiers that are legal and distinct."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = {*RESERVED, *taken}

    def new(self, wanted: str) -> str:
        name = re.sub(r"[^A-Za-z0-9_]", "_", wanted)
        name = name if name[:1].isalpha() else f"x{name}"
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def give(self, wanted: Iterable[str], spelling: Callable[[str], str] = str) -> dict[str, str]:
        """A name for each. Those that are legal as they stand come first, and so stay."""
        names = list(wanted)
        legal = [x for x in names if x not in self._taken and re.fullmatch(r"[A-Za-z]\w*", x, re.A)]
        legal = [x for x in legal if spelling(x) == x]
        given = {name: self.new(spelling(name)) for name in dict.fromkeys([*legal, *names])}
        return {name: given[name] for name in names}


def in_expressions(name: str) -> str:
    """A constant's name. Storm finds `true` at the start of a name, and `endmodule` anywhere."""
    return re.sub("^(?=true)", "x_", name).replace("endmodule", "end_module")


def comment(text: str) -> str:
    """One line of ASCII, whatever the text."""
    return "// " + re.sub(r"[^ -~]", lambda match: ascii(match[0])[1:-1], " ".join(text.split()))


class PrismPrinter:
    """Parametric solvers know only rational functions, so with `parametric` any other function of
    an open constant becomes an open constant itself. `opaque` has their names.
    """

    def __init__(
        self, names: Mapping[str, str], given: Mapping[Symbol, Expr], free: Names, parametric: bool
    ) -> None:
        self._names, self._given, self._free, self._parametric = names, given, free, parametric
        self.opaque: dict[Expr, str] = {}

    def cannot_write(self, expr: Expr) -> bool:
        is_function = not (expr.is_Atom or is_arithmetic(expr))
        return self._parametric and is_function and not expr.free_symbols <= self._given.keys()

    def __call__(self, expr: Expr) -> str:
        if expr.is_Symbol:
            return self._names[expr.name]
        if expr.is_Rational:
            return _number(expr)
        if expr.is_Add:
            return " + ".join(map(self, expr.as_ordered_terms())).replace("+ -", "- ")
        if is_arithmetic(expr):
            return self._product(expr)
        if expr.free_symbols <= self._given.keys():
            return repr(float(put_in(expr, self._given).evalf(30)))
        if self.cannot_write(expr):
            if expr not in self.opaque:
                self.opaque[expr] = self._free.new(f"function_{len(self.opaque) + 1}")
            return self.opaque[expr]
        if isinstance(expr, exp):
            return f"pow({EULER}, {self(expr.exp)})"
        if isinstance(expr, log):
            return f"log({self(expr.args[0])}, {EULER})"
        return f"pow({self(expr.base)}, {self(expr.exp)})"

    def _product(self, expr: Expr) -> str:
        number, rest = expr.as_coeff_Mul()
        above = [] if abs(number) == 1 else [_number(abs(number))]
        below: list[str] = []
        for factor in Mul.make_args(rest):
            base, n = factor.args if factor.is_Pow and factor.exp.is_Integer else (factor, 1)
            text = self(base)
            if abs(n) > 1:
                text = f"pow({text}, {abs(n)})"
            elif base.is_Add or text.startswith("-"):
                text = f"({text})"
            (above if n > 0 else below).append(text)
        return "-" * bool(number < 0) + "/".join(["*".join(above) or "1", *below])


def _number(number: Rational) -> str:
    """Exact: a decimal where one ends, else a quotient. PRISM's integers have only 32 bits."""
    if number.q == 1:
        return f"{number.p}" if abs(number.p) < 2**31 else f"{number.p}.0"
    if pow(10, number.q.bit_length(), number.q):
        return f"{number.p}.0/{_number(Rational(number.q))}"
    with localcontext() as context:
        context.prec = number.p.bit_length() + number.q.bit_length()
        return f"{Decimal(number.p) / number.q:f}"
