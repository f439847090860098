"""The derivatives of the measures: all that can be read as parts, and a few in the paper."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress

from sympy import Add, Derivative, Expr, Piecewise, S, Symbol, fraction, meijerg

from derive.errors import NoFormula
from derive.formula import program
from derive.formula.algebra.derivative import partial
from derive.formula.algebra.entries import one_fraction
from derive.formula.algebra.merge import merged
from derive.formula.equation import Equation
from derive.formula.formula import Formula
from derive.formula.ledger import DENOMINATOR, NUMERATOR
from derive.formula.operators import InOrder
from derive.model.base import python_name
from derive.model.kinds import AVAILABILITY, MTSF
from derive.report.document import Equations, Facts
from derive.report.formulas import Formulas, is_readable, is_within

# In operations. The derivatives of a longer formula are not attempted.
_LONGEST_MEASURE = 110
_LONGEST_DERIVATIVE = 100
_LONGEST_APART = 250  # a derivative that is only written to its part
_LONGEST_PRINTED = 90  # all the derivatives of a measure that the paper has
_MOST_PRINTED = 8  # derivatives of named parts, for one measure


def derivatives(formulas: Formulas, measures: Sequence[str]) -> Facts:
    """What the paper has of each measure's derivatives, and the parts that it leaves `apart`."""
    theta = formulas.symbols.letter("any parameter", "theta", "xi", "omega", "vartheta", "zeta")
    any_parameter = formulas.symbols.symbol("parameter:any", theta)
    printed, apart = [], []
    for measure in measures:
        found = by_parameter(formulas, python_name(measure))
        known = {by: formula for by, formula in found.items() if formula is not None}
        short = {by: x for by, x in known.items() if _is_short(x)}
        blocks = [_block(f"{measure}_gradient", measure, known, formulas)] if known else []
        if short and short != known:
            blocks.append(_block(f"{measure}_gradient-short", measure, short, formulas))
        facts = dict(measure=Symbol(measure), rule=None, complete=len(short) == len(found))
        is_main = measure in (MTSF.name, AVAILABILITY.name)
        longest = _LONGEST_PRINTED if is_main else _LONGEST_PRINTED // 2
        fits = bool(short) and is_readable(blocks[-1], longest, False)
        if measure not in formulas.chosen:
            pass
        elif fits and facts["complete"]:
            printed.append(facts | dict(shown=blocks.pop()))
        elif is_main and (by_rule := _by_quotient_rule(formulas, measure, any_parameter)):
            printed.append(facts | by_rule)
        elif fits:
            printed.append(facts | dict(shown=blocks.pop()))
        apart += blocks
    return dict(derivatives=printed, theta=any_parameter, apart=apart)


def _by_quotient_rule(formulas: Formulas, measure: str, theta: Symbol) -> Facts | None:
    """The rule for a measure N/D of the paper, and the shortest derivatives of its N and D."""
    if not (block := formulas.printed.get(measure)):
        return None
    left = Symbol(measure)
    (quotient,) = (row.right for row in block.rows if row.left == left)
    where, families = program.needed(block.where, [quotient]), dict(block.families)
    sides = list(fraction(quotient))
    if sides[1] == 1:
        return None
    for k, family in enumerate((NUMERATOR, DENOMINATOR)):
        if sides[k] not in where:
            name = Symbol(f"{formulas.symbols.sides[k]}_0")
            where[name], sides[k], families[name.name] = sides[k], name, family
    above, below = sides
    slopes = (Derivative(x, theta) for x in (left, above, below))
    rule = Equation(InOrder(below * next(slopes)), InOrder(next(slopes), -left * next(slopes)))
    found = {p.symbol: _carried(where, p.symbol) for p in formulas.solution.solver.varying()}
    short = {by: x for by, x in found.items() if x}
    room, lines = _LONGEST_PRINTED, _MOST_PRINTED
    shown: set[Symbol] = set()
    for by in sorted(short, key=lambda by: _length(short[by])):
        room, lines = room - _length(short[by]), lines - len(short[by])
        if room >= 0 and (lines >= 0 or not shown):
            shown.add(by)
    rows = [Equation(*pair) for by in short if by in shown for pair in short[by].items()]
    listed = Equations(f"{measure}-derivatives", rows, where, compact=True, families=families)
    return dict(
        rule=Equations(f"{measure}-quotient-rule", [rule], where, families=families),
        shown=listed if rows else None,
        complete=len(shown) == len(short) and None not in found.values(),
    )


def _carried(where: Mapping[Symbol, Expr], by: Symbol) -> dict[Expr, Expr] | None:
    """The derivative of each named part, in those of the earlier ones; None if they are long."""
    uses = Counter(x for part in where.values() for x in program.mentions(part))
    moving = {by}
    for name, part in where.items():
        moving |= {name} if moving.intersection(program.mentions(part)) else set()
    # A derivative is seldom much shorter than its part.
    if sum(program.operations(where[x]) for x in moving - {by}) > 2 * _LONGEST_PRINTED:
        return None
    slopes: dict[Symbol, Expr] = {by: S.One}
    found: dict[Expr, Expr] = {}
    for name in filter(moving.__contains__, where):
        inner = sorted(slopes.keys() & set(program.mentions(where[name])), key=str)
        part = where[name].replace(InOrder, Add)
        slope = Add(*(partial(part, symbol) * slopes[symbol] for symbol in inner))
        slope = one_fraction(slope) if inner == [by] else slope
        slopes[name] = slope if uses[name] and slope.is_Atom else Derivative(name, by)
        if slopes[name] != slope:
            found[slopes[name]] = slope
        if _length(found) > _LONGEST_PRINTED or slope.has(meijerg, Piecewise):
            return None
    return found


def _length(slopes: Mapping[Expr, Expr]) -> int:
    return len(slopes) + sum(map(program.operations, slopes.values()))


def _is_short(formula: Formula) -> bool:
    return is_within(formula, _LONGEST_DERIVATIVE) and not _has(formula, Piecewise)


def _has(formula: Formula, kind: type) -> bool:
    return any(x.has(kind) for x in (formula.expr, *formula.where.values()))


def _block(
    part: str, measure: str, found: Mapping[Symbol, Formula], formulas: Formulas
) -> Equations:
    exprs, where = merged(list(found.values()))
    rows = list(map(Equation, (Derivative(Symbol(measure), by) for by in found), exprs))
    rest = formulas.rest(f"{measure}_gradient")
    block = Equations(part, rows, where, rest=rest, compact=True, result=True)
    return formulas.distinct(block, formulas.functions[python_name(measure)])


def by_parameter(formulas: Formulas, name: str) -> dict[Symbol, Formula | None]:
    """The derivative by each parameter that the measure has, or None where that is too long."""
    parameters = [p.symbol for p in formulas.symbols.process.varying().values()]
    formula = formulas.get(name)
    if formula is None or not is_within(formula, _LONGEST_MEASURE):
        return dict.fromkeys(parameters)
    if formula.expr.is_infinite:
        return {}
    used = formula.expr.free_symbols.union(*(x.free_symbols for x in formula.where.values()))
    found: dict[Symbol, Formula | None] = dict.fromkeys(x for x in parameters if x in used)
    for parameter in found:
        with suppress(NoFormula):
            derivative = formulas.solution.slope(name, parameter.name)
            # No reader is helped by the G function, which the derivative by a shape may need.
            readable = is_within(derivative, _LONGEST_APART) and not _has(derivative, meijerg)
            found[parameter] = derivative if readable else None
    return found
