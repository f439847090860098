"""Closed forms in time, in symbols and with the model's numbers."""

from __future__ import annotations

from dataclasses import replace

from sympy import Add, Expr, Float, Mul, Rational, cos, sin

from derive.formula.digits import has_decimals
from derive.formula.enough_digits import MOST_DIGITS
from derive.formula.formula import Formula
from derive.model.functions import Function
from derive.model.kinds import AVAILABILITY, RELIABILITY, UNAVAILABILITY
from derive.model.measures import declared
from derive.report.document import Equations, Facts
from derive.report.formulas import Formulas, is_within

_LONGEST = 220  # operations
_LONGEST_OTHER = 24  # a longer one is only written to its part, unless it is a main result
_MOST_STATES = 32
_AVAILABILITY = Function(AVAILABILITY, "at").name


def closed_forms(formulas: Formulas) -> Facts:
    """The facts of `inversion.txt.j2`."""
    model = formulas.model
    forms = (f"{measure}_{form}" for measure in declared(model) for form in ("at", "until"))
    names = [RELIABILITY.name, *(x for x in forms if x in formulas.functions)]
    names.remove(Function(UNAVAILABILITY, "until").name)
    in_symbols: list[Equations] = []
    in_numbers: list[Equations] = []
    if len(formulas.symbols.process.nodes) <= _MOST_STATES:
        in_symbols = _inverses(formulas, names, numbers=False)
        if model.parameters and all(p.value is not None for p in model.parameters):
            in_numbers = _inverses(formulas, names, numbers=True)
    return dict(
        in_symbols=[x for x in in_symbols if not x.apart],
        in_numbers=[x for x in in_numbers if not x.apart],
        apart=[x for x in (*in_symbols, *in_numbers) if x.apart],
        complete=max(len(in_symbols), len(in_numbers)) == len(names),
    )


def _inverses(formulas: Formulas, names: list[str], numbers: bool) -> list[Equations]:
    """The closed forms of these functions, where they are short."""
    found = []
    # The last is the total profit, as a rule.
    main = {RELIABILITY.name, _AVAILABILITY, *(names[-1:] if numbers else ())}
    for name in names:
        formula: Formula | None = formulas.get(name, values={} if numbers else None)
        if formula is None or not is_within(formula, _LONGEST):
            if name == _AVAILABILITY:
                break  # the others have its poles
        else:
            if numbers:
                formula = replace(formula, expr=_in_decimals(_term_by_term(formula.expr)))
            block = formulas.block(name, formula)
            apart = name not in main and not is_within(formula, _LONGEST_OTHER)
            found.append(replace(block, part=name + "-values" * numbers, apart=apart))
    return found


def _term_by_term(expr: Expr) -> Expr:
    """A damped sine and cosine as two terms, since no line holds both in one bracket."""
    terms = []
    for term in Add.make_args(expr):
        waves = [x for x in Mul.make_args(term) if x.is_Add and x.has(sin, cos)]
        rest = Mul(*(x for x in Mul.make_args(term) if x not in waves[:1]))
        terms += [rest * wave for wave in waves[0].args] if waves else [term]
    return Add(*terms)


def _in_decimals(expr: Expr) -> Expr:
    """The expression with its fractions as decimals, if it has decimals already."""
    fractions = [x for x in expr.atoms(Rational) if x.q > 1] if has_decimals(expr) else []
    return expr.xreplace({x: Float(x, MOST_DIGITS) for x in fractions})
