"""Closed forms in time, in symbols and with the model's numbers."""

from __future__ import annotations

from dataclasses import replace

from sympy import Add, Expr, Float, Mul, Pow, Rational, RootSum, Tuple, cos, floor, sin

from derive.formula.digits import has_decimals
from derive.formula.enough_digits import MOST_DIGITS
from derive.formula.equation import Equation
from derive.formula.formula import Formula
from derive.formula.program import is_divisor
from derive.model.functions import Function
from derive.model.kinds import AVAILABILITY, MTSF, RELIABILITY, UNAVAILABILITY
from derive.model.measures import declared
from derive.report.document import Equations, Facts
from derive.report.formulas import Formulas, is_within

_LONGEST = 220  # operations
_LONGEST_OTHER = 24  # a longer one is only written to its part, unless it is a main result
_MOST_STATES = 32
_AVAILABILITY = Function(AVAILABILITY, "at").name


def closed_forms(formulas: Formulas) -> Facts | None:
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
    # Where a formula has no parameter, its values add nothing.
    in_numbers = [
        replace(x, apart=True) if any(_is_same(x, y) for y in in_symbols) else x for x in in_numbers
    ]
    found = [*in_symbols, *in_numbers]
    if formulas.no_formula and not found:
        return None
    same = [x for x in (in_symbols, in_numbers) if _has_no_repair(x)]
    rights = [x.rows[0].right for x in in_symbols if not x.apart]
    parts = (y for x in in_symbols if not x.apart for y in x.where.values())
    divisors = (x.base for y in (*rights, *parts) for x in y.atoms(Pow) if is_divisor(x))
    terms = (y for x in divisors if x.is_Add for y in x.args)
    roots, shown = any(x.has(RootSum) for x in rights), formulas.symbols.result
    return dict(
        in_symbols=[x for x in in_symbols if not x.apart],
        in_numbers=[x for x in in_numbers if not x.apart],
        apart=[x for x in found if x.apart],
        same=Equation(*(shown(x.name, "at") for x in (AVAILABILITY, RELIABILITY)))
        if same
        else None,
        always=in_symbols in same,
        roots=roots,
        may_meet=roots or any(y.could_extract_minus_sign() for y in terms),
        complete=max(len(in_symbols), len(in_numbers)) == len(names),
    )


def _inverses(formulas: Formulas, names: list[str], numbers: bool) -> list[Equations]:
    """The closed forms of these functions, where they are short."""
    found: list[Equations] = []
    # The last is the total profit, as a rule.
    main = {
        RELIABILITY.name,
        _AVAILABILITY,
        *(names[-1:] if numbers and formulas.model.measures else ()),
    }
    for name in names:
        formula: Formula | None = formulas.get(name, values={} if numbers else None)
        if formula is None or not is_within(formula, _LONGEST):
            if name == _AVAILABILITY:
                break  # the others have its poles
        else:
            if numbers:
                formula = _in_decimals(replace(formula, expr=_term_by_term(formula.expr)))
            block = formulas.block(name, formula)
            apart = name not in main and (numbers or not is_within(formula, _LONGEST_OTHER))
            # The reliability goes with the MTSF.
            measure = MTSF.name if name == RELIABILITY.name else formulas.functions[name].measure
            apart |= measure in formulas.measures and measure not in formulas.chosen
            found.append(replace(block, part=name + "-values" * numbers, apart=apart))
    # The other built-in results then follow from the reliability at once.
    if _has_no_repair(found):
        built_in = AVAILABILITY.name + "_", UNAVAILABILITY.name + "_"
        found = [replace(x, apart=x.apart or x.part.startswith(built_in)) for x in found]
    return found


def _has_no_repair(blocks: list[Equations]) -> bool:
    """Whether the paper has a reliability, and the availability that follows it is the same."""
    names = [x.part.removesuffix("-values") for x in blocks[:2]]
    both = names == [RELIABILITY.name, _AVAILABILITY]
    return both and not blocks[0].apart and _is_same(*blocks[:2])


def _is_same(a: Equations, b: Equations) -> bool:
    return bool(a.rows[0].right == b.rows[0].right and a.where == b.where)


def _term_by_term(expr: Expr) -> Expr:
    """A damped sine and cosine as two terms, since no line holds both in one bracket."""
    terms = []
    for term in Add.make_args(expr):
        waves = [x for x in Mul.make_args(term) if x.is_Add and x.has(sin, cos)]
        rest = [x for x in Mul.make_args(term) if x not in waves[:1]]
        terms += [Mul(*rest, wave) for wave in waves[0].args] if waves else [term]
    return Add(*terms) if len(terms) > len(Add.make_args(expr)) else expr


def _in_decimals(formula: Formula) -> Formula:
    """The formula with its fractions as decimals, if it has decimals already."""
    lines = Tuple(formula.expr, *formula.where.values())
    fractions = [x for x in lines.atoms(Rational) if x.q > 1] if has_decimals(lines) else []
    counts = {x: x for x in lines.atoms(floor)}  # a rounded number would move their steps
    expr, *parts = lines.xreplace({x: Float(x, MOST_DIGITS) for x in fractions} | counts)
    return replace(formula, expr=expr, where=dict(zip(formula.where, parts, strict=True)))
